"""An unbalance."""

from collections.abc import Iterator

from rotorjax.assembly.assembled import Assembled
from rotorjax.assembly.loads.roles import Item, LoadVector, Lookup, NodeLoad, RotorLoad
from rotorjax.assembly.loads.vectors import SPIN_AXIS, direction_of, spinning
from rotorjax.backend.arrays import xp
from rotorjax.model.fields import Number, number
from rotorjax_kernels.acceleration import point_acceleration


class Unbalance(NodeLoad, RotorLoad):
    """A mass times its radius. At the start it points `phase` from the rotor's x towards its y."""

    kind = "unbalance"
    is_local = True

    magnitude: Number = number("kg*m")
    phase: Number = number("rad", default=0.0)

    def vectors(self, system: Assembled, item: Item, value: Lookup) -> Iterator[LoadVector]:
        still, axis = xp.zeros(3), xp.asarray(SPIN_AXIS)
        terms = point_acceleration(still, axis, axis, value("magnitude") * direction_of(value("phase")), still, still)
        return spinning(system, item, *(-xp.pad(xp.stack(terms[name]), (0, 3)) for name in ("centripetal", "euler")))
