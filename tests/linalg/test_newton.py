"""The one Newton's method, and how it says that it ended."""

import jax
import numpy as np
import pytest

from rotorjax.backend.arrays import xp
from rotorjax.backend.mode import Mode, running_in, using_numpy
from rotorjax.linalg.newton import Status, Step, iterate, newton


def square_roots(squares):
    def step_at(guess):
        residual = guess**2 - squares
        return Step(-residual / (2 * guess), abs(residual[:, 0]) / 1e-8)

    solution = newton(step_at, xp.ones_like(squares), 30)
    return solution.or_nan(), solution.status


@pytest.mark.parametrize("traced", [False, True])
def test_each_problem_of_a_batch_ends_with_its_own_status(traced):
    # -3 leads from 1 to -1 and back for ever, and -1 leads to a slope of zero.
    squares = np.array([[2.0], [-3.0], [-1.0], [1e4]])
    with running_in(Mode.TRACED if traced else Mode.NUMPY):
        roots, status = (jax.jit(square_roots) if traced else square_roots)(squares)
    assert list(status) == [Status.CONVERGED, Status.OUT_OF_STEPS, Status.NOT_FINITE, Status.CONVERGED]
    np.testing.assert_allclose(roots[:, 0], [np.sqrt(2), np.nan, np.nan, 100.0], rtol=1e-14)


@pytest.mark.parametrize(("full_steps", "status"), [(None, Status.OUT_OF_STEPS), (4, Status.CONVERGED)])
def test_shortened_steps_end_a_cycle(full_steps, status):
    """For the signed square root, a full step goes from x to -x."""
    with using_numpy():
        solution = newton(lambda x: Step(-2 * x, np.sqrt(abs(x[0])) / 1e-8), np.ones(1), 20, full_steps)
    assert solution.status == status


def test_a_problem_that_is_absent_or_has_failed_takes_no_step():
    with using_numpy():
        steps, status = iterate(lambda _, steps, errors: (steps + 1, errors), 0, (2,), 5, np.array([0.0, np.nan]))
    assert (steps, list(status)) == (0, [Status.CONVERGED, Status.NOT_FINITE])
