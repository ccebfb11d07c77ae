"""Rigid parts at a node."""

from collections.abc import Iterator

from rotorjax.model.materials import Damping, Material
from rotorjax.model.part import SINGLE_OR_PAIR, VECTOR, Located, Number, nested, number
from rotorjax.model.segments import BORE


class Disk(Located):
    """A rigid disk, by its inertias or by its geometry.

    A pair of diametral inertias is about its principal x and y axes, turned by `angle` from the rotor's.
    """

    section = "disk"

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


class PointMass(Located):
    """A mass with no size."""

    section = "point_mass"

    mass: Number = number("kg", "not negative")
    damping: Damping | None = nested(Damping, default=None)


class RigidBody(Located):
    """Any body, with its centre of mass at `offset` from its node. All is in the model's axes.

    `moments` are the entries xx, yy and zz of the inertia tensor about that centre. `products` are its
    entries xy, xz and yz, such as -∫ x y dm.
    """

    section = "rigid_body"

    mass: Number = number("kg", "not negative")
    moments: Number = number("kg*m^2", "not negative", VECTOR, default=None)
    products: Number = number("kg*m^2", shapes=VECTOR, default=None)
    offset: Number = number("m", shapes=VECTOR, default=None)
    damping: Damping | None = nested(Damping, default=None)
