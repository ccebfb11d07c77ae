"""What an analysis decides from the numbers, such as its frame, kept for a traced run that cannot see them.

A plain run is the rehearsal. Each choice is a count, of which the larger also serves where the smaller would.
"""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Choices = frozenset[tuple[Hashable, int]]
_MADE = ContextVar[dict[Hashable, int] | None]("choices", default=None)


@contextmanager
def making(choices: Choices) -> Iterator[dict[Hashable, int]]:
    """Analyses start from these, and plain ones add to the dict that it gives."""
    token = _MADE.set(made := dict(choices))
    try:
        yield made
    finally:
        _MADE.reset(token)


def record(key: Hashable, count: int) -> None:
    if (made := _MADE.get()) is not None and count > made.get(key, 0):
        made[key] = count


def recalled(key: Hashable) -> int:
    return (_MADE.get() or {}).get(key, 0)
