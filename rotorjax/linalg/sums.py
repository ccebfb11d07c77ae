"""Sums over groups that are fixed when a program is traced, written so that they compile quickly."""

import jax
import numpy as np

from rotorjax.backend.arrays import Array, xp
from rotorjax.backend.mode import on_host


def summed(values: Array, places: np.ndarray, count: int) -> Array:
    """Returns `count` sums, in which each row of the values is added to the place that `places` gives it.

    Where few rows fall on one place, a gather does it. That fuses with its neighbours, and a scatter does not.
    """
    if on_host():
        return _summed_on_host(np.asarray(values), places, count)
    # The gathers are as many as the rows on the fullest place, and each has an entry for every place.
    depth = np.bincount(places).max(initial=0)
    if not 0 < depth <= 16 or depth * count > 64 * len(places):
        return jax.ops.segment_sum(values, places, count)
    table, padded = members(places, count).T, with_zero(values)
    return sum((padded[row] for row in table[1:]), padded[table[0]])


def _summed_on_host(values: np.ndarray, places: np.ndarray, count: int) -> np.ndarray:
    total = np.zeros((count, *values.shape[1:]), values.dtype)
    if len(places):
        order = np.argsort(places, kind="stable")
        starts = np.flatnonzero(np.diff(places[order], prepend=-1))
        total[places[order][starts]] = np.add.reduceat(values[order], starts)
    return total


def members(places: np.ndarray, count: int) -> np.ndarray:
    """Returns a table with a row for each place, which lists its items, filled up with the index past the last."""
    table = np.full((count, np.bincount(places).max(initial=0)), len(places))
    table[places, ranks(places)] = np.arange(len(places))
    return table


def ranks(places: np.ndarray) -> np.ndarray:
    """Returns, for each item, how many earlier items share its place."""
    order, sizes, rank = np.argsort(places, kind="stable"), np.bincount(places), np.empty(len(places), int)
    rank[order] = np.arange(len(places)) - (sizes.cumsum() - sizes)[places[order]]
    return rank


def with_zero(values: Array) -> Array:
    """Returns the values with a row of zeros after them, for an index that points at nothing."""
    return xp.concatenate([values, xp.zeros_like(values[:1])])


def spread(vectors: Array, positions: np.ndarray, size: int) -> Array:
    """Returns vectors of length `size`, with the entries of these at `positions` and zeros between."""
    if np.array_equal(positions, np.arange(size)):
        return vectors
    sources = np.full(size, len(positions))
    sources[positions] = np.arange(len(positions))
    if on_host():
        return np.concatenate([vectors, np.zeros((*vectors.shape[:-1], 1), vectors.dtype)], axis=-1).take(sources, -1)
    return xp.take(vectors, sources, axis=-1, fill_value=0)
