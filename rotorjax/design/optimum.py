"""Optimisation by gradients."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import equinox as eqx
import numpy as np

from rotorjax.analyses.common import arguments
from rotorjax.analyses.common.result import Result
from rotorjax.design.goals import Limit
from rotorjax.design.measure import Measure
from rotorjax.design.problem import FEASIBLE, NOISE, Incumbent, Problem
from rotorjax.design.search import SAME, Ending, Search
from rotorjax.design.variables import Variable, variables_of
from rotorjax.errors import ConvergenceError, InputError
from rotorjax.model.model import Model
from rotorjax.units.shown import shown_temperature, shown_unit

MOST_ITERATIONS, MOST_STARTS = 100_000, 10_000


class Change(NamedTuple):
    name: str
    unit: str
    before: Any
    after: Any
    low: Any = None
    high: Any = None


def shown_change(change: Change, unit: str) -> Change:
    if change.unit == "K":
        values = (None if value is None else shown_temperature(np.asarray(value))[1] for value in change[2:])
        return Change(change.name, shown_temperature(np.zeros(1))[0], *values)
    shown, size = shown_unit(change.name, change.unit, unit)
    return Change(change.name, shown, *(None if value is None else np.divide(value, size) for value in change[2:]))


class Optimum(Result):
    """A local one. Every value of the final design is from the direct solver."""

    model: Model
    initial: Model
    objective: Change
    variables: tuple[Change, ...]
    limits: tuple[Change, ...]
    history: np.ndarray  # (iterations + 1, 2): the objective, and the worst relative violation of a limit
    local_optima: np.ndarray  # the objective that each start led to, or NaN if it did not converge
    status: str = eqx.field(static=True)  # "converged"; or in an OptimizationError "infeasible" or "not converged"


class OptimizationError(ConvergenceError):
    """An optimisation has failed. `last` is the best feasible design that it saw, or else where it ended."""

    def __init__(self, message: str, last: Optimum) -> None:
        super().__init__(message)
        self.last = last

    def __reduce__(self) -> tuple[type, tuple[str, Optimum]]:
        return type(self), (str(self), self.last)


def optimize(
    model: Model,
    variables: Variable | Sequence[Variable],
    *,
    minimize: Callable[[Model], Any] | None = None,
    maximize: Callable[[Model], Any] | None = None,
    limits: Sequence[Limit] = (),
    tolerance: float = 1e-8,
    max_iterations: int = 200,
    starts: int = 1,
    progress: Callable[[int, float, float], None] | None = None,
) -> Optimum:
    """By SLSQP, from the model's own values. It raises an `OptimizationError` unless it converges within the limits.

    `tolerance` is relative to the first objective. `progress` is called with the number of each iteration, its
    objective, and its worst relative violation of a limit.

    With more `starts`, the others are spread over the bounds, and the best result is returned. It is never worse
    than a feasible design that the search has evaluated, the start included.
    """
    arguments.check_model(model)
    if (minimize is None) == (maximize is None):
        raise InputError("minimize", "give either this or maximize")
    limits, sense = [limits] if isinstance(limits, Limit) else list(limits), 1 if maximize is None else -1
    if not all(isinstance(each, Limit) for each in limits):
        raise InputError("limits", f"is {limits!r}; give a list of rotorjax.Limit")
    tolerance, most = (
        float(arguments.positive("tolerance", tolerance)),
        arguments.count("max_iterations", max_iterations, MOST_ITERATIONS),
    )
    objective = Measure(maximize if minimize is None else minimize, "the objective")  # type: ignore[arg-type]
    count = arguments.count("starts", starts, MOST_STARTS)
    problem = Problem(model, variables_of(model, variables), objective, sense, limits)
    problem.check_gradient()
    outcomes, incumbents = list[Optimum | ConvergenceError | None](), list[Incumbent | None]()
    for start in (problem.start, *_spread(count - 1, len(problem.start))):
        try:
            outcomes.append(solved(problem, tolerance, most, progress, start) if problem.has_result(start) else None)
        except ConvergenceError as error:
            outcomes.append(error)
        incumbents.append(problem.incumbent)
        problem.incumbent = None
    merits = np.array([np.inf if incumbent is None else incumbent.merit for incumbent in incumbents])
    converged, leader = np.array([isinstance(outcome, Optimum) for outcome in outcomes]), int(merits.argmin())
    if not converged.any():
        raise next(outcome for outcome in (outcomes[leader], *outcomes) if isinstance(outcome, ConvergenceError))
    if (unfinished := incumbents[leader]) and merits[leader] < merits[converged].min() - max(tolerance, NOISE):
        # A start that has not converged is ahead of all that have. It goes on, and its failure is that of the whole.
        outcomes[leader] = solved(problem, tolerance, most, progress, unfinished.scaled)
    reached = [float(outcome.objective.after) if isinstance(outcome, Optimum) else np.nan for outcome in outcomes]
    best = outcomes[np.nanargmin(sense * np.array(reached))]
    assert isinstance(best, Optimum)
    return replace(best, local_optima=np.array(reached))


def _spread(count: int, size: int) -> np.ndarray:
    """Points in the unit cube. They stay the same when more are asked for."""
    if not count:
        return np.zeros((0, size))
    from scipy.stats import qmc

    return np.asarray(qmc.Halton(size, rng=0).random(count))


def solved(
    problem: Problem, tolerance: float, most: int, progress: Callable[..., None] | None, start: np.ndarray
) -> Optimum:
    """Returns the optimum that one start leads to, or raises an `OptimizationError`."""
    search = Search(problem, tolerance, most, progress)
    return _checked(problem, search.run(start), np.array(search.history))


def _checked(problem: Problem, ending: Ending, history: np.ndarray) -> Optimum:
    """Solves the final design again with the direct solver, which has the last word."""
    scaled, status, reason = ending
    design, variables, broken = problem.design(scaled), problem.variables, []
    firsts, changes = problem.first_values(), []
    for index, (measure, before) in enumerate(zip(problem.measures, firsts, strict=True)):
        after = np.asarray(measure.direct(design).value(design))
        bounds = problem.limits[index - 1].bounds if index else {}
        low, high = (bounds.get(key, bounds.get("equal_to")) for key in ("at_least", "at_most"))
        changes.append(Change(measure.name, measure.unit, before.reshape(after.shape)[()], after[()], low, high))
        for key, excess in problem.excesses(index - 1, after.reshape(-1, 1)).items() if index else ():
            beyond = {"at_least": -excess, "at_most": excess, "equal_to": abs(excess)}[key].ravel()
            if not beyond.max() <= 2 * FEASIBLE:
                value, bound = after.ravel()[beyond.argmax()], np.resize(bounds[key], len(beyond))[beyond.argmax()]
                broken.append(f"{measure.name} is {value:.6g}, but must be {key.replace('_', ' ')} {bound:.6g}")
    objective, searched = changes[0], problem.sense * problem.scale * problem.at(scaled).cost
    loss = problem.sense * (objective.after - searched) / max(problem.scale, abs(searched))
    if status == "converged" and not np.all(loss <= SAME):
        broken.append(f"{objective.name} is {objective.after.item():.6g}, where the search had {searched:.6g}")
    if broken:
        # What the direct solver refutes must not count against the optima of other starts.
        problem.incumbent = None
    if status == "converged" and broken:
        status, reason = "not converged", f"by the direct solver, {', and '.join(broken)}"
    columns = variables.names, variables.units, variables.start, variables.space.values(scaled), *variables.space[3:]
    moved = tuple(Change(*each) for each in zip(*columns, strict=True))
    optimum = Optimum(design, problem.model, changes[0], moved, tuple(changes[1:]), history, np.full(1, np.nan), status)
    if status == "infeasible":
        message = f"no design near this start keeps the limits. In the nearest, {', and '.join(broken)}"
        raise OptimizationError(f"{message}; widen the bounds, ease a limit, or start elsewhere", optimum)
    if status != "converged":
        raise OptimizationError(f"the optimisation has not converged: {reason}", optimum)
    return optimum
