"""A costly function of one variable, interpolated between as few of its values as its smoothness needs."""

from collections.abc import Callable

import numpy as np

# The nodes are evenly spaced in the logarithm of the argument's size. The spacing is FINEST times a stride, and
# each interval takes the first stride that meets TOLERANCE, or else the last.
FINEST, STRIDES = 0.35 / 16, (16, 4, 1)
# The six nodes of the quintic round an interval, which lies between nodes 0 and 1.
STENCIL = np.arange(-2, 4)
# The relative error that a cubic may have in an interval. The quintic that is used there is much closer.
TOLERANCE = 3e-3


def _weights(nodes: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Returns the weights (points, nodes) by which Lagrange's polynomial through the nodes is read at the points."""
    return np.vander(points, len(nodes)) @ np.linalg.inv(np.vander(nodes))


# The quintic less the cubic, in the middle of the interval.
_MISFIT = (_weights(STENCIL, np.array([0.5])) - np.pad(_weights(STENCIL[1:-1], np.array([0.5])), ((0, 0), (1, 1))))[0]


class Lattice:
    """A costly function that is solved at fixed nodes and interpolated between them.

    The nodes are the same whatever is asked for, so a search sees one continuous function. `solve` takes arguments to
    values of the shape (arguments, columns). Each of `groups` lists columns whose errors are measured against the
    largest of them.
    """

    def __init__(self, solve: Callable[[np.ndarray], np.ndarray], groups: list[np.ndarray]) -> None:
        self._solve, self._groups = solve, groups
        self._known: dict[float, np.ndarray] = {}

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """Returns the function's values at the points, with the shape (points, columns)."""
        distinct, places = np.unique(points, return_inverse=True)
        pending = np.flatnonzero(np.isfinite(distinct) & (distinct != 0))
        exact, pieces = list(np.setdiff1d(np.arange(len(distinct)), pending)), []
        for stride in STRIDES:
            if not len(pending):
                break
            along = np.log(abs(distinct[pending])) / (stride * FINEST)
            labels = np.c_[np.sign(distinct[pending]), np.floor(along)]
            cells, cell = np.unique(labels, axis=0, return_inverse=True)
            nodes = cells[:, :1] * np.exp((cells[:, 1:] + STENCIL[None]) * stride * FINEST)
            values = self._at(np.r_[nodes.ravel(), distinct[exact]])[: nodes.size].reshape(*nodes.shape, -1)
            misfits, weights = self._misfits(values), _weights(STENCIL, along - labels[:, 1])
            smooth = np.isfinite(misfits) if stride == 1 else misfits <= TOLERANCE
            members = [np.flatnonzero(cell.ravel() == index) for index in np.flatnonzero(smooth)]
            pieces += [
                (pending[inside], weights[inside] @ rows) for inside, rows in zip(members, values[smooth], strict=True)
            ]
            pending = pending[~smooth[cell.ravel()]]
        # Next to a node that has no value, the point itself may have one.
        if solved_directly := [*exact, *pending]:
            pieces.append((np.array(solved_directly), self._at(distinct[solved_directly])))
        order, rows = (np.concatenate(parts) for parts in zip(*pieces, strict=True))
        return np.asarray(rows[np.argsort(order)][places])

    def _at(self, points: np.ndarray) -> np.ndarray:
        """Returns the exact values at the points, and solves only at those that are new."""
        keys = np.nan_to_num(points, nan=np.inf).tolist()
        if new := sorted(set(keys) - self._known.keys()):
            self._known.update(zip(new, self._solve(np.array(new)), strict=True))
        return np.array([self._known[key] for key in keys])

    def _misfits(self, values: np.ndarray) -> np.ndarray:
        """Returns the estimated relative error in each interval, from the values at its stencil."""
        errors, sizes = abs(_MISFIT @ values), abs(values[:, 2:4]).max(1)
        return np.max([errors[:, group].max(1) / (sizes[:, group].max(1) + 1e-300) for group in self._groups], axis=0)
