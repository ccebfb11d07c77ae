"""The curves that XYPUNCH, XYPLOT and the like ask for: one component at one grid, over frequency or time."""

import re
from typing import NamedTuple

import numpy as np

from rotorjax.errors import InputError, warn
from rotorjax.nastran.reading.control import Subcase
from rotorjax.nastran.reading.deck import Deck

KINDS = {"DISP": "DISPLACEMENT", "VELO": "VELOCITY", "ACCE": "ACCELERATION", "SPCF": "SPCFORCES"}


class Curve(NamedTuple):
    """One curve that case control asks for."""

    request: str
    grid: int
    # T1 to T3 or R1 to R3. Of complex values, the ending IP takes the imaginary part or the phase, and RM or no ending
    # the real part or the magnitude.
    component: str

    def values(self, rows: np.ndarray, polar: bool) -> np.ndarray:
        """Returns the curve from its grid's six components, with shape (points, 6)."""
        values = rows[:, 3 * (self.component[0] == "R") + int(self.component[1]) - 1]
        if not np.iscomplexobj(values):
            return values
        return two_parts(values, polar)[self.component.endswith("IP")]


def two_parts(values: np.ndarray, polar: bool) -> tuple[np.ndarray, np.ndarray]:
    """Returns complex values as magnitude and phase in degrees if `polar`, or else as real and imaginary parts."""
    return (abs(values), np.degrees(np.angle(values)) % 360) if polar else (values.real, values.imag)


def is_polar(case: Subcase, request: str) -> bool:
    """Returns whether a request has the option PHASE."""
    return (card := case.selections.get(request)) is not None and "PHASE" in card.fields[1:]


def read_curves(deck: Deck, case: Subcase) -> list[Curve]:
    """Returns the curves that a subcase asks for, and warns of those that cannot be given."""
    curves = []
    for place, text in case.curves:
        head, _, body = text.partition("/")
        words = re.findall(r"\w+", head)
        kind = next((KINDS[word[:4]] for word in words if word[:4] in KINDS), None)
        subcases = [int(word) for word in words if word.isdecimal()]
        if kind is None or {"PSDF", "AUTO"}.intersection(words) or deck.number not in ("108", "109", "111", "112"):
            warn(f"{place}: this curve will not be given; curves are of {', '.join(KINDS)} over frequency or time")
        elif case.number in (subcases or [case.number]):
            if not (pairs := re.findall(r"(\d{1,16})\s*\(([^)]*)\)", body)):
                raise InputError(place, f"{words[0]} names no curve; add a grid and a component, such as / 12(T1RM)")
            for grid, components in pairs:
                for component in re.findall(r"\w+", components):
                    if not re.fullmatch("[TR][123](RM|IP)?", component) or int(grid) not in deck.geometry.numbers:
                        raise InputError(
                            place, f"{grid}({component}) is not a GRID with a component such as T1 or R2IP"
                        )
                    curves.append(Curve(kind, int(grid), component))
    return list(dict.fromkeys(curves))
