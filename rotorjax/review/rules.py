"""The figures of API 617 and 684 that a review applies, and what it needs to know beside the model."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from rotorjax.errors import InputError, first_of
from rotorjax.files import read_text
from rotorjax.formats.documents import parsed
from rotorjax.formats.native.reading import NativeReader, check_format
from rotorjax.model.fields import NODE, Number, Option, fraction, number, option
from rotorjax.model.numbering import Numbering
from rotorjax.model.part import Part, nested, unknown_key
from rotorjax.units.speeds import SPEED_UNITS

RPM = SPEED_UNITS["rpm"]
# For each edition of API 617, how many times the residual unbalance it applies.
EDITIONS = {7: 4.0, 8: 2.0, 9: 2.0}
# The formula for a margin gives none at this amplification factor, and a negative one below it.
LEAST_AMPLIFICATION = 2.5
SOURCES = (
    "The standards themselves were not at hand. The rules are as the open-source programs ROSS and compsuite quote "
    "them, and this report is no certificate of compliance."
)
# The rules that could not be confirmed, each with the editions that it concerns.
UNCONFIRMED = {
    "The 7th edition applies four times the residual unbalance.": (7,),
    "The margins stop at their largest values also after the 7th edition.": (8, 9),
    "A margin is a share of the nearer end of the operating range.": (7, 8, 9),
    "The amplitude limit and its scaling are those of the 9th edition.": (7, 8),
    "The criteria for Level II are still those of the 7th edition.": (8, 9),
    "Region B of the screening chart follows the stricter of two readings.": (7, 8, 9),
    "The trip speed and the extremes of clearance and oil temperature are our defaults, unless a file set them.": (
        tuple(EDITIONS)
    ),
}


class Clearance(Part):
    """A running clearance that the review checks, although no part of the model has it.

    Args:
        node: The node on the shaft, by its number or its name, or by the name of a part that stands there.
        diametral: The diametral clearance, in m.
        to: The node of the casing. By default it is that of a bearing or a seal on `node`, or else the ground.
    """

    section = "clearance"

    node: int | str = option(NODE)
    diametral: Number = number("m", "positive")
    to: int | str | None = option(NODE, None)


class Rules(Part):
    """The figures that a review applies. Each field is a key of a file of rules, which docs/report.md explains."""

    section = "rules"

    # The size of the unbalances.
    edition: int = option(Option("7, 8 or 9", lambda value: value in list(EDITIONS)), 9)
    unbalance_factor: Number = number("", "positive", default=None)
    # The residual eccentricity times the top speed: 6350 g mm for each kg and rpm.
    residual_velocity: Number = number("m/s", "positive", default=6350e-6 * RPM)
    least_eccentricity: Number = number("m", "not negative", default=0.254e-6)

    # The separation margins, whose formula is `margins.required_margin`.
    least_amplification: Number = number("", "positive", default=LEAST_AMPLIFICATION)
    margin_slope: Number = fraction(1, "not negative", default=0.17)
    margin_above: Number = fraction(1, "not negative", default=0.10)
    most_below: Number = fraction(1, "not negative", default=0.16)
    most_above: Number = fraction(1, "not negative", default=0.26)

    # The amplitude at the probes, peak to peak, and the speed above which that limit falls.
    amplitude_limit: Number = number("m", "positive", default=25.4e-6)
    amplitude_speed: Number = number("rad/s", "positive", default=12000 * RPM)

    # The clearances: the most by which a response is scaled up to the amplitude limit, the share of a clearance that it
    # may then take, and the trip speed over the top speed.
    most_scale: Number = number("", "positive", default=6.0)
    clearance_share: Number = fraction(2, "positive", default=0.75)
    trip_ratio: Number = fraction(3, "positive", default=1.1)

    # Stability: the least log decrement, the least Q0/QA in regions A and B of the screening chart, and the two corners
    # of region B, by their gas densities and critical speed ratios. `stability` defines Q0 and QA.
    least_decrement: Number = fraction(2, default=0.1)
    least_ratio: Number = number("", "positive", default=2.0)
    least_ratio_in_b: Number = number("", "positive", default=10.0)
    region_densities: Number = number("kg/m^3", "positive", ((2,),), default=(16.5, 60.0))
    region_ratios: Number = number("", "positive", ((2,),), default=(2.5, 2.0))

    # Torsion, and magnetic bearings.
    torsional_margin: Number = fraction(1, "not negative", default=0.10)
    most_sensitivity: Number = number("", "positive", default=3.0)

    # The extremes of an oil film, to either side: a share of its clearance, and kelvins. A difference of temperatures
    # takes no unit, since one in °C would be converted as a temperature.
    clearance_tolerance: Number = number("", "not negative", default=0.1)
    oil_tolerance: Number = number("", "not negative", default=5.0)

    # What the model does not know.
    cross_coupling: Number = number("N/m", "positive", default=None)
    gas_density: Number = number("kg/m^3", "positive", default=None)
    line_frequency: Number = number("rad/s", "positive", default=None)
    clearance: tuple[Clearance, ...] | None = nested(Clearance, many=True, default=None)

    def checked(self) -> "Rules":
        """Returns the rules themselves, or raises an `InputError` for a figure that is out of range."""
        numbering = Numbering()
        numbering.part(self, self.section)
        numbering.limits().enforce(np.asarray(numbering.numbers()))
        if self.clearance_tolerance >= 1:
            problem = f"is {self.clearance_tolerance:g}, which leaves no clearance; give a share below 1, such as 0.1"
            raise InputError("rules.clearance_tolerance", problem)
        if self.least_amplification < LEAST_AMPLIFICATION:
            problem = f"is {self.least_amplification:g}, where the formula for a margin does not hold"
            raise InputError("rules.least_amplification", f"{problem}; give {LEAST_AMPLIFICATION} or more")
        return self

    @property
    def overridden(self) -> list[str]:
        """The keys of the standard's figures for which the user has set others."""
        defaults = self.defaults()
        keys = [
            key
            for key, value in self.given().items()
            if defaults[key] is not None and key != "edition" and np.any(np.not_equal(value, defaults[key]))
        ]
        return keys if self.unbalance_factor is None else [*keys, "unbalance_factor"]

    @property
    def applied_factor(self) -> float:
        """How many times the residual unbalance is applied."""
        return float(self.unbalance_factor or EDITIONS[self.edition])

    def eccentricity(self, speed: float) -> float:
        """Returns the unbalance to apply for each kg, in m, on a rotor with this top speed."""
        return self.applied_factor * float(max(self.residual_velocity / speed, self.least_eccentricity))

    def allowed_amplitude(self, speed: float) -> float:
        """Returns the limit at the probes, in m from zero to peak, on a rotor with this top speed."""
        return float(self.amplitude_limit / 2 * min(1.0, np.sqrt(self.amplitude_speed / speed)))

    def in_region_b(self, speed_ratio: float) -> bool:
        """Tells whether a rotor lies in region B of the screening chart, as is assumed if no density is known."""
        if self.gas_density is None or self.gas_density > self.region_densities[1]:
            return True
        return bool(speed_ratio > np.interp(self.gas_density, self.region_densities, self.region_ratios))


def rules_of(keys: Mapping[str, Any]) -> Rules:
    """Returns the checked rules for a dict of their keys in SI units, in which each clearance is a dict too."""
    if (key := first_of(keys.keys() - Rules.schema().keys())) is not None:
        raise unknown_key(key, Rules)
    clearances = [Clearance(**fields) for fields in keys.get("clearance", ())]
    fields: dict[str, Any] = {**keys, "clearance": clearances or None}
    return Rules(**fields).checked()


def read_rules(path: Path) -> Rules:
    """Reads and checks a TOML file of rules."""
    text = read_text(path)
    try:
        check_format(document := parsed(text), list(Rules.schema()))
        keys = {key: value for key, value in document.items() if key != "format"}
        rules: Rules = NativeReader(path.parent).part(Rules, keys, "rules")
        return rules.checked()
    except InputError as error:
        raise error.within(str(path)) from None
