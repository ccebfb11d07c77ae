"""What the rigid bodies at a node share."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import Self

import numpy as np

from rotorjax.assembly.elements.context import Context
from rotorjax.assembly.elements.damping import with_damping
from rotorjax.assembly.elements.element import Element
from rotorjax.assembly.elements.entries import Entries, Stack, node_freedoms
from rotorjax.model.layout import STATOR, Layout
from rotorjax.model.part import Located
from rotorjax.model.sketch import Symbol


class NodeBody(Located, Element):
    is_loaded_by_spin = is_quadratic_in_speed = True
    firmness = 0.0
    symbol = Symbol("mass", "o", "amber", above=True)

    @classmethod
    @abstractmethod
    def matrices(cls, context: Context, bodies: Sequence[Self], nodes: np.ndarray, rotating: bool) -> Stack:
        """In the fixed frame, or if `rotating` in that of their rotor."""

    @property
    def is_round(self) -> bool:
        """Whether it is the same at every angle, whatever its numbers."""
        return True

    def suits_fixed_frame(self, layout: Layout, index: int) -> bool:
        return self.is_round

    @classmethod
    def entries(cls, context: Context, parts: Mapping[int, Self]) -> Iterator[Entries]:
        for kind, family in context.layout.families(cls, "matrices").items():
            if own := {index: body for index, body in family.items() if index in parts}:
                yield from _placed(context, kind, own)


def _placed(context: Context, kind: type[NodeBody], parts: Mapping[int, NodeBody]) -> Iterator[Entries]:
    layout, indices = context.layout, np.array(list(parts))
    nodes = np.array([layout.node_of(index) for index in parts])
    context.part_axes |= dict(zip(parts, body_axes(context, nodes), strict=True))
    rotors, symmetric = layout.node_rotors[nodes], np.array([part.is_round for part in parts.values()])
    for members, rotating in context.by_frame(rotors, symmetric):
        # In the fixed frame, an unround body stands still and takes only the mass matrix of its kernel.
        for group in [members] if rotating else [members[symmetric[members]], members[~symmetric[members]]]:
            if len(group):
                chosen = [parts[index] for index in indices[group]]
                stack = kind.matrices(context, chosen, nodes[group], rotating)
                entries = context.place(stack, node_freedoms(nodes[group]), indices[group], rotors[group], rotating)
                yield from with_damping(context, entries, chosen)


def body_axes(context: Context, nodes: np.ndarray) -> np.ndarray:
    layout, rotors = context.layout, context.layout.node_rotors[nodes]
    return np.where((rotors == STATOR)[:, None, None], layout.node_axes[nodes], layout.rotor_axes[rotors])
