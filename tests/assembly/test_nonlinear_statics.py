"""Statics with rubs, dampers and rolling bearings, and the tangents that linear analyses take there."""

import numpy as np
import pytest
from scipy.optimize import brentq, fsolve

import rotorjax as rj
from helpers.bearings import DAMPER, mounted
from helpers.rotors import MASSLESS, STEEL
from helpers.trains import levitated
from rotorjax.assembly.system import System
from rotorjax.backend.mode import using_numpy
from rotorjax.backend.tracing import known

RING = {"clearance": 5e-5, "stiffness": 1e9}
ANGULAR = rj.RollingBearing(
    elements=12, ball_diameter=0.01, pitch_diameter=0.06, contact_angle=np.radians(25), preload=100.0
)


def stiffness_of(model, speed=0.0):
    with using_numpy():
        system = System(known(model))
        return system.pencil.at(system.at(np.array([speed])).factors).entries[0, :, :, 0]


def on_springs(*parts, kxx=1e6, kyy=1e6):
    return mounted(rj.Bearing(kxx=kxx, kyy=kyy, cxx=300.0), *parts, mass=10.0)


def pushed(x, y, z=0.0, node="n"):
    return rj.Force(node=node, force=[x, y, z])


@pytest.mark.parametrize("force", [40.0, 1000.0, 1e6])
def test_a_steady_force_is_shared_with_a_rub_once_it_is_reached(force):
    model = on_springs(rj.Rub(name="ring", node="n", **RING))
    sag = rj.static_response(model, pushed(0, -force))
    wanted = min(force / 1e6, (force + 1e9 * 5e-5) / (1e6 + 1e9))
    assert sag.at("n")[1] == pytest.approx(-wanted, rel=1e-10)
    assert sag.reaction("ring")[1] == pytest.approx(1e9 * max(wanted - 5e-5, 0), rel=1e-7)


def ring_force(position, friction=0.0):
    radius = np.hypot(*position)
    outwards = position / radius
    return -1e9 * max(radius - 5e-5, 0) * (outwards + friction * np.array([-outwards[1], outwards[0]]))


@pytest.mark.parametrize("speed", [200.0, -200.0])
def test_a_rotor_climbs_a_rough_ring_and_its_modes_have_the_tangent_there(speed):
    springs, force = np.array([1e6, 4e6]), np.array([600.0, -800.0])
    model = on_springs(rj.Rub(node="n", friction=0.2, radius=0.05, **RING), pushed(*force), kyy=4e6)

    def on_rotor(position):
        return ring_force(position, 0.2 * np.sign(speed)) - springs * position

    wanted = 1e-5 * fsolve(lambda x: on_rotor(1e-5 * x) + force, [3.2, -4.0], xtol=1e-12)
    np.testing.assert_allclose(rj.static_response(model, None, speed, check_stability=False).at("n")[:2], wanted, 1e-6)
    slopes = np.array([on_rotor(wanted - step) - on_rotor(wanted + step) for step in 1e-10 * np.eye(2)]).T / 2e-10
    np.testing.assert_allclose(stiffness_of(model, speed)[:2, :2], slopes, rtol=1e-5)


def test_a_rotor_that_only_a_rub_holds_lies_on_it():
    model = mounted(rj.Bearing(cxx=100.0), rj.Rub(node="n", **RING), rj.Gravity(acceleration=[0, -10, 0]), mass=10.0)
    assert rj.static_response(model).at("n")[1] == pytest.approx(-5e-5 - 100 / 1e9, rel=1e-9)
    # Across its load it swings as a pendulum whose length is the clearance.
    wanted = np.sqrt([10 / (5e-5 + 1e-7), 1e9 / 10])
    np.testing.assert_allclose(abs(rj.campbell(model, [0.0], 2).eigenvalues[0]), wanted, rtol=1e-6)


