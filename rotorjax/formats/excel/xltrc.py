"""XLTRC workbooks. Blocks are found by their headers, since people write notes beside and under them."""

import re
from collections.abc import Iterator
from itertools import groupby, pairwise, product
from pathlib import Path
from typing import Any

import numpy as np

from rotorjax.errors import InputError, first_of, warn
from rotorjax.formats.csv.bearing_tables import on_a_grid
from rotorjax.formats.csv.cells import NUMBER, why_no_number
from rotorjax.formats.excel.workbooks import Sheet, read_sheets
from rotorjax.model.materials import Material
from rotorjax.model.model import Model
from rotorjax.model.part import Named
from rotorjax.model.rotors import Rotor
from rotorjax.parts.bodies.disk import Disk
from rotorjax.parts.shafts.shaft import Layer, Shaft
from rotorjax.units.parsing import conversion

# The columns that each block must have. The first says which row it is.
SHAFTS = ("lineno", "rottype", "rotvalue")
MATERIALS = ("matno", "rhoa", "ea", "ga")
ELEMENTS = ("elemnum", "length", "od_left", "id_left", "od_right", "id_right", "matnum")
MASSES = ("addstn", "addwt", "addip", "addit")
BEARING = ("speed", "kxx")
BLOCKS = (SHAFTS, MATERIALS, ELEMENTS, MASSES, BEARING)

COEFFICIENT_UNITS = {"k": "N/m", "c": "N*s/m", "m": "kg"}
# Column -> what it is, and the value at which it has no effect. We have no source for their conventions.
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
    """The rows under a header, down to the next header."""

    def __init__(self, sheet: Sheet, header: int, keys: tuple[str, ...]) -> None:
        self.sheet, self.header, self.rows = sheet, header, []
        self.titles = [cell.lower() for cell in sheet.rows[header]]
        for row in range(header + 1, len(sheet.rows)):
            if any(_is_header(sheet.rows[row], each) for each in BLOCKS):
                break
            numbers = [bool(NUMBER.fullmatch(self.text(row, key))) for key in keys]
            # A note, a title or a sum has no number in the first column, and few beside it.
            if numbers[0] or 2 * sum(numbers) >= len(keys):
                self.rows.append(row)

    def column(self, key: str) -> int:
        first, *others = (column for column, title in enumerate(self.titles) if title == key)
        if (other := first_of(others)) is not None:
            raise InputError(self.sheet.place(self.header, other), f"is a second column {key}; keep one")
        return first

    def text(self, row: int, key: str) -> str:
        return self.sheet.cell(row, self.column(key))

    def place(self, row: int, key: str) -> str:
        return f"{self.sheet.place(row, self.column(key))} ({key})"

    def number(self, row: int, key: str, unit: str = "") -> float:
        if not NUMBER.fullmatch(text := self.text(row, key)):
            problem = why_no_number(text) if text else "is empty, or a formula with no saved value"
            raise InputError(self.place(row, key), problem)
        return float(text) * (self.scale(key, unit) if unit else 1)

    def whole(self, row: int, key: str) -> int:
        if key not in self.titles:
            return 1
        if not (value := self.number(row, key)).is_integer() or value < 1:
            raise InputError(self.place(row, key), f"is {value:g}, but must be a whole number from 1")
        return int(value)

    def scale(self, key: str, unit: str) -> float:
        # A bearing has its units under the header, and the other blocks above it.
        rows = range(self.header + 1, len(self.sheet.rows)) if "kxx" in self.titles else range(self.header - 1, -1, -1)
        row = next((row for row in rows if any(self.sheet.rows[row])), self.header)
        if row == self.header or not (written := self.text(row, key)) or NUMBER.fullmatch(written):
            raise InputError(self.place(row, key), f"must hold the unit of its column, such as {unit}")
        spelled = written.replace("Kg", "kg").replace("Newton", "N")
        # XLTRC writes lb for the pound of force, but only the dimension tells a user's lb apart.
        for each in (spelled, re.sub(r"\blb\b", "lbf", spelled)):
            try:
                return conversion(each, unit)
            except InputError as error:
                problem = error.problem
        raise InputError(self.place(row, key), f"has the wrong unit: {problem}")

    def warn_of_the_rest(self, keys: str) -> None:
        for key in (key for key in keys.split() if key in self.titles):
            meaning, neutral = NOT_CARRIED[key]
            for row in [row for row in self.rows if self.text(row, key) and self.number(row, key) != neutral][:1]:
                warn(f"{self.place(row, key)} is {self.number(row, key):g}, but {meaning} is not carried over")


