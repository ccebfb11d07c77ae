"""A shaft whose deflection is a sum of polynomials."""

from collections.abc import Callable, Iterator
from typing import Any

from rotorjax.errors import InputError
from rotorjax.model.materials import Damping, Material
from rotorjax.model.part import SWITCH, Number, nested, number, option
from rotorjax.model.profiles import DEGREE, MOST_DEGREE, Profiled, profile
from rotorjax.model.segments import Segment


class AssumedModesShaft(Segment, Profiled):
    """Each property comes from the diameters and the material, unless it is given. All are profiles.

    If `piecewise`, polynomials of `degree` run from each step or station to the next. Otherwise one set spans the
    whole length. A motion that has no rigidity is left out: shear, or the stretch or the twist of its nodes.
    """

    section = "shaft"

    outer_diameter: Number = profile("m")
    inner_diameter: Number = profile("m", "not negative")
    material: Material | None = nested(Material, default=None)
    line_mass: Number = profile("kg/m", "not negative")
    polar_inertia: Number = profile("kg*m", "not negative")
    bending_rigidity: Number = profile("N*m^2")
    shear_rigidity: Number = profile("N")
    axial_rigidity: Number = profile("N")
    torsional_rigidity: Number = profile("N*m^2")
    axial_force: Number = profile("N", "any")
    torque: Number = number("N*m", default=None)
    shear: bool = option(SWITCH, True)
    rotary_inertia: bool = option(SWITCH, True)
    gyroscopic: bool = option(SWITCH, True)
    degree: int | None = option(DEGREE, None)
    piecewise: bool = option(SWITCH, True)
    damping: Damping | None = nested(Damping, default=None)

    def has(self, key: str) -> bool:
        return self.material is not None or getattr(self, key) is not None

    def degree_for(self, stations: int) -> int:
        """Each station takes two of the coefficients."""
        least = 2 * stations - 1
        if least > (self.degree or MOST_DEGREE - 4):
            remedy = f"a degree of at least {least}, or " * (self.degree is not None and least <= MOST_DEGREE)
            raise InputError("degree", f"is too low for {stations} stations; give {remedy}piecewise = true")
        return self.degree or least + 4

    def check(self) -> None:
        super().check()
        if self.given().keys() & {"outer_diameter", "inner_diameter", "material"}:
            self.choose("outer_diameter [inner_diameter] material")
        elif self.line_mass is None or self.bending_rigidity is None:
            raise InputError("", "give either outer_diameter and material, or line_mass and bending_rigidity")

    def margins(self, value: Callable[[str], Any]) -> Iterator[tuple[str, Any, str]]:
        yield from super().margins(value)
        if self.inner_diameter is not None:
            yield "inner_diameter", value("outer_diameter") - value("inner_diameter"), "reaches the outer diameter"
