"""The short journal bearing: where the journal sits under its load, and the film's coefficients there."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Self

import numpy as np

from rotorjax.assembly.coefficients.films import FILM_PLACES, MOST_ECCENTRICITY, FilmBearing, Films
from rotorjax.assembly.elements.context import Context
from rotorjax.backend import control
from rotorjax.backend.arrays import Array, with_slope, xp
from rotorjax.model.fields import Number, number
from rotorjax_kernels.journal_bearing import film_coefficients, film_force

LEAST_ECCENTRICITY = 1e-12
# In rad/s. It stands for rest.
CRAWL = 1e-9
# The length over the diameter, with some room for rounding.
LONGEST_JOURNAL = 0.55


class JournalBearing(FilmBearing):
    """A plain bearing that is short beside its diameter. `clearance` is radial.

    It carries the `load` (x, y) that the shaft puts on it, or else its share of the model's steady loads.
    """

    kind = "journal"

    diameter: Number = number("m", "positive")
    length: Number = number("m", "positive")
    clearance: Number = number("m", "positive")
    viscosity: Number = number("Pa*s", "positive")
    load: Number = number("N", shapes=((2,),), default=None)

    def orderings(self) -> Iterator[tuple[Number, Number, str]]:
        yield self.clearance, self.diameter, "the clearance must be smaller than the diameter"

    def cautions(self, numbers: np.ndarray) -> Iterator[str]:
        if (ratio := numbers[self.length] / numbers[self.diameter]) > LONGEST_JOURNAL:
            problem = "so the theory of short bearings overstates what it carries; give its coefficients as a table"
            yield f"is {ratio:.2g} times as long as it is wide, {problem}"

    @classmethod
    def films(cls, context: Context, parts: Mapping[int, Self], speeds: Array, loads: Array) -> Films:
        bearings = parts.values()
        keys = "diameter", "length", "clearance", "viscosity"
        diameter, length, clearance, viscosity = (
            context.take(getattr(each, key) for each in bearings)[None] for key in keys
        )
        force = partial(film_force, diameter, length, clearance, viscosity)

        def capacity(ratio: Array) -> Array:
            """The load that the film carries at unit speed."""
            return xp.hypot(*force(1.0, ratio))

        # At rest, an unloaded journal stays at the centre. The trace of load gives it a direction to move in.
        least, running = (
            xp.sqrt((loads**2).sum(2) + 1e-200) / capacity(MOST_ECCENTRICITY),
            xp.maximum(abs(speeds), CRAWL),
        )
        speed = xp.maximum(running, least)
        loads = loads - (speed * capacity(LEAST_ECCENTRICITY))[..., None] * np.array([[[0.0, 1.0]]])
        load = xp.linalg.norm(loads, axis=2)
        ratio = _eccentricity(capacity, load / speed)

        # The film's force opposes the load, which fixes the line of centres. A reversed spin mirrors it.
        radial, ahead = force(speed, ratio)
        hand = xp.where(speeds < 0, -1.0, 1.0)
        line = -(loads[..., 0] + 1j * loads[..., 1]) / (radial + 1j * hand * ahead)
        axes = xp.stack(
            [xp.stack([line.real, line.imag], 2), hand[..., None] * xp.stack([-line.imag, line.real], 2)], 2
        )
        local = film_coefficients(diameter, length, clearance, viscosity, speed, ratio)
        values = xp.stack([local[matrix][row, column] for matrix, row, column in FILM_PLACES], 2)
        turned = xp.einsum("sbia,sbmij,sbjc->sbmac", axes, values.reshape(*ratio.shape, 2, 2, 2), axes)
        return Films(turned, axes[:, :, 0] * (ratio * clearance)[..., None], loads, running >= least)


def _eccentricity(capacity: Callable[[Array], Array], wanted: Array) -> Array:
    """Newton's method on the logit of the ratio, against which the logarithm of the capacity is nearly straight."""

    def ratio_of(logit: Array) -> Array:
        return 1 / (1 + xp.exp(-logit))

    def step(_: int, logit: Array) -> Array:
        found, slope = with_slope(lambda x: xp.log(capacity(ratio_of(x))), logit, xp.ones_like(logit), 1e-5)
        return logit - (found - xp.log(wanted)) / slope

    return ratio_of(control.fori_loop(0, 7, step, xp.zeros_like(wanted)))
