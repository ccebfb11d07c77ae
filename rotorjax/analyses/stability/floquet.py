"""Floquet analysis: the stability of equations that are periodic in time."""

from dataclasses import fields
from typing import Any

import jax
import numpy as np
from numpy.typing import ArrayLike

from rotorjax.analyses.common import arguments
from rotorjax.analyses.common.cautions import check_periods, check_readings, warn_of_whirl_tables
from rotorjax.analyses.common.frames import PERIODIC_FRAME, Frame, choose_frame
from rotorjax.analyses.common.reduction import LossBasis, Reduction
from rotorjax.analyses.modes.degrees import Degrees
from rotorjax.analyses.modes.diagram import Campbell
from rotorjax.analyses.modes.sweep import MAX_DAMPING, Outcome, Sweep, outcome_of
from rotorjax.analyses.stability.periodic_modes import Resolution, periodic_modes
from rotorjax.assembly.assembled import PERIODIC
from rotorjax.assembly.elements.damping import has_hysteresis
from rotorjax.assembly.system import System
from rotorjax.backend.arrays import Array, xp
from rotorjax.backend.derivatives import without_derivative
from rotorjax.backend.mode import using_numpy
from rotorjax.backend.programs import Runner, compiled, program
from rotorjax.backend.tracing import is_traced, known, namespace
from rotorjax.errors import ConvergenceError, warn
from rotorjax.linalg.periodic.floquet import METHODS
from rotorjax.model.model import Model, layout_of
from rotorjax.units.speeds import shown_speeds

TOLERANCE = 1e-5
MOST_LEVEL = 2
# In NumPy.
SECONDS_PER_SPEED = 0.5


class Floquet(Campbell):
    """A Campbell diagram in the fixed frame, in which each mode is exp(λt) times a periodic motion.

    So λ is known only within multiples of 2πi / period. It is given at the harmonic with the most energy, to which
    `frequency`, `shapes` and `whirl` belong. `residual` is the relative error of the method.
    """

    period: jax.Array  # (speeds,): of the equations; one turn if they are constant, and infinite at rest
    error: jax.Array  # an estimate of each exponent's, in 1/s
    _rate_added: jax.Array

    @property
    def exponents(self) -> jax.Array:
        return self.eigenvalues

    @property
    def multipliers(self) -> jax.Array:
        """What a period multiplies each mode by. Their conjugates are multipliers too. NaN at rest."""
        xp = namespace(self)
        return xp.exp(self.eigenvalues * xp.where(xp.isinf(self.period), np.nan, self.period)[:, None])

    @property
    def growth_rate(self) -> jax.Array:
        """(speeds,): the largest real part of the exponents, in 1/s. Above zero is unstable."""
        xp = namespace(self)
        largest = xp.max(xp.where(self.branch >= 0, self.eigenvalues.real, -np.inf), 1)
        return xp.where((self.branch >= 0).any(1), largest, np.nan)


def floquet(
    model: Model,
    speeds: ArrayLike,
    modes: int = 8,
    *,
    method: str = "monodromy",
    max_damping: ArrayLike = MAX_DAMPING,
    reduction: Reduction | None = None,
    tolerance: ArrayLike = TOLERANCE,
) -> Floquet:
    """At each speed (rad/s), the exponents of the lowest `modes`, chosen as `campbell` chooses its roots.

    `method` is "monodromy", or "hill" as a check on it. Unless there is a `reduction`, a large model gets a
    basis that is enlarged until the exponents are within the relative `tolerance`.
    """
    speeds = arguments.series("speeds", speeds)
    sweep = FloquetSweep(model, speeds, modes, None, reduction, method, max_damping, tolerance)
    outcome = sweep(speeds, complete=True)
    sweep.warn(outcome)
    assert isinstance(outcome.diagram, Floquet)
    return outcome.diagram


