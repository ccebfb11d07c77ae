"""Tell values that are known now from those that `jit` or `vmap` will fill in later."""

from typing import Any

import jax
import numpy as np

from rotorjax.backend.extremes import jax_numpy


def known(value: Any) -> Any:
    """The value, or a tree of them, in NumPy. None if any of it is traced."""
    leaves, tree = jax.tree.flatten(value)
    # Plain `jax.grad` carries real values, which stop_gradient uncovers.
    leaves = [jax.lax.stop_gradient(leaf) if isinstance(leaf, jax.core.Tracer) else leaf for leaf in leaves]
    if any(isinstance(leaf, jax.core.Tracer) for leaf in leaves):
        return None
    return jax.tree.unflatten(tree, [np.asarray(leaf) for leaf in leaves])


def is_traced(value: Any) -> bool:
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(value))


def is_eager(*values: Any) -> bool:
    """Whether what is computed from these values will be known at once."""
    # Under jit, even a constant is traced once it has been through an operation.
    return not is_traced(jax.device_put(0.0)) and known(values) is not None


def namespace(*values: Any) -> Any:
    """NumPy if none of the values is a JAX array. Outside jit, each JAX operation is compiled by itself."""
    return jax_numpy if any(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves(values)) else np


def sliced(array: jax.Array, index: tuple[int | slice, ...]) -> jax.Array:
    """array[index]. JAX would compile that anew for each shape, so a known array is cut in NumPy."""
    return (
        jax.device_put(np.asarray(array)[index])
        if isinstance(array, jax.Array) and not is_traced(array)
        else array[index]
    )
