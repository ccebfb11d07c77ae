"""The loop that finds where functions of one variable change sign, by sampling them in batches ever closer to it.

Each function belongs to a root, and is followed from sample to sample along that root's own curve. A cell between
two samples is looked into until nothing can hide in it: a sign change, a knot of a table, a root that comes or
goes, or a curve that bends towards zero.
"""

from collections.abc import Callable

import jax
import numpy as np

from rotorjax.backend import control
from rotorjax.backend.arrays import Array, xp
from rotorjax.backend.mode import on_host
from rotorjax.linalg.search.cells import NEAR_ZERO, Cells, Range, Samples
from rotorjax.linalg.search.proposal import WIDTH, proposal

# A traced search keeps room for the samples of all its rounds, so it has fewer.
MOST_ROUNDS, MOST_ROUNDS_ON_HOST = 24, 90


def search(
    sample: Callable[[Array], Samples], span: Range, batch: int, known: Samples | None = None, flexible: bool = False
) -> tuple[Cells, Array | np.bool_]:
    """Returns the cells between the samples, and whether none is left to look into.

    Each call of `sample` takes `batch` points. On the host it takes as many as are needed, if it is `flexible`,
    and the search goes on from samples that are `known` already.
    """
    grid = span.low + (span.high - span.low) * np.linspace(0, 1, batch)
    if on_host():
        cells = Cells(_sorted(sample(grid) if known is None else known, span, None), span)
        for _ in range(MOST_ROUNDS_ON_HOST):
            points = proposal(cells, None if flexible else batch)
            if not np.isfinite(points).any():
                return cells, np.True_
            new = _sampled(sample, points[np.isfinite(points)] if flexible else points, span)
            cells = Cells(_sorted(_joined(cells.samples, new), span, None), span)
        return cells, np.False_

    def step(state: tuple[int, Samples, Array]) -> tuple[int, Samples, Array]:
        rounds, samples, points = state
        samples = _sorted(_joined(samples, _sampled(sample, points, span)), span, batch * MOST_ROUNDS)
        return rounds + 1, samples, proposal(Cells(samples, span), batch)

    def unfinished(state: tuple[int, Samples, Array]) -> Array:
        rounds, _, points = state
        return (rounds < MOST_ROUNDS) & xp.isfinite(points).any()

    shapes = jax.eval_shape(sample, grid)
    empty = jax.tree.map(lambda leaf: xp.ones((batch * MOST_ROUNDS, *leaf.shape[1:]), leaf.dtype), shapes)
    state = 0, empty._replace(points=empty.points * np.inf), grid
    _, samples, points = control.while_loop(unfinished, step, state)
    return Cells(samples, span), ~xp.isfinite(points).any()


def first_true(mask: Array, count: int) -> tuple[Array, Array, Array]:
    """Returns the rows and the columns of a mask's first `count` true entries, and which of those places are filled."""
    places = xp.argsort(~mask.ravel())[np.minimum(np.arange(count), mask.size - 1)]
    rows, columns = xp.divmod(places, mask.shape[1])
    return rows, columns, np.arange(count) < mask.sum()


def _sampled(sample: Callable[[Array], Samples], points: Array, span: Range) -> Samples:
    """Returns the samples at these points. An unused point is sampled at the range's top, and stays at infinity."""
    return sample(xp.where(xp.isfinite(points), points, span.high))._replace(points=points)


def _joined(old: Samples, new: Samples) -> Samples:
    return jax.tree.map(lambda *leaves: xp.concatenate(leaves), old, new)


def _sorted(samples: Samples, span: Range, capacity: int | None) -> Samples:
    """Returns the samples in rising order, cut to `capacity` or to those in use. Near-equal points count once."""
    order = xp.argsort(samples.points)
    points = samples.points[order]
    least_gap = 0.02 * WIDTH * xp.maximum(xp.abs(points), NEAR_ZERO * (span.high - span.low))
    points = xp.where(xp.append(True, xp.diff(points) > least_gap[1:]), points, np.inf)
    used_first = xp.argsort(points)[: np.isfinite(points).sum() if capacity is None else capacity]
    return jax.tree.map(lambda leaf: leaf[order[used_first]], samples)._replace(points=points[used_first])
