"""Searches over speed for where a measure of the roots changes sign."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from rotorjax.analyses import arguments
from rotorjax.analyses.diagram import Campbell
from rotorjax.analyses.sweep import MOST_MODES, Outcome, Sweep
from rotorjax.backend.tracing import is_eager, is_traced, namespace
from rotorjax.errors import ConvergenceError, InputError
from rotorjax.linalg.search import Samples, search
from rotorjax.model.layout import STATOR
from rotorjax.model.model import Model

BATCH = 48
TOLERANCE = 1e-9
# Under jit a result has a fixed length. This is it, unless told.
PADDED = 16
# Stands for a mode that does not exist.
FAR = 1e30


class Seen(NamedTuple):
    """Modes as seen from the fixed frame."""

    eigenvalues: Any
    whirl: Any
    kind: Any


class Measure(NamedTuple):
    """The functions whose sign changes are sought, as (speeds, functions)."""

    signed: Any
    noise: Any
    modes: Any  # the column of the diagram that each is about
    gaps: Any


def speed_range(min_speed: Any, max_speed: Any) -> tuple[Any, Any]:
    low, high = arguments.number("min_speed", min_speed), arguments.number("max_speed", max_speed)
    if is_eager(low, high) and not low < high:
        raise InputError("max_speed", f"is {max_speed}, but must be above min_speed, which is {min_speed}")
    return jax.lax.stop_gradient((low, high)) if is_traced((low, high)) else (low, high)


class Scan:
    """A sweep over a range of speeds, with as many modes as each search needs."""

    def __init__(self, sweep: Sweep, low: Any, high: Any, batch: int = BATCH) -> None:
        self.sweep, self.low, self.high, self.batch = sweep, low, high, batch
        self.eager = is_eager(sweep.model, low, high, sweep.max_damping)
        self._model = jax.lax.stop_gradient(sweep.model) if is_traced(sweep.model) else sweep.model
        self._grids: dict[Any, Outcome] = {}

    @property
    def widest_shift(self) -> int:
        """By how many times the frame's speed a frequency can differ from that in the fixed frame."""
        return int(self.sweep.model._layout.node_waves.max()) * (self.sweep.form.view != STATOR)

    def run(self, measure: Callable[[Campbell, Any], Measure], reach: Callable[[Campbell], Any]) -> tuple[Samples, Any]:
        """The samples, and whether all is well. `reach` gives the largest root that is needed.

        Each sample has `more`: a Seen over its functions, and the direction of each rotor's spin.
        """

        def sample(speeds: Any) -> Samples:
            diagram, noise, _ = self._outcome(speeds)
            xp, (signed, least, modes, gaps) = namespace(diagram), measure(diagram, noise)
            enough = (diagram.branch < 0).any(1) | (abs(diagram.eigenvalues).max(1) >= reach(diagram))
            enough |= self.sweep.has_every_mode or diagram.branch.shape[1] < self.sweep.count
            if self.eager and not enough.all():
                raise _TooFew
            fixed = diagram.in_frame("fixed")
            seen = Seen(*(xp.take_along_axis(x, modes, 1) for x in (fixed.eigenvalues, fixed.whirl, fixed._kind)))
            return Samples(
                speeds, signed, least, gaps, diagram.converged & enough, (seen, xp.where(diagram._spins < 0, -1, 1))
            )

        while True:
            try:
                samples, bracketed = search(sample, self.low, self.high, self.batch, self.eager)
                break
            except _TooFew:
                if self.sweep.count >= MOST_MODES:
                    raise InputError("max_speed", f"takes in more than {MOST_MODES} modes; lower it") from None
                self.sweep.count = min(2 * self.sweep.count, MOST_MODES)
        if self.eager and not bracketed:
            raise ConvergenceError("the search over speed found more events than it can follow; narrow the range")
        return samples, bracketed & samples.sound.all()

    def offer(self, outcome: Outcome) -> None:
        """A sweep that has been made already serves as the first grid, if it is that grid."""
        speeds, grid = outcome.diagram.speeds, np.linspace(self.low, self.high, self.batch)
        if len(speeds) == len(grid) and np.allclose(speeds, grid, rtol=1e-14, atol=0):
            self._grids[self.sweep.count, self.sweep.form] = outcome

    def warn(self) -> None:
        for outcome in list(self._grids.values())[-1:]:
            self.sweep.warn(outcome)

    def implicit(
        self, measure: Callable[[Campbell, Any], Measure], speeds: Any, values: Any, functions: Any, moving: Any
    ) -> tuple[Any, Any]:
        """Speeds at which these functions are zero, and the roots there, now with their derivatives.

        From f(speed, model) = 0 follows d speed = -df / (∂f/∂speed). Those that are not `moving` have none.
        """
        if not is_traced(self.sweep.model) or not len(speeds):
            return speeds, values

        def measured(model: Model, at: jax.Array, functions: Any) -> tuple[jax.Array, jax.Array]:
            diagram, noise, _ = self.sweep(at, TOLERANCE, model=model)
            signed, _, modes, _ = measure(diagram, noise)
            rows = np.arange(len(at))
            return signed[rows, functions], diagram.in_frame("fixed").eigenvalues[rows, modes[rows, functions]]

        @jax.custom_jvp
        def following(
            model: Model, speeds: Any, values: Any, functions: Any, moving: Any, spare: Any
        ) -> tuple[Any, Any]:
            return speeds, values

        @following.defjvp
        def _(primals: Any, tangents: Any) -> tuple[Any, Any]:
            model, speeds, values, functions, moving, spare = primals
            at = jnp.where(jnp.isfinite(speeds), speeds, spare)
            _, linear = jax.linearize(lambda model, at: measured(model, at, functions), model, at)
            slope, drift = linear(jax.tree.map(jnp.zeros_like, model), jnp.ones_like(at))
            change, moved = linear(tangents[0], jnp.zeros_like(at))
            step = jnp.where(moving, -change / jnp.where(moving, slope, 1.0), 0.0)
            return (speeds, values), (step, moved + jnp.where(moving, drift, 0.0) * step)

        return following(self.sweep.model, *map(jnp.asarray, (speeds, values, functions, moving, self.high)))

    def _outcome(self, speeds: Any) -> Outcome:
        if not self.eager:
            return self.sweep(speeds, TOLERANCE, model=self._model)
        # Every search starts from the same grid.
        key = (self.sweep.count, self.sweep.form) if speeds[0] == self.low else None
        outcome = self._grids.get(key) or jax.device_get(self.sweep(speeds, TOLERANCE, model=self._model))
        if key is not None:
            self._grids[key] = outcome
        return outcome


def seen_at(samples: Samples, rows: Any, others: Any, functions: Any, speeds: Any) -> Seen:
    """The modes of these functions at these samples, with their roots carried on to speeds near the `others`."""
    xp, every = namespace(samples, speeds), samples.more[0]
    values, whirl, kind = (each[rows, functions] for each in every)
    steps = every.eigenvalues[others] - values[:, None]
    step = xp.take_along_axis(steps, xp.where(xp.isnan(steps), np.inf, abs(steps)).argmin(1)[:, None], 1)[:, 0]
    width = samples.points[others] - samples.points[rows]
    share = xp.where(xp.isfinite(speeds), speeds - samples.points[rows], 0.0) / xp.where(width == 0, np.inf, width)
    # A mode that has only just entered the set has no neighbour to go by.
    return Seen(values + xp.where(abs(step) < 0.01 * abs(values), step * share, 0.0), whirl, kind)


class _TooFew(Exception):
    """The sweep has too few modes to reach as high as the search needs."""


def length(count: int | None, eager: bool) -> int | None:
    """The length of a result, or None for as long as it takes."""
    return arguments.count("count", count, MOST_MODES) if count is not None else None if eager else PADDED
