"""Loads. Vectors are in the model's axes. Amplitudes are zero to peak, and phases lead."""

from collections.abc import Iterator

import numpy as np

from rotorjax.errors import InputError
from rotorjax.model.part import (
    FREEDOM,
    FREEDOMS,
    NAME,
    SINGLE_OR_PAIR,
    SWITCH,
    VECTOR,
    Located,
    Named,
    Number,
    number,
    option,
)
from rotorjax.parts.bearings.bearing import check_tables, rising


class Load(Named):
    section = "load"


class NodeLoad(Load, Located):
    section = "load"


class Gravity(Load):
    """The weight of every part but bearings and seals."""

    acceleration: Number = number("m/s^2", shapes=VECTOR, default=(0.0, -9.80665, 0.0))


class Force(NodeLoad):
    """A steady force and moment."""

    force: Number = number("N", shapes=VECTOR, default=None)
    moment: Number = number("N*m", shapes=VECTOR, default=None)

    def check(self) -> None:
        super().check()
        if self.force is None and self.moment is None:
            raise InputError("", "has neither force nor moment; give one or both")


class Manoeuvre(Load):
    """The base moves steadily: its point `centre` accelerates, and it turns about that point."""

    acceleration: Number = number("m/s^2", shapes=VECTOR, default=None)
    angular_velocity: Number = number("rad/s", shapes=VECTOR, default=None)
    angular_acceleration: Number = number("rad/s^2", shapes=VECTOR, default=None)
    centre: Number = number("m", shapes=VECTOR, default=None)


class Unbalance(NodeLoad):
    """A mass times its radius. At the start it points `phase` from the rotor's x towards its y."""

    magnitude: Number = number("kg*m")
    phase: Number = number("rad", default=0.0)


class Skew(NodeLoad):
    """The disks on a node sit askew: their axis leans by `angle` in the direction `phase`."""

    angle: Number = number("rad")
    phase: Number = number("rad", default=0.0)


class Bow(Load):
    """A shaft that is bent when unstressed: by `offsets` at `positions`, in the direction `phase`.

    Three points with the middle one off make a parabola.
    """

    rotor: str | None = option(NAME, None)
    positions: Number = number("m", shapes=None)
    offsets: Number = number("m", shapes=None)
    phase: Number = number("rad", default=0.0)

    def check(self) -> None:
        check_tables({"positions": self.positions}, {"offsets": self.offsets})
        if not np.ndim(self.offsets):
            raise InputError("offsets", "is one number; give one for each of the positions")

    def orderings(self) -> Iterator[tuple[Number, Number, str]]:
        return rising({"positions": self.positions})


class Centrifugal(Load):
    """What a rotor's spin puts on its masses that are off its axis. In a run-up, all of its inertia resists too."""

    rotor: str | None = option(NAME, None)


class Oscillation(NodeLoad):
    """A harmonic response sets the frequency itself. A transient one needs an `order` of the speed, or a `frequency`.

    A pair of frequencies is a linear sweep, from time zero to `duration`.
    """

    phase: Number = number("rad", default=0.0)
    order: Number = number("", "positive", default=None)
    frequency: Number = number("rad/s", "not negative", SINGLE_OR_PAIR, default=None)
    duration: Number = number("s", "positive", default=None)

    def check(self) -> None:
        super().check()
        if self.order is not None or self.frequency is not None or self.duration is not None:
            self.choose("order", "frequency duration" if np.ndim(self.frequency) else "frequency")
        if self.duration is not None and not np.ndim(self.frequency):
            raise InputError("duration", "is for a sweep; give a pair of frequencies, or leave it out")


class RotatingForce(Oscillation):
    """A force that goes round with the spin, or `backward` against it."""

    amplitude: Number = number("N")
    backward: bool = option(SWITCH, False)


class OnFreedom(NodeLoad):
    """A force along one of the node's axes, or a moment about it."""

    freedom: str = option(FREEDOM)

    @classmethod
    def units_of(cls, fields: dict[str, object]) -> dict[str, str]:
        moments = {"amplitude": "N*m", "values": "N*m", "impulse": "N*m*s"}
        return moments if fields.get("freedom") in FREEDOMS[3:] else {}


class SineForce(Oscillation, OnFreedom):
    """amplitude * cos(its angle + phase), on one freedom."""

    amplitude: Number = number("N")


class Impulse(OnFreedom):
    """A blow at `time`, shared between the two nearest time steps."""

    impulse: Number = number("N*s")
    time: Number = number("s", default=0.0)


class TableForce(OnFreedom):
    """Linear between its `times`, and zero outside them."""

    times: Number = number("s", shapes=None)
    values: Number = number("N", shapes=None)

    def check(self) -> None:
        super().check()
        check_tables({"times": self.times}, {"values": self.values})

    def orderings(self) -> Iterator[tuple[Number, Number, str]]:
        return rising({"times": self.times})


class Rub(NodeLoad):
    """Contact with a ring that stands still, beyond a radial `clearance`.

    The normal force is stiffness * overlap * (1 + damping * the speed of approach). Friction acts at the
    rotor's `radius`, against the sliding there.
    """

    clearance: Number = number("m", "positive")
    stiffness: Number = number("N/m", "positive")
    damping: Number = number("s/m", "not negative", default=None)
    friction: Number = number("", "not negative", default=None)
    radius: Number = number("m", "positive", default=None)

    def check(self) -> None:
        super().check()
        if self.friction is not None:
            self.choose("friction radius")


STEADY = (Gravity, Force, Manoeuvre)
ON_ROTOR = (Unbalance, Skew, Bow, Centrifugal)
