"""Preloads: STATSUB and a rotor's RFORCE.

Nastran gets centrifugal stiffening from an RFORCE, the load of a spin at 1 rad/s, which a STATSUB command may point to
in another subcase. A model here always has that stiffening, so these cards are only checked to ask for no more.
"""

import numpy as np

from rotorjax.nastran.reading.bulk import STATIC_LOAD_CARDS, Bulk
from rotorjax.nastran.reading.cards import Card
from rotorjax.nastran.reading.control import Subcase
from rotorjax.nastran.reading.geometry import Geometry, is_skew

# How far an RFORCE may be from 1 rad/s. Its A is in turns per second, and decks round 1/2π to 0.159155.
SPEED_TOLERANCE = 1e-4
# RFORCE2 has no public source. It is read as RFORCE1 is, and the check of its speed and axis confirms that.
SPINS = "RFORCE RFORCE1 RFORCE2"


def check_rforce(
    rotord: Card, index: int, axis: np.ndarray, grids: set[int], bulk: Bulk, geometry: Geometry
) -> int | None:
    """Raises unless a rotor's RFORCE spins all its `grids` at 1 rad/s about its `axis`.

    Returns the set that the ROTORD names at `index`, or None if it names none.
    """
    if not (number := rotord.integer(index, "RFORCE", 0)):
        return None
    if len(cards := bulk.in_set(SPINS, number)) != 1:
        raise rotord.error(f"RFORCE is {number}, but there are {len(cards)} RFORCE cards in that set, and not one")
    (card,) = cards
    speed = 2 * np.pi * card.real(3, "A")
    spin = speed * (card.reals(4, "R1 R2 R3") @ geometry.system(card.integer(2, "CID", 0), card).axes)
    card.refuse(8, "RACC")
    group = card.name != "RFORCE" and card.integer(10, "GROUPID", 0)
    if group and (missing := grids - set(bulk.group(group, card, "GRID", geometry.numbers))):
        raise card.error(f"its GROUP lacks GRID {min(missing)} of its rotor, and only a whole rotor can spin")
    if abs(np.linalg.norm(spin) - 1) > SPEED_TOLERANCE or is_skew(spin, axis):
        raise card.error("must be a speed of 1 rad/s about its rotor's axis: A = 0.159155, and a unit vector")
    return int(number)


def without_preloads(cases: list[Subcase], bulk: Bulk) -> list[Subcase]:
    """Returns the subcases to solve, which are all but those that a STATSUB names as its preload.

    Raises if such a preload is anything but a rotor's own spin.
    """
    by_number, preloads = {case.number: case for case in cases}, set()
    for case in cases:
        if (command := case.selections.get("STATSUB")) is not None:
            number = command.integer(0, "its subcase")
            if number == case.number or number not in by_number or "LOAD" not in by_number[number].selections:
                raise command.error("must name another subcase, which has a LOAD")
            rmethod = case.selections.get("RMETHOD")
            rotord = rmethod and bulk.one("ROTORD", rmethod.integer(0, "its number"), rmethod)
            # Each rotor has a line of the ROTORD, from index 16 on, whose seventh field is its RFORCE.
            rforce_sets = (
                {rotord.integer(index, "RFORCE", 0) for index in range(22, len(rotord.fields), 8)} if rotord else set()
            )
            loads = _preload_cards(by_number[number], bulk)
            if not all(card.name in SPINS.split() and int(card.text(0)) in rforce_sets for card in loads):
                raise command.error("only the preload of a rotor's own RFORCE, as its ROTORD names it, is supported")
            preloads.add(number)
    return [case for case in cases if case.number not in preloads] or cases


def _preload_cards(case: Subcase, bulk: Bulk) -> list[Card]:
    """Returns the cards of a subcase's static load, which a LOAD card may combine but not scale."""
    selection = case.selections["LOAD"]
    sets = [number := selection.integer(0, "the set")]
    for card in bulk.in_set("LOAD", number):
        if any(
            card.real(1, "S") * card.real(index, "Si") != 1
            for index in range(2, len(card.fields), 2)
            if card.text(index)
        ):
            raise card.error("a rotor's RFORCE must not be scaled")
        sets = [card.integer(index, "Li") for index in range(3, len(card.fields), 2) if card.text(index)]
    if not (cards := [card for load_set in sets for card in bulk.in_set(STATIC_LOAD_CARDS, load_set)]):
        raise selection.error(f"there is no load in set {number}")
    return cards
