"""A steady force."""

from collections.abc import Iterator

from rotorjax.assembly.assembled import Assembled
from rotorjax.assembly.loads.roles import Item, LoadVector, Lookup, NodeLoad, SteadyLoad
from rotorjax.assembly.loads.vectors import at_node
from rotorjax.backend.arrays import xp
from rotorjax.errors import InputError
from rotorjax.model.fields import VECTOR, Number, number


class Force(NodeLoad, SteadyLoad):
    """A steady force and moment."""

    kind = "force"
    acts_on_amplitudes = True

    force: Number = number("N", shapes=VECTOR, default=None)
    moment: Number = number("N*m", shapes=VECTOR, default=None)

    def check(self) -> None:
        super().check()
        if self.force is None and self.moment is None:
            raise InputError("", "has neither force nor moment; give one or both")

    def vectors(self, system: Assembled, item: Item, value: Lookup) -> Iterator[LoadVector]:
        both = xp.stack([value("force", 3), value("moment", 3)]) @ system.layout.node_axes[item.node].T
        yield LoadVector(at_node(system, item.node, both.ravel()), lambda _: 1.0)
