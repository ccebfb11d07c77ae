"""What the user says about a deck, where the deck does not say it in a way that we can read."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class DeckOptions(NamedTuple):
    """The user's options for reading decks, which `rj.load` describes. `units` is its `deck_units`.

    They are held in a context, since a deck may also be reached through another file that names it.
    """

    pbear_order: str | None = None
    reference_rotor: str | None = None
    units: str | None = None


_OPTIONS = ContextVar("deck_options", default=DeckOptions())  # noqa: B039


def deck_options() -> DeckOptions:
    """Returns the options that are in force."""
    return _OPTIONS.get()


@contextmanager
def reading_decks_with(options: DeckOptions) -> Iterator[None]:
    """Puts options in force inside the block. One that is None keeps the value that it has outside."""
    token = _OPTIONS.set(DeckOptions(*(inner or outer for inner, outer in zip(options, deck_options(), strict=True))))
    try:
        yield
    finally:
        _OPTIONS.reset(token)
