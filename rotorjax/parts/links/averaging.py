"""A node that follows the mean motion of others."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Self

import numpy as np

from rotorjax.assembly.elements.constraints import Link, Relations, rigid_arms
from rotorjax.assembly.elements.context import Context
from rotorjax.backend.arrays import xp
from rotorjax.linalg.pencil.matrices import solve_small
from rotorjax.model.fields import (
    FREEDOM_EACH,
    FREEDOM_LIST,
    FREEDOMS,
    NODE,
    NODES,
    Number,
    check_one_each,
    number,
    option,
)


class AveragingLink(Link):
    """The `freedoms` of `node` follow the rigid motion that best fits other nodes. It adds no stiffness.

    Entry i of the fit is the freedom `fitted[i]` of `nodes[i]`, with `weights[i]`.
    """

    kind = "averaging"

    node: int | str = option(NODE)
    freedoms: Sequence[str] = option(FREEDOM_LIST, FREEDOMS)
    nodes: Sequence[int | str] = option(NODES)
    fitted: Sequence[str] = option(FREEDOM_EACH)
    weights: Number = number("", "not negative", shapes=None)

    def check(self) -> None:
        check_one_each(self.nodes, fitted=self.fitted, weights=self.weights)

    @classmethod
    def relations(cls, context: Context, parts: Mapping[int, Self]) -> Iterator[Relations]:
        layout = context.layout
        for index, link in parts.items():
            node, nodes = layout.node_of(index), np.array(layout.nodes_of(index, "nodes"))
            fitted, wanted = (
                np.array([FREEDOMS.index(name) for name in names]) for names in (link.fitted, link.freedoms)
            )
            motions = rigid_arms(context, nodes, np.full(len(nodes), node))[0][np.arange(len(nodes)), fitted]
            # A rotation counts as the motion that it causes at the mean distance.
            squares = ((context.positions[nodes] - context.positions[node, None]) ** 2).sum(1)
            reach = xp.where(squares.any(), xp.sqrt(squares + 1e-300).mean(), 1.0)
            units = xp.where(np.arange(6) < 3, 1.0, 1 / reach)
            scaled, weights = (
                motions * units[None],
                context.values[link.weights] * xp.where(fitted < 3, 1.0, reach**2),
            )
            normal = scaled.T @ (weights[:, None] * scaled)
            fit = solve_small((normal + 1e-13 * xp.trace(normal) * np.eye(6))[None], (scaled.T * weights[None])[None])[
                0
            ]
            determined = (xp.diag(fit @ scaled)[wanted] > 1 - 1e-6).all()
            context.flag(
                [index],
                "its nodes do not determine all of its freedoms; fit more, or let fewer follow",
                ~determined[None],
            )
            followers, leaders = (np.repeat(6 * node + wanted, len(nodes)), np.tile(6 * nodes + fitted, len(wanted)))
            yield Relations(followers, leaders, np.full(len(leaders), index), (units[:, None] * fit)[wanted].ravel())
