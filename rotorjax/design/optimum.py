"""Optimisation by gradients: `optimize`, which searches from each start and checks the outcome, and its result."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import equinox as eqx
import numpy as np
from jaxtyping import Float

from rotorjax.analyses.common import arguments
from rotorjax.analyses.common.result import Result
from rotorjax.design.goals import Limit
from rotorjax.design.measure import Measure, ModelFunction
from rotorjax.design.problem import FEASIBLE, NOISE, Incumbent, Problem
from rotorjax.design.search import SAME, Ending, Progress, Search
from rotorjax.design.variables import Variable, variables_of
from rotorjax.errors import ConvergenceError, InputError
from rotorjax.model.model import Model
from rotorjax.units.shown import shown_temperature, shown_unit

# Larger values of `max_iterations` and `starts` are taken for mistakes.
MOST_ITERATIONS, MOST_STARTS = 100_000, 10_000


class Change(NamedTuple):
    """The value of an objective, a variable or a limited result before and after an optimisation, and its bounds.

    Each figure is a number or an array in `unit`. A bound that does not exist is None.
    """

    name: str
    unit: str
    before: Any
    after: Any
    low: Any = None
    high: Any = None


def shown_change(change: Change, speed_unit: str) -> Change:
    """Returns a change in the units that are chosen for people to read, with any speed in `speed_unit`."""
    figures = change.before, change.after, change.low, change.high
    if change.unit == "K":
        degrees = (None if figure is None else shown_temperature(np.asarray(figure))[1] for figure in figures)
        return Change(change.name, shown_temperature(np.zeros(1))[0], *degrees)
    label, size = shown_unit(change.name, change.unit, speed_unit)
    return Change(change.name, label, *(None if figure is None else np.divide(figure, size) for figure in figures))


class Optimum(Result):
    """A local optimum, as `optimize` returns it.

    The final design was solved again from scratch, and densely where a metric has that option. The objective, each
    variable and each limit has a `name`, an SI `unit`, its values `before` and `after`, and its bounds `low` and
    `high`, which are None where there is none.

    Attributes:
        model: The model with the best numbers.
        initial: The model from which the optimisation started.
        objective: The change of the objective.
        variables: The change of each variable. That of a relative one is a factor.
        limits: The change of the result of each `Limit`.
        history: For the best start and each iteration from it, the objective and the worst relative violation of a
            limit, with shape (iterations + 1, 2).
        local_optima: The objective that each start led to, or NaN if it did not converge, with shape (starts,).
        status: "converged", or in an `OptimizationError` "infeasible" or "not converged".

    Example:
        >>> width = rj.Variable("disk.small.width", 0.03, 0.1)
        >>> best = rj.optimize(rj.example("two_disk"), width, minimize=rj.Misfit(rj.metrics.Mass(), 100.0))
        >>> best.status, round(float(best.variables[0].after), 3)
        ('converged', 0.055)
    """

    model: Model
    initial: Model
    objective: Change
    variables: tuple[Change, ...]
    limits: tuple[Change, ...]
    history: Float[np.ndarray, "iterations+1 2"]
    local_optima: Float[np.ndarray, " starts"]
    status: str = eqx.field(static=True)


class OptimizationError(ConvergenceError):
    """The error of an optimisation that has not converged, or has found no design within its limits.

    Attributes:
        last: An `Optimum` with the best feasible design that the search saw, or else with the one at which it ended.

    Example:
        >>> width, mass = rj.Variable("disk.small.width", 0.03, 0.1), rj.metrics.Mass()
        >>> try:
        ...     rj.optimize(rj.example("two_disk"), width, minimize=mass, limits=[rj.Limit(mass, at_most=50.0)])
        ... except rj.OptimizationError as error:
        ...     print(error.last.status)
        infeasible
    """

    def __init__(self, message: str, last: Optimum) -> None:
        super().__init__(message)
        self.last = last

    def __reduce__(self) -> tuple[type, tuple[str, Optimum]]:
        return type(self), (str(self), self.last)


def optimize(
    model: Model,
    variables: Variable | Sequence[Variable],
    *,
    minimize: ModelFunction | None = None,
    maximize: ModelFunction | None = None,
    limits: Sequence[Limit] = (),
    tolerance: float = 1e-8,
    max_iterations: int = 200,
    starts: int = 1,
    progress: Progress | None = None,
) -> Optimum:
    """Finds the values of some of a model's numbers that make an objective least or largest, within limits.

    The method is SLSQP with exact gradients, so the optimum is a local one. It is never worse than a feasible design
    that the search has evaluated, the start included. The model's own limits hold too, such as a bore below its
    diameter.

    Args:
        model: The design from which the search starts.
        variables: A `Variable` or a list of them: the numbers that may change, and their bounds.
        minimize, maximize: The objective, as one of the two: a metric, a `Misfit`, or a JAX function of a model that
            returns one real number.
        limits: The constraints, each a `Limit`.
        tolerance: The change of the objective at which the search stops, relative to its first value.
        max_iterations: The most iterations from each start.
        starts: How many starts to search from. All but the model itself are spread over the bounds.
        progress: A function that is called with the number of each iteration, its objective, and its worst relative
            violation of a limit.

    Returns:
        An `Optimum`: the best design that any start led to.

    Raises:
        OptimizationError: Unless the search converges within the limits.

    Example:
        The lightest shaft whose section has a second moment of area of at least 5e-7 m⁴:

        >>> stiff = rj.Limit(lambda model: np.pi / 64 * model["shaft.0.outer_diameter"] ** 4, at_least=5e-7)
        >>> diameter = rj.Variable("shaft.0.outer_diameter", 0.03, 0.08)
        >>> best = rj.optimize(rj.example("two_disk"), diameter, minimize=rj.metrics.Mass(), limits=[stiff])
        >>> round(float(best.model["shaft.0.outer_diameter"]), 4)
        0.0565
    """
    arguments.check_model(model)
    goals = {name: goal for name, goal in (("minimize", minimize), ("maximize", maximize)) if goal is not None}
    if len(goals) != 1:
        raise InputError("minimize", "give either this or maximize")
    limits = [limits] if isinstance(limits, Limit) else list(limits)
    if not all(isinstance(limit, Limit) for limit in limits):
        raise InputError("limits", f"is {limits!r}; give a list of rotorjax.Limit")
    tolerance = float(arguments.positive("tolerance", tolerance))
    max_iterations = arguments.count("max_iterations", max_iterations, MOST_ITERATIONS)
    ((argument, goal),) = goals.items()
    objective, sense = Measure(goal, argument), 1 if maximize is None else -1
    starts = arguments.count("starts", starts, MOST_STARTS)
    problem = Problem(model, variables_of(model, variables), objective, sense, limits)
    problem.check_gradient()
    return _best_of_starts(problem, tolerance, max_iterations, progress, starts)


def _best_of_starts(
    problem: Problem, tolerance: float, max_iterations: int, progress: Progress | None, count: int
) -> Optimum:
    """Returns the best optimum that the model itself and `count - 1` other starts lead to."""

    def search_from(start: np.ndarray) -> Optimum:
        return optimum_from_start(problem, tolerance, max_iterations, progress, start)

    # An outcome is None for a start at which the model has no result.
    outcomes, incumbents = list[Optimum | ConvergenceError | None](), list[Incumbent | None]()
    for start in (problem.start, *_spread_starts(count - 1, len(problem.start))):
        try:
            outcomes.append(search_from(start) if problem.has_result(start) else None)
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
        outcomes[leader] = search_from(unfinished.scaled)
    reached = [float(outcome.objective.after) if isinstance(outcome, Optimum) else np.nan for outcome in outcomes]
    best = outcomes[np.nanargmin(problem.sense * np.array(reached))]
    assert isinstance(best, Optimum)
    return replace(best, local_optima=np.array(reached))


def _spread_starts(count: int, size: int) -> Float[np.ndarray, "count size"]:
    """Returns points that are spread over the unit cube. The first ones stay the same when more are asked for."""
    if not count:
        return np.zeros((0, size))
    from scipy.stats import qmc

    return np.asarray(qmc.Halton(size, rng=0).random(count))


def optimum_from_start(
    problem: Problem, tolerance: float, max_iterations: int, progress: Progress | None, start: np.ndarray
) -> Optimum:
    """Returns the optimum that one start leads to, or raises an `OptimizationError`."""
    search = Search(problem, tolerance, max_iterations, progress)
    return _confirmed(problem, search.run(start), np.array(search.history))


def _confirmed(problem: Problem, ending: Ending, history: np.ndarray) -> Optimum:
    """Solves the final design again with the direct solver, which has the last word, and raises if it is no optimum."""
    scaled, status, reason = ending
    design = problem.design(scaled)
    objective, *limited = _direct_changes(problem, design)
    faults = [fault for index, change in enumerate(limited) for fault in _broken_bounds(problem, index, change)]
    searched = problem.objective_of(problem.at(scaled))
    loss = problem.sense * (objective.after - searched) / max(problem.scale, abs(searched))
    if status == "converged" and not np.all(loss <= SAME):
        faults.append(f"{objective.name} is {objective.after.item():.6g}, where the search had {searched:.6g}")
    if faults:
        # What the direct solver refutes must not count against the optima of other starts.
        problem.incumbent = None
    if status == "converged" and faults:
        status, reason = "not converged", f"by the direct solver, {', and '.join(faults)}"

    variables, space = problem.variables, problem.variables.space
    columns = variables.names, variables.units, variables.start, space.values(scaled), space.low, space.high
    moved = tuple(Change(*fields) for fields in zip(*columns, strict=True))
    optimum = Optimum(design, problem.model, objective, moved, tuple(limited), history, np.full(1, np.nan), status)
    if status == "infeasible":
        message = f"no design near this start keeps the limits. In the nearest, {', and '.join(faults)}"
        raise OptimizationError(f"{message}; widen the bounds, ease a limit, or start elsewhere", optimum)
    if status != "converged":
        raise OptimizationError(f"the optimisation has not converged: {reason}", optimum)
    return optimum


def _direct_changes(problem: Problem, design: Model) -> list[Change]:
    """Returns the change of the objective and of each limited result, with the direct solver's values for `design`."""
    changes, all_bounds = [], [{}, *(limit.bounds for limit in problem.limits)]
    for measure, before, bounds in zip(problem.measures, problem.first_values(), all_bounds, strict=True):
        after = np.asarray(measure.direct(design).value(design))
        low, high = (bounds.get(key, bounds.get("equal_to")) for key in ("at_least", "at_most"))
        changes.append(Change(measure.name, measure.unit, before.reshape(after.shape)[()], after[()], low, high))
    return changes


def _broken_bounds(problem: Problem, index: int, change: Change) -> list[str]:
    """Returns a phrase for each bound of a limit that the final values break, which names the worst of them."""
    values, phrases = np.ravel(change.after), []
    for key, excess in problem.excesses(index, values[:, None]).items():
        violations = {"at_least": -excess, "at_most": excess, "equal_to": abs(excess)}[key].ravel()
        if not violations.max() <= 2 * FEASIBLE:
            worst = violations.argmax()
            bound = np.resize(problem.limits[index].bounds[key], len(values))[worst]
            phrases.append(f"{change.name} is {values[worst]:.6g}, but must be {key.replace('_', ' ')} {bound:.6g}")
    return phrases
