"""A rigid disk."""

from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np
from jaxtyping import Float

from rotorjax.assembly.elements.context import Context
from rotorjax.assembly.elements.entries import Stack
from rotorjax.assembly.elements.orientation import turned_about_z
from rotorjax.backend.arrays import Array
from rotorjax.model.fields import SINGLE_OR_PAIR, Number, number
from rotorjax.model.layout import STATOR, Layout
from rotorjax.model.materials import Damping, Material
from rotorjax.model.part import nested
from rotorjax.model.segments import BORE
from rotorjax.model.sketch import Outline, Symbol
from rotorjax.parts.bodies.body import NodeBody
from rotorjax_kernels.disk import rigid_disk, rotating_disk
from rotorjax_kernels.sections import cylinder


class Disk(NodeBody):
    """A rigid disk, such as a wheel or the hub of a coupling, with its gyroscopic moments.

    Give either its `mass` and both inertias, or its geometry and its `material`.

    Args:
        mass: Its mass, in kg.
        polar_inertia: Its moment of inertia about the spin axis, in kg m².
        diametral_inertia: Its moment of inertia about a diameter, in kg m². A pair is about its principal x and y axes,
            and makes the rotor unsymmetric.
        angle: The angle by which those principal axes are turned from the rotor's, in rad. By default it is zero.
        outer_diameter: In place of the inertias: the diameter of a plain cylinder, in m.
        inner_diameter: The diameter of that cylinder's bore, in m. By default it is solid.
        width: That cylinder's length along the axis, in m.
        material: That cylinder's `Material`, which gives its density.
        damping: A `Damping` in proportion to its mass. By default there is none.

    Example:
        >>> steel = rj.Material(density=7850, youngs_modulus=205e9, poisson_ratio=0.3)
        >>> model = rj.Model([
        ...     rj.Shaft(length=1.0, outer_diameter=0.05, material=steel, elements=4),
        ...     rj.Disk(at=0.3, mass=20.0, polar_inertia=0.4, diametral_inertia=0.2),
        ...     rj.Disk(at=0.7, outer_diameter=0.3, inner_diameter=0.05, width=0.04, material=steel),
        ... ])
        >>> round(float(rj.metrics.Mass()(model)), 1)
        57.0
    """

    section = kind = "disk"
    symbol = Symbol("disk, by its inertias", "o", "red", above=True)

    mass: Number = number("kg", "not negative", default=None)
    polar_inertia: Number = number("kg*m^2", "not negative", default=None)
    diametral_inertia: Number = number("kg*m^2", "not negative", SINGLE_OR_PAIR, default=None)
    angle: Number = number("rad", default=None)
    outer_diameter: Number = number("m", "positive", default=None)
    inner_diameter: Number = number("m", "not negative", default=None)
    width: Number = number("m", "positive", default=None)
    material: Material | None = nested(Material, default=None)
    damping: Damping | None = nested(Damping, default=None)

    def check(self) -> None:
        super().check()
        self.choose("mass polar_inertia diametral_inertia [angle]", "outer_diameter [inner_diameter] width material")

    def orderings(self) -> Iterator[tuple[Number, Number, str]]:
        if self.inner_diameter is not None:
            yield self.inner_diameter, self.outer_diameter, BORE

    @property
    def is_round(self) -> bool:
        return np.ndim(self.diametral_inertia) == 0

    def suits_fixed_frame(self, layout: Layout, index: int) -> bool:
        return self.unround_rotor(layout, index) == STATOR

    def unround_rotor(self, layout: Layout, index: int) -> int:
        return STATOR if self.is_round else int(layout.node_rotors[layout.node_of(index)])

    def outlines(self, values: np.ndarray) -> Iterator[Outline]:
        if self.material is not None:
            bore = 0.0 if self.inner_diameter is None else values[self.inner_diameter]
            along = values[self.width] / 2 * np.array([-1, 1, 1, -1])
            yield Outline(along, np.repeat([bore, values[self.outer_diameter]], 2) / 2, self.material.name)

    @classmethod
    def matrices(cls, context: Context, bodies: Sequence[Self], nodes: np.ndarray, rotating: bool) -> Stack:
        mass, polar, diametral = disk_inertias(context, bodies)
        if not rotating and all(disk.is_round for disk in bodies):
            return Stack.of(context.needed(rigid_disk(mass, polar, diametral[:, 0])), (6, 6))
        stack = Stack.of(context.needed(rotating_disk(mass, polar, *diametral.T)), (6, 6))
        return turned_about_z(context, stack, [disk.angle for disk in bodies])


def disk_inertias(
    context: Context, disks: Sequence[Disk]
) -> tuple[Float[Array, " disks"], Float[Array, " disks"], Float[Array, "disks 2"]]:
    """Returns each disk's mass, its polar inertia, and its diametral inertias about both principal axes."""
    mass = context.take(disk.mass for disk in disks)
    polar = context.take(disk.polar_inertia for disk in disks)
    diametral = context.take((disk.diametral_inertia for disk in disks), width=2)
    # A disk has either inertias or a density, and zero for the other, so the two can be added.
    if any(disk.material for disk in disks):
        keys = "outer_diameter", "inner_diameter", "width"
        outer, inner, width = (context.take(getattr(disk, key) for disk in disks) for key in keys)
        density = context.take(disk.material and disk.material.density for disk in disks)
        solid: dict[str, Any] = cylinder(outer, inner, width, density)
        mass, polar = mass + solid["mass"], polar + solid["polar_inertia"]
        diametral = diametral + solid["diametral_inertia"][:, None]
    return mass, polar, diametral
