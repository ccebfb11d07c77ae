"""The decisions that an analysis takes from the numbers, kept for a traced run, which cannot see them.

An analysis chooses its frame, or its count of modes, by looking at values. Under `jit` it cannot. So a design study
first runs it plainly inside `making`, as a rehearsal in which it calls `record`, and then traces it inside `making`
again, where it asks what is `recalled`.

Each choice is a count, of which the larger also serves where the smaller would. So several rehearsals keep the largest.
"""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# Pairs of a key and its count. They are hashable, so that they can be a static argument.
Choices = frozenset[tuple[Hashable, int]]
_MADE = ContextVar[dict[Hashable, int] | None]("choices", default=None)


@contextmanager
def making(choices: Choices) -> Iterator[dict[Hashable, int]]:
    """Lets the analyses inside start from these choices. Yields them as a dict, to which plain runs add their own."""
    token = _MADE.set(made := dict(choices))
    try:
        yield made
    finally:
        _MADE.reset(token)


def record(key: Hashable, count: int) -> None:
    """Notes a choice, unless a larger count is noted already. Outside `making` it does nothing."""
    if (made := _MADE.get()) is not None and count > made.get(key, 0):
        made[key] = count


def recalled(key: Hashable) -> int:
    """Returns the count that was recorded for this key, or else 0."""
    return (_MADE.get() or {}).get(key, 0)
