"""Read the native TOML format. Its keys are the fields of the parts."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from rotorjax.errors import InputError, first_of, suggest
from rotorjax.formats.csv.bearing_tables import read_table
from rotorjax.formats.csv.columns import Measured
from rotorjax.formats.csv.matrices import read_matrix
from rotorjax.formats.csv.profiles import read_profiles
from rotorjax.formats.csv.rows import read_rows
from rotorjax.formats.excel.workbooks import is_workbook
from rotorjax.formats.excel.xltrc import read_bearing_sheet
from rotorjax.formats.meshes.reading import read_mesh
from rotorjax.formats.native.doubts import Written, warn_of_doubts
from rotorjax.formats.native.kernels import kernel_kind
from rotorjax.model.fields import Quantity, is_integer
from rotorjax.model.materials import Material
from rotorjax.model.model import Model
from rotorjax.model.part import SECTIONS, Named, Nested, Part, unknown_key
from rotorjax.model.profiles import Profiled
from rotorjax.model.tables import Tabulated
from rotorjax.parts.solids.mesh import Mesh
from rotorjax.parts.solids.regions import Region
from rotorjax.parts.structure.kernel import KernelElement
from rotorjax.units.parsing import in_si, to_si, unit_in

FORMAT = 1
# The section whose kinds are the user's own kernels.
OWN = KernelElement.section


def check_format(document: dict[str, Any], sections: list[str]) -> None:
    version = document.get("format")
    if version is None:
        raise InputError("format", f"is missing; start the file with the line: format = {FORMAT}")
    if not is_integer(version) or version != FORMAT:
        remedy = "upgrade rotorjax" if is_integer(version) and version > FORMAT else f"write format = {FORMAT}"
        raise InputError("format", f"is {version!r}, but this release reads format {FORMAT}; {remedy}")
    keys = ["format", *sections]
    for key in document:
        if key not in keys:
            raise InputError(key, f"is not a section of such a file; {suggest(key, keys)}")


def read_native(document: dict[str, Any], reader: "Reader") -> Model:
    check_format(document, ["materials", *SECTIONS, OWN])
    for name, table in as_table("materials", document.get("materials", {})).items():
        place = f"materials.{name}"
        reader.materials[name] = reader.part(Material, as_table(place, table) | {"name": name}, place)
    parts = [part for key in document if key in (*SECTIONS, OWN) for part in reader.section(key, document[key])]
    try:
        model = Model([*reader.materials.values(), *parts])
    except InputError as error:
        # A forgotten unit is the usual cause of a bore beyond its diameter, or of a part off its shaft.
        warn_of_doubts(None, reader.values)
        if (label := first_of(label for label in reader.rows if f"{error.place}.".startswith(f"{label}."))) is not None:
            raise error.within(reader.rows[label]) from None
        if error.place not in reader.written:
            raise
        raise InputError(f'{error.place} = "{reader.written[error.place]}"', error.problem) from None
    warn_of_doubts(model, reader.values)
    return model


class Reader:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.materials: dict[str, Any] = {}
        # Address -> the text with its unit, to quote in a message.
        self.written: dict[str, str] = {}
        # The start of an address -> the row of a table that it came from.
        self.rows: dict[str, str] = {}
        self.values: dict[str, Written] = {}
        # A section -> how many parts each of its tables gave.
        self.counts: dict[str, list[int]] = {}

    def section(self, section: str, tables: Any) -> list[Any]:
        if not isinstance(tables, list):
            raise InputError(section, f"must be a list of tables; write [[{section}]] with double brackets")
        parts: list[Any] = []
        for table in tables:
            keys, before = dict(as_table(f"{section}.{len(parts)}", table)), len(parts)
            place = f"{section}.{keys.get('name') or len(parts)}"
            kind = _kind(section, keys.pop("kind", None), f"{place}.kind")
            if "table" in keys and not issubclass(kind, Tabulated | Profiled):
                parts += self._listed(kind, keys, place, len(parts))
            else:
                parts.append(self.part(kind, keys, place))
            self.counts.setdefault(section, []).append(len(parts) - before)
        return parts

    def _listed(self, kind: type[Part], shared: dict[str, Any], place: str, first: int) -> Iterator[Any]:
        """A part for each row of the table. The keys beside it serve the rows that leave them out."""
        try:
            for index, (row, keys) in enumerate(read_rows(self._table(shared), kind), first):
                label = f"{kind.section}.{keys.get('name') or index}"
                self.rows[label] = row
                try:
                    yield self.part(kind, shared | keys, label)
                except InputError as error:
                    raise error.within(row) from None
        except InputError as error:
            raise error.within(f"{place}.table") from None

    def _table(self, keys: dict[str, Any]) -> Path:
        if not isinstance(name := keys.pop("table"), str):
            raise InputError("", f"is {name!r}, but must be the name of a file")
        return self.folder / name

    def part(self, kind: type[Part], keys: dict[str, Any], place: str) -> Any:
        if kind.section == "mesh" and "file" in keys:
            return self._mesh(dict(keys), place)
        schema, fields = kind.schema(), {}
        if "table" in keys and issubclass(kind, Tabulated | Profiled):
            keys = dict(keys)
            keys |= self._columns(kind, keys, place)
        for key, value in keys.items():
            if key not in schema:
                raise InputError(f"{place}.{key}", f"= {value!r} {unknown_key(key, kind).problem}")
            field = schema[key]
            if isinstance(field, Quantity):
                value = self.numbers(value, kind.units_of(keys).get(key, field.unit), f"{place}.{key}")
            elif isinstance(field, Nested):
                value = self._nested(field, value, f"{place}.{key}")
            fields[key] = value
        # Model names whatever is missing.
        try:
            return kind(**(dict.fromkeys(schema.keys() - kind.defaults().keys()) | fields))
        except InputError as error:
            raise error.within(place) from None

    def _mesh(self, keys: dict[str, Any], place: str) -> Mesh:
        """The keys of a region that stand beside `file` are those of all its cells."""
        name, unit = keys.pop("file"), keys.pop("unit", "m")
        if not isinstance(name, str):
            raise InputError(f"{place}.file", f"is {name!r}, but must be the name of a Gmsh or an Abaqus file")
        if "points" in keys:
            raise InputError(place, "file and points exclude each other; keep one")
        shared = {key: keys.pop(key) for key in list(keys) if key in Region.schema()}
        options = self.part(Mesh, keys, place).given()
        regions = [self.part(Region, shared, place)] * bool(shared) + options.pop("regions", [])
        try:
            return read_mesh(self.folder / name, regions, options.pop("joints", []), unit, **options)
        except InputError as error:
            raise error.within(place) from None

    def _nested(self, field: Nested, value: Any, place: str) -> Any:
        if field.many:
            if not isinstance(value, list):
                raise InputError(place, "must be a list of tables; write its header with double brackets")
            return [self._nested(Nested(field.kind), item, f"{place}.{i}") for i, item in enumerate(value)]
        if field.kind is not Material:
            return self.part(field.kind, as_table(place, value), place)
        if not isinstance(value, str) or value not in self.materials:
            raise InputError(place, f"is {value!r}, which is not under [materials]; {suggest(value, self.materials)}")
        return self.materials[value]

    def numbers(self, value: Any, unit: str, place: str) -> Any:
        """In SI. It notes their size and how they were written."""
        found = self._in_si(value, unit, place)
        with suppress(TypeError, ValueError):
            size, spelled = float(abs(np.asarray(found, float)).max()), _units_in(value, unit)
            # A list that is partly bare is judged by its items.
            if len(spelled) > 1 and "" in spelled and isinstance(value, list):
                for index, item in enumerate(value):
                    self.numbers(item, unit, f"{place}.{index}")
            elif np.isfinite(size):
                self.values[place] = Written(size, unit, spelled[0])
        return found

    def _in_si(self, value: Any, unit: str, place: str) -> Any:
        if isinstance(value, Measured):
            return value.values
        if isinstance(value, str):
            self.written[place] = value
            return to_si(place, value, unit)
        if isinstance(value, list):
            return [self._in_si(item, unit, f"{place}.{index}") for index, item in enumerate(value)]
        if not isinstance(value, dict):
            return value
        if value.keys() == {"file"} and isinstance(value["file"], str):
            try:
                return read_matrix(self.folder / value["file"])
            except InputError as error:
                raise error.within(place) from None
        if value.keys() != {"values", "unit"} or not isinstance(value["unit"], str):
            raise InputError(place, f'is {value}; write {{ values = [...], unit = "{unit}" }}')
        try:
            return in_si(np.array(value["values"], float), value["unit"].strip(), unit)
        except (ValueError, TypeError) as error:
            problem = error.problem if isinstance(error, InputError) else "its values must be plain numbers"
            raise InputError(place, f"is {value}, but {problem}") from None

    def _columns(self, kind: type[Tabulated | Profiled], keys: dict[str, Any], part: str) -> dict[str, Any]:
        """Takes the keys that are about the table out of `keys`."""
        place, steps = f"{part}.table", self.numbers(keys.get("steps"), "m", f"{part}.steps")
        try:
            path = self._table(keys)
            if issubclass(kind, Tabulated):
                columns: dict[str, Any] = _sheet(path, kind) if is_workbook(path) else read_table(path, kind)
            else:
                columns = read_profiles(path, kind, steps, keys.pop("fit_degree", None))
        except InputError as error:
            raise InputError(place, str(error)) from None
        if (key := first_of(columns.keys() & keys.keys())) is not None:
            raise InputError(place, f"{key} is given both here and in {path.name}; keep one")
        return columns


def _sheet(path: Path, kind: type[Tabulated]) -> dict[str, Measured]:
    """A workbook always has its units."""
    return {
        key: Measured(values, getattr(kind.schema()[key], "unit", ""))
        for key, values in read_bearing_sheet(path).items()
    }


def _units_in(value: object, unit: str) -> list[str]:
    """Each unit that a value is written in, with "" for a bare number. A zero needs none."""
    if isinstance(value, list):
        return list(dict.fromkeys(each for item in value if item != 0 for each in _units_in(item, unit))) or [""]
    if isinstance(value, Measured):
        return [value.written]
    if isinstance(value, dict):
        return [value.get("unit", unit).strip()]
    return [unit_in(value) if isinstance(value, str) else ""]


def _kind(section: str, name: object, place: str) -> type[Named]:
    if section == OWN:
        return kernel_kind(place, name)
    kinds = SECTIONS[section]
    name = next(iter(kinds.values())).usual_kind() if name is None else name
    if not isinstance(name, str) or name not in kinds:
        raise InputError(place, f"is {name!r}; {suggest(name, kinds)}")
    return kinds[name]


def as_table(place: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(place, f"is {value!r}, but must be a table of keys")
    return value
