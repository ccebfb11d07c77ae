"""Writes docs/parts.md from the parts' own fields and docstrings: `python docs/parts.py`."""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import rotorjax as rj
from rotorjax.model.fields import Quantity
from rotorjax.model.part import SECTIONS, Field, Located, Named, Nested, Part

PAGE = Path(__file__).with_suffix(".md")
HEAD = """# Parts and their keys

Look a part up here to see its keys. They are the same in a model file and in Python, and [Models](models.md) shows how
parts fit together. `python docs/parts.py` writes this page from the parts themselves.

Every part may have a `name`. One that stands on a node takes `at` and, with several rotors, `rotor`; or else `node`.
In a file, a material stands under `[materials.NAME]`, and other parts give that name.
The units are those of a bare number. A key with no default is optional, or one of several ways to give the part.
"""
COEFFICIENT = re.compile(r"[kcm](r?[xyz]){2}")


def page() -> str:
    public = [each for name in rj.__all__ if inspect.isclass(each := getattr(rj, name)) and issubclass(each, Part)]
    lines = [HEAD]
    for section in sorted(SECTIONS):
        if kinds := sorted((each for each in SECTIONS[section].values() if each in public), key=lambda x: x.__name__):
            lines += [f"## `[[{section}]]`\n", *(line for each in kinds for line in _part(each))]
    others = [each for each in public if each not in SECTIONS.get(getattr(each, "section", ""), {}).values()]
    return "\n".join([*lines, "## Inside other parts\n", *(line for each in others for line in _part(each))])


def _part(kind: type[Part]) -> Iterator[str]:
    yield f"### {kind.__name__}\n"
    notes, common = [], {"name"}
    if issubclass(kind, Named) and kind in SECTIONS.get(kind.section, {}).values() and kind.kind != kind.usual_kind():
        notes.append(f'In a file, add `kind = "{kind.kind}"`.')
    if issubclass(kind, Located):
        notes.append("It stands on a node.")
        common |= {"at", "node", "rotor"}
    yield " ".join([inspect.getdoc(kind) or "", *notes]).replace("*", r"\*") + "\n"
    schema, defaults = kind.schema(), kind.defaults()
    rows = [
        f"| `{key}` | {_value(field)} | {_default(defaults[key]) if key in defaults else 'required'} |"
        for key, field in schema.items()
        if key not in common and not COEFFICIENT.fullmatch(key)
    ]
    if any(map(COEFFICIENT.fullmatch, schema)):
        rows.insert(0, "| `kxx`, `cxy`, `mrxrx`, … | [coefficients](models.md#bearings-and-seals) | |")
    yield from ["| Key | Value | Default |", "|---|---|---|", *rows, ""] * bool(rows)


def _value(field: Field) -> str:
    if isinstance(field, Nested):
        name = field.kind.__name__
        return "a list of " * field.many + f"[{name}](#{name.lower()})"
    if not isinstance(field, Quantity):
        return field.expected
    sizes = [" × ".join(map(str, shape)) or "1" for shape in field.shapes or ()]
    count = [] if sizes == ["1"] else [f"{' or '.join(sizes)} values" if sizes else "one value or several"]
    return ", ".join([f"`{field.unit}`" if field.unit else "number", *[field.bound] * (field.bound != "any"), *count])


def _default(value: object) -> str:
    if value is None or isinstance(value, bool | str):
        return "" if value is None else f"`{str(value).lower()}`"
    return ", ".join(f"{each:.6g}" if isinstance(each, float) else str(each) for each in np.ravel(value).tolist())


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
