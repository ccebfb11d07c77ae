"""A disk that sits askew."""

from collections.abc import Iterator

from rotorjax.assembly.assembled import Assembled
from rotorjax.assembly.elements.entries import Stack
from rotorjax.assembly.elements.orientation import turned_about_z
from rotorjax.assembly.loads.roles import Item, LoadVector, Lookup, NodeLoad, RotorLoad
from rotorjax.assembly.loads.vectors import SPIN_AXIS, direction_of, spinning
from rotorjax.backend.arrays import xp
from rotorjax.errors import InputError
from rotorjax.model.fields import Number, number
from rotorjax.parts.bodies.disk import Disk, disk_inertias
from rotorjax_kernels.disk import rotating_disk


class Skew(NodeLoad, RotorLoad):
    """The disks on a node sit askew: their axis leans by `angle` in the direction `phase`."""

    kind = "skew"
    is_local = True

    angle: Number = number("rad")
    phase: Number = number("rad", default=0.0)

    def vectors(self, system: Assembled, item: Item, value: Lookup) -> Iterator[LoadVector]:
        """The disks' own stiffness in the rotor's frame, acting on a tilt that they keep."""
        disks = [
            disk for index, disk in system.layout.of_kind(Disk).items() if system.layout.node_of(index) == item.node
        ]
        if not disks:
            raise InputError(item.label, "is on a node that has no rigid disk")
        mass, polar, diametral = disk_inertias(system.context, disks)
        stack = Stack.of(rotating_disk(mass, polar, *diametral.T), (6, 6))
        matrices = dict(
            zip(stack.keys, turned_about_z(system.context, stack, [d.angle for d in disks]).dense().sum(3), strict=True)
        )
        tilt = xp.pad(value("angle") * xp.cross(SPIN_AXIS, direction_of(value("phase"))), (3, 0))
        return spinning(
            system, item, *(-matrices["stiffness", name] @ tilt for name in ("speed*speed", "acceleration"))
        )
