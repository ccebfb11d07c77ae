"""Columns in CSV: a header such as `speed [rpm], kxx [MN/m]`, then rows."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rotorjax.errors import InputError, warn
from rotorjax.files import read_text
from rotorjax.formats.csv.cells import (
    Row,
    filled_rows,
    has_decimal_commas,
    is_comment,
    is_numeric,
    number_in,
    split_cell,
)
from rotorjax.units.parsing import conversion, in_si

_HEADER = re.compile(r"\s*(.*?)\s*(?:[\[(](.*)[\])])?\s*", re.S)
_REMARKS = re.compile(r"(remark|note|comment|description|source|reference)s?")

# From a title: its key, and its SI unit, or None for text. It raises an InputError for a title that is not known.
Meaning = Callable[[str], tuple[str, str | None]]


class Measured(NamedTuple):
    """Numbers in SI, and the unit in which they were written. That is empty if they were bare."""

    values: np.ndarray
    written: str


class _Column(NamedTuple):
    title: str
    unit: str | None
    written: str
    cells: list[str]


class CsvTable:
    """The cells of a CSV file, by column."""

    def __init__(self, path: Path, is_header: Callable[[list[str]], bool], meaning: Meaning, example: str) -> None:
        lines = read_text(path).split("\n")
        start, self._delimiter = _find_header(path, lines, is_header, example)
        (_, header), *rows = filled_rows(path, lines, start, self._delimiter)
        self.path, self._place = path, f"{path}, line {start + 1}"
        rows = [row for row in rows if self._is_row(row, key_of(header[0]) == "name")]
        for line, cells in rows:
            # Text beside a row is a note. A number there has slipped out of its column.
            for cell in (cell for place, cell in enumerate(cells) if not "".join(header[place : place + 1])):
                if is_numeric(cell) or (split_cell(cell)[1] and " " not in split_cell(cell)[1] and len(cell) < 12):
                    raise InputError(f"{path}, line {line}", f"{cell!r} stands in a column that has no header")
        self._columns: dict[str, _Column] = {}
        for place, title in enumerate(header):
            if title:
                self._add(title, ["".join(cells[place : place + 1]) for _, cells in rows], meaning)
        self.lines = [line for line, _ in rows]
        self._take_row_of_units()
        filled = [row for row in range(len(self.lines)) if any(each.cells[row] for each in self._columns.values())]
        self._keep(filled)
        if not self.lines:
            raise InputError(str(path), "has a header but no rows")

    @property
    def columns(self) -> dict[str, list[str]]:
        return {key: each.cells for key, each in self._columns.items()}

    def numbers(self, gaps: bool = False) -> dict[str, Measured]:
        """The columns that are not text. Where `gaps` are allowed, they are NaN."""
        columns = {key: each for key, each in self._columns.items() if each.unit is not None}
        split = {key: list(map(split_cell, each.cells)) for key, each in columns.items()}
        comma = has_decimal_commas(self.path, [text for each in split.values() for text, _ in each], self._delimiter)
        found = {key: self._measured(each, split[key], comma, gaps) for key, each in columns.items()}
        physical = [key for key, each in columns.items() if each.unit and np.nan_to_num(found[key].values).any()]
        if physical and not any(found[key].written for key in physical):
            read_as = ", ".join(f"{columns[key].title} [{columns[key].unit}]" for key in physical[:3])
            warn(f"{self.path} has no units in its header, so it is read as {read_as}; give each column its unit")
        return found

    def _measured(self, column: _Column, cells: list[tuple[str, str]], comma: bool, gaps: bool) -> Measured:
        values, own_units = np.full(len(cells), np.nan), [written for _, written in cells if written]
        for row, (line, (text, written)) in enumerate(zip(self.lines, cells, strict=True)):
            place = f"{self.path}, line {line}, {column.title}"
            if text or not gaps:
                number = number_in(place, text, comma)
                if number and own_units and not (written or column.written):
                    raise InputError(place, f"has no unit, but others in its column have {own_units[0]}; give it one")
                try:
                    values[row] = in_si(number, written or column.written, column.unit or "")
                except InputError as error:
                    raise InputError(place, f"is {column.cells[row]!r}, but {error.problem}") from None
        return Measured(values, column.written or "".join(own_units[:1]))

    def _is_row(self, row: Row, has_names: bool) -> bool:
        """After a #, it is a comment. But a part may be named "#2 impeller"."""
        line, cells = row
        if not is_comment(cells):
            return True
        if not has_names or not any(is_numeric(split_cell(cell)[0]) for cell in cells[1:]):
            return False
        if re.match(r"#\d", cells[0]):
            return True
        is_name = " " not in cells[0]
        taken = (
            "the name of a part; delete the line to leave it out" if is_name else "a comment; rename it if it is a part"
        )
        warn(f"{self.path}, line {line}: {cells[0]!r} is taken for {taken}")
        return is_name

    def _add(self, title: str, cells: list[str], meaning: Meaning) -> None:
        try:
            key, unit = meaning(title)
        except InputError as error:
            is_text = not split_title(title)[1] and not any(is_numeric(split_cell(cell)[0]) for cell in cells)
            if _REMARKS.fullmatch(key_of(title)):
                return
            if not is_text or "did you mean" in error.problem:
                raise InputError(self._place, f"the column {title!r} {error.problem}") from None
            warn(f"{self._place}: the column {title!r} is not known, and is taken for remarks")
            return
        if key in self._columns:
            raise InputError(self._place, f"has two columns for {key}")
        self._columns[key] = column = _Column(title, unit, split_title(title)[1], cells)
        self._scale(self._place, column, column.written)

    def _scale(self, place: str, column: _Column, written: str) -> float:
        try:
            return 1.0 if column.unit is None else conversion(written, column.unit)
        except InputError as error:
            raise InputError(place, f"the column {column.title!r} has the wrong unit: {error.problem}") from None

    def _take_row_of_units(self) -> None:
        """One that stands under the header. It has no number, and a known unit for at least one column."""
        first = {key: each.cells[0] for key, each in self._columns.items() if each.unit is not None and each.cells}
        units = {key: cell.strip("[]()-– ") for key, cell in first.items()}
        if any(is_numeric(split_cell(cell)[0]) for cell in first.values() if cell not in ("1", "1/s", "1/min")):
            return
        if not any(_is_unit(written, self._columns[key].unit or "") for key, written in units.items()):
            return
        place = f"{self.path}, line {self.lines[0]}"
        for key, written in units.items():
            column = self._columns[key]
            if (
                written
                and column.written
                and self._scale(place, column, written) != self._scale("", column, column.written)
            ):
                raise InputError(place, f"gives the unit {written} to the column {column.title!r}; keep one of the two")
            self._scale(place, column, written)
            self._columns[key] = column._replace(written=column.written or written)
        self._keep(list(range(1, len(self.lines))))

    def _keep(self, rows: list[int]) -> None:
        self.lines = [self.lines[row] for row in rows]
        self._columns = {key: x._replace(cells=[x.cells[row] for row in rows]) for key, x in self._columns.items()}


def key_of(title: str) -> str:
    return split_title(title)[0].lower().replace(" ", "_")


def split_title(title: str) -> tuple[str, str]:
    """The name and the unit."""
    name, unit = _HEADER.fullmatch(title).groups("")  # type: ignore[union-attr]
    return name, unit.strip()


def _is_unit(written: str, unit: str) -> bool:
    try:
        return bool(written and unit and conversion(written, unit))
    except InputError:
        return False


def _find_header(path: Path, lines: list[str], is_header: Callable[[list[str]], bool], example: str) -> tuple[int, str]:
    for index, line in enumerate(lines):
        # A header with no delimiter has one column, in which a comma can only be a decimal mark.
        for delimiter in [each for each in ";\t,|" if each in line] or ";":
            if is_header([cell.strip(' "') for cell in line.split(delimiter)]) and not line.startswith("#"):
                return index, delimiter
    raise InputError(str(path), f"has no header; start with a line such as: {example}")
