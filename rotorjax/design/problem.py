"""An optimisation as SLSQP wants it: scaled, smooth, and with the gradient of every value.

Two forms of array run through this module. A design is `scaled`: each variable runs from 0 to 1 between its bounds.
Results are `rows`: one for each value, which has the value in column 0 and then its gradient by the scaled variables.
The model's own `orderings` are pairs of numbers that must stay in order, such as a bore and its diameter.
"""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Float

from rotorjax.design.goals import Limit
from rotorjax.design.measure import LEAST, MOST, Measure
from rotorjax.design.slopes import Slopes
from rotorjax.design.variables import Variables, ordering_slacks
from rotorjax.errors import ConvergenceError, InputError, first_of, warn
from rotorjax.model.model import Model
from rotorjax.model.numbering import with_constants

# What a design that has no result scores, so that a line search backs away from it.
FAILED = 1e3
# For the check of the gradient: the step in the scaled variables, and the relative error that a slope may have.
STEP, MOST_ERROR = 1e-3, 0.05
# The relative error that a solver may leave in a value.
NOISE = 1e-6
# A limit counts as kept within this share of its bound.
FEASIBLE = 1e-5
# Within that share, a design pays for its violation at this rate, so that leaning on a limit does not make it better.
PENALTY = 100.0
# SLSQP asks for a design in several calls, and comes back to it. So the rows of this many earlier ones are kept.
RECENT = 16
# For each kind of bound, the extreme of a result's values that breaks it first.
SIDES = {"at_least": LEAST, "at_most": MOST, "equal_to": 0}


class Point(NamedTuple):
    """The objective and the constraints of one design, as scaled rows of a value and its gradient."""

    costs: Float[np.ndarray, "costs 1+variables"]  # what is minimised is the largest of these
    slacks: Float[np.ndarray, "slacks 1+variables"]  # must not be negative
    misses: Float[np.ndarray, "misses 1+variables"]  # must be zero

    @property
    def cost(self) -> float:
        """The scaled objective, with the sign that makes less better."""
        return float(self.costs[:, 0].max())

    @property
    def violation(self) -> float:
        """The worst relative violation of a constraint, or zero."""
        return float(np.r_[0.0, -self.slacks[:, 0], abs(self.misses[:, 0])].max())


class Incumbent(NamedTuple):
    """The best feasible design that a search has evaluated, and its cost with the penalty."""

    merit: float
    scaled: np.ndarray


