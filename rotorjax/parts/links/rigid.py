"""A rigid arm between nodes."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Self

import numpy as np

from rotorjax.assembly.elements.constraints import Link, Relations, rigid_arms
from rotorjax.assembly.elements.context import Context
from rotorjax.model.fields import FREEDOM_LIST, FREEDOMS, NODES, option
from rotorjax.model.part import Located


class RigidLink(Link, Located):
    """The `freedoms` of the nodes `to` follow its own node as a rigid body does."""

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
        values, filled = rigid_arms(context, tips, roots)
        chosen = np.array([np.isin(FREEDOMS, parts[owner].freedoms) for owner in owners])
        arm, row, column = np.nonzero(filled & chosen[:, :, None])
        yield Relations(6 * tips[arm] + row, 6 * roots[arm] + column, owners[arm], values[arm, row, column])
