"""LAPACK's LU factorisation of band matrices with pivoting, for a batch on the host.

The matrices of a batch are chained along one diagonal, so that one call takes them all. The routines are SciPy's,
reached through its interface for Cython, since its wrappers for Python would keep other threads from running.
"""

import ctypes
from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np
from jaxtyping import Inexact, Int


class BandLU:
    """The LU factors of a batch of band matrices, each of which has `reach` diagonals on either side of its own.

    `columns` has the shape (matrices, size, 3 * reach + 1), with entry (i, j) at [j, 2 * reach + i - j] and zeros
    elsewhere. It is overwritten. One matrix that is singular or not finite may spoil the solutions of the others.
    """

    def __init__(self, columns: Inexact[np.ndarray, "matrices size rows"]) -> None:
        self._columns, self._reach = columns, columns.shape[2] // 3
        self._pivots: Int[np.ndarray, " matrices*size"] = np.empty(columns.shape[0] * columns.shape[1], np.intc)
        size, reach = len(self._pivots), self._reach
        # A singular matrix shows in its solutions, so the status is not read.
        self._status = np.zeros(1, np.intc)
        factors = columns, columns.shape[2], self._pivots
        _call("gbtrf", columns.dtype, size, size, reach, reach, *factors, self._status)

    def solve(self, sides: Inexact[np.ndarray, "sides matrices size"]) -> np.ndarray:
        """Solves each matrix with each of its right-hand sides."""
        columns, size, reach = self._columns, len(self._pivots), self._reach
        if np.iscomplexobj(sides) and not np.iscomplexobj(columns):
            real, imaginary = np.split(self.solve(np.concatenate([sides.real, sides.imag])), 2)
            return real + 1j * imaginary
        solutions = np.array(sides, columns.dtype, order="C")
        factors = columns, columns.shape[2], self._pivots
        _call("gbtrs", columns.dtype, b"N", size, reach, reach, len(sides), *factors, solutions, size, self._status)
        return solutions

    def log_determinants(self) -> Inexact[np.ndarray, " matrices"]:
        """Returns the complex logarithm of each matrix's determinant."""
        is_swapped = (self._pivots != np.arange(1, len(self._pivots) + 1)).reshape(self._columns.shape[:2])
        return np.log(self._columns[:, :, 2 * self._reach] + 0j).sum(1) + 1j * np.pi * is_swapped.sum(1)


def _call(name: str, dtype: np.dtype, *arguments: bytes | int | np.ndarray) -> None:
    """Calls the real or the complex routine of this name. Fortran takes every argument by its address."""

    def address(argument: bytes | int | np.ndarray) -> object:
        if isinstance(argument, np.ndarray):
            assert argument.flags.c_contiguous
            return argument.ctypes.data
        return argument if isinstance(argument, bytes) else _address_of_integer(argument)

    _routine({"float64": "d", "complex128": "z"}[dtype.name] + name, len(arguments))(*map(address, arguments))


@lru_cache(256)
def _address_of_integer(value: int) -> object:
    return ctypes.byref(ctypes.c_int(value))


@cache
def _routine(name: str, count: int) -> Callable[..., None]:
    """Returns the routine of LAPACK that has this name and takes `count` arguments."""
    # SciPy takes a fifth of a second to import, which a command that solves nothing should not wait for.
    from scipy.linalg import cython_lapack

    capsule = cython_lapack.__pyx_capi__[name]
    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    pointer_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )
    signature = name_of(capsule)
    if not signature.endswith(b", int *)"):
        raise ImportError(f"SciPy's {name} does not take 32-bit integers; install a build of SciPy from PyPI or conda")
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * count)(pointer_of(capsule, signature))
