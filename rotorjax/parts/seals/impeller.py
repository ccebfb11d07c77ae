"""The cross-coupling that API 617 anticipates from a stage of a compressor."""

import numpy as np

from rotorjax.assembly.coefficients.computed import (
    ComputedConnection,
    Duty,
    OperatingPoint,
    from_lateral,
    isotropic,
    lateral,
)
from rotorjax.backend.arrays import Array, xp
from rotorjax.model.fields import SWITCH, Number, fraction, number, option
from rotorjax.model.sketch import Symbol
from rotorjax_kernels.seals import cross_coupling

CENTRIFUGAL, AXIAL = 3.0, 1.5


class Impeller(ComputedConnection):
    """A stiffness that drives forward whirl. It has no mass, so a Disk goes with it.

    It takes `power` at `rated_speed`, and its torque goes with the square of the speed. `width` is the lesser of
    its exit's and its diffuser's, and `density_ratio` that of discharge to suction. An `axial` stage has
    its pitch diameter and its blades' height instead, and no ratio.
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
        self.changed(axial=self.axial or None).choose("density_ratio", "axial")

    @property
    def pattern(self) -> np.ndarray:
        return lateral([True, False, False]) & ~np.eye(3, dtype=bool)[None]

    def working(self, values: Array, duty: Duty) -> OperatingPoint:
        factor = AXIAL if self.axial else CENTRIFUGAL * values[self.density_ratio]
        power, rated, diameter, width = (values[x] for x in (self.power, self.rated_speed, self.diameter, self.width))
        stiffness = xp.sign(duty.speed) * cross_coupling(factor, power, rated, duty.speed, diameter, width)
        return OperatingPoint(from_lateral(isotropic(0 * stiffness, stiffness)))
