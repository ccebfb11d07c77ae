"""A rigid body of any shape."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from rotorjax.assembly.elements.context import Context
from rotorjax.assembly.elements.entries import Stack
from rotorjax.backend.arrays import Array, xp
from rotorjax.model.fields import VECTOR, Number, number
from rotorjax.model.materials import Damping
from rotorjax.model.part import nested
from rotorjax.parts.bodies.body import NodeBody, body_axes
from rotorjax_kernels.rigid_body import rigid_body

# Where each entry of the inertia tensor lies among the three moments followed by the three products.
TENSOR_ENTRIES = np.array([[0, 3, 4], [3, 1, 5], [4, 5, 2]])


class RigidBody(NodeBody):
    """A rigid body of any shape, whose centre of mass may lie beside its node.

    Its vectors and its inertia tensor are in the model's axes. It turns with its node, if that is on a rotor.

    Args:
        mass: Its mass, in kg.
        moments: The entries xx, yy and zz of its inertia tensor about its centre of mass, in kg m². By default they are
            zero.
        products: The entries xy, xz and yz of that tensor, such as -∫ x y dm, in kg m². By default they are zero.
        offset: The vector from its node to its centre of mass, in m. By default it is zero.
        damping: A `Damping` in proportion to its mass. By default there is none.

    Example:
        >>> motor = rj.RigidBody(node="foot", mass=80.0, moments=[2.0, 2.0, 1.0], offset=[0.0, 0.25, 0.0])
        >>> model = rj.Model([rj.Node(name="foot"), motor])
        >>> model["rigid_body.0.offset"].tolist()
        [0.0, 0.25, 0.0]
    """

    section = kind = "rigid_body"
    may_be_eccentric = True

    mass: Number = number("kg", "not negative")
    moments: Number = number("kg*m^2", "not negative", VECTOR, default=None)
    products: Number = number("kg*m^2", shapes=VECTOR, default=None)
    offset: Number = number("m", shapes=VECTOR, default=None)
    damping: Damping | None = nested(Damping, default=None)

    @property
    def is_round(self) -> bool:
        return False

    @classmethod
    def matrices(cls, context: Context, bodies: Sequence[Self], nodes: np.ndarray, rotating: bool) -> Stack:
        def vectors(key: str) -> Array:
            return context.take((getattr(body, key) for body in bodies), width=3)

        layout, axes = context.layout, body_axes(context, nodes)
        origins = context.take((layout.rotors[rotor].origin for rotor in layout.node_rotors[nodes]), width=3)
        components = xp.concatenate([vectors("moments"), vectors("products")], 1)
        # The kernel takes everything along the body's axes, with the bodies on the last axis of each array.
        tensor = (axes @ components[:, TENSOR_ENTRIES] @ axes.mT).T
        node = xp.einsum("eij,ej->ie", axes, context.positions[nodes] - origins)
        offset = xp.einsum("eij,ej->ie", axes, vectors("offset"))
        mass = context.take(body.mass for body in bodies)
        moments, products = tensor[(0, 1, 2), (0, 1, 2)], tensor[(0, 0, 1), (1, 2, 2)]
        terms = rigid_body(mass, moments, products, node, offset)
        return Stack.of(context.needed(terms), (6, 6))
