"""Shells of orthotropic plies."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from rotorjax.backend.arrays import Array
from rotorjax.solids.arrays import dense
from rotorjax.solids.cells import Cell
from rotorjax.solids.elements import CellProperties, Elements
from rotorjax.solids.shells import FIELDS, Shells, normals_of
from rotorjax_kernels.laminate import laminate_shear, ply_moduli, ply_section, ply_shear, ply_stress

# From a ply's stresses 1, 2 and 12 to the entries of their tensor.
TENSOR = np.array([0, 2, 2, 1])


class Laminates(Shells):
    """Face 2 i is the bottom of ply i, and the next its top. The stresses there are along that ply's axes."""

    def __init__(self, cell: Cell, positions: Array, section: CellProperties, angles: Array) -> None:
        """`angles` run from each element's first edge to the laminate's x."""
        super().__init__(cell, positions, section)
        assert section.plies is not None
        self.plies, edge = section.plies, self._edges()[:, 0]
        self.faces: Sequence[int | None] = range(2 * len(self.plies.angles))
        self._angles = angles + self.xp.arctan2(edge[:, 1], edge[:, 0])

    def stress_axes(self, face: int | None) -> Array:
        if face is None:
            return self.axes[:, :2]
        angles = self._angles + self.plies.angles[face // 2]
        cos, sin = self.xp.cos(angles)[:, None], self.xp.sin(angles)[:, None]
        x, y = self.axes[:, 0], self.axes[:, 1]
        return self.xp.stack([cos * x + sin * y, cos * y - sin * x], axis=1)

    def _stress_law(self, face: int | None) -> Array:
        if face is None:
            return self._law[:, :4] / self.section.thickness
        plies, ply = self.plies, face // 2
        height = (plies.tops if face % 2 else plies.bottoms)[ply]
        along, across, poisson, shear = (each[ply] for each in plies.elastic)
        entries = ply_stress(along, across, poisson, shear, self._angles + plies.angles[ply], height)
        return dense(entries, 3, FIELDS)[:, TENSOR]

    @cached_property
    def _law(self) -> Array:
        plies, angles = self.plies, self._angles[:, None] + self.plies.angles[None]
        along, across, poisson, shear = (each[None] for each in plies.elastic)
        each = ply_section(along, across, poisson, shear, angles, plies.bottoms[None], plies.tops[None])
        transverse = laminate_shear(*self._shear_compliance(), self._angles, *self._mean_shear(), self._size)
        return dense(each, FIELDS, FIELDS).sum(1) + dense(transverse, FIELDS, FIELDS)

    def _shear_compliance(self) -> tuple[Array, Array, Array]:
        plies, moduli = self.plies, ply_moduli(*self.plies.elastic, self.plies.angles)
        x, y = moduli["x"], moduli["y"]
        given = *plies.transverse, plies.angles, plies.bottoms, plies.tops, x, y, self._centroid(x), self._centroid(y)
        # The stress starts from zero at the bottom, and each ply adds to it.
        alone = ply_shear(*given, 0.0, 0.0)
        below_x, below_y = (self.xp.cumsum(alone[key]) - alone[key] for key in ("above_x", "above_y"))
        sums = {key: self.xp.sum(each) for key, each in ply_shear(*given, below_x, below_y).items()}
        force_x, force_y = sums["force_x"], sums["force_y"]
        return sums["xx"] / force_x**2, sums["xy"] / (force_x * force_y), sums["yy"] / force_y**2

    def _mean_shear(self) -> tuple[Array, Array]:
        """The integrals of the mean shear modulus, alone and times the square of the height above its centroid."""
        plies, modulus = self.plies, ply_moduli(*self.plies.elastic, self.plies.angles)["shear"]
        low, high = (each - self._centroid(modulus) for each in (plies.bottoms, plies.tops))
        return modulus @ (high - low), modulus @ (high**3 - low**3) / 3

    def _centroid(self, weights: Array) -> Array:
        bottoms, tops = self.plies.bottoms, self.plies.tops
        return weights @ (tops**2 - bottoms**2) / (2 * weights @ (tops - bottoms))


def elements_of(cell: Cell, positions: Array, section: CellProperties, angles: Array = 0.0) -> Elements:
    if section.plies is not None:
        return Laminates(cell, positions, section, angles)
    return (Shells if cell.is_shell else Elements)(cell, positions, section)


def angles_to(corners: np.ndarray, axis: np.ndarray) -> np.ndarray:
    """From the first edge of each cell (cells, corners, 3) to an axis as projected on it; NaN if it is normal to it."""
    normals = normals_of(corners)
    along, edges = axis - (normals @ axis)[:, None] * normals, corners[:, 1] - corners[:, 0]
    angles = np.arctan2((np.cross(edges, along) * normals).sum(1), (edges * along).sum(1))
    return np.where(np.linalg.norm(along, axis=1) > 1e-3 * np.linalg.norm(axis), angles, np.nan)
