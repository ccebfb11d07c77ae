"""Beams and bars between any two nodes."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from rotorjax.assembly.elements.context import Context
from rotorjax.assembly.elements.damping import with_damping
from rotorjax.assembly.elements.entries import Entries, Terms, node_freedoms
from rotorjax.assembly.elements.orientation import turned
from rotorjax.assembly.elements.quadrature import FRACTIONS, MIDDLE, SHARES, Fields, integrated
from rotorjax.backend.arrays import Array, xp
from rotorjax.model.layout import STATOR
from rotorjax.model.numbering import ONE
from rotorjax.model.structure import Beam
from rotorjax_kernels.sections import per_length
from rotorjax_kernels.shaft import bar_fields, element_fields, rotating_beam_slice, shear_ratio

# A lumped mass is the consistent one, integrated at the two ends instead of at the Gauss points.
POINTS = np.c_[FRACTIONS, 0.0, 1.0]
GAUSS, ENDS = np.c_[SHARES, 0.0, 0.0], np.c_[0 * SHARES, 0.5, 0.5]


class Beams(NamedTuple):
    """All that bend, or all that do not. The slices and the fields are at POINTS, along each beam's own axes."""

    parts: dict[int, Beam]
    nodes: np.ndarray  # (beams, 2)
    rotors: np.ndarray
    axes: Array  # (beams, 3, 3)
    length: Array  # (beams, 1)
    slices: Terms  # times the weight of each point
    fields: Fields
    gyration: Array  # the polar moment over the area
    bends: bool

    def along_own_axes(self, context: Context, motion: Array) -> Array:
        """(..., nodes, 6) -> (..., beams, 12)."""
        turns = self.axes[:, None] @ context.layout.node_axes[self.nodes].mT
        ends = motion[..., self.nodes, :].reshape(*motion.shape[:-2], -1, 2, 2, 3)
        return xp.einsum("enij,...envj->...envi", turns, ends).reshape(*motion.shape[:-2], -1, 12)

    def entries(self, context: Context, slices: Terms) -> Entries:
        stack = turned(integrated(slices, self.fields, self.length), self.axes.transpose(1, 2, 0), np.ones((3, 3)))
        context.part_axes |= dict.fromkeys(self.parts, np.eye(3))
        return context.place(stack, node_freedoms(*self.nodes.T), list(self.parts), self.rotors, rotating=True)


def beam_entries(context: Context) -> Iterator[Entries]:
    for group in beam_groups(context):
        yield from with_damping(context, group.entries(context, group.slices), list(group.parts.values()))


def beam_groups(context: Context, rotor: int | None = None) -> Iterator[Beams]:
    """Of one rotor, or else of the whole model."""
    layout = context.layout
    ends = {index: layout.nodes_of(index, "nodes") for index in layout.of_kind(Beam)}
    chosen = {index: layout.parts[index] for index in ends if rotor in (None, layout.rotor_of(ends[index]))}
    for bends in (True, False):
        if beams := {index: beam for index, beam in chosen.items() if (beam.second_moment_x is not None) == bends}:
            nodes = np.array([ends[index] for index in beams])
            yield _group(context, beams, nodes, np.array([layout.rotor_of(pair) for pair in nodes]), bends)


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


def _group(context: Context, by_index: dict[int, Beam], nodes: np.ndarray, rotors: np.ndarray, bends: bool) -> Beams:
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
    area = along("area")
    gyration = (along("second_moment_x") + along("second_moment_y")) / xp.where(area > 0, area, np.inf)
    return Beams(by_index, nodes, rotors, axes, length, terms, fields, gyration, bends)
