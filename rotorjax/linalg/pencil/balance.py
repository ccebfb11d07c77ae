"""Scales a pencil so that metres and radians, and stiff and soft freedoms, weigh alike."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from rotorjax.backend.arrays import Array, rsqrt, stop_gradient, xp
from rotorjax.linalg.pencil.sparse import Pencil

# The relative spacing of float64 numbers, which is the size of round-off.
EPSILON = 2.0**-52


class Balanced(NamedTuple):
    """A scaled pencil, with its scales and the sizes of its diagonals."""

    pencil: Pencil
    scales: Float[Array, " freedoms"]  # x = scales * the balanced x
    stiffness: Float[Array, " freedoms"]  # the diagonal of K, balanced
    mass: Float[Array, " freedoms"]  # the diagonal of M, balanced
    shift: Float[Array, ""]  # a real λ of about the size of the lowest roots


def balanced(pencil: Pencil, factors: Array) -> Balanced:
    """Scales each freedom so that the diagonal of Q is 1, at a real λ that is the median of the freedoms' √(k / m)."""
    stiffness, damping, mass = stop_gradient(pencil.diagonals(factors))
    sprung = (stiffness > 0) & (mass > 0)
    count = sprung.sum()
    median = xp.sort(xp.where(sprung, stiffness / mass, np.inf))[count // 2]
    frequency = xp.where(count > 0, xp.sqrt(median), 1.0)

    sizes = stiffness + frequency * damping + frequency**2 * mass
    scales = rsqrt(xp.where(sizes > 0, sizes, 1.0))
    stiffness, mass = stiffness * scales**2, mass * scales**2
    # A massless mechanism would make Q singular for every λ. A spring the size of round-off holds it.
    springs = xp.where(sizes > 0, xp.where(mass > 0, 0.0, 4 * EPSILON * stiffness), 1.0)
    # A chain of n freedoms has its lowest frequency below one freedom's own by n for a rod, and by n² for a beam.
    shift = frequency / xp.maximum(count, 2) ** 1.5
    return Balanced(pencil.scaled(scales, springs), scales, stiffness, mass, shift)
