"""The extremes that derivatives pass through: their values against NumPy, and their slopes in closed form."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from rotorjax.backend.arrays import maximum_at, xp
from rotorjax.backend.mode import Mode, running_in

SPECIAL = np.array([-np.inf, -2.0, 0.0, 3.0, np.finfo(float).max, np.inf, np.nan])
VALUES = np.random.default_rng(0).normal(size=(3, 4, 5))


@pytest.mark.parametrize("name", ["maximum", "minimum"])
@pytest.mark.parametrize("values", [SPECIAL, np.arange(-2, 3)])
def test_a_choice_of_two_is_that_of_numpy(name, values):
    pair = values[:, None], values[None]
    np.testing.assert_array_equal(getattr(xp, name)(*pair), getattr(np, name)(*pair), strict=True)


@pytest.mark.parametrize("name", ["max", "min"])
@pytest.mark.parametrize("axis", [None, 1, -1, (0, 2)])
def test_an_extreme_is_that_of_numpy_and_has_the_slope_of_its_entry(name, axis):
    ours, theirs = getattr(xp, name), getattr(np, name)
    for values in (VALUES, np.where(VALUES > 1.5, np.nan, VALUES)):
        np.testing.assert_array_equal(ours(values, axis), theirs(values, axis), strict=True)
    slopes = jax.jit(jax.grad(lambda values: ours(values, axis).sum()))(VALUES)
    np.testing.assert_array_equal(slopes, theirs(VALUES, axis, keepdims=True) == VALUES)


def test_a_clipped_value_has_half_its_slope_on_a_bound():
    slopes = jax.jit(jax.grad(lambda values: xp.clip(values, 0, 2).sum()))(np.arange(-1.0, 4))
    assert list(slopes) == [0, 0.5, 1, 0.5, 0]


def test_a_hypotenuse_has_a_slope_at_zero_too():
    found = jax.jit(jax.vmap(jax.value_and_grad(lambda sides: xp.hypot(*sides))))(np.array([[3.0, -4], [0, 0]]))
    np.testing.assert_allclose(np.column_stack(found), [[5, 0.6, -0.8], [0, 0, 0]], rtol=1e-15)


@pytest.mark.parametrize("mode", [Mode.NUMPY, Mode.TRACED])
def test_a_place_that_is_named_again_gets_its_largest_value(mode):
    places, array = np.array([3, 0, 3, 3, 1]), np.zeros((3, 4, 6))
    with running_in(mode):
        found = maximum_at(array, places, VALUES)
    np.maximum.at(array, np.s_[..., places], VALUES)
    np.testing.assert_array_equal(found, array)


@pytest.mark.parametrize("derivative", [jax.jacfwd, jax.jacrev])
@pytest.mark.parametrize("extreme", [jnp.max, lambda x: jnp.clip(x, 0), lambda x: x.at[0].min(x[1])])
def test_no_test_can_rely_on_a_rule_that_rounding_breaks(derivative, extreme):
    with pytest.raises(AssertionError, match="JAX's own"):
        jax.jit(derivative(extreme))(np.arange(3.0))
