"""A costly function of one variable, interpolated between as few of its values as its smoothness needs."""

from collections.abc import Callable

import numpy as np

# The steps in the logarithm of the argument's size, as multiples of the finest.
FINEST, STRIDES = 0.35 / 16, (16, 4, 1)
STENCIL = np.arange(-2, 4)
# Of the cubic. The quintic that is used is much closer.
TOLERANCE = 3e-3


def _weights(nodes: np.ndarray, points: np.ndarray) -> np.ndarray:
    """(points, nodes), of Lagrange's polynomial."""
    return np.vander(points, len(nodes)) @ np.linalg.inv(np.vander(nodes))


# The quintic less the cubic, in the middle of the interval.
_MISFIT = (_weights(STENCIL, np.array([0.5])) - np.pad(_weights(STENCIL[1:-1], np.array([0.5])), ((0, 0), (1, 1))))[0]


class Lattice:
    """The nodes are the same whatever is asked for, so a search sees one continuous function.

    `solve` takes arguments to (arguments, columns). Each of `groups` lists columns whose errors count against
    the largest of them.
    """

    def __init__(self, solve: Callable[[np.ndarray], np.ndarray], groups: list[np.ndarray]) -> None:
        self._solve, self._groups = solve, groups
        self._known: dict[float, np.ndarray] = {}

    def __call__(self, points: np.ndarray) -> np.ndarray:
        distinct, places = np.unique(points, return_inverse=True)
        left = np.flatnonzero(np.isfinite(distinct) & (distinct != 0))
        exact, found = list(np.setdiff1d(np.arange(len(distinct)), left)), []
        for stride in STRIDES:
            if not len(left):
                break
            along = np.log(abs(distinct[left])) / (stride * FINEST)
            labels = np.c_[np.sign(distinct[left]), np.floor(along)]
            cells, cell = np.unique(labels, axis=0, return_inverse=True)
            nodes = cells[:, :1] * np.exp((cells[:, 1:] + STENCIL[None]) * stride * FINEST)
            values = self._at(np.r_[nodes.ravel(), distinct[exact]])[: nodes.size].reshape(*nodes.shape, -1)
            misfits, weights = self._misfits(values), _weights(STENCIL, along - labels[:, 1])
            smooth = np.isfinite(misfits) if stride == 1 else misfits <= TOLERANCE
            members = [np.flatnonzero(cell.ravel() == each) for each in np.flatnonzero(smooth)]
            found += [(left[own], weights[own] @ rows) for own, rows in zip(members, values[smooth], strict=True)]
            left = left[~smooth[cell.ravel()]]
        # Next to a node that has no value, the point itself may have one.
        if rest := [*exact, *left]:
            found.append((np.array(rest), self._at(distinct[rest])))
        order, rows = (np.concatenate(each) for each in zip(*found, strict=True))
        return np.asarray(rows[np.argsort(order)][places])

    def _at(self, points: np.ndarray) -> np.ndarray:
        keys = np.nan_to_num(points, nan=np.inf).tolist()
        if new := sorted(set(keys) - self._known.keys()):
            self._known.update(zip(new, self._solve(np.array(new)), strict=True))
        return np.array([self._known[key] for key in keys])

    def _misfits(self, values: np.ndarray) -> np.ndarray:
        errors, sizes = abs(_MISFIT @ values), abs(values[:, 2:4]).max(1)
        return np.max([errors[:, own].max(1) / (sizes[:, own].max(1) + 1e-300) for own in self._groups], axis=0)
