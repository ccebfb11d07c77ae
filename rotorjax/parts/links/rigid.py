"""A rigid arm between nodes."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Self

import numpy as np

from rotorjax.assembly.elements.constraints import Link, Relations, rigid_arms
from rotorjax.assembly.elements.context import Context
from rotorjax.model.fields import FREEDOM_LIST, FREEDOMS, NODES, option
from rotorjax.model.part import Located


class RigidLink(Link, Located):
    """A rigid arm, like Nastran's RBE2: other nodes follow its own node as points of one rigid body do.

    Args:
        to: The numbers or the names of the nodes that follow.
        freedoms: The freedoms of those nodes which follow, along each one's own axes. The others stay free.

    Example:
        >>> model = rj.Model([
        ...     rj.Node(name="pivot"),
        ...     rj.Node(name="tip", position=[0.0, 0.0, 0.5]),
        ...     rj.RigidLink(node="pivot", to=["tip"]),
        ...     rj.Support(node="pivot", holds=["ux", "uy", "uz", "rx", "rz"]),
        ...     rj.Spring(node="pivot", freedom="ry", k=1e4),
        ...     rj.PointMass(node="tip", mass=4.0),
        ... ])
        >>> rj.campbell(model, [0.0], modes=1).frequency.round(1).tolist()
        [[100.0]]
    """

    section = "link"
    kind = "rigid"
    is_arm = True

    to: Sequence[int | str] = option(NODES)
    freedoms: Sequence[str] = option(FREEDOM_LIST, FREEDOMS)

    @classmethod
    def relations(cls, context: Context, parts: Mapping[int, Self]) -> Iterator[Relations]:
        layout = context.layout
        arms = [(index, tip, layout.node_of(index)) for index in parts for tip in layout.nodes_of(index, "to")]
        owners, tips, roots = np.array(list(dict.fromkeys(arms))).T
        motions, can_be_nonzero = rigid_arms(context, tips, roots)
        follows = np.array([np.isin(FREEDOMS, parts[owner].freedoms) for owner in owners])
        arm, row, column = np.nonzero(can_be_nonzero & follows[:, :, None])
        yield Relations(6 * tips[arm] + row, 6 * roots[arm] + column, owners[arm], motions[arm, row, column])
