"""Floquet exponents, against SciPy's integration, Mathieu's boundaries and constant equations."""

import json

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from scipy.special import mathieu_a, mathieu_b

import rotorjax as rj
from helpers.rotors import RPM, assert_among, assert_gradient, examples, generator, point_rotor
from rotorjax.assembly.assembled import PERIODIC
from rotorjax.assembly.system import System

STIFFNESSES = st.tuples(st.floats(100, 300), st.floats(100, 300))
UNEQUAL = STIFFNESSES.filter(lambda pair: abs(pair[0] - pair[1]) > 5)
DAMPERS, SPEEDS = st.floats(0.01, 0.2), st.floats(30, 120)
J = np.array([[0.0, -1], [1, 0]])


def multipliers(matrices, period):
    size = len(matrices(0.0)[0])

    def rates(time, flat):
        (stiffness, damping, mass), (q, v) = matrices(time), flat.reshape(2, size, -1)
        return np.r_[v, -np.linalg.solve(mass, stiffness @ q + damping @ v)].ravel()

    end = solve_ivp(rates, (0, period), np.eye(2 * size).ravel(), "DOP853", rtol=1e-10, atol=1e-12).y[:, -1]
    return np.linalg.eigvals(end.reshape(2 * size, -1))


def exponents(rotating, standing, internal, external, speed, method="monodromy"):
    return rj.floquet(point_rotor(rotating, standing, internal, external), [speed], 2, method=method)


@pytest.mark.parametrize("method", ["monodromy", "hill"])
@settings(max_examples=examples(10))
@given(rotating=UNEQUAL, standing=STIFFNESSES, internal=DAMPERS, external=DAMPERS, speed=SPEEDS)
def test_multipliers_are_those_of_the_integrated_equations(method, rotating, standing, internal, external, speed):
    def matrices(time):
        h = np.cos(speed * time) * np.eye(2) + np.sin(speed * time) * J
        stiffness = np.diag(standing) + h @ np.diag(rotating) @ h.T - internal * speed * J
        return stiffness, (internal + external) * np.eye(2), 0.1 * np.eye(2)

    found, wanted = (
        exponents(rotating, standing, internal, external, speed, method),
        multipliers(matrices, np.pi / speed),
    )
    np.testing.assert_allclose(found.period, np.pi / speed)
    assert_among(wanted, found.multipliers, rtol=1e-6)
    np.testing.assert_allclose(found.growth_rate, np.log(abs(wanted).max()) * speed / np.pi, atol=1e-5)


@given(rotating=UNEQUAL, standing=STIFFNESSES, internal=DAMPERS, external=DAMPERS, speed=st.floats(85, 300))
def test_the_product_of_the_multipliers_obeys_liouville(rotating, standing, internal, external, speed):
    # Above both frequencies no mode locks on to the period, so the multipliers are two conjugate pairs.
    product = np.prod(abs(exponents(rotating, standing, internal, external, speed).multipliers) ** 2)
    np.testing.assert_allclose(product, np.exp(-2 * (internal + external) / 0.1 * np.pi / speed), rtol=1e-8)


def constant_roots(stiffness, damping):
    return np.linalg.eigvals(np.block([[np.zeros((2, 2)), np.eye(2)], [-stiffness / 0.1, -damping / 0.1]]))


@given(k=st.floats(100, 300), standing=UNEQUAL, internal=DAMPERS, external=DAMPERS, speed=st.floats(-150, 150))
def test_a_symmetric_rotor_has_the_roots_of_the_fixed_frame(k, standing, internal, external, speed):
    wanted = constant_roots(np.diag(standing) + k * np.eye(2) - internal * speed * J, (internal + external) * np.eye(2))
    assert_among(wanted, exponents((k, k), standing, internal, external, speed).exponents, rtol=1e-8)


