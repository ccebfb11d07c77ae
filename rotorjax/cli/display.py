"""The terminal: the printing of a record, and of text that is safe and legible on any console."""

import codecs
import os
import sys
import unicodedata

import typer

from rotorjax.results.record import Record, TextTable
from rotorjax.results.writers import printed_json

# What to print for our own characters where the console lacks them.
PLAIN = str.maketrans({"×": "x", "µ": "u", "·": "*", "°": " deg", "²": "^2", "³": "^3", "−": "-", "─": "-"})


def show(record: Record, json: bool) -> None:
    """Prints a record: as one JSON object, or else as its tables for people."""
    if json:
        print(printed_json(record))
        return
    for block in record.tables():
        if isinstance(block, TextTable):
            _print_table(block)
        else:
            print(printable(block))


def _print_table(table: TextTable) -> None:
    """Prints a table under its title, or the word "none" if it has no rows."""
    _print_bold(table.title)
    if table.rows:
        count = max(map(len, (table.header, *table.rows)))
        rows = [[*map(printable, row), *[""] * (count - len(row))] for row in (table.header, *table.rows)]
        widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
        header, *lines = (
            "  ".join(" " * (width - _width(cell)) + cell for cell, width in zip(row, widths, strict=True))
            for row in rows
        )
        _print_bold(header)
        print("─" * _width(header), *lines, sep="\n")
    else:
        print("none")
    print()


def _print_bold(text: str) -> None:
    """Prints a line, in bold on a terminal that can show it."""
    if sys.stdout.isatty() and os.environ.get("TERM") not in ("dumb", "unknown"):
        typer.secho(printable(text), bold=True)
    else:
        print(printable(text))


def _width(text: str) -> int:
    """Returns the columns that a text takes on a terminal: two for an East Asian letter, and none for an accent."""
    if text.isascii():
        return len(text)
    letters = (letter for letter in text if unicodedata.category(letter) not in ("Mn", "Me"))
    return sum(2 if unicodedata.east_asian_width(letter) in ("W", "F") else 1 for letter in letters)


def printable(text: str) -> str:
    """Returns the text with its control characters escaped. A message may quote a file, which may hold any."""
    return "".join(letter if letter.isprintable() or letter == "\n" else repr(letter)[1:-1] for letter in text)


def spell_out_missing_characters() -> None:
    """Makes the console print ASCII for what it cannot show. A legacy code page lacks µ, or any letter of a name."""
    codecs.register_error("rotorjax", _spelled_out)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="rotorjax")


def _spelled_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    text = error.object[error.start : error.end].translate(PLAIN)
    return unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode() or "?" * len(text), error.end
