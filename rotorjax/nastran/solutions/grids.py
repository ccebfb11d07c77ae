"""Motions and constraint forces at a deck's own grids, along their own axes."""

from functools import cached_property

import numpy as np

from rotorjax.analyses.common.memory import check_memory
from rotorjax.errors import warn
from rotorjax.model.fields import FREEDOMS
from rotorjax.model.model import Model, layout_of
from rotorjax.nastran.reading.deck import Deck
from rotorjax.parts.solids.lookup import meshes_of
from rotorjax.parts.solids.motion import MeshMotion

# The memory that one number of a result takes, with its text.
BYTES_PER_VALUE = 150


class Grids:
    """The results at a deck's grids, whether those are nodes of the model or points inside a mesh.

    `mesh_loads` are the static loads on the points of each mesh, by its index among the parts. If the equations are
    `periodic`, no results are given inside a turning mesh.
    """

    def __init__(self, deck: Deck, model: Model, mesh_loads: dict[int, np.ndarray], periodic: bool = False) -> None:
        self.deck, self.model, self._loads, self._periodic = deck, model, mesh_loads, periodic

    @cached_property
    def meshes(self) -> dict[int, MeshMotion]:
        """The meshes whose inner motion can be recovered, by their index among the parts."""
        meshes = {}
        for index, meshed in meshes_of(layout_of(self.model)).items():
            if self._periodic and meshed.body.turns:
                warn(f"with PARAM ROTCOUP, no results are given inside the turning {meshed.label}")
            else:
                meshes[index] = MeshMotion(self.model, meshed)
        return meshes

    @cached_property
    def _left_out(self) -> dict[int, np.ndarray]:
        """The static motion of each loaded mesh that its reduced shapes cannot show."""
        return {index: self.meshes[index].left_out(loads) for index, loads in self._loads.items()}

    def elastic(self, index: int, motion: np.ndarray) -> np.ndarray:
        """Returns the motion of a mesh's points less its rigid-body motion, from the `motion` of all nodes."""
        return self.meshes[index].fields(motion)[1] + self._left_out.get(index, 0.0)

    def motions(self, grids: list[int], nodes: tuple[int, ...], motion: np.ndarray) -> dict[int, np.ndarray]:
        """Returns the six motions of each grid, from those of some `nodes` with shape (..., nodes, 6).

        A grid inside a mesh needs the motion of all nodes.
        """
        places, count = {node: place for place, node in enumerate(nodes)}, motion[..., 0, :].size * len(grids)
        check_memory(BYTES_PER_VALUE * count, f"{count:,} results at grids", "name a SET of fewer grids")
        motions = {grid: motion[..., places[grid], :] for grid in grids if grid in places}
        inside = set(grids) - motions.keys()
        for index, mesh in self.meshes.items() if inside else ():
            points = np.flatnonzero(np.isin(mesh.meshed.mesh.point_numbers, list(inside)))
            field = sum(mesh.fields(motion, points)) + (self._left_out[index][points] if index in self._loads else 0.0)
            motions |= self._at_grids(mesh, points, np.asarray(field))
        return dict(sorted(motions.items()))

    def held_in_meshes(self) -> dict[int, tuple[int, int, np.ndarray]]:
        """Returns the grids that an SPC holds inside a mesh.

        Each maps to the mesh's index, its own index among that mesh's points, and a mask of its held freedoms.
        """
        held = {}
        for index, meshed in meshes_of(layout_of(self.model)).items():
            for joint in (joint for joint in meshed.mesh.joints or () if joint.node is None):
                for point, names in zip(joint.points, joint.freedoms, strict=True):
                    held[meshed.mesh.point_numbers[point]] = index, point, np.isin(FREEDOMS, names)
        return held

    def static_reactions(self, grids: list[int], motion: np.ndarray) -> dict[int, np.ndarray]:
        """Returns the constraint forces at those of the grids that are held inside a mesh. `motion` has one row."""
        held, reactions = self.held_in_meshes(), dict[int, np.ndarray]()
        for index, mesh in self.meshes.items():
            in_mesh = [grid for grid in grids if grid in held and held[grid][0] == index]
            points = np.array([held[grid][1] for grid in in_mesh], int)
            needed = mesh.elastic_forces(self.elastic(index, motion)[0]) - self._loads[index]
            for grid, forces in self._at_grids(mesh, points, needed[None, points]).items():
                reactions[grid] = forces * held[grid][2]
        return reactions

    def _at_grids(self, mesh: MeshMotion, points: np.ndarray, field: np.ndarray) -> dict[int, np.ndarray]:
        """Returns a field at some points of a mesh as six values for each grid, along that grid's own axes."""
        numbers = [mesh.meshed.mesh.point_numbers[point] for point in points]
        padded = np.concatenate([field, np.zeros((*field.shape[:-1], 6 - field.shape[-1]))], axis=-1)
        to_grid_axes = np.reshape(
            [mesh.meshed.axes @ self.deck.geometry.grids[grid].axes.T for grid in numbers], (-1, 3, 3)
        )
        in_grid_axes = (padded.reshape(*padded.shape[:-1], 2, 3) @ to_grid_axes).reshape(padded.shape)
        return dict(zip(numbers, np.moveaxis(in_grid_axes, -2, 0), strict=True))
