"""The static solve of a body whose hub and joints are held, by one sparse factorisation."""

from typing import Any

import numpy as np

from rotorjax.backend.arrays import Array
from rotorjax.errors import InputError, first_of
from rotorjax.linalg import lapack
from rotorjax.solids.arrays import added, rigid_motion
from rotorjax.solids.body import Body, Numbers, Tie
from rotorjax.solids.cholesky import factorised


def tie_motion(body: Body, numbers: Numbers, index: int) -> Array:
    """(points, width, 6): the motion of a joint's points for that of its node, in the directions that it ties."""
    tie = body.ties[index]
    return (tie.followed @ rigid_motion(numbers.points[tie.points] - numbers.nodes[index + 1, None]))[:, : body.width]


def felt(body: Body, numbers: Numbers, index: int) -> np.ndarray:
    """The projector on the motions of a joint's node that move its points. A line of them does not feel a twist."""
    motion = tie_motion(body, numbers, index).reshape(-1, 6)
    scales = np.repeat([1.0, 1 / np.ptp(numbers.points, axis=0).max()], 3)
    _, sizes, directions = np.linalg.svd(np.r_[motion * scales, np.zeros((6, 6))], full_matrices=False)
    idle = np.linalg.qr((directions[sizes <= 1e-6 * sizes[0]] * scales).T)[0]
    projector = np.eye(6) - idle @ idle.T
    return np.where(abs(projector - projector.round()) < 1e-12, projector.round(), projector)


def fit(tie: Tie, motion: Array, projector: np.ndarray) -> Array:
    """(6, points, width): the motion of an averaging joint's node, by weighted least squares."""
    assert tie.weights is not None
    rows, columns, values = tie.weights
    weighted = added(0 * motion, rows, motion[columns] * values[:, None, None]).reshape(-1, 6).T
    normal = weighted @ motion.reshape(-1, 6)
    return lapack.solve(normal + (np.eye(6) - projector) * normal.trace(), weighted).reshape(6, *motion.shape[:2])


class Flexibility:
    """Rigid joints are eliminated. The hub, which is the mean motion, and averaging joints border the matrix."""

    def __init__(self, body: Body, numbers: Numbers, stiffness: Array, momenta: np.ndarray, felt: list[Any]) -> None:
        from scipy.sparse import diags_array

        self.body, self.stiffness, self.felt = body, stiffness, felt
        self._moved = np.zeros((body.count, body.width, len(body.ties), 6))
        # Each bordering row, and the motion of the joints that it equals.
        rows, targets, self._free = [np.zeros((0, body.active.size))], [np.zeros((0, 6 * len(felt)))], _free(body)
        for index, tie in enumerate(body.ties):
            motion = tie_motion(body, numbers, index) @ felt[index]
            if tie.weights is None:
                self._moved[tie.points, :, index] = motion
            else:
                sizes, directions = np.linalg.eigh(felt[index])
                kept, row = directions[:, sizes > 0.5].T, np.zeros((6, body.count, body.width))
                row[:, tie.points] = fit(tie, motion, felt[index])
                rows.append(kept @ row.reshape(6, -1))
                targets.append(np.kron(np.eye(len(felt))[index], kept))
        means, tied = _means(momenta.reshape(-1, 6).T, np.concatenate(rows), self._free)
        rows, targets = [means, *rows], [np.zeros((len(means), 6 * len(felt))), *targets]
        sizes = abs(np.concatenate(rows)).max(1, keepdims=True)
        self._rows, self._targets = np.concatenate(rows) / sizes, np.concatenate(targets) / sizes
        # Where the joints settle the mean motion, only these springs tie the hub to it. They carry no load.
        typical = np.sqrt(stiffness.diagonal().reshape(body.count, -1)[:, :3].mean())
        self.hub_springs = typical * np.pad(tied, ((0, len(means)), (0, 0))).T.reshape(body.count, body.width, 6)

        # Springs on three points make the matrix regular, and the border takes them away again.
        matrix, anchors = self._free.T @ stiffness @ self._free, _anchors(body, numbers.points, self._free)
        springs = np.zeros(matrix.shape[0])
        springs[anchors] = matrix.diagonal()[anchors]
        try:
            self._solve = factorised((matrix + diags_array(springs)).tocsc())
        except np.linalg.LinAlgError:
            raise _mechanism() from None
        self._border = np.c_[(self._rows @ self._free).T, np.equal.outer(np.arange(len(springs)), anchors)]
        self._yielding = self._solve(self._border)
        self._corner = self._border.T @ self._yielding - np.diag(np.r_[np.zeros(len(sizes)), 1 / springs[anchors]])

        probe = np.random.default_rng(0).standard_normal((len(springs), 1))
        wanted = self._solved(matrix @ probe, self._rows @ (self._free @ probe))
        if not abs(wanted - probe).max(initial=0) < 1e-2:
            raise _mechanism()

    def __call__(self, loads: np.ndarray) -> np.ndarray:
        """Of (points, width, count)."""
        flat = loads.reshape(self._free.shape[0], loads.shape[2])
        return (self._free @ self._solved(self._free.T @ flat, np.zeros((len(self._rows), 1)))).reshape(loads.shape)

    @property
    def size(self) -> int:
        return int(self._free.shape[1] - len(self._rows))

    def static_shapes(self) -> np.ndarray:
        """(points, width, 6 for each joint): for a unit motion of each joint against the hub."""
        moved = self._moved.reshape(self._free.shape[0], 6 * len(self.felt))
        rest = self._solved(-self._free.T @ (self.stiffness @ moved), self._targets - self._rows @ moved)
        return (moved + self._free @ rest).reshape(*self._moved.shape[:2], moved.shape[1])

    def _solved(self, loads: np.ndarray, targets: np.ndarray) -> np.ndarray:
        loose = self._solve(loads)
        misses = self._border.T @ loose
        misses[: len(targets)] -= targets
        try:
            return loose - self._yielding @ np.linalg.solve(self._corner, misses)
        except np.linalg.LinAlgError:
            raise _mechanism() from None


