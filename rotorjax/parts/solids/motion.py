"""Between a reduced mesh's nodes and its points: motions one way, and loads the other. All is on the host."""

import numpy as np

from rotorjax.backend.arrays import with_rank
from rotorjax.model.model import Model
from rotorjax.model.numbering import with_constants
from rotorjax.parts.solids.placed import PlacedMesh
from rotorjax.solids.arrays import rigid_motion
from rotorjax.solids.modes import product
from rotorjax.solids.operators import whole
from rotorjax.solids.projection import to_relative


class MeshMotion:
    """Fields have the shape (points, width) and lie along the mesh's axes, unless told otherwise."""

    def __init__(self, model: Model, meshed: PlacedMesh) -> None:
        self.meshed, self.reduced = meshed, meshed.reduced(with_constants(np.asarray(model.numbers)))
        body, plan = self.reduced.body, self.reduced.plan
        self._relative = to_relative(body, self.reduced.numbers, plan.size, plan.symmetric)
        self._rigid = rigid_motion(self.reduced.projection.arms)[:, : body.width] * body.active[:, :, None]
        self._turns = meshed.layout.node_axes @ meshed.axes.T

    def fields(self, motion: np.ndarray, points: np.ndarray | slice = slice(None)) -> tuple[np.ndarray, np.ndarray]:
        """The rigid and the elastic motion of the points, for that of all nodes (..., nodes, 6)."""
        along = motion.reshape(*motion.shape[:-1], 2, 3) @ with_rank(self._turns, motion.ndim + 1)
        amplitudes = along.reshape(*motion.shape[:-2], -1)[..., self.meshed.freedoms] @ self._relative.T
        rigid = np.tensordot(amplitudes[..., :6], self._rigid[points], (-1, 2))
        return rigid, np.tensordot(amplitudes[..., 6:], self.reduced.shapes[points], (-1, 2))

    def node_loads(self, loads: np.ndarray) -> np.ndarray:
        """(nodes, 6): what does the same work as a field of loads."""
        along = np.zeros(6 * len(self._turns))
        shapes = np.concatenate([self._rigid, self.reduced.shapes], axis=2)
        along[self.meshed.freedoms] = np.tensordot(loads, shapes, 2) @ self._relative
        return (along.reshape(-1, 2, 3) @ self._turns.mT).reshape(-1, 6)

    def left_out(self, loads: np.ndarray) -> np.ndarray:
        """The static motion under a field of loads that the shapes which were kept cannot show."""
        joints = self.reduced.plan.outer - 6
        inner, stiffness = (
            self.reduced.shapes[:, :, joints:],
            self.reduced.projection.stiffness.sum(0)[joints:, joints:],
        )
        kept = np.linalg.solve(stiffness + np.diag(np.diag(stiffness) == 0), product(inner, loads[:, :, None]))
        return (self.reduced.flexibility(loads[:, :, None]) - inner @ kept)[:, :, 0]

    def inertia(self, accelerations: np.ndarray) -> np.ndarray:
        """The mass times (points, 3), along any axes."""
        return np.asarray(whole(self.reduced.operators.mass, accelerations))

    def elastic_forces(self, elastic: np.ndarray) -> np.ndarray:
        return np.asarray(whole(self.reduced.operators.stiffness, elastic[:, :, None])[:, :, 0])
