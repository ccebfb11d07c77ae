"""A foundation or a housing that is given by its matrices."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Self

import numpy as np

from rotorjax.assembly.elements.context import Context
from rotorjax.assembly.elements.damping import with_damping
from rotorjax.assembly.elements.element import Element
from rotorjax.assembly.elements.entries import ORDERS, Entries, table_of
from rotorjax.errors import InputError
from rotorjax.model.fields import FREEDOM_LIST, FREEDOMS, NODES, Number, number, option
from rotorjax.model.layout import STATOR, Layout
from rotorjax.model.materials import Damping
from rotorjax.model.part import nested


class Superelement(Element):
    """A foundation or a housing that stands still, given by its matrices from another program.

    The rows of the matrices run over the `freedoms` of each node in turn. Any further rows are coordinates of its own,
    such as those of modes. The matrices are square and of one size, in SI units with rotations in rad.

    Args:
        nodes: The numbers or the names of the nodes that it joins.
        freedoms: The freedoms of each node that the matrices have rows for, along the node's own axes.
        stiffness_matrix: Its stiffness matrix.
        damping_matrix: Its viscous damping matrix. By default it is zero.
        mass_matrix: Its mass matrix. By default it is zero.
        damping: A further `Damping`, in proportion to its mass and its stiffness. By default there is none.

    Example:
        >>> pedestal = rj.Superelement(
        ...     nodes=["top"], freedoms=["ux", "uy"], stiffness_matrix=np.diag([1e6, 4e6]), mass_matrix=100 * np.eye(2)
        ... )
        >>> rj.campbell(rj.Model([rj.Node(name="top"), pedestal]), [0.0], modes=2).frequency.round(1).tolist()
        [[100.0, 200.0]]
    """

    section = kind = "superelement"
    is_quadratic_in_speed = True

    nodes: Sequence[int | str] = option(NODES)
    freedoms: Sequence[str] = option(FREEDOM_LIST, FREEDOMS)
    stiffness_matrix: Number = number("", shapes=None)
    damping_matrix: Number = number("", shapes=None, default=None)
    mass_matrix: Number = number("", shapes=None, default=None)
    damping: Damping | None = nested(Damping, default=None)

    @property
    def matrices(self) -> dict[str, Number]:
        """The matrices that are given, by the names "stiffness", "damping" and "mass"."""
        return {key.removesuffix("_matrix"): value for key, value in self.given().items() if "_matrix" in key}

    @property
    def own_freedoms(self) -> int:
        return len(self.stiffness_matrix) - len(self.nodes) * len(self.freedoms)

    def check(self) -> None:
        least = len(self.nodes) * len(self.freedoms)
        size = max((least, *np.shape(self.stiffness_matrix)))
        for name, matrix in self.matrices.items():
            if np.shape(matrix) != (size, size):
                advice = f"the matrices are square and alike, with at least {least} rows for these nodes"
                raise InputError(f"{name}_matrix", f"has the shape {np.shape(matrix)}, but {advice}")

    def suits_fixed_frame(self, layout: Layout, index: int) -> bool:
        return True

    @classmethod
    def entries(cls, context: Context, parts: Mapping[int, Self]) -> Iterator[Entries]:
        for index, part in parts.items():
            freedoms = part._freedoms(context.layout, index)
            for matrix, slots in part.matrices.items():
                sources = np.arange(slots.size).reshape(slots.shape)
                places = {"row": freedoms[:, None], "column": freedoms[None], "source": sources}
                table = table_of(order=ORDERS[matrix], part=index, rotor=STATOR, home=STATOR, **places)
                yield from with_damping(context, Entries(table, context.values[slots.ravel()]), [part])

    def _freedoms(self, layout: Layout, index: int) -> np.ndarray:
        """Returns the model's freedom for each row. Its own come after those of all nodes and of earlier parts."""
        nodes = layout.nodes_of(index, "nodes")
        on_nodes = [6 * node + FREEDOMS.index(name) for node in nodes for name in self.freedoms]
        earlier_counts = [part.own_freedoms for other, part in layout.of_kind(Element).items() if other < index]
        first_own = 6 * len(layout.node_numbers) + sum(earlier_counts)
        return np.r_[on_nodes, first_own + np.arange(self.own_freedoms)].astype(int)
