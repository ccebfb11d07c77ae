"""A point mass."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from rotorjax.assembly.elements.context import Context
from rotorjax.assembly.elements.entries import Stack
from rotorjax.model.fields import Number, number
from rotorjax.model.materials import Damping
from rotorjax.model.part import nested
from rotorjax.parts.bodies.body import NodeBody
from rotorjax_kernels.point_mass import point_mass, rotating_mass


class PointMass(NodeBody):
    """A mass with no size, and so with no rotary inertia, such as that of a bearing's housing.

    Args:
        mass: Its mass, in kg.
        damping: A `Damping` in proportion to its mass. By default there is none.

    Example:
        >>> model = rj.Model([
        ...     rj.Node(name="housing"),
        ...     rj.PointMass(node="housing", mass=4.0),
        ...     rj.Bearing(node="housing", kxx=1e6),
        ... ])
        >>> rj.campbell(model, [0.0], modes=2).frequency.round(1).tolist()
        [[500.0, 500.0]]
    """

    section = kind = "point_mass"

    mass: Number = number("kg", "not negative")
    damping: Damping | None = nested(Damping, default=None)

    @classmethod
    def matrices(cls, context: Context, bodies: Sequence[Self], nodes: np.ndarray, rotating: bool) -> Stack:
        kernel = rotating_mass if rotating else point_mass
        return Stack.of(context.needed(kernel(context.take(body.mass for body in bodies))), (6, 6))
