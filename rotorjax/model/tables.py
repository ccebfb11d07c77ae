"""Coefficients that are tabulated over speed, frequency or load."""

from collections.abc import Iterator
from itertools import product
from typing import ClassVar

import equinox as eqx
import numpy as np

from rotorjax.errors import InputError
from rotorjax.model.fields import Number
from rotorjax.model.part import Located

DIRECTIONS = ("x", "y", "z", "rx", "ry", "rz")
MATRICES = {"k": "stiffness", "c": "damping", "m": "mass"}
# A coefficient's name -> its matrix, row and column. kxy is the force in x for a motion in y.
COEFFICIENTS = {
    letter + DIRECTIONS[row] + DIRECTIONS[column]: (matrix, row, column)
    for (letter, matrix), row, column in product(MATRICES.items(), range(6), range(6))
}
WHIRL = "whirl_frequencies"
# The axes that are read at a part's steady state in the static equilibrium.
STEADY_AXES = ("loads", "displacements", "axial_loads", "axial_displacements")
# An axis that the analysis sets at each point of a sweep, so that one sweep can solve for many values of a number.
SETTINGS = "settings"


class Tabulated(Located):
    """A part whose `coefficients` are numbers, or tables over those of its `table_axes` that are given."""

    table_axes: ClassVar[tuple[str, ...]] = ("speeds", WHIRL, *STEADY_AXES)

    coefficients: eqx.AbstractVar[dict[str, Number]]  # type: ignore[misc]

    @property
    def axes(self) -> dict[str, Number]:
        """The axes of the tables, outermost first."""
        return {key: getattr(self, key) for key in self.table_axes if getattr(self, key) is not None}

    @property
    def steady_states(self) -> tuple[str, ...]:
        return tuple(axis for axis in self.axes if axis in STEADY_AXES)

    @property
    def follows_steady_loads(self) -> bool:
        return bool(self.steady_states)

    def orderings(self) -> Iterator[tuple[Number, Number, str]]:
        return rising_axes(self.axes)


def check_tables(axes: dict[str, Number], tables: dict[str, Number]) -> None:
    """Raises an InputError unless each of `tables` is one number, or has a value at every point of the axes."""
    for key, axis in axes.items():
        if np.ndim(axis) != 1 or len(axis) < 2:
            raise InputError(key, f"has {np.size(axis)} value(s); the axis of a table is a list of two or more")
    shape = tuple(map(len, axes.values()))
    for key, table in tables.items():
        if np.shape(table) not in ((), shape):
            given = " by ".join(map(str, np.shape(table)))
            wanted = " by ".join(f"{len(axis)} {name}" for name, axis in axes.items()) or "no speeds"
            raise InputError(key, f"has {given} values for {wanted}; give one number, or one for each")


def rising_axes(axes: dict[str, Number]) -> Iterator[tuple[Number, Number, str]]:
    """Yields the orderings that make each axis of a table rise."""
    for axis in axes.values():
        yield axis[:-1], axis[1:], "the axis of a table must rise"
