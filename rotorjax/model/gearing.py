"""The speeds of the rotors of a geared train, from the numbers of teeth."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rotorjax.errors import InputError
from rotorjax.model.rotors import Rotor

# A speed ratio that the user states may differ from that of the teeth by this share, so that it can be rounded.
RATIO_TOLERANCE = 1e-3


class GearPair(NamedTuple):
    """Two rotors in mesh, by their indices, with the label of the part that joins them."""

    label: str
    first: int
    second: int
    ratio: Fraction  # the second rotor's speed over the first's, each about its own axis


class Geared(NamedTuple):
    """The speed of a rotor in a train: it turns at `ratio` times the speed that the rotor `root` states."""

    root: int
    ratio: float


def gearing(rotors: Sequence[Rotor], names: Sequence[str], pairs: Sequence[GearPair]) -> tuple[Geared, ...]:
    """Returns for each rotor the root of its train, and the ratio of its speed to the root's.

    The root is the train's reference rotor, or else the first that states a speed, or else its first. A rotor with no
    gears is its own root. A loop of gears whose ratios disagree raises an InputError.
    """
    roots: dict[int, int] = {}
    ratios: dict[int, Fraction] = {}
    for root in sorted(range(len(rotors)), key=lambda i: (not rotors[i].reference, not _states_speed(rotors[i]))):
        if root in roots:
            continue
        roots[root], ratios[root], train = root, Fraction(1), [root]
        # The list grows as the walk reaches further rotors.
        for rotor in train:
            for pair in (pair for pair in pairs if rotor in (pair.first, pair.second)):
                if rotor == pair.first:
                    mate, ratio = pair.second, ratios[rotor] * pair.ratio
                else:
                    mate, ratio = pair.first, ratios[rotor] / pair.ratio
                if mate not in roots:
                    roots[mate], ratios[mate] = root, ratio
                    train.append(mate)
                elif ratios[mate] != ratio:
                    problem = f"turn rotor {names[mate]} at {float(ratio):.6g} times the speed of {names[root]}"
                    raise InputError(f"{pair.label}.teeth", f"{problem}, but other gears at {float(ratios[mate]):.6g}")
    return tuple(Geared(roots[rotor], float(ratios[rotor])) for rotor in range(len(rotors)))


def check_ratios(rotors: Sequence[Rotor], names: Sequence[str], geared: Sequence[Geared], values: np.ndarray) -> None:
    """Raises an InputError if a geared rotor states a speed other than the one that its teeth give it."""
    for index, (rotor, (root, ratio)) in enumerate(zip(rotors, geared, strict=True)):
        if root == index or not _states_speed(rotor):
            continue
        place, remedy = f"rotor.{names[index]}", "leave its speed out"
        if rotor.speeds is not None or rotors[root].speeds is not None:
            raise InputError(place, f"is geared to {names[root]}, and only one of them may state a table; {remedy}")
        from_teeth = ratio * (1.0 if rotors[root].speed_ratio is None else values[rotors[root].speed_ratio])
        if abs(values[rotor.speed_ratio] - from_teeth) > RATIO_TOLERANCE * abs(from_teeth):
            raise InputError(
                f"{place}.speed_ratio",
                f"is {values[rotor.speed_ratio]:.6g}, but the teeth give {from_teeth:.6g}; {remedy}",
            )


def _states_speed(rotor: Rotor) -> bool:
    return rotor.speed_ratio is not None or rotor.rotor_speeds is not None
