"""The plies of a laminated shell."""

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
    """One orthotropic layer of a laminated shell, among the `plies` of a `Region`.

    Its direction 1 lies along its fibres, 2 lies across them in the shell, and 3 is the shell's normal.

    Args:
        thickness: Its thickness, in m.
        angle: The angle of its fibres from the laminate's x, in rad.
        density: Its density, in kg/m³.
        modulus_1: Young's modulus along the fibres, in Pa.
        modulus_2: Young's modulus across the fibres, in Pa.
        poisson_ratio: The contraction along 2 under a stress along 1, over the extension along 1.
        shear_modulus_12: The shear modulus in its plane, in Pa.
        shear_modulus_13: The transverse shear modulus along the fibres, in Pa.
        shear_modulus_23: The transverse shear modulus across the fibres, in Pa.

    Example:
        >>> carbon = rj.Ply(
        ...     thickness=1e-3, density=1600, modulus_1=140e9, modulus_2=10e9, poisson_ratio=0.3,
        ...     shear_modulus_12=5e9, shear_modulus_13=5e9, shear_modulus_23=3e9,
        ... )
        >>> plies = [carbon, carbon.changed(angle=np.pi / 2), carbon]
        >>> panel = rj.Region(shape="quad", cells=[[0, 1, 2, 3]], plies=plies)
        >>> corners = [[0.0, 0.0, 0.0], [0.5, 0.0, 0.0], [0.5, 0.5, 0.0], [0.0, 0.5, 0.0]]
        >>> model = rj.Model([rj.Mesh(points=corners, regions=[panel], rotating=False, modes=4)])
        >>> round(float(rj.metrics.Mass()(model)), 2)
        1.2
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
    """Returns the properties of a stack of plies, whose middle lies at the slot `offset` above the shell's points."""

    def by_ply(key: str) -> Array:
        return values[np.array([getattr(ply, key) for ply in plies])]

    thicknesses, densities = by_ply("thickness"), by_ply("density")
    along, across, poisson = by_ply("modulus_1"), by_ply("modulus_2"), by_ply("poisson_ratio")
    if isinstance(values, np.ndarray) and (poisson**2 * across >= along).any():
        raise InputError("", "a ply's poisson_ratio squared must stay below its modulus_1 over its modulus_2")
    in_plane = along, across, poisson, by_ply("shear_modulus_12")
    transverse = by_ply("shear_modulus_13"), by_ply("shear_modulus_23")
    total = thicknesses.sum()
    tops = namespace(values).cumsum(thicknesses) - total / 2 + values[ZERO if offset is None else offset]
    stack = Plies(in_plane, transverse, by_ply("angle"), tops - thicknesses, tops)
    # The isotropic constants are zero, since the plies give the stiffness.
    return CellProperties(0.0, 0.0, densities @ thicknesses / total, total, 0.0, stack)
