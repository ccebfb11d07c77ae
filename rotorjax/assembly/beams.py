"""Beams and bars between any two nodes."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rotorjax.assembly.context import Context
from rotorjax.assembly.damping import with_damping
from rotorjax.assembly.entries import Entries, Stack, Terms, node_freedoms
from rotorjax.assembly.orientation import turned
from rotorjax.assembly.quadrature import FRACTIONS, MIDDLE, SHARES, integrated
from rotorjax.backend.arrays import Array, xp
from rotorjax.model.layout import STATOR
from rotorjax.model.numbering import ONE
from rotorjax.model.structure import Beam
from rotorjax_kernels.sections import per_length
from rotorjax_kernels.shaft import bar_fields, element_fields, rotating_beam_slice, shear_ratio

# A lumped mass is the consistent one, integrated at the two ends instead of at the Gauss points.
POINTS = np.c_[FRACTIONS, 0.0, 1.0]
GAUSS, ENDS = np.c_[SHARES, 0.0, 0.0], np.c_[0 * SHARES, 0.5, 0.5]


def beam_entries(context: Context) -> Iterator[Entries]:
    layout = context.layout
    for bends in (True, False):
        beams = {i: beam for i, beam in layout.of_kind(Beam).items() if (beam.second_moment_x is not None) == bends}
        if beams:
            nodes = np.array([layout.nodes_of(index, "nodes") for index in beams])
            rotors = np.array([layout.rotor_of(ends) for ends in nodes])
            context.part_axes |= dict.fromkeys(beams, np.eye(3))
            stack = _matrices(context, beams, nodes, rotors, bends)
            entries = context.place(stack, node_freedoms(*nodes.T), list(beams), rotors, rotating=True)
            yield from with_damping(context, entries, list(beams.values()))


def _axes(context: Context, beams: dict[int, Beam], nodes: np.ndarray) -> tuple[Array, Array]:
    """(beams, 3, 3), and the lengths as a column."""
    span = context.positions[nodes[:, 1]] - context.positions[nodes[:, 0]]
    length = xp.linalg.norm(span, axis=1, keepdims=True)
    z = span / length
    told = np.array([beam.x_axis or (0, 0, 0) for beam in beams.values()], float)
    towards = xp.where(told.any(1, keepdims=True), told, xp.eye(3)[(abs(z).argmax(1) + 1) % 3])
    y = xp.cross(z, towards / xp.linalg.norm(towards, axis=1, keepdims=True))
    sine = xp.linalg.norm(y, axis=1, keepdims=True)
    context.flag(list(beams), "has no length, or lies along its x_axis", ~(sine[:, 0] > 1e-6))
    return xp.stack([xp.cross(y / sine, z), y / sine, z], axis=1), length


def _matrices(context: Context, by_index: dict[int, Beam], nodes: np.ndarray, rotors: np.ndarray, bends: bool) -> Stack:
    beams, (axes, length) = list(by_index.values()), _axes(context, by_index, nodes)

    def along(key: str) -> Any:
        ends = context.take((getattr(beam, key) for beam in beams), width=2)
        return ends[:, :1] * (1 - POINTS) + ends[:, 1:] * POINTS

    density = context.take(beam.material.density for beam in beams)[:, None]
    young, shear, _ = (x[:, None] for x in context.elastic_constants([beam.material for beam in beams]))
    inertia = np.where(np.array([[beam.lumped] for beam in beams]), ENDS, GAUSS)
    # A deflection in x bends the beam about y.
    planes: list[Any] = []
    ratios = []
    for key, moment in (("shear_factor_x", "second_moment_y"), ("shear_factor_y", "second_moment_x")):
        given = np.array([[getattr(beam, key) is not None] for beam in beams])
        factor = given * context.take((getattr(beam, key) for beam in beams), ONE)[:, None]
        area, second, polar, torsion = map(along, ("area", moment, "polar_moment", "torsion_constant"))
        planes.append(per_length(density, young, shear, area, second, polar, torsion, factor))
        bending, shearing = (planes[-1][each][:, MIDDLE] for each in ("bending_rigidity", "shear_rigidity"))
        ratio = shear_ratio(bending, xp.where(shearing > 0, shearing, 1.0), length)
        ratios.append(xp.where(shearing > 0, ratio, 0.0))
    x, y = planes

    spin = xp.einsum("eij,ej->ie", axes, context.layout.rotor_axes[rotors, 2])[:, :, None]
    terms: Terms = rotating_beam_slice(
        line_mass=(x["line_mass"] + along("added_mass")) * inertia,
        diametral_inertia=0.0,
        polar_inertia=x["polar_inertia"] * inertia,
        axial_rigidity=x["axial_rigidity"] * GAUSS,
        bending_rigidity_x=x["bending_rigidity"] * GAUSS,
        bending_rigidity_y=y["bending_rigidity"] * GAUSS,
        shear_rigidity_x=x["shear_rigidity"] * GAUSS,
        shear_rigidity_y=y["shear_rigidity"] * GAUSS,
        torsional_rigidity=x["torsional_rigidity"] * GAUSS,
        axial_force=0.0,
        torque=0.0,
        axis=spin,
    )
    terms = {key: each for key, each in context.needed(terms).items() if key[1] == "1" or (rotors != STATOR).any()}
    points = xp.asarray(POINTS)
    fields = element_fields(points, length, *ratios) if bends else bar_fields(points, length)
    return turned(integrated(terms, fields, length), axes.transpose(1, 2, 0), np.ones((3, 3)))
