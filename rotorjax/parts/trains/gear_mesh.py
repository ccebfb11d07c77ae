"""The mesh between two gears on parallel shafts."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Self

import numpy as np
from jaxtyping import Bool, Float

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

# The normal pressure angle, unless told.
PRESSURE_ANGLE = np.radians(20)
# The ratio of the pitch circles may differ from that of the teeth by this share, for rounding. Profile shifts do not
# change it.
ROUNDING = 0.01
# Among a mesh's twelve freedoms: each gear's turn, and what a spur gear's teeth feel.
TURNS, IN_PLANE = np.array([5, 11]), np.array([0, 1, 5, 6, 7, 11])


class GearMesh(Element, Link):
    """The mesh between two gears on parallel shafts, of which the first drives. Give each gear's inertia as a disk.

    With no `stiffness`, the mesh is rigid. With no `pitch_diameters` either, it ties only the two twists.

    Args:
        nodes: The nodes of the driving and of the driven gear.
        teeth: The two counts of teeth, which set the speed of one rotor from that of the other.
        internal: Whether one gear is a ring with internal teeth. It is the one with more teeth.
        pitch_diameters: The two pitch diameters, in m.
        angle: The direction of the second gear's centre, seen from the first's, from x towards y, in rad.
        pressure_angle: The normal pressure angle, in rad. It is 20° unless told.
        helix_angle: The helix angle, in rad. A positive one makes the first gear right-handed.
        stiffness: The stiffness of the teeth along their line of action, in N/m.
        damping: Their damping along that line, in N s/m.

    Example:
        >>> wheel = [rj.Rotor(name="low"), rj.Inertia(name="wheel", rotor="low", polar_inertia=2.0)]
        >>> pinion = [rj.Rotor(name="high"), rj.Inertia(name="pinion", rotor="high", polar_inertia=0.1)]
        >>> mesh = rj.GearMesh(nodes=["wheel", "pinion"], teeth=[60, 20], pitch_diameters=[0.3, 0.1], stiffness=5e8)
        >>> train = rj.Model([*wheel, *pinion, mesh, rj.Support(node="wheel"), rj.Support(node="pinion")])
        >>> print(mesh.gear_ratio, f"{rj.campbell(train, [100.0], modes=1).frequency[0, 0]:.0f} rad/s")
        -3 4001 rad/s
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
        """The speed of the driven gear over that of the driving one. It is negative if they turn opposite ways."""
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

    def closure(self, context: Context, index: int) -> Float[Array, " 12"]:
        """Returns how far the teeth press into each other, for a unit of each freedom of the two nodes."""
        layout, values = context.layout, context.values
        first, second = np.array(self.teeth) if self.pitch_diameters is None else values[self.pitch_diameters] / 2
        # A pinion touches its ring on the side that faces away from the ring's centre.
        first_is_ring = self.internal and self.teeth[0] > self.teeth[1]
        second_is_ring = self.internal and not first_is_ring
        slopes = mesh_closure(
            first=first,
            second=second if self.internal else -second,
            angle=context.take([self.angle])[0] + (np.pi if second_is_ring else 0.0),
            pressure_angle=PRESSURE_ANGLE if self.pressure_angle is None else values[self.pressure_angle],
            helix_angle=context.take([self.helix_angle])[0],
            flank=hand_of(context, layout.node_rotors[layout.nodes_of(index, "nodes")[0]]),
            side=-1.0 if first_is_ring else 1.0,
        )
        return (_to_node_axes(layout, index) @ (xp.stack(slopes) * self._closing_freedoms).reshape(4, 3, 1)).ravel()

    @classmethod
    def entries(cls, context: Context, parts: Mapping[int, Self]) -> Iterator[Entries]:
        for index, mesh in parts.items():
            if mesh.stiffness is not None:
                damping = context.values[ZERO if mesh.damping is None else mesh.damping]
                terms = gear_mesh(context.values[mesh.stiffness], damping, *mesh.closure(context, index)[:, None])
                is_used = mesh._used_freedoms(context.layout, index)
                terms = {
                    key: {place: entry for place, entry in matrix.items() if is_used[list(place)].all()}
                    for key, matrix in terms.items()
                }
                freedoms = node_freedoms(*np.array(context.layout.nodes_of(index, "nodes"))[:, None])
                yield context.place(Stack.of(terms, (12, 12)), freedoms, [index], [STATOR], False)

    @classmethod
    def relations(cls, context: Context, parts: Mapping[int, Self]) -> Iterator[Relations]:
        layout = context.layout
        restraints = layout.of_kind(Restraint).items()
        taken = {layout.node_of(index) for index, restraint in restraints if "rz" in restraint.holds}
        for index, mesh in parts.items():
            if mesh.stiffness is None:
                nodes = layout.nodes_of(index, "nodes")
                # The driven gear follows, unless its turn is spoken for.
                gear = 0 if nodes[1] in taken else 1
                taken.add(nodes[gear])
                spin_axis = layout.node_axes[nodes[gear]] @ layout.rotor_axes[layout.node_rotors[nodes[gear]], 2]
                follower = 6 * gear + 3 + int(np.abs(spin_axis).argmax())
                leaders = np.setdiff1d(np.flatnonzero(mesh._used_freedoms(layout, index)), follower)
                freedoms, closure = node_freedoms(*np.array(nodes)[:, None])[0], mesh.closure(context, index)
                followers, owners = np.full(len(leaders), freedoms[follower]), np.full(len(leaders), index)
                yield Relations(followers, freedoms[leaders], owners, -closure[leaders] / closure[follower])

    @property
    def _closing_freedoms(self) -> Bool[np.ndarray, " 12"]:
        """The freedoms that can close the teeth, in the axes of the first rotor."""
        if self.pitch_diameters is None:
            return np.isin(np.arange(12), TURNS)
        return np.isin(np.arange(12), IN_PLANE) if self.helix_angle is None else np.ones(12, bool)

    def _used_freedoms(self, layout: Layout, index: int) -> Bool[np.ndarray, " 12"]:
        """Marks the freedoms that can close the teeth, in each node's own axes."""
        reach = np.abs(_to_node_axes(layout, index)) @ self._closing_freedoms.reshape(4, 3, 1)
        return np.asarray(reach.ravel() > 1e-14)


def _to_node_axes(layout: Layout, index: int) -> Float[np.ndarray, "4 3 3"]:
    """Returns the turns from the first rotor's axes to the nodes', for each gear's translation and rotation."""
    nodes = layout.nodes_of(index, "nodes")
    return np.repeat(layout.node_axes[nodes] @ layout.rotor_axes[layout.node_rotors[nodes[0]]].T, 2, axis=0)
