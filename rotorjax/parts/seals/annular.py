"""The base of the seals that are computed from their geometry."""

from collections.abc import Iterator

from rotorjax.assembly.coefficients.bounds import Bound
from rotorjax.assembly.coefficients.computed import ComputedConnection, OperatingPoint
from rotorjax.backend.arrays import Array, xp
from rotorjax.model.fields import Number, fraction, number
from rotorjax.parts.seals.seal import Seal
from rotorjax_kernels.seals import head_share

# At rest, this share of the rated drop of pressure keeps the flow's direction.
LEAST_DROP = 1e-6


class AnnularSeal(ComputedConnection):
    """A centred seal round a rotor, whose coefficients follow from the flow through it.

    Args:
        diameter: The rotor's diameter in the seal, in m.
        clearance: The radial clearance, in m.
        viscosity: The fluid's dynamic viscosity, in Pa s.
        inlet_swirl: The swirl of the fluid that enters, as a share of the surface's speed. A swirl brake makes it
            about zero.
        rated_speed: The speed at which the pressures are as given, in rad/s. The drop of pressure then goes with the
            square of the speed. Without one, it is the same at every speed.
    """

    section = "seal"
    is_seal = True
    symbol = Seal.symbol
    # The theory is that of a centred seal, whose coefficients rise steeply beyond about half of the clearance.
    bounds = (Bound("moves by {:.0%} of its clearance", 0.5, 1.0),)

    diameter: Number = number("m", "positive")
    clearance: Number = number("m", "positive")
    viscosity: Number = number("Pa*s", "positive")
    inlet_swirl: Number = fraction(5, default=0.5)
    rated_speed: Number = number("rad/s", "positive", default=None)

    def orderings(self) -> Iterator[tuple[Number, Number, str]]:
        yield self.clearance, self.diameter, "the clearance must be smaller than the diameter"

    def shares_used(self, values: Array, state: OperatingPoint, swing: Array) -> list[Array]:
        return [swing.max(1) / values[self.clearance]]

    def share_of_drop(self, values: Array, speed: Array) -> Array:
        """Returns the drop of pressure at each speed, as a share of the one that is given."""
        if self.rated_speed is None:
            return xp.ones_like(speed)
        return xp.asarray(head_share(speed, values[self.rated_speed]) + LEAST_DROP)
