"""Parts listed in a CSV file, one to a row, under a header such as `length [mm], outer_diameter [mm], material`."""

from pathlib import Path

import numpy as np

from rotorjax.errors import InputError, suggest
from rotorjax.formats.csv.columns import CsvTable, Measured, key_of
from rotorjax.formats.documents import Keys
from rotorjax.model.fields import SINGLE_OR_PAIR, Option, Quantity
from rotorjax.model.materials import Material
from rotorjax.model.part import Field, Nested, Part

# The suffix of the column with the second value of a pair, such as a taper's far diameter.
SECOND_OF_PAIR = "_2"


def read_rows(path: Path, kind: type[Part]) -> list[tuple[str, Keys]]:
    """Returns for each row its place in the file, and the keys of its part in SI. An empty cell leaves its key out."""
    fields = _fields_with_columns(kind)

    def is_header(titles: list[str]) -> bool:
        return sum(key_of(title) in fields for title in titles) > 1

    def meaning(title: str) -> tuple[str, str | None]:
        if (key := key_of(title)) not in fields:
            raise InputError("", f"is not known; {suggest(key, fields)}")
        field = fields[key]
        return key, field.unit if isinstance(field, Quantity) else None

    example = ", ".join([f"{key} [{field.unit}]" for key, field in fields.items() if isinstance(field, Quantity)][:3])
    table = CsvTable(path, is_header, meaning, example)
    numbers, columns, rows = table.numbers(gaps=True), table.columns, []
    for row, line in enumerate(table.lines):
        place, keys = f"{path}, line {line}", Keys()
        for key, cells in columns.items():
            if not cells[row]:
                continue
            if key in numbers:
                keys[key] = Measured(numbers[key].values[row], numbers[key].written)
            else:
                keys[key] = _option(cells[row], fields[key])
        for second in [key for key in keys if key.endswith(SECOND_OF_PAIR) and key not in kind.schema()]:
            if (first := second.removesuffix(SECOND_OF_PAIR)) not in keys:
                raise InputError(place, f"has {second} but no {first}")
            pair = np.array([numbers[first].values[row], numbers[second].values[row]])
            keys[first] = Measured(pair, numbers[first].written)
            del keys[second]
        rows.append((place, keys))
    return rows


def _fields_with_columns(kind: type[Part]) -> dict[str, Field]:
    """Returns the fields that fit in one cell, by their keys: options, a material, single numbers and pairs' halves."""
    fields = {
        key: field
        for key, field in kind.schema().items()
        if isinstance(field, Option) or field == Nested(Material) or () in (getattr(field, "shapes", None) or ())
    }
    pairs = {key: field for key, field in fields.items() if getattr(field, "shapes", None) == SINGLE_OR_PAIR}
    return fields | {key + SECOND_OF_PAIR: field for key, field in pairs.items()}


def _option(cell: str, field: Field) -> object:
    """Returns a cell as a count or a switch, where the field takes one. A name stays text, whatever it looks like."""
    # With more digits, a whole number would not fit in 64 bits.
    value = int(cell) if cell.isdecimal() and len(cell) < 19 else {"true": True, "false": False}.get(cell.lower())
    return value if isinstance(field, Option) and field.accepts(value) else cell
