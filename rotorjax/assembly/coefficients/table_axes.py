"""The axes of a model's tables, and whether a reading lies beyond their ends."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rotorjax.assembly.coefficients.computed import ComputedConnection
from rotorjax.assembly.coefficients.connections import reading_of
from rotorjax.assembly.elements.tables import Reading
from rotorjax.backend.arrays import Array
from rotorjax.backend.tracing import namespace
from rotorjax.model.layout import STATOR, Layout
from rotorjax.model.rotors import Rotor
from rotorjax.model.tables import WHIRL, Tabulated

# A reading may pass the end of a table by this share, as a rounded change of units does.
LEEWAY = 1e-6


class TableAxis(NamedTuple):
    """One axis of a part's table, such as its speeds."""

    part: int
    name: str
    reading: Reading
    knots: np.ndarray  # the slots of the values along the axis
    rows: np.ndarray  # (knots, values): the slots of all that is tabulated along it

    def steep(self, numbers: Array) -> Array:
        """Returns, for each interval between knots, whether a value changes there by over half of its largest."""
        values = numbers[self.rows]
        return (2 * abs(values[1:] - values[:-1]) > abs(values).max(0, keepdims=True)).any(1)

    def beyond(self, numbers: Array, points: Array) -> Array:
        """Returns how far each point lies beyond the table's ends, or else zero.

        Higher modes always pass a table's last whirl frequency, so on that axis a flat end counts as going on.
        """
        xp = namespace(numbers, points)
        low, high = numbers[self.knots[0]], numbers[self.knots[-1]]
        below, above = low - points, points - high
        if self.name == WHIRL:
            values = numbers[self.rows]
            below, above = below * (values[0] != values[1]).any(), above * (values[-1] != values[-2]).any()
        distance = xp.maximum(below, above)
        return xp.where(distance > LEEWAY * xp.maximum(abs(low), abs(high)), distance, 0.0)


@lru_cache(4)
def table_axes(layout: Layout) -> list[TableAxis]:
    """Returns the axes of all tables in a model: those of the rotors' speeds, and those of coefficients."""
    axes = []
    for index, rotor in layout.of_kind(Rotor).items():
        axes += [TableAxis(index, name, ("nominal", STATOR), axis, axis[:, None]) for name, axis in rotor.axes.items()]
    for index, bearing in layout.of_kind(Tabulated).items():
        tables = [slots for slots in bearing.coefficients.values() if np.ndim(slots)]
        for place, (name, axis) in enumerate(bearing.axes.items() if tables else ()):
            rows = np.moveaxis(np.stack(tables), place + 1, 0).reshape(len(axis), -1)
            axes.append(TableAxis(index, name, reading_of(layout, index, name), axis, rows))
    return axes


def whirl_axes(layout: Layout) -> list[TableAxis]:
    """Returns the axes of the tables over whirl frequency."""
    return [axis for axis in table_axes(layout) if axis.name == WHIRL]


def whirl_parts(layout: Layout) -> list[int]:
    """Returns the indices of the parts whose coefficients depend on the whirl frequency, by a table or by theory."""
    computed = [index for index, part in layout.of_kind(ComputedConnection).items() if part.depends_on_whirl]
    return sorted([*computed, *(axis.part for axis in whirl_axes(layout))])
