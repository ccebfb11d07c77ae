"""The forces of a transient that depend on its motion: those of everything that has the role `Nonlinear`."""

from collections.abc import Callable, Container
from typing import NamedTuple

import jax
import numpy as np

from rotorjax.assembly.coefficients.computed import ComputedConnection, OperatingPoint, ShortFilm
from rotorjax.assembly.coefficients.operation import Operation
from rotorjax.assembly.coefficients.working import WORKING, shift_of, times
from rotorjax.assembly.frames.turning import carried, turned_by
from rotorjax.assembly.loads.loading import Loading
from rotorjax.assembly.loads.roles import Contact, SteadyLoad
from rotorjax.assembly.nonlinear import Motion, Nonlinear, Site
from rotorjax.assembly.system import System
from rotorjax.backend.arrays import Array, xp
from rotorjax.linalg.stepping import Feedback
from rotorjax.model.answers import Analysis, Answer
from rotorjax.model.layout import STATOR, Layout


class Source(NamedTuple):
    """One nonlinear force, of a part of the model or of a load."""

    part: Nonlinear
    label: str
    nodes: tuple[int, ...]
    place: int | None = None  # the index of a part of the model, whose tangent is in the System's matrices already
    is_replaced: bool = False  # by a load of its kind on its node


class ForceSchedule(NamedTuple):
    """Arrays over the times."""

    times: Array
    speeds: Array  # of the rotors, as are the angles
    angles: Array
    states: dict[int, OperatingPoint]  # of the model's nonlinear parts

    @classmethod
    def of(cls, layout: Layout, times: Array, angles: Array, operation: Operation) -> "ForceSchedule":
        return cls(times, operation.speeds, angles, {i: operation.readings[WORKING, i] for i in taken_whole(layout)})


def taken_whole(layout: Layout) -> list[int]:
    """Lists the parts of a model whose whole force a transient takes in the place of their coefficients."""
    parts = layout.of_kind(ComputedConnection).items()
    return [i for i, part in parts if isinstance(part, Nonlinear) and part.answer(Analysis.TRANSIENT) is Answer.ACTS]


def sources_of(layout: Layout, loading: Loading) -> list[Source]:
    """Lists every nonlinear force of a run. A rub that is passed as a load replaces the model's own on that node."""
    sources = [
        Source(function, "ForceFunction", tuple(layout.node_index(node, "ForceFunction") for node in function.nodes))
        for function in loading.functions
    ]
    for label, load, node, _ in loading.of_kind(Nonlinear):
        housing = () if getattr(load, "to", None) is None else (layout.node_index(load.to, f"{label}.to"),)
        sources.append(Source(load, label, (node or 0, *housing)))
    passed = {(type(source.part), source.nodes[0]) for source in sources}
    for index in taken_whole(layout):
        part, nodes = layout.parts[index], (layout.node_of(index), *layout.nodes_of(index, "to"))
        sources.append(Source(part, layout.labels[index], nodes, index, (type(part), nodes[0]) in passed))
    return sources


def forces_left_out(system: System, speeds: Array, velocities: Array) -> dict[str, Array]:
    """Returns, by its label, the force (points,) that each nonlinear load with no tangent would add to a steady motion.

    A torque curve's slope, for one, damps a twist. `speeds` are the rotors'.
    `velocities` are (points, solves, nodes, 6).
    """
    layout, zero, forces = system.layout, xp.zeros(len(speeds)), {}
    for index, load in layout.of_kind(Contact).items():
        if load.answer(Analysis.HARMONIC) is Answer.CANNOT_CHANGE:
            site = Site(system.context, layout.labels[index], (layout.node_of(index),), system.context.values)
            swing = abs(velocities[:, :, site.nodes[0]] @ load.coordinates(site)[:, 0].T).sum(1)
            ahead, back = (load.forces(site, Motion(0 * swing, x, zero, speeds, 0 * speeds)) for x in (swing, -swing))
            forces[site.label] = abs(ahead - back).max(1) / 2
    return forces


