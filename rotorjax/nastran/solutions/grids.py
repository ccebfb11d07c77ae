"""Motions and constraint forces at a deck's own grids, along their own axes."""

from functools import cached_property

import numpy as np

from rotorjax.analyses.common.memory import check_memory
from rotorjax.errors import warn
from rotorjax.model.fields import FREEDOMS
from rotorjax.model.model import Model, layout_of
from rotorjax.nastran.reading.deck import Deck
from rotorjax.parts.solids.motion import MeshMotion
from rotorjax.parts.solids.placed import meshes_of

# For each number of a result, with its text.
BYTES_PER_VALUE = 150


class Grids:
    """`mesh_loads` are static, on the points of each mesh. In `periodic` equations, a turning mesh has no field."""

    def __init__(self, deck: Deck, model: Model, mesh_loads: dict[int, np.ndarray], periodic: bool = False) -> None:
        self.deck, self.model, self._loads, self._periodic = deck, model, mesh_loads, periodic

    @cached_property
    def meshes(self) -> dict[int, MeshMotion]:
        found = {}
        for index, meshed in meshes_of(layout_of(self.model)).items():
            if self._periodic and meshed.body.turns:
                warn(f"with PARAM ROTCOUP, no results are given inside the turning {meshed.label}")
            else:
                found[index] = MeshMotion(self.model, meshed)
        return found

    @cached_property
    def _left_out(self) -> dict[int, np.ndarray]:
        return {index: self.meshes[index].left_out(loads) for index, loads in self._loads.items()}

    def elastic(self, index: int, motion: np.ndarray) -> np.ndarray:
        """The field of a mesh against its hub."""
        return self.meshes[index].fields(motion)[1] + self._left_out.get(index, 0.0)

    def motions(self, grids: list[int], nodes: tuple[int, ...], motion: np.ndarray) -> dict[int, np.ndarray]:
        """Grid -> (..., 6), from the motion of these `nodes` (..., nodes, 6). A mesh needs that of all."""
        places, count = {node: place for place, node in enumerate(nodes)}, motion[..., 0, :].size * len(grids)
        check_memory(BYTES_PER_VALUE * count, f"{count:,} results at grids", "name a SET of fewer grids")
        found = {grid: motion[..., places[grid], :] for grid in grids if grid in places}
        inside = set(grids) - found.keys()
        for index, mesh in self.meshes.items() if inside else ():
            points = np.flatnonzero(np.isin(mesh.meshed.mesh.point_numbers, list(inside)))
            field = sum(mesh.fields(motion, points)) + (self._left_out[index][points] if index in self._loads else 0.0)
            found |= self._at_grids(mesh, points, np.asarray(field))
        return dict(sorted(found.items()))

    def held_in_meshes(self) -> dict[int, tuple[int, int, np.ndarray]]:
        """Grid -> its mesh, its point there, and which of its freedoms an SPC holds."""
        found = {}
        for index, meshed in meshes_of(layout_of(self.model)).items():
            for joint in (each for each in meshed.mesh.joints or () if each.node is None):
                for point, names in zip(joint.points, joint.freedoms, strict=True):
                    found[meshed.mesh.point_numbers[point]] = index, point, np.isin(FREEDOMS, names)
        return found

    def static_reactions(self, grids: list[int], motion: np.ndarray) -> dict[int, np.ndarray]:
        """At those of the grids that are held inside a mesh. `motion` has one row."""
        held, found = self.held_in_meshes(), dict[int, np.ndarray]()
        for index, mesh in self.meshes.items():
            own = [grid for grid in grids if grid in held and held[grid][0] == index]
            points = np.array([held[grid][1] for grid in own], int)
            needed = mesh.elastic_forces(self.elastic(index, motion)[0]) - self._loads[index]
            found |= {grid: x * held[grid][2] for grid, x in self._at_grids(mesh, points, needed[None, points]).items()}
        return found

    def _at_grids(self, mesh: MeshMotion, points: np.ndarray, field: np.ndarray) -> dict[int, np.ndarray]:
        numbers = [mesh.meshed.mesh.point_numbers[point] for point in points]
        six = np.concatenate([field, np.zeros((*field.shape[:-1], 6 - field.shape[-1]))], axis=-1)
        turns = np.reshape([mesh.meshed.axes @ self.deck.geometry.grids[x].axes.T for x in numbers], (-1, 3, 3))
        along = (six.reshape(*six.shape[:-1], 2, 3) @ turns).reshape(six.shape)
        return dict(zip(numbers, np.moveaxis(along, -2, 0), strict=True))
