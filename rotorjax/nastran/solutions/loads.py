"""Dynamic loads, as their values at given frequencies or times."""

from collections.abc import Iterable, Iterator

import numpy as np

from rotorjax.assembly.loads.loading import Items, Loading, Sampled
from rotorjax.errors import warn
from rotorjax.model.fields import FREEDOMS
from rotorjax.model.model import Model, layout_of
from rotorjax.nastran.reading.bulk import STATIC_LOAD_CARDS
from rotorjax.nastran.reading.cards import Card
from rotorjax.nastran.reading.deck import Deck
from rotorjax.nastran.reading.static_loads import combined, grid_load
from rotorjax.nastran.reading.tables import EXTRAPOLATED, TABLES, DeckTable, read_table
from rotorjax.parts.bearings.support import Support

DYNAMIC = "RLOAD1 RLOAD2 TLOAD1 TLOAD2"
# A grid and its freedom -> the load there at each time or frequency.
GridForces = dict[tuple[int, str], np.ndarray]


def dynamic_forces(deck: Deck, selection: Card, points: np.ndarray, factors: np.ndarray, over_time: bool) -> GridForces:
    """Returns the loads that a DLOAD command selects, at each of the `points` and multiplied by the `factors`.

    The points are times if the loads are `over_time`, and otherwise frequencies in Hz.
    """
    forces: GridForces = {}
    for scale, card in combined(deck.bulk, selection, "DLOAD", DYNAMIC):
        with deck.refusals.noting():
            if card.name.startswith("T") != over_time:
                raise card.error(
                    f"is not a load over {'time' if over_time else 'frequency'}, which this solution needs"
                )
            # Only applied loads pass. Any other TYPE is an enforced motion.
            card.word(3 if over_time else 6, "TYPE", ("0", "L", "LO", "LOA", "LOAD"), "")
            for grid, freedom, amplitude in _amplitudes(deck, card):
                delay = _per_freedom(deck, card, 2, "DELAY", grid, freedom)
                if over_time:
                    variation = _over_time(deck, card, points, delay)
                else:
                    phase = np.radians(_per_freedom(deck, card, 3, "DPHASE", grid, freedom))
                    variation = _over_frequency(deck, card, points) * np.exp(1j * (phase - 2 * np.pi * points * delay))
                forces[grid, freedom] = forces.get((grid, freedom), 0.0) + scale * amplitude * variation * factors
    if not all(np.isfinite(values).all() for values in forces.values()):
        raise selection.error("its loads are not finite at every point")
    return forces


def dynamic_loading(model: Model, forces: GridForces) -> Loading:
    """Returns the loads at a deck's grids in the form that an analysis takes."""
    rows = tuple(6 * layout_of(model).node_index(grid) + FREEDOMS.index(freedom) for grid, freedom in forces)
    warn_of_idle(model, (row for row, values in zip(rows, forces.values(), strict=True) if values.any()))
    return Loading(np.zeros(0), Items(), sampled=Sampled(np.stack(list(forces.values()), axis=1), rows))


def warn_of_idle(model: Model, rows: Iterable[int]) -> None:
    """Warns of a load on a freedom that AUTOSPC holds, such as a moment on a grid of solids.

    `rows` are the loaded freedoms, each as six times its node's index plus its own.
    """
    layout, loaded = layout_of(model), set(rows)
    for index, part in layout.of_kind(Support).items():
        is_automatic = (part.name or "").startswith("AUTOSPC")
        if is_automatic and 6 * layout.node_of(index) + FREEDOMS.index(part.holds[0]) in loaded:
            warn(f"the load on {part.holds[0]} of grid {part.node} does nothing: with no stiffness, AUTOSPC holds it")


def _entries(deck: Deck, card: Card) -> Iterator[tuple[int, str, float]]:
    """Yields the one or two entries of a DAREA, DELAY or DPHASE, each as a grid, a freedom and a value."""
    card.ends_at(7)
    for start in (1, 4) if any(card.fields[4:7]) else (1,):
        yield (
            deck.geometry.grid(card, start, "P").number,
            card.freedom(start + 1, "C"),
            card.real(start + 2, "its value"),
        )


