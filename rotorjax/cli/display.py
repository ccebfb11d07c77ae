"""Tables for people."""

import codecs
import sys
import unicodedata
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table

from rotorjax.results.record import Record, TextTable
from rotorjax.results.record import peak_rows as peak_rows
from rotorjax.results.record import shown_rows as shown_rows
from rotorjax.results.writers import printed_json

PLAIN = str.maketrans({"×": "x", "µ": "u", "·": "*", "°": " deg", "²": "^2", "³": "^3", "−": "-", "─": "-"})


def show(record: Record, json: bool) -> None:
    """Prints a record: as one JSON object, or else as its tables for people."""
    if json:
        print(printed_json(record))
        return
    for block in record.tables():
        if isinstance(block, TextTable):
            print_table(*block)
        else:
            print(printable(block))


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, padding=(0, 0, 0, 1), show_edge=False)
    for name in header:
        table.add_column(name, justify="right", no_wrap=True)
    for row in rows:
        table.add_row(*row)
    # A narrow terminal must wrap a line, not cut digits off.
    console = Console(markup=False, highlight=False, emoji=False, width=100_000)
    console.print(title, style="bold")
    console.print(table if table.row_count else "none")
    console.print()


def printable(text: str) -> str:
    """A message may quote a file, whose control characters must not reach the terminal."""
    return "".join(each if each.isprintable() or each == "\n" else repr(each)[1:-1] for each in text)


def spell_out_missing_characters() -> None:
    """A legacy code page lacks some of ours, and may lack any in a name."""
    codecs.register_error("rotorjax", _spelled_out)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="rotorjax")


def _spelled_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    text = error.object[error.start : error.end].translate(PLAIN)
    return unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode() or "?" * len(text), error.end
