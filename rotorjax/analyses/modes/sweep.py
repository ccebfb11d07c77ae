"""The eigen sweep, which the Campbell diagram and the searches over speed all call."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import equinox as eqx
import jax
import numpy as np

from rotorjax.analyses.common import arguments, choices
from rotorjax.analyses.common.cautions import check_readings, warn_of_readings, warn_of_whirl_tables
from rotorjax.analyses.common.frames import Frame, choose_frame
from rotorjax.analyses.common.memory import check_memory
from rotorjax.analyses.common.reduction import NormalModes, Reduction, checked
from rotorjax.analyses.modes import guidance, whirl
from rotorjax.analyses.modes.degrees import Degrees, chosen_degrees
from rotorjax.analyses.modes.diagram import Campbell
from rotorjax.analyses.modes.lowest import Method, Modes, lowest_modes, of_kind
from rotorjax.analyses.modes.resolution import warn_of_modes
from rotorjax.analyses.modes.tracking import track
from rotorjax.analyses.modes.truncation import mesh_errors
from rotorjax.assembly.coefficients.computed import ControlLoop
from rotorjax.assembly.coefficients.operation import Operation, with_whirl
from rotorjax.assembly.coefficients.table_axes import table_axes, whirl_axes, whirl_parts
from rotorjax.assembly.elements.context import Form
from rotorjax.assembly.frames.speeds import angles_at
from rotorjax.assembly.loads.loading import Loading
from rotorjax.assembly.system import System
from rotorjax.backend import control
from rotorjax.backend.arrays import Array, stop_gradient, xp
from rotorjax.backend.derivatives import without_derivative
from rotorjax.backend.guarded import quotient
from rotorjax.backend.mode import Mode, running_in
from rotorjax.backend.programs import program
from rotorjax.backend.tracing import known
from rotorjax.errors import ConvergenceError, warn
from rotorjax.linalg.eigen.continuation import Guide
from rotorjax.linalg.eigen.jobs import SPARE, TOLERANCE
from rotorjax.linalg.eigen.spectrum import Window, picked
from rotorjax.linalg.pencil.banded import padded
from rotorjax.model.layout import STATOR
from rotorjax.model.model import Model, layout_of
from rotorjax.model.refinement import polynomial_parts
from rotorjax.model.rotors import FRAMES
from rotorjax.model.tables import WHIRL
from rotorjax.parts.solids.placed import meshes_of

METHODS = ("auto", "banded", "dense", "batched")

# The dense method takes over from a banded one that failed, up to this many nodes.
MOST_DENSE = 400
MOST_MODES = 1000
# From about this damping ratio on, a mode has no resonance peak.
MAX_DAMPING = 0.7
# Round-off beyond this share of a root is worth a warning. The estimate is a bound, and errs high.
MOST_NOISE = 1e-4
MOST_TRUNCATION = 0.02
# A controller couples its states one way only, so a root's error can be several times what its residual suggests.
CONDITION_IN_LOOPS = 20.0
# As measured: for each node, mode and speed; what the anchors take, as a count of speeds; and for each pair of nodes.
BYTES_PER_SHAPE, ANCHORS_AS_SPEEDS, BYTES_PER_DENSE_ENTRY = 540, 75, 6000


class Switches(NamedTuple):
    """What a sweep may change without being compiled again."""

    max_damping: Array
    tolerance: Array
    complete: Array
    sound: Array
    azimuths: Array | None
    settings: Array | None
    loading: Loading | None
    guide: Guide | None


class Outcome(NamedTuple):
    diagram: Campbell
    noise: Array  # (speeds, modes): how far round-off can move each root
    readings: dict[tuple[str, int], Array]
    guide: Guide | None = None
    lacking: Array = None  # (speeds,): how many modes of the kind that is asked for


class Sweep:
    """Checks the arguments and chooses the frame once. `speeds` only tell it the range that will be asked for.

    With `azimuths`, one for each speed, the equations are frozen there.
    """

    # Whether another count of speeds takes another compilation.
    compiled_whole = False
    # For each speed, where to read the tables that run over settings.
    settings: Array | None = None
    # The steady loads about whose equilibrium the modes are, if not the model's own.
    loading: Loading | None = None

    def __init__(
        self,
        model: Model,
        speeds: Array,
        modes: int,
        frame: str | Frame | None = None,
        reduction: Reduction | None = None,
        method: str = "auto",
        max_damping: Array = MAX_DAMPING,
        azimuths: Array | None = None,
        kind: str | None = None,
    ) -> None:
        arguments.check_model(model)
        arguments.choice("method", method, METHODS)
        self.model, self.count = model, arguments.count("modes", modes, MOST_MODES)
        self.max_damping, self.reduction = arguments.positive("max_damping", max_damping), checked(reduction)
        self._check_memory(len(speeds), method == "dense")
        chosen = frame if isinstance(frame, Frame) else choose_frame(model, speeds, frame, frozen=azimuths is not None)
        (self.form, self.sound), self.azimuths = chosen, azimuths
        if kind is not None:
            arguments.choice("kind", kind, whirl.ASKED_KINDS)
            self.form = self.form._replace(kind=kind)
        # Where gears couple the kinds, modes of the others are solved for too: this many for each four that are wanted.
        self._others_key = "others", self.count, kind
        self._others = choices.recalled(self._others_key)
        self._speeds, self._degrees = speeds, dict[tuple[int, Form], Degrees]()
        self._batched = method == "batched"
        self._steps = _steps(model, method) if reduction is None else [(None, True)]
        self._key = "effort", self.count, method, len(self._steps)
        self._failed = choices.recalled(self._key)

    def _check_memory(self, speeds: int, dense: bool) -> None:
        nodes = len(self.model.nodes)
        needed = BYTES_PER_SHAPE * nodes * (speeds + ANCHORS_AS_SPEEDS) * (self.count + SPARE)
        remedy = "ask for fewer speeds or modes, or use fewer elements" + ', or the method "auto"' * dense
        work = f"{speeds:,} speeds with {self.count} modes on {nodes:,} nodes"
        check_memory(needed + BYTES_PER_DENSE_ENTRY * nodes**2 * dense, work, remedy)

    def __call__(self, speeds: Array, tolerance: float, complete: bool = False, model: Model | None = None) -> Outcome:
        """Retries with a larger subspace until the roots converge. Later calls start from the size that worked.

        Under `jit` the first try stands, with its status. Only a `complete` sweep tracks its modes, and has their
        shapes and the error of a reduction.
        """
        model, finer = self.model if model is None else model, self.degrees.refinement
        if finer is None:
            return self._solved(model, speeds, tolerance, complete, self.azimuths)
        outcome = self._solved(finer.of(model), speeds, tolerance, complete, self.azimuths)
        shapes = _coarsened(finer.freedoms, outcome.diagram.shapes)
        return outcome._replace(diagram=replace(outcome.diagram, shapes=shapes, nodes=model.nodes))

    @property
    def degrees(self) -> Degrees:
        """For the present count of modes. Traced numbers are stood in for by those that the model was built with."""
        key, layout = (self.count, self.form), layout_of(self.model)
        if key not in self._degrees:
            numbers, speeds = known(self.model.numbers), known(self._speeds)
            numbers = layout.first_numbers if numbers is None else numbers
            self._degrees[key] = Degrees()
            if polynomial_parts(layout) and numbers is not None and self.reduction is None:
                highest = np.zeros(1) if speeds is None else speeds[abs(speeds).argmax(), None]
                with jax.ensure_compile_time_eval(), running_in(Mode.NUMPY), suppress(ConvergenceError):
                    plain = eqx.tree_at(lambda each: each.numbers, self.model, numbers)
                    self._degrees[key] = chosen_degrees(plain, partial(self._magnitudes, highest))
        return self._degrees[key]

    def _magnitudes(self, speeds: np.ndarray, model: Model) -> tuple[np.ndarray, np.ndarray]:
        limit = known(self.max_damping)
        plain = Sweep(
            model, speeds, self.count, Frame(self.form, True), max_damping=MAX_DAMPING if limit is None else limit
        )
        diagram = plain._solved(model, speeds, TOLERANCE, False, None).diagram
        return abs(diagram.eigenvalues), abs(diagram.eigenvalues) + diagram._carrier

    def _solved(self, model: Model, speeds: Array, tolerance: float, complete: bool, azimuths: Array | None) -> Outcome:
        while True:
            level, trials = self._steps[self._failed]
            leads, guide = guidance.role()
            given = self.max_damping, np.float64(tolerance), np.bool_(complete), self.sound, azimuths, self.settings
            method = Method(
                self.count + -(-self.count * self._others // 4), level, self.reduction, self._batched, leads, trials
            )
            outcome = _sweep(model, speeds, Switches(*given, self.loading, guide), self.form, method, self.count)
            guidance.report(outcome.guide, outcome.diagram.converged)
            if (status := known((outcome.diagram.converged, outcome.readings))) is None or status[0].all():
                return outcome
            check_readings(model, status[1])
            if np.any(outcome.lacking) and method.modes < MOST_MODES:
                share = max(self.count - int(outcome.lacking.max()), 1) / method.modes
                self._others = max(int(4 / share) - 3, self._others + 1)
                choices.record(self._others_key, self._others)
                continue
            if self._failed == len(self._steps) - 1:
                remedy = 'ask for fewer modes or a narrower range of speeds, or use method="dense"'
                if level is None:
                    remedy = "look for a negative stiffness or mass, or a part far stiffer than the rest"
                raise ConvergenceError(f"the roots missed their tolerance at {(~status[0]).sum()} speed(s); {remedy}")
            self._failed += 1
            choices.record(self._key, self._failed)

    @property
    def has_every_mode(self) -> bool:
        """Whether it asks for at least as many modes as there are freedoms."""
        if isinstance(self.reduction, NormalModes):
            return self.count >= len(self.reduction.select or range(self.reduction.count))
        return False

    def warn(self, outcome: Outcome, watched: np.ndarray | None = None) -> None:
        """Of a `complete` sweep. `watched` (speeds, modes) marks the modes that matter, if not all do."""
        if (plain := known((outcome, self.model))) is None:
            return
        (diagram, noise, readings, *_), model = plain
        watched = (diagram.branch >= 0) & (True if watched is None else watched)
        by_mode = {
            key: np.where(watched, each, np.nan) for key, each in readings.items() if key[0] == WHIRL and each.ndim == 2
        }
        warn_of_readings(model, readings | by_mode)
        if (worst := np.nan_to_num(noise / (abs(diagram.eigenvalues) + diagram._carrier)).max()) > MOST_NOISE:
            warn(f"round-off may reach {worst:.0e} of a root; soften the stiffest parts, or use fewer elements")
        errors = np.zeros(1) if diagram.reduction_error is None else np.nan_to_num(diagram.reduction_error[watched])
        if (worst := errors.max(initial=0)) > MOST_TRUNCATION and self.reduction is None:
            warn(f"the modes that a mesh leaves out may move a root by {worst:.0%}; raise its `modes`")
        elif worst > MOST_TRUNCATION:
            warn(f"the reduction moves a root by about {worst:.0%}; give it more modes, or use the direct method")
        if self.form.view != STATOR and (abs(diagram.whirl)[watched & (diagram.waves > 0)] < 0.99).any():
            warn_of_whirl_tables(model, "an elliptic orbit has two frequencies", "that of its larger circle")
        self.degrees.warn(abs(diagram.eigenvalues)[watched].max(initial=0))
        warn_of_modes(model, self.form, diagram, watched)


def _steps(model: Model, method: str) -> list[tuple[int | None, bool]]:
    """What is tried in turn: the `level` and the `trials` of a Method."""
    if method == "dense":
        return [(None, True)]
    layout, last = layout_of(model), None if method == "auto" and len(model.nodes) <= MOST_DENSE else 2
    # Trials take some twenty times as long, so a larger subspace comes first.
    between = [(1, False)] * (bool(whirl_parts(layout)) and not whirl_axes(layout))
    return [(0, False), *between, (1, True), (last, True)]


@program(static=("form", "method", "count"))
def _sweep(model: Model, speeds: Array, switches: Switches, form: Form, method: Method, count: int) -> Outcome:
    max_damping, tolerance, complete, sound, azimuths, settings, loading, guide = switches
    system = System.of(model, form)
    angles = angles_at(system.context, speeds, azimuths)
    operation = system.at(speeds, angles=angles, settings=settings, loading=loading)
    rate = None if form.view == STATOR else stop_gradient(operation.spins[:, form.view])
    every = partial(xp.full, len(speeds))
    tolerance = tolerance / (CONDITION_IN_LOOPS if system.layout.of_kind(ControlLoop) else 1.0)
    window = Window(every(max_damping), every(tolerance), None if rate is None else abs(rate))
    found = lowest_modes(system, operation, angles, window, method, complete, guide)
    found, lacking = (found, None) if form.kind is None else of_kind(system, found, method.modes, count)
    found = found._replace(converged=found.converged & sound)
    if meshes_of(system.layout):
        errors = partial(mesh_errors, system, operation, found.values, found.vectors)
        left_out = control.cond(complete, errors, lambda: xp.full(found.values.shape, np.nan))
        found = found._replace(error=left_out + (0.0 if found.error is None else found.error))
    return outcome_of(system, speeds, operation, found, count, complete, azimuths)[0]._replace(lacking=lacking)


@program()
def _coarsened(freedoms: Array, shapes: Array) -> Array:
    """(speeds, modes, nodes, 6), without the functions that a higher degree added. Freedom -1 is zero."""
    flat = shapes.reshape(*shapes.shape[:2], -1)
    return padded(flat, flat.shape[2] + 1)[..., freedoms].reshape(*shapes.shape[:2], -1, 6)


def outcome_of(
    system: System,
    speeds: Array,
    operation: Operation,
    found: Modes,
    count: int,
    complete: Array,
    azimuths: Array | None = None,
) -> tuple[Outcome, Array]:
    """Also returns which of the modes went to each column."""
    layout, form = system.layout, system.form
    rate = None if form.view == STATOR else stop_gradient(operation.spins[:, form.view])
    values, motion = stop_gradient(found.values), found.motion
    circularity, kind = whirl.circularity(motion) * operation.hand[:, None], whirl.kinds(layout, motion)
    noise = found.noise / (abs(values) + (0.0 if rate is None else abs(rate)[:, None]) + xp.sqrt(found.noise))
    if rate is not None:
        # Seen from the fixed frame, a mode that passes through zero frequency does nothing special.
        values, _, mirrored = whirl.seen_from(values, stop_gradient(circularity), kind, rate[:, None])
        motion = xp.where(mirrored[:, :, None, None], motion.conj(), motion)

    def followed() -> tuple[Array, ...]:
        columns, branch = track(values, stop_gradient(motion), count)
        shapes = system.at_nodes(picked(found.vectors, columns))
        return columns, branch, _normalised(shapes, system.inertias(operation.factors, about_spin=False))

    def as_they_are() -> tuple[Array, ...]:
        columns = xp.tile(xp.arange(count), (len(speeds), 1))
        return columns, xp.where(xp.isnan(values[:, :count]), -1, columns), xp.zeros_like(motion[:, :count])

    columns, branch, shapes = control.cond(complete, followed, as_they_are)
    in_columns, present = partial(picked, order=columns), branch >= 0

    readings, extrapolated = operation.readings, xp.zeros(columns.shape, bool)
    if not form.periodic or form.frozen:
        lateral = in_columns(whirl.wave_numbers(kind)) > 0
        readings = with_whirl(readings, xp.where(lateral, in_columns(values.imag), np.nan))
    for axis in table_axes(layout):
        points = stop_gradient(readings[axis.reading]).reshape(len(speeds), -1)
        extrapolated = extrapolated | (axis.beyond(stop_gradient(system.context.values), points) > 0)
    unfollowed, circularity = (
        partial(without_derivative, source=operation.factors + system.context.values.sum()),
        in_columns(circularity),
    )
    if meshes_of(layout) or (form.periodic and not form.frozen):
        name = "the shapes and the whirl of Floquet modes, or of a model with a mesh"
        shapes, circularity = unfollowed(shapes, name=name), unfollowed(circularity, name=name)
    estimate = partial(unfollowed, name="an estimate of error")
    diagram = Campbell(
        speeds=speeds,
        eigenvalues=in_columns(found.values),
        whirl=circularity,
        branch=branch,
        residual=estimate(xp.where(present, in_columns(found.residual), np.nan)),
        shapes=shapes,
        reduction_error=None if found.error is None else estimate(in_columns(found.error)),
        converged=found.converged & layout.limits.hold(system.model.numbers) & xp.isfinite(operation.factors).all(1),
        extrapolated=extrapolated & present,
        _kind=xp.where(present, in_columns(kind), -1),
        _spins=operation.spins,
        azimuths=azimuths,
        nodes=system.model.nodes,
        frame=FRAMES[rate is not None],
        _rotors=layout.rotor_names,
        _turning=layout.lead if rate is None else form.view,
    )
    return Outcome(diagram, in_columns(noise), readings, found.guide), columns


def _normalised(shapes: Array, inertias: Array) -> Array:
    flat = shapes.reshape(*shapes.shape[:2], -1)
    # The slight slope settles the tie between x and y of a circle.
    weights = inertias.ravel() * np.linspace(1, 0.999, flat.shape[2])
    largest = ((flat.real**2 + flat.imag**2) * weights[None, None]).argmax(2)
    return quotient(shapes, xp.take_along_axis(flat, largest[:, :, None], 2)[..., None])
