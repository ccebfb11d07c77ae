"""The loading of a model from any format that rotorjax reads, and its saving in the native one.

A reader is imported only once a file turns out to be in its format.
"""

from collections.abc import Sequence
from pathlib import Path

from rotorjax.analyses.common.arguments import check_model
from rotorjax.backend.activity import working
from rotorjax.errors import InputError
from rotorjax.files import read_text, write_text
from rotorjax.formats.documents import parsed
from rotorjax.formats.excel.workbooks import is_workbook
from rotorjax.formats.native.kernels import KernelSource, using_kernels
from rotorjax.formats.native.reading import NativeReader, read_native
from rotorjax.formats.ross.reading import is_ross, read_ross
from rotorjax.model.model import Model
from rotorjax.nastran.reading.lines import is_deck
from rotorjax.nastran.reading.options import DeckOptions, deck_options, reading_decks_with


def load(
    path: str | Path,
    *,
    kernels: KernelSource | Sequence[KernelSource] = (),
    deck_units: str | None = None,
    pbear_order: str | None = None,
    reference_rotor: str | None = None,
) -> Model:
    """Reads a model from a native file, a ROSS rotor, an XLTRC workbook or a Nastran deck, recognised by its content.

    Args:
        path: The file. The tables and meshes that it names are looked for beside it.
        kernels: Kernels of your own, whose parts a native file may then use: what ``rotorjax derive`` wrote, as a
            module, its name, its file or a folder of such files; a single kernel; or a list of any of these. They are
            run as Python.
        deck_units: A deck's units of length and force, such as ``"mm,N"``; time is in seconds. With them the model is
            in SI, and without them it keeps the deck's own numbers.
        pbear_order: The order of the coefficients on a deck's PBEAR cards, such as ``"xx,xy,yx,yy"``.
        reference_rotor: The rotor of a deck whose speed the analyses are given, as ROTPARM's REFROT names it.

    Returns:
        The model, in SI unless it is a deck's with no ``deck_units``.

    Raises:
        InputError: If the file cannot be read, or does not make a valid model. The message names the place in it.

    Example:
        >>> text = '''
        ... format = 1
        ... node = [{ name = "hub" }]
        ... point_mass = [{ node = "hub", mass = "10 lb" }]
        ... bearing = [{ node = "hub", kxx = "2 MN/m", kyy = "2 MN/m" }]
        ... '''
        >>> import pathlib
        >>> _ = pathlib.Path("rotor.toml").write_text(text)
        >>> print(f"{rj.load('rotor.toml').parts[1].mass:.3f} kg")
        4.536 kg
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
    """Returns the model in a file, by the reader that its text calls for. A workbook has no text."""
    if text is None:
        from rotorjax.formats.excel.xltrc import read_workbook

        return read_workbook(path)
    if is_deck(text):
        from rotorjax.formats.deck_units import to_si_from
        from rotorjax.nastran.reading.deck import Deck

        return Deck(path, text).first_model(to_si_from(units) if (units := deck_options().units) else None)
    document = parsed(text)
    return read_ross(document) if is_ross(document) else read_native(document, NativeReader(path.parent))


def has_own_units(path: Path) -> bool:
    """Returns whether a file's model is left in units that rotorjax does not know.

    A deck's numbers are in any consistent units, unless the user names them. All other formats give SI.
    """
    return not deck_options().units and not is_workbook(path) and is_deck(read_text(path))


def save(model: Model, path: str | Path) -> None:
    """Writes a model as a native TOML file, with any mesh and tables in the file itself.

    The numbers are bare SI, and read back to the same bits. A failed write leaves an existing file as it was.

    Args:
        model: The model to write.
        path: The file, which is replaced if it exists.

    Raises:
        InputError: If the file cannot be written.

    Example:
        >>> model = rj.example("two_disk")
        >>> rj.save(model, "rotor.toml")
        >>> rj.load("rotor.toml").addresses == model.addresses
        True
    """
    from rotorjax.formats.native.writing import native_text

    check_model(model)
    write_text(Path(path), native_text(model))
