"""Searches over speed for where a measure of the roots changes sign."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, cast

import jax
import jax.numpy as jnp
import numpy as np

from rotorjax.analyses.common import arguments, choices
from rotorjax.analyses.modes.diagram import Campbell
from rotorjax.analyses.modes.sweep import MOST_MODES, Outcome, Sweep
from rotorjax.assembly.coefficients.table_axes import table_axes
from rotorjax.assembly.elements.context import Form
from rotorjax.backend.arrays import Array, xp
from rotorjax.backend.mode import Mode, host_mode
from rotorjax.backend.rules import keeping_rule
from rotorjax.backend.tracing import is_eager, is_traced, known
from rotorjax.errors import ConvergenceError, InputError
from rotorjax.linalg.search.cells import Cells, Curves, Range, Samples
from rotorjax.linalg.search.sign_changes import search
from rotorjax.model.layout import STATOR
from rotorjax.model.model import Model, layout_of

BATCH, FEWEST_OFFERED = 48, 24
# A root above this share of the largest is at the edge of the set.
OUTERMOST = 0.8
TOLERANCE = 1e-9
# Under jit a result has a fixed length. This is it, unless told.
PADDED = 16
# Stands for a mode that does not exist.
FAR = 1e30


class Seen(NamedTuple):
    """Modes as seen from the fixed frame."""

    eigenvalues: Array
    whirl: Array
    kind: Array
    extrapolated: Array


class EventFunctions(NamedTuple):
    """The functions whose sign changes are sought, as (speeds, functions): one for each mode in each family."""

    signed: Array
    noise: Array
    gaps: Array


def speed_range(min_speed: Array, max_speed: Array) -> tuple[Any, Any]:
    low, high = arguments.number("min_speed", min_speed), arguments.number("max_speed", max_speed)
    if is_eager(low, high) and not low < high:
        raise InputError("max_speed", f"is {max_speed}, but must be above min_speed, which is {min_speed}")
    return jax.lax.stop_gradient((low, high)) if is_traced((low, high)) else (low, high)


class Scan:
    """A sweep over a range of speeds, with as many modes as each search needs. Later searches use its samples again."""

    def __init__(self, sweep: Sweep, low: Array, high: Array, batch: int = BATCH) -> None:
        self.sweep, self.low, self.high, self.batch, self.asked = sweep, low, high, batch, sweep.count
        self.eager = is_eager(sweep.model, low, high, sweep.max_damping)
        self.mode = host_mode() if self.eager else Mode.TRACED
        self._model = jax.lax.stop_gradient(sweep.model) if is_traced(sweep.model) else sweep.model
        self._solved: dict[tuple[int, Form], list[Outcome]] = {}
        self._watched: tuple[Outcome, np.ndarray] | None = None
        self._key = "modes", sweep.count
        if not self.eager:
            sweep.count = max(sweep.count, choices.recalled(self._key))

    @property
    def widest_shift(self) -> int:
        """By how many times the frame's speed a frequency can differ from that in the fixed frame."""
        return int(layout_of(self.sweep.model).node_waves.max()) * (self.sweep.form.view != STATOR)

    def run(
        self,
        measure: Callable[[Campbell, Array], EventFunctions],
        reach: Callable[[Campbell], Array],
        watched: Callable[[Campbell], np.ndarray],
        jumps: bool = False,
    ) -> tuple[Cells, Array]:
        """The cells between the samples, and whether all is well. Each sample's `more` is a Seen over its functions.

        `reach` gives the largest root that is needed at each speed, and `watched` the modes whose faults matter.
        Call it inside `running_in(scan.mode)`.
        """

        def samples_of(outcome: Outcome) -> Samples:
            diagram = outcome.diagram
            enough = (diagram.branch < 0).any(1) | (abs(diagram.eigenvalues).max(1) >= reach(diagram))
            enough = enough | self._has_every_mode(diagram)
            if self.eager and not enough.all():
                raise _TooFew
            return self._samples(outcome, measure(diagram, outcome.noise), diagram.converged & enough)

        numbers = known(self._model.numbers) if self.eager else self._model.numbers
        axes = table_axes(layout_of(self._model))
        span = Range(self.low, self.high, [(numbers[axis.knots], axis.steep(numbers)) for axis in axes], jumps)
        while True:
            try:
                so_far = samples_of(_joined(self._so_far())) if self.eager else None
                sample = lambda speeds: samples_of(self._solve(speeds))  # noqa: E731
                cells, finished = search(sample, span, self.batch, so_far, not self.sweep.compiled_whole)
                break
            except _TooFew:
                if not self.take_more_modes():
                    raise InputError("max_speed", f"takes in more than {MOST_MODES} modes; lower it") from None
        if self.eager:
            if not finished:
                raise ConvergenceError("the search over speed found more events than it can follow; narrow the range")
            self._watched = (first := self._so_far()[0]), watched(first.diagram)
        return cells, finished & cells.samples.sound.all()

    def take_more_modes(self) -> bool:
        """False if it cannot."""
        before, self.sweep.count = self.sweep.count, min(2 * self.sweep.count, MOST_MODES)
        choices.record(self._key, self.sweep.count)
        return self.sweep.count > before

    def offer(self, outcome: Outcome) -> None:
        """A complete sweep over the whole range serves as the first grid, if it has enough speeds."""
        if len(outcome.diagram.speeds) >= FEWEST_OFFERED:
            self._solved[self.sweep.count, self.sweep.form] = [outcome]

    def warn(self) -> None:
        """Of what may be wrong with the modes that the last search watched."""
        if self._watched is not None:
            self.sweep.warn(*self._watched)

    def _has_every_mode(self, diagram: Campbell) -> bool:
        return self.sweep.has_every_mode or diagram.branch.shape[1] < self.sweep.count

    def _samples(self, outcome: Outcome, measure: EventFunctions, sound: Array) -> Samples:
        diagram, fixed = outcome.diagram, outcome.diagram.in_frame("fixed")
        families, modes = np.divmod(np.arange(measure.signed.shape[1]), diagram.branch.shape[1])
        roots = xp.where(diagram.branch >= 0, diagram.eigenvalues, np.nan)
        outermost = (abs(roots) > OUTERMOST * abs(roots).max(1, keepdims=True)) & (not self._has_every_mode(diagram))
        curves = Curves(
            roots[:, modes],
            (abs(roots) + diagram._carrier)[:, modes],
            diagram._kind[:, modes],
            diagram.whirl[:, modes],
            xp.tile(families, (len(roots), 1)),
            outermost[:, modes],
        )
        readings = [outcome.readings[axis.reading] for axis in table_axes(layout_of(self._model))]
        readings = [each[:, None] if each.ndim == 1 else each[:, modes] for each in readings]
        seen = Seen(*(each[:, modes] for each in (fixed.eigenvalues, fixed.whirl, fixed._kind, fixed.extrapolated)))
        return Samples(diagram.speeds, measure.signed, measure.noise, measure.gaps, curves, readings, sound, seen)

    def _so_far(self) -> list[Outcome]:
        """All that has been solved with the present count of modes. The first is a complete sweep."""
        key = self.sweep.count, self.sweep.form
        if key not in self._solved:
            grid = np.linspace(self.low, self.high, self.batch)
            self._solved[key] = [jax.device_get(self.sweep(grid, TOLERANCE, complete=True, model=self._model))]
        return self._solved[key]

    def _solve(self, speeds: Array) -> Outcome:
        outcome = self.sweep(speeds, TOLERANCE, model=self._model)
        if self.eager:
            outcome = _without_shapes(outcome)
            self._so_far().append(outcome)
        return outcome

    def implicit(
        self,
        measure: Callable[[Campbell, Array], EventFunctions],
        speeds: Array,
        seen: Seen,
        functions: Array,
        moving: Array,
    ) -> tuple[Array, Seen]:
        """Speeds at which these functions are zero, and the modes there, now with their derivatives.

        From f(speed, model) = 0 follows d speed = -df / (∂f/∂speed). Those that are not `moving` have none.
        """
        if not is_traced(self.sweep.model) or not len(speeds):
            return speeds, seen

        def measured(model: Model, at: Array, functions: Array) -> tuple[Array, tuple[Array, Array]]:
            diagram, noise, *_ = self.sweep(at, TOLERANCE, model=model)
            rows, modes, fixed = np.arange(len(at)), functions % diagram.branch.shape[1], diagram.in_frame("fixed")
            signed = measure(diagram, jax.lax.stop_gradient(noise)).signed[rows, functions]
            return signed, (fixed.eigenvalues[rows, modes], fixed.whirl[rows, modes])

        @jax.custom_jvp
        def following(model: Model, speeds: Array, modes: tuple[Array, Array], *_: Array) -> tuple[Array, Array]:
            return speeds, modes

        @following.defjvp
        def _(primals: tuple[Array, ...], tangents: tuple[Array, ...]) -> tuple[Array, Array]:
            # The speeds come from this rule's own function, which is what makes the next order right.
            (model, _, _, functions, moving, spare), (speeds, modes) = primals, keeping_rule(following)(*primals)
            at = jnp.where(jnp.isfinite(speeds), speeds, spare)
            _, linear = jax.linearize(lambda model, at: measured(model, at, functions), model, at)
            slope, drift = linear(jax.tree.map(jnp.zeros_like, model), jnp.ones_like(at))
            change, moved = linear(tangents[0], jnp.zeros_like(at))
            step = jnp.where(moving, -change / jnp.where(moving, slope, 1.0), 0.0)
            along = (each + jnp.where(moving, rate, 0.0) * step for each, rate in zip(moved, drift, strict=True))
            return (speeds, modes), (step, tuple(along))

        given = jax.tree.map(jnp.asarray, (speeds, (seen.eigenvalues, seen.whirl), functions, moving, self.high))
        speeds, (values, whirl) = keeping_rule(following)(self.sweep.model, *given)
        return speeds, seen._replace(eigenvalues=values, whirl=whirl)


