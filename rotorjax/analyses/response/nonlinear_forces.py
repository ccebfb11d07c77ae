"""The forces of a transient that depend on its motion: those of everything that has the role `Nonlinear`.

A nonlinear load is simply added. A nonlinear part of the model has its tangents in the System's matrices already, so it
adds only the difference between its whole force and theirs.
"""

from collections.abc import Callable, Container
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Float

from rotorjax.analyses.response.ranges import state_of
from rotorjax.assembly.coefficients.computed import ComputedConnection, OperatingPoint, ShortFilm
from rotorjax.assembly.coefficients.operation import Operation
from rotorjax.assembly.coefficients.working import shift_of, times
from rotorjax.assembly.frames.turning import carried, turned_by
from rotorjax.assembly.loads.loading import Loading
from rotorjax.assembly.loads.roles import Contact, SteadyLoad
from rotorjax.assembly.nonlinear import Motion, Nonlinear, Site
from rotorjax.assembly.system import System
from rotorjax.backend.arrays import Array, xp
from rotorjax.linalg.stepping import Feedback
from rotorjax.model.answers import Analysis, Answer
from rotorjax.model.layout import STATOR, Layout


class ForceSource(NamedTuple):
    """One nonlinear force, of a part of the model or of a load."""

    part: Nonlinear
    label: str
    nodes: tuple[int, ...]  # their indices
    part_index: int | None = None  # of a part of the model, and None for a load
    is_replaced: bool = False  # whether a load of its kind, on its node, acts in its place


class ForceSchedule(NamedTuple):
    """All that the nonlinear forces depend on but for the motion, at each time."""

    times: Float[Array, " times"]
    speeds: Float[Array, "times rotors"]
    angles: Float[Array, "times rotors"]
    states: dict[int, OperatingPoint]  # at which the model's nonlinear parts were linearised, by their indices

    @classmethod
    def of(cls, layout: Layout, times: Array, angles: Array, operation: Operation) -> "ForceSchedule":
        """Returns the schedule of a run whose equations at these `times` are the `operation`."""
        return cls(times, operation.speeds, angles, {part: state_of(operation, part) for part in taken_whole(layout)})


def taken_whole(layout: Layout) -> list[int]:
    """Returns the indices of the parts whose whole force a transient takes, in place of their coefficients."""
    return [
        index
        for index, part in layout.of_kind(ComputedConnection).items()
        if isinstance(part, Nonlinear) and part.answer(Analysis.TRANSIENT) is Answer.ACTS
    ]


def sources_of(layout: Layout, loading: Loading) -> list[ForceSource]:
    """Lists every nonlinear force of a run. A rub that is passed as a load replaces the model's own on that node."""
    sources = []
    for function in loading.functions:
        nodes = tuple(layout.node_index(node, "ForceFunction") for node in function.nodes)
        sources.append(ForceSource(function, "ForceFunction", nodes))
    for label, load, node, _ in loading.of_kind(Nonlinear):
        housing = () if getattr(load, "to", None) is None else (layout.node_index(load.to, f"{label}.to"),)
        sources.append(ForceSource(load, label, (node or 0, *housing)))
    passed = {(type(source.part), source.nodes[0]) for source in sources}
    for index in taken_whole(layout):
        part, nodes = layout.parts[index], (layout.node_of(index), *layout.nodes_of(index, "to"))
        sources.append(ForceSource(part, layout.labels[index], nodes, index, (type(part), nodes[0]) in passed))
    return sources


def forces_left_out(
    system: System, speeds: Float[Array, "points rotors"], velocities: Array
) -> dict[str, Float[Array, " points"]]:
    """Returns, by its label, the force that each nonlinear load with no tangent would add to a steady motion.

    A torque curve's slope, for one, damps a twist. `velocities` are the amplitudes (points, solves, nodes, 6).
    """
    layout, start, forces = system.layout, xp.zeros(len(speeds)), {}
    for index, load in layout.of_kind(Contact).items():
        if load.answer(Analysis.HARMONIC) is Answer.CANNOT_CHANGE:
            site = Site(system.context, layout.labels[index], (layout.node_of(index),), system.context.values)
            peak = xp.abs(velocities[:, :, site.nodes[0]] @ load.coordinates(site)[:, 0].T).sum(1)
            ahead, back = (
                load.forces(site, Motion(0 * peak, velocity, start, speeds, 0 * speeds)) for velocity in (peak, -peak)
            )
            forces[site.label] = xp.abs(ahead - back).max(1) / 2
    return forces


