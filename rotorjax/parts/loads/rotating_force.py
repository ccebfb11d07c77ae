"""A force that goes round."""

from collections.abc import Iterator

import numpy as np

from rotorjax.assembly.assembled import Assembled
from rotorjax.assembly.loads.roles import Item, LoadVector, Lookup, Oscillation
from rotorjax.assembly.loads.vectors import at_node
from rotorjax.backend.arrays import xp
from rotorjax.model.fields import SWITCH, Number, number, option


class RotatingForce(Oscillation):
    """A force that goes round with the spin, or `backward` against it."""

    kind = "rotating_force"

    amplitude: Number = number("N")
    backward: bool = option(SWITCH, False)

    def vectors(self, system: Assembled, item: Item, value: Lookup) -> Iterator[LoadVector]:
        amplitude = value("amplitude") * xp.exp(1j * value("phase"))
        x, y = (at_node(system, item.node, np.pad(axis, (0, 3))) for axis in system.spin_axes[item.node, :2])
        rotor, sign = system.layout.node_rotors[item.node], -1 if self.backward else 1
        yield LoadVector(x, lambda _: amplitude)
        yield LoadVector(y, lambda moment: -1j * sign * amplitude * moment.hands[:, rotor])
