"""All that is wrong with a deck, gathered so that the user sees it at once."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from rotorjax.errors import InputError

MOST_LISTED = 40


class FollowsFromAnother(InputError):
    """A card needs one that has been refused already. That says nothing new."""


class Refusals:
    def __init__(self) -> None:
        # Cards of one name with one fault are listed once.
        self._alike: dict[tuple[str, str], dict[str, InputError]] = {}

    def __bool__(self) -> bool:
        return bool(self._alike)

    def add(self, error: InputError) -> None:
        if not isinstance(error, FollowsFromAnother):
            name, problem = (re.sub(r"(?<![A-Z\d])\d+", "", each) for each in (error.place, error.problem))
            self._alike.setdefault((name, problem), {}).setdefault(str(error), error)

    @contextmanager
    def noting(self) -> Iterator[None]:
        """A fault in here is kept for later, and the work goes on after the block."""
        try:
            yield
        except InputError as error:
            self.add(error)

    def raise_all(self) -> None:
        firsts = []
        for alike in self._alike.values():
            first, *others = alike.values()
            firsts.append(InputError(first.place, first.problem + f" (and {len(others)} more like it)" * bool(others)))
        if len(firsts) == 1:
            raise firsts[0]
        if firsts:
            lines = [*map(str, firsts[:MOST_LISTED]), *["..."] * (len(firsts) > MOST_LISTED)]
            raise InputError("", "\n  ".join([f"has {len(firsts)} faults:", *lines]))
