"""Parts whose matrices come from a kernel of the user's own theory."""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from typing import Any, ClassVar, Self

import numpy as np

from rotorjax.assembly.elements.context import Context
from rotorjax.assembly.elements.element import Element
from rotorjax.assembly.elements.entries import ORDERS, Entries, Stack, node_freedoms
from rotorjax.errors import InputError, first_of
from rotorjax.model.fields import NODES, SWITCH, number, option
from rotorjax.model.layout import STATOR

SIGNALS = {"1", "speed", "acceleration"}


class KernelElement(Element):
    """Its matrices run over the six freedoms of each of its `nodes`, along their own axes.

    They are those of the fixed frame, or if it is `rotating` those of its rotor's. Their speed is that of the
    first node that turns, or else of the leading rotor.
    """

    section = "element"

    kernel: ClassVar[Callable[..., Any]]

    nodes: Sequence[int | str] = option(NODES)
    rotating: bool = option(SWITCH, False)

    @classmethod
    def arguments(cls) -> list[str]:
        return [key for key in cls.schema() if key not in KernelElement.schema()]

    @classmethod
    def entries(cls, context: Context, parts: Mapping[int, Self]) -> Iterator[Entries]:
        layout, groups = context.layout, dict[Any, list[int]]()
        for index, part in parts.items():
            shapes = tuple(np.shape(getattr(part, key)) for key in part.arguments())
            groups.setdefault((type(part), len(part.nodes), part.rotating, shapes), []).append(index)
        for (kind, count, rotating, _), indices in groups.items():
            nodes = np.array([layout.nodes_of(index, "nodes") for index in indices])
            turning = layout.node_rotors[nodes]
            rotors = np.array([next((rotor for rotor in each if rotor != STATOR), layout.lead) for each in turning])
            if (stray := first_of(np.array(indices)[(turning != rotors[:, None]).any(1) & rotating])) is not None:
                raise InputError(layout.labels[stray], "is rotating, so all its nodes must be on one rotor")
            slots = (np.stack([getattr(layout.parts[i], key) for i in indices], axis=-1) for key in kind.arguments())
            terms = _checked(
                layout.labels[indices[0]], kind.kernel(*(context.values[each] for each in slots)), 6 * count
            )
            terms = {
                key: {place: value + np.zeros(len(indices)) for place, value in each.items()}
                for key, each in terms.items()
            }
            stack = Stack.of(context.needed(terms), (6 * count, 6 * count))
            yield context.place(stack, node_freedoms(*nodes.T), indices, rotors, rotating)


@cache
def element(kernel: Callable[..., Any]) -> Any:
    """A class of parts, whose keywords are `nodes` and the kernel's arguments. Each of those gets an address."""
    if not inspect.isfunction(kernel):
        raise InputError("kernel", f"is {kernel!r}; give a function that `rotorjax derive` generated")
    names = list(inspect.signature(kernel).parameters)
    for name in names:
        if name in KernelElement.schema() or hasattr(KernelElement, name):
            raise InputError(kernel.__name__, f"has an argument {name!r}, which every element uses; rename it")
    fields = {name: number("", shapes=((), (3,))) for name in names}
    members = {"__annotations__": dict.fromkeys(names, Any), "__module__": __name__, "kernel": staticmethod(kernel)}
    made = type(KernelElement)(kernel.__name__, (KernelElement,), members | fields)  # type: ignore[misc]
    # Set afterwards, so that it is not registered: a file may use it only where the user has named its module.
    made.kind = kernel.__name__
    return made


def _checked(label: str, terms: Any, size: int) -> Any:
    if not isinstance(terms, dict) or not all(isinstance(key, tuple) and key[0] in ORDERS for key in terms):
        raise InputError(label, "its kernel must return what rotorjax_derive.matrices gives")
    for (_, factor), entries in terms.items():
        if not SIGNALS.issuperset(factor.split("*")):
            raise InputError(label, "its matrices change with the angle; state it in the rotor's frame, as rotating")
        if (most := max(map(max, entries))) >= size:
            raise InputError(label, f"its kernel has {most + 1} freedoms or more, but its nodes have only {size}")
    return terms
