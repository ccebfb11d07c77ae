"""A blow."""

from collections.abc import Iterator

from rotorjax.assembly.assembled import Assembled
from rotorjax.assembly.loads.roles import Instants, Item, LoadVector, Lookup, OnFreedom, TimedLoad
from rotorjax.assembly.loads.vectors import on_freedom
from rotorjax.backend.arrays import Array, xp
from rotorjax.model.fields import Number, number


class Impulse(OnFreedom, TimedLoad):
    """A blow on one freedom of a node, such as a hammer's. Only a transient response feels it.

    Args:
        impulse: The integral of the force over time, in N s. On a rotation it is that of a moment, in N m s.
        time: When it strikes, in s. It is shared between the two nearest time steps.

    Example:
        >>> blow = rj.Impulse(node="bob", freedom="ux", impulse=2.0, time=0.01)
        >>> model = rj.Model([rj.Node(name="bob"), rj.PointMass(node="bob", mass=1.0), blow])
        >>> float(model["load.0.impulse"])
        2.0
    """

    kind = "impulse"

    impulse: Number = number("N*s")
    time: Number = number("s", default=0.0)

    def vectors(self, system: Assembled, item: Item, value: Lookup) -> Iterator[LoadVector]:
        def weight(instants: Instants) -> Array:
            # The steps integrate a force by the trapezoidal rule, by which this hat function sums to the impulse.
            time_to_blow = value("time") - instants.times
            before, after = instants.steps.T
            share = 1 - xp.abs(time_to_blow) / xp.maximum(xp.where(time_to_blow < 0, before, after), 1e-300)
            return value("impulse") * xp.maximum(share, 0.0) * 2 / (before + after)

        yield LoadVector(on_freedom(system, item), weight)
