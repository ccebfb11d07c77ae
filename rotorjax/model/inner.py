"""The nodes that flexible parts bring with them.

An outer node is an ordinary one, such as the hub of a mesh. The freedoms of an inner node are the amplitudes of the
part's own shapes. Those shapes vanish at its outer nodes, so a rigid motion of the model leaves the amplitudes at zero.
"""

from abc import abstractmethod
from collections.abc import Hashable, Iterator, Sequence
from typing import ClassVar, NamedTuple, Self

import numpy as np
from jaxtyping import Float

from rotorjax.model.layout import Layout
from rotorjax.model.part import Named


class NodeGroup(NamedTuple):
    """A run of consecutive nodes that a part asks for.

    Attributes:
        key: Tells the group from the part's others in `Layout.inner`.
        nodes: How many nodes there are.
        rotor: The index of the rotor with which they turn.
        waves: How many waves their x and y make round the axis. Their z is the same all round.
        direction: The motion of a flexible body that they describe, such as "radial" or "flap".
        name: The name of the first node.
        axes: Their axes, where those are not their rotor's.
    """

    key: Hashable
    nodes: int
    rotor: int
    waves: int = 1
    direction: str = ""
    name: str | None = None
    axes: Float[np.ndarray, "3 3"] | None = None


class WithNodes(Named):
    """A part that adds nodes to the model.

    Its methods run while the layout is built. They take the model's `values`, which are None if its numbers are traced.
    """

    # The rank of the class when outer nodes are numbered, and when inner ones are. Saved results rely on this order.
    node_order: ClassVar[tuple[int, int]] = 9, 9

    @property
    def highest_node_number(self) -> int:
        """The highest number that the part reserves for its own points. Added nodes get numbers above it."""
        return -1

    def outer_nodes(self, layout: Layout, index: int, values: np.ndarray | None) -> Iterator[NodeGroup]:
        """Yields the ordinary nodes that the part adds, such as its hub and its joints."""
        yield from ()

    @abstractmethod
    def inner_nodes(self, layout: Layout, index: int, values: np.ndarray | None) -> Iterator[NodeGroup]:
        """Yields the nodes that hold the amplitudes of the part's shapes."""

    def unused_freedoms(self, layout: Layout, index: int) -> Sequence[int]:
        """Returns the freedoms of the part's outer nodes that it leaves out of the equations."""
        return ()


class PolynomialPart(WithNodes):
    """A part whose shapes are polynomials, so that raising their degree shows how large their error is."""

    @property
    @abstractmethod
    def degree_is_free(self) -> bool:
        """Whether the user has left the degree at its default, so that an analysis may raise it."""

    @abstractmethod
    def raised(self, layout: Layout, index: int, degrees: int) -> Self:
        """Returns the part with polynomials that are higher by this many `degrees`."""

    def places_in(self, finer: Self, key: Hashable, count: int) -> np.ndarray:
        """Returns where each of the `count` freedoms of a group of nodes lies in that group of the finer part.

        A freedom that holds no shape gets -1.
        """
        return np.arange(count)
