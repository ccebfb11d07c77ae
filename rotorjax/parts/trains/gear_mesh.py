"""The mesh between two gears on parallel shafts."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Self

import numpy as np

from rotorjax.assembly.elements.constraints import Link, Relations, Restraint
from rotorjax.assembly.elements.context import Context
from rotorjax.assembly.elements.element import Element
from rotorjax.assembly.elements.entries import Entries, Stack, node_freedoms
from rotorjax.assembly.frames.speeds import hand_of
from rotorjax.backend.arrays import Array, xp
from rotorjax.errors import InputError
from rotorjax.model.fields import COUNT, NODE, SWITCH, Number, list_of, number, option
from rotorjax.model.layout import STATOR, Layout
from rotorjax.model.numbering import ZERO
from rotorjax_kernels.gear import gear_mesh, mesh_closure

PRESSURE_ANGLE = np.radians(20)
# Profile shifts do not change the ratio of the pitch circles, so only rounding may.
ROUNDING = 0.01
# Among a mesh's twelve freedoms: each gear's turn, and what a spur gear's teeth feel.
TURNS, IN_PLANE = np.array([5, 11]), np.array([0, 1, 5, 6, 7, 11])


class GearMesh(Element, Link):
    """The teeth of two gears, of which the first drives. Give each gear's inertia as a disk.

    The `teeth` set the speed of one rotor from that of the other. With no `stiffness`, the mesh is rigid. With no
    `pitch_diameters` either, it ties only the two twists. `angle` is that of the second gear's centre, seen from the
    first's, from x towards y. `pressure_angle` is the normal one, and 20° unless told. A positive `helix_angle` makes
    the first gear right-handed. In an `internal` pair, the gear with more teeth is the ring.
    """

    section = kind = "gear_mesh"
    has_distinct_nodes = stands_still = is_quadratic_in_speed = True

    nodes: Sequence[int | str] = option(list_of(NODE, "the nodes of the driving and the driven gear", 2))
    teeth: Sequence[int] = option(list_of(COUNT, "two counts of teeth", 2))
    internal: bool = option(SWITCH, False)
    pitch_diameters: Number = number("m", "positive", ((2,),), default=None)
    angle: Number = number("rad", default=None)
    pressure_angle: Number = number("rad", "not negative", default=None)
    helix_angle: Number = number("rad", default=None)
    stiffness: Number = number("N/m", "positive", default=None)
    damping: Number = number("N*s/m", "not negative", default=None)

    @classmethod
    def usual_kind(cls) -> str:
        return cls.kind

    @property
    def gear_ratio(self) -> Fraction:
        return Fraction(*self.teeth) * (1 if self.internal else -1)

    def check(self) -> None:
        if self.damping is not None:
            self.choose("damping stiffness")
        if self.given().keys() & {"angle", "pressure_angle", "helix_angle", "stiffness"}:
            self.choose("pitch_diameters")
        if self.internal and self.teeth[0] == self.teeth[1]:
            raise InputError("teeth", "are equal, but a ring needs more than its pinion")

    def check_numbers(self, values: np.ndarray) -> None:
        for key in ("pressure_angle", "helix_angle"):
            if (slot := getattr(self, key)) is not None and abs(values[slot]) >= np.pi / 3:
                raise InputError(
                    key, f'is {values[slot]:g} rad, which no tooth has; write it as "{values[slot]:g} deg"'
                )
        if self.pitch_diameters is not None:
            ratio, wanted = np.divide(*values[self.pitch_diameters]), self.teeth[0] / self.teeth[1]
            if abs(ratio / wanted - 1) > ROUNDING:
                raise InputError("pitch_diameters", f"are as {ratio:.4g} to 1, but the teeth as {wanted:.4g} to 1")

    def suits_fixed_frame(self, layout: Layout, index: int) -> bool:
        return True

    def closure(self, context: Context, index: int) -> Array:
        """(12,): how far the teeth press into each other, for a unit of each freedom of its two nodes."""
        layout, values, nodes = context.layout, context.values, context.layout.nodes_of(index, "nodes")
        rotor = layout.node_rotors[nodes[0]]
        first, second = np.array(self.teeth) if self.pitch_diameters is None else values[self.pitch_diameters] / 2
        # A pinion touches its ring on the side that faces away from the ring's centre.
        is_ring = self.internal and self.teeth[0] > self.teeth[1]
        angle = context.take([self.angle])[0] + np.pi * (self.internal and not is_ring)
        pressure = PRESSURE_ANGLE if self.pressure_angle is None else values[self.pressure_angle]
        arms, signs = (first, second if self.internal else -second), (hand_of(context, rotor), 1 - 2.0 * is_ring)
        slopes = xp.stack(mesh_closure(*arms, angle, pressure, context.take([self.helix_angle])[0], *signs))
        turns = np.repeat(layout.node_axes[nodes] @ layout.rotor_axes[rotor].T, 2, axis=0)
        return (turns @ (slopes * self._felt).reshape(4, 3, 1)).ravel()

    @classmethod
    def entries(cls, context: Context, parts: Mapping[int, Self]) -> Iterator[Entries]:
        for index, mesh in parts.items():
            if mesh.stiffness is not None:
                teeth = (context.values[ZERO if x is None else x] for x in (mesh.stiffness, mesh.damping))
                terms = gear_mesh(*[*teeth, *mesh.closure(context, index)[:, None]])
                used = mesh._used(context.layout, index)
                terms = {key: {at: x for at, x in each.items() if used[list(at)].all()} for key, each in terms.items()}
                freedoms = node_freedoms(*np.array(context.layout.nodes_of(index, "nodes"))[:, None])
                yield context.place(Stack.of(terms, (12, 12)), freedoms, [index], [STATOR], False)

    @classmethod
    def relations(cls, context: Context, parts: Mapping[int, Self]) -> Iterator[Relations]:
        layout = context.layout
        taken = {layout.node_of(index) for index, each in layout.of_kind(Restraint).items() if "rz" in each.holds}
        for index, mesh in parts.items():
            if mesh.stiffness is None:
                nodes = layout.nodes_of(index, "nodes")
                # The driven gear follows, unless its turn is spoken for.
                gear = int(nodes[1] not in taken)
                taken.add(nodes[gear])
                spin_axis = layout.node_axes[nodes[gear]] @ layout.rotor_axes[layout.node_rotors[nodes[gear]], 2]
                own = 6 * gear + 3 + int(abs(spin_axis).argmax())
                others = np.setdiff1d(np.flatnonzero(mesh._used(layout, index)), own)
                freedoms, closure = node_freedoms(*np.array(nodes)[:, None])[0], mesh.closure(context, index)
                each = np.ones(len(others), int)
                yield Relations(freedoms[own] * each, freedoms[others], index * each, -closure[others] / closure[own])

    @property
    def _felt(self) -> np.ndarray:
        """(12,): the freedoms that can close the teeth, in the axes of the first rotor."""
        felt = TURNS if self.pitch_diameters is None else IN_PLANE if self.helix_angle is None else np.arange(12)
        return np.isin(np.arange(12), felt)

    def _used(self, layout: Layout, index: int) -> np.ndarray:
        """The same in each node's own axes."""
        nodes = layout.nodes_of(index, "nodes")
        turns = np.repeat(layout.node_axes[nodes] @ layout.rotor_axes[layout.node_rotors[nodes[0]]].T, 2, axis=0)
        return np.asarray((abs(turns) @ self._felt.reshape(4, 3, 1)).ravel() > 1e-14)
