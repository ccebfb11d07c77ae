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


class RigidBody(NodeBody):
    """Any body, with its centre of mass at `offset` from its node. All is in the model's axes.

    `moments` are the entries xx, yy and zz of the inertia tensor about that centre. `products` are its
    entries xy, xz and yz, such as -∫ x y dm.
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
        tensor = (axes @ components[:, np.array([[0, 3, 4], [3, 1, 5], [4, 5, 2]])] @ axes.mT).T
        node = xp.einsum("eij,ej->ie", axes, context.positions[nodes] - origins)
        offset = xp.einsum("eij,ej->ie", axes, vectors("offset"))
        mass = context.take(body.mass for body in bodies)
        terms = rigid_body(mass, tensor[(0, 1, 2), (0, 1, 2)], tensor[(0, 0, 1), (1, 2, 2)], node, offset)
        return Stack.of(context.needed(terms), (6, 6))
