"""The torques of a motor and of its load, in a start and in a fault."""

from collections.abc import Iterator

import numpy as np

from rotorjax.assembly.assembled import Assembled
from rotorjax.assembly.elements.context import Context
from rotorjax.assembly.frames.speeds import hand_of
from rotorjax.assembly.loads.roles import Contact, Instants, Item, LoadVector, Lookup, NodeLoad, TimedLoad
from rotorjax.assembly.loads.vectors import at_node
from rotorjax.assembly.nonlinear import Motion, Site
from rotorjax.backend.arrays import Array, xp
from rotorjax.errors import InputError, warn
from rotorjax.model.fields import VECTOR, Number, number
from rotorjax.model.layout import STATOR, Layout
from rotorjax.model.tables import check_tables, rising
from rotorjax.parts.trains.gear_mesh import GearMesh
from rotorjax_kernels.motor import short_circuit, slip_pulsation


class TorqueCurve(Contact):
    """A torque that depends on how fast its node turns: positive for a motor, and negative for its load.

    It is linear between its `speeds`, and level beyond them. A synchronous motor adds a `pulsation` at twice its slip.
    For a start, run a transient at a speed of zero, and read the speed from the node's velocity.
    """

    kind = "torque_curve"
    sets_speed = True

    speeds: Number = number("rad/s", "not negative", shapes=None)
    torques: Number = number("N*m", shapes=None)
    pulsation: Number = number("N*m", shapes=None, default=None)
    line_frequency: Number = number("rad/s", "positive", default=None)
    synchronous_speed: Number = number("rad/s", "positive", default=None)

    def check(self) -> None:
        super().check()
        given = self.given()
        check_tables({"speeds": self.speeds}, {key: given[key] for key in ("torques", "pulsation") if key in given})
        if given.keys() & {"pulsation", "line_frequency", "synchronous_speed"}:
            self.choose("pulsation line_frequency synchronous_speed")

    def orderings(self) -> Iterator[tuple[Number, Number, str]]:
        return rising({"speeds": self.speeds})

    def warn_of(self, layout: Layout) -> None:
        if any(mesh.pitch_diameters is not None for mesh in layout.of_kind(GearMesh).values()):
            outcome = "the bearings under the gears and all gyroscopic moments stay at the transient's own speed"
            warn(f"while a torque curve changes the speed, {outcome}")

    def highest_frequency(self, value: Lookup) -> Array:
        """Twice the slip, at rest."""
        return 0.0 if self.pulsation is None else 2 * value("line_frequency")

    def coordinates(self, site: Site) -> np.ndarray:
        """Its one coordinate is the twist of its node."""
        return np.r_[np.zeros(3), _spin(site.context, site.label, site.nodes[0])[2]][None, None]

    def forces(self, site: Site, motion: Motion) -> Array:
        (rotor, hand, _), values = _spin(site.context, site.label, site.nodes[0]), site.values
        speeds, speed = values[self.speeds], hand * (motion.speeds[:, rotor] + motion.velocity[:, 0])
        torque = xp.interp(speed, speeds, values[self.torques] + 0 * speeds)
        if self.pulsation is not None:
            angle = hand * (motion.angles[:, rotor] + motion.position[:, 0])
            wave = slip_pulsation(motion.times, angle, values[self.line_frequency], values[self.synchronous_speed])
            torque = torque + wave * xp.interp(speed, speeds, values[self.pulsation] + 0 * speeds)
        return (hand * torque)[:, None]


class ShortCircuit(NodeLoad, TimedLoad):
    """A torque against the spin, from `time` on: T0 + T1 sin(ω t) + T2 sin(2 ω t), for the three `torques`.

    ω is the `line_frequency`. Each term dies away with its own one of the `decay_times`, if those are given.
    """

    kind = "short_circuit"

    line_frequency: Number = number("rad/s", "positive")
    torques: Number = number("N*m", shapes=VECTOR)
    decay_times: Number = number("s", "positive", VECTOR, default=None)
    time: Number = number("s", default=0.0)

    def highest_frequency(self, value: Lookup) -> Array:
        return xp.max(np.arange(3) * (value("torques") != 0)) * value("line_frequency")

    def vectors(self, system: Assembled, item: Item, value: Lookup) -> Iterator[LoadVector]:
        _, hand, axis = _spin(system.context, item.label, item.node or 0)
        terms = [*value("torques"), *(np.zeros(3) if self.decay_times is None else 1 / value("decay_times"))]

        def weight(moment: Instants) -> Array:
            since = moment.times - value("time")
            return -hand * (since >= 0) * short_circuit(xp.maximum(since, 0.0), value("line_frequency"), *terms)

        yield LoadVector(at_node(system, item.node, np.r_[np.zeros(3), axis]), weight)


def _spin(context: Context, label: str, node: int) -> tuple[int, Array, np.ndarray]:
    """The rotor, the sense of its spin, and its axis in the node's own axes."""
    layout = context.layout
    if (rotor := int(layout.node_rotors[node])) == STATOR:
        raise InputError(label, "is on a node that does not turn")
    return rotor, hand_of(context, rotor), layout.node_axes[node] @ layout.rotor_axes[rotor, 2]
