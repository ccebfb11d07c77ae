"""The parsing of TOML and JSON into tables of keys, with remedies for the slips that people make in them."""

import json
import re
import tomllib

from rotorjax.errors import InputError

# A table of a TOML or JSON file, or the whole file. Nothing is known of a value until a reader has checked it.
Keys = dict[str, object]

_MESH_FILE = re.compile(r"\s*(\$MeshFormat|\*[*A-Za-z])")
_UNQUOTED_UNIT = re.compile(r"[=\[,]\s*([-+]?[\d.]+(?:[eE][-+]?\d+)?\s*(?![eE][-+\d])(?:[^\W\d]|[%°])[^,\]}]*)")
_DECIMAL_COMMA = re.compile(r"=\s*[-+]?\d+,\d")


def parsed(text: str) -> Keys:
    """Returns the document in a text, which is JSON if it opens with a brace and otherwise TOML."""
    if not text.strip():
        raise InputError("", "is empty")
    if _MESH_FILE.match(text):
        raise InputError("", "is a mesh; name it as the file of a [[mesh]] in a model file, with its material")
    is_json = text.lstrip().startswith("{")
    try:
        return json.loads(text, object_pairs_hook=_without_repeats) if is_json else tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        remedy = _remedy_for_syntax(text, str(error))
        raise InputError("", f"is not valid {'JSON' if is_json else 'TOML'}: {error}{remedy}") from None


def as_table(place: str, value: object) -> Keys:
    """Returns a value of a document as a table of keys, and raises if it is anything else."""
    if not isinstance(value, dict):
        raise InputError(place, f"is {value!r}, but must be a table of keys")
    return value


def as_section(section: str, value: object) -> list[object]:
    """Returns the entries of a section such as [[shaft]], and raises if it was written with single brackets."""
    if not isinstance(value, list):
        raise InputError(section, f"must be a list of tables; write [[{section}]] with double brackets")
    return value


def _remedy_for_syntax(text: str, error: str) -> str:
    """Returns the end of the message for a parser's error, if the cause is one of the usual slips."""
    # In East Asian code pages, a letter's second byte can be that of a backslash.
    if re.search(r"[^\x00-\x7f]\\", text):
        return "; if it is in a code page, save it as UTF-8"
    line_number = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(line_number[1]) - 1] if line_number else text.rstrip().split("\n")[-1]
    outside_quotes = re.sub(r'"[^"]*"|#.*', "", line)
    if quantity := _UNQUOTED_UNIT.search(outside_quotes):
        return f'; put a number with its unit in quotes, as in "{quantity[1].strip()}"'
    return "; write numbers with a decimal point" if _DECIMAL_COMMA.search(outside_quotes) else ""


def _without_repeats(pairs: list[tuple[str, object]]) -> Keys:
    """Returns a JSON object, and raises if a key repeats, where `json` would keep the last value without a word."""
    table: Keys = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f"the key {key!r} is there twice")
        table[key] = value
    return table
