"""One card, and its fields as numbers, words and lists."""

import math
import re
from collections.abc import Collection
from dataclasses import MISSING, dataclass, field
from typing import Any

from rotorjax.errors import InputError, first_of, suggest
from rotorjax.model.fields import FREEDOMS

MOST_MEMBERS = 5_000_000
_INTEGER = re.compile(r"[-+]?[0-9]{1,16}")
REAL = re.compile(r"([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))(?:[ED]([-+]?[0-9]+)|([-+][0-9]+))?")


@dataclass
class Card:
    """Fields count from 0, eight to a line, without the name and the continuation marks."""

    name: str
    line: str
    fields: list[str] = field(default_factory=list)

    @property
    def place(self) -> str:
        return f"{self.line}: {self.name} {self.text(0)}".rstrip()

    def error(self, problem: str) -> InputError:
        return InputError(self.place, problem)

    def text(self, index: int) -> str:
        return self.fields[index] if index < len(self.fields) else ""

    def is_integer(self, index: int) -> bool:
        return bool(_INTEGER.fullmatch(self.text(index)))

    def integer(self, index: int, name: str, default: Any = MISSING) -> Any:
        if not self.text(index):
            return self._default(name, default)
        if not self.is_integer(index):
            raise self.error(f"{name} is {self.text(index)!r}, but must be a whole number")
        return int(self.text(index))

    def real(self, index: int, name: str, default: Any = MISSING) -> Any:
        if not self.text(index):
            return self._default(name, default)
        parts = REAL.fullmatch(self.text(index))
        value = float(f"{parts[1]}e{parts[2] or parts[3] or 0}") if parts else math.nan
        # Beyond this, the product of a few fields would overflow.
        if not abs(value) < 1e60:
            raise self.error(f"{name} is {self.text(index)!r}, but must be a finite number, such as 4.9+6")
        return value

    def reals(self, start: int, names: str) -> list[float]:
        return [self.real(start + index, name, 0.0) for index, name in enumerate(names.split())]

    def word(self, index: int, name: str, choices: Collection[str], default: Any = MISSING) -> Any:
        if not self.text(index):
            return self._default(name, default)
        if self.text(index) not in choices:
            raise self.error(
                f"{name} is {self.text(index)!r}, which is not supported; {suggest(self.text(index), choices)}"
            )
        return self.text(index)

    def freedoms(self, index: int, name: str, required: bool = True) -> list[str]:
        digits = "" if self.text(index) == "0" else self.text(index)
        if set(digits) - set("123456") or (required and not digits):
            raise self.error(f"{name} is {self.text(index)!r}, but must be digits from 1 to 6")
        return [FREEDOMS[int(digit) - 1] for digit in sorted(set(digits))]

    def freedom(self, index: int, name: str) -> str:
        first, *others = self.freedoms(index, name)
        if others:
            raise self.error(f"{name} is {self.text(index)!r}, but must be one digit from 1 to 6")
        return first

    def refuse(self, start: int, names: str) -> None:
        """These fields are not supported, so they must be blank or zero."""
        for name, value in zip(names.split(), self.reals(start, names), strict=True):
            if value:
                raise self.error(f"{name} is {value:g}, but is not supported; leave it blank")

    def ends_at(self, count: int) -> None:
        if (extra := first_of(filter(None, self.fields[count:]))) is not None:
            raise self.error(f"has {extra!r} beyond its last field; check the columns")

    def members(self, start: int, known: Collection[int], stop: int | None = None, kind: str = "GRID") -> list[int]:
        """A list with THRU and BY. A range may pass over numbers that are not `known`."""
        places, found = ([i for i in range(start, len(self.fields) if stop is None else stop) if self.text(i)], [])
        while places:
            first, words = self.integer(places.pop(0), f"a {kind}"), [self.text(i) for i in places[:4]]
            if words[:1] != ["THRU"]:
                if first not in known:
                    raise self.error(f"there is no {kind} {first}")
                found.append(first)
                continue
            taken = 4 if words[2:3] == ["BY"] else 2
            if len(words) < taken:
                raise self.error("THRU and BY each need a number after them")
            last, step = self.integer(places[1], "THRU"), self.integer(places[3], "BY") if taken == 4 else 1
            if step == 0 or (last - first) * step < 0:
                raise self.error(f"{first} THRU {last} is an empty range")
            span = range(first, last + (1 if step > 0 else -1), step)
            if min(len(span), len(known)) > MOST_MEMBERS:
                raise self.error(f"{first} THRU {last} has more than {MOST_MEMBERS} members")
            found += sorted(
                filter(known.__contains__, span) if len(span) < len(known) else filter(span.__contains__, known)
            )
            del places[:taken]
        return found

    def _default(self, name: str, default: Any) -> Any:
        if default is MISSING:
            raise self.error(f"{name} is blank, but is required")
        return default
