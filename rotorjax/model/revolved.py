"""Flexible bodies of revolution, whose motion goes round the axis in waves."""

from collections.abc import Iterator, Sequence
from typing import ClassVar

from rotorjax.errors import InputError
from rotorjax.model.materials import Damping, Material
from rotorjax.model.part import (
    NAME,
    SWITCH,
    Located,
    Named,
    Number,
    Option,
    is_integer,
    list_of,
    nested,
    nested_in,
    number,
    option,
)
from rotorjax.model.profiles import DEGREE, Profiled, profile, required_profile
from rotorjax.model.segments import COUNT

MOST_WAVES = 1000
# Of one direction of motion in one wave.
MOST_FUNCTIONS = 120
_WAVE_LIST = list_of(Option("", lambda value: is_integer(value) and 0 <= value <= MOST_WAVES), "")
WAVES = Option(
    f"a list of whole numbers from 0 to {MOST_WAVES}, with none twice",
    lambda value: _WAVE_LIST.accepts(value) and len(set(value)) == len(value),
)


class Revolved(Named):
    """It is flexible in the `waves` that are listed, and rigid in all others.

    `coriolis`, `softening` and `stiffening` switch those terms of its flexible motion in the rotor's frame.
    """

    # The names of its radial, tangential and axial motion.
    directions: ClassVar[tuple[str, str, str]] = ("radial", "tangential", "axial")

    rotor: str | None = option(NAME, None)
    material: Material = nested(Material)
    waves: Sequence[int] | None = option(WAVES, None)
    coriolis: bool = option(SWITCH, True)
    softening: bool = option(SWITCH, True)
    stiffening: bool = option(SWITCH, True)
    damping: Damping | None = nested(Damping, default=None)

    @property
    def mounted(self) -> bool:
        return False

    @property
    def wave_numbers(self) -> Sequence[int]:
        return self.waves or ((0, 1) if self.mounted else (0,))

    def bends_in(self, waves: int) -> bool:
        return True

    def functions(self) -> dict[str, int]:
        """How many radial shapes each direction of motion has."""
        return dict.fromkeys(self.directions, 1)


class Ring(Revolved):
    """A free thin ring. Its section is a rectangle, `thickness` along the radius, or is given by its constants."""

    section = "ring"

    radius: Number = number("m", "positive")
    thickness: Number = number("m", "positive", default=None)
    width: Number = number("m", "positive", default=None)
    area: Number = number("m^2", "positive", default=None)
    in_plane_moment: Number = number("m^4", "positive", default=None)
    out_of_plane_moment: Number = number("m^4", "positive", default=None)
    torsion_constant: Number = number("m^4", "positive", default=None)
    waves: Sequence[int] | None = option(WAVES)
    extensional: bool = option(SWITCH, True)

    def bends_in(self, waves: int) -> bool:
        return waves > 1

    def check(self) -> None:
        self.choose("thickness width", "area in_plane_moment out_of_plane_moment torsion_constant")

    def orderings(self) -> Iterator[tuple[Number, Number, str]]:
        if self.thickness is not None:
            yield self.thickness, self.radius, "a thin ring's thickness must be below its radius"


class OnHub(Revolved, Located, Profiled):
    """Clamped to a node of a shaft, or with neither `at` nor `node` to a hub that only spins.

    Each stretch between steps has this many `elements`, whose deflections are polynomials of `degree`.
    """

    elements: int = option(COUNT, 2)
    degree: int = option(DEGREE, 5)

    @property
    def mounted(self) -> bool:
        return self.at is not None or self.node is not None

    @property
    def has_default_resolution(self) -> bool:
        own = all(getattr(self, key) == self.defaults()[key] for key in ("elements", "degree"))
        return own and all(
            each.has_default_resolution for each in nested_in(self) if each is not self and isinstance(each, OnHub)
        )

    def bends(self) -> tuple[bool, ...]:
        """For each direction, whether its slope is continuous. Stretching needs a lower degree."""
        return False, False, True

    def functions(self) -> dict[str, int]:
        elements = self.elements * (len(self.edges) - 1)
        return {
            name: elements * (self.degree - 2 + bends)
            for name, bends in zip(self.directions, self.bends(), strict=True)
        }

    def check(self) -> None:
        Profiled.check(self)
        if self.mounted:
            Located.check(self)
        if (most := max(self.functions().values())) > MOST_FUNCTIONS:
            raise InputError("elements", f"with this degree makes {most} shapes, and the limit is {MOST_FUNCTIONS}")


class Blades(OnHub):
    """`count` equal radial blades, evenly spaced. Profiles run from the root.

    At a `setting_angle` of zero the chord lies in the plane of rotation, and a positive one turns it towards the axis.
    """

    section = "blades"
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


class FlexibleDisk(OnHub):
    """A thin annular disk, with any `blades` on its rim. Its thickness is a profile over the radius.

    With a `free_bore`, the hub carries none of its centrifugal load, as when a shrink fit has just let go.
    """

    section = "disk"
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
            for key in sorted(self.blades.given().keys() & {"name", "at", "node", "rotor", "waves", "hub_radius"}):
                raise InputError(f"blades.{key}", "is that of the disk; leave it out")
            self.blades.check_count(self, "blades.count")
