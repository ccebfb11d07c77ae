"""A force whose direction goes round the axis."""

from collections.abc import Iterator

import numpy as np

from rotorjax.assembly.assembled import Assembled
from rotorjax.assembly.loads.roles import Item, LoadVector, Lookup, Oscillation
from rotorjax.assembly.loads.vectors import at_node
from rotorjax.backend.arrays import xp
from rotorjax.model.fields import SWITCH, Number, number, option


class RotatingForce(Oscillation):
    """A force of constant size whose direction goes round the spin axis, at any frequency.

    Unlike that of an unbalance, its size does not grow with the speed. A transient needs either its `order` or its
    `frequency`. With neither, a steady response sets the frequency itself.

    Args:
        amplitude: The size of the force, in N.
        backward: Whether it goes round against the spin, and not with it.

    Example:
        >>> mass, bearing = rj.PointMass(node="hub", mass=10.0), rj.Bearing(node="hub", kxx=1e6)
        >>> model = rj.Model([rj.Node(name="hub", rotor="rotor"), mass, bearing])
        >>> stall = rj.RotatingForce(node="hub", amplitude=90.0, order=0.5)
        >>> response = rj.harmonic_response(model, stall, [200.0])
        >>> round(1e6 * float(abs(response.at("hub")[0, 0])), 1)  # in µm
        100.0
    """

    kind = "rotating_force"

    amplitude: Number = number("N")
    backward: bool = option(SWITCH, False)

    def vectors(self, system: Assembled, item: Item, value: Lookup) -> Iterator[LoadVector]:
        """Yields the forces along x and y. The second lags or leads by a quarter of a cycle, as the sense requires."""
        amplitude = value("amplitude") * xp.exp(1j * value("phase"))
        along_x, along_y = (
            at_node(system, item.node, np.pad(axis, (0, 3))) for axis in system.spin_axes[item.node, :2]
        )
        rotor = system.layout.node_rotors[item.node]
        sense = -1 if self.backward else 1

        yield LoadVector(along_x, lambda _: amplitude)
        # A rotor's hand is +1 where forward is from x to y, and -1 where it is the other way.
        yield LoadVector(along_y, lambda instants: -1j * sense * amplitude * instants.hands[:, rotor])
