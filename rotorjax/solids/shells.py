"""Flat shell elements. A warped one lies in its mean plane, on rigid arms from its nodes."""

import numpy as np

from rotorjax.backend.arrays import Array
from rotorjax.solids.arrays import dense, inverted, rigid_motion
from rotorjax.solids.cells import Cell
from rotorjax.solids.elements import Elements, Section
from rotorjax_kernels.shell import edge_shear, shell_section, shell_stress

FIELDS, SHEARS = 11, 8
# (field, axis, freedom): the first eight are the gradients of ux, uy, rx and ry.
SLOPES = np.einsum("cf,da->cdaf", np.eye(6)[[0, 1, 3, 4]], np.eye(2, 3)).reshape(SHEARS, 3, 6)
NORMAL = np.diag([0.0, 0.0, 1.0])


class Shells(Elements):
    """`positions` and the gradients are along each element's own `axes`."""

    width = 6

    def __init__(self, cell: Cell, positions: Array, section: Section) -> None:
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

    def stresses(self, displacements: Array, points: np.ndarray | None, height: float = 0.0) -> Array:
        """At a `height` in thicknesses. At given points they are along the body's axes."""
        section, xp = self.section, self.xp
        fields = self._fields(self.points if points is None else points)
        values = xp.einsum("eqfi,ei->eqf", fields, self.with_bubbles(displacements))
        law = dense(shell_stress(section.youngs_modulus, section.poisson_ratio, height * section.thickness), 4, FIELDS)
        plane = xp.tensordot(values, law.T, 1).reshape(*values.shape[:2], 2, 2)
        axes = np.eye(2, 3)[None, None] if points is None else self.axes[:, None, :2]
        return axes.mT @ plane @ axes

    def _whole_stiffness(self) -> Array:
        section, xp, fields = self.section, self.xp, self._fields(self.points)
        size = xp.sqrt((self._edges() ** 2).sum(2).mean(1)) * (self.count == 3)
        elastic = section.youngs_modulus, section.poisson_ratio
        law = dense(shell_section(*elastic, section.thickness, section.shear_factor, size), FIELDS, FIELDS)
        weighted = law[:, None] @ fields * self.at_points[1][:, :, None, None]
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


def elements_of(cell: Cell, positions: Array, section: Section) -> Elements:
    return (Shells if cell.is_shell else Elements)(cell, positions, section)
