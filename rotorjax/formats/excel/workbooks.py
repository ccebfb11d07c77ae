"""The cells of an Excel workbook, .xls or .xlsx. A formula gives the value that was saved with it."""

import io
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from rotorjax.errors import InputError
from rotorjax.files import MOST_BYTES, read_bytes
from rotorjax.formats.csv.cells import cell_at

# Every cell is held as text, and a sheet that was formatted to its last row can claim billions.
MOST_CELLS = 2_000_000
# The first bytes of each kind of file.
_XLS_SIGNATURE, _XLSX_SIGNATURE = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"


class Sheet(NamedTuple):
    """One sheet of a workbook, with each cell as text. A number is spelled so that it reads back to the same bits."""

    name: str
    rows: list[list[str]]

    def cell(self, row: int, column: int) -> str:
        """Returns the text of a cell, counted from 0, which is empty beyond the sheet's ends."""
        return cell_at(self.rows[row], column) if 0 <= row < len(self.rows) else ""

    def place(self, row: int, column: int) -> str:
        """Returns a cell's place as Excel shows it, such as "sheet Model, cell AB7"."""
        letters, remaining = "", column + 1
        while remaining:
            remaining, letter = divmod(remaining - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return f"sheet {self.name}, cell {letters}{row + 1}"


def is_workbook(path: Path) -> bool:
    """Returns whether a file begins as an .xls or an .xlsx workbook does."""
    return read_bytes(path, len(_XLS_SIGNATURE)) in (_XLS_SIGNATURE, _XLSX_SIGNATURE)


def read_sheets(path: Path) -> list[Sheet]:
    """Returns every sheet of a workbook."""
    data, sheets, cell_count = read_bytes(path), [], 0
    try:
        for name, rows in _xls_sheets(data) if data.startswith(_XLS_SIGNATURE) else _xlsx_sheets(data):
            sheets.append(Sheet(name, []))
            for row in rows:
                if (cell_count := cell_count + max(len(row), 1)) > MOST_CELLS:
                    raise InputError("", f"has more than {MOST_CELLS} cells; delete the rows and sheets not needed")
                sheets[-1].rows.append(["" if value is None else str(value).strip() for value in row])
    except InputError:
        raise
    except Exception as error:  # both libraries raise errors of many kinds
        raise InputError("", f"is not a whole .xls or .xlsx workbook without a password: {error}") from None
    return sheets


def _xls_sheets(data: bytes) -> Iterator[tuple[str, Iterator[Sequence[object]]]]:
    """Yields the name of each sheet, and the values of its rows."""
    import xlrd

    def value(cell: xlrd.sheet.Cell) -> object:
        # xlrd gives errors, truth values and dates as numbers.
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#ERROR")
        if cell.ctype == xlrd.XL_CELL_DATE:
            return "a date"
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    for sheet in xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True).sheets():
        yield sheet.name, (list(map(value, row)) for row in sheet.get_rows())


def _xlsx_sheets(data: bytes) -> Iterator[tuple[str, Iterator[Sequence[object]]]]:
    """Yields the name of each sheet, and the values of its rows."""
    import openpyxl

    if (size := sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist())) > MOST_BYTES:
        raise InputError("", f"unpacks to {size >> 20} MB; the limit is {MOST_BYTES >> 20} MB")
    with warnings.catch_warnings():
        # openpyxl's warnings are about styles and charts.
        warnings.simplefilter("ignore")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    for sheet in book.worksheets:
        # Some programs write a wrong size, at which reading would stop.
        sheet.reset_dimensions()
        yield sheet.title, sheet.iter_rows(values_only=True)
