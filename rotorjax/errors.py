"""What rotorjax raises and warns of."""

import difflib
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

Item = TypeVar("Item")


class InputError(ValueError):
    """A model, a file or an argument is wrong. `place` says where, and `problem` says what."""

    def __init__(self, place: str, problem: str) -> None:
        super().__init__(place, problem)
        self.place, self.problem = place, problem

    def __str__(self) -> str:
        return f"{self.place}: {self.problem}" if self.place else self.problem

    def within(self, outer: str) -> "InputError":
        """The same fault, with the file or the card that holds it."""
        return InputError(f"{outer}: {self.place}" if self.place else outer, self.problem)


class ConvergenceError(RuntimeError):
    """A result missed its tolerance."""


class RotorWarning(UserWarning):
    """A result stands, but on an assumption that the user should know of."""


def suggest(word: object, choices: Iterable[str]) -> str:
    """The remedy for a word that is not among the choices."""
    known = list(choices)
    lowered = {choice.lower(): choice for choice in reversed(known)}
    if close := difflib.get_close_matches(str(word).lower(), lowered, n=1):
        return f"did you mean {lowered[close[0]]!r}?"
    if not known:
        return "there is none to choose from"
    return f"choose from {', '.join(known[:16])}{', ...' if len(known) > 16 else ''}"


def warn(message: str) -> None:
    """Warn at the line that called into rotorjax."""
    package, frame, level = str(Path(__file__).parent), sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RotorWarning, stacklevel=level)


@contextmanager
def naming(address: str) -> Iterator[None]:
    """Puts a part's address before the field that an InputError names."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{address}.{error.place}".rstrip("."), error.problem) from None


def first_of(items: Iterable[Item]) -> Item | None:
    """Of some faults, the one to report."""
    return next(iter(items), None)
