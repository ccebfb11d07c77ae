"""Array work that is the same in NumPy, which gives a body's values, and in JAX, which gives their derivatives."""

from collections.abc import Mapping

import numpy as np
from jaxtyping import Float

from rotorjax.backend.arrays import Array
from rotorjax.backend.tracing import namespace
from rotorjax.linalg import lapack
from rotorjax_kernels.rigid_body import rigid_arm


def dense(
    entries: Mapping[tuple[int, int], Array | float], rows: int, columns: int
) -> Float[Array, "... rows columns"]:
    """Returns a kernel's entries as dense matrices. The entries broadcast together, and the missing ones are zero."""
    xp = namespace(list(entries.values()))
    values = xp.stack(xp.broadcast_arrays(*(1.0 * value for value in entries.values()), 0.0), axis=-1)
    places = np.full((rows, columns), len(entries))
    places[tuple(np.array(list(entries)).T)] = np.arange(len(entries))
    return values[..., places]


def rigid_motion(arms: Float[Array, "*points 3"]) -> Float[Array, "*points 6 6"]:
    """Returns the matrices that give the motion at the end of each rigid arm from the motion at its start."""
    return dense(rigid_arm(namespace(arms).moveaxis(arms, -1, 0)), 6, 6)


def added(array: Array, places: np.ndarray, values: Array) -> Array:
    """Returns a copy of an array with the values added at these places of its first axis, which may repeat."""
    if (xp := namespace(array, values)) is not np:
        return xp.asarray(array).at[places].add(values)
    copy = np.array(array)
    np.add.at(copy, places, values)
    return copy


def inverse_transposes(
    matrices: Float[Array, "*batch 3 3"],
) -> tuple[Float[Array, "*batch 3 3"], Float[Array, "*batch"]]:
    """Returns the transposed inverses of 3 by 3 matrices, and their determinants, by cofactors."""
    xp = namespace(matrices)
    cofactors = xp.cross(matrices[..., [1, 2, 0], :], matrices[..., [2, 0, 1], :])
    determinants = (cofactors[..., 0, :] * matrices[..., 0, :]).sum(-1)
    return cofactors / determinants[..., None, None], determinants


def condensed(matrices: Array, kept: int) -> tuple[Array, Array]:
    """Condenses a stack of stiffness matrices statically onto their first `kept` freedoms.

    The other freedoms carry no load. Returns the condensed matrices, and those that give the other freedoms from the
    kept.
    """
    if matrices.shape[-1] == kept:
        return matrices, matrices[:, :0]
    following = -lapack.solve(matrices[:, kept:, kept:], matrices[:, kept:, :kept])
    return matrices[:, :kept, :kept] + matrices[:, :kept, kept:] @ following, following
