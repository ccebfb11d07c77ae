"""Write the native TOML format."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import tomli_w

from rotorjax.formats.native.reading import FORMAT, OWN
from rotorjax.model.fields import Quantity
from rotorjax.model.materials import Material
from rotorjax.model.model import Model
from rotorjax.model.part import Named, Nested, Part, saved_as
from rotorjax.units.parsing import UNIT_SYSTEMS, as_written

WIDTH = 116
# Enough for any measurement, and few enough to hide the round-off of a conversion.
DIGITS = 12


def native_text(model: Model, units: Mapping[str, str] = UNIT_SYSTEMS["bare"], remarks: Sequence[str] = ()) -> str:
    """A number with none of the `units` stays bare, and reads back to the same bits. `remarks` head the file."""
    plain = ("".join(letter if letter.isprintable() else " " for letter in remark) for remark in remarks)
    head = "".join(f"# {line}\n" for remark in plain for line in textwrap.wrap(remark, WIDTH))
    return "\n".join([f"{head}format = {FORMAT}\n", *(part_text(part, units) for part in model.parts)])


def part_text(part: Named, units: Mapping[str, str]) -> str:
    if isinstance(part, Material):
        keys = _keys(part, Material, units)
        return f"[materials.{_key(keys.pop('name'))}]\n{_lines(keys)}"
    kind = saved_as(part)
    named = {} if kind.kind == kind.section != OWN else {"kind": kind.kind}
    return f"[[{kind.section}]]\n{_lines(named | _keys(part, kind, units))}"


def _keys(part: Part, kind: type[Part], units: Mapping[str, str]) -> dict[str, Any]:
    schema, defaults, keys, own_units = part.schema(), kind.defaults(), {}, part.units_of(part.given())
    for key, value in part.given().items():
        field = schema[key]
        if isinstance(field, Nested) and field.kind is Material:
            keys[key] = value.name
        elif isinstance(field, Nested):
            keys[key] = (
                [_keys(item, field.kind, units) for item in value] if field.many else _keys(value, field.kind, units)
            )
        elif isinstance(field, Quantity):
            unit = own_units.get(key, field.unit)
            keys[key] = _with_unit(value, unit, units[unit]) if unit in units else value
        elif value != defaults.get(key):
            keys[key] = value
    return {key: keys[key] for key in sorted(keys, key=lambda key: key not in ("name", "rotor", "length"))}


def _with_unit(value: Any, unit: str, shown: str) -> Any:
    scaled = np.asarray(as_written(np.asarray(value), shown, unit))
    texts = [f"{number:.{DIGITS}g}" for number in scaled.ravel()]
    if scaled.shape in ((), (2,)):
        return np.reshape([f"{text} {shown}" for text in texts], scaled.shape).tolist()
    return {"unit": shown, "values": np.array(texts, float).reshape(scaled.shape).tolist()}


def _lines(keys: dict[str, Any]) -> str:
    return "".join(f"{key} = {_value(value)}\n" for key, value in keys.items())


def _key(name: str) -> str:
    return tomli_w.dumps({name: 0}).removesuffix(" = 0\n")


def _value(value: Any) -> str:
    """tomli-w spells the values. It would also give each number of a table a line of its own."""
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {_value(item)}' for key, item in value.items())} }}"
    if not isinstance(value, list | tuple):
        return tomli_w.dumps({"v": value}).removeprefix("v = ").removesuffix("\n")
    if value and isinstance(value[0], list | tuple | dict):
        return f"[\n{''.join(f'    {_value(item)},{chr(10)}' for item in value)}]"
    line = ", ".join(map(_value, value))
    if len(line) > WIDTH - 40 and isinstance(value[0], float):
        return f"[\n{textwrap.indent(textwrap.fill(line, WIDTH, break_on_hyphens=False), '    ')},\n]"
    return f"[{line}]"
