"""What the seals share that are computed from their geometry."""

from collections.abc import Iterator

from rotorjax.assembly.coefficients.bounds import Bound
from rotorjax.assembly.coefficients.computed import ComputedConnection, OperatingPoint
from rotorjax.backend.arrays import Array, xp
from rotorjax.model.fields import Number, fraction, number
from rotorjax.parts.seals.seal import Seal

# At rest, this share of the rated drop of pressure keeps the flow's direction.
LEAST_DROP = 1e-6


class AnnularSeal(ComputedConnection):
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
        """A machine's head goes with the square of its speed."""
        if self.rated_speed is None:
            return xp.ones_like(speed)
        return (speed / values[self.rated_speed]) ** 2 + LEAST_DROP
