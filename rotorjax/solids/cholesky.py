"""The factorisation of a large sparse matrix that is symmetric and positive definite."""

import threading
import weakref
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from scipy.sparse import sparray

# SuperLU solves for this many right-hand sides at a time, which bounds the copies that it needs.
COLUMNS_AT_ONCE = 32
# For fewer rows than this, loading PARDISO takes longer than it saves.
LEAST_FOR_PARDISO = 15_000
# PARDISO's code for a real, symmetric and positive definite matrix.
POSITIVE_DEFINITE = 2
# Returns the solutions for right-hand sides of shape (rows, count).
Solve = Callable[[np.ndarray], np.ndarray]


def factorised(matrix: "sparray") -> Solve:
    """Factorises a matrix in compressed columns, and returns its solve. A singular one raises LinAlgError."""
    if not matrix.shape[0]:
        return np.copy
    if matrix.shape[0] >= LEAST_FOR_PARDISO:
        with suppress(ImportError):
            return _by_pardiso(matrix)
    return _by_superlu(matrix)


def _by_pardiso(matrix: "sparray") -> Solve:
    """Factorises by PARDISO, from Intel's MKL. That is large and only for x86, so it is the extra `sparse`."""
    from pypardiso.pardiso_wrapper import PyPardisoError, PyPardisoSolver
    from scipy.sparse import csr_matrix, triu

    solver = PyPardisoSolver(POSITIVE_DEFINITE, size_limit_storage=np.inf)
    upper, lock = csr_matrix(triu(matrix)), threading.Lock()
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


def _by_superlu(matrix: "sparray") -> Solve:
    """Factorises by SciPy's SuperLU, with a symmetric ordering and pivots on the diagonal, as Cholesky's has."""
    from scipy.sparse.linalg import splu

    try:
        factors = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    except RuntimeError as error:
        raise np.linalg.LinAlgError(str(error)) from None

    def solve(loads: np.ndarray) -> np.ndarray:
        solutions = np.empty(loads.shape)
        for start in range(0, loads.shape[1], COLUMNS_AT_ONCE):
            columns = slice(start, start + COLUMNS_AT_ONCE)
            solutions[:, columns] = factors.solve(np.asfortranarray(loads[:, columns]))
        return solutions

    return solve