def test_of_three_rubs_along_a_shaft_only_those_that_are_reached_push():
    places, clearances, rigidity = (
        np.array([0.25, 0.5, 0.75]),
        np.array([1e-4, 8e-4, 1.5e-4]),
        211e9 * np.pi * 0.03**4 / 64,
    )
    parts = [rj.Shaft(length=1.0, outer_diameter=0.03, material=MASSLESS, elements=4, shear=False)]
    parts += [rj.Support(node=node, holds=["ux", "uy"]) for node in (0, 4)]
    parts += [rj.Rub(at=at, clearance=gap, stiffness=1e8) for at, gap in zip(places, clearances, strict=True)]
    sag = rj.static_response(rj.Model([*parts, rj.PointMass(node=2, mass=1.0)]), pushed(0, -2000, node=2))
    near, far = np.minimum.outer(places, places), 1 - np.maximum.outer(places, places)
    flexibility = near * far * (1 - near**2 - far**2) / (6 * rigidity)
    touching = np.diag([1e8, 0, 1e8])
    wanted = np.linalg.solve(np.linalg.inv(flexibility) + touching, [0, 2000, 0] + touching @ clearances)
    assert list(wanted > clearances) == [True, False, True]
    np.testing.assert_allclose([-sag.at(node)[1] for node in (1, 2, 3)], wanted, rtol=1e-8)


def test_a_ring_on_a_housing_gives_way_with_it():
    housing = (
        rj.Node(name="casing"),
        rj.PointMass(node="casing", mass=5.0),
        rj.Bearing(node="casing", kxx=3e6, cxx=50.0),
    )
    model = on_springs(*housing, rj.Rub(node="n", to="casing", **RING), pushed(0, -1000))
    in_series = 1 / (1 / 1e9 + 1 / 3e6)
    wanted = (1000 + in_series * 5e-5) / (1e6 + in_series)
    assert rj.static_response(model).at("n")[1] == pytest.approx(-wanted, rel=1e-9)
    with pytest.raises(rj.InputError, match="the ring must stand still"):
        rj.static_response(on_springs(*housing, rj.Rub(node="casing", to="n", **RING), pushed(0, -1000)))


def test_a_rub_stands_beside_modal_damping():
    model = on_springs(rj.Rub(node="n", **RING), pushed(0, -1000), rj.ModalDamping(ratio=0.02))
    assert rj.static_response(model).at("n")[1] == pytest.approx(-(1000 + 5e4) / (1e6 + 1e9))


@pytest.mark.parametrize("cavitated", [True, False])
def test_a_damper_that_sags_has_the_damping_of_its_offset(cavitated):
    offset, angles = np.array([0.3, -0.4]), (np.arange(400) + 0.5) * np.pi / 200
    model = mounted(DAMPER.changed(centring_stiffness=1e7, cavitated=cavitated), pushed(*1e3 * offset))
    outwards = np.array([np.cos(angles), np.sin(angles)])
    full = 0.02 * 0.065 * 230**3 * 2 * np.pi * (outwards / (1 - offset @ outwards) ** 3) @ outwards.T / 400
    damper = rj.coefficients(model, "b", [300.0])
    np.testing.assert_allclose(damper.damping[0], full / (1 + cavitated), rtol=1e-10)
    np.testing.assert_allclose([*damper.position[0], damper.least_film[0]], [3e-5, -4e-5, 5e-5], rtol=1e-9)


def test_a_damper_with_no_spring_is_named_in_a_diagram():
    with pytest.warns(rj.RotorWarning, match=r"bearing\.b sags through its gap"):
        rj.coefficients(mounted(DAMPER, rj.Gravity()), "b", [300.0])


def alone(bearing, *loads):
    return rj.Model([part for part in mounted(bearing, *loads, mass=10.0).parts if not isinstance(part, rj.Support)])


@pytest.mark.parametrize(
    ("direction", "thrust"), [(None, 5000), (None, -5000), ("+z", 5000), ("-z", -5000), ("-z", 60)]
)
def test_thrust_adds_to_the_preload_of_a_ball_bearing(direction, thrust):
    """Hertz's stiffness goes with the cube root of the load, and the approach with its square."""
    bearing, side = ANGULAR.changed(thrust_direction=direction), {"+z": 1, "-z": -1, None: np.sign(thrust)}[direction]
    idle, loaded = (alone(bearing, pushed(0, 0, each)) for each in (0.0, thrust))
    share, stiffness = 1 + side * thrust / 100, stiffness_of(idle)
    np.testing.assert_allclose(np.diag(stiffness_of(loaded))[:3], np.cbrt(share) * np.diag(stiffness)[:3], rtol=1e-6)
    approach = 1.5 * 100 / stiffness[2, 2]
    assert rj.static_response(loaded).at("n")[2] == pytest.approx(side * approach * (share ** (2 / 3) - 1), rel=1e-6)


