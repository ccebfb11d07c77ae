"""A blow."""

from collections.abc import Iterator

from rotorjax.assembly.assembled import Assembled
from rotorjax.assembly.loads.roles import Instants, Item, LoadVector, Lookup, OnFreedom, TimedLoad
from rotorjax.assembly.loads.vectors import on_freedom
from rotorjax.backend.arrays import Array, xp
from rotorjax.model.fields import Number, number


class Impulse(OnFreedom, TimedLoad):
    """A blow at `time`, shared between the two nearest time steps."""

    kind = "impulse"

    impulse: Number = number("N*s")
    time: Number = number("s", default=0.0)

    def vectors(self, system: Assembled, item: Item, value: Lookup) -> Iterator[LoadVector]:
        def weight(moment: Instants) -> Array:
            # The steps integrate a force by the trapezoidal rule, and so this to the impulse.
            late = value("time") - moment.times
            before, after = moment.steps.T
            share = 1 - abs(late) / xp.maximum(xp.where(late < 0, before, after), 1e-300)
            return value("impulse") * xp.maximum(share, 0.0) * 2 / (before + after)

        yield LoadVector(on_freedom(system, item), weight)
