"""A native file with other numbers. Its comments, its order and its units stay as they are."""

import os
from collections.abc import MutableMapping, MutableSequence
from itertools import islice
from pathlib import Path

import numpy as np
import tomlkit

from rotorjax.formats.native.reading import Reader, read_native
from rotorjax.formats.native.writing import DIGITS, part_text
from rotorjax.model.fields import Quantity
from rotorjax.model.materials import Material
from rotorjax.model.model import Model
from rotorjax.model.part import Named, Nested, Part
from rotorjax.model.profiles import Profiled
from rotorjax.model.tables import Tabulated
from rotorjax.units.parsing import UNIT_SYSTEMS, as_written, unit_in

Keys = MutableMapping[str, object]


class _Elsewhere(Exception):
    """A number that has changed comes from another file."""


def edited(text: str, folder: Path, design: Model, target: Path) -> str:
    """`text` is from a file in `folder`, and goes to the folder `target`. `design` is its model with other numbers.

    Where numbers from a table have changed, the parts of that table are written out in its place.
    """
    document, reader = tomlkit.parse(text), Reader(folder)
    pairs = list(zip(read_native(document.unwrap(), reader).parts, design.parts, strict=True))
    for old, new in pairs:
        if isinstance(old, Material):
            _edit(document["materials"][old.name], old, new)  # type: ignore[index]
    lengths = [each.written for each in reader.values.values() if each.unit == "m"]
    system = "us" if 2 * sum(each.startswith(("in", "ft", "mil")) for each in lengths) > len(lengths) else "metric"
    for section, counts in reader.counts.items():
        own, tables = (pair for pair in pairs if pair[0].section == section), document[section]
        assert isinstance(tables, MutableSequence)
        for place, parts in reversed(list(enumerate([list(islice(own, count)) for count in counts]))):
            try:
                for old, new in parts:
                    _edit(tables[place], old, new)
            except _Elsewhere:
                _write_out(tables, place, [new for _, new in parts], system)
    _move_paths(document, folder, target)
    return tomlkit.dumps(document)


def _edit(keys: Keys, old: Part, new: Part) -> None:
    schema, units, given = new.schema(), new.units_of(new.given()), old.given()
    for key, value in new.given().items():
        field, before = schema[key], given[key]
        if isinstance(field, Nested) and field.kind is not Material:
            inner = keys.get(key, [{}] * len(value) if field.many else {})
            for each in zip(*((inner, before, value) if field.many else ([inner], [before], [value])), strict=False):  # type: ignore[arg-type]
                _edit(*each)
        elif isinstance(field, Quantity) and not np.allclose(before, value, rtol=10.0**-DIGITS, atol=0):
            # Beside a table, a key may serve only some of its rows.
            has_rows = "table" in keys and not isinstance(new, Tabulated | Profiled)
            if has_rows or (key not in keys and ("table" in keys or "file" in keys or not keys)):
                raise _Elsewhere
            keys[key] = _like(keys.get(key, 0.0), np.asarray(value), units.get(key, field.unit))


def _like(written: object, value: np.ndarray, unit: str) -> object:
    """The value, in the form and the unit of what was written."""
    if isinstance(written, MutableMapping):
        if "values" not in written:
            raise _Elsewhere
        written["values"] = _like(written["values"], as_written(value, written["unit"].strip(), unit), unit)
        return written
    if isinstance(written, MutableSequence) and value.shape[:1] == (len(written),):
        for index, item in enumerate(value):
            new = _like(written[index], item, unit)
            if new != written[index]:
                written[index] = new
        return written
    if value.ndim:
        raise _Elsewhere
    spelled = unit_in(written) if isinstance(written, str) else ""
    number = f"{as_written(value, spelled, unit):.{DIGITS}g}"
    return f"{number} {spelled}" if spelled else int(number) if number.lstrip("-").isdecimal() else float(number)


def _write_out(tables: MutableSequence[Keys], place: int, parts: list[Named], system: str) -> None:
    del tables[place]
    for part in reversed(parts):
        tables.insert(place, tomlkit.parse(part_text(part, UNIT_SYSTEMS[system]) + "\n")[part.section][0])  # type: ignore[index]


def _move_paths(item: object, folder: Path, target: Path) -> None:
    """The tables and meshes that the file names stay where they are."""
    if isinstance(item, MutableMapping):
        for key, value in list(item.items()):
            if key in ("table", "file") and isinstance(value, str) and folder.resolve() != target.resolve():
                item[key] = _seen_from(target, folder / value)
            else:
                _move_paths(value, folder, target)
    elif isinstance(item, MutableSequence):
        for each in item:
            _move_paths(each, folder, target)


def _seen_from(folder: Path, path: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:
        # On Windows, two drives have no path between them.
        return path.resolve().as_posix()
