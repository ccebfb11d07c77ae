"""The force of a short film in any motion, which the journal bearing and the damper share."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from rotorjax.assembly.coefficients.computed import TOUCHING
from rotorjax.backend.arrays import Array, xp
from rotorjax_kernels.damper import short_film_load, squeeze_direction

# Gauss's points crowd at the ends of the half that holds pressure, where a journal under load is nearest to the wall.
_ANGLES, _WEIGHTS = (np.pi / 2 * rule[None] for rule in np.polynomial.legendre.leggauss(64))
# The length over the diameter above which a part warns. The theory holds up to 0.5, and this leaves room for rounding.
LONGEST = 0.55


class Land(NamedTuple):
    """One short film with open ends, in SI units and in the order in which the kernels take it."""

    diameter: Array
    length: Array
    clearance: Array
    viscosity: Array

    def force(
        self,
        speed: Float[Array, " points"],
        position: Float[Array, "points 2"],
        velocity: Float[Array, "points 2"],
        is_full: bool = False,
    ) -> Float[Array, "points 2"]:
        """Returns the film's force on the journal. A film that `is_full` holds suction too, where it widens."""
        reach = xp.sqrt((position**2).sum(1, keepdims=True) + (1e-9 * self.clearance) ** 2)
        x, y = (position * xp.minimum(1.0, TOUCHING * self.clearance / reach)).T[:, :, None]
        motion = speed[:, None], x, y, velocity[:, :1], velocity[:, 1:]
        towards_x, towards_y = squeeze_direction(*motion)
        size = xp.sqrt(towards_x**2 + towards_y**2 + 1e-60)
        # With no squeeze there is no force, but its slope still needs a direction.
        cos, sin = xp.where(size < 1e-25, 1.0, towards_x / size), towards_y / size
        # That direction is the middle of the half that holds pressure. Gauss's points lie on either side of it.
        cos, sin = cos * np.cos(_ANGLES) - sin * np.sin(_ANGLES), sin * np.cos(_ANGLES) + cos * np.sin(_ANGLES)

        def of_half(side: int) -> Array:
            loads = short_film_load(*self, *motion, side * cos, side * sin)
            return xp.stack([(_WEIGHTS * load).sum(1) for load in loads], axis=1)

        return of_half(1) + of_half(-1) if is_full else of_half(1)
