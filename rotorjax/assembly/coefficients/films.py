"""The role of a bearing whose coefficients are those of an oil film under its steady load."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from itertools import product
from typing import NamedTuple, Self

import equinox as eqx
import numpy as np

from rotorjax.assembly.coefficients.connections import Connection, coefficient, connection_entries
from rotorjax.assembly.elements.context import Context
from rotorjax.assembly.elements.entries import Entries
from rotorjax.assembly.elements.schedule import Signal
from rotorjax.backend.arrays import Array
from rotorjax.model.fields import Number
from rotorjax.model.layout import Layout

FILM_PLACES = list(product(("stiffness", "damping"), range(2), range(2)))
# At rest there is no film. Below the speed that lifts the journal this far, that speed's film is used.
MOST_ECCENTRICITY = 0.99


class Films(NamedTuple):
    """Arrays over (speeds, bearings), in each bearing's x and y."""

    coefficients: Array  # (..., stiffness or damping, 2, 2)
    displacement: Array  # (..., 2)
    loads: Array  # (..., 2)
    lifted: Array


class FilmBearing(Connection):
    """It carries its own `load` (x, y), or else its share of the model's steady loads."""

    load: eqx.AbstractVar[Number]  # type: ignore[misc]

    @classmethod
    @abstractmethod
    def films(cls, context: Context, parts: Mapping[int, Self], speeds: Array, loads: Array) -> Films:
        """`speeds` is (speeds, bearings), the spin about each bearing's z. `loads` is (speeds, bearings, 2)."""

    @property
    def follows_steady_loads(self) -> bool:
        return self.load is None

    def is_radial_bearing(self, numbers: np.ndarray) -> bool:
        return True

    @classmethod
    def entries(cls, context: Context, parts: Mapping[int, Self]) -> Iterator[Entries]:
        every, found = film_bearings(context.layout), []
        for index in parts:
            first = every.index(index) * len(FILM_PLACES)
            for number, place in enumerate(FILM_PLACES, first):
                found.append(coefficient(context, index, *place, Signal("film", number)))
        yield connection_entries(context, found)


def film_bearings(layout: Layout) -> list[int]:
    """In the order in which Films lists them."""
    return [index for parts in layout.families(FilmBearing, "films").values() for index in parts]
