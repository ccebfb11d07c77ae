"""An optimisation as SLSQP wants it: scaled, smooth, and with all values and gradients from one program."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from rotorjax.backend.programs import compiled
from rotorjax.design.goals import Limit
from rotorjax.design.measure import LEAST, MOST, Measure
from rotorjax.design.variables import Space, Variables, clearances
from rotorjax.errors import ConvergenceError, InputError, first_of, warn
from rotorjax.model.model import Model
from rotorjax.model.numbering import with_constants

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

# What a design that has no result scores, so that a line search backs away from it.
FAILED = 1e3
# For the check of the gradient: a step in the scaled variables, the error that is allowed, and that of the values.
STEP, MOST_ERROR, NOISE = 1e-3, 0.05, 1e-6
# A limit counts as kept within this share of its bound.
FEASIBLE = 1e-5
# Within that share, a design pays for its violation at this rate, so that leaning on a limit does not make it better.
PENALTY = 100.0
SIDES = {"at_least": LEAST, "at_most": MOST, "equal_to": 0}


class Point(NamedTuple):
    """Each has its value in column 0, and then its gradient."""

    costs: np.ndarray  # the objective is the largest of these
    slacks: np.ndarray  # must not be negative
    misses: np.ndarray  # must be zero

    @property
    def cost(self) -> float:
        return float(self.costs[:, 0].max())

    @property
    def violation(self) -> float:
        return float(np.r_[0.0, -self.slacks[:, 0], abs(self.misses[:, 0])].max())


class Incumbent(NamedTuple):
    """The best feasible design that a search has evaluated, and its cost with the penalty."""

    merit: float
    scaled: np.ndarray


class Problem:
    def __init__(
        self, model: Model, variables: Variables, objective: Measure, sense: int, limits: Sequence[Limit]
    ) -> None:
        """`sense` is 1 to minimise and -1 to maximise."""
        self.model, self.variables, self.sense, self.limits = model, variables, sense, limits
        self.measures = [objective, *(Measure(limit.result, "Limit") for limit in limits)]
        # Where the extreme of the pieces is what is pushed against, all of them are. That has no kinks.
        sides = [{sense * MOST}, *({SIDES[key] for key in limit.bounds} for limit in limits)]
        self._apart = tuple(side == {measure.extreme} for side, measure in zip(sides, self.measures, strict=True))
        sizes = abs(with_constants(np.asarray(model.numbers))[variables.pairs]).max(0)
        self._limits = variables.pairs, np.where(sizes > 0, sizes, 1.0)
        self._last: tuple[bytes, list[np.ndarray]] = b"", []
        self.incumbent: Incumbent | None = None
        self.start = variables.space.scaled(variables.start)
        # A start is often special: on a bound, at a table's knot, or alike in all directions.
        self._direction = np.random.default_rng(0).uniform(0.3, 1, len(self.start)) * np.where(self.start < 0.5, 1, -1)
        self._near_start = self.start + 10 * STEP * self._direction

        self._rehearse(self.start, self._near_start)
        self._first = self._rows(self.start)
        if len(self._first[0]) != 1 and not self._apart[0]:
            raise InputError(
                objective.name, f"has {len(self._first[0])} values, but an objective has one; choose a mode"
            )
        for measure, rows in zip(self.measures, self._first, strict=False):
            if not np.isfinite(rows).all():
                # Outside jit, the analysis says what is wrong.
                if np.isfinite(measure.pieces(self.design(self.start))).all() and not np.isfinite(rows[:, 0]).all():
                    raise ConvergenceError(
                        f"{measure.name} fails under jit, though not when it is called plainly; give it more modes"
                    )
                raise ConvergenceError(f"{measure.name} or its gradient is not finite for the first design")
        self.scale = abs(self._first[0][:, 0].max() if sense > 0 else self._first[0][:, 0].min()) or 1.0
        # An objective that starts near zero is measured by how much it can change.
        self.scale = max(self.scale, 1e-2 * abs(self._first[0][:, 1:]).max())

    def design(self, scaled: np.ndarray) -> Model:
        numbers, space = np.array(self.model.numbers), self.variables.space
        numbers[space.slots] = space.weights * space.values(np.clip(scaled, 0, 1))[space.owners]
        return jax.tree.map(lambda _: jax.device_put(numbers), self.model)

    def check_gradient(self) -> None:
        """Along one line near the start, it must lie between the differences on either side."""
        before, here, after = (self._visited(self._near_start + side * STEP * self._direction) for side in (-1, 0, 1))
        for measure, behind, rows, ahead in zip(self.measures, before, here, after, strict=False):
            slopes, values = rows[:, 1:] @ self._direction, rows[:, 0]
            low, high = np.sort([values - behind[:, 0], ahead[:, 0] - values], axis=0) / STEP
            leeway = MOST_ERROR * np.maximum(abs(low), abs(high)) + NOISE / STEP * abs(values).max()
            if (row := first_of(np.flatnonzero((slopes < low - leeway) | (slopes > high + leeway)))) is not None:
                warn(
                    f"the gradient of {measure.name} gives a slope of {slopes[row]:.4g}, but differences give "
                    f"{(low + high)[row] / 2:.4g}, so the optimum may be wrong; look for a step or a stop_gradient"
                )

    def has_result(self, scaled: np.ndarray) -> bool:
        return all(np.isfinite(each).all() for each in self._rows(scaled))

    def first_values(self) -> list[np.ndarray]:
        rows = zip(self.measures, self._first, self._apart, strict=False)
        return [np.asarray(measure.combined(each[:, 0]) if apart else each[:, 0]) for measure, each, apart in rows]

    def at(self, scaled: np.ndarray) -> Point:
        costs, *limited, own = self._rows(scaled)
        for measure, rows in zip(self.measures, (costs, *limited), strict=True):
            if np.isfinite(rows[:, 0]).all() and not np.isfinite(rows).all():
                warn(
                    f"the search passed over a design at which {measure.name} has a value but no finite gradient, so "
                    "the optimum may be wrong; look for the square root of zero, or for max() or min()"
                )
        slacks, misses = [own], [own[:0]]
        for index, rows in enumerate(limited):
            for key, excess in self.excesses(index, rows).items():
                (misses if key == "equal_to" else slacks).append(excess * (-1 if key == "at_most" else 1))
        point = Point(self.sense * costs / self.scale, np.concatenate(slacks), np.concatenate(misses))
        if not all(np.isfinite(each).all() for each in point):
            failed = np.eye(1, len(scaled) + 1) * FAILED
            return Point(*(np.tile(sign * failed, (len(x), 1)) for sign, x in zip((1, -1, 1), point, strict=True)))
        merit = point.cost + PENALTY * point.violation
        if point.violation <= FEASIBLE and (self.incumbent is None or merit < self.incumbent.merit):
            self.incumbent = Incumbent(merit, np.clip(scaled, 0, 1))
        return point

    def excesses(self, index: int, rows: np.ndarray) -> dict[str, np.ndarray]:
        """How far the values in column 0 lie above each bound of a limit, relative to it."""
        found = {}
        for key, bound in self.limits[index].bounds.items():
            if np.size(bound) not in (1, len(rows)):
                raise InputError(f"Limit.{key}", f"has {np.size(bound)} values, but its result has {len(rows)}")
            bound = np.reshape(bound, (-1, 1))
            scale = np.where(bound == 0, abs(self._first[index + 1]).max() or 1.0, abs(bound))
            found[key] = (rows - bound * np.eye(1, rows.shape[1])) / scale
        return found

    def solve(
        self, start: np.ndarray, box: np.ndarray, tolerance: float, most: int, seen: Callable[..., None], feasible: bool
    ) -> "OptimizeResult":
        """Seeks the least cost, or the least violation if it only wants to be `feasible`, between the rows of `box`.

        A last unknown bounds all the costs from above, and is what is made small.
        """
        # SciPy's optimisers take a third of a second to import.
        from scipy.optimize import minimize

        def rows(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            point = self.at(x[:-1])
            costs, slacks, misses = point
            if feasible:
                costs, slacks, misses = np.r_[-slacks, misses, -misses], slacks[:0], misses[:0]
            bounded = np.c_[x[-1] - costs[:, 0], -costs[:, 1:], np.ones(len(costs))]
            return np.r_[bounded, np.pad(slacks, ((0, 0), (0, 1)))], np.pad(misses, ((0, 0), (0, 1)))

        first, last = self.at(start), np.eye(len(start) + 1)[-1]
        constraints = [
            {"type": kind, "fun": lambda x, i=i: rows(x)[i][:, 0], "jac": lambda x, i=i: rows(x)[i][:, 1:].copy()}
            for i, kind in enumerate(("ineq", "eq"))
        ]
        found = minimize(
            lambda x: (x[-1], last),
            np.r_[start, first.violation if feasible else first.cost],
            jac=True,
            method="SLSQP",
            bounds=[*box.T, (0 if feasible else None, None)],
            constraints=constraints[: 2 if len(first.misses) and not feasible else 1],
            callback=lambda x: seen(x[:-1]),
            options={"ftol": tolerance, "maxiter": most},
        )
        found.x = np.clip(found.x[:-1], 0, 1)
        return found

    def _visited(self, scaled: np.ndarray) -> list[np.ndarray]:
        """Returns a design's rows, and lets it become the incumbent."""
        self.at(scaled)
        return self._rows(scaled)

    def _rows(self, scaled: np.ndarray) -> list[np.ndarray]:
        if self._last[0] != scaled.tobytes():
            rows = self._evaluate(np.clip(scaled, 0, 1))
            # This design may need more modes than those before it, or more effort.
            if not all(np.isfinite(each).all() for each in rows) and self._rehearse(scaled):
                rows = self._evaluate(np.clip(scaled, 0, 1))
            self._last = scaled.tobytes(), rows
        return self._last[1]

    def _rehearse(self, *points: np.ndarray) -> bool:
        """Whether that changed a measure, which is then compiled anew."""
        before, self.measures = self.measures, [each.rehearsed(map(self.design, points)) for each in self.measures]
        return any(old is not new for old, new in zip(before, self.measures, strict=True))

    def _evaluate(self, scaled: np.ndarray) -> list[np.ndarray]:
        return jax.device_get(
            _with_gradients(self.model, self.variables.space, scaled, self.measures, self._limits, self._apart)
        )


def values_of(measure: Measure, apart: bool, design: Model) -> jax.Array:
    if jnp.iscomplexobj(values := measure.pieces(design) if apart else measure.value(design)):
        raise InputError(measure.name, "is complex; take its size or its real part, or use a Misfit")
    return values.ravel()


@compiled(static=("apart",))
def _with_gradients(model: Model, space: Space, scaled: Any, measures: list[Measure], limits: Any, apart: Any) -> Any:
    def rows(function: Callable[[Model], jax.Array]) -> jax.Array:
        """Forwards or backwards, whichever takes fewer passes."""
        values, linear = jax.linearize(lambda x: function(space.applied(model, x)), scaled)
        if len(values) < len(scaled):
            slopes = jax.vmap(jax.linear_transpose(linear, scaled))(jnp.eye(len(values)))[0]
        else:
            slopes = jax.vmap(linear, out_axes=1)(jnp.eye(len(scaled)))
        return jnp.concatenate([values[:, None], slopes], axis=1)

    found = [rows(partial(values_of, *each)) for each in zip(measures, apart, strict=True)]
    return [*found, rows(lambda design: clearances(design, *limits))]
