"""The states that a part has beside the motion of its journal, such as the tilts of its pads.

Matrices have the shape (points, 3, rows, rows), for K, C and M. The states take the rows from MOTIONS on.
"""

import numpy as np

from rotorjax.backend.arrays import Array, xp
from rotorjax.linalg import lapack

# The rows of a part's matrices start with x, y and z. Its own states follow.
MOTIONS = 3
JOURNAL, STATES = np.s_[:MOTIONS], np.s_[MOTIONS:]
# In rad/s. `condensed` divides by the frequency, so it takes this one for zero, which gives the limit to round-off.
SLOWEST = 1e-12


def decoupled(matrices: Array) -> Array:
    """Returns the matrices with each state counted from where the journal's displacement would leave it at rest.

    Roots and responses stay the same, and the stiffness of the journal becomes its static one.
    """
    stiffness, count = matrices[:, 0], matrices.shape[2] - MOTIONS
    inverse = lapack.inverse(stiffness[:, STATES, STATES])
    follows, passes = -inverse @ stiffness[:, STATES, JOURNAL], -stiffness[:, JOURNAL, STATES] @ inverse
    right = np.eye(MOTIONS + count)[None] + xp.pad(follows, ((0, 0), (MOTIONS, 0), (0, count)))
    left = np.eye(MOTIONS + count)[None] + xp.pad(passes, ((0, 0), (0, count), (MOTIONS, 0)))
    return left[:, None] @ matrices @ right[:, None]


def condensed(matrices: Array, frequencies: Array) -> Array:
    """Returns the matrices that the journal feels at these frequencies, with the states eliminated.

    The shape is (points, 3, MOTIONS, MOTIONS). If there are states, the stiffness takes in the mass.
    """
    if matrices.shape[2] == MOTIONS:
        return matrices
    rate = xp.maximum(abs(frequencies), SLOWEST)[:, None, None]
    dynamic = matrices[:, 0] + 1j * rate * matrices[:, 1] - rate**2 * matrices[:, 2]
    moved = lapack.solve(dynamic[:, STATES, STATES], dynamic[:, STATES, JOURNAL])
    felt = dynamic[:, JOURNAL, JOURNAL] - dynamic[:, JOURNAL, STATES] @ moved
    return xp.stack([felt.real, felt.imag / rate, 0 * felt.real], axis=1)


def conservative(matrices: Array, felt: Array) -> Array:
    """Returns the matrices for a model without damping, where the states would not move.

    The journal gets what is `felt` in a synchronous whirl, and each state keeps only a spring of its own.
    """
    if not (count := matrices.shape[2] - MOTIONS):
        return matrices
    springs = xp.pad(
        matrices[:, :1, STATES, STATES] * np.eye(count)[None, None], ((0, 0), (0, 2), (MOTIONS, 0), (MOTIONS, 0))
    )
    return xp.pad(felt, ((0, 0), (0, 0), (0, count), (0, count))) + springs
