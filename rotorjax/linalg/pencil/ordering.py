"""The graph of a sparse matrix: its uncoupled parts, and an order of its freedoms that is block tridiagonal.

All of it is static, and runs in NumPy even while a program is traced.
"""

from collections import Counter
from collections.abc import Callable, Iterable
from functools import lru_cache, wraps
from typing import TypeVar

import numpy as np

from rotorjax.linalg.sums import ranks

Result = TypeVar("Result")
# Takes the freedoms' groups and the entries' rows and columns to each freedom's position and the size of a block.
Order = Callable[[np.ndarray, np.ndarray, np.ndarray], tuple[np.ndarray, int]]


def _remembered(function: Callable[..., Result]) -> Callable[..., Result]:
    """Caches a function by the content of its index arrays, since a graph outlives the many pencils that have it."""

    @lru_cache(64)
    def of_bytes(*arguments: int | bytes) -> Result:
        return function(
            *(np.frombuffer(argument, np.int64) if isinstance(argument, bytes) else argument for argument in arguments)
        )

    @wraps(function)
    def call(*arguments: int | np.ndarray) -> Result:
        return of_bytes(
            *(
                argument.astype(np.int64).tobytes() if isinstance(argument, np.ndarray) else argument
                for argument in arguments
            )
        )

    return call


@_remembered
def components(size: int, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Returns a label for each freedom, which is equal for those that are connected."""
    labels = np.full(size, -1)
    neighbours = _neighbours(size, rows, columns)
    for start in range(size):
        if labels[start] < 0:
            labels[[vertex for level in _levels(start, neighbours) for vertex in level]] = start
    return labels


@_remembered
def block_positions(groups: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, int]:
    """Returns the position of each freedom in a block tridiagonal order, and the size of a block.

    The levels of a breadth-first search touch only their neighbours. So each level makes a block, or several do if
    together they are no wider than the widest. Freedoms with one label in `groups` stay in one block.
    """
    # Freedoms of one group that never meet, such as a node's lateral and axial ones, need not share a block.
    _, group = np.unique(groups * len(groups) + components(len(groups), rows, columns), return_inverse=True)
    count = int(group.max()) + 1
    neighbours = _neighbours(count, group[rows], group[columns])
    level_of, sizes = np.full(count, -1), np.bincount(group)
    for start in range(count):
        if level_of[start] < 0:
            reached = _narrow_levels(start, neighbours, sizes)
            level_of[list(reached)] = np.array(list(reached.values())) - min(reached.values()) + level_of.max() + 1
    widths, levels = np.bincount(level_of[group]), level_of.max() + 1
    # A group with one neighbour, such as a bearing's pad, may stand on any level beside that one.
    linked = [[other for other in adjacent if other != vertex] for vertex, adjacent in enumerate(neighbours)]
    for leaf in (
        vertex for vertex, adjacent in enumerate(linked) if len(adjacent) == 1 and len(linked[adjacent[0]]) > 2
    ):
        widths[level_of[leaf]] -= sizes[leaf]
        first = max(level_of[linked[leaf][0]] - 1, 0)
        level_of[leaf] = first + widths[first : level_of[linked[leaf][0]] + 2].argmin()
        widths[level_of[leaf]] += sizes[leaf]
    # Levels in a row share a block for as long as they fit into the widest.
    size, block_of, filled = int(widths.max()), np.zeros(levels, int), widths[0]
    for index, width in enumerate(widths[1:], 1):
        fits = filled + width <= size
        block_of[index], filled = block_of[index - 1] + (not fits), filled * fits + width
    blocks = block_of[level_of[group]]
    return blocks * size + ranks(blocks), size


@_remembered
def band_positions(groups: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, int]:
    """Returns the positions of the same order with no gaps between its blocks, and a block size of 1."""
    return np.argsort(np.argsort(block_positions(groups, rows, columns)[0])), 1


def _narrow_levels(start: int, neighbours: list[list[int]], sizes: np.ndarray) -> dict[int, int]:
    """Returns a level for each vertex that is connected with `start`, after Gibbs, Poole and Stockmeyer (1976).

    Searches from both ends of the graph agree along its length. Each branch, such as the rest of a shaft beyond its
    gear, then follows the search that keeps the levels narrower.
    """
    backward = _levels(_levels(start, neighbours)[-1][0], neighbours)[::-1]
    first, second = (
        {vertex: level for level, vertices in enumerate(search) for vertex in vertices}
        for search in (backward, _levels(backward[0][0], neighbours))
    )
    chosen = {vertex: level for vertex, level in first.items() if second[vertex] == level}
    unplaced, branches = first.keys() - chosen.keys(), []
    off_the_way = {vertex: [other for other in neighbours[vertex] if other in unplaced] for vertex in unplaced}
    for vertex in sorted(unplaced):
        if vertex in unplaced:
            branches.append([member for level in _levels(vertex, off_the_way) for member in level])
            unplaced.difference_update(branches[-1])

    def added(vertices: Iterable[int], levels: dict[int, int]) -> Counter[int]:
        return Counter(levels[vertex] for vertex in vertices for _ in range(sizes[vertex]))

    widths = added(chosen, first)
    for branch in sorted(branches, key=len, reverse=True):
        best = min(
            first,
            second,
            key=lambda levels: max(widths[level] + extra for level, extra in added(branch, levels).items()),
        )
        chosen |= {vertex: best[vertex] for vertex in branch}
        widths.update(added(branch, best))
    return chosen


def _neighbours(size: int, rows: np.ndarray, columns: np.ndarray) -> list[list[int]]:
    """Returns the vertices that an entry joins to each vertex."""
    # SciPy's csgraph would serve, but importing it takes longer than a whole sweep.
    edges = np.unique(np.r_[rows * size + columns, columns * size + rows])
    return [part.tolist() for part in np.split(edges % size, np.searchsorted(edges, np.arange(1, size) * size))]


def _levels(start: int, neighbours: list[list[int]] | dict[int, list[int]]) -> list[list[int]]:
    """Returns the levels of a breadth-first search from `start`."""
    levels, seen = [[start]], {start}
    while level := sorted({other for vertex in levels[-1] for other in neighbours[vertex]} - seen):
        levels.append(level)
        seen.update(level)
    return levels
