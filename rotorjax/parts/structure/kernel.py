"""Parts whose matrices come from a kernel of the user's own theory."""

import inspect
import re
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import cache
from typing import Any, ClassVar, Self

import numpy as np

from rotorjax.assembly.elements.context import Context
from rotorjax.assembly.elements.element import Element
from rotorjax.assembly.elements.entries import ORDERS, Entries, Stack, node_freedoms
from rotorjax.errors import InputError, first_of, warn
from rotorjax.model.fields import FREEDOMS, NODES, SWITCH, number, option
from rotorjax.model.layout import STATOR

# What the matrices of a user's kernel may be multiplied by. A wave in the rotor's angle is not among them.
SIGNALS = {"1", "speed", "acceleration"}
# A word in a coordinate's name that tells its axis, as in ux, ary or theta_z; and one that tells a rotation.
AXIS = re.compile(r"(?:[a-z]{0,2}|rot|theta|phi)([xyz])")
ROTATION = re.compile(r"r[xyz]|(?:rot|theta|phi)[xyz]?")
# The rule on a theory's coordinates, as messages state it.
SIX_EACH = f"a Motion needs six for each node, in the order {' '.join(FREEDOMS)}, also those that no energy has"


class KernelElement(Element):
    """A part whose matrices come from a kernel that the user has derived. `element` makes a subclass for each kernel.

    The matrices run over the six freedoms of each of its nodes, along their own axes. Their speed is that of the first
    node that turns, or else of the leading rotor.

    Args:
        nodes: The numbers or the names of its nodes, in the order of the theory's coordinates.
        rotating: Whether the matrices are those of its rotor's frame, and not of the fixed frame.
    """

    section = "element"

    kernel: ClassVar[Callable[..., Any]]

    nodes: Sequence[int | str] = option(NODES)
    rotating: bool = option(SWITCH, False)

    @classmethod
    def arguments(cls) -> list[str]:
        """Returns the names of the kernel's arguments, which are the fields that the subclass adds."""
        return [key for key in cls.schema() if key not in KernelElement.schema()]

    @classmethod
    def entries(cls, context: Context, parts: Mapping[int, Self]) -> Iterator[Entries]:
        # Parts share a call of their kernel if they agree in everything that shapes its arrays.
        batches: dict[Hashable, list[int]] = {}
        for index, part in parts.items():
            shapes = tuple(np.shape(getattr(part, key)) for key in part.arguments())
            batches.setdefault((type(part), len(part.nodes), part.rotating, shapes), []).append(index)
        for indices in batches.values():
            yield _batch_entries(context, indices)


def _batch_entries(context: Context, indices: list[int]) -> Entries:
    """Returns the entries of parts that share one call of their kernel."""
    layout = context.layout
    parts = [layout.parts[index] for index in indices]
    kind, node_count, rotating = type(parts[0]), len(parts[0].nodes), parts[0].rotating
    nodes = np.array([layout.nodes_of(index, "nodes") for index in indices])
    node_rotors = layout.node_rotors[nodes]
    rotors = np.array([next((rotor for rotor in row if rotor != STATOR), layout.lead) for row in node_rotors])
    is_mixed = (node_rotors != rotors[:, None]).any(1)
    if rotating and (stray := first_of(np.array(indices)[is_mixed])) is not None:
        raise InputError(layout.labels[stray], "is rotating, so all its nodes must be on one rotor")

    slots_by_argument = (np.stack([getattr(part, key) for part in parts], axis=-1) for key in kind.arguments())
    terms = kind.kernel(*(context.values[slots] for slots in slots_by_argument))
    _check_terms(layout.labels[indices[0]], terms, node_count, getattr(kind.kernel, "coordinates", None))
    # An entry that depends on no argument comes as one number, and is repeated for each part.
    terms = {
        key: {place: value + np.zeros(len(indices)) for place, value in matrix.items()} for key, matrix in terms.items()
    }
    stack = Stack.of(context.needed(terms), (6 * node_count, 6 * node_count))
    return context.place(stack, node_freedoms(*nodes.T), indices, rotors, rotating)


