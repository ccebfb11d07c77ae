"""The verbs that write models: `rotorjax init`, `rotorjax examples` and `rotorjax convert`."""

from importlib import resources
from pathlib import Path
from typing import Annotated

import typer

from rotorjax.analyses.common import arguments
from rotorjax.cli import options
from rotorjax.errors import InputError
from rotorjax.files import check_outputs, check_writable, write_text
from rotorjax.formats.conversion import converted
from rotorjax.formats.examples import example_files
from rotorjax.units.parsing import UNIT_SYSTEMS


def init(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The file to write.")] = Path("rotor.toml"),
    force: options.Force = False,
) -> None:
    """Write a commented model to start from."""
    _check_new(file, force)
    write_text(file, resources.files("rotorjax.formats.native").joinpath("template.toml").read_text("utf-8"))
    print(f"Wrote {file}. Its first lines say what to try.")


def examples(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where to put them.")] = Path("examples"),
    force: options.Force = False,
) -> None:
    """Copy the examples of the manual into a folder."""
    texts = {folder / path.name: path.read_text("utf-8") for path in example_files()}
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(str(folder), f"cannot be made: {error.strerror}") from None
    new = {path: text for path, text in texts.items() if not path.is_file() or path.read_bytes() != text.encode()}
    for path in new:
        _check_new(path, force)
    for path, text in new.items():
        write_text(path, text)
    print(f"{folder} has {len(texts)} examples. The first lines of each say what it is.")


def convert(
    file: options.File,
    output: Annotated[Path, typer.Option(metavar="FILE", help="The native file to write.")],
    units: Annotated[
        str | None, typer.Option(help=f"{', '.join(UNIT_SYSTEMS)}. Else metric; a deck's numbers stay bare.")
    ] = None,
    force: options.Force = False,
) -> None:
    """Write any model as a native file with units, and say what could not be carried over."""
    if units is not None:
        arguments.choice("--units", units, tuple(UNIT_SYSTEMS))
    check_outputs([output], [file])
    _check_new(output, force)
    text, notes = converted(file, units)
    write_text(output, text)
    print(f"Wrote {output}.", *(f"Note: {note}." for note in notes), sep="\n")


def _check_new(path: Path, force: bool) -> None:
    """Raises if a file cannot be written, or exists and may not be replaced."""
    check_writable(path)
    if path.exists() and not force:
        raise InputError(str(path), "exists already; choose another name, or add --force")
