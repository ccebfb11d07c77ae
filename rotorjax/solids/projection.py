"""A body's matrices on its shapes, with the stiffening by its own spin.

The body moves with its hub as a rigid body does, and its shapes come on top. So rigid motions are exact, whatever the
elements. The coordinates are the hub's six, each joint's six against the hub, and the amplitudes of the own shapes.

The same code gives the values in NumPy and their first derivatives in JAX.
"""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Float

from rotorjax.backend.arrays import Array
from rotorjax.backend.tracing import namespace
from rotorjax.linalg import lapack
from rotorjax.solids.arrays import added, dense, rigid_motion
from rotorjax.solids.body import Body, BodyNumbers
from rotorjax.solids.flexibility import averaging_matrix, tie_motion
from rotorjax.solids.operators import Operator, Operators, whole_times
from rotorjax_kernels.solid import carried_load, point_inertia

# The terms of a body's equations, each as the matrix that it adds to and the factor that multiplies it.
ELASTIC, MASS, CORIOLIS = ("stiffness", "1"), ("mass", "1"), ("damping", "speed")
CENTRIFUGAL, EULER = ("stiffness", "speed*speed"), ("stiffness", "acceleration")
TERM_KEYS = [ELASTIC, MASS, CORIOLIS, CENTRIFUGAL, EULER]
# For each term but the elastic one, the 3 by 3 matrix of a unit mass on the rotor.
INERTIA = {key: dense(entries, 3, 3) for key, entries in point_inertia().items()}
# How readily a joint's moment, and the body's own inertia, carry an unbalance, where a joint's force has 1. So forces
# carry what they can, moments what is left, and the inertia only what no joint does.
MOMENT_SHARE, INERTIA_SHARE = 1e-3, 1e-10


class BodyPrestress(NamedTuple):
    """The steady deformation of a body by its spin, at a unit speed.

    Attributes:
        displacement: The displacement of its points, against the hub.
        joints: The six motions of each joint, against the hub.
    """

    displacement: Float[Array, "points width 1"]
    joints: Float[Array, "joint_motions 1"]


