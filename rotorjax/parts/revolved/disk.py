"""A flexible disk, as a body of revolution, with the stress of its own spin."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from rotorjax.assembly.elements.context import Context
from rotorjax.assembly.elements.entries import Terms
from rotorjax.assembly.elements.quadrature import Shapes, integral, within
from rotorjax.backend.arrays import Array, add_at, set_at, xp
from rotorjax.errors import InputError, first_of
from rotorjax.linalg.pencil.matrices import solve_small
from rotorjax.model.fields import SWITCH, Number, number, option
from rotorjax.model.part import nested
from rotorjax.model.profiles import required_profile
from rotorjax.model.sketch import Outline
from rotorjax.parts.revolved.blades import Blades, blades_body, on_rim
from rotorjax.parts.revolved.hub import OnHub, RadialElements
from rotorjax.parts.revolved.radial import Annulus
from rotorjax.parts.revolved.revolved import BendingSection
from rotorjax_kernels.circle import centrifugal_force
from rotorjax_kernels.plate import plate_mass, plate_slice, plate_stress
from rotorjax_kernels.sections import rectangle

# The uniform radial displacement and its derivative, which follow the hub's freedoms in the kernels.
EXPANSION = [6, 7]


class FlexibleDisk(OnHub):
    """A thin annular disk, with any `blades` on its rim. Its thickness is a profile over the radius.

    With a `free_bore`, the hub carries none of its centrifugal load, as when a shrink fit has just let go.
    """

    section = "disk"
    kind = "flexible"
    extent = ("inner_radius", "outer_radius")

    inner_radius: Number = number("m", "positive")
    outer_radius: Number = number("m", "positive")
    thickness: Number = required_profile("m")
    free_bore: bool = option(SWITCH, False)
    blades: Blades | None = nested(Blades, default=None)

    @property
    def wave_numbers(self) -> Sequence[int]:
        return self.waves or (0, 1)

    def functions(self) -> dict[str, int]:
        return super().functions() | (self.blades.functions() if self.blades else {})

    def check(self) -> None:
        super().check()
        if self.blades is not None:
            if (
                key := first_of(
                    sorted(self.blades.given().keys() & {"name", "at", "node", "rotor", "waves", "hub_radius"})
                )
            ) is not None:
                raise InputError(f"blades.{key}", "is that of the disk; leave it out")
            self.blades.check_count(self, "blades.count")

    def bodies(self, context: Context) -> list[Annulus]:
        if self.blades is None:
            return [disk_body(context, self, 0.0)]
        blades, pull = blades_body(context, self.blades, context.values[self.outer_radius], self.stiffening)
        disk = disk_body(context, self, pull)
        return [disk, on_rim(blades, disk)]

    def bending_sections(self, context: Context) -> Iterator[BendingSection]:
        strip = rectangle(1.0, RadialElements(context, self, graded=False).profiles["thickness"].mean())
        yield BendingSection("axial", self, strip["second_moment_x"], strip["area"])
        if self.blades is not None:
            yield from self.blades.bending_sections(context)

    def outlines(self, values: np.ndarray) -> Iterator[Outline]:
        radii, thickness = self.sampled(values, "thickness")
        yield Outline(np.r_[thickness, -thickness[::-1]] / 2, np.r_[radii, radii[::-1]], self.material.name)
        for blade in self.blades.outlines(values) if self.blades else ():
            yield blade._replace(radii=blade.radii + values[self.outer_radius])


def disk_body(context: Context, disk: FlexibleDisk, pull: Array) -> Annulus:
    """`pull` acts on the rim at a unit speed."""
    elements = RadialElements(context, disk, graded=True)
    radii, thickness, own = elements.positions, elements.profiles["thickness"], elements.shapes()
    young, _, poisson = (each[0] for each in context.elastic_constants([disk.material]))
    inertia: Any = plate_mass(radii, thickness, context.values[disk.material.density])

    def terms(waves: Array, radial: Array, hoop: Array) -> Terms:
        return plate_slice(waves, radii, thickness, young, poisson, radial, hoop)

    forces = add_at(centrifugal_force(inertia["mass"], radii) * elements.weights, (0, -1), pull)
    stress: Any = plate_stress(
        radii, young, poisson, *_expansion(elements, terms(0.0, 0.0, 0.0), forces, disk.free_bore)
    )
    radial, hoop = stress["radial"], stress["hoop"]

    def stiffness(waves: np.ndarray) -> Terms:
        return terms(xp.asarray(waves), radial * disk.stiffening, hoop * disk.stiffening)

    return Annulus(
        disk, radii, elements.weights, inertia["mass"], inertia["axial_moment"], stiffness, lambda _: own, radial, hoop
    )


def _expansion(elements: RadialElements, terms: Terms, forces: Array, free: bool) -> Array:
    """The displacement and its derivative. Stresses converge more slowly than frequencies, so the degree is higher."""
    values = elements.functions(1, elements.part.degree + 4, 2)
    if free:
        values = xp.concatenate([values, set_at(xp.zeros_like(values[:, :1]), 0, 1.0)], axis=1)
    elastic = within({("stiffness", "1"): terms["stiffness", "1"]}, EXPANSION)
    stiffness = integral(elastic, Shapes.full(values), elements.weights).dense()[..., 0]
    amplitudes = solve_small(stiffness, (values[0, :, 0] @ forces.T)[None])
    return xp.einsum("dieq,i->deq", values, amplitudes[0, :, 0])
