"""One row of balls or rollers between its races: Hertz's contacts, summed over a turn of the cage."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from rotorjax.backend.arrays import Array, xp
from rotorjax.backend.derivatives import solving
from rotorjax.linalg.newton import Step, newton
from rotorjax.solids.arrays import dense
from rotorjax_kernels.hertz import element_approach, rolling_element, touching_travel, unloading_cosine

# The tolerance is a share of the radial load. Newton's method takes one more step from there.
MOST_STEPS, TOLERANCE = 40, 1e-6
# Gauss's points over one side of the loaded arc. They crowd at its end, where an element's stiffness sets in steeply.
_POINTS, _WEIGHTS = (rule[None, 24:] for rule in np.polynomial.legendre.leggauss(48))
_SHARES, _SPANS = np.sin(np.pi / 2 * _POINTS), np.pi / 2 * np.cos(np.pi / 2 * _POINTS) * _WEIGHTS


class LoadedRow(NamedTuple):
    """A row of rolling elements with the shaft pressed into it along one direction."""

    travel: Float[Array, "points 1"]  # the shaft's distance from the centre
    load: Float[Array, "points 1"]  # the radial force that this takes
    thrust: Float[Array, "points 1"]  # the axial force that the elements put on the races
    stiffness: Float[Array, "points 3 3"]  # along the load, across it, and along the axis


class Contacts(NamedTuple):
    """The elements of one row, each of which takes `constant` times its approach to the power `exponent`."""

    elements: int
    constant: Array | float
    exponent: Array | float
    angle: Array  # the contact angle
    squeezed: Float[Array, "points 1"]  # the approach of the races with the shaft at the centre

    @property
    def play(self) -> Float[Array, "points 1"]:
        """How far the shaft can go across the axis before it touches."""
        return xp.maximum(touching_travel(self.squeezed, self.angle), 0.0)

    def beyond_play(self, log_excess: Float[Array, "points 1"]) -> LoadedRow:
        """Sums over all elements, once the shaft has gone beyond its play by a distance with this logarithm."""
        travel = self.play + xp.exp(log_excess)
        cosine = unloading_cosine(self.squeezed, travel, self.angle)
        all_touch = cosine <= -1
        # Round-off must not close the loaded arc altogether, where its cosine has no slope.
        arc = xp.where(all_touch, np.pi, xp.arccos(xp.where(all_touch, 0.0, xp.minimum(cosine, 1 - 1e-15))))
        azimuths, weights = arc * _SHARES, self.elements / np.pi * arc * _SPANS
        approach = xp.maximum(element_approach(self.squeezed, travel, self.angle, azimuths), 1e-30)
        element = rolling_element(self.constant, self.exponent, approach, self.angle, azimuths)
        force, stiffness = (
            dense({place: (weights * entry).sum(1) for place, entry in element[name].items()}, 3, columns)
            for name, columns in (("force", 1), ("stiffness", 3))
        )
        return LoadedRow(travel, force[:, 0], force[:, 2], stiffness)

    def under(self, radial: Float[Array, "points 1"]) -> LoadedRow:
        """Finds the travel at which the elements carry a `radial` load.

        Newton's method runs on the logarithms of both, against which the power law of a contact is nearly straight.
        """
        log_load = xp.log(radial)

        def misfit(log_excess: Array) -> Array:
            return xp.log(self.beyond_play(log_excess).load) - log_load

        def step_at(log_excess: Array) -> Step:
            row = self.beyond_play(log_excess)
            residual = xp.log(row.load) - log_load
            slope = row.stiffness[:, 0, :1] * xp.exp(log_excess) / row.load
            return Step(-residual / slope, xp.abs(residual[:, 0]) / TOLERANCE)

        # By Stribeck's rule, the most loaded element carries five times its even share.
        start = (log_load + xp.log(5 / (self.elements * self.constant))) / self.exponent
        return self.beyond_play(solving(misfit, newton(step_at, start, MOST_STEPS).or_nan()))
