"""The speeds at which an amplitude peaks."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np

from rotorjax.backend.arrays import Array
from rotorjax.backend.tracing import is_eager

PEAKS, POINTS, ROUNDS = 6, 21, 6


def peak_speeds(amplitude: Callable[[jax.Array], jax.Array], low: Array, high: Array) -> jax.Array:
    """The highest local peaks on a grid, ends included, each closed in on tenfold a round. The highest fills up."""
    total, rows = PEAKS * POINTS, np.arange(PEAKS)

    def closer(speeds: jax.Array, first: Array) -> tuple[jax.Array, None]:
        sizes = jnp.nan_to_num(amplitude(speeds))
        padded = jnp.pad(sizes, 1, constant_values=-1)
        heights = jnp.where((sizes > padded[:-2]) & (sizes >= padded[2:]), sizes, -1.0)
        highest = jnp.argsort(-heights)[:PEAKS]
        highest = jnp.sort(jnp.where(heights[highest] < 0, highest[0], highest))
        best = jnp.where(first, highest, POINTS * rows + sizes.reshape(PEAKS, POINTS).argmax(1))
        width = jnp.where(first, speeds[1] - speeds[0], speeds[POINTS * rows + 1] - speeds[POINTS * rows])
        start, end = jnp.maximum(speeds[best] - width, low), jnp.minimum(speeds[best] + width, high)
        return jnp.linspace(start, end, POINTS, axis=1).ravel(), None

    speeds, firsts = jax.lax.stop_gradient(jnp.linspace(low, high, total)), np.arange(ROUNDS) == 0
    # Outside jit, a plain loop lets the analysis choose its frame and raise its errors.
    if is_eager() and is_eager(amplitude(speeds)):
        for first in firsts:
            speeds = closer(speeds, first)[0]
    else:
        speeds = jax.lax.scan(closer, speeds, firsts)[0]
    return jax.lax.stop_gradient(speeds[POINTS * rows + POINTS // 2])
