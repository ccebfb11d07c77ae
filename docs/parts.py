"""Writes docs/parts.md from the parts' own fields and docstrings: `python docs/parts.py`."""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import rotorjax as rj
from rotorjax.model.docstrings import argument_meanings, description
from rotorjax.model.fields import Quantity
from rotorjax.model.kinds import SECTIONS
from rotorjax.model.part import Field, Located, Named, Nested, Part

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
    """Returns the page: the parts of each section of a model file, and then those that stand only inside others."""
    members = (getattr(rj, name) for name in rj.__all__)
    public = [member for member in members if inspect.isclass(member) and issubclass(member, Part)]
    lines = [HEAD]
    for section in sorted(SECTIONS):
        if kinds := [kind for kind in public if kind in SECTIONS[section].values()]:
            lines.append(f"## `[[{section}]]`\n")
            lines += [line for kind in sorted(kinds, key=lambda kind: kind.__name__) for line in _part(kind)]
    lines.append("## Inside other parts\n")
    lines += [line for kind in public if not _has_own_section(kind) for line in _part(kind)]
    return "\n".join(lines)


def _has_own_section(kind: type[Part]) -> bool:
    return kind in SECTIONS.get(getattr(kind, "section", ""), {}).values()


def _part(kind: type[Part]) -> Iterator[str]:
    """Yields the lines on one part: its heading, its description and the table of its keys."""
    yield f"### {kind.__name__}\n"
    notes, common_keys = [], {"name"}
    if issubclass(kind, Named) and _has_own_section(kind) and kind.kind != kind.usual_kind():
        notes.append(f'In a file, add `kind = "{kind.kind}"`.')
    if issubclass(kind, Located):
        notes.append("It stands on a node.")
        common_keys |= {"at", "node", "rotor"}
    yield _escaped(" ".join([description(kind), *notes]), "*") + "\n"
    if rows := list(_rows(kind, common_keys)):
        yield from ["| Key | Meaning | Value | Default |", "|---|---|---|---|", *rows, ""]


def _rows(kind: type[Part], common_keys: set[str]) -> Iterator[str]:
    """Yields a row of the table for each key but the common ones. A bearing's coefficients share one row."""
    schema, defaults, meanings = kind.schema(), kind.defaults(), argument_meanings(kind)
    if any(map(COEFFICIENT.fullmatch, schema)):
        yield "| `kxx`, `cxy`, `mrxrx`, … | The [coefficients](models.md#bearings-and-seals). | | |"
    for key, field in schema.items():
        if key not in common_keys and not COEFFICIENT.fullmatch(key):
            default = _default(defaults[key]) if key in defaults else "required"
            yield f"| `{key}` | {_escaped(meanings.get(key, ''), '*|')} | {_value(field)} | {default} |"


def _escaped(text: str, characters: str) -> str:
    """Returns the text with a backslash before each of these characters, except inside code."""
    return re.sub(f"(`[^`]*`)|[{re.escape(characters)}]", lambda match: match[1] or f"\\{match[0]}", text)


def _value(field: Field) -> str:
    """Returns what a field takes, in words: another part, an option, or numbers with their unit, bound and count."""
    if isinstance(field, Nested):
        link = f"[{field.kind.__name__}](#{field.kind.__name__.lower()})"
        return f"a list of {link}" if field.many else link
    if not isinstance(field, Quantity):
        return field.expected
    words = [f"`{field.unit}`" if field.unit else "number"]
    if field.bound != "any":
        words.append(field.bound)
    sizes = [" × ".join(map(str, shape)) or "1" for shape in field.shapes or ()]
    if sizes != ["1"]:
        words.append(f"{' or '.join(sizes)} values" if sizes else "one value or several")
    return ", ".join(words)


def _default(value: object) -> str:
    if value is None or isinstance(value, bool | str):
        return "" if value is None else f"`{str(value).lower()}`"
    return ", ".join(f"{entry:.6g}" if isinstance(entry, float) else str(entry) for entry in np.ravel(value).tolist())


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