@given(rotating=UNEQUAL, k=st.floats(100, 300), internal=DAMPERS, external=DAMPERS, speed=st.floats(1, 150))
def test_symmetric_supports_give_the_roots_of_the_rotating_frame(rotating, k, internal, external, speed):
    stiffness = np.diag(rotating) + (k - 0.1 * speed**2) * np.eye(2) + external * speed * J
    roots = constant_roots(stiffness, (internal + external) * np.eye(2) + 0.2 * speed * J)
    found = exponents(rotating, (k, k), internal, external, speed)
    assert_among(np.r_[roots + 1j * speed, roots - 1j * speed], found.exponents, rtol=1e-7)
    np.testing.assert_allclose(found.growth_rate, roots.real.max(), atol=1e-6)


def test_a_period_that_is_too_long_is_shortened_with_a_warning():
    with pytest.warns(rj.RotorWarning, match="period is too long"):
        found = exponents((240, 160), (260, 130), 0.02, 0.1, 1e-5)
    np.testing.assert_allclose(found.growth_rate, -0.6, atol=1e-5)
    assert found.error.min() > 1e-3


@pytest.mark.parametrize("method", ["monodromy", "hill"])
@pytest.mark.slow
def test_gradients_in_the_numbers_and_the_speed(method):
    def objective(model):
        # The speeds follow a number too. At the first a mode has locked on.
        found = rj.floquet(model, np.array([0.22, 0.35]) * model["bearing.0.kxx"], 2, method=method)
        return found.growth_rate.sum() + 0.1 * found.frequency.sum()

    assert_gradient(objective, point_rotor((240, 160), (260, 130), 0.02, 0.1), rtol=1e-5)


@pytest.mark.slow
def test_mathieus_boundaries_down_to_the_narrow_third_band():
    # x'' + (1 - 0.4 cos 2Ωt) x = 0, which is Mathieu's equation with a = 1 / Ω² and q = 0.2 / Ω².
    model = rj.Model([*point_rotor((0.06, 0.14)).parts, rj.Support(node=1, holds=["uy"])])
    bands = rj.instabilities(model, 1.5, min_speed=0.3, modes=1)

    def speeds(boundary):
        return [brentq(lambda w, n=n: boundary(n, 0.2 / w**2) - w**-2, 0.8 / n, 1.3 / n) for n in (3, 2, 1)]

    np.testing.assert_allclose([bands.start, bands.end], [speeds(mathieu_a), speeds(mathieu_b)], rtol=1e-6)
    assert bands.end[0] - bands.start[0] < (1.5 - 0.3) / 48 / 5


@jax.jit
def whole_matrices(model, speed, angles):
    system = System(model, PERIODIC)
    return system.pencil.at(system.at(speed + 0 * angles, angles=angles[:, None]).factors).entries


def terms(model, speed):
    at_0, at_45, at_90 = np.moveaxis(whole_matrices(model, speed, np.arange(3) * np.pi / 4), 3, 0)
    return (at_0 + at_90) / 2, (at_0 - at_90) / 2, at_45 - (at_0 + at_90) / 2


@pytest.mark.slow
def test_a_reduced_shaft_has_the_exponents_of_the_whole_model_and_knows_its_error():
    model, speeds = generator(), np.array([0.6, 99.5])
    found = rj.floquet(model, speeds, 4)
    assert 0 < found.reduction_error.max() < 1e-5
    (mean, cos, sin), rate = terms(model, speeds[1]), 2 * speeds[1]
    wanted = multipliers(lambda time: mean + np.cos(rate * time) * cos + np.sin(rate * time) * sin, 2 * np.pi / rate)
    misses = abs(np.log(wanted[:, None] / np.asarray(found.multipliers)[1][None])).min(0) / found.period[1]
    assert (misses <= 1e-5 * abs(found.exponents[1])).all()
    assert 0.2 < misses.max() / found.error[1].max() < 5
    assert found.growth_rate[1] > 0.5

    # Over this period the modes' decays differ by a factor beyond 1e12. The most damped follows its frozen
    # root. The two lowest trade places over a turn, and keep only their sum.
    frozen = rj.campbell(model, speeds[0], 4, azimuth=np.arange(12) * np.pi / 12).eigenvalues
    frozen = np.take_along_axis(np.asarray(frozen), np.argsort(frozen.imag, axis=1), 1).mean(0)
    assert np.ptp(frozen.real) * found.period[0] > np.log(1e12)
    for reduce in (np.min, np.sum):
        np.testing.assert_allclose(reduce(found.exponents[0].real), reduce(frozen.real), rtol=1e-4)


