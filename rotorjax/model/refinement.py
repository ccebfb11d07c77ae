"""A model with polynomials of higher degree in its blades, flexible disks and assumed-modes shafts."""

import warnings
from collections.abc import Mapping
from typing import NamedTuple

import equinox as eqx
import numpy as np

from rotorjax.backend.tracing import is_traced
from rotorjax.errors import InputError, RotorWarning
from rotorjax.model.inner import Polynomial
from rotorjax.model.layout import Layout
from rotorjax.model.model import Model, layout_of

DEGREES = 4


class Refinement(NamedTuple):
    """The finer model has the same numbers, and its functions include all those of the coarser one."""

    finer: Model
    slots: np.ndarray  # for each of its numbers, that of the coarser model
    freedoms: np.ndarray  # for each freedom of the coarser model's nodes: its own, or -1

    def of(self, model: Model) -> Model:
        """The finer model, with the numbers of this one."""
        numbers = model.numbers if is_traced(model) else np.asarray(model.numbers)
        return eqx.tree_at(lambda each: each.numbers, self.finer, numbers[self.slots])


def polynomial_parts(layout: Layout) -> dict[int, bool]:
    """Part -> whether its degree is left to us."""
    return {index: part.degree_is_free for index, part in layout.of_kind(Polynomial).items()}


def refinement(model: Model, steps: Mapping[int, int]) -> Refinement | None:
    """With the degree of each of these parts raised so many times. None if that passes a limit."""
    layout, parts = layout_of(model), list(model.parts)
    for index, count in steps.items():
        place = index + len(layout.materials)
        parts[place] = parts[place].raised(layout, index, DEGREES * count)
    try:
        with warnings.catch_warnings(action="ignore", category=RotorWarning):
            finer = Model(parts)
    except InputError:
        return None
    slots = np.zeros(len(finer.numbers), int)
    for address, own in layout_of(finer).addresses.items():
        slots[own] = layout.addresses[address]

    freedoms = np.arange(6 * len(model.nodes))
    for (index, key), nodes in layout.inner.items():
        places = np.arange(6 * len(nodes))
        if steps.get(index):
            places = layout.parts[index].places_in(layout_of(finer).parts[index], key, len(places))
        start = 6 * layout_of(finer).inner[index, key].start
        freedoms[6 * nodes.start : 6 * nodes.stop] = np.where(places < 0, -1, start + places)
    return Refinement(finer, slots, freedoms)
