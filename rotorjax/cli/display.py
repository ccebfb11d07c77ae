"""The terminal: the printing of a record, and of text that is safe and legible on any console."""

import codecs
import sys
import unicodedata

from rich import box
from rich.console import Console
from rich.table import Table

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
    grid = Table(box=box.SIMPLE_HEAD, pad_edge=False, padding=(0, 0, 0, 1), show_edge=False)
    for name in table.header:
        grid.add_column(name, justify="right", no_wrap=True)
    for row in table.rows:
        grid.add_row(*row)
    # A narrow terminal must wrap a line, not cut digits off.
    console = Console(markup=False, highlight=False, emoji=False, width=100_000)
    console.print(table.title, style="bold")
    console.print(grid if grid.row_count else "none")
    console.print()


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
