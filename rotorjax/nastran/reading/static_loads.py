"""The cards of a static load set."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rotorjax.nastran.reading.builder import Builder
from rotorjax.nastran.reading.bulk import IN_A_SET, Bulk
from rotorjax.nastran.reading.cards import Card
from rotorjax.nastran.reading.geometry import Geometry
from rotorjax.parts.loads.base_motion import Gravity
from rotorjax.parts.loads.force import Force

AT_A_GRID, INERTIAL = "FORCE MOMENT FORCE1 MOMENT1", "GRAV ACCEL1 RFORCE RFORCE1"


class GridLoad(NamedTuple):
    grid: int
    values: np.ndarray  # a force and a moment, along the basic axes


class InertiaLoad(NamedTuple):
    """The motion of a base, whose inertia loads are multiplied by `scale`."""

    card: Card
    scale: float
    grids: list[int] | None  # those that it carries, or else all
    centre: np.ndarray
    acceleration: np.ndarray
    angular_velocity: np.ndarray
    angular_acceleration: np.ndarray


def static_loads(bulk: Bulk, geometry: Geometry, selection: Card) -> list[GridLoad | InertiaLoad]:
    found: list[GridLoad | InertiaLoad] = []
    for scale, card in combined(bulk, selection, "LOAD", IN_A_SET):
        with bulk.refusals.noting():
            if card.name in AT_A_GRID.split():
                grid, values = grid_load(geometry, card)
                found.append(GridLoad(grid, scale * values))
            elif card.name in INERTIAL.split():
                found.append(_base_motion(bulk, geometry, card, scale))
            else:
                names = ", ".join(f"{AT_A_GRID} {INERTIAL}".split())
                raise card.error(f"{card.name} is not supported as a load; use {names}")
    return found


def add_steady_loads(builder: Builder, selection: Card) -> None:
    """As parts of the model, for bearings whose tables run over their load."""
    if builder.solution == "101":
        # That solution brings its own loads, of every kind.
        builder.add(selection, Gravity, acceleration=np.zeros(3))
        return
    for load in static_loads(builder.bulk, builder.geometry, selection):
        if isinstance(load, GridLoad):
            builder.add(selection, Force, node=load.grid, force=load.values[:3], moment=load.values[3:])
        elif load.card.name == "GRAV":
            builder.add(load.card, Gravity, acceleration=-load.scale * load.acceleration)
        else:
            raise load.card.error("is not supported as the steady load of a CBEAR; use GRAV, FORCE or MOMENT")


def combined(bulk: Bulk, selection: Card, union: str, names: str) -> Iterator[tuple[float, Card]]:
    """LOAD and DLOAD scale other sets."""
    number = selection.integer(0, "the set")
    sets = [
        (card, card.real(1, "S") * card.real(i, "Si"), card.integer(i + 1, "Li"))
        for card in bulk.in_set(union, number)
        for i in range(2, len(card.fields), 2)
        if any(card.fields[i : i + 2])
    ]
    for asker, scale, each in sets or [(selection, 1.0, number)]:
        if not (cards := bulk.in_set(names, each)):
            raise asker.error(f"there is no load in set {each}")
        yield from ((scale, card) for card in cards)


def grid_load(geometry: Geometry, card: Card) -> GridLoad:
    grid = geometry.grid(card, 1, "G")
    if card.name.endswith("1"):
        along = geometry.grid(card, 4, "G2").position - geometry.grid(card, 3, "G1").position
        if not along.any():
            raise card.error("G1 and G2 are at one place, so it has no direction")
        vector = card.real(2, "its size") * along / np.linalg.norm(along)
    else:
        vector = card.real(3, "its size") * _vector(geometry, card, 2, grid.position)
    return GridLoad(grid.number, np.roll(np.r_[vector, 0, 0, 0], 3 * card.name.startswith("M")))


def _base_motion(bulk: Bulk, geometry: Geometry, card: Card, scale: float) -> InertiaLoad:
    """The forces of GRAV, ACCEL1 and RACC point the way of the acceleration, so the base moves the other way."""
    still, grids = np.zeros(3), None
    if card.name in ("GRAV", "ACCEL1"):
        grids = card.members(8, geometry.numbers) if card.name == "ACCEL1" else None
        return InertiaLoad(card, scale, grids, still, -card.real(2, "A") * _vector(geometry, card, 1), still, still)
    if card.name == "RFORCE":
        card.refuse(10, "IDRF")
    elif group := card.integer(10, "GROUPID", 0):
        grids = bulk.group(group, card, "GRID", geometry.numbers)
    centre = geometry.grid(card, 1, "G").position if card.integer(1, "G", 0) else still
    axis = 2 * np.pi * _vector(geometry, card, 2)
    return InertiaLoad(
        card, scale, grids, centre, still, card.real(3, "A", 0.0) * axis, -card.real(8, "RACC", 0.0) * axis
    )


def _vector(geometry: Geometry, card: Card, index: int, at: np.ndarray | None = None) -> np.ndarray:
    """From the fields CID, a size, and three components."""
    system = geometry.system(card.integer(index, "CID", 0), card)
    if at is None and system.kind != "R":
        raise card.error("CID must be a rectangular system")
    return card.reals(index + 2, "N1 N2 N3") @ (system.axes if at is None else system.axes_at(at))
