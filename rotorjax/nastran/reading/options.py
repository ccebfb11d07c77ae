"""What the user says about a deck, where the deck does not say it in a way that we can read."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class DeckOptions(NamedTuple):
    pbear_order: str | None = None
    reference_rotor: str | None = None
    units: str | None = None


_OPTIONS = ContextVar("deck_options", default=DeckOptions())  # noqa: B039


def deck_options() -> DeckOptions:
    return _OPTIONS.get()


@contextmanager
def reading_decks_with(options: DeckOptions) -> Iterator[None]:
    """What is None keeps the value that it has outside."""
    token = _OPTIONS.set(DeckOptions(*(own or outer for own, outer in zip(options, deck_options(), strict=True))))
    try:
        yield
    finally:
        _OPTIONS.reset(token)
