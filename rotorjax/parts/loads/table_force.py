"""A force that is tabulated over time."""

from collections.abc import Iterator

from rotorjax.assembly.assembled import Assembled
from rotorjax.assembly.loads.roles import Instants, Item, LoadVector, Lookup, OnFreedom, TimedLoad
from rotorjax.assembly.loads.vectors import on_freedom
from rotorjax.backend.arrays import Array, xp
from rotorjax.model.fields import Number, number
from rotorjax.model.tables import check_tables, rising_axes


class TableForce(OnFreedom, TimedLoad):
    """A force or a moment on one freedom that is tabulated over time. Only a transient response feels it.

    It is linear between its `times`, and zero before and after them.

    Args:
        times: Two or more times, rising, in s.
        values: The force at each time, or one for all of them, in N. On a rotation it is a moment, in N m.

    Example:
        >>> pulse = rj.TableForce(node="bob", freedom="ux", times=[0.0, 0.01, 0.02], values=[0.0, 300.0, 0.0])
        >>> model = rj.Model([rj.Node(name="bob"), rj.PointMass(node="bob", mass=1.0), pulse])
        >>> model["load.0.values"].tolist()
        [0.0, 300.0, 0.0]
    """

    kind = "table_force"

    times: Number = number("s", shapes=None)
    values: Number = number("N", shapes=None)

    def check(self) -> None:
        super().check()
        check_tables({"times": self.times}, {"values": self.values})

    def orderings(self) -> Iterator[tuple[Number, Number, str]]:
        return rising_axes({"times": self.times})

    def vectors(self, system: Assembled, item: Item, value: Lookup) -> Iterator[LoadVector]:
        times = value("times")
        forces = xp.broadcast_to(value("values"), times.shape)

        def weight(instants: Instants) -> Array:
            return xp.interp(instants.times, times, forces, left=0.0, right=0.0)

        yield LoadVector(on_freedom(system, item), weight)
