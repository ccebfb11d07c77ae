"""One step of the five-stage Radau IIA method, as a matrix.

The method is of ninth order, needs no inverse of M, and damps out what is too fast for the step, so that the
stiff part of a model can neither limit the step nor seem unstable.
"""

import numpy as np
from jaxtyping import Float
from numpy.polynomial import legendre

from rotorjax.backend.arrays import Array, xp
from rotorjax.linalg import lapack
from rotorjax.linalg.pencil.sparse import DensePencil
from rotorjax.linalg.periodic.cycle import Cycle

STAGES = 5
# The times of the stages, as shares of the step. The last is its end.
NODES = (np.sort(legendre.legroots([*[0] * (STAGES - 1), -1, 1]).real) + 1) / 2
_POWERS = np.vander(NODES, increasing=True)
# Integrates the polynomial through the stages from the start to each stage.
INTEGRAL = _POWERS * NODES[:, None] / np.arange(1, STAGES + 1)[None] @ np.linalg.inv(_POWERS)
# A step misses exp(z) by this times z to the tenth: 4! 5! / (9! 10!).
ERROR = 2.2e-9


def step_matrices(
    pencil: DensePencil, cycle: Cycle, phases: np.ndarray, step: Array, velocity_unit: Array
) -> Float[Array, "phases states states"]:
    """Returns, for each phase, the matrix that takes the state (q, q' / velocity_unit) on by the time `step`."""
    size, count = pencil.size, len(phases)
    stage_phases = (phases[:, None] + cycle.rate * step * NODES[None]).ravel()
    stiffness, damping, mass = cycle.matrices(pencil, stage_phases).reshape(3, count, STAGES, size, size)
    stiffness, damping, double_integral = step**2 * stiffness, step * damping, INTEGRAL @ INTEGRAL

    # The unknowns are the accelerations at the stages, times the square of the step.
    terms = (double_integral, stiffness), (INTEGRAL, damping), (np.eye(STAGES), mass)
    equations = sum(weights[None, :, None, :, None] * matrix[:, :, :, None] for weights, matrix in terms)
    # With no acceleration the state would coast, against these forces. There is a column for each of its entries.
    velocity_forces = step * velocity_unit * (damping + NODES[None, :, None, None] * stiffness)
    forces = xp.concatenate([stiffness, velocity_forces], axis=3)
    accelerations = lapack.solve(
        xp.reshape(equations, (count, STAGES * size, -1)), -forces.reshape(count, -1, 2 * size)
    )

    to_the_end = xp.stack([double_integral[-1], INTEGRAL[-1] / (step * velocity_unit)])
    changes = xp.einsum("as,psij->paij", to_the_end, accelerations.reshape(forces.shape))
    coasting = np.eye(2 * size) + step * velocity_unit * np.eye(2 * size, k=size)
    return changes.reshape(count, 2 * size, -1) + coasting[None]
