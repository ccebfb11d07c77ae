"""The blocks of an XLTRC workbook. They are found by their headers, since people write notes beside and under them."""

import re
from itertools import product

from rotorjax.errors import InputError, first_of, warn
from rotorjax.formats.csv.cells import NUMBER, why_no_number
from rotorjax.formats.excel.workbooks import Sheet
from rotorjax.units.parsing import conversion

# The columns that each block must have, by which its header is found. The first numbers the rows.
SHAFTS = ("lineno", "rottype", "rotvalue")
MATERIALS = ("matno", "rhoa", "ea", "ga")
ELEMENTS = ("elemnum", "length", "od_left", "id_left", "od_right", "id_right", "matnum")
MASSES = ("addstn", "addwt", "addip", "addit")
BEARING = ("speed", "kxx")
BLOCKS = (SHAFTS, MATERIALS, ELEMENTS, MASSES, BEARING)

# The columns that are not read, for want of a source for their conventions: what each is, and its value of no effect.
NOT_CARRIED = {
    "eta_h": ("internal hysteretic damping", 0),
    "eta_v": ("internal viscous damping", 0),
    "startx": ("the start of the shaft", 0),
    "starty": ("the start of the shaft", 0),
    "rotvalue": ("the shaft's speed or speed ratio", 1),
    "shpfac": ("a material's shear constant", -1),
    "axfac": ("a material's axial force constant", 0),
    "shear": ("shear interaction", 1),
    "axial": ("axial force", 0),
}


class SheetBlock:
    """The rows of numbers under one header, down to the next header.

    A cell is asked for by the index of its row in the sheet, and by its `key`, the column's title in lower case.
    """

    def __init__(self, sheet: Sheet, header: int, keys: tuple[str, ...]) -> None:
        self.sheet, self.header, self.rows = sheet, header, []
        self.titles = [cell.lower() for cell in sheet.rows[header]]
        for row in range(header + 1, len(sheet.rows)):
            if any(_is_header(sheet.rows[row], block_keys) for block_keys in BLOCKS):
                break
            are_numbers = [bool(NUMBER.fullmatch(self.text(row, key))) for key in keys]
            # A note, a title or a sum has no number in the first column, and few beside it.
            if are_numbers[0] or 2 * sum(are_numbers) >= len(keys):
                self.rows.append(row)

    def column(self, key: str) -> int:
        """Returns the index of a column, and raises if its title stands twice."""
        first, *repeats = (column for column, title in enumerate(self.titles) if title == key)
        if (repeat := first_of(repeats)) is not None:
            raise InputError(self.sheet.place(self.header, repeat), f"is a second column {key}; keep one")
        return first

    def text(self, row: int, key: str) -> str:
        return self.sheet.cell(row, self.column(key))

    def place(self, row: int, key: str) -> str:
        """Returns a cell's place and its column's title, for a message."""
        return f"{self.sheet.place(row, self.column(key))} ({key})"

    def number(self, row: int, key: str, unit: str = "") -> float:
        """Returns the number in a cell, converted to the SI `unit` if one is given."""
        if not NUMBER.fullmatch(text := self.text(row, key)):
            problem = why_no_number(text) if text else "is empty, or a formula with no saved value"
            raise InputError(self.place(row, key), problem)
        return float(text) * (self.scale(key, unit) if unit else 1)

    def whole(self, row: int, key: str) -> int:
        """Returns the whole number from 1 in a cell. A column that the block lacks counts as 1."""
        if key not in self.titles:
            return 1
        if not (value := self.number(row, key)).is_integer() or value < 1:
            raise InputError(self.place(row, key), f"is {value:g}, but must be a whole number from 1")
        return int(value)

    def scale(self, key: str, unit: str) -> float:
        """Returns the size, in the SI `unit`, of the unit that the sheet states for a column."""
        # A bearing has its units under the header, and the other blocks above it.
        rows = range(self.header + 1, len(self.sheet.rows)) if "kxx" in self.titles else range(self.header - 1, -1, -1)
        row = next((row for row in rows if any(self.sheet.rows[row])), self.header)
        if row == self.header or not (written := self.text(row, key)) or NUMBER.fullmatch(written):
            raise InputError(self.place(row, key), f"must hold the unit of its column, such as {unit}")
        spelled = written.replace("Kg", "kg").replace("Newton", "N")
        # XLTRC writes lb for the pound of force, but only the dimension tells a user's lb apart.
        for spelling in (spelled, re.sub(r"\blb\b", "lbf", spelled)):
            try:
                return conversion(spelling, unit)
            except InputError as error:
                problem = error.problem
        raise InputError(self.place(row, key), f"has the wrong unit: {problem}")

    def warn_of_unread(self, *keys: str) -> None:
        """Warns of each of these columns of NOT_CARRIED that has an effect in some row."""
        for key in (key for key in keys if key in self.titles):
            meaning, neutral = NOT_CARRIED[key]
            acting_rows = [row for row in self.rows if self.text(row, key) and self.number(row, key) != neutral]
            if (row := first_of(acting_rows)) is not None:
                warn(f"{self.place(row, key)} is {self.number(row, key):g}, but {meaning} is not carried over")


def _is_header(cells: list[str], keys: tuple[str, ...]) -> bool:
    """Returns whether a row has all these titles, in any case and order."""
    return {cell.lower() for cell in cells} >= set(keys)


def optional_block(sheets: list[Sheet], keys: tuple[str, ...]) -> SheetBlock | None:
    """Returns the block whose header has these titles, or None if there is none. It raises if there are two."""
    headers = [(sheet, row) for sheet in sheets for row, cells in enumerate(sheet.rows) if _is_header(cells, keys)]
    if len(headers) > 1:
        places = ", and ".join(f"sheet {sheet.name}, row {row + 1}" for sheet, row in headers[:2])
        raise InputError("", f"has two blocks headed {', '.join(keys)}: {places}; keep one")
    return SheetBlock(*headers[0], keys) if headers else None


def required_block(sheets: list[Sheet], keys: tuple[str, ...]) -> SheetBlock:
    """Returns the one block whose header has these titles, and raises unless it is there and has rows."""
    block = optional_block(sheets, keys)
    if block is None or not block.rows:
        raise InputError("", f"has no rows under a header with {', '.join(keys)}")
    return block


def check_headers(sheets: list[Sheet]) -> None:
    """Raises if the header of an optional block has lost a title, since the block would then be passed over."""
    for sheet, keys in product(sheets, (SHAFTS, MASSES)):
        for row, cells in enumerate(sheet.rows):
            if 0 < len(missing := set(keys) - {cell.lower() for cell in cells}) < len(keys) - 1:
                raise InputError(f"sheet {sheet.name}, row {row + 1}", f"is a header without {min(missing)}")
