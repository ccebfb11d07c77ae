"""Lines of bulk data as cards, from small, large and free fields in any mix.

A line has a head, eight data fields and a continuation mark. Small fields are 8 columns wide. Large fields, which an
asterisk in the head announces, are 16 wide and four to a line. Free fields have commas between them. A line whose head
is blank, or starts with + or *, continues a card.
"""

import math
import re
from typing import NamedTuple

from rotorjax.errors import InputError
from rotorjax.nastran.reading.cards import REAL, Card
from rotorjax.nastran.reading.lines import DeckLine
from rotorjax.nastran.reading.refusals import Refusals

# How often "=(n)" may repeat a line, so that a wrong digit does not fill the memory.
MOST_COPIES = 100_000
_NAME = re.compile(r"[A-Z][A-Z0-9]{0,7}")
_COPIES = re.compile(r"=\(?(\d+)\)?")


class _FieldLine(NamedTuple):
    """One line of bulk data, split into its fields."""

    line: DeckLine
    head: str  # the card's name, or the mark that the line continues
    fields: list[str]
    mark: str  # the head that the line which continues this one will have


def cards(lines: list[DeckLine], refusals: Refusals) -> list[Card]:
    """Returns the cards of the bulk data, each joined with its continuations."""
    started: list[Card] = []
    # A continuation's name -> the card that waits for it. It may stand anywhere further down.
    waiting: dict[str, Card] = {}
    card, expected = None, ""
    for line, head, fields, mark in _field_lines(lines, refusals):
        if not head or head[0] in "+*":
            label = head[1:].strip()
            if label in waiting:
                card = waiting.pop(label)
            elif card is None or (label and expected):
                problem = f"the continuation {head!r} has no card before it that ends with that mark"
                refusals.add(InputError(line.place, problem))
                card = Card("", line.place)
        elif _NAME.fullmatch(name := head.removesuffix("*").strip()):
            started.append(card := Card(name, line.place))
        else:
            refusals.add(InputError(line.place, f"{head!r} is not the name of a card; check the columns"))
            card = Card("", line.place)
        # Half a line of large fields is left blank if small ones follow.
        card.fields += [""] * (-len(card.fields) % (4 if "*" in head else 8)) + fields
        if expected := mark[1:].strip():
            waiting[expected] = card
    return started


def _field_lines(lines: list[DeckLine], refusals: Refusals) -> list[_FieldLine]:
    """Returns each line split into fields. A line that copies or steps the one before it is spelled out."""
    rows: list[_FieldLine] = []
    pattern: list[str] = []
    for line in _joined(lines):
        head, fields, mark = _split(line.text.upper())
        copies = _COPIES.fullmatch(head)
        if rows and (copies or head == "=" or any(text[:1] in ("=", "*") for text in fields)):
            pattern = pattern if copies else fields
            with refusals.noting():
                for _ in range(_copy_count(line, copies)):
                    name = rows[-1].head if head[:1] == "=" else head
                    rows.append(_FieldLine(line, name, _stepped(line, rows[-1].fields, pattern), ""))
        else:
            rows.append(_FieldLine(line, head, fields, mark))
    return rows


def _copy_count(line: DeckLine, copies: re.Match[str] | None) -> int:
    """Returns how many lines a line stands for: n for "=(n)", and otherwise one."""
    if copies and not 0 < int(copies[1][:9]) <= MOST_COPIES:
        raise InputError(line.place, f"the count of copies must lie from 1 to {MOST_COPIES}")
    return int(copies[1]) if copies else 1


def _stepped(line: DeckLine, before: list[str], pattern: list[str]) -> list[str]:
    """Returns the fields that a `pattern` makes of those on the line `before`.

    In the pattern, = copies a field, == copies all the rest, and *x adds x.
    """
    fields, previous = list[str](), Card("", line.place, before)
    for index, text in enumerate(pattern):
        if text == "==":
            return fields + before[index:]
        if text[:1] == "*":
            step = Card("", line.place, [text[1:].strip("()")])
            is_whole = step.is_integer(0) and previous.is_integer(index)
            total = previous.real(index, "the field to step") + step.real(0, "a step")
            fields.append(str(round(total)) if is_whole else f"{total:.15E}")
        else:
            fields.append(previous.text(index) if text == "=" else text)
    return fields


def _joined(lines: list[DeckLine]) -> list[DeckLine]:
    """Returns the lines with each that ends in a comma joined to the next, if that starts with a number."""
    joined: list[DeckLine] = []
    for line in lines:
        if joined and joined[-1].text.endswith(",") and re.match(r"-?[.\d]", line.text):
            joined[-1] = DeckLine(joined[-1].place, joined[-1].text + line.text)
        else:
            joined.append(line)
    return joined


def _split(text: str) -> tuple[str, list[str], str]:
    """Returns a line's first field, its data fields padded to whole lines, and its continuation mark."""
    if "," not in text[:72]:
        return text[:8].strip(), _in_columns(text[:72]), text[72:80]
    first, *pieces = text.split(",")
    # The fields before the first comma may stand in their columns, and blanks part fields as commas do.
    head, *fields = first.split() or [""]
    if first[:8].strip() in (head, "") and first[8:].strip() and all(" " not in field for field in _in_columns(first)):
        columns_used = math.ceil((len(first.rstrip()) - 8) / _field_width(first))
        head, fields = first[:8].strip(), _in_columns(first)[:columns_used]
    fields += [word for piece in pieces for word in piece.split() or [""]]
    count, mark = 4 if "*" in head else 8, ""
    while fields and not fields[-1]:
        fields.pop()
    # A last field that starts with + or * is a continuation mark, unless it is a signed number or a step such as *2.
    # In the tenth field, which is the mark's own, +12 is a mark too.
    last = fields[-1] if fields else ""
    is_number = REAL.fullmatch(last) and ("." in last or len(fields) != count + 1)
    is_step = re.match(r"\*[-(.\d]", last) and len(fields) <= count
    if last[:1] in ("+", "*") and not is_number and not is_step:
        mark = fields.pop()
    return head, fields + [""] * (-len(fields) % count if fields else count), mark


def _field_width(text: str) -> int:
    return 16 if "*" in text[:8] else 8


def _in_columns(text: str) -> list[str]:
    """Returns the data fields of a line with fixed columns, which are large if its first field has an asterisk."""
    return [text[start : start + _field_width(text)].strip() for start in range(8, 72, _field_width(text))]
