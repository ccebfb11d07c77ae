"""A costly function of one variable, interpolated between as few of its values as its smoothness needs."""

from collections.abc import Callable

import numpy as np
from jaxtyping import Bool, Float

from rotorjax.backend.arrays import Array, xp
from rotorjax.linalg.memo import Memo

# The nodes are evenly spaced in the logarithm of the argument's size. The spacing is FINEST times a stride, and
# each interval takes the first stride that meets TOLERANCE, or else the last.
FINEST, STRIDES = 0.35 / 16, (16, 4, 1)
# The six nodes of the quintic round an interval, which lies between nodes 0 and 1.
STENCIL = np.arange(-2, 4)
# The relative error that a cubic may have in an interval. The quintic that is used there is much closer.
TOLERANCE = 3e-3
# A node within this share of an argument gives a useful estimate there.
NEAR = 0.5
# It takes the powers of a place along the stencil, from the fifth down, to the weights of Lagrange's quintic.
_LAGRANGE = np.linalg.inv(np.vander(STENCIL))
# The quintic less the cubic, in the middle of the interval.
_MISFIT = np.array([3, -9, 6, 6, -9, 3]) / 256


def is_interpolated(stencils: Float[Array, "points 6"]) -> Bool[Array, " points"]:
    """Marks the points whose stencils have distinct nodes, and which are therefore not solved by themselves."""
    return xp.abs(stencils[:, 3]) > xp.abs(stencils[:, 2])


def weights_of(points: Array, stencils: Float[Array, "points 6"]) -> Float[Array, "points 6"]:
    """Returns the weights of the nodes that `Lattice.stencils` has given these points, which may be traced."""
    is_between = is_interpolated(stencils)
    place, first = (xp.where(is_between, number, 1.0) for number in (points, stencils[:, 2]))
    along = xp.log(place / first) / xp.log(xp.where(is_between, stencils[:, 3], 2.0) / first)
    return xp.stack([along**power for power in range(len(STENCIL))[::-1]], axis=1) @ _LAGRANGE


class Lattice:
    """A costly function that is solved at fixed nodes and interpolated between them.

    The nodes are the same whatever is asked for, so a search sees one continuous function. `solve` takes arguments, and
    estimates of their values or None, to values of the shape (arguments, columns). Each of `groups` lists columns whose
    errors are measured against the largest of them.
    """

    def __init__(self, solve: Callable[[np.ndarray, np.ndarray | None], np.ndarray], groups: list[np.ndarray]) -> None:
        self._at, self._groups = Memo(lambda points: solve(points, self._estimates(points))), groups

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """Returns the function's values at the points, with the shape (points, columns)."""
        distinct, places = np.unique(points, return_inverse=True)
        nodes = self.stencils(distinct)
        weights, is_between = weights_of(distinct, nodes), is_interpolated(nodes)
        rows = self._at(nodes[:, 2])
        cells = nodes[:, 2] + 1j * nodes[:, 3]
        for cell in np.unique(cells[is_between]):
            inside = np.flatnonzero(cells == cell)
            rows[inside] = weights[inside] @ self._at(nodes[inside[0]])
        return np.asarray(rows[places])

    def at_nodes(self, nodes: np.ndarray) -> np.ndarray:
        """Returns the function's own values, which are not interpolated."""
        return self._at(nodes)

    def stencils(self, points: np.ndarray) -> Float[np.ndarray, "points 6"]:
        """Returns the nodes between which each point is read. They are all that point if it is solved by itself.

        So is a point at zero, and one next to a node that has no value, since it may have one itself.
        """
        stencils, is_regular = (
            np.repeat(points[:, None], len(STENCIL), 1).astype(float),
            np.isfinite(points) & (points != 0),
        )
        pending = np.flatnonzero(is_regular)
        for stride in STRIDES:
            if not len(pending):
                break
            along = np.log(abs(points[pending])) / (stride * FINEST)
            # A cell is known by its first node's number, with its sign as the imaginary part.
            cells, cell = np.unique(np.floor(along) + 1j * np.sign(points[pending]), return_inverse=True)
            nodes = cells.imag[:, None] * np.exp((cells.real[:, None] + STENCIL[None]) * stride * FINEST)
            # Solving the other points in the same batch saves one.
            values = self._at(np.r_[nodes.ravel(), points[~is_regular]])[: nodes.size].reshape(*nodes.shape, -1)
            misfits = self._misfits(values)
            is_smooth = (np.isfinite(misfits) if stride == 1 else misfits <= TOLERANCE)[cell]
            stencils[pending[is_smooth]], pending = nodes[cell[is_smooth]], pending[~is_smooth]
        return stencils

    def _estimates(self, points: np.ndarray) -> np.ndarray | None:
        """Returns the values on straight lines between the nodes so far, or None unless each point has one near it."""
        nodes = self._at.points
        if not len(nodes) or not np.isfinite(points).all():
            return None
        above = np.searchsorted(nodes, points)
        low, high = nodes[np.maximum(above - 1, 0)], nodes[np.minimum(above, len(nodes) - 1)]
        shares = np.where(high > low, (points - low) / (high - low), 0.0)[:, None]
        estimates = (1 - shares) * self._at(low) + shares * self._at(high)
        is_near = np.minimum(abs(points - low), abs(high - points)) <= NEAR * abs(points)
        is_sound = np.isfinite(estimates[:, np.concatenate(self._groups)]).all()
        return np.asarray(estimates) if is_near.all() and is_sound else None

    def _misfits(self, values: np.ndarray) -> np.ndarray:
        """Returns the estimated relative error in each interval, from the values at its stencil."""
        errors, sizes = abs(_MISFIT @ values), abs(values[:, 2:4]).max(1)
        return np.max([errors[:, group].max(1) / (sizes[:, group].max(1) + 1e-300) for group in self._groups], axis=0)
