"""The factorisation of a large sparse matrix that is symmetric and positive definite."""

import threading
import weakref
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from rotorjax.backend.arrays import Array

COLUMNS = 32
# For fewer rows, loading the library takes longer than it saves.
LEAST_FOR_PARDISO = 15_000
POSITIVE_DEFINITE = 2
Solve = Callable[[np.ndarray], np.ndarray]


def factorised(matrix: Array) -> Solve:
    """Of a matrix by columns. The solve takes and gives (rows, count)."""
    if not matrix.shape[0]:
        return np.copy
    if matrix.shape[0] >= LEAST_FOR_PARDISO:
        with suppress(ImportError):
            return _by_pardiso(matrix)
    return _by_superlu(matrix)


def _by_pardiso(matrix: Array) -> Solve:
    """It comes with Intel's MKL, which is large and only for x86, so it is the extra `sparse`."""
    from pypardiso.pardiso_wrapper import PyPardisoError, PyPardisoSolver
    from scipy.sparse import csr_matrix, triu

    solver, upper, lock = (
        PyPardisoSolver(POSITIVE_DEFINITE, size_limit_storage=np.inf),
        csr_matrix(triu(matrix)),
        threading.Lock(),
    )
    # Our own settings: nested dissection, and no refinement, which a definite matrix does not need.
    for setting, value in ((1, 1), (2, 2), (8, 0)):
        solver.set_iparm(setting, value)

    def solve(loads: np.ndarray) -> np.ndarray:
        with lock:
            return np.asarray(solver.solve(upper, loads)) if loads.size else loads.copy()

    # The factors lie outside Python's memory.
    weakref.finalize(solve, solver.free_memory, True).atexit = False
    try:
        solver.factorize(upper)
    except (PyPardisoError, ValueError) as error:
        raise np.linalg.LinAlgError(str(error)) from None
    return solve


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
