"""The segments that follow each other along a rotor."""

from collections.abc import Iterator, Sequence

from rotorjax.model.materials import Damping, Material
from rotorjax.model.part import (
    NAME,
    SINGLE_OR_PAIR,
    SWITCH,
    Named,
    Number,
    Option,
    Part,
    is_integer,
    list_of,
    nested,
    number,
    option,
)

COUNT = Option("a whole number from 1", lambda value: is_integer(value) and value > 0)
COUNTS = Option(
    "a whole number from 1, or a list of them", lambda value: COUNT.accepts(value) or list_of(COUNT, "").accepts(value)
)
BORE = "the bore must be smaller than the outer diameter"


class Layer(Part):
    """A tube of one material. A pair of diameters, near end first, makes a taper.

    A slotted or keyed shaft has `second_moments` about its principal x and y axes, which are turned by
    `angle` from the rotor's. They set its bending stiffness; all else is that of the round tube.
    """

    section = "layer"

    outer_diameter: Number = number("m", "positive", SINGLE_OR_PAIR)
    inner_diameter: Number = number("m", "not negative", SINGLE_OR_PAIR, default=None)
    material: Material = nested(Material)
    second_moments: Number = number("m^4", "positive", ((2,),), default=None)
    angle: Number = number("rad", default=None)
    shear_factor: Number = number("", "positive", default=None)
    axial_force: Number = number("N", default=None)
    torque: Number = number("N*m", default=None)
    shear: bool = option(SWITCH, True)
    rotary_inertia: bool = option(SWITCH, True)
    gyroscopic: bool = option(SWITCH, True)
    damping: Damping | None = nested(Damping, default=None)

    def check(self) -> None:
        if self.angle is not None:
            self.choose("second_moments angle")

    def orderings(self) -> Iterator[tuple[Number, Number, str]]:
        if self.inner_diameter is not None:
            yield self.inner_diameter, self.outer_diameter, BORE


class Segment(Named):
    """A stretch of a rotor, which starts where the one before it ends."""

    section = "shaft"

    rotor: str | None = option(NAME, None)
    length: Number = number("m", "positive")


class Shaft(Segment, Layer):
    """A Timoshenko shaft, with any further `layers` over the same length.

    `elements` is a count for the whole segment, or one for each piece between the parts on it.
    """

    section = "shaft"

    elements: int | Sequence[int] | None = option(COUNTS, None)
    layers: Sequence[Layer] | None = nested(Layer, many=True, default=None)


class Coupling(Segment):
    """Springs midway between two hubs. Give each hub's inertia as a disk."""

    length: Number = number("m", "not negative", default=0.0)
    lateral_stiffness: Number = number("N/m", "not negative", default=0.0)
    axial_stiffness: Number = number("N/m", "not negative", default=0.0)
    angular_stiffness: Number = number("N*m/rad", "not negative", default=0.0)
    torsional_stiffness: Number = number("N*m/rad", "not negative", default=0.0)
    damping: Damping | None = nested(Damping, default=None)
