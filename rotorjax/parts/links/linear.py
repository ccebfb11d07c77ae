"""A linear equation between freedoms."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Self

import numpy as np

from rotorjax.assembly.elements.constraints import Link, Relations
from rotorjax.assembly.elements.context import Context
from rotorjax.errors import InputError
from rotorjax.model.fields import FREEDOM_EACH, FREEDOMS, NODES, Number, check_one_each, number, option


class Constraint(Link):
    """The sum of each coefficient times its node's freedom is zero. The first freedom follows the others."""

    kind = "linear"

    nodes: Sequence[int | str] = option(NODES)
    freedoms: Sequence[str] = option(FREEDOM_EACH)
    coefficients: Number = number("", shapes=None)

    def check(self) -> None:
        check_one_each(self.nodes, freedoms=self.freedoms, coefficients=self.coefficients)
        if len(self.nodes) < 2:
            raise InputError("nodes", "has one node; a Support holds a single freedom")

    @classmethod
    def relations(cls, context: Context, parts: Mapping[int, Self]) -> Iterator[Relations]:
        layout = context.layout
        for index, constraint in parts.items():
            first, *others = 6 * np.array(layout.nodes_of(index, "nodes")) + [
                FREEDOMS.index(f) for f in constraint.freedoms
            ]
            values = context.values[constraint.coefficients]
            context.flag([index], "its first coefficient is zero", values[:1] == 0)
            yield Relations(
                np.full(len(others), first), np.array(others), np.full(len(others), index), -values[1:] / values[0]
            )
