"""Tells values that are known now from those that `jit` or `vmap` will fill in later."""

from typing import Any

import jax
import numpy as np

from rotorjax.backend.extremes import jax_numpy


def known(value: Any) -> Any:
    """Returns a value, or a tree of them, as NumPy arrays, or None if any of it is not known yet."""
    leaves, tree = jax.tree.flatten(value)
    # Plain `jax.grad` carries real values, which stop_gradient uncovers.
    leaves = [jax.lax.stop_gradient(leaf) if isinstance(leaf, jax.core.Tracer) else leaf for leaf in leaves]
    if any(isinstance(leaf, jax.core.Tracer) for leaf in leaves):
        return None
    return jax.tree.unflatten(tree, [np.asarray(leaf) for leaf in leaves])


def is_traced(value: object) -> bool:
    """Returns whether any leaf of the value is under a JAX transformation."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(value))


def is_eager(*values: object) -> bool:
    """Returns whether what is computed from these values will be known at once, as it is under a plain `jax.grad`.

    With no values, it tells whether the caller is outside any `jit`.
    """
    # Under jit, even a constant is traced once it has been through an operation.
    return not is_traced(jax.device_put(0.0)) and known(values) is not None


def namespace(*values: object) -> Any:
    """Returns `jax.numpy` if any of the values is a JAX array, and else NumPy.

    It serves code outside a `program`, where JAX would compile each operation by itself.
    """
    return jax_numpy if any(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves(values)) else np


def sliced(array: np.ndarray | jax.Array, index: tuple[int | slice, ...]) -> np.ndarray | jax.Array:
    """Returns `array[index]`, cut in NumPy if the array is known, since JAX would compile anew for each shape."""
    return (
        jax.device_put(np.asarray(array)[index])
        if isinstance(array, jax.Array) and not is_traced(array)
        else array[index]
    )
