"""A flexible disk, as a body of revolution, with the stress of its own spin."""

from typing import Any

import numpy as np

from rotorjax.assembly.elements.context import Context
from rotorjax.assembly.elements.entries import Terms
from rotorjax.assembly.elements.quadrature import Shapes, integral, within
from rotorjax.backend.arrays import Array, add_at, set_at, xp
from rotorjax.linalg.pencil.matrices import solve_small
from rotorjax.model.revolved import FlexibleDisk
from rotorjax.parts.revolved.radial import Body, Mesh
from rotorjax_kernels.circle import centrifugal_force
from rotorjax_kernels.plate import plate_mass, plate_slice, plate_stress

# The uniform radial displacement and its derivative, which follow the hub's freedoms in the kernels.
EXPANSION = [6, 7]


def disk_body(context: Context, disk: FlexibleDisk, pull: Any) -> Body:
    """`pull` acts on the rim at a unit speed."""
    mesh = Mesh(context, disk, graded=True)
    radii, thickness, own = mesh.positions, mesh.profiles["thickness"], mesh.shapes()
    young, _, poisson = (each[0] for each in context.elastic_constants([disk.material]))
    inertia: Any = plate_mass(radii, thickness, context.values[disk.material.density])

    def terms(waves: Any, radial: Any, hoop: Any) -> Terms:
        return plate_slice(waves, radii, thickness, young, poisson, radial, hoop)

    forces = add_at(centrifugal_force(inertia["mass"], radii) * mesh.weights, (0, -1), pull)
    stress: Any = plate_stress(radii, young, poisson, *_expansion(mesh, terms(0.0, 0.0, 0.0), forces, disk.free_bore))
    radial, hoop = stress["radial"], stress["hoop"]

    def stiffness(waves: np.ndarray) -> Terms:
        return terms(xp.asarray(waves), radial * disk.stiffening, hoop * disk.stiffening)

    return Body(
        disk, radii, mesh.weights, inertia["mass"], inertia["axial_moment"], stiffness, lambda _: own, radial, hoop
    )


def _expansion(mesh: Mesh, terms: Terms, forces: Array, free: bool) -> Array:
    """The displacement and its derivative. Stresses converge more slowly than frequencies, so the degree is higher."""
    values = mesh.functions(1, mesh.part.degree + 4, 2)
    if free:
        values = xp.concatenate([values, set_at(xp.zeros_like(values[:, :1]), 0, 1.0)], axis=1)
    elastic = within({("stiffness", "1"): terms["stiffness", "1"]}, EXPANSION)
    stiffness = integral(elastic, Shapes.full(values), mesh.weights).dense()[..., 0]
    amplitudes = solve_small(stiffness, (values[0, :, 0] @ forces.T)[None])
    return xp.einsum("dieq,i->deq", values, amplitudes[0, :, 0])
