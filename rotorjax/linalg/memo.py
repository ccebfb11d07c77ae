"""A costly function of one variable on the host, which is solved only once at each point."""

from collections.abc import Callable

import numpy as np

# A memo that has more points than this starts again.
MOST_POINTS = 4096


class Memo:
    """A function that keeps its values. `solve` takes points to values of the shape (points, columns)."""

    def __init__(self, solve: Callable[[np.ndarray], np.ndarray]) -> None:
        self._solve = solve
        self._known: dict[float, np.ndarray] = {}

    @property
    def points(self) -> np.ndarray:
        """The points at which it has been solved, in rising order."""
        return np.sort(list(self._known))

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """Returns the values at the points, and solves only at those that are new. NaN counts as infinite."""
        if len(self._known) > MOST_POINTS:
            self._known = {}
        known, keys = self._known, np.where(np.isnan(points), np.inf, points).tolist()
        if new := sorted(set(keys) - known.keys()):
            known.update(zip(new, self._solve(np.array(new)), strict=True))
        return np.array([known[key] for key in keys])