class Projection:
    """The matrices of a body over its reduced coordinates.

    In JAX the shapes and the prestress arrive as constants, which SciPy solved for at the present numbers. For a first
    derivative they must go on meeting the joints and balancing their forces as the numbers change. So each takes one
    Newton step, which leaves its value as it is and gives it that derivative.

    Args:
        operators: The body's matrices.
        projectors: The `felt_motions` of each joint.
        shapes: The joints' static shapes and then the own shapes, with shape (points, width, shapes).
        start: The prestress as it was solved for, or zero to solve for it here.
        solve: The body's `Flexibility`.
        hub_springs: The springs of that flexibility.

    Attributes:
        arms: The position of each point from the hub.
        joint_motions: The number of the joints' coordinates.
        carried_joints: The joints' motions for each rigid motion of the hub.
        fields: The translations of the points for each coordinate, the hub's included.
        stiffness: The elastic stiffness over the shapes, for each damping group.
        loads: The forces on the points at a unit speed and at a unit acceleration.
        reactions, prestress, geometric: For a body that turns, at a unit speed: the forces at the joints, the
            deformation, and its geometric stiffness.
    """

    def __init__(
        self,
        operators: Operators,
        projectors: list[np.ndarray],
        shapes: Array,
        start: BodyPrestress,
        solve: Operator,
        hub_springs: Array,
    ) -> None:
        self.operators, self.projectors = operators, projectors
        self.body, self.numbers = operators.body, operators.numbers
        self.xp, self.joint_motions = namespace(operators.numbers), 6 * len(projectors)
        self.arms = self.numbers.points - self.numbers.nodes[:1]
        self.carried_joints = rigid_motion(self.numbers.nodes[1:] - self.numbers.nodes[:1]).reshape(-1, 6)
        self.shapes = self._meeting_joints(shapes, np.eye(self.joint_motions, shapes.shape[2]), shapes)
        if self.xp is not np:
            self.shapes = self.shapes + solve(self._change_of_forces())
        self.fields = self.xp.concatenate([rigid_motion(self.arms)[:, :3], self.shapes[:, :3]], axis=2)
        first, *further = (_inner_products(self.shapes, operator(self.shapes)) for operator in operators.stiffness)
        stretched = _inner_products(hub_springs, self.shapes)
        self.stiffness = self.xp.stack([first + stretched.T @ stretched, *further])
        first_moments = whole_times(operators.mass, self.numbers.points)
        self.loads = {key: -first_moments @ INERTIA[key].T for key in (CENTRIFUGAL, EULER)}
        if self.body.turns:
            self.reactions = self._reactions()
            self.prestress = self._prestress(start, solve)
            self.geometric = operators.geometric(self.prestress.displacement[:, :, 0])

    def terms(self) -> Float[Array, "keys damping_groups coordinates coordinates"]:
        """Returns the matrix of each of KEYS for each damping group. The stiffening by loads is in the first group."""
        xp, terms = self.xp, {ELASTIC: [self.xp.pad(stiffness, ((6, 0), (6, 0))) for stiffness in self.stiffness]}
        for mass in self.operators.mass:
            moments = xp.tensordot(self.fields, mass(self.fields), (0, 0))
            for key, weights in INERTIA.items():
                terms.setdefault(key, []).append(xp.tensordot(weights, moments, ((0, 1), (0, 2))))
        if self.body.turns:
            terms[CENTRIFUGAL][0] += self._stiffening(self.geometric, self.prestress.displacement, self.reactions, 1.0)
            terms[EULER][0] += self._hub_stiffening(self.loads[EULER], self.arms, self.shapes[:, :3])
        return xp.stack([xp.stack(terms[key]) for key in TERM_KEYS])

    def pulled(self, joints: Array) -> Float[Array, "coordinates coordinates"]:
        """Returns the geometric stiffness of the body when its joints are pulled to these motions against the hub."""
        displacement = self.xp.tensordot(self.shapes[:, :, : self.joint_motions], joints[:, None], 1)
        forces = self.stiffness.sum(0)[: self.joint_motions, : self.joint_motions] @ joints[:, None]
        return self._stiffening(self.operators.geometric(displacement[:, :, 0]), displacement, forces, 0.0)

    def _meeting_joints(self, fields: Array, motions: Array, shapes: Array) -> Array:
        """Returns fields that still give the joints these `motions` when the points and the nodes move a little.

        The values stay, and only the derivative changes, so NumPy has nothing to do. A rigid joint's points follow
        their arms, and an averaging joint's error is taken out by its static `shapes`.
        """
        for index, tie in enumerate(self.body.ties if self.xp is not np else ()):
            joint = slice(6 * index, 6 * index + 6)
            motion = tie_motion(self.body, self.numbers, index) @ self.projectors[index][None]
            if tie.weights is None:
                fields = added(fields, tie.points, (motion - jax.lax.stop_gradient(motion)) @ motions[None, joint])
            else:
                averages = self.xp.tensordot(
                    averaging_matrix(tie, motion, self.projectors[index]), fields[tie.points], 2
                )
                fields -= self.xp.tensordot(shapes[:, :, joint], averages - self.projectors[index] @ motions[joint], 1)
        return fields

    def _change_of_forces(self) -> Array:
        """Returns zero, with the derivative of the forces that the shapes leave unbalanced.

        The modes that were left out yield to those forces, which is how the shapes follow the numbers.
        """
        xp, shapes = self.xp, self.shapes
        elastic = whole_times(self.operators.stiffness, shapes)
        inertial = xp.pad(whole_times(self.operators.mass, shapes[:, :3]), ((0, 0), (0, self.body.width - 3), (0, 0)))
        stiffness, mass = (shapes * elastic).sum((0, 1)), (shapes * inertial).sum((0, 1))
        squared_frequencies = xp.where((np.arange(len(mass)) >= self.joint_motions) & (mass > 0), stiffness / mass, 0.0)
        forces = jax.lax.stop_gradient(squared_frequencies)[None, None] * inertial - elastic
        return forces - jax.lax.stop_gradient(forces)

    def _reactions(self) -> Float[Array, "joint_motions 1"]:
        """Returns the least forces at the joints that balance the centrifugal load, weighted by their firmness.

        What the joints cannot carry, the body's inertia does.
        """
        xp, mean_square_arm = self.xp, (self.arms**2).sum(1).mean()
        weights = xp.repeat(xp.stack([1 + 0 * mean_square_arm, MOMENT_SHARE * mean_square_arm]), 3)
        # The joints act as springs to the ground, and this is the force in each for a rigid motion of the body.
        springs = [
            tie.firmness * projector * weights[None] @ projector @ self.carried_joints[6 * index : 6 * index + 6]
            for index, (tie, projector) in enumerate(zip(self.body.ties, self.projectors, strict=True))
        ]
        forces = xp.concatenate([self.carried_joints[:0], *springs])
        net_load = xp.tensordot(self.loads[CENTRIFUGAL], self.fields[:, :, :6], 2)
        stiffness = self.carried_joints.T @ forces + INERTIA_SHARE * xp.diag(weights)
        return -forces @ lapack.solve(stiffness, net_load[:, None])

    def _unbalanced(self, displacement: Array, spin: float = 1.0) -> Array:
        """Returns the centrifugal load times `spin`, less the elastic forces of a displacement."""
        load = self.xp.pad(self.loads[CENTRIFUGAL], ((0, 0), (0, self.body.width - 3)))[:, :, None]
        return spin * load - whole_times(self.operators.stiffness, displacement)

    def _prestress(self, start: BodyPrestress, solve: Operator) -> BodyPrestress:
        """Returns the deformation by the spin, by one Newton step from `start`, which is exact since all is linear."""
        xp, count = self.xp, self.joint_motions
        static = self.shapes[:, :, :count]
        displacement = self._meeting_joints(start.displacement, start.joints, self.shapes)
        unbalanced = self._unbalanced(displacement)
        # The motions that a joint does not feel get a diagonal of their own, and stay at zero.
        stiffness, idle = self.stiffness.sum(0)[:count, :count], np.eye(count) - _block_diagonal(self.projectors)
        step = lapack.solve(stiffness + idle * stiffness.trace(), _inner_products(static, unbalanced) + self.reactions)
        return BodyPrestress(displacement + solve(unbalanced) + xp.tensordot(static, step, 1), start.joints + step)

    def _stiffening(self, geometric: Sequence[Operator], displacement: Array, reactions: Array, spin: float) -> Array:
        """Returns the geometric stiffness of a steady state, over all the coordinates.

        The state has this `displacement`, under the `reactions` at the joints and the centrifugal load times `spin`.
        Its stress stiffens the shapes, and its forces work on the second-order motions of the joints' and hub's arms.
        """
        xp, translations, size = self.xp, self.shapes[:, :3], self.shapes.shape[2]
        over_shapes = _inner_products(translations, whole_times(geometric, translations))
        unbalanced = self._unbalanced(displacement, spin)
        for index, (tie, projector) in enumerate(zip(self.body.ties, self.projectors, strict=True)):
            forces = (tie.followed[:, :3, :3] @ unbalanced[tie.points, :3])[:, :, 0]
            arms = self.numbers.points[tie.points] - self.numbers.nodes[index + 1, None]
            on_joint = _load_stiffness(forces, 0 * forces, arms)[:, :6, :6].sum(0)
            selection = np.eye(size)[6 * index : 6 * index + 6]
            over_shapes += selection.T @ projector @ on_joint @ projector @ selection
        by_spin = self._hub_stiffening(spin * self.loads[CENTRIFUGAL], self.arms, translations)
        total = xp.pad(over_shapes, ((6, 0), (6, 0))) + by_spin
        if not self.joint_motions:
            return total
        joint_arms = self.numbers.nodes[1:] - self.numbers.nodes[:1]
        motions = np.eye(self.joint_motions, size).reshape(-1, 6, size)
        return total + self._hub_stiffening(reactions.reshape(-1, 6), joint_arms, motions)

    def _hub_stiffening(self, loads: Array, arms: Array, motions: Array) -> Array:
        """Returns the stiffness that steady loads add in the hub's rows and columns, as the hub turns their arms.

        The `loads` are forces, or forces and moments, on points at these `arms`, which have these `motions` against the
        hub.
        """
        xp, width = self.xp, loads.shape[1]
        matrices = _load_stiffness(loads[:, :3], loads[:, 3:] if width > 3 else 0 * loads, arms)
        across = xp.tensordot(matrices[:, :6, 6 : 6 + width], motions, ((0, 2), (0, 1)))
        return xp.block([[matrices[:, :6, :6].sum(0), across], [across.T, xp.zeros(2 * across.shape[1:])]])


