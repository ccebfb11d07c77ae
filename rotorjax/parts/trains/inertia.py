"""A lumped inertia of a torsional train."""

from collections.abc import Iterator, Mapping
from typing import Self

import numpy as np

from rotorjax.assembly.elements.context import Context
from rotorjax.assembly.elements.element import Element
from rotorjax.assembly.elements.entries import Entries, Stack, node_freedoms
from rotorjax.model.fields import NAME, Number, number, option
from rotorjax.model.inner import NodeGroup, WithNodes
from rotorjax.model.layout import HUB, Layout
from rotorjax_kernels.disk import rigid_disk


class Inertia(WithNodes, Element):
    """A lumped inertia of a torsional train, which only turns about its axis.

    It brings a node with its own name, for springs on rz and for gears.

    Args:
        name: The name of the inertia and of its node.
        polar_inertia: Its moment of inertia about the axis, in kg m².
        rotor: The name of the rotor that it turns with.

    Example:
        >>> motor, fan = rj.Inertia(name="motor", polar_inertia=2.0), rj.Inertia(name="fan", polar_inertia=2.0)
        >>> train = rj.Model([motor, fan, rj.Spring(node="motor", to="fan", freedom="rz", k=1e4)])
        >>> print(f"{rj.campbell(train, [0.0], modes=1).frequency[0, 0]:.0f} rad/s")
        100 rad/s
    """

    section = kind = "inertia"
    is_quadratic_in_speed = True

    name: str = option(NAME)
    polar_inertia: Number = number("kg*m^2", "not negative")
    rotor: str | None = option(NAME, None)

    def outer_nodes(self, layout: Layout, index: int, values: np.ndarray | None) -> Iterator[NodeGroup]:
        yield NodeGroup(HUB, 1, layout.rotor_under(self.rotor, layout.labels[index]), name=self.name)

    def inner_nodes(self, layout: Layout, index: int, values: np.ndarray | None) -> Iterator[NodeGroup]:
        yield from ()

    def suits_fixed_frame(self, layout: Layout, index: int) -> bool:
        return True

    @classmethod
    def entries(cls, context: Context, parts: Mapping[int, Self]) -> Iterator[Entries]:
        nodes = np.array([context.layout.node_of(index) for index in parts])
        polar = context.take(inertia.polar_inertia for inertia in parts.values())
        twist = rigid_disk(0.0, polar, 0.0)["mass", "1"][5, 5]
        stack = Stack.of({("mass", "1"): {(5, 5): twist}}, (6, 6))
        yield context.place(stack, node_freedoms(nodes), list(parts), context.layout.node_rotors[nodes], False)
