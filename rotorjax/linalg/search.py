"""Find where functions of one variable change sign, by sampling them in batches ever closer to it.

It runs in NumPy where values are known, so that it compiles nothing, and in one `while_loop` under `jit`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np

from rotorjax.backend.tracing import namespace

MOST_ROUNDS = 24
# As shares of the range's largest value: how closely a sign change is bracketed, and a near miss looked into.
WIDTH, NARROWEST = 1e-8, 1e-5


class Samples(NamedTuple):
    """Every array has a row for each point. Rows that are not used yet are at infinity."""

    points: Any
    signed: Any  # (points, functions)
    noise: Any  # the same shape: within this of zero, a function keeps the sign that it had before
    gaps: Any  # (points, more): never negative. Where one comes near zero, a sign may change twice.
    sound: Any
    more: Any


def search(sample: Callable[[Any], Samples], low: Any, high: Any, batch: int, eager: bool) -> tuple[Samples, Any]:
    """The samples in rising order, and whether every sign change is bracketed. Each call takes `batch` points."""
    grid = low + (high - low) * np.linspace(0, 1, batch)
    if eager:
        samples = sample(grid)
        for _ in range(MOST_ROUNDS - 1):
            points, searching, _ = _proposal(samples, low, high, batch)
            if not searching:
                break
            samples = _merged(samples, sample(points), None)
        return samples, ~_proposal(samples, low, high, batch)[2]

    def step(state: tuple[Any, ...]) -> tuple[Any, ...]:
        samples = _merged(state[1], sample(state[2]), batch * MOST_ROUNDS)
        return state[0] + 1, samples, *_proposal(samples, low, high, batch)

    shapes = jax.eval_shape(sample, grid)
    empty = jax.tree.map(lambda leaf: jax.numpy.ones((batch * MOST_ROUNDS, *leaf.shape[1:]), leaf.dtype), shapes)
    state = 0, empty._replace(points=empty.points * np.inf), grid, np.True_, np.True_
    _, samples, _, _, unbracketed = jax.lax.while_loop(lambda s: (s[0] < MOST_ROUNDS) & s[3], step, state)
    return samples, ~unbracketed


def positive(samples: Samples) -> Any:
    """(points, functions). Rows that are not used repeat the last that is."""
    xp, rows = namespace(samples), np.arange(len(samples.points))[:, None]
    sure = (abs(samples.signed) > samples.noise) & xp.isfinite(samples.points)[:, None]
    last = xp.where(sure, rows, 0)
    last = np.maximum.accumulate(last) if xp is np else jax.lax.cummax(last)
    return xp.take_along_axis(samples.signed, last, 0) > 0


def interpolated(samples: Samples, cells: Any, functions: Any) -> Any:
    """Where each function is zero, between the point of its cell and the next."""
    xp = namespace(samples, cells)
    before, after = samples.signed[cells, functions], samples.signed[cells + 1, functions]
    share = xp.clip(before / xp.where(before == after, 1.0, before - after), 0, 1)
    return samples.points[cells] * (1 - share) + samples.points[cells + 1] * share


def first_true(mask: Any, count: int) -> tuple[Any, Any, Any]:
    """The rows and columns of a mask's first true entries, and which of the `count` are real."""
    xp = namespace(mask)
    places = xp.argsort(~mask.ravel(), stable=True)[np.minimum(np.arange(count), mask.size - 1)]
    return *xp.divmod(places, mask.shape[1]), np.arange(count) < mask.sum()


def _merged(old: Samples, new: Samples, capacity: int | None) -> Samples:
    xp = namespace(old, new)
    both = jax.tree.map(lambda *leaves: xp.concatenate(leaves), old, new)
    order = xp.argsort(both.points, stable=True)[:capacity]
    return jax.tree.map(lambda leaf: leaf[order], both)


def _proposal(samples: Samples, low: Any, high: Any, batch: int) -> tuple[Any, Any, Any]:
    """The next points, whether any cell needs them, and whether one with a sign change does."""
    xp = namespace(samples)
    scale, used = xp.maximum(abs(low), abs(high)), xp.isfinite(samples.points[1:])
    widths = xp.diff(xp.minimum(samples.points, high)) * used
    signs = positive(samples)
    changes = signs[1:] != signs[:-1]
    crossed = (changes & ~_straight(samples, widths, scale)).any(1) & (widths > WIDTH * scale)
    missed, tips = _near_miss(samples, widths, changes)
    active = crossed | (missed & (widths > NARROWEST * scale))

    count = xp.clip(active.sum(), 1, batch // 4)
    turn, place = xp.divmod(np.arange(batch), count)
    cells, turns = xp.argsort(-1 * active - crossed, stable=True)[place], -(-batch // count)
    start, width = samples.points[cells], widths[cells]
    # Two points go close about the estimate, and the rest spread evenly in case that is poor.
    zero = xp.where(crossed[cells], interpolated(samples, cells, changes.argmax(1)[cells]), start + tips[cells] * width)
    margin = xp.clip(2 * width * width / (high - low), 0.3 * WIDTH * scale, width / 4)
    close = xp.clip(zero + xp.where(turn == 0, -margin, margin), start + width / 1e3, start + width * 0.999)
    return xp.where(turn < 2, close, start + width * (turn - 1) / (turns - 1)), active.any(), crossed.any()


def _straight(samples: Samples, widths: Any, scale: Any) -> Any:
    """Where a short cell has the slope of both its neighbours, so that interpolation is as good as a bracket."""
    xp = namespace(samples)
    slopes = xp.diff(samples.signed, axis=0) / xp.where(widths > 0, widths, np.inf)[:, None]
    bend = xp.maximum(*(abs(xp.roll(slopes, side, 0) - slopes) for side in (-1, 1)))
    return (bend < 0.01 * abs(slopes)) & (bend * widths[:, None] < WIDTH * scale * abs(slopes))


def _near_miss(samples: Samples, widths: Any, changes: Any) -> tuple[Any, Any]:
    """Cells that a function falls into and rises out of so steeply that it may reach zero inside.

    Also returns at what share of each cell it would.
    """
    xp = namespace(samples)
    sizes = xp.concatenate([abs(samples.signed), samples.gaps], axis=1)
    changes = xp.pad(changes, ((0, 0), (0, samples.gaps.shape[1])))
    slopes = xp.where(changes, 0.0, xp.diff(sizes, axis=0) / xp.where(widths > 0, widths, np.inf)[:, None])
    # The first and the last cell have one neighbour, which must do for two.
    rows = np.arange(len(widths))[:, None]
    first, last = rows == 0, rows == xp.isfinite(samples.points).sum() - 2
    falling, rising = -xp.roll(slopes, 1, 0), xp.roll(slopes, -1, 0)
    steepness = xp.where(first, rising, xp.where(last, falling, xp.minimum(falling, rising)))
    # At rest, gaps open from zero as a matter of course.
    opening = first & (sizes[:-1] < 1e-3 * sizes[1:])
    missed = (sizes[:-1] + sizes[1:] < 3 * steepness * widths[:, None]) & ~opening
    tips = sizes[:-1] / xp.where(missed, sizes[:-1] + sizes[1:] + 1e-300, np.inf)
    return missed.any(1), xp.take_along_axis(tips, missed.argmax(1)[:, None], 1)[:, 0]
