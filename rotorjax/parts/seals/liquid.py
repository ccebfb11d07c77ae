"""The plain annular seal of a pump."""

import numpy as np

from rotorjax.assembly.coefficients.computed import Duty, OperatingPoint, from_lateral, lateral
from rotorjax.backend import control
from rotorjax.backend.arrays import Array, xp
from rotorjax.fluids.bulk_flow import SealGap
from rotorjax.model.fields import Number, fraction, number
from rotorjax.parts.seals.annular import AnnularSeal
from rotorjax.solids.arrays import dense
from rotorjax_kernels.seals import seal_coefficients

# The whirl ratios at which the force is fitted, by a parabola along the displacement and a line across it.
RATIOS = np.linspace(0, 1.25, 6)
_PARABOLA, _LINE = (np.linalg.pinv(np.vander(RATIOS, terms, increasing=True)) for terms in (3, 2))
# At low speeds, a whirl ratio of 1 still stands for this share of the axial velocity over the length.
LEAST_SPAN = 0.05


class LiquidSeal(AnnularSeal):
    """A centred annular seal for a liquid, with smooth walls, by the theory of bulk flow.

    Its stiffness, damping and mass are fitted over whirl frequencies from 0 to 1.25 times the speed.

    Args:
        length: The length along the axis, in m.
        pressure_drop: The pressure before the seal less that behind it, in Pa.
        density: The liquid's density, in kg/m³.
        entry_loss: The loss of pressure at the entry, in velocity heads.

    Example:
        >>> water = {"density": 1000.0, "viscosity": 1e-3, "pressure_drop": 1e6}
        >>> seal = rj.LiquidSeal(name="s", node="n", diameter=0.2, length=0.04, clearance=5e-4, **water)
        >>> model = rj.Model([rj.Node(name="n", rotor="rotor"), seal])
        >>> print(f"{rj.coefficients(model, 's', [200.0]).flow[0] * 1000:.1f} l/s")
        9.7 l/s
    """

    kind = "liquid"
    is_costly = iterates = True

    length: Number = number("m", "positive")
    pressure_drop: Number = number("Pa", "positive")
    density: Number = number("kg/m^3", "positive")
    entry_loss: Number = fraction(5, "not negative", default=0.1)

    @property
    def pattern(self) -> np.ndarray:
        return lateral([True, True, True])

    def working(self, values: Array, duty: Duty) -> OperatingPoint:
        seal = SealGap(
            radius=values[self.diameter] / 2,
            length=values[self.length],
            clearance=values[self.clearance],
            density=values[self.density],
            viscosity=values[self.viscosity],
            entry_loss=values[self.entry_loss],
            inlet_swirl=values[self.inlet_swirl],
            speed=duty.speed[:, None],
            pressure_drop=(values[self.pressure_drop] * self.share_of_drop(values, duty.speed))[:, None],
        )
        steady = seal.steady()
        leakage = seal.leakage(steady)
        span = xp.where(duty.speed < 0, -1.0, 1.0) * xp.hypot(duty.speed, LEAST_SPAN * leakage["renewal"])
        forces = control.map_rows(lambda ratio: seal.impedance(steady, ratio * span), RATIOS)
        along, ahead = _PARABOLA @ forces.real, _LINE @ forces.imag
        entries = seal_coefficients(along[0], along[1] / span, along[2] / span**2, ahead[0], ahead[1] / span)
        matrices = from_lateral(*(dense(entries[name], 2, 2) for name in ("stiffness", "damping", "mass")))
        return OperatingPoint(matrices, flow=leakage["volume"], mass_flow=leakage["mass"])
