"""The nodes that parts bring with them.

The freedoms of an inner node are the amplitudes of the part's own shapes. Those shapes vanish at its outer nodes,
so a rigid motion of the model leaves the amplitudes at zero.
"""

from abc import abstractmethod
from collections.abc import Hashable, Iterator, Sequence
from typing import ClassVar, NamedTuple, Self

import numpy as np

from rotorjax.model.layout import Layout
from rotorjax.model.part import Named


class NodeGroup(NamedTuple):
    """Nodes that follow each other. Their x and y go round the axis in `waves`, and their z is the same all round."""

    key: Hashable
    nodes: int
    rotor: int
    waves: int = 1
    direction: str = ""  # of a body of revolution
    name: str | None = None  # of the first
    axes: np.ndarray | None = None  # or else those of their rotor


class WithNodes(Named):
    """The `values` that its methods take are None if the model's numbers are traced."""

    # Nodes are numbered in the order of this pair, for outer and for inner nodes. Saved results rely on it.
    node_order: ClassVar[tuple[int, int]] = 9, 9

    @property
    def highest_node_number(self) -> int:
        """No added node gets a number up to this one."""
        return -1

    def outer_nodes(self, layout: Layout, index: int, values: np.ndarray | None) -> Iterator[NodeGroup]:
        yield from ()

    @abstractmethod
    def inner_nodes(self, layout: Layout, index: int, values: np.ndarray | None) -> Iterator[NodeGroup]: ...

    def unused_freedoms(self, layout: Layout, index: int) -> Sequence[int]:
        """Those of its outer nodes that it leaves out of the equations."""
        return ()


class Polynomial(WithNodes):
    """Its shapes are polynomials, so a higher degree shows how far off they are."""

    @property
    @abstractmethod
    def degree_is_free(self) -> bool:
        """Whether the user has left the degree to us."""

    @abstractmethod
    def raised(self, layout: Layout, index: int, degrees: int) -> Self: ...

    def places_in(self, finer: Self, key: Hashable, count: int) -> np.ndarray:
        """Where the first `count` freedoms of a group of nodes lie in that group of the finer part, or -1."""
        return np.arange(count)
