"""A body's matrices on its shapes, with the stiffening by its own spin.

It moves with its hub as a rigid body does, and its shapes come on top. So rigid motions are exact, whatever the
elements. The coordinates are the hub's six, each joint's six against the hub, and the amplitudes of the other shapes.
"""

from typing import Any, NamedTuple

import jax
import numpy as np

from rotorjax.backend.arrays import Array
from rotorjax.backend.tracing import namespace
from rotorjax.linalg import lapack
from rotorjax.solids.arrays import added, dense, rigid_motion
from rotorjax.solids.body import Body, Numbers
from rotorjax.solids.flexibility import fit, tie_motion
from rotorjax.solids.operators import Operator, Operators, whole
from rotorjax_kernels.solid import carried_load, point_inertia

ELASTIC, MASS, CORIOLIS = ("stiffness", "1"), ("mass", "1"), ("damping", "speed")
CENTRIFUGAL, EULER = ("stiffness", "speed*speed"), ("stiffness", "acceleration")
KEYS = [ELASTIC, MASS, CORIOLIS, CENTRIFUGAL, EULER]
INERTIA = {key: dense(entries, 3, 3) for key, entries in point_inertia().items()}
# In carrying an unbalance, beside a joint's force: its moment, and the body's own inertia.
BY_MOMENT, BY_INERTIA = 1e-3, 1e-10


class BodyPrestress(NamedTuple):
    """At a unit speed."""

    displacement: Array
    joints: Any  # their motions against the hub


