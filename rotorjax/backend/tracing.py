"""Tell values that are known now from those that `jit` or `vmap` will fill in later."""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any

import jax
import numpy as np

# Our programs have hundreds of small loops, and their first run is mostly compilation. Tree reductions
# double the loops of each sum, and the newer emitters take half as long again for the same speed.
_QUICK: dict[str, Any] = {
    "xla_disable_hlo_passes": "tree_reduction_rewriter",
    "xla_cpu_experimental_ynn_fusion_type": "",
}
if jax.__version_info__ < (0, 11):
    _QUICK["xla_cpu_use_fusion_emitters"] = False


@cache
def _accepted_options() -> dict[str, Any]:
    """XLA promises none of them, and refuses a program with one that it has dropped."""
    try:
        jax.jit(lambda: None).lower().compile(_QUICK)
    except jax.errors.JaxRuntimeError:
        return {}
    return _QUICK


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


def compiled(static_argnums: tuple[int, ...]) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """`jax.jit`, with options that compile faster where JAX takes them: outside any other transformation."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        inner = jax.jit(function, static_argnums=static_argnums)

        @cache
        def outermost() -> Callable[..., Any]:
            return jax.jit(function, static_argnums=static_argnums, compiler_options=_accepted_options())

        @wraps(function)
        def call(*arguments: Any) -> Any:
            return (outermost() if not is_traced(arguments) and is_eager() else inner)(*arguments)

        return call

    return decorate


def namespace(*values: Any) -> Any:
    """NumPy if none of the values is a JAX array. Outside jit, each JAX operation is compiled by itself."""
    return jax.numpy if any(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves(values)) else np