def _block_diagonal(matrices: list[np.ndarray]) -> np.ndarray:
    """Returns one matrix with these 6 by 6 ones along its diagonal."""
    stack = np.reshape(matrices, (-1, 6, 6))
    return np.einsum("ab,aij->aibj", np.eye(len(stack)), stack).reshape(6 * len(stack), 6 * len(stack))


def to_relative(body: Body, numbers: BodyNumbers, size: int, on_axis: bool) -> Array:
    """Returns the matrix that takes coordinates with the joints' absolute motions to those with theirs against the hub.

    With `on_axis`, as in a body that is taken as symmetric, every joint counts as lying on the axis.
    """
    kept_offsets = np.array([[0, 0, 1] if on_axis else [1, 1, 1]])
    xp, arms = namespace(numbers), (numbers.nodes[1:] - numbers.nodes[:1]) * kept_offsets
    return np.eye(size) - xp.pad(rigid_motion(arms).reshape(-1, 6), ((6, size - 6 - 6 * len(body.ties)), (0, size - 6)))


def _load_stiffness(forces: Array, moments: Array, arms: Array) -> Array:
    """Returns the stiffness of a steady load at the end of each arm, over the motions of its start and its end."""
    return dense(carried_load(forces.T, moments.T, arms.T), 6 + 6, 6 + 6)


def _inner_products(first: Array, second: Array) -> Array:
    """Returns the matrix of the inner products of two sets of fields."""
    return namespace(first, second).tensordot(first, second, ((0, 1), (0, 1)))
