"""The plain annular seal of a pump."""

import numpy as np

from rotorjax.assembly.coefficients.computed import Duty, OperatingPoint, from_lateral, isotropic, lateral
from rotorjax.backend import control
from rotorjax.backend.arrays import Array, xp
from rotorjax.fluids.bulk_flow import SealGap
from rotorjax.model.fields import Number, fraction, number
from rotorjax.parts.seals.annular import AnnularSeal

# The whirl ratios at which the force is fitted, by a parabola along the displacement and a line across it.
RATIOS = np.linspace(0, 1.25, 6)
_PARABOLA, _LINE = (np.linalg.pinv(np.vander(RATIOS, terms, increasing=True)) for terms in (3, 2))
# At low speeds, the fit still spans this share of the rate at which the liquid passes.
LEAST_SPAN = 0.05


class LiquidSeal(AnnularSeal):
    """A centred seal with smooth walls, by bulk flow. `clearance` is radial, and `entry_loss` in velocity heads.

    `inlet_swirl` is a share of the surface's speed. With a `rated_speed`, the `pressure_drop` is that at it,
    and goes with the square of the speed.
    """

    kind = "liquid"
    is_costly = True

    length: Number = number("m", "positive")
    pressure_drop: Number = number("Pa", "positive")
    density: Number = number("kg/m^3", "positive")
    entry_loss: Number = fraction(5, "not negative", default=0.1)

    @property
    def pattern(self) -> np.ndarray:
        return lateral([True, True, True])

    def working(self, values: Array, duty: Duty) -> OperatingPoint:
        given = self.length, self.clearance, self.density, self.viscosity, self.entry_loss, self.inlet_swirl
        length, clearance, density, *rest = (values[each] for each in given)
        drop = values[self.pressure_drop] * self.share_of_drop(values, duty.speed)
        seal = SealGap._make(
            [values[self.diameter] / 2, length, clearance, density, *rest, duty.speed[:, None], drop[:, None]]
        )
        steady = seal.steady()
        flow = seal.flow(steady)
        passing = flow / (2 * np.pi * seal.radius * clearance * length)
        span = xp.where(duty.speed < 0, -1.0, 1.0) * xp.hypot(duty.speed, LEAST_SPAN * passing)
        forces = control.scan(lambda _, ratio: (None, seal.impedance(steady, ratio * span)), None, RATIOS)[1]
        (stiffness, cross_damping, mass), (cross_stiffness, damping) = _PARABOLA @ forces.real, _LINE @ forces.imag
        matrices = from_lateral(
            isotropic(stiffness, -cross_stiffness),
            isotropic(damping / span, cross_damping / span),
            isotropic(-mass / span**2, 0 * mass),
        )
        return OperatingPoint(matrices, flow=flow, mass_flow=density * flow)