class FloquetSweep(Sweep):
    """Its tolerance is its own, whatever a search asks for."""

    compiled_whole = True

    def __init__(
        self,
        model: Model,
        speeds: Array,
        modes: int,
        frame: Frame | None = None,
        reduction: Reduction | None = None,
        method: str = "monodromy",
        max_damping: Array = MAX_DAMPING,
        tolerance: Array = TOLERANCE,
    ) -> None:
        arguments.check_model(model)
        arguments.choice("method", method, tuple(METHODS))
        frame = frame or choose_frame(model, speeds, PERIODIC_FRAME, periodic=True)
        super().__init__(model, speeds, modes, frame, reduction, max_damping=max_damping)
        self._effort, self._tolerance = Resolution(method), arguments.positive("tolerance", tolerance)
        if self.reduction is None and has_hysteresis(layout_of(model)):
            self.reduction = LossBasis(4 * self.count + 16)
        warn_of_whirl_tables(model, "a Floquet mode has many frequencies", "the rotor's speed")
        self._span = namespace(speeds).stack([speeds.min(), speeds.max()])

    def __call__(
        self, speeds: Array, tolerance: float = 0, complete: bool = False, model: Model | None = None
    ) -> Outcome:
        model, reduction = self.model if model is None else model, self.reduction
        with using_numpy():
            is_quick = not Runner.for_work(SECONDS_PER_SPEED * len(speeds)).compiles
        sweep = _in_numpy if is_quick and not is_traced((model, speeds, self.loading)) else _compiled
        while True:
            switches = self.max_damping, self._tolerance, np.bool_(complete), self.sound, self._span, self.loading
            outcome, related = sweep(model, speeds, switches, self.count, self._effort, reduction)
            diagram = outcome.diagram
            status = (
                diagram.converged,
                outcome.readings,
                related,
                diagram._spins,
                diagram.reduction_error,
                self._tolerance,
            )
            if (plain := known(status)) is None or plain[0].all():
                return outcome
            converged, readings, related, spins, errors, most = plain
            check_readings(model, readings)
            check_periods(related, spins)
            key = "basis" if reduction is None and (errors > most).any() else "time"
            if (level := getattr(self._effort, key)) == MOST_LEVEL:
                remedy = "narrow the range of speeds" if key == "basis" else "ask for fewer modes"
                if key == "time" and self._effort.method == "hill":
                    remedy = 'at low speeds the series needs too many harmonics, so use method="monodromy"'
                raise ConvergenceError(
                    f"the exponents missed their tolerance at {(~converged).sum()} speed(s); {remedy}"
                )
            self._effort = self._effort._replace(**{key: level + 1})  # type: ignore[arg-type]

    @property
    def degrees(self) -> Degrees:
        """The polynomials stay as they are. What a higher degree would change is judged on the mean equations."""
        found = super().degrees if not is_traced(self.model) else Degrees()
        if found.refinement is not None:
            warn(
                "the default `degree` of a blade, a flexible disk or an assumed-modes shaft is too low for these modes"
            )
        return found

    def warn(self, outcome: Outcome, watched: np.ndarray | None = None) -> None:
        super().warn(outcome, watched)
        assert isinstance(outcome.diagram, Floquet)
        if (plain := known((outcome.diagram.speeds, outcome.diagram._rate_added))) is not None and plain[1].any():
            warn(
                f"up to {shown_speeds(abs(plain[0][plain[1] > 0]).max())} the period is too long to follow, so a "
                f"shorter one stands in for it; that may move an exponent by {plain[1].max():.1e} 1/s"
            )


def _sweep(
    model: Model,
    speeds: jax.Array,
    switches: tuple[Any, ...],
    count: int,
    effort: Resolution,
    reduction: Reduction | None,
) -> tuple[Outcome, jax.Array]:
    (max_damping, tolerance, complete, sound, span, loading), system = switches, System.of(model, PERIODIC)
    found, operation, period, errors, rate_added = periodic_modes(
        system, speeds, span, max_damping, count, effort, reduction, loading
    )
    within = found.residual <= tolerance
    if reduction is None and found.error is not None:
        within &= found.error <= tolerance
    found = found._replace(converged=found.converged & within[:, :count].all(1) & sound)
    outcome, columns = outcome_of(system, speeds, operation, found, min(count, system.pencil.size), complete)

    rate = xp.where(period.rate > 0, period.rate, abs(operation.speeds[:, system.layout.lead]))
    errors = xp.where(outcome.diagram.branch >= 0, xp.take_along_axis(errors, columns, 1), np.nan)
    diagram = Floquet(
        **{field.name: getattr(outcome.diagram, field.name) for field in fields(Campbell)},
        period=xp.where(rate > 0, 2 * np.pi / xp.where(rate > 0, rate, 1.0), np.inf),
        error=without_derivative(errors, system.context.values, "an estimate of error"),
        _rate_added=rate_added,
    )
    return outcome._replace(diagram=diagram), period.related


_in_numpy, _compiled = (
    program(static=("count", "effort", "reduction"))(_sweep),
    compiled(static=("count", "effort", "reduction"))(_sweep),
)
