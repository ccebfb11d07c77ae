"""What a subcase has found, in the form in which files list it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rotorjax.nastran.reading.control import Subcase
from rotorjax.nastran.solutions.curves import Curve
from rotorjax.nastran.solutions.requests import Listing


class Printed(NamedTuple):
    case: Subcase
    listings: Sequence[Listing]
    # What tells the rows of a listing apart, such as FREQUENCY. It is empty for a static response.
    points: dict[str, np.ndarray]
    curves: Sequence[tuple[Curve, np.ndarray]] = ()

    def text(self, command: str) -> str:
        """Of TITLE, SUBTITLE or LABEL."""
        return card.text(0) if (card := self.case.selections.get(command)) else ""

    @property
    def rows(self) -> range:
        return range(max([1, *map(len, self.points.values())]))
