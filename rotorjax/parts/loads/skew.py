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
    """The moment of rigid disks that sit askew on their shaft. It turns with the rotor.

    It applies to every `Disk` on its node, and there must be one.

    Args:
        angle: The angle by which the disks' axis leans from the shaft's, in rad.
        phase: The direction in which it leans, in rad from the rotor's x towards its y.

    Example:
        >>> disk = rj.Disk(node="hub", mass=10.0, polar_inertia=0.2, diametral_inertia=0.1)
        >>> model = rj.Model([rj.Node(name="hub", rotor="rotor"), disk, rj.Bearing(node="hub", kxx=1e6, krxrx=9e3)])
        >>> response = rj.harmonic_response(model, rj.Skew(node="hub", angle=1e-3), [100.0])
        >>> round(1e3 * float(abs(response.at("hub")[0, 4])), 3)  # the tilt, in mrad
        0.1
    """

    kind = "skew"
    is_local = True

    angle: Number = number("rad")
    phase: Number = number("rad", default=0.0)

    def vectors(self, system: Assembled, item: Item, value: Lookup) -> Iterator[LoadVector]:
        """Returns the skew's moments. In the rotor's frame, the disks' inertia acts as a stiffness on their tilt."""
        layout, context = system.layout, system.context
        disks = [disk for index, disk in layout.of_kind(Disk).items() if layout.node_of(index) == item.node]
        if not disks:
            raise InputError(item.label, "is on a node that has no rigid disk")
        mass, polar, diametral = disk_inertias(context, disks)
        stack = Stack.of(rotating_disk(mass, polar, *diametral.T), (6, 6))
        of_all_disks = turned_about_z(context, stack, [disk.angle for disk in disks]).dense().sum(3)
        matrices = dict(zip(stack.keys, of_all_disks, strict=True))
        tilt = xp.pad(value("angle") * xp.cross(SPIN_AXIS, direction_of(value("phase"))), (3, 0))
        centrifugal, tangential = (-matrices["stiffness", factor] @ tilt for factor in ("speed*speed", "acceleration"))
        return spinning(system, item, centrifugal, tangential)
