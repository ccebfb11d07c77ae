"""Elements of the user's own theories."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rotorjax.assembly.elements.context import Context
from rotorjax.assembly.elements.entries import ORDERS, Entries, Stack, node_freedoms
from rotorjax.errors import InputError
from rotorjax.model.elements import Element
from rotorjax.model.layout import STATOR

SIGNALS = {"1", "speed", "acceleration"}


def own_element_entries(context: Context) -> Iterator[Entries]:
    layout, groups = context.layout, dict[Any, list[int]]()
    for index, part in layout.of_kind(Element).items():
        shapes = tuple(np.shape(getattr(part, key)) for key in part.arguments())
        groups.setdefault((type(part), len(part.nodes), part.rotating, shapes), []).append(index)
    for (kind, count, rotating, _), indices in groups.items():
        nodes = np.array([layout.nodes_of(index, "nodes") for index in indices])
        turning = layout.node_rotors[nodes]
        rotors = np.array([next((rotor for rotor in each if rotor != STATOR), layout.lead) for each in turning])
        for index in np.array(indices)[(turning != rotors[:, None]).any(1) & rotating]:
            raise InputError(layout.labels[index], "is rotating, so all its nodes must be on one rotor")
        slots = (np.stack([getattr(layout.parts[i], key) for i in indices], axis=-1) for key in kind.arguments())
        terms = _checked(layout.labels[indices[0]], kind.kernel(*(context.values[each] for each in slots)), 6 * count)
        terms = {
            key: {place: value + np.zeros(len(indices)) for place, value in each.items()} for key, each in terms.items()
        }
        stack = Stack.of(context.needed(terms), (6 * count, 6 * count))
        yield context.place(stack, node_freedoms(*nodes.T), indices, rotors, rotating)


def _checked(label: str, terms: Any, size: int) -> Any:
    if not isinstance(terms, dict) or not all(isinstance(key, tuple) and key[0] in ORDERS for key in terms):
        raise InputError(label, "its kernel must return what rotorjax_derive.matrices gives")
    for (_, factor), entries in terms.items():
        if not SIGNALS.issuperset(factor.split("*")):
            raise InputError(label, "its matrices change with the angle; state it in the rotor's frame, as rotating")
        if (most := max(map(max, entries))) >= size:
            raise InputError(label, f"its kernel has {most + 1} freedoms or more, but its nodes have only {size}")
    return terms