def _without_shapes(outcome: Outcome) -> Outcome:
    return outcome._replace(diagram=replace(outcome.diagram, shapes=outcome.diagram.shapes[:, :, :0]))


def _joined(outcomes: list[Outcome]) -> Outcome:
    return jax.tree.map(lambda *leaves: np.concatenate(leaves), *map(_without_shapes, outcomes))


class Events(NamedTuple):
    """Each is seen at one sample beside it."""

    speeds: Array
    seen: Seen
    rows: Array  # of that sample
    functions: Array  # there


def crossings(cells: Cells, at: Array, functions: Array, on_right: Array) -> Events:
    """Where these functions are zero in the cells `at`, seen from the right end or else from the left."""
    share, targets = cells.shares[at, functions], xp.maximum(cells.targets[at, functions], 0)
    rows, own = at + on_right, xp.where(on_right, targets, functions)
    every = cast(Seen, cells.samples.more)
    seen = Seen(*(each[rows, own] for each in every))
    left, right = every.eigenvalues[at, functions], every.eigenvalues[at + 1, targets]
    # In the fixed frame, a root jumps where its larger circle changes.
    smooth, turn = abs(right - left) < 0.01 * abs(left), every.whirl[at + 1, targets] - every.whirl[at, functions]
    values = xp.where(smooth, left + share * (right - left), seen.eigenvalues)
    whirl = xp.where(smooth & (abs(turn) < 0.01), every.whirl[at, functions] + share * turn, seen.whirl)
    return Events(
        cells.starts[at] + share * cells.widths[at], seen._replace(eigenvalues=values, whirl=whirl), rows, own
    )


class _TooFew(Exception):
    """The sweep has too few modes to reach as high as the search needs."""


def length(count: int | None, eager: bool) -> int | None:
    """The length of a result, or None for as long as it takes."""
    return arguments.count("count", count, MOST_MODES) if count is not None else None if eager else PADDED
