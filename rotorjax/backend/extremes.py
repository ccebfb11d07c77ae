"""`jax.numpy`, but with extremes whose derivatives survive compilation.

JAX's own rules look for the operand that equals the result. XLA may work an operand out twice and round it
differently, so that none does. The derivative is then zero or NaN. Here the result is the operand that was chosen.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike


def _either(prefers: Callable[[jax.Array, jax.Array], jax.Array], first: jax.Array, second: jax.Array) -> jax.Array:
    """The mean at a tie shares the derivative out as JAX does, and passes NaN on."""
    tie = first / 2 + second / 2 if jnp.issubdtype(jnp.result_type(first, second), jnp.inexact) else first
    return jnp.where(prefers(first, second), first, jnp.where(prefers(second, first), second, tie))


def _chosen(find: Callable[..., jax.Array], values: jax.Array, axis: int | tuple[int, ...] | None = None) -> jax.Array:
    axes = range(values.ndim) if axis is None else (axis,) if isinstance(axis, int) else axis
    rows = jax.lax.collapse(jnp.moveaxis(values, axes, range(-len(axes), 0))[..., None], values.ndim - len(axes))
    return jnp.take_along_axis(rows, find(rows, axis=-1, keepdims=True), -1)[..., 0]


class _JaxNumpy:
    def __init__(self) -> None:
        self.maximum, self.minimum = (jax.jit(partial(_either, x), inline=True) for x in (jnp.greater, jnp.less))
        self.max, self.min = (
            jax.jit(partial(_chosen, x), static_argnames="axis", inline=True) for x in (jnp.argmax, jnp.argmin)
        )

    def __getattr__(self, name: str) -> Any:
        return getattr(jnp, name)

    def clip(self, values: ArrayLike, low: ArrayLike, high: ArrayLike) -> jax.Array:
        return self.minimum(self.maximum(values, low), high)

    def hypot(self, first: ArrayLike, second: ArrayLike) -> jax.Array:
        """JAX's own scales by the maximum of the two."""
        return abs(jnp.add(first, 1j * jnp.asarray(second)))


jax_numpy = _JaxNumpy()