def _means(momenta: np.ndarray, fits: np.ndarray, free: Array) -> tuple[np.ndarray, np.ndarray]:
    """Mixes of the six mean motions, as rows: those that the free points can set, and those that the joints do."""
    means = np.linalg.qr(momenta.T)[0].T
    loose, taken = means @ free, np.linalg.qr((fits @ free).T)[0]
    loose = loose - loose @ taken @ taken.T
    sizes, mixes = np.linalg.eigh(loose @ loose.T)
    return mixes[:, sizes > 1e-10].T @ means, mixes[:, sizes <= 1e-10].T @ means


def _free(body: Body) -> Array:
    """A sparse basis of the motions that no rigid joint ties."""
    from scipy import sparse

    left = body.active[:, :, None] * np.eye(body.width)
    rigid = [tie for tie in body.ties if tie.weights is None]
    for tie in rigid:
        left[tie.points] -= tie.followed[:, : body.width, : body.width]
    sizes, directions = body.active.astype(float), np.tile(np.eye(body.width), (body.count, 1, 1))
    tied = np.unique(np.concatenate([np.zeros(0, int), *(tie.points for tie in rigid)]))
    sizes[tied], directions[tied] = np.linalg.eigh(left[tied])
    if (point := first_of(np.flatnonzero((abs(sizes * (1 - sizes)) > 1e-9).any(1)))) is not None:
        raise InputError("joints", f"two rigid ones tie point {point} in one direction; leave it out of one")
    blocks = sparse.bsr_array((directions, np.arange(body.count), np.arange(body.count + 1))).tocsc()
    blocks.eliminate_zeros()
    return blocks[:, np.flatnonzero(sizes > 0.5)].tocsr()


def _anchors(body: Body, points: np.ndarray, free: Array) -> np.ndarray:
    """The free translations of three points that span the body."""
    first = ((points - points.mean(0)) ** 2).sum(1).argmax()
    second = ((points - points[first]) ** 2).sum(1).argmax()
    third = (np.cross(points - points[first], points[second] - points[first]) ** 2).sum(1).argmax()
    return np.unique(free[(body.width * np.array([[first], [second], [third]]) + np.arange(3)).ravel()].indices)


def _mechanism() -> InputError:
    causes = "pieces that share no nodes, or only a point or a line; or joints that repeat"
    return InputError("", f"has no static solution; look for {causes}")
