"""A batch of beams, as slices and shape functions along their own axes."""

from typing import NamedTuple

import numpy as np

from rotorjax.assembly.elements.context import Context
from rotorjax.assembly.elements.entries import Entries, Terms, node_freedoms
from rotorjax.assembly.elements.orientation import turned
from rotorjax.assembly.elements.quadrature import FRACTIONS, SHARES, Fields, integrated
from rotorjax.backend.arrays import Array, xp

# A lumped mass is the consistent one, integrated at the two ends instead of at the Gauss points.
POINTS = np.c_[FRACTIONS, 0.0, 1.0]
GAUSS, ENDS = np.c_[SHARES, 0.0, 0.0], np.c_[0 * SHARES, 0.5, 0.5]


class Beams(NamedTuple):
    """All that bend, or all that do not. The slices and the fields are at POINTS, along each beam's own axes."""

    parts: list[int]
    nodes: np.ndarray  # (beams, 2)
    rotors: np.ndarray
    axes: Array  # (beams, 3, 3)
    length: Array  # (beams, 1)
    slices: Terms  # times the weight of each point
    fields: Fields
    gyration: Array  # the polar moment over the area
    bends: bool

    def along_own_axes(self, context: Context, motion: Array) -> Array:
        """(..., nodes, 6) -> (..., beams, 12)."""
        turns = self.axes[:, None] @ context.layout.node_axes[self.nodes].mT
        ends = motion[..., self.nodes, :].reshape(*motion.shape[:-2], -1, 2, 2, 3)
        return xp.einsum("enij,...envj->...envi", turns, ends).reshape(*motion.shape[:-2], -1, 12)

    def entries(self, context: Context, slices: Terms) -> Entries:
        stack = turned(integrated(slices, self.fields, self.length), self.axes.transpose(1, 2, 0), np.ones((3, 3)))
        context.part_axes |= dict.fromkeys(self.parts, np.eye(3))
        return context.place(stack, node_freedoms(*self.nodes.T), self.parts, self.rotors, rotating=True)
