"""A harmonic force on one freedom."""

from collections.abc import Iterator

from rotorjax.assembly.assembled import Assembled
from rotorjax.assembly.loads.roles import Item, LoadVector, Lookup, OnFreedom, Oscillation
from rotorjax.assembly.loads.vectors import on_freedom
from rotorjax.backend.arrays import xp
from rotorjax.model.fields import Number, number


class SineForce(Oscillation, OnFreedom):
    """amplitude * cos(its angle + phase), on one freedom."""

    kind = "sine_force"

    amplitude: Number = number("N")

    def vectors(self, system: Assembled, item: Item, value: Lookup) -> Iterator[LoadVector]:
        amplitude = value("amplitude") * xp.exp(1j * value("phase"))
        yield LoadVector(on_freedom(system, item), lambda _: amplitude)
