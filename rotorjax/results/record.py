"""The record of a result, from which its tables, its JSON and its CSV all come.

A record has three parts. Each is a function, since a run seldom wants more than one, and any may be large.

    >>> import numpy as np
    >>> speeds = np.array([100.0, 250.0])
    >>> def tables():
    ...     yield TextTable("Critical speeds", ["rad/s"], [[f"{speed:g}"] for speed in speeds])
    ...     yield "There are no more below 400 rad/s."
    >>> record = Record(
    ...     quantities=lambda: {"speeds": speeds, "limit": np.inf},
    ...     tables=tables,
    ...     columns=lambda: {"speed [rad/s]": speeds},
    ... )
    >>> [block.title for block in record.tables() if isinstance(block, TextTable)]
    ['Critical speeds']

`writers.py` turns a record into JSON or CSV, and `cli/display.py` prints it.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

# A table over speeds or times shows this many rows, which fit a screen and give round steps for 21, 61 or 101 points.
MOST_ROWS = 21


class TextTable(NamedTuple):
    """A table for people, with its figures rounded and in the units that they asked for."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


# What people read: a table, or a line of text. A text that ends in a line break has an empty line after it.
Block = TextTable | str
# Name -> a number, a text or an array in SI units and rad/s, or a dict or a list of such values.
Quantities = dict[str, object]
# A title with its SI unit -> values. The columns broadcast against each other, and each entry of the whole is a row.
Columns = dict[str, ArrayLike | Sequence[object]]


@dataclass(frozen=True)
class Record:
    """All that is shown or saved of one result.

    Attributes:
        quantities: Returns the named quantities, for programs. Arrays stay arrays, complex or not finite as they are.
        tables: Returns the tables and the lines of text for people, in the units of `units/shown.py`.
        columns: Returns the one flat table that a CSV file holds. It is empty for a result that has none.
        is_keyed_by_names: Whether the quantities' keys are the user's own names, such as those of parts. Programs then
            loop over the printed document, so that gets no other keys.
    """

    quantities: Callable[[], Quantities] = dict
    tables: Callable[[], Iterable[Block]] = tuple
    columns: Callable[[], Columns] = dict
    is_keyed_by_names: bool = False

    def adding(self, quantities: Mapping[str, object]) -> "Record":
        """Returns the same record with further quantities."""
        return replace(self, quantities=lambda: {**self.quantities(), **quantities})


def shown_rows(count: int) -> np.ndarray:
    """Returns the indices of the evenly spaced rows that a long table shows, with the last among them."""
    step = max(1, -(-(count - 1) // (MOST_ROWS - 1)))
    return np.unique([*range(0, count, step), count - 1])


def peak_rows(values: np.ndarray) -> np.ndarray:
    """Returns the indices of the local maxima, which a table shows beside its evenly spaced rows."""
    return np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] > values[2:])) + 1


def attributes(result: object, *names: str) -> Quantities:
    """Returns some attributes of a result as quantities of the same names."""
    return {name: getattr(result, name) for name in names}
