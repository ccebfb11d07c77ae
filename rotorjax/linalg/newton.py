"""Newton's method for a batch of small problems, with a status for each that says how it ended.

The caller knows the equations, so it supplies each step and measures its own residual. This module decides when to
stop, and never calls a problem solved whose residual has not been measured. The iteration has no derivative:
`backend.derivatives.solving` gives the solution that of its equations.
"""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple, TypeVar

import numpy as np
from jaxtyping import Float, Int

from rotorjax.backend import control
from rotorjax.backend.arrays import Array, stop_gradient, xp

State = TypeVar("State")


class Status(IntEnum):
    """How the iteration of one problem ended."""

    CONVERGED = 0
    OUT_OF_STEPS = 1
    NOT_FINITE = 2


class Step(NamedTuple):
    """One step of Newton's method from a guess."""

    change: Float[Array, "*batch unknowns"]  # what to add to the guess
    error: Float[Array, " *batch"]  # the residual at the guess over its tolerance, so that 1 or less is solved


class Solution(NamedTuple):
    """Where Newton's method ended, for each problem of a batch."""

    unknowns: Float[Array, "*batch unknowns"]
    status: Int[Array, " *batch"]  # with the values of Status

    @property
    def converged(self) -> Array:
        return self.status == int(Status.CONVERGED)

    def or_nan(self) -> Array:
        """Returns the unknowns, with NaN for each problem that was not solved, so that no result can rest on it."""
        return xp.where(self.converged[..., None], self.unknowns, np.nan)


def newton(step_at: Callable[[Array], Step], start: Array, most_steps: int, full_steps: int | None = None) -> Solution:
    """Solves each row of a batch from `start` (..., unknowns), in at most `most_steps` steps.

    A row that meets its tolerance still takes the step that was worked out there, and then stands still. Steps after
    the first `full_steps` are halved, which ends a cycle to and fro across a kink.
    """

    def advance(count: Array, guess: Array, errors: Array) -> tuple[Array, Array]:
        change, error = step_at(guess)
        share = 1.0 if full_steps is None else xp.where(count < full_steps, 1.0, 0.5)
        moving = unfinished(errors)
        moved = xp.where(moving[..., None], guess + share * change, guess)
        return moved, xp.where(xp.isfinite(moved).all(-1), xp.where(moving, error, errors), np.nan)

    return Solution(*iterate(advance, xp.asarray(start), start.shape[:-1], most_steps))


def iterate(
    advance: Callable[[Array, State, Array], tuple[State, Array]],
    start: State,
    batch: tuple[int, ...],
    most_steps: int,
    first_errors: Array | float = np.inf,
) -> tuple[State, Array]:
    """Runs an iteration whose state is more than one vector, and returns its last state and the Status of each problem.

    `advance` takes the count of steps so far, the state, and the last errors, which have the shape `batch`. It returns
    the next state and its errors, each a residual over its tolerance. The `first_errors` are infinite, except that
    zero marks a place in the batch which holds no problem, and NaN a problem which has failed already.
    """

    def step(loop: tuple[Array, State, Array]) -> tuple[Array, State, Array]:
        return loop[0] + 1, *stop_gradient(advance(*loop))

    first: tuple[Array, State, Array] = xp.asarray(0), stop_gradient(start), xp.zeros(batch) + first_errors

    _, state, errors = control.while_loop(lambda loop: (loop[0] < most_steps) & unfinished(loop[2]).any(), step, first)
    failure = xp.where(xp.isnan(errors), int(Status.NOT_FINITE), int(Status.OUT_OF_STEPS))
    return state, xp.where(errors <= 1, int(Status.CONVERGED), failure)


def unfinished(errors: Array) -> Array:
    """Marks the problems that need another step. One whose error is NaN has failed, and needs none."""
    return errors > 1
