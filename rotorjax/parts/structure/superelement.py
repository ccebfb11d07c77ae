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
    """A support that stands still, given by its matrices.

    Rows run over the `freedoms` of each node in turn. Any further rows are its own, such as modal coordinates.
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
        layout = context.layout
        for index, part in parts.items():
            on_nodes = [
                6 * node + FREEDOMS.index(name) for node in layout.nodes_of(index, "nodes") for name in part.freedoms
            ]
            elements = layout.of_kind(Element)
            earlier = sum(each.own_freedoms for other, each in elements.items() if other < index)
            freedoms = np.r_[on_nodes, 6 * len(layout.node_numbers) + earlier + np.arange(part.own_freedoms)].astype(
                int
            )
            for matrix, slots in part.matrices.items():
                places = {
                    "row": freedoms[:, None],
                    "column": freedoms[None],
                    "source": np.arange(slots.size).reshape(slots.shape),
                }
                table = table_of(order=ORDERS[matrix], part=index, rotor=STATOR, home=STATOR, **places)
                yield from with_damping(context, Entries(table, context.values[slots.ravel()]), [part])