class Problem:
    """An objective and its limits as functions of the scaled variables. It remembers the best design that it evaluates.

    Making one evaluates the first design, which sets the scales. `sense` is 1 to minimise, and -1 to maximise.
    """

    def __init__(
        self, model: Model, variables: Variables, objective: Measure, sense: int, limits: Sequence[Limit]
    ) -> None:
        self.model, self.variables, self.sense, self.limits = model, variables, sense, limits
        self.measures = [objective, *(Measure(limit.result, "Limit") for limit in limits)]
        # For each measure, whether SLSQP gets its pieces one by one, in place of their extreme. To push down the
        # largest piece is to push down them all, which has no kinks, and likewise to push up the least. A measure that
        # is pushed the other way, or both ways, must be taken whole.
        sides = [{sense * MOST}, *({SIDES[key] for key in limit.bounds} for limit in limits)]
        self._apart = tuple(side == {measure.extreme} for side, measure in zip(sides, self.measures, strict=True))
        sizes = abs(with_constants(np.asarray(model.numbers))[variables.orderings]).max(0)
        self._orderings = variables.orderings, np.where(sizes > 0, sizes, 1.0)
        self._recent_rows: dict[bytes, list[np.ndarray]] = {}
        self.incumbent: Incumbent | None = None
        self.start = variables.space.scaled(variables.start)
        # A start is often special: on a bound, at a table's knot, or alike in all directions. So the gradient is
        # checked at a point near it.
        self._direction = np.random.default_rng(0).uniform(0.3, 1, len(self.start)) * np.where(self.start < 0.5, 1, -1)
        self._near_start = self.start + 10 * STEP * self._direction

        self._slopes = [Slopes(measure, apart) for measure, apart in zip(self.measures, self._apart, strict=True)]
        self._first_rows = self._rows(self.start)
        self._check_first_design()
        values, gradients = self._first_rows[0][:, 0], self._first_rows[0][:, 1:]
        size = abs(values.max() if sense > 0 else values.min()) or 1.0
        # An objective that starts near zero is measured by how much it can change.
        self.scale = max(size, 1e-2 * abs(gradients).max())

    def design(self, scaled: np.ndarray) -> Model:
        """Returns the model with these values of the variables."""
        numbers, space = np.array(self.model.numbers), self.variables.space
        numbers[space.slots] = space.weights * space.values(np.clip(scaled, 0, 1))[space.owners]
        return jax.tree.map(lambda _: jax.device_put(numbers), self.model)

    def at(self, scaled: np.ndarray) -> Point:
        """Evaluates a design, and makes it the incumbent if it is the best feasible one so far."""
        costs, *limited, orderings = self._rows(scaled)
        for measure, rows in zip(self.measures, (costs, *limited), strict=True):
            if np.isfinite(rows[:, 0]).all() and not np.isfinite(rows).all():
                warn(
                    f"the search passed over a design at which {measure.name} has a value but no finite gradient, so "
                    "the optimum may be wrong; look for the square root of zero, or for max() or min()"
                )
        slacks, misses = [orderings], [orderings[:0]]
        for index, rows in enumerate(limited):
            for key, excess in self.excesses(index, rows).items():
                if key == "equal_to":
                    misses.append(excess)
                else:
                    slacks.append(-excess if key == "at_most" else excess)
        point = Point(self.sense * costs / self.scale, np.concatenate(slacks), np.concatenate(misses))
        if not _are_finite(point):
            return _failed_like(point)
        merit = point.cost + PENALTY * point.violation
        if point.violation <= FEASIBLE and (self.incumbent is None or merit < self.incumbent.merit):
            self.incumbent = Incumbent(merit, np.clip(scaled, 0, 1))
        return point

    def objective_of(self, point: Point) -> float:
        """Returns the objective of a design in its own unit, and with its own sign."""
        return self.sense * self.scale * point.cost

    def has_result(self, scaled: np.ndarray) -> bool:
        """Tells whether all of a design's values and gradients are finite."""
        return _are_finite(self._rows(scaled))

    def first_values(self) -> list[np.ndarray]:
        """Returns the value of each measure in the first design."""
        return [
            np.asarray(measure.combined(rows[:, 0]) if apart else rows[:, 0])
            for measure, rows, apart in zip(self.measures, self._first_rows, self._apart, strict=False)
        ]

    def excesses(self, index: int, rows: np.ndarray) -> dict[str, np.ndarray]:
        """Returns, for each bound of the limit with this index, how far the rows lie above it, as a share of it.

        A bound of zero has no size, so there the first design's rows give the scale.
        """
        excesses = {}
        for key, stated in self.limits[index].bounds.items():
            bound = np.reshape(stated, (-1, 1))
            if len(bound) not in (1, len(rows)):
                raise InputError(f"Limit.{key}", f"has {len(bound)} values, but its result has {len(rows)}")
            scale = np.where(bound == 0, abs(self._first_rows[index + 1]).max() or 1.0, abs(bound))
            excesses[key] = (rows - bound * np.eye(1, rows.shape[1])) / scale
        return excesses

    def check_gradient(self) -> None:
        """Warns unless the difference over one short step near the start lies between the slopes at its two ends."""
        behind, ahead = (self._visited(self._near_start + side * STEP * self._direction) for side in (0, 1))
        for measure, rows_behind, rows_ahead in zip(self.measures, behind, ahead, strict=False):
            differences = (rows_ahead[:, 0] - rows_behind[:, 0]) / STEP
            low, high = np.sort([rows[:, 1:] @ self._direction for rows in (rows_behind, rows_ahead)], axis=0)
            leeway = MOST_ERROR * abs(differences) + NOISE / STEP * abs(rows_behind[:, 0]).max()
            is_wrong = (differences < low - leeway) | (differences > high + leeway)
            if (row := first_of(np.flatnonzero(is_wrong))) is not None:
                warn(
                    f"the gradient of {measure.name} gives a slope of {(low + high)[row] / 2:.4g}, but differences "
                    f"give {differences[row]:.4g}, so the optimum may be wrong; look for a step or a stop_gradient"
                )

    def _check_first_design(self) -> None:
        """Raises if the objective has several values, or if any value or gradient is not finite."""
        if (count := len(self._first_rows[0])) != 1 and not self._apart[0]:
            raise InputError(self.measures[0].name, f"has {count} values, but an objective has one; choose a mode")
        for measure, rows in zip(self.measures, self._first_rows, strict=False):
            if not np.isfinite(rows).all():
                raise ConvergenceError(f"{measure.name} or its gradient is not finite for the first design")

    def _visited(self, scaled: np.ndarray) -> list[np.ndarray]:
        """Returns a design's rows, and lets it become the incumbent."""
        self.at(scaled)
        return self._rows(scaled)

    def _rows(self, scaled: np.ndarray) -> list[np.ndarray]:
        """Returns the unscaled rows of each measure, and last those of the model's own orderings."""
        inside = np.clip(scaled, 0, 1)
        # Steps of a search that is stuck on a bound differ only by round-off.
        if (key := inside.round(14).tobytes()) not in self._recent_rows:
            self._recent_rows = dict(list(self._recent_rows.items())[-RECENT:]) | {key: self._evaluate(inside)}
        return self._recent_rows[key]

    def _evaluate(self, scaled: np.ndarray) -> list[np.ndarray]:
        """Returns the rows for one design."""
        design, directions = self.design(scaled), self.variables.space.directions(scaled, len(self.model.numbers))
        numbers = np.asarray(design.numbers)
        slacks, change = ordering_slacks(numbers, directions, *self._orderings)
        return [*(slopes.rows(design, directions) for slopes in self._slopes), np.c_[slacks, change]]


def _are_finite(arrays: Sequence[np.ndarray]) -> bool:
    return all(np.isfinite(array).all() for array in arrays)


def _failed_like(point: Point) -> Point:
    """Returns a point of the same shapes that has a high cost, breaks every constraint, and has no gradients."""
    row = np.eye(1, point.costs.shape[1]) * FAILED
    costs, slacks, misses = (np.tile(row, (len(rows), 1)) for rows in point)
    return Point(costs, -slacks, misses)