class Projection:
    """From `shapes` and a `start` that were solved for at the present numbers, or zero for that start.

    For a first derivative, the shapes must go on meeting the joints and balancing their forces, and so must the
    prestress. Each takes one Newton step.
    """

    def __init__(
        self,
        operators: Operators,
        felt: list[Any],
        shapes: Array,
        start: BodyPrestress,
        solve: Operator,
        hub_springs: Array,
    ) -> None:
        self.operators, self.body, self.numbers, self.felt = operators, operators.body, operators.numbers, felt
        self.xp, self.joints = namespace(operators.numbers), 6 * len(felt)
        self.arms = self.numbers.points - self.numbers.nodes[:1]
        self.carrying = rigid_motion(self.numbers.nodes[1:] - self.numbers.nodes[:1]).reshape(-1, 6)
        self.shapes = self._meeting_joints(shapes, np.eye(self.joints, shapes.shape[2]), shapes)
        if self.xp is not np:
            self.shapes = self.shapes + solve(self._change_of_forces())
        self.fields = self.xp.concatenate([rigid_motion(self.arms)[:, :3], self.shapes[:, :3]], axis=2)
        first, *others = (_product(self.shapes, each(self.shapes)) for each in operators.stiffness)
        stretched = _product(hub_springs, self.shapes)
        self.stiffness = self.xp.stack([first + stretched.T @ stretched, *others])
        at_rest = whole(operators.mass, self.numbers.points)
        self.loads = {key: -at_rest @ INERTIA[key].T for key in (CENTRIFUGAL, EULER)}
        if self.body.turns:
            self.reactions = self._reactions()
            self.prestress = self._prestress(start, solve)
            self.geometric = operators.geometric(self.prestress.displacement[:, :, 0])

    def terms(self) -> Array:
        """(keys, damping_groups, coordinates, coordinates)."""
        xp, terms = self.xp, {ELASTIC: [self.xp.pad(each, ((6, 0), (6, 0))) for each in self.stiffness]}
        for mass in self.operators.mass:
            moments = xp.tensordot(self.fields, mass(self.fields), (0, 0))
            for key, weights in INERTIA.items():
                terms.setdefault(key, []).append(xp.tensordot(weights, moments, ((0, 1), (0, 2))))
        if self.body.turns:
            terms[CENTRIFUGAL][0] += self._stiffening(self.geometric, self.prestress.displacement, self.reactions, 1.0)
            terms[EULER][0] += self._carried(self.loads[EULER], self.arms, self.shapes[:, :3])
        return xp.stack([xp.stack(terms[key]) for key in KEYS])

    def pulled(self, joints: Array) -> Array:
        """(coordinates, coordinates): the stiffening by forces on the joints that move them so against the hub."""
        displacement = self.xp.tensordot(self.shapes[:, :, : self.joints], joints[:, None], 1)
        forces = self.stiffness.sum(0)[: self.joints, : self.joints] @ joints[:, None]
        return self._stiffening(self.operators.geometric(displacement[:, :, 0]), displacement, forces, 0.0)

    def _meeting_joints(self, fields: Array, motions: Array, shapes: Array) -> Array:
        """Fields in which the joints have these `motions`, for places that have changed a little."""
        for index, tie in enumerate(self.body.ties if self.xp is not np else ()):
            own = slice(6 * index, 6 * index + 6)
            motion = tie_motion(self.body, self.numbers, index) @ self.felt[index][None]
            if tie.weights is None:
                fields = added(fields, tie.points, (motion - jax.lax.stop_gradient(motion)) @ motions[None, own])
            else:
                found = self.xp.tensordot(fit(tie, motion, self.felt[index]), fields[tie.points], 2)
                fields -= self.xp.tensordot(shapes[:, :, own], found - self.felt[index] @ motions[own], 1)
        return fields

    def _change_of_forces(self) -> Array:
        """Zero, with the derivative of what the shapes leave unbalanced. The modes that are left out yield to that."""
        xp, shapes = self.xp, self.shapes
        elastic = whole(self.operators.stiffness, shapes)
        inertial = xp.pad(whole(self.operators.mass, shapes[:, :3]), ((0, 0), (0, self.body.width - 3), (0, 0)))
        stiffness, mass = ((shapes * each).sum((0, 1)) for each in (elastic, inertial))
        squares = xp.where((np.arange(len(mass)) >= self.joints) & (mass > 0), stiffness / mass, 0.0)
        forces = jax.lax.stop_gradient(squares)[None, None] * inertial - elastic
        return forces - jax.lax.stop_gradient(forces)

    def _reactions(self) -> Array:
        """The least forces at the joints that balance the centrifugal load. What they cannot, its inertia does."""
        reach = (self.arms**2).sum(1).mean()
        units = self.xp.repeat(self.xp.stack([1 + 0 * reach, BY_MOMENT * reach]), 3)
        shares = [tie.firmness * each * units[None] @ each for tie, each in zip(self.body.ties, self.felt, strict=True)]
        spread = [share @ self.carrying[6 * i : 6 * i + 6] for i, share in enumerate(shares)]
        spread = self.xp.concatenate([self.carrying[:0], *spread])
        net = self.xp.tensordot(self.loads[CENTRIFUGAL], self.fields[:, :, :6], 2)
        return -spread @ lapack.solve(self.carrying.T @ spread + BY_INERTIA * self.xp.diag(units), net[:, None])

    def _unbalanced(self, displacement: Array, spin: float = 1.0) -> Array:
        load = self.xp.pad(self.loads[CENTRIFUGAL], ((0, 0), (0, self.body.width - 3)))[:, :, None]
        return spin * load - whole(self.operators.stiffness, displacement)

    def _prestress(self, start: BodyPrestress, solve: Operator) -> BodyPrestress:
        xp, static = self.xp, self.shapes[:, :, : self.joints]
        displacement = self._meeting_joints(start.displacement, start.joints, self.shapes)
        left = self._unbalanced(displacement)
        stiffness, idle = self.stiffness.sum(0)[: self.joints, : self.joints], np.eye(self.joints) - blocks(self.felt)
        step = lapack.solve(stiffness + idle * stiffness.trace(), _product(static, left) + self.reactions)
        return BodyPrestress(displacement + solve(left) + xp.tensordot(static, step, 1), start.joints + step)

    def _stiffening(self, geometric: list[Operator], displacement: Array, reactions: Array, spin: float) -> Array:
        """Of a steady state under the `reactions` at the joints, and the body's own load times `spin`."""
        xp, moved, size = self.xp, self.shapes[:, :3], self.shapes.shape[2]
        elastic, left = _product(moved, whole(geometric, moved)), self._unbalanced(displacement, spin)
        for index, tie in enumerate(self.body.ties):
            # What the points put on a joint works on the second-order motion of its arms.
            forces, own = (
                (tie.followed[:, :3, :3] @ left[tie.points, :3])[:, :, 0],
                np.eye(size)[6 * index : 6 * index + 6],
            )
            arms = self.numbers.points[tie.points] - self.numbers.nodes[index + 1, None]
            elastic += (
                own.T @ self.felt[index] @ _loaded(forces, 0 * forces, arms)[:, :6, :6].sum(0) @ self.felt[index] @ own
            )
        total = xp.pad(elastic, ((6, 0), (6, 0))) + self._carried(spin * self.loads[CENTRIFUGAL], self.arms, moved)
        if not self.joints:
            return total
        arms, motions = self.numbers.nodes[1:] - self.numbers.nodes[:1], np.eye(self.joints, size).reshape(-1, 6, size)
        return total + self._carried(reactions.reshape(-1, 6), arms, motions)

    def _carried(self, loads: Array, arms: Array, motions: Array) -> Array:
        """The rows and columns of the hub, from steady loads on points with these motions against it."""
        xp, width = self.xp, loads.shape[1]
        matrices = _loaded(loads[:, :3], loads[:, 3:] if width > 3 else 0 * loads, arms)
        across = xp.tensordot(matrices[:, :6, 6 : 6 + width], motions, ((0, 2), (0, 1)))
        return xp.block([[matrices[:, :6, :6].sum(0), across], [across.T, xp.zeros(2 * across.shape[1:])]])


def blocks(matrices: list[np.ndarray]) -> np.ndarray:
    """Matrices of 6 by 6 along a diagonal."""
    every = np.reshape(matrices, (-1, 6, 6))
    return np.einsum("ab,aij->aibj", np.eye(len(every)), every).reshape(6 * len(every), 6 * len(every))


def to_relative(body: Body, numbers: Numbers, size: int, on_axis: bool) -> Array:
    """The matrix that takes coordinates with the joints' own motions to those above."""
    xp, arms = namespace(numbers), (numbers.nodes[1:] - numbers.nodes[:1]) * np.array([[not on_axis] * 2 + [1]])
    return np.eye(size) - xp.pad(rigid_motion(arms).reshape(-1, 6), ((6, size - 6 - 6 * len(body.ties)), (0, size - 6)))


def _loaded(forces: Array, moments: Array, arms: Array) -> Array:
    return dense(carried_load(forces.T, moments.T, arms.T), 6 + 6, 6 + 6)


def _product(first: Array, second: Array) -> Array:
    return namespace(first, second).tensordot(first, second, ((0, 1), (0, 1)))
