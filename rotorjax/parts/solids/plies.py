"""One layer of a laminate."""

from collections.abc import Sequence

import numpy as np

from rotorjax.backend.arrays import Array
from rotorjax.backend.tracing import namespace
from rotorjax.errors import InputError
from rotorjax.model.fields import Number, number
from rotorjax.model.numbering import ZERO
from rotorjax.model.part import Part
from rotorjax.solids.elements import CellProperties, Plies


class Ply(Part):
    """Its 1 lies along its fibres, at `angle` from the laminate's x, and its 3 is the shell's normal.

    `poisson_ratio` is the contraction along 2 under a stress along 1.
    """

    section = "ply"
    thickness: Number = number("m", "positive")
    angle: Number = number("rad", default=0.0)
    density: Number = number("kg/m^3", "not negative")
    modulus_1: Number = number("Pa", "positive")
    modulus_2: Number = number("Pa", "positive")
    poisson_ratio: Number = number("")
    shear_modulus_12: Number = number("Pa", "positive")
    shear_modulus_13: Number = number("Pa", "positive")
    shear_modulus_23: Number = number("Pa", "positive")


def laminate_section(plies: Sequence[Ply], offset: Number, values: Array) -> CellProperties:
    def each(*keys: str) -> tuple[Array, ...]:
        return tuple(values[np.array([getattr(ply, key) for ply in plies])] for key in keys)

    thicknesses, densities, angles = each("thickness", "density", "angle")
    elastic = along, across, poisson, _ = each("modulus_1", "modulus_2", "poisson_ratio", "shear_modulus_12")
    if isinstance(values, np.ndarray) and (poisson**2 * across >= along).any():
        raise InputError("", "a ply's poisson_ratio squared must stay below its modulus_1 over its modulus_2")
    total = thicknesses.sum()
    tops = namespace(values).cumsum(thicknesses) - total / 2 + values[ZERO if offset is None else offset]
    stack = Plies(elastic, each("shear_modulus_13", "shear_modulus_23"), angles, tops - thicknesses, tops)
    return CellProperties(0.0, 0.0, densities @ thicknesses / total, total, 0.0, stack)
