"""The tables of all parts' coefficients, which are looked up together."""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rotorjax.assembly.elements.schedule import Signal
from rotorjax.backend.arrays import Array, xp
from rotorjax.linalg.interpolation import interpolate

# The key of what an axis is read at: the name of that quantity, and the index of its rotor or part.
Reading = tuple[str, int]


class CoefficientTable(NamedTuple):
    """Several coefficients over the same axes. The arrays hold slots."""

    axes: dict[Reading, np.ndarray]
    slots: np.ndarray  # (first axis, further axes, coefficients)
    smooth: bool  # whether it is interpolated by cubics, and not by straight lines
    direct: np.ndarray  # marks the coefficients, such as kxx, that must not change sign beyond the table's ends


class _Group(NamedTuple):
    """Tables with the same number of axes, padded to one shape so that the program does not grow with them."""

    tables: list[CoefficientTable]
    slots: np.ndarray
    knots: list[np.ndarray]  # (tables, size) for each axis
    direct: np.ndarray


class Tables:
    """The register of a System's tables, each of whose coefficients is a signal."""

    def __init__(self) -> None:
        self.tables: list[CoefficientTable] = []

    def add(self, table: CoefficientTable) -> list[Signal]:
        """Adds a table, and returns the signal of each of its coefficients."""
        first = sum(earlier.slots.shape[-1] for earlier in self.tables)
        self.tables.append(table)
        return [Signal("table", first + place) for place in range(table.slots.shape[-1])]

    def look_up(self, values: Array, points: Mapping[Reading, Array]) -> Array:
        """Returns all coefficients as (speeds, coefficients), at the `points`: each axis's reading at each speed."""
        groups, order = self._groups
        return xp.concatenate([_look_up(group, values, points) for group in groups], axis=1)[:, order]

    @cached_property
    def _groups(self) -> tuple[list[_Group], np.ndarray]:
        """The tables in groups, and the column of each coefficient among those of all groups."""
        groups, columns, start = [], {}, 0
        for rank in sorted({len(table.axes) for table in self.tables}):
            members = {index: table for index, table in enumerate(self.tables) if len(table.axes) == rank}
            shape = np.max([table.slots.shape for table in members.values()], axis=0)
            for index, table in members.items():
                columns[index] = start + np.arange(table.slots.shape[-1])
                start += shape[-1]
            tables = list(members.values())
            axes = [list(table.axes.values()) for table in tables]
            knots = [
                np.array([_padded(table_axes[axis], shape[axis, None]) for table_axes in axes]) for axis in range(rank)
            ]
            direct = np.array([_padded(table.direct, shape[-1:]) for table in tables])
            groups.append(_Group(tables, np.array([_padded(table.slots, shape) for table in tables]), knots, direct))
        return groups, np.concatenate([columns[index] for index in sorted(columns)])


def _look_up(group: _Group, values: Array, points: Mapping[Reading, Array]) -> Array:
    """Returns a group's coefficients at the points, by interpolating along one axis after another."""
    smooth = np.array([table.smooth for table in group.tables])
    # (tables, speeds or 1, the axes that are left, coefficients)
    coefficients = values[group.slots][:, None]
    for axis, knots in enumerate(group.knots):
        names = [list(table.axes)[axis] for table in group.tables]
        counts = np.array([table.slots.shape[axis] for table in group.tables])
        distinct = sorted(set(names))
        at = xp.stack([points[name] for name in distinct])[np.array([distinct.index(name) for name in names])]
        coefficients = interpolate(values[knots], counts, smooth, coefficients, at, group.direct)
    return coefficients.swapaxes(0, 1).reshape(coefficients.shape[1], -1)


def _padded(slots: np.ndarray, shape: np.ndarray) -> np.ndarray:
    return np.pad(slots, [(0, size - have) for size, have in zip(shape, slots.shape, strict=True)], "edge")
