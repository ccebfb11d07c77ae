"""The roots that a deck asks for: EIGRL, EIGR and EIGC. How Nastran would find them does not matter."""

from typing import NamedTuple

import numpy as np

from rotorjax.nastran.reading.cards import Card

REAL_METHODS = "EIGRL EIGR"


class ModesAsked(NamedTuple):
    """The normal modes that a deck asks for: a range of frequencies in rad/s, and at most how many in it."""

    low: float
    high: float
    most: int | None


def modes_asked(card: Card) -> ModesAsked:
    """Returns what an EIGRL or an EIGR asks for. With no count and no upper limit, that is one mode."""
    start, method = (1, "LAN") if card.name == "EIGRL" else (2, card.text(1))
    low, high = card.real(start, "the lowest frequency", -np.inf), card.real(start + 1, "the highest frequency", np.inf)
    count = card.integer(3 if card.name == "EIGRL" else 5, "ND", None)
    if card.name == "EIGR":
        # Its frequencies are not negative, so a zero stands for a blank.
        low, high, count = low or -np.inf, high or np.inf, count or None
    if count is not None and count < 1:
        raise card.error(f"ND is {count}, but must be positive")
    # The methods of Givens and Householder find all roots, and ND then comes before the range.
    if count and method.endswith(("GIV", "HOU")):
        low, high = -np.inf, np.inf
    return ModesAsked(2 * np.pi * low, 2 * np.pi * high, count or (1 if high == np.inf else None))


def roots_asked(eigc: Card) -> list[tuple[complex, int]]:
    """Returns each shift of an EIGC, with the count of roots that are wanted near it.

    A shift is a point of the complex plane, in 1/s. With none, the roots nearest to zero are wanted.
    """
    shifts = []
    for start in eigc.filled_groups(8, 8):
        first, second = (complex(*eigc.reals(index, "ALPHA OMEGA")) for index in (start, start + 2))
        # The inverse power method searches along a line between two points.
        shift = (first + second) / 2 if eigc.text(1) == "INV" else first
        count = eigc.integer(start + 6, "NDj", None) or eigc.integer(start + 5, "NDj", None)
        shifts.append((shift, count or eigc.integer(6, "ND0")))
    shifts = shifts or [(0j, eigc.integer(6, "ND0"))]
    if (least := min(count for _, count in shifts)) < 1:
        raise eigc.error(f"asks for {least} roots; give a positive number")
    return shifts
