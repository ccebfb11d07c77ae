"""The load of a spin on beams, and the geometric stiffness of the forces that they then carry."""

from functools import partial

import numpy as np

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
    ends = _beam_loads(context, group, rotor)
    turns = context.layout.node_axes[group.nodes] @ group.axes[:, None].mT
    at_nodes = xp.einsum("enij,envj->envi", turns, ends.reshape(-1, 2, 2, 3))
    stiffening = partial(_stiffening, context, group, ends, rotor)
    return SpinLoad(group.parts, node_freedoms(*group.nodes.T).ravel(), at_nodes.ravel(), stiffening)


def _places(context: Context, group: Beams, rotor: int) -> Array:
    """(beams, 2, 3): the ends of each, from a point on the spin axis and along its own axes."""
    origin = context.take([context.layout.rotors[rotor].origin], width=3)[None]
    return (context.positions[group.nodes] - origin) @ group.axes.mT


def _matrices(group: Beams, key: tuple[str, str]) -> Array:
    return integrated({key: group.slices[key]}, group.fields, group.length).dense()[0].transpose(2, 0, 1)


def _beam_loads(context: Context, group: Beams, rotor: int) -> Array:
    """(beams, 12). The softening is the change of the spin's load with position, and that load is linear in it."""
    places = xp.pad(_places(context, group, rotor), ((0, 0), (0, 0), (0, 3))).reshape(-1, 12, 1)
    return -(_matrices(group, SPIN_SQUARED) @ places)[:, :, 0]


def _stiffening(context: Context, group: Beams, loads: Array, rotor: int, motion: Array) -> Entries:
    """Arrays along a beam are (3, beams, Gauss points)."""
    ends = (_matrices(group, ("stiffness", "1")) @ group.along_own_axes(context, motion)[:, :, None])[:, :, 0] - loads
    gauss = np.flatnonzero(GAUSS[0])
    fractions = POINTS[None, :, gauss]
    # Takes a rate along the beam to its integral, less the straight line between that integral's ends.
    bulge = running_integral(POINTS[0, gauss]) - np.outer(GAUSS[0, gauss], POINTS[0, gauss])

    def between(near: Array, far: Array) -> Array:
        return near.T[:, :, None] * (1 - fractions) + far.T[:, :, None] * fractions

    softening = Stack.of({SPIN_SQUARED: group.slices[SPIN_SQUARED]}, (FIELDS, FIELDS)).dense()[0, :3, :3][..., gauss]
    places = _places(context, group, rotor)
    line_load = -xp.einsum("ijeq,jeq->ieq", softening, between(places[:, 0], places[:, 1])) / GAUSS[None, :, gauss]
    force = between(-ends[:, :3], ends[:, 6:9]) - line_load @ bulge * group.length[None]
    leverage = xp.stack(xp.broadcast_arrays(*turning_rate(xp.asarray(np.eye(3)[2, :, None, None]), force)))
    moment = between(-ends[:, 3:6], ends[:, 9:]) - leverage @ bulge * group.length[None]

    def weighted(loads: Array) -> Array:
        return xp.pad(loads, ((0, 0), (0, 0), (0, POINTS.shape[1] - len(gauss)))) * GAUSS[None]

    # A bar's pins pass on only the force along it.
    carried = np.array([group.bends, group.bends, True])[:, None, None]
    slices = prestressed_slice(weighted(force * carried), weighted(moment * group.bends), group.gyration)
    return group.entries(context, {SPIN_SQUARED: slices["stiffness", "1"]})
