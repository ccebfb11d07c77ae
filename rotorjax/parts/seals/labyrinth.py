"""The labyrinth seal of a compressor or a turbine."""

from collections.abc import Iterator

import numpy as np

from rotorjax.assembly.coefficients.computed import Duty, OperatingPoint, from_lateral, isotropic
from rotorjax.backend.arrays import Array, xp
from rotorjax.backend.mode import using_numpy
from rotorjax.errors import InputError
from rotorjax.fluids.cavities import Cavities
from rotorjax.model.fields import COUNT, Number, fraction, number, one_of, option
from rotorjax.model.numbering import ONE, ZERO
from rotorjax.parts.seals.annular import AnnularSeal
from rotorjax_kernels.seals import carried_energy

# Where the teeth stand -> how many of a cavity's two flanks are the rotor's.
FLANKS = {"stator": 0, "both": 1, "rotor": 2}
MOST_TEETH = 100
# In rad/s. The coefficients at no frequency are the limit, which this one gives.
SLOWEST = 1e-2
# In kelvins. A lower number was most likely meant in other degrees.
COLDEST = 200.0


class LabyrinthSeal(AnnularSeal):
    """A centred seal with one control volume for each cavity. The gas is air unless told, and pressures are absolute.

    `inlet_swirl` is a share of the surface's speed. With a `rated_speed`, the pressures are those at it, and their
    difference goes with the square of the speed. The coefficients depend on the whirl frequency.
    With the teeth on one side, each jet carries energy over to the next tooth. A `tip_width` shortens its way there.
    """

    kind = "labyrinth"

    teeth: int = option(COUNT)
    teeth_on: str = option(one_of(*FLANKS), "stator")
    pitch: Number = number("m", "positive")
    height: Number = number("m", "positive")
    tip_width: Number = number("m", "not negative", default=None)
    inlet_pressure: Number = number("Pa", "positive")
    outlet_pressure: Number = number("Pa", "positive")
    temperature: Number = number("K", "positive")
    viscosity: Number = number("Pa*s", "positive", default=1.8e-5)
    gas_constant: Number = number("J/(kg*K)", "positive", default=287.0)
    heat_capacity_ratio: Number = fraction(10, default=1.4)
    discharge_coefficient: Number = fraction(2, "positive", default=0.65)

    def check(self) -> None:
        super().check()
        if not 2 <= self.teeth <= MOST_TEETH:
            raise InputError("teeth", f"is {self.teeth}, but must lie from 2 to {MOST_TEETH}")

    def orderings(self) -> Iterator[tuple[Number, Number, str]]:
        yield from super().orderings()
        yield self.outlet_pressure, self.inlet_pressure, "the gas must flow from the inlet to the outlet"
        yield ONE, self.heat_capacity_ratio, "must be above 1"
        if self.tip_width is not None:
            yield self.tip_width, self.pitch, "a tooth must be narrower than the pitch"

    def check_numbers(self, values: np.ndarray) -> None:
        super().check_numbers(values)
        clearance, pitch = values[self.clearance], values[self.pitch]
        with using_numpy():
            carried = carried_energy(clearance, pitch, *self._jet(values))
        if carried >= 1:
            problem = f"is {pitch:g} m, which for a clearance of {clearance:g} m leaves a jet no room to slow down"
            raise InputError("pitch", f"{problem}; such teeth act as one, so check the units of both")

    def cautions(self, numbers: np.ndarray) -> Iterator[str]:
        if (kelvins := numbers[self.temperature]) < COLDEST:
            yield f'has its gas at {kelvins:g} K; if that is not meant, write "{kelvins:g} degC"'
        if self.teeth_on == "both" and self.tip_width is not None:
            yield "has interlocking teeth, which carry no energy over, so its `tip_width` has no effect"

    @property
    def depends_on_whirl(self) -> bool:
        return True

    def working(self, values: Array, duty: Duty) -> OperatingPoint:
        pitch, height, outlet = values[self.pitch], values[self.height], values[self.outlet_pressure]
        inlet = outlet + (values[self.inlet_pressure] - outlet) * self.share_of_drop(values, duty.speed)
        tip_width, straight = self._jet(values)
        seal = Cavities(
            teeth=self.teeth,
            radius=values[self.diameter] / 2,
            clearance=values[self.clearance],
            pitch=pitch,
            tip_width=tip_width,
            straight=straight,
            height=height,
            rotor_wall=pitch + FLANKS[self.teeth_on] * height,
            stator_wall=pitch + (2 - FLANKS[self.teeth_on]) * height,
            viscosity=values[self.viscosity],
            discharge=values[self.discharge_coefficient],
            gas=values[self.gas_constant] * values[self.temperature],
            heat_capacity_ratio=values[self.heat_capacity_ratio],
            inlet_swirl=values[self.inlet_swirl],
            speed=duty.speed,
            inlet=inlet,
            outlet=outlet + 0 * inlet,
        )
        steady, whirl = seal.steady(), xp.maximum(abs(duty.whirl), SLOWEST)
        forward, backward = seal.impedances(steady, xp.stack([whirl, -whirl]))
        even, odd = (forward + backward) / 2, (forward - backward) / (2 * whirl)
        matrices, flow = (
            from_lateral(isotropic(even.real, -even.imag), isotropic(odd.imag, odd.real)),
            seal.mass_flow(steady),
        )
        return OperatingPoint(matrices, flow=flow * seal.gas / inlet, mass_flow=flow)

    def _jet(self, values: Array) -> tuple[Array, float]:
        """Returns the width of a tooth's tip, and 1 if a jet can run straight to the next tooth, or else 0."""
        return values[ZERO if self.tip_width is None else self.tip_width], float(self.teeth_on != "both")
