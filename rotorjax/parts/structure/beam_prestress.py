"""The load of a spin on beams, and the geometric stiffness of the forces that they then carry."""

from functools import partial

import numpy as np
from jaxtyping import Float

from rotorjax.assembly.elements.context import Context
from rotorjax.assembly.elements.element import SpinLoad
from rotorjax.assembly.elements.entries import Entries, Stack, node_freedoms
from rotorjax.assembly.elements.quadrature import FIELDS, integrated
from rotorjax.assembly.frames.prestress import SPIN_SQUARED
from rotorjax.backend.arrays import Array, xp
from rotorjax.linalg.polynomials import running_integral
from rotorjax.parts.structure.beam_group import GAUSS, POINTS, Beams
from rotorjax_kernels.acceleration import turning_rate
from rotorjax_kernels.shaft import prestressed_slice


def spin_load(context: Context, group: Beams, rotor: int) -> SpinLoad:
    """Returns the loads of a unit speed on the nodes of a rotor's beams, and the way to their geometric stiffness."""
    end_loads = _end_loads(context, group, rotor)
    to_node_axes = context.layout.node_axes[group.nodes] @ group.axes[:, None].mT
    at_nodes = xp.einsum("enij,envj->envi", to_node_axes, end_loads.reshape(-1, 2, 2, 3))
    stiffening = partial(_geometric_stiffness, context, group, end_loads, rotor)
    return SpinLoad(group.parts, node_freedoms(*group.nodes.T).ravel(), at_nodes.ravel(), stiffening)


def _end_positions(context: Context, group: Beams, rotor: int) -> Float[Array, "beams 2 3"]:
    """Returns the position of both ends of each beam, from a point on the spin axis and along its own axes."""
    origin = context.take([context.layout.rotors[rotor].origin], width=3)[None]
    return (context.positions[group.nodes] - origin) @ group.axes.mT


def _element_matrices(group: Beams, key: tuple[str, str]) -> Float[Array, "beams 12 12"]:
    """Returns one term of each beam's matrices, along its own axes."""
    return integrated({key: group.slices[key]}, group.fields, group.length).dense()[0].transpose(2, 0, 1)


def _end_loads(context: Context, group: Beams, rotor: int) -> Float[Array, "beams 12"]:
    """Returns the centrifugal loads on the ends of each beam at a unit speed, along its own axes.

    The softening matrix is the change of that load with position, and the load is linear in the position.
    """
    positions = xp.pad(_end_positions(context, group, rotor), ((0, 0), (0, 0), (0, 3))).reshape(-1, 12, 1)
    return -(_element_matrices(group, SPIN_SQUARED) @ positions)[:, :, 0]


def _geometric_stiffness(context: Context, group: Beams, loads: Array, rotor: int, motion: Array) -> Entries:
    """Returns the stiffness of the forces and the moments that the beams carry at a unit speed.

    `motion` is the steady motion of all the nodes under the centrifugal `loads`. Along a beam, the force and the moment
    run straight between those at its ends, plus a bulge from the load that is spread over it. Those arrays have the
    shape (3, beams, Gauss points).
    """
    stiffness = _element_matrices(group, ("stiffness", "1"))
    end_forces = (stiffness @ group.along_own_axes(context, motion)[:, :, None])[:, :, 0] - loads
    gauss = np.flatnonzero(GAUSS[0])
    fractions = POINTS[None, :, gauss]
    # This matrix takes a rate along the beam to its integral, less the straight line between that integral's ends.
    bulge = running_integral(POINTS[0, gauss]) - np.outer(GAUSS[0, gauss], POINTS[0, gauss])

    def between(near: Array, far: Array) -> Array:
        return near.T[:, :, None] * (1 - fractions) + far.T[:, :, None] * fractions

    softening = Stack.of({SPIN_SQUARED: group.slices[SPIN_SQUARED]}, (FIELDS, FIELDS)).dense()[0, :3, :3][..., gauss]
    positions = _end_positions(context, group, rotor)
    line_load = (
        -xp.einsum("ijeq,jeq->ieq", softening, between(positions[:, 0], positions[:, 1])) / GAUSS[None, :, gauss]
    )
    force = between(-end_forces[:, :3], end_forces[:, 6:9]) - line_load @ bulge * group.length[None]
    # The moment changes along the beam at the rate z × force, a cross product that this kernel gives.
    leverage = xp.stack(xp.broadcast_arrays(*turning_rate(xp.asarray(np.eye(3)[2, :, None, None]), force)))
    moment = between(-end_forces[:, 3:6], end_forces[:, 9:]) - leverage @ bulge * group.length[None]

    def weighted(loads: Array) -> Array:
        return xp.pad(loads, ((0, 0), (0, 0), (0, POINTS.shape[1] - len(gauss)))) * GAUSS[None]

    # A bar's pins pass on only the force along it.
    carried = np.array([group.bends, group.bends, True])[:, None, None]
    slices = prestressed_slice(weighted(force * carried), weighted(moment * group.bends), group.gyration)
    return group.entries(context, {SPIN_SQUARED: slices["stiffness", "1"]})
