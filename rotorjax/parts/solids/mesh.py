"""A body of solid and shell elements."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Self

import numpy as np

from rotorjax.assembly.elements.context import Context
from rotorjax.assembly.elements.element import Element, SpinLoad
from rotorjax.assembly.elements.entries import Entries
from rotorjax.backend.arrays import xp
from rotorjax.errors import InputError, first_of
from rotorjax.model.fields import NAME, SWITCH, Number, Option, is_integer, number, option
from rotorjax.model.inner import NodeGroup, WithNodes
from rotorjax.model.layout import STATOR, Layout
from rotorjax.model.part import nested
from rotorjax.parts.solids.placed import PlacedMesh, meshes_of
from rotorjax.parts.solids.regions import NUMBERS, Joint, Region
from rotorjax.parts.solids.terms import mesh_entries, pulled_mesh

MOST_MODES = 500
MOST_JOINTS = 100
MODES = Option(f"a whole number from 1 to {MOST_MODES}", lambda value: is_integer(value) and 0 < value <= MOST_MODES)


class Mesh(Element, WithNodes):
    """One connected body, with `points` in the model's axes. It turns with its `rotor`, unless it is not `rotating`.

    It is reduced to its joints and its lowest `modes` when the model is built. Unless told whether it is `symmetric`,
    it finds out. A symmetric one can leave out its `local_modes`, which nothing else feels.
    """

    section = kind = "mesh"
    node_order = 1, 0
    is_quadratic_in_speed = True

    rotor: str | None = option(NAME, None)
    rotating: bool = option(SWITCH, True)
    points: Number = number("m", shapes=None)
    point_numbers: Sequence[int] | None = option(NUMBERS, None)
    regions: Sequence[Region] = nested(Region, many=True)
    joints: Sequence[Joint] | None = nested(Joint, many=True, default=None)
    modes: int = option(MODES, 40)
    lumped: bool = option(SWITCH, False)
    symmetric: bool | None = option(SWITCH, None)
    local_modes: bool = option(SWITCH, True)

    def check(self) -> None:
        if self.points.ndim != 2 or self.points.shape[1] != 3:
            raise InputError("points", f"has the shape {self.points.shape}; give x, y and z for each")
        if not self.regions:
            raise InputError("regions", "is empty; give the mesh some cells")
        if len(self.joints or ()) > MOST_JOINTS:
            raise InputError("joints", f"has {len(self.joints or ())}, and the limit is {MOST_JOINTS}")
        count, named = len(self.points), {f"regions.{i}.cells": each.cells for i, each in enumerate(self.regions)}
        for key, points in (
            named | {f"joints.{i}.points": each.points for i, each in enumerate(self.joints or ())}
        ).items():
            if np.max(points) >= count:
                raise InputError(key, f"has the point {np.max(points)}, but they run from 0 to {count - 1}")
        if (
            unused := first_of(
                np.setdiff1d(np.arange(count), np.concatenate([np.ravel(each) for each in named.values()]))
            )
        ) is not None:
            raise InputError("points", f"no cell has the point {unused}; take it out")
        if self.point_numbers is not None and len(self.point_numbers) != count:
            raise InputError("point_numbers", f"has {len(self.point_numbers)} values for {count} points")

    @property
    def highest_node_number(self) -> int:
        return max(self.point_numbers or [-1])

    def outer_nodes(self, layout: Layout, index: int, values: np.ndarray | None) -> Iterator[NodeGroup]:
        label = layout.labels[index]
        if values is None:
            raise InputError(label, "is reduced as the model is built; build it first, then use replace")
        rotor = layout.rotor_under(self.rotor, label) if self.rotating else layout.lead
        layout.reduced[index] = placed = PlacedMesh(layout, index, rotor, values)
        for group in placed.outer_nodes():
            if group.name is not None and layout.has_node(group.name):
                raise InputError(f"{label}.joints", f"{group.name!r} is the name of another node")
            yield group

    def inner_nodes(self, layout: Layout, index: int, values: np.ndarray | None) -> Iterator[NodeGroup]:
        assert values is not None
        return meshes_of(layout)[index].reduce(values)

    def suits_fixed_frame(self, layout: Layout, index: int) -> bool:
        return meshes_of(layout)[index].plan.symmetric

    def unround_rotor(self, layout: Layout, index: int) -> int:
        return STATOR if self.suits_fixed_frame(layout, index) else meshes_of(layout)[index].turns_with

    def cautions(self, numbers: np.ndarray) -> Iterator[str]:
        linear = sum(len(region.cells) for region in self.regions if region.shape in ("tetra", "wedge"))
        if 2 * linear > sum(len(region.cells) for region in self.regions):
            yield "is mostly linear tetrahedra or wedges, which are too stiff in bending; use quadratic cells"

    @classmethod
    def entries(cls, context: Context, parts: Mapping[int, Self]) -> Iterator[Entries]:
        for index in parts:
            yield from mesh_entries(context, meshes_of(context.layout)[index])

    @classmethod
    def spin_loads(cls, context: Context, parts: Mapping[int, Self], rotor: int) -> Iterator[SpinLoad]:
        """The stress of its own spin is in its reduction already, so only the pull of other parts is left."""
        for index in parts:
            if (placed := meshes_of(context.layout)[index]).turns_with == rotor:
                yield SpinLoad([index], np.zeros(0, int), xp.zeros(0), partial(pulled_mesh, context, placed))
