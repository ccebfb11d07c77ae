"""The role of whatever gives a force that is not linear in the motion: a rub, a short film, or a user's function.

A transient takes that force whole. A part of a model that is also a `ComputedConnection` gives its tangents at the
static equilibrium, with which the statics are solved, and which every linear analysis takes within the part's `bounds`.
"""

from abc import abstractmethod
from typing import NamedTuple

import equinox as eqx
import numpy as np
from jaxtyping import Float

from rotorjax.assembly.elements.context import Context
from rotorjax.backend.arrays import Array


class Site(NamedTuple):
    """Where a nonlinear force stands in a model."""

    context: Context
    label: str
    nodes: tuple[int, ...]  # the indices of the nodes that it acts on
    values: Array  # the numbers that its fields index: the model's, or those of the loads that were passed


class Motion(NamedTuple):
    """The motion of a nonlinear force's own coordinates, in the fixed frame, as arrays over the times."""

    position: Float[Array, "times coordinates"]
    velocity: Float[Array, "times coordinates"]
    times: Float[Array, " times"]
    speeds: Float[Array, "times rotors"]  # each about its own axis, as are the angles
    angles: Float[Array, "times rotors"]
    lift: Array | float = 1.0  # of a film that turns too slowly to carry its load, as in `OperatingPoint`


class Nonlinear(eqx.Module):
    """A force that is any function of the motion of a few coordinates, and that acts on the same coordinates."""

    @abstractmethod
    def coordinates(self, site: Site) -> np.ndarray:
        """Returns the matrix (coordinates, nodes, 6) that takes the displacements of its nodes to its coordinates."""

    @abstractmethod
    def forces(self, site: Site, motion: Motion) -> Array:
        """Returns the force on each of its coordinates, with shape (times, coordinates)."""


def relative_motion(site: Site, axes: np.ndarray) -> np.ndarray:
    """Returns, as (6, nodes, 6), the motion of a site's first node less that of its second, along these `axes`."""
    turns = [np.kron(np.eye(2), axes @ site.context.layout.node_axes[node].T) for node in site.nodes]
    return np.stack([turns[0], *(-turn for turn in turns[1:])], axis=1)
