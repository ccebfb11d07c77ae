"""The record of a body of revolution at the radii where it is integrated."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from rotorjax.assembly.elements.entries import Terms
from rotorjax.assembly.elements.quadrature import Shapes
from rotorjax.backend.arrays import Array
from rotorjax.model.part import Part

# How many fields the radial, tangential and axial displacements have in the kernels: u u', v v' v'', and w w' w''.
DERIVATIVES = (2, 3, 3)
FIELDS = sum(DERIVATIVES)


class Annulus(NamedTuple):
    """A ring, a disk or a row of blades, at the points of a quadrature over its radius.

    Attributes:
        part: The part that it describes, which gives its damping and its switches.
        radii: The radius of each point.
        weights: The weight of each point in the quadrature.
        mass: The mass of the whole circle at each point, for a unit of the weight.
        axial_moment: ∫ z² dm about the middle plane, for a unit of the weight.
        stiffness: Gives the elastic and the centrifugal stiffness for a unit of the weight, from a column of wave
            numbers.
        shapes: Gives the fields of each shape function, from a column of wave numbers. For blades on a disk, the
            disk's functions come first.
        radial_stress, hoop_stress: The centrifugal stresses at a unit speed.
    """

    part: Part
    radii: Float[Array, "1 points"]
    weights: Float[Array, "1 points"]
    mass: Float[Array, "1 points"]
    axial_moment: Float[Array, "1 points"] | float
    stiffness: Callable[[np.ndarray], Terms]
    shapes: Callable[[np.ndarray], Shapes]
    radial_stress: Float[Array, "1 points"]
    hoop_stress: Float[Array, "1 points"]
