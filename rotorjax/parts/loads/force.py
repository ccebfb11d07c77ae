"""A steady force."""

from collections.abc import Iterator

from rotorjax.assembly.assembled import Assembled
from rotorjax.assembly.loads.roles import Item, LoadVector, Lookup, NodeLoad, SteadyLoad
from rotorjax.assembly.loads.vectors import at_node
from rotorjax.backend.arrays import xp
from rotorjax.errors import InputError
from rotorjax.model.fields import VECTOR, Number, number


class Force(NodeLoad, SteadyLoad):
    """A steady force and moment on a node. They stand still as the rotor turns, and set the static equilibrium.

    Args:
        force: The force's x, y and z in the model's axes, in N. By default it is zero.
        moment: The moment's x, y and z in the model's axes, in N m. By default it is zero.

    Example:
        >>> pull = rj.Force(node="hub", force=[0.0, -500.0, 0.0])
        >>> model = rj.Model([rj.Node(name="hub"), rj.Bearing(node="hub", kxx=1e6), pull])
        >>> round(1e3 * float(rj.static_response(model).at("hub")[1]), 3)  # in mm
        -0.5
    """

    kind = "force"
    acts_on_amplitudes = True

    force: Number = number("N", shapes=VECTOR, default=None)
    moment: Number = number("N*m", shapes=VECTOR, default=None)

    def check(self) -> None:
        super().check()
        if self.force is None and self.moment is None:
            raise InputError("", "has neither force nor moment; give one or both")

    def vectors(self, system: Assembled, item: Item, value: Lookup) -> Iterator[LoadVector]:
        in_node_axes = xp.stack([value("force", 3), value("moment", 3)]) @ system.layout.node_axes[item.node].T
        yield LoadVector(at_node(system, item.node, in_node_axes.ravel()), lambda _: 1.0)
