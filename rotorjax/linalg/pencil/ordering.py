"""Static work on the graph of a sparse matrix: independent parts, and an order that is block tridiagonal."""

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import TypeVar

import numpy as np

from rotorjax.linalg.sums import ranks

Result = TypeVar("Result")


def _remembered(function: Callable[..., Result]) -> Callable[..., Result]:
    """By the content of its index arrays, since a graph outlives the many pencils that have it."""

    @lru_cache(64)
    def of_bytes(*arguments: int | bytes) -> Result:
        return function(*(np.frombuffer(each, np.int64) if isinstance(each, bytes) else each for each in arguments))

    @wraps(function)
    def call(*arguments: int | np.ndarray) -> Result:
        return of_bytes(*(x.astype(np.int64).tobytes() if isinstance(x, np.ndarray) else x for x in arguments))

    return call


@_remembered
def components(size: int, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """A label for each freedom, equal for those that are connected."""
    labels = np.full(size, -1)
    neighbours = _neighbours(size, rows, columns)
    for start in range(size):
        if labels[start] < 0:
            labels[[vertex for level in _levels(start, neighbours) for vertex in level]] = start
    return labels


@_remembered
def block_positions(groups: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, int]:
    """The place of each freedom, and the size of a block.

    The levels of a breadth-first search touch only their neighbours, so each makes a block, or as many
    as fit into the widest do. A search from one end of the graph has the narrowest levels.
    """
    # Freedoms of one group that never meet, such as a node's lateral and axial ones, need not share a block.
    _, group = np.unique(groups * len(groups) + components(len(groups), rows, columns), return_inverse=True)
    count = int(group.max()) + 1
    neighbours = _neighbours(count, group[rows], group[columns])
    level_of, levels = np.full(count, -1), 0
    for start in range(count):
        if level_of[start] < 0:
            end = _levels(start, neighbours)[-1][0]
            for level in reversed(_levels(end, neighbours)):
                level_of[level], levels = levels, levels + 1
    widths, sizes = np.bincount(level_of[group]), np.bincount(group)
    # A group with one neighbour, such as a bearing's pad, may stand on any level beside that one.
    others = [[other for other in own if other != vertex] for vertex, own in enumerate(neighbours)]
    for leaf in (vertex for vertex, own in enumerate(others) if len(own) == 1 and len(others[own[0]]) > 2):
        widths[level_of[leaf]] -= sizes[leaf]
        first = max(level_of[others[leaf][0]] - 1, 0)
        level_of[leaf] = first + widths[first : level_of[others[leaf][0]] + 2].argmin()
        widths[level_of[leaf]] += sizes[leaf]
    size, block_of, filled = int(widths.max()), np.zeros(levels, int), widths[0]
    for index, width in enumerate(widths[1:], 1):
        fits = filled + width <= size
        block_of[index], filled = block_of[index - 1] + (not fits), filled * fits + width
    blocks = block_of[level_of[group]]
    return blocks * size + ranks(blocks), size


# SciPy's csgraph would do this, but importing it takes longer than a whole sweep.
def _neighbours(size: int, rows: np.ndarray, columns: np.ndarray) -> list[list[int]]:
    edges = np.unique(np.r_[rows * size + columns, columns * size + rows])
    return [part.tolist() for part in np.split(edges % size, np.searchsorted(edges, np.arange(1, size) * size))]


def _levels(start: int, neighbours: list[list[int]]) -> list[list[int]]:
    levels, seen = [[start]], {start}
    while level := sorted({other for vertex in levels[-1] for other in neighbours[vertex]} - seen):
        levels.append(level)
        seen.update(level)
    return levels
