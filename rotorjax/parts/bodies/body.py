"""The base class of the rigid bodies that stand on one node."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import Self

import numpy as np
from jaxtyping import Float

from rotorjax.assembly.elements.context import Context
from rotorjax.assembly.elements.damping import with_damping
from rotorjax.assembly.elements.element import Element
from rotorjax.assembly.elements.entries import Entries, Stack, node_freedoms
from rotorjax.model.layout import STATOR, Layout
from rotorjax.model.part import Located
from rotorjax.model.sketch import Symbol


class NodeBody(Located, Element):
    """A rigid body on one node. A subclass gives its `matrices`, and this class places them."""

    is_loaded_by_spin = is_quadratic_in_speed = True
    firmness = 0.0
    symbol = Symbol("mass", "o", "amber", above=True)

    @classmethod
    @abstractmethod
    def matrices(cls, context: Context, bodies: Sequence[Self], nodes: np.ndarray, rotating: bool) -> Stack:
        """Returns the 6 by 6 matrices of these bodies, in the fixed frame or, if `rotating`, in their rotor's."""

    @property
    def is_round(self) -> bool:
        """Whether it is the same at every angle, whatever its numbers."""
        return True

    def suits_fixed_frame(self, layout: Layout, index: int) -> bool:
        return self.is_round

    @classmethod
    def entries(cls, context: Context, parts: Mapping[int, Self]) -> Iterator[Entries]:
        for kind, family in context.layout.families(cls, "matrices").items():
            if bodies := {index: body for index, body in family.items() if index in parts}:
                yield from _body_entries(context, kind, bodies)


def _body_entries(context: Context, kind: type[NodeBody], parts: Mapping[int, NodeBody]) -> Iterator[Entries]:
    """Yields the entries of bodies that share one `matrices` method, in a batch for each frame."""
    layout, indices = context.layout, np.array(list(parts))
    nodes = np.array([layout.node_of(index) for index in parts])
    context.part_axes |= dict(zip(parts, body_axes(context, nodes), strict=True))
    rotors, is_round = layout.node_rotors[nodes], np.array([part.is_round for part in parts.values()])
    for members, rotating in context.by_frame(rotors, is_round):
        # In the fixed frame, an unround body stands still and takes only the mass matrix of its kernel.
        batches = [members] if rotating else [members[is_round[members]], members[~is_round[members]]]
        for batch in filter(len, batches):
            bodies = [parts[index] for index in indices[batch]]
            stack = kind.matrices(context, bodies, nodes[batch], rotating)
            entries = context.place(stack, node_freedoms(nodes[batch]), indices[batch], rotors[batch], rotating)
            yield from with_damping(context, entries, bodies)


def body_axes(context: Context, nodes: np.ndarray) -> Float[np.ndarray, "bodies 3 3"]:
    """Returns the axes in which bodies on these nodes are stated: their rotor's, or the node's if it stands still."""
    layout, rotors = context.layout, context.layout.node_rotors[nodes]
    return np.where((rotors == STATOR)[:, None, None], layout.node_axes[nodes], layout.rotor_axes[rotors])
