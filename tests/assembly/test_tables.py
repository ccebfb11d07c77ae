"""Tabulated coefficients."""

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.interpolate import PchipInterpolator

import rotorjax as rj
from helpers.rotors import matrices

VALUES = st.integers(-50, 50).map(float)


def on_a_mass(*bearings):
    return rj.Model([rj.Node(number=0), rj.PointMass(node=0, mass=1.0), *bearings])


def pchip(knots, values, point):
    curve, inside = PchipInterpolator(knots, values), np.clip(point, knots[0], knots[-1])
    return curve(inside) + (point - inside) * curve.derivative()(inside)


@given(arrays(float, 6, elements=st.floats(0.5, 20)), arrays(float, 6, elements=VALUES), st.floats(-20, 140))
def test_tables_of_any_length_are_scipys_pchip_continued_with_the_end_slope(steps, values, speed):
    knots, counts = np.cumsum(steps), {"kxy": 6, "kyx": 3, "kzx": 2}
    model = on_a_mass(*(rj.Bearing(node=0, speeds=knots[:n], **{key: values[:n]}) for key, n in counts.items()))
    k = matrices(model, speed)[0]
    wanted = [pchip(knots[:n], values[:n], speed) for n in counts.values()]
    np.testing.assert_allclose([k[0, 1], k[1, 0], k[2, 0]], wanted, atol=1e-9)


@given(arrays(float, (4, 3), elements=VALUES), st.floats(0, 40))
def test_a_table_over_speed_and_whirl_frequency_is_read_where_they_are_equal(values, speed):
    speeds, frequencies = np.array([0, 10, 25, 40.0]), np.array([5, 20, 30.0])
    seal = rj.Seal(node=0, speeds=speeds, whirl_frequencies=frequencies, kxy=values)
    line = rj.Bearing(node=0, speeds=speeds, kzz=values[:, 0], interpolation="linear")
    wanted = pchip(frequencies, pchip(speeds, values, speed), speed), np.interp(speed, speeds, values[:, 0])
    np.testing.assert_allclose(matrices(on_a_mass(seal, line), speed)[0][[0, 2], [1, 2]], wanted, atol=1e-9)


@given(arrays(float, 4, elements=VALUES), st.floats(-60, 100))
def test_beyond_its_ends_a_direct_coefficient_keeps_its_slope_but_never_changes_sign(values, speed):
    speeds = np.array([10, 15, 25, 30.0])
    k = matrices(on_a_mass(rj.Bearing(node=0, speeds=speeds, kxx=values, kxy=values)), speed)[0]
    straight, end = pchip(speeds, values, speed), pchip(speeds, values, np.clip(speed, 10, 30))
    assert k[0, 1] == pytest.approx(straight, abs=1e-9)
    if abs(end) > 1e-6:
        assert k[0, 0] == pytest.approx(end * max(straight / end, 0.1), abs=1e-9)


def test_a_sweep_that_leaves_its_tables_warns_once():
    table = {"node": 0, "speeds": [10, 20], "kxx": [100, 200]}
    model = on_a_mass(rj.Bearing(name="inner", **table), rj.Seal(**table))
    rj.campbell(model, [10, 20.000001], modes=2)
    with pytest.warns(rj.RotorWarning, match="bearing.inner is read at 30 rad/s.*10 to 20.*1 more") as caught:
        result = rj.campbell(model, [25, 30], modes=2)
    assert [warning.filename for warning in caught] == [__file__]
    np.testing.assert_allclose(result.frequency[:, 0], np.sqrt([500, 600]))


def test_the_gradient_of_an_all_zero_table_is_finite_and_right_for_a_common_change():
    model = on_a_mass(rj.Bearing(node=0, kxx=100.0, speeds=[0, 10, 20, 30], cxx=np.zeros(4)))
    gradient = jax.jit(jax.grad(lambda m: rj.campbell(m, [13.0], modes=2).eigenvalues.real.mean()))(model)
    assert np.isfinite(gradient.numbers).all()
    assert gradient["bearing.0.cxx"].sum() == pytest.approx(-0.5)
