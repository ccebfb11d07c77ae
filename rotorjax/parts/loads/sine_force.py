"""A harmonic force on one freedom."""

from collections.abc import Iterator

from rotorjax.assembly.assembled import Assembled
from rotorjax.assembly.loads.roles import Instants, Item, LoadVector, Lookup, OnFreedom, Oscillation
from rotorjax.assembly.loads.vectors import on_freedom
from rotorjax.backend.arrays import Array, xp
from rotorjax.model.fields import Number, number
from rotorjax.model.layout import STATOR


class SineForce(Oscillation, OnFreedom):
    """amplitude * cos(its angle + phase), on one freedom.

    With a `rated_speed`, the amplitude is that at it, and goes with the square of its own rotor's speed.
    """

    kind = "sine_force"

    amplitude: Number = number("N")
    rated_speed: Number = number("rad/s", "positive", default=None)

    def vectors(self, system: Assembled, item: Item, value: Lookup) -> Iterator[LoadVector]:
        amplitude = value("amplitude") * xp.exp(1j * value("phase"))
        rotor = int(system.layout.node_rotors[item.node])
        rotor = system.layout.lead if rotor == STATOR else rotor

        def weight(moment: Instants) -> Array:
            return amplitude * (
                1.0 if self.rated_speed is None else (moment.speeds[:, rotor] / value("rated_speed")) ** 2
            )

        yield LoadVector(on_freedom(system, item), weight)
