"""The cells of an Excel workbook, .xls or .xlsx. A formula gives the value that was saved with it."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from rotorjax.errors import InputError
from rotorjax.files import MOST_BYTES, read_bytes

MOST_CELLS = 2_000_000
_XLS, _XLSX = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"


class Sheet(NamedTuple):
    """Each cell as text. A number is spelled so that it reads back to the same bits."""

    name: str
    rows: list[list[str]]

    def cell(self, row: int, column: int) -> str:
        return "".join(self.rows[row][column : column + 1]) if 0 <= row < len(self.rows) else ""

    def place(self, row: int, column: int) -> str:
        letters, left = "", column + 1
        while left:
            left, letter = divmod(left - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return f"sheet {self.name}, cell {letters}{row + 1}"


def is_workbook(path: Path) -> bool:
    return read_bytes(path, len(_XLS)) in (_XLS, _XLSX)


def read_sheets(path: Path) -> list[Sheet]:
    data, sheets, cells = read_bytes(path), [], 0
    try:
        for name, rows in _xls(data) if data.startswith(_XLS) else _xlsx(data):
            sheets.append(Sheet(name, []))
            for row in rows:
                if (cells := cells + max(len(row), 1)) > MOST_CELLS:
                    raise InputError("", f"has more than {MOST_CELLS} cells; delete the rows and sheets not needed")
                sheets[-1].rows.append(["" if value is None else str(value).strip() for value in row])
    except InputError:
        raise
    except Exception as error:  # both libraries raise errors of many kinds
        raise InputError("", f"is not a whole .xls or .xlsx workbook without a password: {error}") from None
    return sheets


def _xls(data: bytes) -> Iterator[tuple[str, Iterator[Any]]]:
    import xlrd

    def value(cell: Any) -> Any:
        # xlrd gives errors, truth values and dates as numbers.
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#ERROR")
        if cell.ctype == xlrd.XL_CELL_DATE:
            return "a date"
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    for sheet in xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True).sheets():
        yield sheet.name, (list(map(value, row)) for row in sheet.get_rows())


def _xlsx(data: bytes) -> Iterator[tuple[str, Iterator[Any]]]:
    import openpyxl

    if (size := sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist())) > MOST_BYTES:
        raise InputError("", f"unpacks to {size >> 20} MB; the limit is {MOST_BYTES >> 20} MB")
    with warnings.catch_warnings():
        # They are about styles and charts.
        warnings.simplefilter("ignore")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    for sheet in book.worksheets:
        # Some programs write a wrong size, at which reading would stop.
        sheet.reset_dimensions()
        yield sheet.title, sheet.iter_rows(values_only=True)
