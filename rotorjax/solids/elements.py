"""Solid elements, and what shells share with them. Every array has the elements first."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rotorjax.backend.arrays import Array, with_rank
from rotorjax.backend.tracing import namespace
from rotorjax.solids.arrays import condensed, dense, inverted
from rotorjax.solids.cells import Cell, quadrature
from rotorjax_kernels.solid import elasticity, geometric_stiffness


class Plies(NamedTuple):
    """Each array runs over the plies, from the bottom up."""

    # The moduli along and across the fibres, Poisson's ratio, and the shear modulus.
    elastic: tuple[Array, Array, Array, Array]
    transverse: tuple[Array, Array]  # the two other shear moduli
    angles: Array
    bottoms: Array
    tops: Array


class CellProperties(NamedTuple):
    youngs_modulus: Array
    poisson_ratio: Array
    density: Array
    thickness: Array  # 1 for a solid
    shear_factor: Array
    plies: Plies | None = None  # with these, only the density and the thickness above count


class Elements:
    """The mass and the geometric stiffness are the same for each direction, so they are over the nodes alone."""

    width = 3  # freedoms of a node
    # The levels in a shell at which its stress may be largest.
    faces: Sequence[int | None] = (None,)

    def __init__(self, cell: Cell, positions: Array, section: CellProperties) -> None:
        self.cell, self.positions, self.section = cell, positions, section
        self.xp, self.count = namespace(positions, section), len(cell.nodes)
        self.points, self._weights = quadrature(cell)

    def jacobians(self, points: np.ndarray) -> Array:
        """(elements, points, natural axis, axis)."""
        return self.cell.functions(points)[1][None, :, : self.count].mT @ self.positions[:, None]

    def gradients(self, points: np.ndarray) -> tuple[Any, Any]:
        """(elements, points, functions, 3), and the determinants."""
        slopes, (inverses, sizes) = self.cell.functions(points)[1][None], inverted(self.jacobians(points))
        gradients = slopes[:, :, : self.count] @ inverses
        if slopes.shape[2] > self.count:
            # With the Jacobian of the centre they have no mean, and so a distorted element passes the patch test.
            central, size = inverted(self.jacobians(self.cell.centre))
            bubbles = slopes[:, :, self.count :] @ central * (size / sizes)[:, :, None, None]
            gradients = self.xp.concatenate([gradients, bubbles], axis=2)
        return gradients, sizes

    @cached_property
    def at_points(self) -> tuple[Any, Any]:
        """The gradients at the points of the quadrature, and the volumes or areas that those stand for."""
        gradients, sizes = self.gradients(self.points)
        return gradients, abs(sizes) * self._weights[None]

    def mass(self, lumped: bool) -> Array:
        values, section = self.cell.functions(self.points)[0][:, : self.count], self.section
        masses = section.density * section.thickness * self.at_points[1]
        consistent = self.xp.tensordot(self.at_points[1], values[:, :, None] * values[:, None], 1)
        if not lumped:
            return section.density * section.thickness * consistent
        # In proportion to the diagonal, since the sums of the rows are negative at the corners of a quadratic cell.
        diagonal = consistent * np.eye(self.count)[None]
        return diagonal * (masses.sum(1) / diagonal.sum((1, 2)))[:, None, None]

    def stiffness(self) -> Array:
        return self._condensed[0]

    def geometric(self, displacements: Array) -> Array:
        gradients, volumes = self.at_points
        stress = self.stresses(displacements, None) * self.section.thickness * volumes[:, :, None, None]
        gradients = gradients[:, :, : self.count]
        density = dense(geometric_stiffness(*self.xp.moveaxis(stress, (2, 3), (0, 1))), 3, 3)
        return self.xp.einsum("eqic,eqjc->eij", gradients @ density, gradients)

    def stresses(self, displacements: Array, points: np.ndarray | None, face: int | None = None) -> Array:
        """(..., elements, nodes, width) -> (..., elements, points, 3, 3), at these points or the quadrature's."""
        gradients = self.at_points[0] if points is None else self.gradients(points)[0]
        moved = self.with_bubbles(displacements).reshape(*displacements.shape[:-2], 1, -1, 3)
        slopes = moved.mT @ with_rank(gradients, moved.ndim)
        return self.xp.tensordot(slopes.reshape(*slopes.shape[:-2], 9), self._elasticity, 1).reshape(slopes.shape)

    def with_bubbles(self, displacements: Array) -> Array:
        flat = displacements.reshape(*displacements.shape[:-2], -1, 1)
        return self.xp.concatenate([flat, with_rank(self._condensed[1], flat.ndim) @ flat], axis=-2)[..., 0]

    @cached_property
    def _elasticity(self) -> Array:
        return dense(elasticity(self.section.youngs_modulus, self.section.poisson_ratio), 9, 9)

    @cached_property
    def _condensed(self) -> tuple[Any, Any]:
        return condensed(self._whole_stiffness(), self.count * self.width)

    def _whole_stiffness(self) -> Array:
        gradients, volumes = self.at_points
        flat, count = gradients.reshape(*volumes.shape, -1), gradients.shape[2]
        products = (flat.mT @ (flat * volumes[:, :, None])).reshape(-1, count, 3, count, 3)
        blocks = self.xp.tensordot(products, self._elasticity.reshape(3, 3, 3, 3), ((2, 4), (1, 3)))
        return blocks.transpose(0, 1, 3, 2, 4).reshape(-1, 3 * count, 3 * count)
