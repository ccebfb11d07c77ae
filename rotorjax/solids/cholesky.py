"""The factorisation of a large sparse matrix that is symmetric and positive definite."""

from collections.abc import Callable

import numpy as np

from rotorjax.backend.arrays import Array

COLUMNS = 32
Solve = Callable[[np.ndarray], np.ndarray]


def factorised(matrix: Array) -> Solve:
    """Of a matrix by columns. The solve takes and gives (rows, count)."""
    return _by_superlu(matrix) if matrix.shape[0] else np.copy


def _by_superlu(matrix: Array) -> Solve:
    from scipy.sparse.linalg import splu

    try:
        factors = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    except RuntimeError as error:
        raise np.linalg.LinAlgError(str(error)) from None

    def solve(loads: np.ndarray) -> np.ndarray:
        found = np.empty(loads.shape)
        for start in range(0, loads.shape[1], COLUMNS):
            found[:, start : start + COLUMNS] = factors.solve(np.asfortranarray(loads[:, start : start + COLUMNS]))
        return found

    return solve
