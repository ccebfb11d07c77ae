"""A row of blades, as a body of revolution."""

from collections.abc import Iterator
from typing import Self

import numpy as np

from rotorjax.assembly.elements.context import Context
from rotorjax.assembly.elements.entries import Stack
from rotorjax.assembly.elements.quadrature import Shapes
from rotorjax.backend.arrays import Array, add_at, xp
from rotorjax.errors import InputError
from rotorjax.model.fields import COUNT, Number, number, option
from rotorjax.model.profiles import profile
from rotorjax.model.sketch import Outline
from rotorjax.parts.revolved.hub import OnHub, RadialElements
from rotorjax.parts.revolved.radial import FIELDS, Annulus
from rotorjax.parts.revolved.revolved import BendingSection
from rotorjax_kernels.blade import blade_slice, carried_by_rim
from rotorjax_kernels.circle import centrifugal_force
from rotorjax_kernels.sections import per_length, rectangle


class Blades(OnHub):
    """`count` equal radial blades, evenly spaced. Profiles run from the root.

    At a `setting_angle` of zero the chord lies in the plane of rotation, and a positive one turns it towards the axis.
    """

    section = kind = "blades"
    directions = ("extension", "lag", "flap")

    count: int = option(COUNT, 1)
    hub_radius: Number = number("m", "not negative", default=None)
    length: Number = number("m", "positive")
    chord: Number = profile("m")
    thickness: Number = profile("m")
    area: Number = profile("m^2")
    flap_moment: Number = profile("m^4")
    lag_moment: Number = profile("m^4")
    setting_angle: Number = profile("rad", "any")
    tip_mass: Number = number("kg", "not negative", default=None)

    def on_station(self) -> Self:
        """Its default waves are those of a row on a shaft, which it could not tell without its `at`."""
        return self.changed(at=None, waves=self.wave_numbers)

    def bends(self) -> tuple[bool, ...]:
        return False, True, True

    def check(self) -> None:
        super().check()
        self.choose("chord thickness", "area flap_moment lag_moment")
        self.check_count(self)

    def check_count(self, whole: OnHub, place: str = "count") -> None:
        """Fewer blades would feel where they stand in the wave. Any hub that can tilt has one wave."""
        if self.count <= 2 * (waves := max(int(whole.mounted), *whole.wave_numbers)):
            raise InputError(
                place, f"is {self.count}, but {waves} wave(s), or a shaft, need more than {2 * waves} blades"
            )

    def bodies(self, context: Context) -> list[Annulus]:
        return [blades_body(context, self, context.take([self.hub_radius])[0])[0]]

    def bending_sections(self, context: Context) -> Iterator[BendingSection]:
        area, flap, lag = (each.mean() for each in blade_section(self, RadialElements(context, self, graded=False)))
        yield BendingSection("flap", self, flap, area)
        yield BendingSection("lag", self, lag, area)

    def outlines(self, values: np.ndarray) -> Iterator[Outline]:
        root = 0.0 if self.hub_radius is None else values[self.hub_radius]
        yield Outline(np.zeros(2), root + np.array([0, values[self.length]]), None)


def blade_section(blades: Blades, elements: RadialElements) -> tuple[Array, ...]:
    """The area, and the second moments for flap and for lag."""
    if blades.area is not None:
        return tuple(elements.profiles[key] for key in ("area", "flap_moment", "lag_moment"))
    section = rectangle(elements.profiles["chord"], elements.profiles["thickness"])
    return section["area"], section["second_moment_x"], section["second_moment_y"]


def blades_body(context: Context, blades: Blades, root: Array, stiffening: bool = True) -> tuple[Annulus, Array]:
    """On a rigid hub of the radius `root`. Also returns the pull of all the blades on it, at a unit speed."""
    elements = RadialElements(context, blades, graded=False)
    area, flap, lag = blade_section(blades, elements)
    density, young, tip = context.take([blades.material.density, blades.material.youngs_modulus, blades.tip_mass])
    radii, own = root + elements.positions, elements.shapes()
    flapping, lagging = (per_length(density, young, 0.0, area, moment, 0.0, 0.0, 0.0) for moment in (flap, lag))
    line_mass = xp.asarray(flapping["line_mass"])
    tension = elements.beyond(xp.asarray(centrifugal_force(line_mass, radii))) + centrifugal_force(tip, radii[0, -1])
    steady = tension * (stiffening and blades.stiffening)
    bending = flapping["bending_rigidity"], lagging["bending_rigidity"]
    terms = blade_slice(flapping["axial_rigidity"], *bending, elements.profiles["setting_angle"], steady)
    mass, weights = add_at(line_mass, (0, -1), tip / elements.weights[0, -1]), blades.count * elements.weights
    body = Annulus(blades, radii, weights, mass, 0.0, lambda _: terms, lambda _: own, tension / area, 0 * area)
    return body, blades.count * tension[0, 0]


def on_rim(blades: Annulus, disk: Annulus) -> Annulus:
    """Each shape of the disk carries the blades along."""
    rim = disk.radii[0, -1]

    def shapes(waves: np.ndarray) -> Shapes:
        carried = Stack.of({("", ""): carried_by_rim(xp.asarray(waves), rim, blades.radii - rim)}, (FIELDS, FIELDS))
        of_disk, own = disk.shapes(waves), blades.shapes(waves)
        moved = xp.einsum("fgeq,gi->fieq", carried.dense()[0], of_disk.values[:, :, 0, -1])
        values = [moved, xp.broadcast_to(own.values, (*own.used.shape, *moved.shape[2:]))]
        return Shapes(xp.concatenate(values, axis=1), np.c_[(carried.index[0] >= 0) @ of_disk.used, own.used])

    return blades._replace(shapes=shapes)
