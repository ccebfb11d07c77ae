"""The choice of the degree of polynomials that were left at their default: it rises until it serves the modes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rotorjax.analyses.modes.resolution import MOST_ERROR
from rotorjax.errors import warn
from rotorjax.model.model import Model, layout_of
from rotorjax.model.refinement import Refinement, polynomial_parts, refinement

# A degree is raised while that moves a root by more than this share.
WORTH_RAISING = 5e-3
# How many higher degrees are tried, each at the cost of a solve.
MOST_STEPS = 4


class Degrees(NamedTuple):
    """The degrees that were chosen for a model, and the errors that remain with them."""

    refinement: Refinement | None = None  # None if the model's own degrees serve
    magnitudes: np.ndarray = np.zeros(0)  # of the roots, in rad/s
    errors: np.ndarray = np.zeros(0)  # the share by which a higher degree would still move each
    labels: tuple[str, ...] = ()  # the parts to blame for that

    def warn(self, largest: float) -> None:
        """Warns if a root up to this magnitude is still too far off."""
        if (worst := self.errors[self.magnitudes <= 1.001 * largest].max(initial=0)) > MOST_ERROR:
            problem = f"is too coarse: a frequency may be off by about {worst:.1%}"
            warn(f"{' or '.join(self.labels)} {problem}; raise its `degree`")


def chosen_degrees(model: Model, roots_of: Callable[[Model], tuple[np.ndarray, np.ndarray]]) -> Degrees:
    """Raises the degrees that the user left free, until a further step would hardly move the roots.

    `roots_of` gives a model's magnitudes of roots in rising order, and what their errors are measured against.
    """
    is_free = polynomial_parts(layout_of(model))
    steps, chosen, (coarse, sizes) = dict.fromkeys(is_free, 0), None, roots_of(model)
    for tries_left in reversed(range(MOST_STEPS)):
        if (trial := refinement(model, {part: count + 1 for part, count in steps.items()})) is None:
            # A part at its limit has far more functions than a sweep has modes.
            return Degrees(chosen)
        fine, fine_sizes = roots_of(trial.finer)
        errors = np.nan_to_num(np.abs(coarse - fine) / sizes)
        if errors.max() <= WORTH_RAISING or not any(is_free.values()) or not tries_left:
            break
        steps = {part: count + is_free[part] for part, count in steps.items()}
        chosen = trial if all(is_free.values()) else refinement(model, steps)
        assert chosen is not None
        coarse, sizes = (fine, fine_sizes) if chosen is trial else roots_of(chosen.finer)
    to_blame = [part for part in is_free if not is_free[part]] or list(is_free)
    return Degrees(chosen, coarse.ravel(), errors.ravel(), tuple(layout_of(model).labels[part] for part in to_blame))