class NonlinearForces:
    """The nonlinear forces of a run, beyond what the System's matrices give.

    Its vectors are (times, 6 for each of its `nodes`), in the System's frame.
    """

    def __init__(self, system: System, loading: Loading) -> None:
        self.system, self.loading, self.sources = system, loading, sources_of(system.layout, loading)
        self.nodes = sorted({node for source in self.sources for node in source.nodes})
        self.rows = (6 * np.array(self.nodes, int)[:, None] + np.arange(6)).ravel()
        self._under_loads = bool(loading.of_kind(SteadyLoad))

    def feedback(self, inside: Callable[[Array], Array]) -> Feedback | None:
        """Returns the forces as the time steps take them. `inside` takes loads to the steps' own coordinates."""

        def force(now: ForceSchedule, position: Array, velocity: Array) -> Array:
            forces = self.forces(*jax.tree.map(lambda leaf: leaf[None], (now, position, velocity)))
            return xp.vstack([force for _, force in forces]).sum(0)

        selection = np.equal.outer(self.rows, self.system.whole)
        return Feedback(inside(xp.asarray(selection, float)), force) if self.nodes else None

    def forces(
        self, now: ForceSchedule, position: Array, velocity: Array, on: Container[int] | None = None
    ) -> list[tuple[Source, Array]]:
        """Returns each source with its force, or only those that act `on` one of some nodes."""
        position, velocity = self._in_fixed_frame(now, position, velocity)
        forces = []
        for source in (each for each in self.sources if on is None or any(node in on for node in each.nodes)):
            picks = self.picks(source)
            force = self._force(source, now, position @ picks.T, velocity @ picks.T)
            forces.append((source, self._turned(now, force @ picks, -1)))
        return forces

    def eccentricities(self, now: ForceSchedule, position: Array) -> dict[int, Array]:
        """Returns how far each short film's journal is from its centre, over its clearance."""
        values, position, ratios = self.system.context.values, self._turned(now, position, 1), {}
        for source in self.sources:
            if isinstance(film := source.part, ShortFilm) and source.place is not None:
                state = now.states[source.place]
                shift = shift_of(film, values, state, position @ self.picks(source).T, self._under_loads)
                ratios[source.place] = xp.hypot(*(state.position + shift).T) / values[film.clearance]
        return ratios

    def picks(self, source: Source) -> np.ndarray:
        """Returns the matrix that takes one of its vectors to a source's own coordinates."""
        placed = np.equal.outer(source.nodes, self.nodes)
        return np.einsum("cnf,nm->cmf", source.part.coordinates(self._site(source)), placed).reshape(-1, len(self.rows))

    def _site(self, source: Source) -> Site:
        values = self.loading.values if source.place is None else self.system.context.values
        return Site(self.system.context, source.label, source.nodes, values)

    def _force(self, source: Source, now: ForceSchedule, position: Array, velocity: Array) -> Array:
        motion, site = Motion(position, velocity, now.times, now.speeds, now.angles), self._site(source)
        if source.place is None:
            return source.part.forces(site, motion)
        state, part = now.states[source.place], self.system.layout.parts[source.place]
        shift = shift_of(part, site.values, state, position[:, :2], self._under_loads)
        linear = state.load + times(state.matrices[:, 0], shift) + times(state.matrices[:, 1], velocity[:, :2])
        linear = xp.pad(linear, ((0, 0), (0, position.shape[1] - 2)))
        if source.is_replaced:
            return linear
        in_clearance = xp.hstack([state.position + shift, position[:, 2:]])
        return part.forces(site, motion._replace(position=in_clearance, lift=state.lift)) + linear

    def _in_fixed_frame(self, now: ForceSchedule, position: Array, velocity: Array) -> tuple[Array, Array]:
        if (view := self.system.form.view) != STATOR:
            spin = now.speeds[:, view, None] * self.system.senses[view]
            velocity = velocity + spin * carried(self.system.spin_axes[self.nodes], position)
        return self._turned(now, position, 1), self._turned(now, velocity, 1)

    def _turned(self, now: ForceSchedule, vectors: Array, sign: int) -> Array:
        if (view := self.system.form.view) == STATOR or not self.nodes:
            return vectors
        return turned_by(
            self.system.spin_axes[self.nodes], vectors, sign * now.angles[:, view] * self.system.senses[view]
        )
