"""The refinement of a model: polynomials of higher degree in its blades, flexible disks and assumed-modes shafts.

An analysis compares its roots with those of the finer model, to estimate their error.
"""

import warnings
from collections.abc import Mapping
from typing import NamedTuple

import equinox as eqx
import numpy as np
from jaxtyping import Int

from rotorjax.backend.tracing import is_traced
from rotorjax.errors import InputError, RotorWarning
from rotorjax.model.inner import PolynomialPart
from rotorjax.model.layout import Layout
from rotorjax.model.model import Model, layout_of

# How far one step of refinement raises a part's degree.
DEGREES_PER_STEP = 4


class Refinement(NamedTuple):
    """A finer model, and how it relates to the coarser one that it was made from.

    The two have the same numbers, and the finer one's shapes include all those of the coarser.

    Attributes:
        finer: The model with the higher degrees.
        slots: For each number of the finer model, its slot in the coarser one.
        freedoms: For each freedom of the coarser model, the same freedom of the finer one, or -1 if it holds no shape.
    """

    finer: Model
    slots: Int[np.ndarray, " numbers"]
    freedoms: Int[np.ndarray, " coarse_freedoms"]

    def of(self, model: Model) -> Model:
        """Returns the finer model with the numbers of `model`, which has the coarser layout."""
        numbers = model.numbers if is_traced(model) else np.asarray(model.numbers)
        return eqx.tree_at(lambda finer: finer.numbers, self.finer, numbers[self.slots])


def polynomial_parts(layout: Layout) -> dict[int, bool]:
    """Returns, for each part whose shapes are polynomials, whether an analysis may raise its degree."""
    return {index: part.degree_is_free for index, part in layout.of_kind(PolynomialPart).items()}


def refinement(model: Model, steps: Mapping[int, int]) -> Refinement | None:
    """Returns the model with the degree of each of these parts raised by so many steps.

    It returns None if a degree or a count of shapes would pass its limit.
    """
    layout, parts = layout_of(model), list(model.parts)
    for index, count in steps.items():
        place = index + len(layout.materials)
        parts[place] = parts[place].raised(layout, index, DEGREES_PER_STEP * count)
    try:
        with warnings.catch_warnings(action="ignore", category=RotorWarning):
            finer = Model(parts)
    except InputError:
        return None
    slots = np.zeros(len(finer.numbers), int)
    for address, finer_slots in layout_of(finer).addresses.items():
        slots[finer_slots] = layout.addresses[address]

    freedoms = np.arange(6 * len(model.nodes))
    for (index, key), nodes in layout.inner.items():
        places = np.arange(6 * len(nodes))
        if steps.get(index):
            places = layout.parts[index].places_in(layout_of(finer).parts[index], key, len(places))
        start = 6 * layout_of(finer).inner[index, key].start
        freedoms[6 * nodes.start : 6 * nodes.stop] = np.where(places < 0, -1, start + places)
    return Refinement(finer, slots, freedoms)
