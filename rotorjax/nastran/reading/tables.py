"""Tables of one variable: TABLED1 to TABLED4."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rotorjax.nastran.reading.cards import Card

TABLES = "TABLED1 TABLED2 TABLED3 TABLED4"
# Parts take only piecewise linear tables, so a curved one is sampled: at this many points over each interval of a
# logarithmic table, or over the whole range of a polynomial.
SAMPLES = 200
# As a share of a table's range: how far beyond an end a point or a value still counts as at that end.
ROUND_OFF = 1e-9
# What a warning says of a table that is read beyond its ends.
EXTRAPOLATED = "It is extrapolated linearly"


class DeckTable(NamedTuple):
    """A table of a deck: the function itself, and points between which it may be taken as linear."""

    values_at: Callable[[np.ndarray], np.ndarray]
    x: np.ndarray  # rising; the table is linear between these and beyond them
    ends: tuple[float, float] = (-np.inf, np.inf)  # the range of x that its card covers

    @property
    def y(self) -> np.ndarray:
        return self.values_at(self.x)

    def is_outside(self, points: np.ndarray) -> np.ndarray:
        """Marks the points that lie beyond the card's ends by more than round-off."""
        slack = ROUND_OFF * (self.ends[1] - self.ends[0])
        return np.asarray((points < self.ends[0] - slack) | (points > self.ends[1] + slack))

    def is_extrapolated(self, points: np.ndarray) -> np.ndarray:
        """Marks the points outside at which the table differs from its end. A flat end is meant to go on."""
        change = self.values_at(points) - self.values_at(np.clip(points, *self.ends))
        return np.asarray(self.is_outside(points) & (abs(change) > ROUND_OFF * abs(self.y).max()))


def read_table(card: Card) -> DeckTable:
    """Returns the table of a TABLED1, TABLED2, TABLED3 or TABLED4."""
    shift = 0.0 if card.name == "TABLED1" else card.real(1, "X1", 0.0)
    scale = card.real(2, "X2") if card.name in ("TABLED3", "TABLED4") else 1.0
    if not scale:
        raise card.error("X2 must not be zero")
    if card.name == "TABLED4":
        return _polynomial(card, shift, scale)
    # EXTRAP follows the fields that differ between the kinds of table. If it is set, the end values go on flat.
    holds_ends = bool(card.integer(2 if card.name == "TABLED2" else 3, "EXTRAP", 0))
    log_x, log_y = (
        card.name == "TABLED1" and card.word(index, name, ("LINEAR", "LOG"), "") == "LOG"
        for index, name in ((1, "XAXIS"), (2, "YAXIS"))
    )
    points = np.array([card.reals(start, "x y") for start in pair_starts(card)]).reshape(-1, 2)
    points[:, 0] = shift + scale * points[:, 0]
    x, y = (points if not len(points) or points[0, 0] <= points[-1, 0] else points[::-1]).T
    if len(x) < 2 or (np.diff(x) < 0).any() or x[0] == x[1] or x[-1] == x[-2]:
        raise card.error("needs two points or more, whose x rise or fall throughout, with no jump at either end")
    if (log_x and x[0] <= 0) or (log_y and y.min() <= 0):
        raise card.error("the values on a LOG axis must be positive")

    def values_at(wanted: np.ndarray) -> np.ndarray:
        wanted = np.clip(wanted, x[0], x[-1]) if holds_ends else wanted
        at, along = (np.log(np.maximum(abscissa, 1e-300)) if log_x else abscissa for abscissa in (wanted, x))
        values = linear(at, along, np.log(y) if log_y else y)
        # A larger exponent would overflow.
        return np.exp(np.minimum(values, 700)) if log_y else values

    between = np.geomspace if log_x else np.linspace
    knots = np.unique(between(x[:-1], x[1:], SAMPLES)) if log_x or log_y else x
    return DeckTable(values_at, _with_flat_ends(knots) if holds_ends else knots, (x[0], x[-1]))


def pair_starts(card: Card) -> list[int]:
    """Returns the index at which each pair of a table's body starts, but for blank and skipped pairs."""
    starts = range(8, _endt_index(card) - 1, 2)
    return [
        start
        for start in starts
        if any(card.fields[start : start + 2]) and "SKIP" not in card.fields[start : start + 2]
    ]


def _endt_index(card: Card) -> int:
    if "ENDT" not in card.fields[8:]:
        raise card.error("has no ENDT")
    return card.fields.index("ENDT", 8)


def _polynomial(card: Card, shift: float, scale: float) -> DeckTable:
    """Returns the table of a TABLED4: a polynomial that keeps its end values outside X3 to X4."""
    low, high = card.real(3, "X3"), card.real(4, "X4")
    terms = [card.real(index, "a coefficient", 0.0) for index in range(8, _endt_index(card))]
    if not (low < high and terms):
        raise card.error("needs a coefficient, and X3 below X4")
    return DeckTable(
        lambda x: np.polyval(terms[::-1], (np.clip(x, low, high) - shift) / scale),
        _with_flat_ends(np.linspace(low, high, SAMPLES)),
        (low, high),
    )


def _with_flat_ends(x: np.ndarray) -> np.ndarray:
    """Returns the points with one more beyond each end, so that extrapolating along them keeps the end values."""
    return np.r_[x[0] - np.ptp(x), x, x[-1] + np.ptp(x)]


def linear(wanted: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Interpolates linearly, and extrapolates beyond each end along the last two points there."""
    below, above = np.minimum(wanted - x[0], 0), np.maximum(wanted - x[-1], 0)
    return np.interp(wanted, x, y) + below * (y[1] - y[0]) / (x[1] - x[0]) + above * (y[-1] - y[-2]) / (x[-1] - x[-2])
