"""Flat shell elements. A warped one lies in its mean plane, on rigid arms from its nodes.

The shell's kernels are written over eleven strain measures: the gradients of ux, uy, rx and ry, the two transverse
shear strains, and the rotation about the normal. The shear strains are interpolated from their integrals along the
edges, which keeps a thin shell from locking.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from jaxtyping import Float

from rotorjax.backend.arrays import Array, with_rank
from rotorjax.solids.arrays import dense, inverse_transposes, rigid_motion
from rotorjax.solids.cells import Cell
from rotorjax.solids.elements import CellProperties, Elements
from rotorjax_kernels.shell import edge_shear, shell_section, shell_stress

# The number of strain measures, and of the gradients with which they begin.
MEASURES, GRADIENTS = 11, 8
# For each of those gradients, a 1 at the axis along which it is taken and the freedom that it is of.
GRADIENT_OF = np.einsum("cf,da->cdaf", np.eye(6)[[0, 1, 3, 4]], np.eye(2, 3)).reshape(GRADIENTS, 3, 6)
# The projector on the normal, along an element's own axes.
NORMAL = np.diag([0.0, 0.0, 1.0])


class Shells(Elements):
    """Shell elements of one isotropic material.

    Each has its own `axes`, as rows: two in its plane, and then its normal. `positions` and the gradients are along
    those.
    """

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
        rotation = xp.einsum("ab,eij->eaibj", np.eye(2), self.axes).reshape(-1, 1, 6, 6)
        # From each node's motion along the body's axes, to that of its foot in the mean plane along the element's.
        self._to_plane = rigid_motion(-local @ NORMAL[None]) @ rotation

    def jacobians(self, points: np.ndarray) -> Array:
        """Returns the Jacobians in the plane, with a 1 for the normal so that they can be inverted."""
        return super().jacobians(points) + NORMAL[None, None]

    def stresses(self, displacements: Array, points: np.ndarray | None, face: int | None = None) -> Array:
        """Returns the stress tensors on a face, or for None their mean over the thickness.

        At given points they are along the body's axes. For None they are at the quadrature's, along each element's own
        axes.
        """
        plane = self.plane_stresses(displacements, self.points if points is None else points, face)
        axes = np.eye(2, 3)[None, None] if points is None else self.stress_axes(face)[:, None]
        return with_rank(axes.mT, plane.ndim) @ plane @ with_rank(axes, plane.ndim)

    def plane_stresses(
        self, displacements: Array, points: np.ndarray, face: int | None
    ) -> Float[Array, "... elements points 2 2"]:
        """Returns the plane stresses along `stress_axes`, on a face or for None as the mean over the thickness."""
        amplitudes = self.with_bubbles(displacements)[..., None, :, None]
        per_amplitude = self._stress_law(face)[:, None] @ self._strain_matrices(points)
        stresses = with_rank(per_amplitude, amplitudes.ndim) @ amplitudes
        return stresses.reshape(*stresses.shape[:-2], 2, 2)

    def stress_axes(self, face: int | None) -> Float[Array, "elements 2 3"]:
        """Returns the two directions along which the stresses on a face are given."""
        return self.axes[:, :2]

    def _stress_law(self, face: int | None) -> Float[Array, "#elements 4 measures"]:
        """Returns the matrices that take the strain measures to the stresses xx, xy, yx and yy on a face."""
        section, height = self.section, 0.0 if face is None else face - 0.5
        entries = shell_stress(section.youngs_modulus, section.poisson_ratio, height * section.thickness)
        return dense(entries, 4, MEASURES)[None]

    @cached_property
    def _section_stiffness(self) -> Float[Array, "elements measures measures"]:
        """The stiffness per unit area, over the strain measures."""
        section = self.section
        elastic = section.youngs_modulus, section.poisson_ratio
        return dense(
            shell_section(*elastic, section.thickness, section.shear_factor, self._stabilising_size), MEASURES, MEASURES
        )

    @property
    def _stabilising_size(self) -> Array:
        """The root mean square of a triangle's edges, by which its shear stiffness is softened; 0 for a quad."""
        return self.xp.sqrt((self._edges() ** 2).sum(2).mean(1)) * (self.count == 3)

    def _stiffness_with_bubbles(self) -> Array:
        strains = self._strain_matrices(self.points)
        weighted = self._section_stiffness[:, None] @ strains * self.at_points[1][:, :, None, None]
        left, right = (matrices.reshape(len(matrices), -1, matrices.shape[3]) for matrices in (strains, weighted))
        return left.mT @ right

    def _edges(self) -> Array:
        """Returns the vector from each corner to the next, along the element's own axes."""
        return self.xp.roll(self.positions, -1, axis=1) - self.positions

    def _strain_matrices(self, points: np.ndarray) -> Float[Array, "elements points measures freedoms"]:
        """Returns the strain measures for a unit of each freedom: each node's six, then each bubble's two."""
        xp, count = self.xp, self.count
        gradients = xp.einsum("eqia,gaf->eqgif", self.gradients(points)[0], GRADIENT_OF)
        shears = self._assumed_shears(points)
        drilling = self.cell.functions(points)[0][None, :, None, :count, None] * np.eye(6)[None, None, None, 5:]
        drilling = xp.broadcast_to(drilling, shears[:, :, :1].shape)
        in_plane = xp.concatenate([gradients[:, :, :, :count], shears, drilling], axis=2)
        nodal = (in_plane.reshape(len(in_plane), -1, count, 6).swapaxes(1, 2) @ self._to_plane).swapaxes(1, 2)
        bubbles = xp.pad(gradients[:, :, :, count:, :2], ((0, 0), (0, 0), (0, MEASURES - GRADIENTS), (0, 0), (0, 0)))
        shape = bubbles.shape[:3]
        return xp.concatenate([nodal.reshape(*shape, -1), bubbles.reshape(*shape, 2 * bubbles.shape[3])], axis=3)

    def _assumed_shears(self, points: np.ndarray) -> Float[Array, "elements points 2 nodes 6"]:
        """Returns the two transverse shear strains for a unit of each freedom, from their integrals along the edges."""
        xp, count, edges = self.xp, self.count, self._edges()
        along_edges = dense(edge_shear(edges[..., 0], edges[..., 1]), 1, 12).reshape(-1, count, 2, 6)
        ends_of_edges = np.stack([np.eye(count), np.roll(np.eye(count), 1, axis=1)], axis=1)
        directions = (self.cell.edge_functions(points)[None] @ inverse_transposes(self.jacobians(points))[0])[..., :2]
        return xp.einsum("eqka,ekif->eqaif", directions, xp.einsum("eksf,ksi->ekif", along_edges, ends_of_edges))


def normals_of(corners: Float[np.ndarray, "cells corners 3"]) -> Float[np.ndarray, "cells 3"]:
    """Returns the unit normal of each triangle or quadrilateral, by the right-hand rule on its corners."""
    normals = np.cross(corners[:, 2] - corners[:, 0], corners[:, -1] - corners[:, 1])
    return np.asarray(normals / (np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300))
