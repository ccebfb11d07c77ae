"""The figures of API 617 and 684 that a review applies, and what it needs to know beside the model."""

from pathlib import Path

import numpy as np

from rotorjax.errors import InputError
from rotorjax.files import read_text
from rotorjax.formats.models import parsed
from rotorjax.formats.native.reading import Reader, check_format
from rotorjax.model.fields import NODE, Number, Option, fraction, number, option
from rotorjax.model.numbering import Numbering
from rotorjax.model.part import Part, nested
from rotorjax.units.speeds import SPEED_UNITS

RPM = SPEED_UNITS["rpm"]
# The edition of API 617 -> how many times the residual unbalance it applies.
EDITIONS = {7: 4.0, 8: 2.0, 9: 2.0}
SOURCES = (
    "The standards themselves were not at hand. The rules are as the open-source programs ROSS and compsuite quote "
    "them, and this report is no certificate of compliance."
)
# What could not be confirmed -> the editions that it concerns.
UNCONFIRMED = {
    "The 7th edition applies four times the residual unbalance.": (7,),
    "The margins stop at their largest values also after the 7th edition.": (8, 9),
    "A margin is a share of the nearer end of the operating range.": (7, 8, 9),
    "The amplitude limit and its scaling are those of the 9th edition.": (7, 8),
    "The criteria for Level II are still those of the 7th edition.": (8, 9),
    "Region B of the screening chart follows the stricter of two readings.": (7, 8, 9),
    "The trip speed and the extremes of clearance and oil temperature are our defaults, unless a file set them.": (
        7,
        8,
        9,
    ),
}


class Clearance(Part):
    """A running clearance that the model does not have, between a node and the casing `to`."""

    section = "clearance"

    node: int | str = option(NODE)
    diametral: Number = number("m", "positive")
    to: int | str | None = option(NODE, None)


class Rules(Part):
    """Each field is a key of a file of rules."""

    section = "rules"

    edition: int = option(Option("7, 8 or 9", lambda value: value in list(EDITIONS)), 9)
    unbalance_factor: Number = number("", "positive", default=None)
    # The residual eccentricity times the top speed: 6350 g mm for each kg and rpm.
    residual_velocity: Number = number("m/s", "positive", default=6350e-6 * RPM)
    least_eccentricity: Number = number("m", "not negative", default=0.254e-6)
    least_amplification: Number = number("", "positive", default=2.5)
    margin_slope: Number = fraction(1, "not negative", default=0.17)
    margin_above: Number = fraction(1, "not negative", default=0.10)
    most_below: Number = fraction(1, "not negative", default=0.16)
    most_above: Number = fraction(1, "not negative", default=0.26)
    amplitude_limit: Number = number("m", "positive", default=25.4e-6)
    amplitude_speed: Number = number("rad/s", "positive", default=12000 * RPM)
    most_scale: Number = number("", "positive", default=6.0)
    clearance_share: Number = fraction(2, "positive", default=0.75)
    trip_ratio: Number = fraction(3, "positive", default=1.1)
    least_decrement: Number = fraction(2, default=0.1)
    least_ratio: Number = number("", "positive", default=2.0)
    least_ratio_in_b: Number = number("", "positive", default=10.0)
    region_densities: Number = number("kg/m^3", "positive", ((2,),), default=(16.5, 60.0))
    region_ratios: Number = number("", "positive", ((2,),), default=(2.5, 2.0))
    torsional_margin: Number = fraction(1, "not negative", default=0.10)
    most_sensitivity: Number = number("", "positive", default=3.0)
    clearance_tolerance: Number = number("", "not negative", default=0.1)
    # In kelvins, to either side. It is a difference, so it takes no unit.
    oil_tolerance: Number = number("", "not negative", default=5.0)
    cross_coupling: Number = number("N/m", "positive", default=None)
    gas_density: Number = number("kg/m^3", "positive", default=None)
    line_frequency: Number = number("rad/s", "positive", default=None)
    clearance: tuple[Clearance, ...] | None = nested(Clearance, many=True, default=None)

    def checked(self) -> "Rules":
        numbering = Numbering()
        numbering.part(self, self.section)
        numbering.limits().enforce(np.asarray(numbering.numbers()))
        if self.least_amplification < 2.5 or self.clearance_tolerance >= 1:
            key = "clearance_tolerance" if self.clearance_tolerance >= 1 else "least_amplification"
            raise InputError(
                f"rules.{key}", "is out of range: a tolerance lies below 100 %, and the margins start at 2.5"
            )
        return self

    @property
    def overridden(self) -> list[str]:
        defaults = self.defaults()
        return [
            key
            for key, x in self.given().items()
            if defaults[key] is not None and key != "edition" and np.any(np.not_equal(x, defaults[key]))
        ] + ["unbalance_factor"] * (self.unbalance_factor is not None)

    @property
    def factor(self) -> float:
        return float(self.unbalance_factor or EDITIONS[self.edition])

    def eccentricity(self, speed: float) -> float:
        """The unbalance to apply, for each kg, on a rotor with this top speed."""
        return self.factor * float(max(self.residual_velocity / speed, self.least_eccentricity))

    def amplitude(self, speed: float) -> float:
        """The limit at the probes, zero to peak."""
        return float(self.amplitude_limit / 2 * min(1.0, np.sqrt(self.amplitude_speed / speed)))

    def in_region_b(self, speed_ratio: float) -> bool:
        """Of the screening chart. With no density known, the stricter region is taken."""
        if self.gas_density is None or self.gas_density > self.region_densities[1]:
            return True
        return bool(speed_ratio > np.interp(self.gas_density, self.region_densities, self.region_ratios))


def read_rules(path: Path) -> Rules:
    text = read_text(path)
    try:
        check_format(document := parsed(text), list(Rules.schema()))
        rules: Rules = Reader(path.parent).part(
            Rules, {key: x for key, x in document.items() if key != "format"}, "rules"
        )
        return rules.checked()
    except InputError as error:
        raise error.within(str(path)) from None
