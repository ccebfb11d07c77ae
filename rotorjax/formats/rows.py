"""Parts listed in a CSV file, one to a row, under a header such as `length [mm], outer_diameter [mm], material`."""

from pathlib import Path
from typing import Any

from rotorjax.errors import InputError, suggest
from rotorjax.formats.tables import Table, column_scale, key_of, split_title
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

    def column(title: str) -> tuple[str, float]:
        if (key := key_of(title)) not in fields:
            raise InputError("", f"is not known; {suggest(key, fields)}")
        field = fields[key]
        return key, column_scale(split_title(title)[1], field.unit) if isinstance(field, Quantity) else 1.0

    example = ", ".join([f"{key} [{field.unit}]" for key, field in fields.items() if isinstance(field, Quantity)][:3])
    table = Table(path, lambda titles: sum(key_of(title) in fields for title in titles) > 1, column, example)
    numbers = table.numbers([key for key in table.columns if isinstance(fields[key], Quantity)], gaps=True)
    rows = []
    for row, line in enumerate(table.lines):
        place, keys = f"{path}, line {line}", {}
        for key, cells in table.columns.items():
            if cells[row]:
                keys[key] = numbers[key][row] if key in numbers else _option(cells[row], fields[key])
        for key in [key for key in keys if key.endswith(SECOND)]:
            if (first := key.removesuffix(SECOND)) not in keys:
                raise InputError(place, f"has {key} but no {first}")
            keys[first] = [keys[first], keys.pop(key)]
        rows.append((place, keys))
    return rows


def _option(cell: str, field: Any) -> Any:
    """A count or a switch, where the field takes one. A name stays text, whatever it looks like."""
    value = int(cell) if cell.isdecimal() and len(cell) < 19 else {"true": True, "false": False}.get(cell.lower())
    return value if isinstance(field, Option) and field.accepts(value) else cell
