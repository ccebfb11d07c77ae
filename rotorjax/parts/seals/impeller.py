"""The cross-coupling that API 617 anticipates from a stage of a compressor."""

import numpy as np

from rotorjax.assembly.coefficients.computed import (
    ComputedConnection,
    Duty,
    OperatingPoint,
    from_lateral,
    lateral,
)
from rotorjax.backend.arrays import Array
from rotorjax.model.fields import SWITCH, Number, fraction, number, option
from rotorjax.model.sketch import Symbol
from rotorjax.solids.arrays import dense
from rotorjax_kernels.impeller import cross_coupling


class Impeller(ComputedConnection):
    """The aerodynamic cross-coupling of a compressor's stage, which drives forward whirl, as API 617 anticipates it.

    It has no mass, so a Disk goes with it. Its torque goes with the square of the speed.

    Args:
        power: The power that the stage takes at its rated speed, in W.
        rated_speed: The rated speed, in rad/s.
        diameter: The impeller's diameter, or an axial stage's pitch diameter, in m.
        width: The lesser of the widths of its exit and its diffuser, or the height of an axial stage's blades, in m.
        density_ratio: The density at the discharge over that at the suction. An axial stage has none.
        axial: Whether the stage is axial, and not centrifugal.

    Example:
        >>> stage = {"power": 9e5, "rated_speed": 900.0, "diameter": 0.4, "width": 0.025, "density_ratio": 1.5}
        >>> model = rj.Model([rj.Node(name="n", rotor="rotor"), rj.Impeller(name="first", node="n", **stage)])
        >>> print(f"{rj.coefficients(model, 'first', [900.0]).stiffness[0, 0, 1]:.0f} N/m")
        450000 N/m
    """

    section = kind = "impeller"
    is_seal = True
    symbol = Symbol("impeller", "*", "red", above=True)

    power: Number = number("W", "not negative")
    rated_speed: Number = number("rad/s", "positive")
    diameter: Number = number("m", "positive")
    width: Number = number("m", "positive")
    density_ratio: Number = fraction(20, "positive", default=None)
    axial: bool | None = option(SWITCH, None)

    def check(self) -> None:
        super().check()
        # An `axial` that is false counts as not given.
        self.changed(axial=self.axial or None).choose("density_ratio", "axial")

    @property
    def pattern(self) -> np.ndarray:
        return lateral([True, False, False]) & ~np.eye(3, dtype=bool)[None]

    def working(self, values: Array, duty: Duty) -> OperatingPoint:
        power, rated_speed = values[self.power], values[self.rated_speed]
        density_ratio = 1.0 if self.axial else values[self.density_ratio]
        stages = cross_coupling(
            power, rated_speed, duty.speed, values[self.diameter], values[self.width], density_ratio
        )
        return OperatingPoint(from_lateral(dense(stages["axial" if self.axial else "centrifugal"], 2, 2)))
