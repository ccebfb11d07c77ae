"""A model with polynomials of higher degree in its blades, flexible disks and assumed-modes shafts."""

import warnings
from collections.abc import Mapping
from typing import NamedTuple

import equinox as eqx
import numpy as np

from rotorjax.backend.tracing import is_traced
from rotorjax.errors import InputError, RotorWarning
from rotorjax.model.assumed_modes import AssumedModesShaft
from rotorjax.model.inner import spans
from rotorjax.model.layout import Layout
from rotorjax.model.model import Model
from rotorjax.model.part import Named
from rotorjax.model.revolved import OnHub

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
    """Part -> whether its resolution is left to us."""
    shafts = {
        index: part.piecewise and part.degree is None for index, part in layout.of_kind(AssumedModesShaft).items()
    }
    return shafts | {index: part.has_default_resolution for index, part in layout.of_kind(OnHub).items()}


def refinement(model: Model, steps: Mapping[int, int]) -> Refinement | None:
    """With the degree of each of these parts raised so many times. None if that passes a limit."""
    layout, parts = model._layout, list(model.parts)
    for index, count in steps.items():
        place = index + len(layout.materials)
        parts[place] = _raised(parts[place], layout, index, DEGREES * count)
    try:
        with warnings.catch_warnings(action="ignore", category=RotorWarning):
            finer = Model(parts)
    except InputError:
        return None
    slots = np.zeros(len(finer.numbers), int)
    for address, own in finer._layout.addresses.items():
        slots[own] = layout.addresses[address]

    freedoms = np.arange(6 * len(model.nodes))
    for (index, key), nodes in layout.inner.items():
        places = np.arange(6 * len(nodes))
        if isinstance(part := layout.parts[index], OnHub) and steps.get(index) and isinstance(key, tuple):
            # The functions follow each other element by element, two to a node.
            before, after = (each.functions()[key[1]] for each in (part, finer._layout.parts[index]))
            elements = (after - before) // (DEGREES * steps[index])
            element, function = np.divmod(places // 3, before // elements)
            places = 3 * (element * (after // elements) + function) + places % 3
            freedoms[6 * nodes.start : 6 * nodes.stop] = np.where(
                element < elements, 6 * finer._layout.inner[index, key].start + places, -1
            )
        else:
            freedoms[6 * nodes.start : 6 * nodes.stop] = 6 * finer._layout.inner[index, key].start + places
    return Refinement(finer, slots, freedoms)


def _raised(part: Named, layout: Layout, index: int, degrees: int) -> Named:
    if isinstance(part, AssumedModesShaft):
        stations = len(spans(part, layout.pieces_of(index)[1])[0]) + 1
        return part.changed(degree=part.degree_for(stations) + degrees)
    assert isinstance(part, OnHub)
    blades = getattr(part, "blades", None)
    return part.changed(
        degree=part.degree + degrees, **({"blades": _raised(blades, layout, index, degrees)} if blades else {})
    )
