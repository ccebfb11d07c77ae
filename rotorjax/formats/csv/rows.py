"""Parts listed in a CSV file, one to a row, under a header such as `length [mm], outer_diameter [mm], material`."""

from pathlib import Path
from typing import Any

import numpy as np

from rotorjax.errors import InputError, suggest
from rotorjax.formats.csv.columns import CsvTable, Measured, key_of
from rotorjax.model.fields import SINGLE_OR_PAIR, Option, Quantity
from rotorjax.model.materials import Material
from rotorjax.model.part import Nested, Part

# The suffix of the column with the second value of a pair, such as a taper's far diameter.
SECOND = "_2"


def read_rows(path: Path, kind: type[Part]) -> list[tuple[str, dict[str, Any]]]:
    """Each row's place, and its keys in SI. An empty cell leaves its key out."""
    fields = {
        key: field
        for key, field in kind.schema().items()
        if isinstance(field, Option) or field == Nested(Material) or () in (getattr(field, "shapes", None) or ())
    }
    fields |= {key + SECOND: field for key, field in fields.items() if getattr(field, "shapes", 0) == SINGLE_OR_PAIR}

    def column(title: str) -> tuple[str, str | None]:
        if (key := key_of(title)) not in fields:
            raise InputError("", f"is not known; {suggest(key, fields)}")
        field = fields[key]
        return key, field.unit if isinstance(field, Quantity) else None

    example = ", ".join([f"{key} [{field.unit}]" for key, field in fields.items() if isinstance(field, Quantity)][:3])
    table = CsvTable(path, lambda titles: sum(key_of(title) in fields for title in titles) > 1, column, example)
    numbers = table.numbers(gaps=True)
    rows, columns = [], table.columns
    for row, line in enumerate(table.lines):
        place, keys = f"{path}, line {line}", dict[str, Any]()
        for key, cells in columns.items():
            if cells[row]:
                own = numbers.get(key)
                keys[key] = own._replace(values=own.values[row]) if own else _option(cells[row], fields[key])
        for key in [key for key in keys if key.endswith(SECOND)]:
            if (first := key.removesuffix(SECOND)) not in keys:
                raise InputError(place, f"has {key} but no {first}")
            keys[first] = Measured(np.array([keys[first].values, keys.pop(key).values]), keys[first].written)
        rows.append((place, keys))
    return rows


def _option(cell: str, field: Any) -> Any:
    """A count or a switch, where the field takes one. A name stays text, whatever it looks like."""
    value = int(cell) if cell.isdecimal() and len(cell) < 19 else {"true": True, "false": False}.get(cell.lower())
    return value if isinstance(field, Option) and field.accepts(value) else cell
