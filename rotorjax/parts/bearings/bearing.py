"""Bearings and seals: linear coefficients between a node and the ground, or another node."""

from collections.abc import Iterator
from itertools import product
from typing import Any, ClassVar

import equinox as eqx
import numpy as np

from rotorjax.errors import InputError
from rotorjax.model.part import NODE, Field, Located, Number, Quantity, frozen, number, one_of, option, unknown_key

DIRECTIONS = ("x", "y", "z", "rx", "ry", "rz")
MATRICES = {"k": "stiffness", "c": "damping", "m": "mass"}

# Name -> matrix, row and column. kxy is the force in x for a motion in y.
COEFFICIENTS = {
    letter + DIRECTIONS[row] + DIRECTIONS[column]: (matrix, row, column)
    for (letter, matrix), row, column in product(MATRICES.items(), range(6), range(6))
}
WHIRL = "whirl_frequencies"
STEADY_AXES = ("loads", "displacements", "axial_loads", "axial_displacements")
# A bearing is isotropic unless it says otherwise.
STAND_INS = {letter + y + y: letter + x + x for letter in MATRICES for x, y in (("x", "y"), ("rx", "ry"))}


def _unit(matrix: str, row: int, column: int) -> str:
    time = {"stiffness": "", "damping": "*s", "mass": "*s^2"}[matrix]
    return f"{'N' if row < 3 else 'N*m'}{time}/{'m' if column < 3 else 'rad'}"


_SCHEMA = {name: Quantity(_unit(*place), shapes=None) for name, place in COEFFICIENTS.items()}


class Bearing(Located):
    """Reacts with -K q - C q' - M q'', where q is the motion of its node less that of the node `to`.

    Coefficients are keywords: kxx, kxy, czz, mxx, krxrx, kxry and so on. Each is one number, or a table
    over the axes that are given, in the order of `table_axes`. Loads and displacements are the steady
    ones under the model's loads: radial as a magnitude, axial with their sign.
    """

    section = "bearing"
    table_axes: ClassVar[tuple[str, ...]] = ("speeds", "whirl_frequencies", *STEADY_AXES)

    to: int | str | None = option(NODE, None)
    speeds: Number = number("rad/s", shapes=None, default=None)
    whirl_frequencies: Number = number("rad/s", shapes=None, default=None)
    loads: Number = number("N", shapes=None, default=None)
    displacements: Number = number("m", shapes=None, default=None)
    axial_loads: Number = number("N", shapes=None, default=None)
    axial_displacements: Number = number("m", shapes=None, default=None)
    interpolation: str = option(one_of("pchip", "linear"), "pchip")
    coefficients: dict[str, Number] = eqx.field(default_factory=dict)

    def __init__(self, **fields: Any) -> None:
        schema = self.schema()
        for key in fields.keys() - schema.keys():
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
    def axes(self) -> dict[str, Number]:
        """The axes of the tables, outermost first."""
        return {key: getattr(self, key) for key in self.table_axes if getattr(self, key) is not None}

    @property
    def all_coefficients(self) -> dict[str, Number]:
        implied = {y: self.coefficients[x] for y, x in STAND_INS.items() if x in self.coefficients}
        return implied | self.coefficients

    def check(self) -> None:
        super().check()
        if not self.coefficients:
            raise InputError("", "has no coefficients; give kxx at least")
        check_tables(self.axes, self.coefficients)

    def orderings(self) -> Iterator[tuple[Number, Number, str]]:
        return rising(self.axes)


class Seal(Bearing):
    """The same coefficients as a bearing, under their own name."""

    section = "seal"


class JournalBearing(Located):
    """A plain bearing that is short beside its diameter. `clearance` is radial.

    It carries the `load` (x, y) that the shaft puts on it, or else its share of the model's steady loads.
    """

    section = "bearing"

    to: int | str | None = option(NODE, None)
    diameter: Number = number("m", "positive")
    length: Number = number("m", "positive")
    clearance: Number = number("m", "positive")
    viscosity: Number = number("Pa*s", "positive")
    load: Number = number("N", shapes=((2,),), default=None)

    def orderings(self) -> Iterator[tuple[Number, Number, str]]:
        yield self.clearance, self.diameter, "the clearance must be smaller than the diameter"


def follows_steady_loads(part: Any) -> bool:
    if isinstance(part, JournalBearing):
        return part.load is None
    return isinstance(part, Bearing) and any(axis in STEADY_AXES for axis in part.axes)


def check_tables(axes: dict[str, Number], tables: dict[str, Number]) -> None:
    """Each of `tables` must be one number, or have a value at every point of the axes."""
    for key, axis in axes.items():
        if np.ndim(axis) != 1 or len(axis) < 2:
            raise InputError(key, f"has {np.size(axis)} value(s); the axis of a table is a list of two or more")
    shape = tuple(map(len, axes.values()))
    for key, table in tables.items():
        if np.shape(table) not in ((), shape):
            found = " by ".join(map(str, np.shape(table)))
            wanted = " by ".join(f"{len(axis)} {name}" for name, axis in axes.items()) or "no speeds"
            raise InputError(key, f"has {found} values for {wanted}; give one number, or one for each")


def rising(axes: dict[str, Number]) -> Iterator[tuple[Number, Number, str]]:
    for axis in axes.values():
        yield axis[:-1], axis[1:], "the axis of a table must rise"
