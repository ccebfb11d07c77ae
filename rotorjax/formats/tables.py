"""Tables in CSV: a header such as `speed [rpm], kxx [MN/m]`, then rows of numbers."""

import csv
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from rotorjax.errors import InputError, suggest
from rotorjax.files import read_text
from rotorjax.formats.units import conversion
from rotorjax.model.fields import Quantity
from rotorjax.model.tables import COEFFICIENTS, STEADY_AXES, Tabulated

_HEADER = re.compile(r"\s*(.*?)\s*(?:[\[(](.*)[\])])?\s*", re.S)
NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
# 1,250 is a thousand times more in one country than in another.
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_AXES = {"speed": "speeds", "whirl_frequency": "whirl_frequencies", **{axis[:-1]: axis for axis in STEADY_AXES}}


def read_table(path: Path, kind: type[Tabulated]) -> dict[str, np.ndarray]:
    """The fields of a bearing. With two axes, there is a row for each pair of their values."""

    def is_header(titles: list[str]) -> bool:
        names = {_name(title)[0] for title in titles}
        return bool(names & set(_AXES.values())) and len(names) > 1

    columns = read_columns(path, is_header, lambda title: _column(title, kind), "speed [rpm], kxx [N/m], cxx [N*s/m]")
    return on_a_grid(path, columns, [axis for axis in kind.table_axes if axis in columns])


def read_columns(
    path: Path, is_header: Callable[[list[str]], bool], column: Callable[[str], tuple[str, float]], example: str
) -> dict[str, np.ndarray]:
    """A table that holds only numbers, in SI."""
    table = Table(path, is_header, column, example)
    return table.numbers(list(table.columns))


class Table:
    """The cells of a CSV file as text, by column. `column` gives the key of a title, and the size of its unit."""

    def __init__(
        self,
        path: Path,
        is_header: Callable[[list[str]], bool],
        column: Callable[[str], tuple[str, float]],
        example: str,
    ) -> None:
        lines = read_text(path).split("\n")
        start, self._delimiter = _find_header(path, lines, is_header, example)
        (_, header), *rows = filled_rows(path, lines, start, self._delimiter)
        if not rows:
            raise InputError(str(path), "has a header but no rows")
        for line, cells in rows:
            for place, cell in enumerate(cells):
                if cell and not "".join(header[place : place + 1]):
                    raise InputError(f"{path}, line {line}", f"{cell!r} stands in a column that has no header")

        self.path, self.lines = path, [line for line, _ in rows]
        self.columns: dict[str, list[str]] = {}
        self._titles: dict[str, tuple[str, float]] = {}
        for place, title in enumerate(header):
            if title:
                try:
                    key, scale = column(title)
                except InputError as error:
                    raise InputError(f"{path}, line {start + 1}", f"the column {title!r} {error.problem}") from None
                if key in self.columns:
                    raise InputError(f"{path}, line {start + 1}", f"has two columns for {key}")
                self.columns[key] = ["".join(cells[place : place + 1]) for _, cells in rows]
                self._titles[key] = title, scale

    def numbers(self, keys: list[str], gaps: bool = False) -> dict[str, np.ndarray]:
        """These columns in SI. Where `gaps` are allowed, they are NaN."""
        cells = [cell for key in keys for cell in self.columns[key]]
        comma, found = has_decimal_commas(self.path, cells, self._delimiter), {}
        for key in keys:
            title, scale = self._titles[key]
            values = [
                number_in(f"{self.path}, line {line}, {title}", cell, comma) if cell or not gaps else np.nan
                for line, cell in zip(self.lines, self.columns[key], strict=True)
            ]
            found[key] = scale * np.array(values)
        return found


def filled_rows(path: Path, lines: list[str], start: int, delimiter: str) -> list[tuple[int, list[str]]]:
    """The number and the cells of each line from the index `start` on, but for empty ones and comments."""
    try:
        reader = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True)
        rows = [(start + reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(str(path), f"is not valid CSV: {error}") from None
    return [(line, cells) for line, cells in rows if any(cells) and not _is_comment(cells)]


def _is_comment(cells: list[str]) -> bool:
    """A part may be named #1, and Excel writes #REF! for a lost cell."""
    return cells[0].startswith("#") and not (re.fullmatch(r"#[\w/]+[!?]?", cells[0]) and any(cells[1:]))


def key_of(title: str) -> str:
    return split_title(title)[0].lower().replace(" ", "_")


def split_title(title: str) -> tuple[str, str]:
    """The name and the unit."""
    name, unit = _HEADER.fullmatch(title).groups("")  # type: ignore[union-attr]
    return name, unit.strip()


def _name(title: str) -> tuple[str, str]:
    return _AXES.get(key_of(title), key_of(title)), split_title(title)[1]


def _find_header(path: Path, lines: list[str], is_header: Callable[[list[str]], bool], example: str) -> tuple[int, str]:
    for index, line in enumerate(lines):
        # A header with no delimiter has one column, in which a comma can only be a decimal mark.
        for delimiter in [each for each in ";\t,|" if each in line] or ";":
            if is_header([cell.strip(' "') for cell in line.split(delimiter)]) and not line.startswith("#"):
                return index, delimiter
    raise InputError(str(path), f"has no header; start with a line such as: {example}")


def _column(title: str, kind: type[Tabulated]) -> tuple[str, float]:
    key, unit = _name(title)
    known = [*_AXES, *COEFFICIENTS]
    field = kind.schema().get(key)
    if not isinstance(field, Quantity) or key not in (*kind.table_axes, *known):
        raise InputError("", f"is not known; {suggest(key, known)}")
    return key, column_scale(unit, field.unit)


def column_scale(written: str, unit: str) -> float:
    try:
        return conversion(written, unit)
    except InputError as error:
        raise InputError("", f"has the wrong unit: {error.problem}") from None


def has_decimal_commas(path: Path, cells: list[str], delimiter: str) -> bool:
    if delimiter == ",":
        return False
    with_comma, with_point = ([cell for cell in cells if mark in cell] for mark in ",.")
    if delimiter == ";" and with_point and not with_comma and all(map(_GROUPED.fullmatch, with_point)):
        problem = f"the point in {with_point[0]} may mark decimals or thousands; write it with another count of digits"
        raise InputError(str(path), problem)
    if with_comma and all(map(_GROUPED.fullmatch, with_comma)):
        problem = f"the comma in {with_comma[0]} may mark decimals or thousands; write numbers with a decimal point"
        raise InputError(str(path), problem)
    return bool(with_comma)


def number_in(place: str, cell: str, comma: bool) -> float:
    text = cell.replace("−", "-")
    if comma:
        text = text.translate(str.maketrans(",.", ".,"))
    if not NUMBER.fullmatch(text):
        raise InputError(place, f"is {cell!r}; give a plain number, with no separator for thousands")
    return float(text)


def on_a_grid(path: Path, columns: dict[str, np.ndarray], axes: list[str]) -> dict[str, np.ndarray]:
    knots = {axis: np.unique(columns[axis]) for axis in axes}
    shape = tuple(map(len, knots.values()))
    places = np.ravel_multi_index([np.searchsorted(knots[axis], columns[axis]) for axis in axes], shape)
    if not np.array_equal(np.sort(places), np.arange(np.prod(shape))):
        wanted = " and ".join(f"{count} {axis}" for count, axis in zip(shape, axes, strict=True))
        raise InputError(str(path), f"has {len(places)} rows for {wanted}; each point needs one row, and only one")
    return knots | {
        key: values[np.argsort(places)].reshape(shape) for key, values in columns.items() if key not in axes
    }
