"""Disks, point masses and rigid bodies."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from rotorjax.assembly.elements.context import Context
from rotorjax.assembly.elements.damping import with_damping
from rotorjax.assembly.elements.entries import Entries, Stack, node_freedoms
from rotorjax.assembly.elements.orientation import turned_about_z
from rotorjax.backend.arrays import xp
from rotorjax.model.bodies import Disk, PointMass, RigidBody
from rotorjax.model.layout import STATOR
from rotorjax_kernels.disk import rigid_disk, rotating_disk
from rotorjax_kernels.point_mass import point_mass, rotating_mass
from rotorjax_kernels.rigid_body import rigid_body
from rotorjax_kernels.sections import cylinder

# The matrices of some parts, from those parts, their nodes, and whether their frame rotates.
Matrices = Callable[[list[Any], np.ndarray, bool], Stack]


def disk_inertias(context: Context, disks: list[Disk]) -> tuple[Any, Any, Any]:
    """Masses, polar inertias, and the diametral ones about both principal axes."""
    mass, polar = (context.take(disk.mass for disk in disks), context.take(disk.polar_inertia for disk in disks))
    diametral = context.take((disk.diametral_inertia for disk in disks), width=2)
    # A disk has either inertias or a density, and zero for the other.
    if any(disk.material for disk in disks):
        keys = "outer_diameter", "inner_diameter", "width"
        outer, inner, width = (context.take(getattr(disk, key) for disk in disks) for key in keys)
        density = context.take(disk.material and disk.material.density for disk in disks)
        solid: Any = cylinder(outer, inner, width, density)
        mass, polar = mass + solid["mass"], polar + solid["polar_inertia"]
        diametral = diametral + solid["diametral_inertia"][:, None]
    return mass, polar, diametral


def disk_entries(context: Context) -> Iterator[Entries]:
    def matrices(disks: list[Disk], _: np.ndarray, rotating: bool) -> Stack:
        mass, polar, diametral = disk_inertias(context, disks)
        if not rotating and all(map(is_round, disks)):
            return Stack.of(context.needed(rigid_disk(mass, polar, diametral[:, 0])), (6, 6))
        stack = Stack.of(context.needed(rotating_disk(mass, polar, *diametral.T)), (6, 6))
        return turned_about_z(context, stack, [disk.angle for disk in disks])

    return _at_nodes(context, context.layout.of_kind(Disk), matrices)


def point_mass_entries(context: Context) -> Iterator[Entries]:
    def matrices(masses: list[PointMass], _: np.ndarray, rotating: bool) -> Stack:
        kernel = rotating_mass if rotating else point_mass
        return Stack.of(context.needed(kernel(context.take(each.mass for each in masses))), (6, 6))

    return _at_nodes(context, context.layout.of_kind(PointMass), matrices)


def rigid_body_entries(context: Context) -> Iterator[Entries]:
    layout = context.layout

    def matrices(bodies: list[RigidBody], nodes: np.ndarray, _: bool) -> Stack:
        def vectors(key: str) -> Any:
            return context.take((getattr(body, key) for body in bodies), width=3)

        axes, rotors = _axes(context, nodes), layout.node_rotors[nodes]
        origins = context.take((layout.rotors[rotor].origin for rotor in rotors), width=3)
        tensor = xp.concatenate([vectors("moments"), vectors("products")], 1)[
            :, np.array([[0, 3, 4], [3, 1, 5], [4, 5, 2]])
        ]
        tensor = (axes @ tensor @ axes.mT).T
        node, offset = (
            xp.einsum("eij,ej->ie", axes, x) for x in (context.positions[nodes] - origins, vectors("offset"))
        )
        mass = context.take(body.mass for body in bodies)
        terms = rigid_body(mass, tensor[(0, 1, 2), (0, 1, 2)], tensor[(0, 0, 1), (1, 2, 2)], node, offset)
        return Stack.of(context.needed(terms), (6, 6))

    return _at_nodes(context, layout.of_kind(RigidBody), matrices)


def is_round(part: Any) -> bool:
    """Whether a body is the same at every angle, whatever its numbers."""
    return not isinstance(part, RigidBody) and np.ndim(getattr(part, "diametral_inertia", 0)) == 0


def _axes(context: Context, nodes: np.ndarray) -> np.ndarray:
    layout, rotors = context.layout, context.layout.node_rotors[nodes]
    return np.where((rotors == STATOR)[:, None, None], layout.node_axes[nodes], layout.rotor_axes[rotors])


def _at_nodes(context: Context, parts: dict[int, Any], matrices: Matrices) -> Iterator[Entries]:
    if not parts:
        return
    layout, indices = context.layout, np.array(list(parts))
    nodes = np.array([layout.node_of(index) for index in parts])
    context.part_axes |= dict(zip(parts, _axes(context, nodes), strict=True))
    rotors, symmetric = layout.node_rotors[nodes], np.array([is_round(part) for part in parts.values()])
    for members, rotating in context.by_frame(rotors, symmetric):
        # In the fixed frame, an unround body stands still and takes only the mass matrix of its kernel.
        for group in [members] if rotating else [members[symmetric[members]], members[~symmetric[members]]]:
            if len(group):
                chosen = [parts[index] for index in indices[group]]
                stack, freedoms = matrices(chosen, nodes[group], rotating), node_freedoms(nodes[group])
                entries = context.place(stack, freedoms, indices[group], rotors[group], rotating)
                yield from with_damping(context, entries, chosen)
