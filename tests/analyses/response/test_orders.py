"""Loads at several orders of the speed: a harmonic response takes one order, and a periodic response takes all."""

import jax
import numpy as np
import pytest

import rotorjax as rj
from helpers.bearings import mounted
from helpers.rotors import point_rotor
from helpers.trains import chain

SPEED = 70.0
LOADS = [
    rj.Unbalance(node="n", magnitude=1e-3, phase=0.3),
    rj.RotatingForce(node="n", amplitude=20.0, order=1, phase=1.0),
    rj.RotatingForce(node="n", amplitude=9.0, order=0.43, backward=True),
    rj.SineForce(node="n", freedom="ux", amplitude=300.0, order=3, phase=-0.7),
    rj.SineForce(node="n", freedom="ux", amplitude=1e4, order=37),
]
MODEL = mounted(rj.Bearing(kxx=1e5, cxx=400.0), *LOADS, mass=10.0)
# The force in x at each order.
FORCES = {1: 1e-3 * SPEED**2 * np.exp(0.3j) + 20 * np.exp(1j), 0.43: 9.0, 3: 300 * np.exp(-0.7j), 37: 1e4}


def motion(order):
    return FORCES[order] / (1e5 - 10 * (order * SPEED) ** 2 + 400j * order * SPEED)


@pytest.mark.parametrize("load", [None, LOADS])
@pytest.mark.parametrize("order", FORCES)
def test_an_order_takes_its_own_loads_alone(order, load):
    assert complex(rj.harmonic_response(MODEL, load, [SPEED], order=order).at("n")[0, 0]) == pytest.approx(
        motion(order)
    )


def test_an_order_that_no_load_has_or_no_order_among_several_is_an_error():
    with pytest.raises(rj.InputError, match=r"no load is at 2× the speed; the loads are at 1× the speed, 0\.43× "):
        rj.harmonic_response(MODEL, None, [SPEED], order=2)
    with pytest.raises(rj.InputError, match="the loads have different frequencies"):
        rj.harmonic_response(MODEL, None, [SPEED])


def test_traced_orders_are_told_apart_too():
    def at_order(model, order):
        response = rj.harmonic_response(model, None, [SPEED], order=order)
        return response.at("n")[0, 0], response.converged[0]

    motions, converged = jax.jit(jax.vmap(at_order, (None, 0)))(MODEL, np.array([1.0, 3.0, 2.0]))
    np.testing.assert_allclose(motions[:2], [motion(1), motion(3)], rtol=1e-9)
    assert list(converged) == [True, True, False]


def test_a_periodic_response_has_every_order_with_its_reactions():
    periodic = rj.periodic_response(rj.Model([*MODEL.parts, rj.Force(node="n", force=[50.0, 0, 0])]), None, [SPEED])
    assert periodic.orders == [0, 1, 2, 3, 4, 0.43, 37]
    for order in FORCES:
        assert complex(periodic.order(order).at("n")[0, 0]) == pytest.approx(motion(order))
        reaction = -(1e5 + 400j * order * SPEED) * motion(order)
        assert complex(periodic.order(order).reaction("b")[0, 0]) == pytest.approx(reaction)
    assert complex(periodic.order(0).reaction("b")[0, 0]) == pytest.approx(-50)
    angles = np.linspace(0, 20, 7)
    wanted = 5e-4 + sum((motion(order) * np.exp(1j * order * angles)).real for order in FORCES)
    np.testing.assert_allclose(periodic.at("n", angles)[0, :, 0], wanted, rtol=1e-9)


@pytest.mark.parametrize("speed", [SPEED, -SPEED])
def test_a_periodic_response_is_where_a_transient_settles_whichever_way_the_rotor_turns(speed):
    model, times = mounted(rj.Bearing(kxx=1e5, cxx=900.0), *LOADS[:4], mass=10.0), np.linspace(0, 0.4, 801)
    settled = rj.transient_response(model, None, times, speed).at("n")[-200:, :2]
    steady = rj.periodic_response(model, None, [speed]).at("n", speed * times[-200:])[0, :, :2]
    np.testing.assert_allclose(steady, settled, atol=3e-3 * abs(settled).max())


def test_an_unsymmetric_rotor_adds_sidebands_to_an_oscillating_load():
    model, speed, times = point_rotor((240, 160), (260, 130), 1.0, 2.0), 20.0, np.linspace(0, 1.5, 751)
    loads = [rj.Gravity(), rj.SineForce(node=1, freedom="ux", amplitude=3.0, order=1.5, phase=0.4)]
    run, steady = (
        rj.transient_response(model, loads, times, speed),
        rj.periodic_response(model, loads, [speed], check_stability=False),
    )
    assert {0.5, 1.5, 3.5} <= set(steady.orders)
    np.testing.assert_allclose(
        steady.at(1, speed * times[-300:])[0], run.at(1)[-300:], atol=3e-3 * abs(run.at(1)[-300:]).max()
    )
    waves = [
        steady.order(x).reaction("bearing.0") * np.exp(1j * x * speed * times[-300:, None])
        for x in np.arange(0, 8, 0.5)
    ]
    forces = run.reaction("bearing.0")[-300:]
    np.testing.assert_allclose(sum(waves).real, forces, atol=3e-3 * abs(forces).max())


def test_a_torque_curve_is_named_where_its_slope_would_damp_the_motion():
    pump = rj.TorqueCurve(name="pump", node="a1", speeds=[0, 100, 200], torques=[0, -2000, -2000])
    ripple = rj.SineForce(node="a0", freedom="rz", amplitude=5.0, order=2)
    model = rj.Model([*chain("a", [1.0, 2.0], [3e4]), pump, ripple])
    rj.harmonic_response(model, None, [110.0])
    with pytest.warns(rj.RotorWarning, match=r"load\.pump is left out, though its slope"):
        rj.harmonic_response(model, None, [95.0])


def test_a_load_at_a_frequency_of_its_own_is_named():
    hum = rj.SineForce(name="hum", node="n", freedom="ux", amplitude=5.0, frequency=314.0)
    with pytest.warns(rj.RotorWarning, match=r"load\.hum is left out.*a transient response"):
        rj.periodic_response(rj.Model([*MODEL.parts, hum]), None, [SPEED])
    with pytest.raises(rj.InputError, match="which a periodic response cannot take"):
        rj.periodic_response(MODEL, hum, [SPEED])
