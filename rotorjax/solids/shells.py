"""Flat shell elements. A warped one lies in its mean plane, on rigid arms from its nodes."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from rotorjax.backend.arrays import Array, with_rank
from rotorjax.solids.arrays import dense, inverted, rigid_motion
from rotorjax.solids.cells import Cell
from rotorjax.solids.elements import CellProperties, Elements
from rotorjax_kernels.shell import edge_shear, shell_section, shell_stress

FIELDS, SHEARS = 11, 8
# (field, axis, freedom): the first eight are the gradients of ux, uy, rx and ry.
SLOPES = np.einsum("cf,da->cdaf", np.eye(6)[[0, 1, 3, 4]], np.eye(2, 3)).reshape(SHEARS, 3, 6)
NORMAL = np.diag([0.0, 0.0, 1.0])


class Shells(Elements):
    """`positions` and the gradients are along each element's own `axes`."""

    width = 6
    faces: Sequence[int | None] = 0, 1  # the bottom and the top

    def __init__(self, cell: Cell, positions: Array, section: CellProperties) -> None:
        super().__init__(cell, positions, section)
        xp, tangents = self.xp, super().jacobians(cell.centre)[:, 0]
        normal = xp.cross(tangents[:, 0], tangents[:, 1])
        axes = xp.stack([tangents[:, 0], xp.cross(normal, tangents[:, 0]), normal], axis=1)
        self.axes = axes / xp.sqrt((axes**2).sum(2, keepdims=True))
        local = (positions - positions.mean(1, keepdims=True)) @ self.axes.mT
        self.positions = local @ (np.eye(3) - NORMAL)[None]
        turn = xp.einsum("ab,eij->eaibj", np.eye(2), self.axes).reshape(-1, 1, 6, 6)
        self._to_plane = rigid_motion(-local @ NORMAL[None]) @ turn

    def jacobians(self, points: np.ndarray) -> Array:
        return super().jacobians(points) + NORMAL[None, None]

    def stresses(self, displacements: Array, points: np.ndarray | None, face: int | None = None) -> Array:
        """On a face, or else the mean over the thickness. At given points they are along the body's axes."""
        plane = self.plane_stresses(displacements, self.points if points is None else points, face)
        axes = np.eye(2, 3)[None, None] if points is None else self.stress_axes(face)[:, None]
        return with_rank(axes.mT, plane.ndim) @ plane @ with_rank(axes, plane.ndim)

    def plane_stresses(self, displacements: Array, points: np.ndarray, face: int | None) -> Array:
        """(..., elements, points, 2, 2), along `stress_axes`."""
        moved = self.with_bubbles(displacements)[..., None, :, None]
        found = with_rank(self._stress_law(face)[:, None] @ self._fields(points), moved.ndim) @ moved
        return found.reshape(*found.shape[:-2], 2, 2)

    def stress_axes(self, face: int | None) -> Array:
        """(elements, 2, 3)."""
        return self.axes[:, :2]

    def _stress_law(self, face: int | None) -> Array:
        """(elements, 4, fields)."""
        section, height = self.section, 0.0 if face is None else face - 0.5
        return dense(
            shell_stress(section.youngs_modulus, section.poisson_ratio, height * section.thickness), 4, FIELDS
        )[None]

    @cached_property
    def _law(self) -> Array:
        """(elements, fields, fields)."""
        section = self.section
        elastic = section.youngs_modulus, section.poisson_ratio
        return dense(shell_section(*elastic, section.thickness, section.shear_factor, self._size), FIELDS, FIELDS)

    @property
    def _size(self) -> Array:
        return self.xp.sqrt((self._edges() ** 2).sum(2).mean(1)) * (self.count == 3)

    def _whole_stiffness(self) -> Array:
        fields = self._fields(self.points)
        weighted = self._law[:, None] @ fields * self.at_points[1][:, :, None, None]
        left, right = (each.reshape(len(each), -1, each.shape[3]) for each in (fields, weighted))
        return left.mT @ right

    def _edges(self) -> Array:
        return self.xp.roll(self.positions, -1, axis=1) - self.positions

    def _fields(self, points: np.ndarray) -> Array:
        """(elements, points, fields, freedoms), the nodes' and then the incompatible modes' in the plane."""
        xp, count, edges = self.xp, self.count, self._edges()
        slopes = xp.einsum("eqia,gaf->eqgif", self.gradients(points)[0], SLOPES)
        along = dense(edge_shear(edges[..., 0], edges[..., 1]), 1, 12).reshape(-1, count, 2, 6)
        ends = np.stack([np.eye(count), np.roll(np.eye(count), 1, axis=1)], axis=1)
        directions = (self.cell.edge_functions(points)[None] @ inverted(self.jacobians(points))[0])[..., :2]
        shears = xp.einsum("eqka,ekif->eqaif", directions, xp.einsum("eksf,ksi->ekif", along, ends))
        turning = self.cell.functions(points)[0][None, :, None, :count, None] * np.eye(6)[None, None, None, 5:]
        turning = xp.broadcast_to(turning, shears[:, :, :1].shape)
        nodal = xp.concatenate([slopes[:, :, :, :count], shears, turning], axis=2)
        nodal = (nodal.reshape(len(nodal), -1, count, 6).swapaxes(1, 2) @ self._to_plane).swapaxes(1, 2)
        bubbles = xp.pad(slopes[:, :, :, count:, :2], ((0, 0), (0, 0), (0, FIELDS - SHEARS), (0, 0), (0, 0)))
        shape = bubbles.shape[:3]
        return xp.concatenate([nodal.reshape(*shape, -1), bubbles.reshape(*shape, 2 * bubbles.shape[3])], axis=3)


def normals_of(corners: np.ndarray) -> np.ndarray:
    """Of cells (cells, corners, 3)."""
    normals = np.cross(corners[:, 2] - corners[:, 0], corners[:, -1] - corners[:, 1])
    return np.asarray(normals / (np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300))
