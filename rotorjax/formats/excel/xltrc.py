"""The reading of an XLTRC workbook as a model, or as the table of a bearing."""

import re
from collections.abc import Iterator
from itertools import groupby, product
from pathlib import Path
from typing import Any

import numpy as np

from rotorjax.errors import InputError, first_of, warn
from rotorjax.formats.csv.bearing_tables import on_a_grid
from rotorjax.formats.excel.blocks import (
    BEARING,
    ELEMENTS,
    MASSES,
    MATERIALS,
    SHAFTS,
    SheetBlock,
    check_headers,
    optional_block,
    required_block,
)
from rotorjax.formats.excel.workbooks import Sheet, read_sheets
from rotorjax.formats.origins import label_at_fault
from rotorjax.model.materials import Material
from rotorjax.model.model import Model
from rotorjax.model.part import Named
from rotorjax.model.rotors import Rotor
from rotorjax.parts.bodies.disk import Disk
from rotorjax.parts.shafts.shaft import Layer, Shaft

# The SI unit of a bearing's coefficient, by its first letter.
COEFFICIENT_UNITS = {"k": "N/m", "c": "N*s/m", "m": "kg"}


def read_bearing_sheet(path: Path) -> dict[str, np.ndarray]:
    """Returns the speeds and the coefficients of a workbook's bearing in SI, by their fields."""
    try:
        block = required_block(read_sheets(path), BEARING)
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
    """Returns the model of a workbook: one shaft with its disks and no bearings. Its nodes count from 1."""
    sheets = read_sheets(path)
    if not optional_block(sheets, ELEMENTS) and optional_block(sheets, BEARING):
        raise InputError("", f'holds a bearing and no shaft; in a model file, write table = "{path.name}" in a bearing')
    check_headers(sheets)
    reader = _WorkbookReader(sheets)
    try:
        return Model([Rotor(name="rotor", first_node=1), *reader.shafts(), *reader.disks()])
    except InputError as error:
        if (label := label_at_fault(error, reader.sources)) is None:
            raise
        raise error.within(reader.sources[label]) from None


class _WorkbookReader:
    """Makes the parts of a workbook's rotor. `shafts` must run before `disks`, since it numbers the nodes.

    Attributes:
        sources: For each part's label, the place of the row that it came from.
        materials: The materials, by XLTRC's numbers.
        nodes: The node at each of XLTRC's stations. They differ once an element has sub-elements.
    """

    def __init__(self, sheets: list[Sheet]) -> None:
        self.sheets, self.elements = sheets, required_block(sheets, ELEMENTS)
        self.sources: dict[str, str] = {}
        self.nodes = {1: 1}
        self.materials = self._materials(required_block(sheets, MATERIALS))
        if (shafts := optional_block(sheets, SHAFTS)) is not None:
            shafts.warn_of_unread("eta_h", "eta_v", "startx", "starty", "rotvalue")
            if (
                row := first_of(row for row in shafts.rows if shafts.text(row, "rottype").lower() != "ratio")
            ) is not None:
                warn(f"{shafts.place(row, 'rottype')} is not Ratio, but a constant speed is not carried over")
        if optional_block(sheets, BEARING):
            warn("the workbook's bearing is not carried over; name the workbook as the table of a bearing")

    def _materials(self, block: SheetBlock) -> dict[int, Material]:
        block.warn_of_unread("shpfac", "axfac")
        materials: dict[int, Material] = {}
        for row in block.rows:
            if (number := block.whole(row, "matno")) in materials:
                raise InputError(block.place(row, "matno"), f"is {number}, which another material has")
            self._note_source(f"materials.material_{number}", block, row)
            materials[number] = Material(
                name=f"material_{number}",
                density=block.number(row, "rhoa", "kg/m^3"),
                youngs_modulus=block.number(row, "ea", "Pa"),
                shear_modulus=block.number(row, "ga", "Pa"),
            )
        return materials

    def _note_source(self, label: str, block: SheetBlock, row: int) -> None:
        self.sources[label] = f"sheet {block.sheet.name}, row {row + 1}"

    def shafts(self) -> Iterator[Named]:
        """Yields a shaft for each element or sub-element. Further rows with the same numbers are its layers."""
        block = self.elements
        block.warn_of_unread("shear", "axial")
        for row in block.rows:
            if block.whole(row, "linenum") != block.whole(block.rows[0], "linenum"):
                raise InputError(block.place(row, "linenum"), "starts a second shaft; a workbook may have only one")

        def span(row: int) -> tuple[int, int]:
            return block.whole(row, "elemnum"), block.whole(row, "selmnum")

        previous = 0
        for index, ((element, _), (first, *layer_rows)) in enumerate(groupby(sorted(block.rows, key=span), span)):
            if element > previous + 1:
                raise InputError(block.place(first, "elemnum"), f"is {element}, but there is no element {previous + 1}")
            previous, length = element, block.number(first, "length", "m")
            # The station after an element is at the far end of its last sub-element.
            self.nodes[element + 1] = index + 2
            self._note_source(f"shaft.{index}", block, first)
            for layer_index, row in enumerate(layer_rows):
                self._note_source(f"shaft.{index}.layers.{layer_index}", block, row)
                if abs(block.number(row, "length", "m") - length) > 1e-6 * abs(length):
                    problem = f"differs from the length in row {first + 1}, which is a layer of the same element"
                    raise InputError(block.place(row, "length"), problem)
            layers = [Layer(**self._section_keys(row)) for row in layer_rows]
            yield Shaft(length=length, elements=1, layers=layers or None, **self._section_keys(first))
        if shifted := first_of((station, node) for station, node in self.nodes.items() if station != node):
            station, node = shifted
            warn(f"sub-elements have nodes of their own, so the numbers differ from station {station} (node {node}) on")

    def _section_keys(self, row: int) -> dict[str, Any]:
        """Returns the keyword arguments that a Shaft and a Layer share, from one row of the elements."""
        block = self.elements

        def diameter(key: str) -> float | tuple[float, float]:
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
        """Yields a disk for each added mass."""
        if (block := optional_block(self.sheets, MASSES)) is None:
            return
        for index, row in enumerate(block.rows):
            if (station := block.whole(row, "addstn")) not in self.nodes:
                raise InputError(block.place(row, "addstn"), f"is {station}; the last station is {max(self.nodes)}")
            self._note_source(f"disk.{index}", block, row)
            yield Disk(
                node=self.nodes[station],
                mass=block.number(row, "addwt", "kg"),
                polar_inertia=block.number(row, "addip", "kg*m^2"),
                diametral_inertia=block.number(row, "addit", "kg*m^2"),
            )
