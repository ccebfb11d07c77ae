"""Load a model from any format that we read, and save it in the native one."""

import json
import re
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rotorjax.analyses.common.arguments import check_model
from rotorjax.backend.activity import working
from rotorjax.errors import InputError
from rotorjax.files import read_text, write_text
from rotorjax.formats.deck_units import to_si_from
from rotorjax.formats.excel.workbooks import is_workbook
from rotorjax.formats.excel.xltrc import read_workbook
from rotorjax.formats.native.kernels import Source, using_kernels
from rotorjax.formats.native.reading import Reader, read_native
from rotorjax.formats.native.writing import native_text
from rotorjax.formats.ross.reading import is_ross, read_ross
from rotorjax.model.model import Model
from rotorjax.nastran.reading.deck import Deck
from rotorjax.nastran.reading.lines import is_deck
from rotorjax.nastran.reading.options import DeckOptions, deck_options, reading_decks_with


def load(
    path: str | Path,
    *,
    kernels: Source | Sequence[Source] = (),
    deck_units: str | None = None,
    pbear_order: str | None = None,
    reference_rotor: str | None = None,
) -> Model:
    """Read a native file, a ROSS rotor, an XLTRC workbook or a Nastran deck, recognised by its content.

    `kernels` are modules that `rotorjax derive` wrote, or their paths. They are run, and the file may use their parts.
    The rest is for a deck. With `deck_units`, such as "mm,N", its model is in SI.
    """
    path = Path(path)
    text = None if is_workbook(path) else read_text(path)
    try:
        with (
            using_kernels(kernels),
            reading_decks_with(DeckOptions(pbear_order, reference_rotor, deck_units)),
            working(f"Reading {path.name}"),
        ):
            return _read(path, text)
    except InputError as error:
        raise error.within(str(path)) from None


def _read(path: Path, text: str | None) -> Model:
    if text is None:
        return read_workbook(path)
    if is_deck(text):
        return Deck(path, text).first_model(to_si_from(units) if (units := deck_options().units) else None)
    document = parsed(text)
    return read_ross(document) if is_ross(document) else read_native(document, Reader(path.parent))


def has_own_units(path: Path) -> bool:
    """A deck's numbers are in any consistent units, unless the user names them. All other formats give SI."""
    return not deck_options().units and not is_workbook(path) and is_deck(read_text(path))


def save(model: Model, path: str | Path) -> None:
    """Write a native file, mesh included. A failed write leaves an existing file as it was."""
    check_model(model)
    write_text(Path(path), native_text(model))


def parsed(text: str) -> dict[str, Any]:
    if not text.strip():
        raise InputError("", "is empty")
    if re.match(r"\s*(\$MeshFormat|\*[*A-Za-z])", text):
        raise InputError("", "is a mesh; name it as the file of a [[mesh]] in a model file, with its material")
    is_json = text.lstrip().startswith("{")
    try:
        return json.loads(text, object_pairs_hook=_without_repeats) if is_json else tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        # In East Asian code pages, a letter's second byte can be that of a backslash.
        remedy = "; if it is in a code page, save it as UTF-8" * bool(re.search(r"[^\x00-\x7f]\\", text))
        remedy = remedy or _unquoted(text, str(error))
        raise InputError("", f"is not valid {'JSON' if is_json else 'TOML'}: {error}{remedy}") from None


def _unquoted(text: str, error: str) -> str:
    """The remedy, if the line that the error names has a number with a unit outside quotes, or a decimal comma."""
    number = re.search(r"at line (\d+)", error)
    line = re.sub(r'"[^"]*"|#.*', "", text.split("\n")[int(number[1]) - 1] if number else text.rstrip().split("\n")[-1])
    if found := re.search(r"[=\[,]\s*([-+]?[\d.]+(?:[eE][-+]?\d+)?\s*(?![eE][-+\d])(?:[^\W\d]|[%°])[^,\]}]*)", line):
        return f'; put a number with its unit in quotes, as in "{found[1].strip()}"'
    return "; write numbers with a decimal point" * bool(re.search(r"=\s*[-+]?\d+,\d", line))


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f"the key {key!r} is there twice")
        table[key] = value
    return table
