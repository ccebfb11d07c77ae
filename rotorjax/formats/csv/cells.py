"""The rows and the cells of a CSV file, as people type them and spreadsheets save them."""

import csv
import re
from pathlib import Path

from rotorjax.errors import InputError

NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
# Such as #REF!, #DIV/0!, #N/A, #¿NOMBRE? and #NV; a column that is too narrow; and LibreOffice's Err:502.
SPREADSHEET_ERROR = re.compile(r"#[¡¿]?[^\W\d][\w/.]*[!?]|#(N/[AD]|NV|N/B|Н/Д)|#{3,}|Err:\d+")
# What people write for a value that is missing.
_NO_VALUE = re.compile(r"n/?a|n\.\s?a\.?|nan|none|null|tbd|tbc|\?+|[-–—]+", re.I)
# 1,250 is a thousand times more in one country than in another.
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
# A number and a unit. The e of an exponent is not the start of a unit.
_WITH_UNIT = re.compile(
    r"([-+−]?[\d.,]*\d[.,]?(?:[eE][-+−]?\d+)?)\s*(?![eE][-+−]?\d)((?:[^\W\d]|[%°]|(?<=\s)1/).*)", re.S
)

# The number of a line in its file, from 1, and its cells.
Row = tuple[int, list[str]]


def cell_at(cells: list[str], column: int) -> str:
    """Returns the cell of a row in this column, which is empty if the row ends before it."""
    return cells[column] if column < len(cells) else ""


def filled_rows(path: Path, lines: list[str], start: int, delimiter: str) -> list[Row]:
    """Returns the rows that are not empty, from the line with the index `start` on."""
    try:
        reader = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True)
        rows = [(start + reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(str(path), f"is not valid CSV: {error}") from None
    return [(line, cells) for line, cells in rows if any(cells)]


def is_comment(cells: list[str]) -> bool:
    """Returns whether a row is a comment. One that opens with a spreadsheet's error, such as #REF!, is not."""
    return cells[0].startswith("#") and not (SPREADSHEET_ERROR.fullmatch(cells[0]) and any(cells[1:]))


def split_cell(cell: str) -> tuple[str, str]:
    """Returns the number and the unit of a cell such as "150,5 mm". Any other cell comes whole, with no unit."""
    match = _WITH_UNIT.fullmatch(cell)
    return (match[1], match[2]) if match else (cell, "")


def is_numeric(cell: str) -> bool:
    """Returns whether a cell is meant as a number, however it is spelled."""
    return bool(re.fullmatch(r"[-+−]?[\d.,'\s]*\d[.,]?([eE][-+−]?\d+)?", cell))


def has_decimal_commas(path: Path, cells: list[str], delimiter: str) -> bool:
    """Returns whether the numbers among a table's cells have decimal commas.

    It raises if every number with a mark is one like 1,250, in which that mark could as well separate thousands.
    """
    if delimiter == ",":
        return False
    with_comma, with_point = ([cell for cell in cells if mark in cell and is_numeric(cell)] for mark in ",.")
    if delimiter == ";" and with_point and not with_comma and all(map(_MAYBE_THOUSANDS.fullmatch, with_point)):
        problem = f"the point in {with_point[0]} may mark decimals or thousands; write it with another count of digits"
        raise InputError(str(path), problem)
    if with_comma and all(map(_MAYBE_THOUSANDS.fullmatch, with_comma)):
        problem = f"the comma in {with_comma[0]} may mark decimals or thousands; write numbers with a decimal point"
        raise InputError(str(path), problem)
    return bool(with_comma)


def number_in(place: str, cell: str, decimal_commas: bool = False) -> float:
    """Returns the number in a cell, and raises with the reason if it holds none. An error names `place`."""
    text = cell.replace("−", "-")
    if decimal_commas:
        text = text.translate(str.maketrans(",.", ".,"))
    if not NUMBER.fullmatch(text):
        raise InputError(place, why_no_number(cell))
    return float(text)


def why_no_number(cell: str) -> str:
    """Returns what is wrong with a cell that holds no plain number, and the remedy, for a message."""
    if not cell:
        return "is empty; give a number"
    if SPREADSHEET_ERROR.fullmatch(cell):
        return f"is {cell}, an error in the spreadsheet; mend that cell there, and save the file again"
    if _NO_VALUE.fullmatch(cell):
        return f"is {cell!r}, which stands for a missing value; give a number"
    if is_numeric(cell):
        return f"is {cell!r}; give a plain number, with no separator for thousands"
    return f"is {cell!r}, which is not a number"
