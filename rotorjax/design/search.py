"""The search from one start: runs of SLSQP, held to the best feasible design that they have evaluated.

SLSQP need not descend. One long step can take it out of a narrow valley, and it then converges somewhere worse.
The search goes back to the best design then, and runs again inside a smaller box round it.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from jaxtyping import Float

from rotorjax.design.problem import FEASIBLE, NOISE, Incumbent, Problem

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

# How often SLSQP starts again where it has given up.
RESTARTS = 3
# The reach is half the width of the box, in the scaled variables. It falls by this factor when the search goes back.
SHRINKAGE = 4.0
# With less reach than this, the search gives up.
LEAST_REACH = 1e-6
# Two designs are the same optimum if their scaled variables and their costs both differ by less than this.
SAME = 1e-3

# It is called with the number of an iteration, its objective, and its worst relative violation of a limit.
Progress = Callable[[int, float, float], None]


class Ending(NamedTuple):
    """The design at which a search has ended, and how."""

    scaled: np.ndarray
    status: str  # "converged", "infeasible" or "not converged"
    reason: str  # empty if it has converged


class Search:
    """The minimisation of a problem's cost from one start. `history` has each iteration's objective and violation."""

    def __init__(self, problem: Problem, tolerance: float, max_iterations: int, progress: Progress | None) -> None:
        self.problem, self.tolerance, self.max_iterations, self.progress = problem, tolerance, max_iterations, progress
        self.history: list[tuple[float, float]] = []

    def run(self, start: np.ndarray) -> Ending:
        """Searches from a scaled design, and ends at one that is no worse than any feasible design on the way."""
        self._record(start)
        centre, reach = start, 1.0
        while self._iterations_left and reach >= LEAST_REACH:
            ending = self._descend(centre, np.clip([centre - reach, centre + reach], 0, 1))
            if (better := self._better_than(ending.scaled)) is not None:
                is_same = self._is_same_optimum(ending.scaled, better)
                self._record(better.scaled)
                if not is_same:
                    centre, reach = better.scaled, reach / SHRINKAGE
                    continue
                ending = ending._replace(scaled=better.scaled)
            if ending.status != "converged" or reach >= 1 or abs(ending.scaled - centre).max() <= (1 - SAME) * reach:
                return ending
            # Only the wall of the box stopped SLSQP.
            centre, reach = ending.scaled, 2 * reach
        reason = "every step from the best design that it has seen led to a worse one"
        return Ending(centre, "not converged", reason if self._iterations_left else self._out_of_iterations)

    def _descend(self, scaled: np.ndarray, box: Float[np.ndarray, "2 variables"]) -> Ending:
        """Runs SLSQP inside a box until it converges. From an infeasible end, it first seeks a feasible design."""
        problem, reason = self.problem, self._out_of_iterations
        # SLSQP gives up where its picture of the curvature has gone stale, or its linear limits contradict each other.
        for _ in range(RESTARTS + 1):
            if not self._iterations_left:
                break
            run = self._slsqp(scaled, box, only_feasible=False)
            scaled, is_feasible = run.x, problem.at(run.x).violation <= FEASIBLE
            if is_feasible and run.success:
                return Ending(scaled, "converged", "")
            if self._iterations_left:
                reason = f"SLSQP stopped with: {run.message}"
            if not is_feasible and self._iterations_left:
                scaled = self._slsqp(scaled, box, only_feasible=True).x
                if problem.at(scaled).violation > FEASIBLE and self._iterations_left:
                    return Ending(scaled, "infeasible", reason)
        return Ending(scaled, "not converged", reason)

    def _slsqp(self, start: np.ndarray, box: np.ndarray, only_feasible: bool) -> "OptimizeResult":
        """Runs SLSQP once, for the least cost, or for the least violation if it is `only_feasible` that is wanted.

        The largest of several costs has kinks. So the unknowns are the scaled variables and one more, a ceiling that
        is constrained to lie above every cost, and the ceiling is what is made small.
        """
        # SciPy's optimisers take a third of a second to import.
        from scipy.optimize import minimize

        def inequalities(unknowns: np.ndarray) -> np.ndarray:
            """Returns the rows of the ceiling less each cost, and then of the slacks. The ceiling's column is last."""
            costs, slacks, misses = self.problem.at(unknowns[:-1])
            if only_feasible:
                # The violations take the place of the costs.
                costs, slacks = np.r_[-slacks, misses, -misses], slacks[:0]
            headroom = np.c_[unknowns[-1] - costs[:, 0], -costs[:, 1:], np.ones(len(costs))]
            return np.r_[headroom, np.pad(slacks, ((0, 0), (0, 1)))]

        def equalities(unknowns: np.ndarray) -> np.ndarray:
            return np.pad(self.problem.at(unknowns[:-1]).misses, ((0, 0), (0, 1)))

        first, ceiling_gradient = self.problem.at(start), np.eye(len(start) + 1)[-1]
        constraints = [_constraint("ineq", inequalities)]
        if len(first.misses) and not only_feasible:
            constraints.append(_constraint("eq", equalities))
        run = minimize(
            lambda unknowns: (unknowns[-1], ceiling_gradient),
            np.r_[start, first.violation if only_feasible else first.cost],
            jac=True,
            method="SLSQP",
            bounds=[*box.T, (0 if only_feasible else None, None)],
            constraints=constraints,
            callback=lambda unknowns: self._record(unknowns[:-1]),
            options={"ftol": self.tolerance, "maxiter": self._iterations_left},
        )
        run.x = np.clip(run.x[:-1], 0, 1)
        return run

    def _better_than(self, scaled: np.ndarray) -> Incumbent | None:
        """Returns the incumbent if this design is infeasible or costs more, and else None."""
        point, best = self.problem.at(scaled), self.problem.incumbent
        return best if best is not None and (point.violation > FEASIBLE or best.merit < point.cost) else None

    def _is_same_optimum(self, scaled: np.ndarray, best: Incumbent) -> bool:
        """Tells whether this design is feasible, and behind the incumbent by no more than the search can resolve."""
        point = self.problem.at(scaled)
        is_near = abs(scaled - best.scaled).max() <= SAME
        allowed = max(self.tolerance, SAME if is_near else NOISE)
        return point.violation <= FEASIBLE and point.cost - best.merit <= allowed

    def _record(self, scaled: np.ndarray) -> None:
        """Adds an iteration to the history, and reports it."""
        point = self.problem.at(scaled)
        self.history.append((self.problem.objective_of(point), point.violation))
        if self.progress is not None:
            self.progress(len(self.history) - 1, *self.history[-1])

    @property
    def _iterations_left(self) -> int:
        return max(self.max_iterations + 1 - len(self.history), 0)

    @property
    def _out_of_iterations(self) -> str:
        return f"it took more than {self.max_iterations} iterations"


def _constraint(kind: str, rows_at: Callable[[np.ndarray], np.ndarray]) -> dict[str, object]:
    """Returns a constraint for SciPy, from a function that gives rows of a value and its gradient."""
    return {
        "type": kind,
        "fun": lambda unknowns: rows_at(unknowns)[:, 0],
        "jac": lambda unknowns: rows_at(unknowns)[:, 1:].copy(),
    }
