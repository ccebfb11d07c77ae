"""Array work that is the same in NumPy, which gives a body's values, and in JAX, which gives their derivatives."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rotorjax.backend.arrays import Array
from rotorjax.backend.tracing import namespace
from rotorjax.linalg import lapack
from rotorjax_kernels.rigid_body import rigid_arm


def dense(entries: Mapping[tuple[int, int], Any], rows: int, columns: int) -> Array:
    """What a kernel returns, as (..., rows, columns)."""
    xp = namespace(list(entries.values()))
    values = xp.stack(xp.broadcast_arrays(*(1.0 * value for value in entries.values()), 0.0), axis=-1)
    places = np.full((rows, columns), len(entries))
    places[tuple(np.array(list(entries)).T)] = np.arange(len(entries))
    return values[..., places]


def rigid_motion(arms: Array) -> Array:
    """(..., 6, 6): the motion at the end of each arm, for that at its start."""
    return dense(rigid_arm(namespace(arms).moveaxis(arms, -1, 0)), 6, 6)


def added(array: Array, places: np.ndarray, values: Array) -> Array:
    """A copy, with the values added at these places of its first axis."""
    if (xp := namespace(array, values)) is not np:
        return xp.asarray(array).at[places].add(values)
    np.add.at(array := array.copy(), places, values)
    return array


def inverted(matrices: Array) -> tuple[Any, Any]:
    """Of (..., 3, 3): the transposed inverses, and the determinants."""
    xp = namespace(matrices)
    cofactors = xp.cross(matrices[..., [1, 2, 0], :], matrices[..., [2, 0, 1], :])
    determinants = (cofactors[..., 0, :] * matrices[..., 0, :]).sum(-1)
    return cofactors / determinants[..., None, None], determinants


def condensed(matrices: Array, kept: int) -> tuple[Any, Any]:
    """Without their last freedoms, which carry no load. Also returns how those follow the others."""
    if matrices.shape[-1] == kept:
        return matrices, matrices[:, :0]
    following = -lapack.solve(matrices[:, kept:, kept:], matrices[:, kept:, :kept])
    return matrices[:, :kept, :kept] + matrices[:, :kept, kept:] @ following, following
