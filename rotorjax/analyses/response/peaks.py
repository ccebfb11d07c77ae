"""The peaks of an amplitude over speed."""

from collections.abc import Callable

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from rotorjax.backend.arrays import Array, xp
from rotorjax.backend.derivatives import solving_with
from rotorjax.backend.rules import keeping_rule
from rotorjax.backend.tracing import is_eager

PEAKS, POINTS, ROUNDS = 6, 21, 6
# Gives (speeds, places), and whether they converged.
Sizes = Callable[..., tuple[Array, Array]]


def at_peaks(sizes: Sizes, inputs: object, low: Array, high: Array) -> tuple[Array, Array]:
    """What sizes(inputs, speeds) gives where the largest of its places peaks, between `low` and `high`."""
    arrays, rest = eqx.partition(inputs, eqx.is_array)
    plain = eqx.combine(jax.lax.stop_gradient(arrays), rest)
    found = _peak_speeds(lambda speeds: sizes(plain, speeds)[0].max(1), *jax.lax.stop_gradient((low, high)))
    at_low, at_high = (abs(found - end) < 1e-7 * (high - low) for end in (low, high))
    return following_peaks(sizes, inputs, jnp.where(at_low, low, jnp.where(at_high, high, found)), ~at_low & ~at_high)


def following_peaks(sizes: Sizes, inputs: object, speeds: Array, inside: Array) -> tuple[Array, Array]:
    """sizes(inputs, speeds), where those `inside` the range are peaks that move with the inputs."""
    return keeping_rule(_stationary)((inputs, speeds), inside, sizes=sizes)


@eqx.filter_custom_jvp
def _stationary(given: tuple[object, Array], inside: Array, *, sizes: Sizes) -> tuple[Array, Array]:
    return sizes(*given)


@_stationary.def_jvp
def _change(primals: tuple[Array, Array], tangents: tuple[Array, None], *, sizes: Sizes) -> tuple[Array, Array]:
    """An amplitude does not notice that its peak moves, but its derivative does."""
    (inputs, speeds), inside = primals

    def slope(given: tuple[object, Array], at: Array) -> Array:
        slopes = jax.jvp(lambda at: xp.max(sizes(given[0], at)[0], 1), (at[:, 0],), (jnp.ones(len(at)),))[1]
        return jnp.where(given[1], slopes, at[:, 0])[:, None]

    moving = jnp.where(inside, solving_with(slope, (inputs, inside), speeds[:, None])[:, 0], speeds)
    return eqx.filter_jvp(lambda given: sizes(*given), ((inputs, moving),), tangents[:1])


def _peak_speeds(amplitude: Callable[[jax.Array], jax.Array], low: Array, high: Array) -> jax.Array:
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

    speeds, firsts = jnp.linspace(low, high, total), np.arange(ROUNDS) == 0
    # Outside jit, a plain loop lets the analysis choose its frame and raise its errors.
    if is_eager() and is_eager(amplitude(speeds)):
        for first in firsts:
            speeds = closer(speeds, first)[0]
    else:
        speeds = jax.lax.scan(closer, speeds, firsts)[0]
    return speeds[POINTS * rows + POINTS // 2]
