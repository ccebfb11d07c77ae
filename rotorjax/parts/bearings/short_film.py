"""The force of a short film in any motion, which the journal bearing and the damper share."""

import numpy as np

from rotorjax.assembly.coefficients.computed import TOUCHING
from rotorjax.backend.arrays import Array, xp
from rotorjax_kernels.damper import short_film_load, squeeze_direction

# The points crowd at the ends of the half that holds pressure, where a journal under load is nearest to the wall.
_ANGLES, _WEIGHTS = (np.pi / 2 * each[None] for each in np.polynomial.legendre.leggauss(64))
# The length over the diameter, with some room for rounding.
LONGEST = 0.55


def film_force_at(film: list[Array], speed: Array, position: Array, velocity: Array, halves: int = 1) -> Array:
    """(points, 2). `film` is the diameter, the length, the clearance and the viscosity. A full film has two halves."""
    diameter, length, clearance, viscosity = film
    reach = xp.sqrt((position**2).sum(1, keepdims=True) + (1e-9 * clearance) ** 2)
    x, y = (position * xp.minimum(1.0, TOUCHING * clearance / reach)).T[:, :, None]
    motion = speed[:, None], x, y, velocity[:, :1], velocity[:, 1:]
    towards_x, towards_y = squeeze_direction(*motion)
    size = xp.sqrt(towards_x**2 + towards_y**2 + 1e-60)
    # With no squeeze there is no force, but its slope still needs a direction.
    cos, sin = xp.where(size < 1e-25, 1.0, towards_x / size), towards_y / size
    cos, sin = cos * np.cos(_ANGLES) - sin * np.sin(_ANGLES), sin * np.cos(_ANGLES) + cos * np.sin(_ANGLES)
    loads = (
        short_film_load(diameter, length, clearance, viscosity, *motion, side * cos, side * sin)
        for side in (1, -1)[:halves]
    )
    return sum(xp.stack([(_WEIGHTS * each).sum(1) for each in load], axis=1) for load in loads)
