"""A batch of beams, as slices and shape functions along their own axes."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from rotorjax.assembly.elements.context import Context
from rotorjax.assembly.elements.entries import Entries, Terms, node_freedoms
from rotorjax.assembly.elements.orientation import turned
from rotorjax.assembly.elements.quadrature import FRACTIONS, SHARES, Fields, integrated
from rotorjax.backend.arrays import Array, xp

# The fractions of a beam at which it is evaluated: the Gauss points, and then its two ends.
POINTS = np.c_[FRACTIONS, 0.0, 1.0]
# Two sets of weights for those points. A lumped mass is the consistent one, integrated at the ends alone.
GAUSS, ENDS = np.c_[SHARES, 0.0, 0.0], np.c_[0 * SHARES, 0.5, 0.5]


class Beams(NamedTuple):
    """A batch of beams that all bend, or are all bars.

    Attributes:
        parts: The index of each beam among the model's parts.
        nodes: The nodes at its ends.
        rotors: The rotor with which it turns, or STATOR.
        axes: Its own axes, whose z runs along it.
        length: Its length.
        slices: The matrices of a slice at POINTS along its own axes, times the weight of each point.
        fields: Its shape functions at POINTS.
        gyration: The polar moment of its section over the area, at POINTS.
        bends: Whether they bend.
    """

    parts: list[int]
    nodes: Int[np.ndarray, "beams 2"]
    rotors: Int[np.ndarray, " beams"]
    axes: Float[Array, "beams 3 3"]
    length: Float[Array, "beams 1"]
    slices: Terms
    fields: Fields
    gyration: Float[Array, "beams points"]
    bends: bool

    def along_own_axes(
        self, context: Context, motion: Float[Array, "*batch nodes 6"]
    ) -> Float[Array, "*batch beams 12"]:
        """Returns the motion of both ends of each beam along its own axes, from that of all the nodes."""
        turns = self.axes[:, None] @ context.layout.node_axes[self.nodes].mT
        ends = motion[..., self.nodes, :].reshape(*motion.shape[:-2], -1, 2, 2, 3)
        return xp.einsum("enij,...envj->...envi", turns, ends).reshape(*motion.shape[:-2], -1, 12)

    def entries(self, context: Context, slices: Terms) -> Entries:
        """Returns the entries of these slices, integrated along each beam and turned into the model's axes."""
        stack = turned(integrated(slices, self.fields, self.length), self.axes.transpose(1, 2, 0), np.ones((3, 3)))
        context.part_axes |= dict.fromkeys(self.parts, np.eye(3))
        return context.place(stack, node_freedoms(*self.nodes.T), self.parts, self.rotors, rotating=True)