@cache
def element(kernel: Callable[..., Any]) -> Any:
    """Returns a class of parts whose matrices come from a kernel of your own theory.

    Args:
        kernel: A function that `rotorjax derive` has generated from energies over six coordinates for each node.

    Returns:
        A class whose keywords are the kernel's arguments, `nodes`, and optionally `name` and `rotating`. Each of the
            kernel's arguments is a number or a vector of three, in SI units, and gets an address such as
            "element.NAME.ARGUMENT". The matrices are along each node's own axes, in the fixed frame or, with
            `rotating=True`, in the rotor's.

    Raises:
        InputError: If the kernel is no function, has not six coordinates for each node, or has an argument whose name
            every element uses.

    Example:
        The function here is written out as `rotorjax derive` would generate it for a mass on a spring along x.

        >>> def oscillator(mass, stiffness):
        ...     return {("mass", "1"): {(0, 0): mass}, ("stiffness", "1"): {(0, 0): stiffness}}
        >>> Oscillator = rj.element(oscillator)
        >>> model = rj.Model([rj.Node(name="bob"), Oscillator(nodes=["bob"], mass=4.0, stiffness=1e6)])
        >>> rj.campbell(model, [0.0], modes=1).frequency.round(1).tolist()
        [[500.0]]
    """
    if not inspect.isfunction(kernel):
        raise InputError("kernel", f"is {kernel!r}; give a function that `rotorjax derive` generated")
    _check_coordinates(kernel.__name__, getattr(kernel, "coordinates", ()))
    names = list(inspect.signature(kernel).parameters)
    for name in names:
        if name in KernelElement.schema() or hasattr(KernelElement, name):
            raise InputError(kernel.__name__, f"has an argument {name!r}, which every element uses; rename it")
    fields = {name: number("", shapes=((), (3,))) for name in names}
    members = {"__annotations__": dict.fromkeys(names, Any), "__module__": __name__, "kernel": staticmethod(kernel)}
    subclass = type(KernelElement)(kernel.__name__, (KernelElement,), members | fields)  # type: ignore[misc]
    # The kind is set afterwards so that it is not registered: a file may use it only if the user names its module.
    subclass.kind = kernel.__name__
    return subclass


def _check_coordinates(kernel: str, coordinates: Sequence[str]) -> None:
    """Raises an InputError unless a kernel has six coordinates for each node, and warns of any that seem misplaced.

    Coordinates go to the freedoms by their order alone. Their names are free, so one that suggests another freedom is
    only warned of.
    """
    if len(coordinates) % 6:
        raise InputError(kernel, f"has the {len(coordinates)} coordinates {' '.join(coordinates)}, but {SIX_EACH}")
    for index, name in enumerate(coordinates):
        words, freedom = re.findall("[a-z]+", name.lower()), FREEDOMS[index % 6]
        axes = {match[1] for match in map(AXIS.fullmatch, words) if match}
        if (axes and freedom[1] not in axes) or (freedom[0] == "u" and any(map(ROTATION.fullmatch, words))):
            acts = f"the coordinate {name} of {kernel} acts on {freedom} of the element's node {index // 6 + 1}"
            warn(f"{acts}, though its name suggests otherwise; reorder or rename it, since {SIX_EACH}")
            return


def _check_terms(label: str, terms: object, nodes: int, coordinates: Sequence[str] | None) -> None:
    """Raises an InputError unless a kernel's result is a set of constant matrices over this many nodes.

    Kernels that were written by hand or by an earlier release do not state their `coordinates`, which are then None.
    """
    if not isinstance(terms, dict) or not all(isinstance(key, tuple) and key[0] in ORDERS for key in terms):
        raise InputError(label, "its kernel must return what rotorjax_derive.matrices gives")
    if not all(SIGNALS.issuperset(factor.split("*")) for _, factor in terms):
        raise InputError(label, "its matrices change with the angle; state it in the rotor's frame, as rotating")
    reached = 1 + max((max(place) for entries in terms.values() for place in entries), default=-1)
    if coordinates is not None and len(coordinates) != 6 * nodes:
        have = f"its nodes have {'only ' if 6 * nodes < len(coordinates) else ''}{6 * nodes} freedoms"
        raise InputError(label, f"its kernel has {len(coordinates)} coordinates, but {have}; {SIX_EACH}")
    if reached > 6 * nodes:
        raise InputError(label, f"its kernel has {reached} freedoms or more, but its nodes have only {6 * nodes}")
    if coordinates is None and reached <= 6 * (nodes - 1):
        problem = "its kernel has no entry for its last node, so its coordinates may land on the wrong freedoms"
        warn(f"{label}: {problem}; derive it again to have them checked, since {SIX_EACH}")