def _is_header(cells: list[str], keys: tuple[str, ...]) -> bool:
    return {cell.lower() for cell in cells} >= set(keys)


def _block(sheets: list[Sheet], keys: tuple[str, ...], needed: bool = True) -> Any:
    found = [(sheet, row) for sheet in sheets for row, cells in enumerate(sheet.rows) if _is_header(cells, keys)]
    for (sheet, row), (other, other_row) in pairwise(found):
        places = f"sheet {sheet.name}, row {row + 1}, and sheet {other.name}, row {other_row + 1}"
        raise InputError("", f"has two blocks headed {', '.join(keys)}: {places}; keep one")
    block = SheetBlock(*found[0], keys) if found else None
    if needed and not (block and block.rows):
        raise InputError("", f"has no rows under a header with {', '.join(keys)}")
    return block


def _check_headers(sheets: list[Sheet]) -> None:
    """A block that may be absent would be passed over if one of its titles were lost."""
    for sheet, keys in product(sheets, (SHAFTS, MASSES)):
        for row, cells in enumerate(sheet.rows):
            if 0 < len(missing := set(keys) - {cell.lower() for cell in cells}) < len(keys) - 1:
                raise InputError(f"sheet {sheet.name}, row {row + 1}", f"is a header without {min(missing)}")


def read_bearing_sheet(path: Path) -> dict[str, np.ndarray]:
    """The fields of a bearing."""
    try:
        block = _block(read_sheets(path), BEARING)
        names = (letter + pair for letter, pair in product("kcm", ("xx", "xy", "yx", "yy")))
        units = {"speed": "rad/s"} | {key: COEFFICIENT_UNITS[key[0]] for key in names if key in block.titles}
        for title in block.titles:
            if re.fullmatch("[kcm][xyza]{2,4}", title) and title not in units:
                warn(f"{path}, {block.place(block.header, title)} is not carried over")
        columns = {key: np.array([block.number(row, key, unit) for row in block.rows]) for key, unit in units.items()}
    except InputError as error:
        raise error.within(str(path)) from None
    return on_a_grid(path, {"speeds": columns.pop("speed")} | columns, ["speeds"])


def read_workbook(path: Path) -> Model:
    sheets = read_sheets(path)
    if not _block(sheets, ELEMENTS, needed=False) and _block(sheets, BEARING, needed=False):
        raise InputError("", f'holds a bearing and no shaft; in a model file, write table = "{path.name}" in a bearing')
    _check_headers(sheets)
    reader = _Reader(sheets)
    try:
        return Model([Rotor(name="rotor", first_node=1), *reader.shafts(), *reader.disks()])
    except InputError as error:
        sources = [label for label in reader.sources if f"{error.place}.".startswith(f"{label}.")]
        raise (error.within(reader.sources[max(sources, key=len)]) if sources else error) from None


