"""Journal bearings: where the journal sits under its load, and the film's coefficients there."""

from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from rotorjax.assembly.elements.context import Context
from rotorjax.backend import control
from rotorjax.backend.arrays import Array, with_slope, xp
from rotorjax.parts.bearings.bearing import JournalBearing
from rotorjax_kernels.journal_bearing import film_coefficients, film_force

FILM_PLACES = list(product(("stiffness", "damping"), range(2), range(2)))
# At rest there is no film. Below the speed that lifts the journal this far, that speed's film is used.
MOST_ECCENTRICITY = 0.99
LEAST_ECCENTRICITY = 1e-12
# In rad/s. It stands for rest.
CRAWL = 1e-9


class Films(NamedTuple):
    """Arrays over (speeds, bearings), in each bearing's x and y."""

    coefficients: Array  # (..., stiffness or damping, 2, 2)
    displacement: Array  # (..., 2)
    loads: Array  # (..., 2)
    lifted: Array


def films(context: Context, speeds: Array, loads: Array) -> Films:
    """`speeds` is the spin about each bearing's z, and `loads` is (speeds, bearings, 2)."""
    bearings = context.layout.of_kind(JournalBearing).values()
    keys = "diameter", "length", "clearance", "viscosity"
    diameter, length, clearance, viscosity = (
        context.take(getattr(each, key) for each in bearings)[None] for key in keys
    )
    force = partial(film_force, diameter, length, clearance, viscosity)

    def capacity(ratio: Any) -> Array:
        """The load that the film carries at unit speed."""
        return xp.hypot(*force(1.0, ratio))

    # At rest, an unloaded journal stays at the centre. The trace of load gives it a direction to move in.
    least, running = xp.sqrt((loads**2).sum(2) + 1e-200) / capacity(MOST_ECCENTRICITY), xp.maximum(abs(speeds), CRAWL)
    speed = xp.maximum(running, least)
    loads = loads - (speed * capacity(LEAST_ECCENTRICITY))[..., None] * np.array([[[0.0, 1.0]]])
    load = xp.linalg.norm(loads, axis=2)
    ratio = _eccentricity(capacity, load / speed)

    # The film's force opposes the load, which fixes the line of centres. A reversed spin mirrors it.
    radial, ahead = force(speed, ratio)
    hand = xp.where(speeds < 0, -1.0, 1.0)
    line = -(loads[..., 0] + 1j * loads[..., 1]) / (radial + 1j * hand * ahead)
    axes = xp.stack([xp.stack([line.real, line.imag], 2), hand[..., None] * xp.stack([-line.imag, line.real], 2)], 2)
    local = film_coefficients(diameter, length, clearance, viscosity, speed, ratio)
    values = xp.stack([local[matrix][row, column] for matrix, row, column in FILM_PLACES], 2)
    turned = xp.einsum("sbia,sbmij,sbjc->sbmac", axes, values.reshape(*ratio.shape, 2, 2, 2), axes)
    return Films(turned, axes[:, :, 0] * (ratio * clearance)[..., None], loads, running >= least)


def _eccentricity(capacity: Any, wanted: Array) -> Array:
    """Newton's method on the logit of the ratio, against which the logarithm of the capacity is nearly straight."""

    def ratio_of(logit: Array) -> Array:
        return 1 / (1 + xp.exp(-logit))

    def step(_: int, logit: Array) -> Array:
        found, slope = with_slope(lambda x: xp.log(capacity(ratio_of(x))), logit, xp.ones_like(logit), 1e-5)
        return logit - (found - xp.log(wanted)) / slope

    return ratio_of(control.fori_loop(0, 7, step, xp.zeros_like(wanted)))
