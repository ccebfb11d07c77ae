"""A harmonic force on one freedom."""

from collections.abc import Iterator

from rotorjax.assembly.assembled import Assembled
from rotorjax.assembly.loads.roles import Instants, Item, LoadVector, Lookup, OnFreedom, Oscillation
from rotorjax.assembly.loads.vectors import on_freedom
from rotorjax.backend.arrays import Array, xp
from rotorjax.model.fields import Number, number
from rotorjax.model.layout import STATOR


class SineForce(Oscillation, OnFreedom):
    """A harmonic force or moment on one freedom of a node: amplitude × cos(frequency × time + phase).

    A transient needs either its `order` or its `frequency`. With neither, a steady response sets the frequency itself.

    Args:
        amplitude: From zero to peak, in N. On a rotation it is a moment, in N m.
        rated_speed: The speed of its own rotor at which it has that amplitude, in rad/s. The amplitude then goes with
            the square of the speed. By default it is constant.

    Example:
        >>> mass, bearing = rj.PointMass(node="hub", mass=10.0), rj.Bearing(node="hub", kxx=1e6)
        >>> model = rj.Model([rj.Node(name="hub", rotor="rotor"), mass, bearing])
        >>> shaker = rj.SineForce(node="hub", freedom="ux", amplitude=90.0)
        >>> response = rj.harmonic_response(model, shaker, 0.0, frequencies=[100.0])
        >>> round(1e6 * float(abs(response.at("hub")[0, 0])), 1)  # in µm
        100.0
    """

    kind = "sine_force"

    amplitude: Number = number("N")
    rated_speed: Number = number("rad/s", "positive", default=None)

    def vectors(self, system: Assembled, item: Item, value: Lookup) -> Iterator[LoadVector]:
        amplitude = value("amplitude") * xp.exp(1j * value("phase"))
        rotor = int(system.layout.node_rotors[item.node])
        rotor = system.layout.lead if rotor == STATOR else rotor

        def weight(instants: Instants) -> Array:
            scale = 1.0 if self.rated_speed is None else (instants.speeds[:, rotor] / value("rated_speed")) ** 2
            return amplitude * scale

        yield LoadVector(on_freedom(system, item), weight)
