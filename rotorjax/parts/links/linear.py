"""A linear equation between freedoms."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Self

import numpy as np

from rotorjax.assembly.elements.constraints import Link, Relations
from rotorjax.assembly.elements.context import Context
from rotorjax.errors import InputError
from rotorjax.model.fields import FREEDOM_EACH, FREEDOMS, NODES, Number, check_one_each, number, option


class Constraint(Link):
    """A linear equation between freedoms, like Nastran's MPC: the sum of each times its coefficient is zero.

    The first freedom follows the others, so its coefficient must not be zero.

    Args:
        nodes: The number or the name of the node of each term. There are two terms or more.
        freedoms: The freedom of each term, along its node's own axes: "ux", "uy", "uz", "rx", "ry" or "rz".
        coefficients: The coefficient of each term, for motions in m and rad.

    Example:
        >>> lever = rj.Constraint(nodes=["tip", "root"], freedoms=["ux", "ux"], coefficients=[1.0, -2.0])
        >>> spring, mass = rj.Spring(node="root", freedom="ux", k=4e4), rj.PointMass(node="tip", mass=1.0)
        >>> held = rj.Support(node="tip", holds=["uy", "uz"])
        >>> model = rj.Model([rj.Node(name="root"), rj.Node(name="tip"), lever, spring, mass, held])
        >>> rj.campbell(model, [0.0], modes=1).frequency.round(1).tolist()
        [[100.0]]
    """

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
            freedoms = 6 * np.array(layout.nodes_of(index, "nodes")) + list(map(FREEDOMS.index, constraint.freedoms))
            follower, leaders = freedoms[0], freedoms[1:]
            coefficients = context.values[constraint.coefficients]
            context.flag([index], "its first coefficient is zero", coefficients[:1] == 0)
            followers, owners = np.full(len(leaders), follower), np.full(len(leaders), index)
            yield Relations(followers, leaders, owners, -coefficients[1:] / coefficients[0])