def test_a_bearing_with_a_load_of_its_own_feels_the_thrust_too():
    thrust = rj.coefficients(alone(ANGULAR.changed(load=[0, -10]), pushed(0, 0, 5000)), "b", [100.0])
    preload = rj.coefficients(alone(ANGULAR.changed(load=[0, -10], preload=5100.0)), "b", [100.0])
    np.testing.assert_allclose(thrust.stiffness, preload.stiffness, rtol=1e-3, atol=1.0)


def test_a_rotor_hangs_on_a_bearing_with_play():
    bearing = ANGULAR.changed(preload=None, clearance=2e-5)
    approach = 1.5 * 100 / stiffness_of(alone(ANGULAR, pushed(0, 0, 0)))[2, 2]
    wanted = 2e-5 / np.tan(np.radians(25)) + approach * 30 ** (2 / 3)
    assert rj.static_response(alone(bearing, pushed(0, 0, -3000))).at("n")[2] == pytest.approx(-wanted, rel=1e-5)


@pytest.mark.filterwarnings("ignore:bearing.b carries no load")
@pytest.mark.parametrize("load", [(0, -300, 150), (500, -2000, 0), (0, -800, -3000)])
def test_a_pair_back_to_back_settles_as_the_sum_of_its_balls(load):
    sin, cos, angles = np.sin(np.radians(25)), np.cos(np.radians(25)), (np.arange(3600) + 0.5) * np.pi / 1800
    squeezed = sin * 1.5 * 100 / stiffness_of(alone(ANGULAR, pushed(0, 0, 0)))[2, 2]

    def on_row(position, side):
        normals = np.array([cos * np.cos(angles), cos * np.sin(angles), side * sin + 0 * angles])
        return -100 / sin * (normals * np.maximum(1 + position @ normals / squeezed, 0) ** 1.5).mean(1)

    def on_shaft(position):
        return on_row(position, 1) + on_row(position, -1)

    wanted = 1e-6 * fsolve(lambda x: on_shaft(1e-6 * x) + load, [0.1, -1, 0], xtol=1e-11)
    other = ANGULAR.changed(name="c", node="n", thrust_direction="-z")
    model = alone(ANGULAR.changed(thrust_direction="+z"), other, pushed(*load))
    sag = rj.static_response(model)
    np.testing.assert_allclose(sag.at("n")[:3], wanted, rtol=1e-4, atol=1e-10)
    np.testing.assert_allclose(sag.reaction("c")[:3], on_row(wanted, -1) - np.array([0, 0, 100]), rtol=1e-3, atol=0.01)
    slopes = np.array([on_shaft(wanted - step) - on_shaft(wanted + step) for step in 1e-9 * np.eye(3)]).T / 2e-9
    np.testing.assert_allclose(stiffness_of(model)[:3, :3], slopes, atol=1e-3 * slopes.max())


def test_a_bearing_that_the_shaft_does_not_touch_carries_nothing_and_is_named():
    rollers = rj.RollingBearing(elements=14, roller_length=0.02, clearance=1e-5)
    shaft = rj.Shaft(length=0.5, outer_diameter=0.08, material=STEEL, elements=4)
    ends = [shaft, rollers.changed(node=0), rollers.changed(node=4), rj.Gravity()]
    with pytest.warns(rj.RotorWarning, match=r"bearing\.middle carries no load"):
        sag = rj.static_response(rj.Model([*ends, rollers.changed(name="middle", node=2, clearance=5e-5)]))
    np.testing.assert_allclose(sag.at(2), rj.static_response(rj.Model(ends)).at(2), rtol=1e-7, atol=1e-14)
    assert not sag.reaction("middle").any()


