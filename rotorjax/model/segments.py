"""The segments that follow each other along a rotor."""

from collections.abc import Sequence
from typing import ClassVar, Self

import numpy as np

from rotorjax.model.fields import NAME, Number, number, option
from rotorjax.model.part import Named

BORE = "the bore must be smaller than the outer diameter"


class Segment(Named):
    """A stretch of a rotor, which starts where the one before it ends."""

    section = "shaft"
    takes_stations: ClassVar[bool] = True

    rotor: str | None = option(NAME, None)
    length: Number = number("m", "positive")

    @property
    def offsets_of_nodes(self) -> Number:
        """Where it needs nodes of its own, from its start, or None."""
        return None

    def element_counts(self, lengths: np.ndarray, total: float) -> list[int]:
        """For its pieces of these lengths, on a rotor of the `total` length."""
        return [1] * len(lengths)

    def with_counts(self, counts: Sequence[int]) -> Self:
        """The same segment, with this many elements in each of its pieces."""
        return self