def _amplitudes(deck: Deck, load: Card) -> Iterator[tuple[int, str, float]]:
    """Yields each grid and freedom that a dynamic load acts on, with the amplitude there.

    The load's EXCITEID names a set of DAREA, FORCE or MOMENT cards. A DAREA gives an amplitude for single freedoms.
    """
    number = load.integer(1, "EXCITEID")
    if not (cards := deck.bulk.in_set(f"DAREA {STATIC_LOAD_CARDS}", number)):
        raise load.error(f"there is no DAREA, FORCE or MOMENT {number}")
    for card in cards:
        if card.name == "DAREA":
            yield from _entries(deck, card)
        elif card.name in ("FORCE", "MOMENT"):
            grid, names = deck.geometry.grid(card, 1, "G"), FREEDOMS[3:] if card.name == "MOMENT" else FREEDOMS[:3]
            vector = grid.axes @ grid_load(deck.geometry, card).values.reshape(2, 3).sum(0)
            yield from ((grid.number, name, value) for name, value in zip(names, vector, strict=True))
        else:
            raise card.error(f"{card.name} is not supported in a dynamic load; use DAREA, FORCE or MOMENT")


def _per_freedom(deck: Deck, load: Card, index: int, name: str, grid: int, freedom: str) -> float:
    """Returns a load's DELAY or DPHASE at one freedom.

    A real in its field is for every freedom, and an integer names cards that give each its own.
    """
    if not load.is_integer(index) or not (number := load.integer(index, name)):
        return float(load.real(index, name, 0.0))
    if not (cards := deck.bulk.in_set(name, number)):
        raise load.error(f"there is no {name} {number}")
    return sum(value for card in cards for *place, value in _entries(deck, card) if place == [grid, freedom])


def _table_values(deck: Deck, load: Card, index: int, name: str, points: np.ndarray, delay: float = 0.0) -> np.ndarray:
    """Returns a field's values at the `points` less the `delay`. A real is a constant, and an integer names a table."""
    if not load.is_integer(index) or not (number := load.integer(index, name)):
        return np.full(len(points), load.real(index, name, 0.0))
    table = read_table(card := deck.bulk.one(TABLES, number, load))
    _warn_of_outside(f"{load.place}: {card.name} {number}", table, points - delay, delay)
    return table.values_at(points - delay)


def _warn_of_outside(name: str, table: DeckTable, points: np.ndarray, delay: float) -> None:
    """Warns if a load's table is read beyond its ends at these `points`, from which the `delay` has been taken."""
    values, (start, end) = table.values_at(points), table.ends
    early = table.is_outside(points) & (points < min(start, 0)) & (values != 0)
    if delay > 0 and early.any():
        warn(
            f"{name} starts at {start:g}, but the DELAY of {delay:g} has it read from {points.min():g}. It is "
            f"extrapolated back to {values[points.argmin()]:.4g}, so the load acts before its delay is over; if it "
            "should wait, start the table with two points of zero"
        )
    elif len(outside := np.flatnonzero(table.is_extrapolated(points))):
        farthest = outside[abs(points[outside] - np.clip(points[outside], start, end)).argmax()]
        warn(
            f"{name} runs from {start:g} to {end:g}, but is read at {points[farthest]:g}. {EXTRAPOLATED}, "
            f"to {values[farthest]:.4g}; extend the table"
        )


def _over_frequency(deck: Deck, card: Card, hertz: np.ndarray) -> np.ndarray:
    """Returns the complex factor of an RLOAD1, from real and imaginary parts, or of an RLOAD2, from size and phase."""
    first, second = (
        _table_values(deck, card, 4, "its first table", hertz),
        _table_values(deck, card, 5, "its second table", hertz),
    )
    return first + 1j * second if card.name == "RLOAD1" else first * np.exp(1j * np.radians(second))


def _over_time(deck: Deck, card: Card, times: np.ndarray, delay: float) -> np.ndarray:
    """Returns the factor of a TLOAD1, which is a table, or of a TLOAD2, which is a growing or decaying cosine."""
    if card.name == "TLOAD1":
        card.refuse(5, "US0 VS0")
        return _table_values(deck, card, 4, "TID", times, delay)
    times = times - delay
    start, end, frequency, phase, growth, power = card.reals(4, "T1 T2 F P C B")
    card.refuse(10, "US0 VS0")
    if power < 0:
        raise card.error(f"B is {power:g}, but must not be negative")
    since = np.clip(times - start, 0, max(end - start, 0))
    # A larger exponent would overflow.
    envelope = since**power * np.exp(np.minimum(growth * since, 700))
    wave = envelope * np.cos(2 * np.pi * frequency * since + np.radians(phase))
    return np.where((times >= start) & (times <= end), wave, 0.0)
