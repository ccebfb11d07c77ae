"""Any file that we read, as a native file for a person to edit."""

import warnings
from pathlib import Path

from rotorjax.errors import InputError, RotorWarning
from rotorjax.files import read_text
from rotorjax.formats.excel.workbooks import is_workbook
from rotorjax.formats.models import has_own_units, load, parsed
from rotorjax.formats.native.writing import native_text
from rotorjax.formats.ross.reading import is_ross
from rotorjax.model.model import Model, layout_of
from rotorjax.units.parsing import UNIT_SYSTEMS

DECK = [
    "the numbers are in the deck's own units, so add no value with a unit unless those are SI",
    "the deck's solution, speeds, modal basis, loads, output requests and further subcases are not carried over",
]


def converted(path: Path, system: str | None) -> tuple[str, list[str]]:
    """The text, and what it lacks or has changed. `system` is one of UNIT_SYSTEMS."""
    workbook, deck = is_workbook(path), has_own_units(path)
    if deck and system not in (None, "bare"):
        raise InputError("--units", f"is {system!r}, but a deck does not say which units it has; leave the option out")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RotorWarning)
        model = load(path)
    notes = list(dict.fromkeys(str(each.message) for each in caught if each.category is RotorWarning)) + DECK * deck
    if workbook and not layout_of(model).bearings:
        notes.append('the rotor is free; add each [[bearing]] with its node, and its workbook as table = "file.xls"')
    remarks = [f"Converted from {path.name}.", *(f"Note: {note}." for note in notes)]
    return native_text(model, UNIT_SYSTEMS[system or ("bare" if deck else "metric")], remarks), notes


def with_design(source: Path, design: Model, target: Path) -> str:
    """A model's file with other numbers, to be saved as `target`. Any other format becomes a native file."""
    deck = has_own_units(source)
    text = "" if deck or is_workbook(source) else read_text(source)
    if not text or text.lstrip().startswith("{") or is_ross(parsed(text)):
        return native_text(design, UNIT_SYSTEMS["bare" if deck else "metric"], [f"A design of {source.name}."])
    # tomlkit is slow to import, and only this needs it.
    from rotorjax.formats.native.edits import edited

    # Its warnings were given when it was first read.
    with warnings.catch_warnings(action="ignore", category=RotorWarning):
        return edited(text, source.parent, design, target.parent)
