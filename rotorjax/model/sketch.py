"""How a part is drawn."""

from typing import Literal, NamedTuple

import numpy as np


class Symbol(NamedTuple):
    """Stands for a part that has no outline."""

    name: str
    marker: str  # as Matplotlib names it
    colour: Literal["blue", "green", "red", "amber", "purple", "black"]
    above: bool = False  # the shaft, or else below it


class Outline(NamedTuple):
    """Half of a section through the axis, measured from the part's node or from a segment's start."""

    along: np.ndarray
    radii: np.ndarray
    material: str | None  # with none, it is a line: a blade

    @property
    def outer_edge(self) -> tuple[np.ndarray, np.ndarray]:
        """Of a segment, whose outline runs forward along its bore and back along its outside."""
        half = len(self.along) // 2
        return self.along[half:][::-1], self.radii[half:][::-1]
