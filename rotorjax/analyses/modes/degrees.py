"""Raise the degree of polynomials that were left at their default, until it serves the modes that are asked for."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rotorjax.analyses.modes.resolution import MOST_ERROR
from rotorjax.errors import warn
from rotorjax.model.model import Model, layout_of
from rotorjax.model.refinement import Refinement, polynomial_parts, refinement

# A degree is raised while that moves a root by more than this.
WORTH_RAISING = 5e-3
MOST_STEPS = 4


class Degrees(NamedTuple):
    refinement: Refinement | None = None
    magnitudes: np.ndarray = np.zeros(0)  # of the roots that a higher degree still moves
    errors: np.ndarray = np.zeros(0)
    labels: tuple[str, ...] = ()

    def warn(self, largest: float) -> None:
        """Of the roots up to this magnitude."""
        if (worst := self.errors[self.magnitudes <= 1.001 * largest].max(initial=0)) > MOST_ERROR:
            problem = f"is too coarse: a frequency may be off by about {worst:.1%}"
            warn(f"{' or '.join(self.labels)} {problem}; raise its `degree`")


def chosen_degrees(model: Model, roots_of: Callable[[Model], tuple[np.ndarray, np.ndarray]]) -> Degrees:
    """`roots_of` gives the magnitudes of the roots in rising order, and what their errors are measured against."""
    free = polynomial_parts(layout_of(model))
    steps, chosen, (coarse, sizes) = dict.fromkeys(free, 0), None, roots_of(model)
    for tries_left in reversed(range(MOST_STEPS)):
        if (trial := refinement(model, {part: count + 1 for part, count in steps.items()})) is None:
            # A part at its limit has far more functions than a sweep has modes.
            return Degrees(chosen)
        fine, fine_sizes = roots_of(trial.finer)
        errors = np.nan_to_num(abs(coarse - fine) / sizes)
        if errors.max() <= WORTH_RAISING or not any(free.values()) or not tries_left:
            break
        steps = {part: count + free[part] for part, count in steps.items()}
        chosen = trial if all(free.values()) else refinement(model, steps)
        assert chosen is not None
        coarse, sizes = (fine, fine_sizes) if chosen is trial else roots_of(chosen.finer)
    fixed = [part for part in free if not free[part]] or list(free)
    return Degrees(chosen, coarse.ravel(), errors.ravel(), tuple(layout_of(model).labels[part] for part in fixed))
