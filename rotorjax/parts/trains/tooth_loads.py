"""The loads of a gear mesh: the steady force on its teeth, and its transmission error."""

from collections.abc import Iterator

from rotorjax.assembly.assembled import Assembled
from rotorjax.assembly.loads.roles import Item, LoadVector, Lookup, NodeLoad, Oscillation, SteadyLoad
from rotorjax.assembly.loads.vectors import at_node
from rotorjax.backend.arrays import Array, xp
from rotorjax.errors import InputError
from rotorjax.model.fields import Number, number
from rotorjax.model.layout import Layout
from rotorjax.parts.trains.gear_mesh import GearMesh


class ToothLoad(NodeLoad, SteadyLoad):
    """The steady force between the teeth, which the bearings carry. It stands on either gear of a mesh.

    Give the `torque` of that gear, or the `power` at its own `rated_speed`. The shafts' steady twist is left out.
    """

    kind = "tooth_load"
    omits_torque = True

    torque: Number = number("N*m", "not negative", default=None)
    power: Number = number("W", "not negative", default=None)
    rated_speed: Number = number("rad/s", "positive", default=None)

    def check(self) -> None:
        super().check()
        self.choose("torque", "power rated_speed")

    def vectors(self, system: Assembled, item: Item, value: Lookup) -> Iterator[LoadVector]:
        layout, (index, gear) = system.layout, _mesh_at(system.layout, item, "pitch_diameters")
        nodes, closure = (
            layout.nodes_of(index, "nodes"),
            layout.parts[index].closure(system.context, index).reshape(2, 2, 3),
        )
        axes = (layout.node_axes[nodes] @ layout.rotor_axes[layout.node_rotors[nodes], 2, :, None])[:, :, 0]
        arms = (closure[:, 1] * axes).sum(1)
        force = (value("torque") if self.power is None else value("power") / value("rated_speed")) / abs(arms[gear])
        # The shafts balance the torques.
        across = xp.concatenate([closure[:, 0], closure[:, 1] - arms[:, None] * axes], axis=1)
        yield LoadVector(_on_gears(system, nodes, -force * across), lambda _: 1.0)


class TransmissionError(Oscillation):
    """The teeth close by `amplitude` along their line of action, at `order` times the mesh frequency.

    It stands on either gear of an elastic mesh.
    """

    kind = "transmission_error"
    is_local = acts_on_amplitudes = False

    amplitude: Number = number("m")
    order: Number = number("", "positive", default=1.0)

    def cycles_per_turn(self, layout: Layout, item: Item) -> int:
        index, gear = _mesh_at(layout, item, "stiffness")
        return int(layout.parts[index].teeth[gear])

    def vectors(self, system: Assembled, item: Item, value: Lookup) -> Iterator[LoadVector]:
        index, context = _mesh_at(system.layout, item, "stiffness")[0], system.context
        mesh, error = system.layout.parts[index], value("amplitude") * xp.exp(1j * value("phase"))
        stiffness, damping = context.take([mesh.stiffness, mesh.damping])
        vector = _on_gears(system, system.layout.nodes_of(index, "nodes"), -mesh.closure(context, index).reshape(2, 6))
        yield LoadVector(vector, lambda moment: (stiffness + 1j * moment.frequencies * damping) * error)


def _mesh_at(layout: Layout, item: Item, needed: str) -> tuple[int, int]:
    """The mesh of the gear that a load stands on, and which of its two gears that is."""
    meshes = [index for index in layout.of_kind(GearMesh) if item.node in layout.nodes_of(index, "nodes")]
    if len(meshes) != 1:
        raise InputError(
            item.label, f"stands on a node with {len(meshes) or 'no'} gear meshes; put it on a gear that has one"
        )
    if getattr(layout.parts[meshes[0]], needed) is None:
        raise InputError(f"{layout.labels[meshes[0]]}.{needed}", f"is missing, and {item.label} needs it")
    return meshes[0], layout.nodes_of(meshes[0], "nodes").index(item.node or 0)


def _on_gears(system: Assembled, nodes: list[int], loads: Array) -> Array:
    return at_node(system, nodes[0], loads[0]) + at_node(system, nodes[1], loads[1])
