"""A thin ring, as a body of revolution with one point."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from rotorjax.assembly.elements.context import Context
from rotorjax.assembly.elements.quadrature import Shapes
from rotorjax.backend.arrays import Array, xp
from rotorjax.model.fields import SWITCH, Number, number, option
from rotorjax.parts.revolved.radial import DERIVATIVES, FIELDS, Annulus
from rotorjax.parts.revolved.revolved import WAVE_NUMBERS, BendingSection, Revolved
from rotorjax_kernels.ring import ring_load, ring_stiffness, without_stretch
from rotorjax_kernels.sections import per_length, rectangle

U, V, W = np.cumsum([0, *DERIVATIVES[:2]])


class Ring(Revolved):
    """A free thin ring. Its section is a rectangle, `thickness` along the radius, or is given by its constants."""

    section = kind = "ring"

    radius: Number = number("m", "positive")
    thickness: Number = number("m", "positive", default=None)
    width: Number = number("m", "positive", default=None)
    area: Number = number("m^2", "positive", default=None)
    in_plane_moment: Number = number("m^4", "positive", default=None)
    out_of_plane_moment: Number = number("m^4", "positive", default=None)
    torsion_constant: Number = number("m^4", "positive", default=None)
    waves: Sequence[int] | None = option(WAVE_NUMBERS)
    extensional: bool = option(SWITCH, True)

    def bends_in(self, waves: int) -> bool:
        return waves > 1

    def check(self) -> None:
        self.choose("thickness width", "area in_plane_moment out_of_plane_moment torsion_constant")

    def orderings(self) -> Iterator[tuple[Number, Number, str]]:
        if self.thickness is not None:
            yield self.thickness, self.radius, "a thin ring's thickness must be below its radius"

    def bodies(self, context: Context) -> list[Annulus]:
        return [ring_body(context, self)]

    def bending_sections(self, context: Context) -> Iterator[BendingSection]:
        area, in_plane, out_of_plane, _ = (each.mean() for each in ring_section(context, self))
        yield BendingSection("radial", self, in_plane, area)
        yield BendingSection("axial", self, out_of_plane, area)


def ring_properties(
    density: Array, young: Array, shear: Array, area: Array, moments: Array, torsion: Array
) -> tuple[Any, ...]:
    """The line mass; then the rigidities in stretching, in bending in its plane and out of it, and in torsion."""
    first, second = (per_length(density, young, shear, area, moment, 0.0, torsion, 0.0) for moment in moments)
    bending = first["bending_rigidity"], second["bending_rigidity"]
    return first["line_mass"], first["axial_rigidity"], *bending, first["torsional_rigidity"]


def ring_section(context: Context, ring: Ring) -> tuple[Array, ...]:
    """The area, the second moments in its plane and out of it, and the torsion constant, each as (1, 1)."""
    if ring.area is not None:
        slots = ring.area, ring.in_plane_moment, ring.out_of_plane_moment, ring.torsion_constant
        return tuple(context.take(slots)[:, None, None])
    section = rectangle(*context.take([ring.thickness, ring.width])[:, None, None])
    return tuple(section[key] for key in ("area", "second_moment_y", "second_moment_x", "torsion_constant"))


def ring_body(context: Context, ring: Ring) -> Annulus:
    def value(slot: Array) -> Array:
        return context.take([slot])[None]

    area, in_plane, out_of_plane, torsion = ring_section(context, ring)
    radius, (young, shear, _) = value(ring.radius), (x[None] for x in context.elastic_constants([ring.material]))
    line_mass, stretch, along, across, twist = ring_properties(
        value(ring.material.density), young, shear, area, (in_plane, out_of_plane), torsion
    )
    load: Any = ring_load(line_mass, radius)

    def shapes(waves: Array) -> Shapes:
        values = np.zeros((FIELDS, 3, len(waves), 1))
        values[U, 0], values[V, 1], values[W, 2] = 1, 1, 1
        if not ring.extensional and waves.any():
            values[V, 0], values[V, 1] = without_stretch(waves), 0
        elif not ring.extensional:
            values[U, 0] = 0
        return Shapes(xp.asarray(values), abs(values).sum((2, 3)) > 0)

    def stiffness(waves: np.ndarray) -> Array:
        tension = load["tension"] * ring.stiffening
        return ring_stiffness(xp.asarray(waves), radius, stretch * ring.extensional, along, across, twist, tension)

    return Annulus(
        ring, radius, xp.ones((1, 1)), load["mass"], 0.0, stiffness, shapes, 0 * area, load["tension"] / area
    )