@pytest.mark.slow
def test_the_gradient_follows_the_basis_of_a_reduced_shaft():
    assert_gradient(lambda model: rj.floquet(model, [99.5], 4).growth_rate[0], generator(), rtol=1e-4)


def two_rotors(ratio):
    parts = [rj.Rotor(name="a"), rj.Rotor(name="b", speed_ratio=ratio)]
    for node, name in ((1, "a"), (2, "b")):
        parts += [rj.Node(number=node, rotor=name), rj.PointMass(node=node, mass=0.1)]
        parts += [rj.Spring(node=node, freedom=freedom, k=k) for freedom, k in (("ux", 240), ("uy", 160))]
        parts.append(rj.Bearing(node=node, kxx=260, kyy=130, cxx=0.1))
    return rj.Model(parts)


def test_rotors_at_related_speeds_share_a_period_and_others_are_refused():
    found = rj.floquet(two_rotors(-1.5), [38.0], 4)
    np.testing.assert_allclose(found.period, 2 * np.pi / 38)
    alone = [exponents((240, 160), (260, 130), 0, 0.1, speed).exponents for speed in (38.0, -57.0)]
    assert_among(found.exponents, np.ravel(alone), rtol=1e-7)
    with pytest.raises(rj.InputError, match=r"38 and 53\.7401 rad/s, which share no period"):
        rj.floquet(two_rotors(np.sqrt(2)), [38.0], 4)


def test_a_link_that_turns_and_is_not_round_is_refused():
    tip = rj.Node(number=2, position=[1, 0, 0], rotor="rotor"), rj.RigidLink(name="arm", node=1, to=[2])
    with pytest.raises(rj.InputError, match=r"link\.arm: turns with a rotor"):
        rj.floquet(rj.Model([*point_rotor((240, 160), (260, 130)).parts, *tip, rj.PointMass(node=2, mass=1)]), [50.0])


def test_the_command_reports_bands_and_draws_a_chart(command, tmp_path):
    file, picture = tmp_path / "mass.toml", tmp_path / "picture.png"
    rj.save(point_rotor((240, 160), (260, 130), 0.02, 0.1), file)
    sweep = "floquet", file, "--speeds", "400:800:41", "--modes", 4
    found = json.loads(command(*sweep, "--json", "--plot", picture)[1])
    edges = np.array([[band["start"], band["end"]] for band in found["instabilities"]])
    inside = ((edges[:, :1] < found["speeds"]) & (found["speeds"] < edges[:, 1:])).any(0)
    assert len(edges) == 3
    np.testing.assert_array_equal(inside, np.array(found["growth_rate"]) > 0)
    assert f"{edges[0, 0] / RPM:.6g}" in command(*sweep)[1]

    picture.unlink()
    chart = json.loads(command(*sweep, "--vary", "spring.1.k=160:240:2", "--json", "--plot", picture)[1])
    np.testing.assert_array_equal(chart["unstable"], [inside, 0 * inside])
    assert picture.stat().st_size > 10_000
    assert "540 to 560" in command(*sweep, "--vary", "spring.1.k=160:240:2")[1]
    for wrong, message in (("spring.1.kk=1:2:2", "did you mean"), ("1:2:2", "write ADDRESS=")):
        status, _, errors = command(*sweep, "--vary", wrong)
        assert status == 2
        assert message in errors


@pytest.mark.parametrize("method", ["monodromy", "hill"])
def test_a_few_speeds_in_numpy_have_the_exponents_of_the_compiled_sweep(method):
    model, speeds = point_rotor((240, 160), (260, 130), 0.02, 0.1), np.linspace(30, 80, 9)
    few, many = (rj.floquet(model, each, 2, method=method).exponents for each in (speeds[::4], speeds))
    np.testing.assert_allclose(np.sort(few), np.sort(many[::4]), rtol=1e-8)
