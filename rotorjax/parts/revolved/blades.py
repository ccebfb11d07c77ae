"""A row of blades, as a body of revolution."""

import numpy as np

from rotorjax.assembly.elements.context import Context
from rotorjax.assembly.elements.entries import Stack
from rotorjax.assembly.elements.quadrature import Shapes
from rotorjax.backend.arrays import Array, add_at, xp
from rotorjax.model.revolved import Blades
from rotorjax.parts.revolved.radial import FIELDS, Body, Mesh
from rotorjax_kernels.blade import blade_slice, carried_by_rim
from rotorjax_kernels.circle import centrifugal_force
from rotorjax_kernels.sections import per_length, rectangle


def blade_section(blades: Blades, mesh: Mesh) -> tuple[Array, ...]:
    """The area, and the second moments for flap and for lag."""
    if blades.area is not None:
        return tuple(mesh.profiles[key] for key in ("area", "flap_moment", "lag_moment"))
    section = rectangle(mesh.profiles["chord"], mesh.profiles["thickness"])
    return section["area"], section["second_moment_x"], section["second_moment_y"]


def blades_body(context: Context, blades: Blades, root: Array, stiffening: bool = True) -> tuple[Body, Array]:
    """On a rigid hub of the radius `root`. Also returns the pull of all the blades on it, at a unit speed."""
    mesh = Mesh(context, blades, graded=False)
    area, flap, lag = blade_section(blades, mesh)
    density, young, tip = context.take([blades.material.density, blades.material.youngs_modulus, blades.tip_mass])
    radii, own = root + mesh.positions, mesh.shapes()
    flapping, lagging = (per_length(density, young, 0.0, area, moment, 0.0, 0.0, 0.0) for moment in (flap, lag))
    line_mass = xp.asarray(flapping["line_mass"])
    tension = mesh.beyond(xp.asarray(centrifugal_force(line_mass, radii))) + centrifugal_force(tip, radii[0, -1])
    steady = tension * (stiffening and blades.stiffening)
    bending = flapping["bending_rigidity"], lagging["bending_rigidity"]
    terms = blade_slice(flapping["axial_rigidity"], *bending, mesh.profiles["setting_angle"], steady)
    mass, weights = add_at(line_mass, (0, -1), tip / mesh.weights[0, -1]), blades.count * mesh.weights
    body = Body(blades, radii, weights, mass, 0.0, lambda _: terms, lambda _: own, tension / area, 0 * area)
    return body, blades.count * tension[0, 0]


def on_rim(blades: Body, disk: Body) -> Body:
    """Each shape of the disk carries the blades along."""
    rim = disk.radii[0, -1]

    def shapes(waves: np.ndarray) -> Shapes:
        carried = Stack.of({("", ""): carried_by_rim(xp.asarray(waves), rim, blades.radii - rim)}, (FIELDS, FIELDS))
        of_disk, own = disk.shapes(waves), blades.shapes(waves)
        moved = xp.einsum("fgeq,gi->fieq", carried.dense()[0], of_disk.values[:, :, 0, -1])
        values = [moved, xp.broadcast_to(own.values, (*own.used.shape, *moved.shape[2:]))]
        return Shapes(xp.concatenate(values, axis=1), np.c_[(carried.index[0] >= 0) @ of_disk.used, own.used])

    return blades._replace(shapes=shapes)
