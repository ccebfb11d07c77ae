"""The short journal bearing: where the journal sits under its load, and the film's coefficients there."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from rotorjax.assembly.coefficients.computed import (
    CRAWL,
    Duty,
    LoadedBearing,
    OperatingPoint,
    ShortFilm,
    along,
    from_lateral,
)
from rotorjax.backend.arrays import Array, with_slope, xp
from rotorjax.backend.derivatives import solving
from rotorjax.linalg.newton import Step, newton
from rotorjax.parts.bearings.short_film import LONGEST, film_force_at
from rotorjax.solids.arrays import dense
from rotorjax_kernels.journal_bearing import film_coefficients, film_force

# Of the load, before the last step.
MOST_STEPS, TOLERANCE = 30, 1e-7
LEAST_ECCENTRICITY = 1e-12
# At rest there is no film. Below the speed that lifts the journal this far, that speed's film is used.
MOST_ECCENTRICITY = 0.99


class JournalBearing(LoadedBearing, ShortFilm):
    """A plain bearing that is short beside its diameter. `clearance` is radial.

    It carries the `load` (x, y) that the shaft puts on it, or else its share of the model's steady loads.
    A transient takes its whole force, unless it is not `nonlinear`.
    """

    kind = "journal"

    def cautions(self, numbers: np.ndarray) -> Iterator[str]:
        if (ratio := numbers[self.length] / numbers[self.diameter]) > LONGEST:
            problem = "so the theory of short bearings overstates what it carries; use a FixedPadBearing"
            yield f"is {ratio:.2g} times as long as it is wide, {problem}"

    def working(self, values: Array, duty: Duty) -> OperatingPoint:
        diameter, length, clearance, viscosity = self._film(values)
        force = partial(film_force, diameter, length, clearance, viscosity)

        def capacity(ratio: Array) -> Array:
            """The load that the film carries at unit speed."""
            return xp.hypot(*force(1.0, ratio))

        running = xp.maximum(abs(duty.speed), CRAWL)
        speed = xp.maximum(running, xp.sqrt((duty.load**2).sum(1) + 1e-200) / capacity(MOST_ECCENTRICITY))
        # At rest, an unloaded journal stays at the centre. The trace of load gives it a direction to move in.
        load = duty.load @ np.array([1, 1j]) - 1j * speed * capacity(LEAST_ECCENTRICITY)
        ratio = _eccentricity(capacity, abs(load) / speed)

        # The film's force opposes the load, which fixes the line of centres. A reversed spin mirrors it.
        (radial, ahead), hand = force(speed, ratio), xp.where(duty.speed < 0, -1.0, 1.0)
        axes = along(-load / (radial + 1j * hand * ahead), hand)
        local = film_coefficients(diameter, length, clearance, viscosity, speed, ratio)
        matrices = from_lateral(*(axes.mT @ dense(local[key], 2, 2) @ axes for key in ("stiffness", "damping")))
        position = axes[:, 0] * (ratio * clearance)[:, None]
        return OperatingPoint(matrices, position, duty.load, lift=running / speed, least_film=clearance * (1 - ratio))

    def force(self, values: Array, speed: Array, position: Array, velocity: Array) -> Array:
        return film_force_at(self._film(values), speed, position, velocity)

    def _film(self, values: Array) -> list[Array]:
        return [values[each] for each in (self.diameter, self.length, self.clearance, self.viscosity)]


def _eccentricity(capacity: Callable[[Array], Array], wanted: Array) -> Array:
    """Newton's method on the logit of the ratio, against which the logarithm of the capacity is nearly straight."""

    def ratio_of(logit: Array) -> Array:
        return 1 / (1 + xp.exp(-logit))

    def misfit(logit: Array) -> Array:
        return xp.log(capacity(ratio_of(logit)) / wanted[:, None])

    def step_at(logit: Array) -> Step:
        residual, slope = with_slope(misfit, logit, xp.ones_like(logit), 1e-5)
        return Step(-residual / slope, abs(residual[:, 0]) / TOLERANCE)

    return ratio_of(solving(misfit, newton(step_at, xp.zeros((len(wanted), 1)), MOST_STEPS).or_nan()))[:, 0]
