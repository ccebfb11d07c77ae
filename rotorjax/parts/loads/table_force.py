"""A force that is tabulated over time."""

from collections.abc import Iterator

from rotorjax.assembly.assembled import Assembled
from rotorjax.assembly.loads.roles import Item, LoadVector, Lookup, OnFreedom, TimedLoad
from rotorjax.assembly.loads.vectors import on_freedom
from rotorjax.backend.arrays import xp
from rotorjax.model.fields import Number, number
from rotorjax.model.tables import check_tables, rising


class TableForce(OnFreedom, TimedLoad):
    """Linear between its `times`, and zero outside them."""

    kind = "table_force"

    times: Number = number("s", shapes=None)
    values: Number = number("N", shapes=None)

    def check(self) -> None:
        super().check()
        check_tables({"times": self.times}, {"values": self.values})

    def orderings(self) -> Iterator[tuple[Number, Number, str]]:
        return rising({"times": self.times})

    def vectors(self, system: Assembled, item: Item, value: Lookup) -> Iterator[LoadVector]:
        times, forces = value("times"), value("values") + 0 * value("times")
        yield LoadVector(on_freedom(system, item), lambda now: xp.interp(now.times, times, forces, left=0.0, right=0.0))
