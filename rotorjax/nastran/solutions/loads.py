"""Static loads as parts, and dynamic ones as their values at given frequencies or times."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from rotorjax.assembly.loads.loading import Items, Loading, Sampled
from rotorjax.assembly.loads.roles import Load, SteadyLoad
from rotorjax.errors import warn
from rotorjax.model.fields import FREEDOMS
from rotorjax.model.model import Model, layout_of
from rotorjax.nastran.reading.bulk import IN_A_SET
from rotorjax.nastran.reading.cards import Card
from rotorjax.nastran.reading.deck import Deck
from rotorjax.nastran.reading.rotors import table_points
from rotorjax.parts.bearings.support import Support
from rotorjax.parts.loads.base_motion import Gravity, Manoeuvre
from rotorjax.parts.loads.force import Force
from rotorjax.parts.solids.placed import meshes_of

STATIC = "FORCE MOMENT GRAV RFORCE"
DYNAMIC = "RLOAD1 RLOAD2 TLOAD1 TLOAD2"


def static_loading(deck: Deck, selection: Card, model: Model) -> Loading:
    scaled = [(scale, _static(deck, card)) for scale, card in _combined(deck, selection, "LOAD", IN_A_SET)]
    for _, card in _combined(deck, selection, "LOAD", IN_A_SET) if meshes_of(layout_of(model)) else ():
        if card.name == "RFORCE" and card.real(3, "A", 0.0):
            warn(f"{card.place}: it does not stretch a mesh; `rotorjax mesh --speed` gives the stress of the spin")
    for load in (load for _, load in scaled if isinstance(load, Force)):
        node, moment = layout_of(model).node_index(load.node), load.moment is not None
        along = abs(layout_of(model).node_axes[node] @ (load.moment if moment else load.force))
        _warn_of_idle(model, 6 * node + 3 * moment + np.flatnonzero(along > 1e-9 * along.max()))
    loading = Loading.of(model, [load for _, load in scaled], (SteadyLoad,))
    return replace(loading, scales=np.array([scale for scale, _ in scaled]))


def dynamic_loading(
    deck: Deck, selection: Card, model: Model, points: np.ndarray, factors: np.ndarray, over_time: bool
) -> Loading:
    """`points` are times, or frequencies in Hz. Each load is multiplied by the `factors`."""
    columns: dict[int, np.ndarray] = {}
    for scale, card in _combined(deck, selection, "DLOAD", DYNAMIC):
        if card.name.startswith("T") != over_time:
            raise card.error(f"is not a load over {'time' if over_time else 'frequency'}, which this solution needs")
        card.word(3 if over_time else 6, "TYPE", ("0", "L", "LO", "LOA", "LOAD"), "")
        for grid, freedom, amplitude in _excited(deck, card):
            delay = _per_freedom(deck, card, 2, "DELAY", grid, freedom)
            if over_time:
                shape = _over_time(deck, card, points - delay)
            else:
                phase = np.radians(_per_freedom(deck, card, 3, "DPHASE", grid, freedom))
                shape = _over_frequency(deck, card, points) * np.exp(1j * (phase - 2 * np.pi * points * delay))
            row = 6 * layout_of(model).node_index(grid) + FREEDOMS.index(freedom)
            columns[row] = columns.get(row, 0.0) + scale * amplitude * shape * factors
    _warn_of_idle(model, list(columns))
    values = np.stack(list(columns.values()), axis=1)
    if not np.isfinite(values).all():
        raise selection.error("its loads are not finite at every point")
    return Loading(np.zeros(0), Items(), sampled=Sampled(values, tuple(columns)))


def _warn_of_idle(model: Model, rows: Iterable[int]) -> None:
    """Such as a moment on a grid of solids."""
    layout, loaded = layout_of(model), set(rows)
    for index, part in layout.of_kind(Support).items():
        if (part.name or "").startswith("AUTOSPC") and 6 * layout.node_of(index) + FREEDOMS.index(
            part.holds[0]
        ) in loaded:
            warn(f"the load on {part.holds[0]} of grid {part.node} does nothing: with no stiffness, AUTOSPC holds it")


def _combined(deck: Deck, selection: Card, union: str, names: str) -> Iterator[tuple[float, Card]]:
    """LOAD and DLOAD scale other sets."""
    number = selection.integer(0, "the set")
    sets = [
        (card, card.real(1, "S") * card.real(i, "Si"), card.integer(i + 1, "Li"))
        for card in deck.bulk.in_set(union, number)
        for i in range(2, len(card.fields), 2)
        if any(card.fields[i : i + 2])
    ]
    for asker, scale, each in sets or [(selection, 1.0, number)]:
        if not (cards := deck.bulk.in_set(names, each)):
            raise asker.error(f"there is no load in set {each}")
        yield from ((scale, card) for card in cards)


def _vector(deck: Deck, card: Card, index: int, at: np.ndarray | None) -> np.ndarray:
    """From the fields CID, a size, and three components."""
    system = deck.geometry.system(card.integer(index, "CID", 0), card)
    if at is None and system.kind != "R":
        raise card.error("CID must be a rectangular system")
    return card.reals(index + 2, "N1 N2 N3") @ (system.axes if at is None else system.axes_at(at))


def _static(deck: Deck, card: Card) -> Load:
    if card.name not in STATIC.split():
        raise card.error(f"{card.name} is not supported as a load; use {', '.join(STATIC.split())}")
    if card.name == "GRAV":
        return Gravity(acceleration=card.real(2, "A") * _vector(deck, card, 1, None))
    if card.name == "RFORCE":
        card.refuse(10, "IDRF")
        centre = deck.geometry.grid(card, 1, "G").position if card.integer(1, "G", 0) else np.zeros(3)
        axis = 2 * np.pi * _vector(deck, card, 2, None)
        # As with GRAV, the forces of RACC point the way of the acceleration, so the base turns the other way.
        rates = {
            "angular_velocity": card.real(3, "A", 0.0) * axis,
            "angular_acceleration": -card.real(8, "RACC", 0.0) * axis,
        }
        return Manoeuvre(centre=centre, **rates)
    grid = deck.geometry.grid(card, 1, "G")
    vector = card.real(3, "its size") * _vector(deck, card, 2, grid.position)
    return Force(node=grid.number, force=vector) if card.name == "FORCE" else Force(node=grid.number, moment=vector)


def _triples(deck: Deck, card: Card) -> Iterator[tuple[int, str, float]]:
    """Of DAREA, DELAY or DPHASE."""
    card.ends_at(7)
    for i in (1, 4) if any(card.fields[4:7]) else (1,):
        yield deck.geometry.grid(card, i, "P").number, card.freedom(i + 1, "C"), card.real(i + 2, "its value")


def _excited(deck: Deck, load: Card) -> Iterator[tuple[int, str, float]]:
    number = load.integer(1, "EXCITEID")
    if not (cards := deck.bulk.in_set(f"DAREA {IN_A_SET}", number)):
        raise load.error(f"there is no DAREA, FORCE or MOMENT {number}")
    for card in cards:
        if card.name == "DAREA":
            yield from _triples(deck, card)
        elif card.name in ("FORCE", "MOMENT"):
            grid, names = deck.geometry.grid(card, 1, "G"), FREEDOMS[3:] if card.name == "MOMENT" else FREEDOMS[:3]
            vector = grid.axes @ (card.real(3, "its size") * _vector(deck, card, 2, grid.position))
            yield from ((grid.number, name, value) for name, value in zip(names, vector, strict=True))
        else:
            raise card.error(f"{card.name} is not supported in a dynamic load; use DAREA, FORCE or MOMENT")


def _per_freedom(deck: Deck, load: Card, index: int, name: str, grid: int, freedom: str) -> float:
    """A real is for every freedom, and an integer names cards that give each its own."""
    if not load.is_integer(index) or not (number := load.integer(index, name)):
        return float(load.real(index, name, 0.0))
    if not (cards := deck.bulk.in_set(name, number)):
        raise load.error(f"there is no {name} {number}")
    return sum(value for card in cards for *place, value in _triples(deck, card) if place == [grid, freedom])


def _table(deck: Deck, load: Card, index: int, name: str, points: np.ndarray) -> np.ndarray:
    """A real is a constant, and an integer names a table, which goes on with its end slopes."""
    if not load.is_integer(index) or not (number := load.integer(index, name)):
        return np.full(len(points), load.real(index, name, 0.0))
    x, y = table_points(table := deck.bulk.one("TABLED1", number, load))
    if (np.diff(x) < 0).any() or x[0] == x[1] or x[-1] == x[-2]:
        raise table.error("its x must rise or fall throughout, with no jump at either end")
    below, above = np.minimum(points - x[0], 0), np.maximum(points - x[-1], 0)
    return np.interp(points, x, y) + below * (y[1] - y[0]) / (x[1] - x[0]) + above * (y[-1] - y[-2]) / (x[-1] - x[-2])


def _over_frequency(deck: Deck, card: Card, hertz: np.ndarray) -> np.ndarray:
    first, second = _table(deck, card, 4, "its first table", hertz), _table(deck, card, 5, "its second table", hertz)
    return first + 1j * second if card.name == "RLOAD1" else first * np.exp(1j * np.radians(second))


def _over_time(deck: Deck, card: Card, times: np.ndarray) -> np.ndarray:
    if card.name == "TLOAD1":
        card.refuse(5, "US0 VS0")
        return _table(deck, card, 4, "TID", times)
    start, end, frequency, phase, growth, power = card.reals(4, "T1 T2 F P C B")
    card.refuse(10, "US0 VS0")
    if power < 0:
        raise card.error(f"B is {power:g}, but must not be negative")
    since = np.clip(times - start, 0, max(end - start, 0))
    wave = (
        since**power
        * np.exp(np.minimum(growth * since, 700))
        * np.cos(2 * np.pi * frequency * since + np.radians(phase))
    )
    return np.where((times >= start) & (times <= end), wave, 0.0)
