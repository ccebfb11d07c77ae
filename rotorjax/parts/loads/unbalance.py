"""An unbalance."""

from collections.abc import Iterator

from rotorjax.assembly.assembled import Assembled
from rotorjax.assembly.loads.roles import Item, LoadVector, Lookup, NodeLoad, RotorLoad
from rotorjax.assembly.loads.vectors import SPIN_AXIS, direction_of, spinning
from rotorjax.backend.arrays import xp
from rotorjax.model.fields import Number, number
from rotorjax_kernels.acceleration import point_acceleration


class Unbalance(NodeLoad, RotorLoad):
    """An unbalance: a small mass beside the axis, whose force turns with the rotor and grows with its speed squared.

    Args:
        magnitude: The mass times its radius, in kg m.
        phase: The direction in which it points at the start, in rad from the rotor's x towards its y.

    Example:
        >>> mass, bearing = rj.PointMass(node="hub", mass=10.0), rj.Bearing(node="hub", kxx=1e6)
        >>> model = rj.Model([rj.Node(name="hub", rotor="rotor"), mass, bearing])
        >>> response = rj.harmonic_response(model, rj.Unbalance(node="hub", magnitude=1e-3), [100.0])
        >>> round(1e6 * float(abs(response.at("hub")[0, 0])), 1)  # in µm
        11.1
    """

    kind = "unbalance"
    is_local = True

    magnitude: Number = number("kg*m")
    phase: Number = number("rad", default=0.0)

    def vectors(self, system: Assembled, item: Item, value: Lookup) -> Iterator[LoadVector]:
        """Returns the mass's inertia forces, from its acceleration at a unit speed and at a unit rate of the speed."""
        zero, axis = xp.zeros(3), xp.asarray(SPIN_AXIS)
        terms = point_acceleration(zero, axis, axis, value("magnitude") * direction_of(value("phase")), zero, zero)
        centrifugal, tangential = (-xp.pad(xp.stack(terms[name]), (0, 3)) for name in ("centripetal", "euler"))
        return spinning(system, item, centrifugal, tangential)
