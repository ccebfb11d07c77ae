"""How far the modes that a mesh's reduction leaves out would move each root."""

import numpy as np

from rotorjax.assembly.coefficients.operation import Operation
from rotorjax.assembly.frames.turning import HANDS, circles
from rotorjax.assembly.system import System
from rotorjax.backend.arrays import Array, stop_gradient, xp
from rotorjax.parts.solids.placed import meshes_of
from rotorjax.parts.solids.terms import from_reduction


def mesh_errors(system: System, operation: Operation, values: Array, vectors: Array) -> Array:
    """(speeds, modes), relative to the root or to the speed, whichever is more.

    Those modes yield to the forces of inertia and spin almost statically, and the work of that lowers the root.
    """
    operation, values, vectors = stop_gradient((operation, values, vectors))
    shapes = system.at_nodes(vectors)
    layout, work, fastest = system.layout, xp.zeros(values.shape), abs(operation.speeds).max(1, keepdims=True)
    frame = xp.pad(operation.speeds * system.senses[None, :-1], ((0, 0), (0, 1)))[:, system.form.view, None]
    for meshed in meshes_of(layout).values():
        sizes = (3, meshed.plan.size) * 2, ()
        remainder, beyond = from_reduction(meshed, lambda x: (x.remainder, x.own.beyond), sizes, system.context.values)
        turned = xp.einsum(
            "nij,smnvj->smnvi", meshed.axes @ layout.node_axes.mT, shapes.reshape(*shapes.shape[:3], 2, 3)
        )
        parts = circles(np.tile(np.eye(3), (shapes.shape[2], 1, 1)), turned.reshape(*values.shape, -1))[
            ..., meshed.freedoms
        ]
        speed = operation.speeds[:, meshed.rotor, None] * meshed.body.turns
        # Each circle of an orbit has its own frequency in the body's frame.
        roots = values[None] - 1j * HANDS[:, None, None] * (speed - frame * system.senses[meshed.rotor])[None]
        forces = (
            xp.stack([roots**2, roots * speed[None], 0 * roots + speed[None] ** 2], axis=3)[..., None]
            * parts[:, :, :, None]
        )
        static = abs(xp.einsum("hsmai,aibj,hsmbj->hsm", forces.conj(), remainder, forces))
        work = work + (static / xp.maximum(1 - (abs(roots) / beyond) ** 2, 1e-2)).sum(0)
    _, damping, mass = system.pencil.energies(operation.factors, vectors.conj(), vectors)
    return work / abs(damping + 2 * xp.nan_to_num(values) * mass) / xp.maximum(abs(values), fastest)
