"""Harmonic balance, against closed forms, the rotating frame and settled transients."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rotorjax as rj
from helpers.rotors import ROOT, assert_gradient, examples, generator, point_rotor

GRAVITY = 9.80665
LOADS = [rj.Gravity(), rj.Unbalance(node=1, magnitude=2e-4, phase=0.4)]


@given(stiff=st.floats(200, 300), soft=st.floats(100, 190), damper=st.floats(0.05, 1), speed=st.floats(0, 120))
def test_gravity_drives_an_unsymmetric_rotor_twice_a_turn(stiff, soft, damper, speed):
    # With z = x + i y: m z'' + c z' + k z + δ exp(2iΩt) conj(z) = -i m g, which z₀ + z₂ exp(2iΩt) solves.
    mean, half, speed = (stiff + soft) / 2, (stiff - soft) / 2, round(speed, 3)
    dynamic = mean - 0.4 * speed**2 + 2j * damper * speed
    sag = -0.1j * GRAVITY / (mean - half**2 / dynamic.conjugate())
    twice = -half * sag.conjugate() / dynamic
    model = point_rotor((stiff, soft), external=damper)
    found = rj.periodic_response(model, rj.Gravity(), [speed], check_stability=False)
    np.testing.assert_allclose(found.order(0).at(1)[0, :2], [sag.real, sag.imag], atol=1e-9 * abs(sag))
    np.testing.assert_allclose(found.order(2).at(1)[0, :2], [twice, -1j * twice], rtol=1e-8)
    assert abs(found.order(4).at(1)).max() < 1e-12 * abs(twice)


@settings(max_examples=examples(4))
@given(soft=st.floats(120, 200), standing=st.floats(100, 200), speed=st.floats(25, 45) | st.floats(-90, -80))
def test_harmonic_balance_equals_a_settled_transient(soft, standing, speed):
    model, times = point_rotor((240, soft), (260, standing), 0.05, 3.0), np.linspace(0, 1.6, 16001)
    steady, settled = rj.periodic_response(model, LOADS, [speed]), rj.transient_response(model, LOADS, times, speed)
    wanted = settled.at(1)[-2000::40]
    np.testing.assert_allclose(steady.at(1, speed * times[-2000::40])[0], wanted, atol=1e-4 * abs(wanted).max())

    waves = np.exp(1j * speed * np.outer(times[-2000::40], np.arange(9)))
    forces = (waves @ np.array([steady.order(order).reaction("spring.0")[0] for order in range(9)])).real
    wanted = settled.reaction("spring.0")[-2000::40]
    np.testing.assert_allclose(forces, wanted, atol=1e-4 * abs(wanted).max())


def test_the_periodic_equations_agree_with_the_rotating_frame_with_a_loss_factor():
    model, load = generator(kyy=6e8, cyy=3e5, loss_factor=0.02), rj.SineForce(node=2, freedom="ux", amplitude=1e3)
    found, wanted = (
        rj.harmonic_response(model, load, 70.0, frequencies=[30.0, 95.0, 200.0], frame=frame, harmonics=3)
        for frame in ("periodic", "rotating")
    )
    for sideband in (0, -2, 2):
        size = abs(wanted.at(2, sideband)).max()
        np.testing.assert_allclose(found.at(2, sideband), wanted.at(2, sideband), atol=1e-8 * size)
        assert size > 1e-10


def test_too_few_harmonics_are_made_more_and_a_static_response_is_the_mean():
    model = point_rotor((400, 20), (260, 30), 0.05, 1.0)
    found = rj.periodic_response(model, rj.Gravity(), [20.0], harmonics=4)
    assert found._mean._excitation.harmonics == 8
    np.testing.assert_allclose(rj.static_response(model, rj.Gravity(), 20.0).at(1), found.order(0).at(1)[0], atol=1e-12)


def test_the_weight_of_an_eccentric_body_twists_its_shaft_once_a_turn():
    body = rj.RigidBody(node=1, mass=2.0, moments=[1, 1, 2], offset=[0.01, 0, 0])
    held = rj.Support(node=1, holds=["ux", "uy", "uz", "rx", "ry"]), rj.Spring(node=1, freedom="rz", k=1e3)
    found = rj.periodic_response(rj.Model([rj.Node(number=1, rotor="rotor"), body, *held]), rj.Gravity(), [10.0])
    np.testing.assert_allclose(found.order(1).at(1)[0, 5], -0.02 * GRAVITY / (1e3 - 2.0002 * 100), rtol=1e-9)
    assert abs(found.order(0).at(1)).max() < 1e-15


def test_gradient_of_the_twice_per_turn_amplitude():
    def objective(model):
        speeds = 0.12 * model["bearing.0.kxx"][None]
        return rj.periodic_response(model, LOADS, speeds).order(2).orbit(1).semi_major[0]

    assert_gradient(objective, point_rotor((240, 160), (260, 130), 0.02, 0.5), rtol=1e-6)


@pytest.mark.slow
def test_the_generator_example_peaks_twice_a_turn_at_half_its_critical_speeds(command, tmp_path):
    arguments = "periodic", ROOT / "examples/two_pole_generator.toml", "--speeds", "400:520:25", "--node", "middle"
    found = json.loads(command(*arguments, "--json", "--plot", tmp_path / "twice.png")[1])
    sizes = np.linalg.norm(next(iter(found["displacement"].values())), axis=3)[:, :, :2]
    # Its first modes lie near 92 rad/s horizontally and 100 rad/s vertically.
    np.testing.assert_allclose(2 * np.array(found["speeds"])[sizes[:, 2].argmax(0)], [92, 100], rtol=0.02)
    assert not sizes[:, 1].any()
    assert "Order 0 is the mean" in command(*arguments)[1]


def test_a_rotor_that_stands_still_has_no_orders():
    model = rj.Model([rj.Rotor(name="rotor", speed_ratio=0), *point_rotor((240, 160), (260, 130)).parts])
    with pytest.raises(rj.InputError, match="stands still"):
        rj.periodic_response(model, rj.Gravity(), [10.0])
