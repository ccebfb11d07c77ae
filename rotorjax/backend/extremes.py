"""Maxima and minima whose derivatives survive compilation, in a stand-in for `jax.numpy`.

JAX's own rules look for the operand that equals the result. XLA may work an operand out twice and round it differently,
so that none does. The derivative is then zero or NaN. Here the result is the operand that was chosen.
The tests refuse a program that differentiates JAX's own extremes.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike


def _either(prefers: Callable[[jax.Array, jax.Array], jax.Array], first: jax.Array, second: jax.Array) -> jax.Array:
    """Returns the preferred of two operands. At a tie it is their mean, which shares the derivative and passes NaN."""
    tie = first / 2 + second / 2 if jnp.issubdtype(jnp.result_type(first, second), jnp.inexact) else first
    return jnp.where(prefers(first, second), first, jnp.where(prefers(second, first), second, tie))


def _chosen(find: Callable[..., jax.Array], values: jax.Array, axis: int | tuple[int, ...] | None = None) -> jax.Array:
    """Returns the values at the places that `find`, an argmax or an argmin, gives along these axes."""
    axes = range(values.ndim) if axis is None else (axis,) if isinstance(axis, int) else axis
    rows = jax.lax.collapse(jnp.moveaxis(values, axes, range(-len(axes), 0))[..., None], values.ndim - len(axes))
    return jnp.take_along_axis(rows, find(rows, axis=-1, keepdims=True), -1)[..., 0]


class _JaxNumpy:
    """The functions of `jax.numpy`, with those that take an extreme replaced."""

    def __init__(self) -> None:
        self.maximum = jax.jit(partial(_either, jnp.greater), inline=True)
        self.minimum = jax.jit(partial(_either, jnp.less), inline=True)
        self.max = jax.jit(partial(_chosen, jnp.argmax), static_argnames="axis", inline=True)
        self.min = jax.jit(partial(_chosen, jnp.argmin), static_argnames="axis", inline=True)

    def __getattr__(self, name: str) -> Any:
        return getattr(jnp, name)

    def clip(self, values: ArrayLike, low: ArrayLike, high: ArrayLike) -> jax.Array:
        return self.minimum(self.maximum(values, low), high)

    def hypot(self, first: ArrayLike, second: ArrayLike) -> jax.Array:
        """Returns the length of (first, second), without the scaling by their maximum that JAX's own uses."""
        return abs(jnp.add(first, 1j * jnp.asarray(second)))


jax_numpy = _JaxNumpy()
