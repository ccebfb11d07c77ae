"""A body of revolution, at the radii where it is integrated."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rotorjax.assembly.elements.entries import Terms
from rotorjax.assembly.elements.quadrature import Shapes
from rotorjax.backend.arrays import Array
from rotorjax.model.part import Part

# How many of the kernels' fields u, v and w each have, counting their derivatives.
DERIVATIVES = (2, 3, 3)
FIELDS = sum(DERIVATIVES)


class Annulus(NamedTuple):
    """Arrays have the shape (1, points). The functions take a column of wave numbers."""

    part: Part
    radii: Array
    weights: Array
    mass: Array  # like the terms, for a unit of the weight
    axial_moment: Array
    stiffness: Callable[[np.ndarray], Terms]
    shapes: Callable[[np.ndarray], Shapes]  # for the functions of the whole part up to this body's own
    radial_stress: Array  # at a unit speed
    hoop_stress: Array