class NonlinearForces:
    """The nonlinear forces of a run, beyond what the System's matrices give.

    The positions, velocities and forces of its methods are in the System's frame. They have a row for each time, and
    six columns for each of its `nodes`.

    Attributes:
        sources: The forces.
        nodes: The indices of all the nodes that they act on.
        rows: The freedoms of those nodes, among all of the model's.
    """

    def __init__(self, system: System, loading: Loading) -> None:
        self.system, self.loading, self.sources = system, loading, sources_of(system.layout, loading)
        self.nodes = sorted({node for source in self.sources for node in source.nodes})
        self.rows = (6 * np.array(self.nodes, int)[:, None] + np.arange(6)).ravel()
        self._under_loads = bool(loading.of_kind(SteadyLoad))

    def feedback(self, to_solver: Callable[[Array], Array]) -> Feedback[ForceSchedule] | None:
        """Returns the forces as the time steps take them, or None if there are none.

        `to_solver` takes loads on all freedoms to the coordinates in which the steps are solved.
        """

        def force(instant: ForceSchedule, position: Array, velocity: Array) -> Array:
            by_source = self.forces(*jax.tree.map(lambda leaf: leaf[None], (instant, position, velocity)))
            return xp.vstack([force for _, force in by_source]).sum(0)

        selection = np.equal.outer(self.rows, self.system.all_freedoms)
        return Feedback(to_solver(xp.asarray(selection, float)), force) if self.nodes else None

    def forces(
        self, schedule: ForceSchedule, position: Array, velocity: Array, on: Container[int] | None = None
    ) -> list[tuple[ForceSource, Array]]:
        """Returns each source with its force, or only those that act `on` one of some nodes."""
        position, velocity = self._in_fixed_frame(schedule, position, velocity)
        forces = []
        for source in self.sources:
            if on is None or any(node in on for node in source.nodes):
                picks = self.picks(source)
                force = self._force(source, schedule, position @ picks.T, velocity @ picks.T)
                forces.append((source, self._turned(schedule, force @ picks, -1)))
        return forces

    def eccentricities(self, schedule: ForceSchedule, position: Array) -> dict[int, Float[Array, " times"]]:
        """Returns how far each short film's journal is from its centre, over its clearance, by the film's index."""
        values, position, ratios = self.system.context.values, self._turned(schedule, position, 1), {}
        for source in self.sources:
            if isinstance(film := source.part, ShortFilm) and source.part_index is not None:
                state = schedule.states[source.part_index]
                shift = shift_of(film, values, state, position @ self.picks(source).T, self._under_loads)
                ratios[source.part_index] = xp.hypot(*(state.position + shift).T) / values[film.clearance]
        return ratios

    def picks(self, source: ForceSource) -> Float[np.ndarray, "coordinates rows"]:
        """Returns the matrix that takes the motion of all the `nodes` to one source's own coordinates."""
        placed = np.equal.outer(source.nodes, self.nodes)
        return np.einsum("cnf,nm->cmf", source.part.coordinates(self._site(source)), placed).reshape(-1, len(self.rows))

    def _site(self, source: ForceSource) -> Site:
        values = self.loading.values if source.part_index is None else self.system.context.values
        return Site(self.system.context, source.label, source.nodes, values)

    def _force(self, source: ForceSource, schedule: ForceSchedule, position: Array, velocity: Array) -> Array:
        """Returns what one source adds to the System's forces, in its own coordinates and in the fixed frame."""
        motion, site = Motion(position, velocity, schedule.times, schedule.speeds, schedule.angles), self._site(source)
        if source.part_index is None:
            return source.part.forces(site, motion)
        state, part = schedule.states[source.part_index], self.system.layout.parts[source.part_index]
        shift = shift_of(part, site.values, state, position[:, :2], self._under_loads)
        # The matrices resist the motion with this force, so adding it takes the linearised part out again.
        linear = state.load + times(state.matrices[:, 0], shift) + times(state.matrices[:, 1], velocity[:, :2])
        linear = xp.pad(linear, ((0, 0), (0, position.shape[1] - 2)))
        if source.is_replaced:
            return linear
        in_clearance = xp.hstack([state.position + shift, position[:, 2:]])
        return part.forces(site, motion._replace(position=in_clearance, lift=state.lift)) + linear

    def _in_fixed_frame(self, schedule: ForceSchedule, position: Array, velocity: Array) -> tuple[Array, Array]:
        """Returns the positions and velocities that the fixed frame sees."""
        if (view := self.system.form.view) != STATOR:
            spin = schedule.speeds[:, view, None] * self.system.senses[view]
            velocity = velocity + spin * carried(self.system.spin_axes[self.nodes], position)
        return self._turned(schedule, position, 1), self._turned(schedule, velocity, 1)

    def _turned(self, schedule: ForceSchedule, vectors: Array, sign: int) -> Array:
        """Turns vectors from the System's frame to the fixed one, or back if the `sign` is -1."""
        if (view := self.system.form.view) == STATOR or not self.nodes:
            return vectors
        angles = sign * schedule.angles[:, view] * self.system.senses[view]
        return turned_by(self.system.spin_axes[self.nodes], vectors, angles)
