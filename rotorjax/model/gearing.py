"""The speeds that the teeth of a train set."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rotorjax.errors import InputError
from rotorjax.model.rotors import Rotor

# A stated ratio may be rounded by this share.
ROUNDING = 1e-3


class GearPair(NamedTuple):
    label: str
    first: int
    second: int
    ratio: Fraction  # the second rotor's speed over the first's, each about its own axis


class Geared(NamedTuple):
    """A rotor turns at `ratio` times the speed that the rotor `root` states."""

    root: int
    ratio: float


def gearing(rotors: Sequence[Rotor], names: Sequence[str], pairs: Sequence[GearPair]) -> tuple[Geared, ...]:
    """A train takes its speed from its reference rotor, or else from the first that states one, or else its first."""
    found: dict[int, tuple[int, Fraction]] = {}
    for root in sorted(range(len(rotors)), key=lambda i: (not rotors[i].reference, not _states_speed(rotors[i]))):
        reached = [] if root in found else [root]
        found.setdefault(root, (root, Fraction(1)))
        for rotor in reached:
            for label, first, second, ratio in (pair for pair in pairs if rotor in pair[1:3]):
                other, own = (second, ratio * found[rotor][1]) if rotor == first else (first, found[rotor][1] / ratio)
                if other not in found:
                    found[other] = root, own
                    reached.append(other)
                elif found[other][1] != own:
                    problem = f"turn rotor {names[other]} at {float(own):.6g} times the speed of {names[root]}"
                    raise InputError(f"{label}.teeth", f"{problem}, but other gears at {float(found[other][1]):.6g}")
    return tuple(Geared(found[rotor][0], float(found[rotor][1])) for rotor in range(len(rotors)))


def check_ratios(rotors: Sequence[Rotor], names: Sequence[str], geared: Sequence[Geared], values: np.ndarray) -> None:
    for index, (rotor, (root, ratio)) in enumerate(zip(rotors, geared, strict=True)):
        if root == index or not _states_speed(rotor):
            continue
        place, remedy = f"rotor.{names[index]}", "leave its speed out"
        if rotor.speeds is not None or rotors[root].speeds is not None:
            raise InputError(place, f"is geared to {names[root]}, and only one of them may state a table; {remedy}")
        wanted = ratio * (1.0 if rotors[root].speed_ratio is None else values[rotors[root].speed_ratio])
        if abs(values[rotor.speed_ratio] - wanted) > ROUNDING * abs(wanted):
            raise InputError(
                f"{place}.speed_ratio", f"is {values[rotor.speed_ratio]:.6g}, but the teeth give {wanted:.6g}; {remedy}"
            )


def _states_speed(rotor: Rotor) -> bool:
    return rotor.speed_ratio is not None or rotor.rotor_speeds is not None
