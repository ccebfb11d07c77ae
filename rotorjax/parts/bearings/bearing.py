"""A bearing that is given by its linear coefficients."""

from collections.abc import Iterator, Mapping
from typing import Any, Self

import equinox as eqx
import numpy as np

from rotorjax.assembly.coefficients.bounds import Bound
from rotorjax.assembly.coefficients.computed import Bounded, OperatingPoint
from rotorjax.assembly.coefficients.connections import coefficient, connection_entries, reading_of
from rotorjax.assembly.elements.context import Context
from rotorjax.assembly.elements.entries import Entries
from rotorjax.assembly.elements.schedule import Signal
from rotorjax.assembly.elements.tables import CoefficientTable
from rotorjax.backend.arrays import Array
from rotorjax.errors import InputError, first_of
from rotorjax.model.fields import Number, Quantity, frozen, number, one_of, option
from rotorjax.model.part import Field, unknown_key
from rotorjax.model.tables import COEFFICIENTS, MATRICES, Tabulated, check_tables

# A bearing is isotropic unless it says otherwise: each coefficient in y -> the one in x that stands in for it.
STAND_INS = {letter + y + y: letter + x + x for letter in MATRICES for x, y in (("x", "y"), ("rx", "ry"))}


def _unit(matrix: str, row: int, column: int) -> str:
    """Returns the SI unit of one entry of a matrix over the six freedoms."""
    time = {"stiffness": "", "damping": "*s", "mass": "*s^2"}[matrix]
    return f"{'N' if row < 3 else 'N*m'}{time}/{'m' if column < 3 else 'rad'}"


_SCHEMA = {name: Quantity(_unit(*place), shapes=None) for name, place in COEFFICIENTS.items()}


class Bearing(Tabulated, Bounded):
    """A bearing that is given by its linear coefficients of stiffness, damping and mass.

    It reacts with -K q - C q' - M q'', where q is the motion of its node less that of the node `to`.
    Coefficients are keywords: kxx, kxy, czz, mxx, krxrx, kxry and so on. Each is one number, or a table over the axes
    that are given, in the order of `table_axes`. Loads and displacements are the steady ones under the model's loads.
    A direct coefficient in y or ry that is not given equals that in x or rx.

    Args:
        **fields: The keywords below, and the coefficients. A coefficient's name is k, c or m, then the direction of the
            force, and then that of the motion, each one of x, y, z, rx, ry and rz. A stiffness is in N/m, with N m for
            a moment and rad for a rotation. A damping has one more s, and a mass has s².
        speeds: The speeds of a table, in rad/s.
        whirl_frequencies: The frequencies of the motion in a table, in rad/s.
        loads: The sizes of the radial load in a table, in N.
        displacements: The sizes of the radial displacement in a table, in m.
        axial_loads: The axial loads of a table, with their sign, in N.
        axial_displacements: The axial displacements of a table, with their sign, in m.
        clearance: The radial clearance, in m. It changes no coefficient. The review and every response check the motion
            against it.
        interpolation: How a table is read between its points: "pchip" for monotone cubics, or "linear".

    Example:
        >>> bearing = rj.Bearing(name="b", node="n", kxx=4e6, speeds=[0, 500], cxx=[900, 700])
        >>> model = rj.Model([rj.Node(name="n", rotor="rotor"), bearing])
        >>> halfway = rj.coefficients(model, "b", [250.0])
        >>> print(f"{halfway.stiffness[0, 1, 1]:.0f} N/m, {halfway.damping[0, 1, 1]:.0f} N s/m")
        4000000 N/m, 800 N s/m
    """

    kind = "bearing"
    bounds = (Bound("moves by {:.0%} of its clearance", 1.0, 1.0),)

    speeds: Number = number("rad/s", shapes=None, default=None)
    whirl_frequencies: Number = number("rad/s", shapes=None, default=None)
    loads: Number = number("N", shapes=None, default=None)
    displacements: Number = number("m", shapes=None, default=None)
    axial_loads: Number = number("N", shapes=None, default=None)
    axial_displacements: Number = number("m", shapes=None, default=None)
    clearance: Number = number("m", "positive", default=None)
    interpolation: str = option(one_of("pchip", "linear"), "pchip")
    coefficients: dict[str, Number] = eqx.field(default_factory=dict)

    def __init__(self, **fields: Any) -> None:
        schema = self.schema()
        if (key := first_of(fields.keys() - schema.keys())) is not None:
            raise unknown_key(key, type(self))
        for key, value in (self.defaults() | fields).items():
            if key not in COEFFICIENTS:
                setattr(self, key, value if isinstance(schema[key], Quantity) else frozen(value))
        self.coefficients = {key: fields[key] for key in COEFFICIENTS if fields.get(key) is not None}

    @classmethod
    def schema(cls) -> dict[str, Field]:
        return super().schema() | _SCHEMA

    def given(self) -> dict[str, Any]:
        return super().given() | self.coefficients

    @property
    def all_coefficients(self) -> dict[str, Number]:
        """The coefficients by name: those that were given, and those in y that the ones in x imply."""
        implied = {in_y: self.coefficients[in_x] for in_y, in_x in STAND_INS.items() if in_x in self.coefficients}
        return implied | self.coefficients

    def check(self) -> None:
        super().check()
        if not self.coefficients:
            raise InputError("", "has no coefficients; give kxx at least")
        check_tables(self.axes, self.coefficients)

    @property
    def has_bounds(self) -> bool:
        return self.clearance is not None

    def shares_used(self, values: Array, state: OperatingPoint, swing: Array) -> list[Array]:
        return [swing.max(1) / values[self.clearance]]

    def is_radial_bearing(self, numbers: np.ndarray) -> bool:
        direct = [self.coefficients[key] for key in ("kxx", "kyy") if key in self.coefficients]
        return not self.is_seal and any((numbers[slots] > 0).any() for slots in direct)

    @classmethod
    def entries(cls, context: Context, parts: Mapping[int, Self]) -> Iterator[Entries]:
        coefficients = []
        for index, bearing in parts.items():
            signals = bearing._signals(context, index)
            for key, slots in bearing.all_coefficients.items():
                coefficients.append(coefficient(context, index, *COEFFICIENTS[key], signals.get(key) or int(slots)))
        yield connection_entries(context, coefficients)

    def _signals(self, context: Context, index: int) -> dict[str, Signal]:
        """Adds the bearing's table to the context, and returns the signal of each coefficient that is in it."""
        tabulated = {key: slots for key, slots in self.all_coefficients.items() if np.ndim(slots)}
        if not tabulated:
            return {}
        axes = {reading_of(context.layout, index, name): axis for name, axis in self.axes.items()}
        is_direct = np.array([COEFFICIENTS[key][1] == COEFFICIENTS[key][2] for key in tabulated])
        table = CoefficientTable(
            axes, np.stack(list(tabulated.values()), axis=-1), self.interpolation == "pchip", is_direct
        )
        return dict(zip(tabulated, context.tables.add(table), strict=True))