class _Reader:
    def __init__(self, sheets: list[Sheet]) -> None:
        self.sheets, self.elements = sheets, _block(sheets, ELEMENTS)
        # The start of an address -> the row that it came from.
        self.sources: dict[str, str] = {}
        self.materials: dict[int, Material] = {}
        self.nodes = {1: 1}
        block = _block(sheets, MATERIALS)
        block.warn_of_the_rest("shpfac axfac")
        for row in block.rows:
            if (number := block.whole(row, "matno")) in self.materials:
                raise InputError(block.place(row, "matno"), f"is {number}, which another material has")
            self.materials[number] = Material(
                name=self._from(block, row, "materials", f"material_{number}"),
                density=block.number(row, "rhoa", "kg/m^3"),
                youngs_modulus=block.number(row, "ea", "Pa"),
                shear_modulus=block.number(row, "ga", "Pa"),
            )
        if (block := _block(sheets, SHAFTS, needed=False)) is not None:
            block.warn_of_the_rest("eta_h eta_v startx starty rotvalue")
            for row in [row for row in block.rows if block.text(row, "rottype").lower() != "ratio"][:1]:
                warn(f"{block.place(row, 'rottype')} is not Ratio, but a constant speed is not carried over")
        if _block(sheets, BEARING, needed=False):
            warn("the workbook's bearing is not carried over; name the workbook as the table of a bearing")

    def _from(self, block: SheetBlock, row: int, section: str, name: Any) -> Any:
        self.sources[f"{section}.{name}"] = f"sheet {block.sheet.name}, row {row + 1}"
        return name

    def shafts(self) -> Iterator[Named]:
        block = self.elements
        block.warn_of_the_rest("shear axial")
        for row in block.rows:
            if block.whole(row, "linenum") != block.whole(block.rows[0], "linenum"):
                raise InputError(block.place(row, "linenum"), "starts a second shaft; a workbook may have only one")

        def span(row: int) -> tuple[int, int]:
            return block.whole(row, "elemnum"), block.whole(row, "selmnum")

        last = 0
        for index, ((element, _), (first, *others)) in enumerate(groupby(sorted(block.rows, key=span), span)):
            if element > last + 1:
                raise InputError(block.place(first, "elemnum"), f"is {element}, but there is no element {last + 1}")
            last, self.nodes[element + 1], length = element, index + 2, block.number(first, "length", "m")
            self._from(block, first, "shaft", index)
            for place, row in enumerate(others):
                self._from(block, row, f"shaft.{index}.layers", place)
                if abs(block.number(row, "length", "m") - length) > 1e-6 * abs(length):
                    problem = f"differs from the length in row {first + 1}, which is a layer of the same element"
                    raise InputError(block.place(row, "length"), problem)
            layers = [Layer(**self._layer(row)) for row in others]
            yield Shaft(length=length, elements=1, layers=layers or None, **self._layer(first))
        for station, node in [pair for pair in self.nodes.items() if pair[0] != pair[1]][:1]:
            warn(f"sub-elements have nodes of their own, so the numbers differ from station {station} (node {node}) on")

    def _layer(self, row: int) -> dict[str, Any]:
        block = self.elements

        def diameter(key: str) -> Any:
            left, right = (block.number(row, f"{key}_{end}", "m") for end in ("left", "right"))
            return left if left == right else (left, right)

        if (number := block.whole(row, "matnum")) not in self.materials:
            raise InputError(block.place(row, "matnum"), f"is {number}, which is not among the materials")
        return {
            "outer_diameter": diameter("od"),
            "inner_diameter": diameter("id") or None,
            "material": self.materials[number],
        }

    def disks(self) -> Iterator[Named]:
        block = _block(self.sheets, MASSES, needed=False)
        for index, row in enumerate(block.rows if block else ()):
            if (station := block.whole(row, "addstn")) not in self.nodes:
                raise InputError(block.place(row, "addstn"), f"is {station}; the last station is {max(self.nodes)}")
            self._from(block, row, "disk", index)
            yield Disk(
                node=self.nodes[station],
                mass=block.number(row, "addwt", "kg"),
                polar_inertia=block.number(row, "addip", "kg*m^2"),
                diametral_inertia=block.number(row, "addit", "kg*m^2"),
            )
