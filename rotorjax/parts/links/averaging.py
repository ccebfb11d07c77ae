"""A node that follows the mean motion of others."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Self

import numpy as np
from jaxtyping import Bool, Float

from rotorjax.assembly.elements.constraints import Link, Relations, rigid_arms
from rotorjax.assembly.elements.context import Context
from rotorjax.backend.arrays import Array, xp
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
    """A link whose node follows the rigid motion that best fits other nodes, like Nastran's RBE3.

    It adds no stiffness, so it suits spreading a load or a mass over several nodes. Entry i of the least-squares fit is
    the freedom `fitted[i]` of `nodes[i]`, with the weight `weights[i]`.

    Args:
        node: The number or the name of the node that follows.
        freedoms: The freedoms of that node which follow. The fit must determine each of them.
        nodes: The node of each entry of the fit. A node is listed once for each of its freedoms that is fitted.
        fitted: The freedom of each entry, along its node's own axes.
        weights: The weight of each entry. A rotation counts as the motion that it causes at the nodes' mean distance.

    Example:
        >>> model = rj.Model([
        ...     rj.Node(name="left", position=[0.0, 0.0, -1.0]),
        ...     rj.Node(name="right", position=[0.0, 0.0, 1.0]),
        ...     rj.Node(name="middle"),
        ...     rj.AveragingLink(
        ...         node="middle", freedoms=["ux"], nodes=["left", "right"], fitted=["ux", "ux"], weights=[1, 1]
        ...     ),
        ...     rj.Spring(node="left", freedom="ux", k=5e3),
        ...     rj.Spring(node="right", freedom="ux", k=5e3),
        ...     rj.Force(node="middle", force=[100.0, 0.0, 0.0]),
        ... ])
        >>> round(float(rj.static_response(model).at("middle")[0]), 4)
        0.01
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
            fitted = np.array([FREEDOMS.index(name) for name in link.fitted])
            following = np.array([FREEDOMS.index(name) for name in link.freedoms])
            coefficients, is_determined = _best_fit(context, node, nodes, fitted, context.values[link.weights])
            problem = "its nodes do not determine all of its freedoms; fit more, or let fewer follow"
            context.flag([index], problem, ~is_determined[following].all()[None])
            followers = np.repeat(6 * node + following, len(nodes))
            leaders = np.tile(6 * nodes + fitted, len(following))
            yield Relations(followers, leaders, np.full(len(leaders), index), coefficients[following].ravel())


def _best_fit(
    context: Context, node: int, nodes: np.ndarray, fitted: np.ndarray, weights: Array
) -> tuple[Float[Array, "6 entries"], Bool[Array, " 6"]]:
    """Returns the motion of `node` for a unit of each fitted freedom, and which of its six freedoms those determine."""
    # The motion of each fitted freedom, if it followed the node rigidly.
    rigid_motions = rigid_arms(context, nodes, np.full(len(nodes), node))[0][np.arange(len(nodes)), fitted]
    # A rotation counts as the motion that it causes at the mean distance.
    squared_distances = ((context.positions[nodes] - context.positions[node, None]) ** 2).sum(1)
    reach = xp.where(squared_distances.any(), xp.sqrt(squared_distances + 1e-300).mean(), 1.0)
    units = xp.where(np.arange(6) < 3, 1.0, 1 / reach)
    scaled_motions = rigid_motions * units[None]
    scaled_weights = weights * xp.where(fitted < 3, 1.0, reach**2)
    normal = scaled_motions.T @ (scaled_weights[:, None] * scaled_motions)
    # The small shift keeps the normal equations regular where a freedom is not determined.
    shifted = normal + 1e-13 * xp.trace(normal) * np.eye(6)
    fit = solve_small(shifted[None], (scaled_motions.T * scaled_weights[None])[None])[0]
    return units[:, None] * fit, xp.diag(fit @ scaled_motions) > 1 - 1e-6