def test_a_motor_whose_magnetic_pull_outdoes_unloaded_bearings_settles_below_its_centre():
    balls = rj.RollingBearing(
        name="balls", node=0, elements=9, ball_diameter=0.03, pitch_diameter=0.157, clearance=15e-6
    )
    rollers = rj.RollingBearing(name="rollers", node=4, elements=14, roller_length=0.028, clearance=25e-6)
    core = rj.PointMass(node=2, mass=600.0), rj.Bearing(node=2, kxx=-3e7), rj.Gravity(acceleration=[0, -10, 0])
    shaft = rj.Shaft(length=1.4, outer_diameter=0.13, material=MASSLESS, elements=4, shear=False)
    sag = rj.static_response(rj.Model([shaft, balls, rollers, *core]), check_stability=False)
    load = (6000 - 3e7 * float(sag.at(2)[1])) / 2
    assert load > 3000
    for bearing in (balls, rollers):
        travel = rj.coefficients(mounted(bearing.changed(load=[0, -load])), "b", [0.0]).position[0, 1]
        assert sag.at(bearing.node)[1] == pytest.approx(float(travel), rel=1e-7)


def test_a_thrust_that_a_bearing_cannot_take_is_an_error():
    with pytest.raises(rj.ConvergenceError, match=r"bearing\.b"):
        rj.static_response(alone(ANGULAR.changed(thrust_direction="+z"), pushed(0, -10, -500)))
    with pytest.raises(rj.InputError, match="thrust_direction: needs a `contact_angle`"):
        alone(rj.RollingBearing(elements=9, roller_length=0.01, thrust_direction="+z"), rj.Gravity())


@pytest.mark.parametrize("ki", [1e2, 1e4, 1e6])
def test_an_integrator_centres_its_rotor_however_weak_it_is(ki):
    without, integrated = (rj.static_response(levitated(pushed(0, -10), ki=each)).at("n")[1] for each in (None, ki))
    assert abs(integrated) < 1e-3 * abs(without)


def test_at_zero_frequency_a_controller_shows_its_coefficients_without_the_integrator():
    controller = {"current_stiffness": 50.0, "position_stiffness": 1e5}
    pid = rj.MagneticBearing(kp=1.2e4, ki=1e4, kd=18.0, bandwidth=1e4, **controller)
    as_quotient = rj.MagneticBearing(numerator=[18.0, 1.2e4, 1e4], denominator=[1e-4, 1.0, 0.0], **controller)
    # The series of (kp + ki / s + kd s) / (1 + s / bandwidth).
    gain = 1.2e4 - 1e4 / 1e4
    for bearing in (pid, as_quotient):
        table = rj.coefficients(mounted(bearing), "b", [0.0, 1.0])
        np.testing.assert_allclose(table.stiffness[:, 0, 0], 50 * gain - 1e5, rtol=1e-5)
        assert table.damping[0, 0, 0] == pytest.approx(50 * (18 - gain / 1e4))


def test_a_rotor_beyond_pull_over_is_said_to_be_unstable():
    def pulled(pull):
        return on_springs(rj.Bearing(node="n", kxx=-pull), rj.Gravity())

    assert rj.static_response(pulled(0.9e6)).at("n")[1] == pytest.approx(-98.0665 / 1e5)
    with pytest.warns(rj.RotorWarning, match="unstable at .* pulled away from its equilibrium"):
        rj.static_response(pulled(1.1e6))


def test_stability_is_that_under_the_loads_that_were_passed():
    """A short film is stable at any speed once it is loaded beyond an eccentricity of 0.76."""
    film = rj.JournalBearing(diameter=0.05, length=0.015, clearance=5e-5, viscosity=0.02)
    model = mounted(film, rj.Gravity(), mass=20.0)
    with pytest.warns(rj.RotorWarning, match="never settles"):
        rj.static_response(model, None, 2000.0)

    def capacity(ratio):
        size = 0.02 * 2000 * 0.025 * 0.015**3 / (4 * 5e-5**2)
        return size * ratio * np.sqrt(np.pi**2 * (1 - ratio**2) + 16 * ratio**2) / (1 - ratio**2) ** 2

    sag = rj.static_response(model, pushed(0, -5e4), 2000.0).at("n")
    assert np.hypot(*sag[:2]) == pytest.approx(5e-5 * brentq(lambda x: capacity(x) - 5e4, 0, 0.99), rel=1e-7)
