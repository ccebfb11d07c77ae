"""Gears, torsion and magnetic bearings. Published cases are on the validation page."""

import json
import tomllib

import jax
import numpy as np
import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import rotorjax as rj
from helpers.bearings import mounted
from helpers.rotors import HZ, ROOT, RPM, examples, two_disk
from helpers.trains import MAGNETS, chain, gears, helical_pair, levitated, on_magnets, torsional
from rotorjax.assembly.system import System

# The shafts of the published pairs have few elements.
pytestmark = pytest.mark.filterwarnings("ignore:.*element")
KI, KS = 37.1514, 148605.6
ANGLES = st.floats(-0.7, 0.7)


@settings(max_examples=examples(10))
@given(
    st.floats(0, 6.3),
    ANGLES,
    st.sampled_from([(20, 50), (50, 20)]),
    st.booleans(),
    st.sampled_from([1, -1]),
    st.sampled_from([1, -1]),
)
def test_a_mesh_stores_nothing_in_a_rigid_motion_or_as_the_gears_roll(angle, helix, teeth, internal, hand, way):
    radii = np.array(teeth) * 2e-3
    centre = (abs(radii[0] - radii[1]) if internal else radii.sum()) * np.array([np.cos(angle), np.sin(angle), 0])
    mesh = rj.GearMesh(
        nodes=["a", "b"],
        teeth=teeth,
        pitch_diameters=2 * radii,
        angle=angle,
        helix_angle=helix,
        internal=internal,
        stiffness=1.0,
    )
    rotors = rj.Rotor(name="a", speed_ratio=hand), rj.Rotor(name="b", axis=(0, 0, way))
    model = rj.Model([*rotors, rj.Node(name="a", rotor="a"), rj.Node(name="b", rotor="b"), mesh])
    system = System(model)
    operation = system.at(np.ones(1))
    stiffness, axes = np.asarray(system.pencil.at(operation.factors).entries[0, ..., 0]), system.layout.node_axes
    assert np.trace(stiffness[:3, :3]) == pytest.approx(1)
    for shift, turn in np.eye(6).reshape(6, 2, 3):
        motion = np.r_[shift, turn, axes[1] @ (shift + np.cross(turn, centre)), axes[1] @ turn]
        assert abs(stiffness @ motion).max() < 1e-14
    assert abs(stiffness[:, [5, 11]] @ operation.speeds[0]).max() < 1e-14


@settings(max_examples=examples(10))
@given(st.integers(10, 99), st.integers(10, 99), st.lists(st.floats(0.5, 9), min_size=6, max_size=6))
def test_a_rigid_mesh_refers_inertias_by_the_square_of_its_ratio(first, second, numbers):
    (a, b, c, d, near, far), square = numbers, (first / second) ** 2
    geared = [*chain("a", [a, b], [near]), *chain("b", [c, d], [far]), gears("a1", "b0", first, second)]
    referred = chain("a", [a, b + square * c, square * d], [near, square * far])
    np.testing.assert_allclose(torsional(geared, 2), torsional(referred, 2), rtol=1e-8)


def test_a_stiff_mesh_tends_to_a_rigid_one():
    rigid, stiff = (rj.campbell(rj.Model(helical_pair(stiffness=k)), [300.0], 6).eigenvalues for k in (None, 1e14))
    np.testing.assert_allclose(rigid, stiff, rtol=1e-5)


def test_teeth_set_the_speeds_and_may_not_contradict_each_other():
    parts = [x for name in "abc" for x in chain(name, [1.0, 1.0], [1.0])] + [
        gears("a1", "b0", 60, 20),
        gears("b1", "c0", 50, 25),
    ]
    np.testing.assert_allclose(System(rj.Model(parts)).at(np.ones(1)).speeds[0], [1, -3, 6])
    parts[-6] = parts[-6].changed(reference=True)
    np.testing.assert_allclose(System(rj.Model(parts)).at(np.ones(1)).speeds[0], [1 / 6, -1 / 2, 1])
    with pytest.raises(rj.InputError, match="other gears"):
        rj.Model([*parts, gears("c1", "a0", 10, 60)])
    with pytest.raises(rj.InputError, match="the teeth give"):
        rj.Model([parts[0].changed(speed_ratio=2.0), *parts[1:]])
    with pytest.raises(rj.InputError, match="but the teeth as"):
        rj.Model(helical_pair(pitch_diameters=[0.1, 0.24]))


@pytest.mark.parametrize("hand", [1, -1])
def test_the_bearings_carry_the_load_of_the_teeth(hand):
    parts = helical_pair(angle=0.0)
    model = rj.Model(
        [parts[0].changed(speed_ratio=hand), *parts[1:], rj.ToothLoad(node="pinion", power=5e4, rated_speed=500.0)]
    )
    static, tangential = rj.static_response(model), 100 / 0.05
    on_pinion = tangential * np.array(
        [np.tan(np.radians(20)) / np.cos(np.radians(25)), hand, -hand * np.tan(np.radians(25))]
    )
    np.testing.assert_allclose((static.reaction("b5") + static.reaction("b8"))[:3], -on_pinion, rtol=1e-6)
    np.testing.assert_allclose((static.reaction("b0") + static.reaction("b3"))[:3], on_pinion, rtol=1e-6)


def test_steady_torques_come_from_the_moments_at_both_ends_and_a_tooth_load_says_that_it_has_none():
    model = rj.Model(helical_pair())
    by_teeth = rj.static_response(model, rj.ToothLoad(node="wheel", torque=240.0))
    with pytest.warns(rj.RotorWarning, match="leave out the steady one of load.0"):
        rj.torques(by_teeth)
    driven = rj.Model([*model.parts, rj.Spring(name="pump", node=9, freedom="rz", k=1e5)])
    static = rj.static_response(driven, rj.Force(node=0, moment=[0, 0, 240.0]))
    assert abs(rj.torques(static)["shaft.7"].torque) == pytest.approx(100)
    np.testing.assert_allclose(static.reaction("b5"), by_teeth.reaction("b5"), rtol=1e-6)


def test_a_transmission_error_excites_at_the_mesh_frequency():
    mesh = rj.GearMesh(
        nodes=["a0", "b0"], teeth=[40, 20], pitch_diameters=[0.2, 0.1], pressure_angle=0.0, stiffness=1e8, damping=4e3
    )
    held = [rj.Support(node=name) for name in ("a0", "b0")]
    model = rj.Model(
        [*chain("a", [0.04], []), *chain("b", [0.01], []), mesh, *held, rj.TransmissionError(node="b0", amplitude=1e-6)]
    )
    response, teeth = rj.harmonic_response(model, None, [150.0]), 1e8 + 4e3j * 6000
    closure = abs(1e-6 * teeth / (teeth - 2 * 6000**2))
    assert abs(response.frequencies[0]) == 6000
    assert abs(0.1 * response.at("a0")[0, 5] + 0.05 * response.at("b0")[0, 5]) == pytest.approx(closure, rel=1e-6)
    run = rj.transient_response(model, None, np.linspace(0, 0.012, 2401), 150.0)
    assert abs(0.1 * run.at("a0")[-300:, 5] + 0.05 * run.at("b0")[-300:, 5]).max() == pytest.approx(closure, rel=3e-3)


@pytest.mark.parametrize("kind", ["lateral", "torsional", "axial"])
def test_modes_of_one_kind_are_those_among_all(kind):
    model = rj.Model(two_disk().parts)
    every, of_kind = rj.campbell(model, [300.0], 30, method="dense"), rj.campbell(model, [300.0], 2, kind=kind)
    np.testing.assert_allclose(
        np.sort(of_kind.frequency[0]), np.sort(every.frequency[every.kind == kind])[:2], rtol=1e-7
    )


def test_a_geared_model_is_searched_until_it_has_enough_of_a_kind():
    model = rj.Model(helical_pair())
    every, torsional_only = rj.campbell(model, [300.0], 30), rj.campbell(model, [300.0], 2, kind="torsional")
    assert abs(every.eigenvalues[0, :, None] - torsional_only.eigenvalues[0, None]).min(0).max() < 1e-3
    assert np.sort(torsional_only.frequency[0])[-1] <= np.sort(every.frequency[every.kind == "torsional"])[1] * (
        1 + 1e-7
    )
    criticals = rj.critical_speeds(model, 3000.0, kind="torsional").speeds
    assert 0 < len(criticals) < len(rj.critical_speeds(model, 3000.0).speeds)


def test_the_torque_and_the_stress_in_a_shaft():
    parts = [*helical_pair()[:5], rj.Support(node=0, holds=["ux", "uy", "uz", "rx", "ry", "rz"])]
    torques = rj.torques(rj.static_response(rj.Model(parts), rj.Force(node=2, moment=[0, 0, 70.0])))
    np.testing.assert_allclose(
        [torques["shaft.1"], torques["shaft.2"]], [[70, 16 * 70 / (np.pi * 0.05**3)], [0, 0]], atol=1e-3
    )


def test_a_synchronous_motor_starts_as_its_equations_say():
    speeds, mean, pulsation = [0, 150, 157.08], [900, 1100, 0], [300, 500, 0]
    motor = rj.TorqueCurve(
        node="a0",
        speeds=speeds,
        torques=mean,
        pulsation=pulsation,
        line_frequency=100 * np.pi,
        synchronous_speed=50 * np.pi,
    )
    fan = rj.TorqueCurve(node="b1", speeds=[0, 400], torques=[0, -200])
    parts = [*chain("a", [2.0], []), *chain("b", [0.0, 0.5], [2e4]), gears("a0", "b0", 2, 1), motor, fan]
    parts.append(rj.Spring(node="b0", to="b1", freedom="rz", c=4.0))

    def rates(time, state):
        twist, slip = 2 * state[0] - state[1], 100 * np.pi * time - 2 * state[0]
        carried = 2e4 * twist + 4 * (2 * state[2] - state[3])
        driving = np.interp(state[2], speeds, mean) + np.interp(state[2], speeds, pulsation) * np.sin(2 * slip)
        return [*state[2:], (driving - 2 * carried) / 2, (carried - state[3] / 2) / 0.5]

    times = np.linspace(0, 0.8, 8001)
    wanted = solve_ivp(rates, (0, 0.8), np.zeros(4), "DOP853", times, rtol=1e-10, atol=1e-12).y
    start = rj.transient_response(rj.Model(parts), None, times, 0.0)
    torque = 2e4 * (2 * wanted[0] - wanted[1])
    np.testing.assert_allclose(rj.torques(start)["spring.b01"].torque, torque, atol=0.01 * torque.max())
    np.testing.assert_allclose(start.velocity("a0")[:, 5], wanted[2], atol=0.05)


def test_a_short_circuit_rings_the_coupling():
    fault = rj.ShortCircuit(
        node="a0", line_frequency=300.0, torques=[50, 400, -200], decay_times=[0.2, 0.1, 0.3], time=0.01
    )
    times = np.linspace(0, 0.1, 2001)

    def rates(time, state):
        t = time - 0.01
        braking = (
            50 * np.exp(-5 * t) + 400 * np.exp(-10 * t) * np.sin(300 * t) - 200 * np.exp(-t / 0.3) * np.sin(600 * t)
        )
        return [state[1], braking * (t >= 0) - 2e4 * 1.5 * state[0]]

    wanted = 2e4 * solve_ivp(rates, (0, 0.1), [0, 0], "DOP853", times, rtol=1e-10, atol=1e-13, max_step=1e-3).y[0]
    torques = rj.torques(rj.transient_response(rj.Model(chain("a", [1.0, 2.0], [2e4])), fault, times, 150.0))
    np.testing.assert_allclose(torques["spring.a01"].torque, wanted, atol=3e-3 * wanted.max())


def test_the_command_finds_the_margins_of_a_train(command, tmp_path):
    sine = rj.SineForce(node="a0", freedom="rz", amplitude=10.0, order=2)
    rj.save(
        rj.Model([*chain("a", [1.0, 1.0], [5e4]), rj.Spring(node="a0", to="a1", freedom="rz", c=10.0), sine]),
        tmp_path / "a.toml",
    )
    asked = "torsion", tmp_path / "a.toml", "--operating", "1000:1200", "--plot", tmp_path / "a.png"
    record, frequency = json.loads(command(*asked, "--line-frequency", 50, "--json")[1]), np.sqrt(1e5 - 100)
    assert record["modes"] == [
        {
            "frequency": pytest.approx(frequency),
            "excitation": "1× line",
            "speed": pytest.approx(1000 * RPM),
            "margin": pytest.approx(frequency / (50 * HZ) - 1),
        }
    ]
    np.testing.assert_allclose(np.sort(record["twists"][0]), [-1, 1])
    status, text, _ = command(*asked)
    assert (status, f"{100 * (frequency / (2400 * RPM) - 1):.1f}" in text, "spring.a01" in text) == (0, True, True)


@settings(max_examples=examples(5))
@given(st.floats(5e3, 5e4), st.floats(1, 20))
def test_a_controller_without_dynamics_is_a_spring_and_a_damper(kp, kd):
    magnetic = mounted(rj.MagneticBearing(current_stiffness=KI, position_stiffness=KS, kp=kp, kd=kd))
    plain = mounted(rj.Bearing(kxx=KI * kp - KS, cxx=KI * kd))
    np.testing.assert_allclose(*(rj.campbell(model, [100.0], 2).eigenvalues for model in (magnetic, plain)), rtol=1e-8)


def test_any_transfer_function_gives_the_roots_and_the_currents_of_its_loop():
    numerator = 9e3 * np.polymul([1 / 200, 1], [1 / 900**2, 0.1 / 900, 1])
    denominator = np.polymul([1 / 4000, 1], [1 / 900**2, 0.5 / 900, 1])
    model = mounted(
        rj.MagneticBearing(numerator=numerator, denominator=denominator, bandwidth=8e3, **MAGNETS), mass=5.0
    )
    denominator = np.polymul(denominator, [1 / 8e3, 1])
    roots = np.roots(np.polyadd(np.polymul([5, 0, -KS], denominator), KI * numerator))
    np.testing.assert_allclose(
        np.sort(rj.campbell(model, [0.0], 4, max_damping=0.999).frequency[0])[::2],
        np.sort(roots.imag[roots.imag > 0]),
        rtol=1e-5,
    )
    response = rj.harmonic_response(model, rj.Unbalance(node="n", magnitude=1e-4), [700.0])
    controller = np.polyval(numerator, 700j) / np.polyval(denominator, 700j)
    np.testing.assert_allclose(rj.coil_currents(response, "b"), -controller * response.at("n")[:, :2], rtol=1e-6)
    np.testing.assert_allclose(
        rj.coefficients(model, "b", [700.0]).stiffness[0, 0, 0], KI * controller.real - KS, rtol=1e-5
    )


def test_an_integrator_centres_the_sensor_and_its_current_carries_the_weight():
    parts = on_magnets()
    parts[-2:] = [bearing.changed(sensor=node) for bearing, node in zip(parts[-2:], (0, 6), strict=True)]
    model = rj.Model([*parts, rj.Gravity()])
    # Sensors so far from their magnets drive a bending mode.
    assert rj.campbell(model, [0.0]).log_decrement.min() < 0
    with pytest.warns(rj.RotorWarning, match="unstable"):
        static, weight = rj.static_response(model), 9.80665 * float(rj.metrics.Mass()(model))
    assert abs(static.at(0)[1]) < 1e-5 * abs(static.at(1)[1])
    assert rj.coil_currents(static, "m1")[1] == pytest.approx((weight / 2 - KS * float(static.at(1)[1])) / KI, rel=1e-5)
    with pytest.warns(rj.RotorWarning, match="of its air gap"):
        run = rj.transient_response(rj.Model(on_magnets()), rj.Gravity(), np.linspace(0, 1, 2001), 0.0)
    assert rj.coil_currents(run, "m1")[-1, 1] == pytest.approx(weight / 2 / KI, rel=1e-3)


def test_the_zones_and_an_unstable_loop(command, tmp_path):
    assert [rj.loop_sensitivity(levitated(kd=kd)).zone for kd in (25.0, 20.0, 17.0, 12.0)] == list("ABCD")
    with pytest.warns(rj.RotorWarning, match="unstable"):
        assert rj.loop_sensitivity(levitated(kp=3e3)).zone == "D"
    rj.save(levitated(), tmp_path / "a.toml")
    assert "2.6, in zone A" in command("loops", tmp_path / "a.toml")[1]


@pytest.mark.slow
def test_a_gradient_reaches_the_helix():
    model = rj.Model(helical_pair())

    def lowest(helix):
        return rj.campbell(model.replace({"gear_mesh.0.helix_angle": helix}), [300.0], 2).frequency.min()

    assert jax.grad(lowest)(0.4) == pytest.approx(float(lowest(0.401) - lowest(0.399)) / 0.002, rel=1e-4)


def test_a_magnetic_bearing_of_ross_is_read_unless_its_table_hides_another_controller(tmp_path):
    document = tomllib.loads((ROOT / "tests/inputs/ross_3_2_modal.toml").read_text())
    document = {key: element for key, element in document.items() if not key.startswith(("Bearing", "parameters"))}
    keys = {
        "n": 0,
        "nw": 100,
        "ag": 4e-4,
        "i0": 2.0,
        "g0": 5e-4,
        "alpha": np.pi / 8,
        "kp_pid": 6e3,
        "kd_pid": 10.0,
        "k_amp": 2,
    }
    for stiffness in (12e3 * KI - KS, 1e5):
        (tmp_path / "a.toml").write_text(
            tomli_w.dumps(document | {"BearingElement_a": keys | {"frequency": [1.0], "kxx": [stiffness]}})
        )
        if stiffness != 1e5:
            assert rj.coefficients(rj.load(tmp_path / "a.toml"), "a", [1.0]).damping[0, 0, 0] == pytest.approx(
                20 * KI, rel=1e-5
            )
    with pytest.raises(rj.InputError, match="numerator and denominator"):
        rj.load(tmp_path / "a.toml")


def test_a_geared_file_of_ross_has_its_roots():
    wanted = json.loads((ROOT / "tests/inputs/ross_3_2_geared.roots").read_text())
    roots = rj.campbell(
        rj.load(ROOT / "tests/inputs/ross_3_2_geared.toml"), [wanted["speed"]], 12, max_damping=0.9
    ).eigenvalues[0]
    assert abs(np.asarray(roots)[:, None] / (np.array(wanted["roots"]) @ [1, 1j])[None] - 1).min(0).max() < 1e-6


def mill(folder, *loads):
    """Two inertias on a spring, whose one mode is at 204 rad/s."""
    inertias = rj.Inertia(name="motor", polar_inertia=2.0), rj.Inertia(name="mill", polar_inertia=3.0)
    spring = rj.Spring(name="coupling", node="motor", to="mill", freedom="rz", k=5e4)
    rj.save(rj.Model([*inertias, spring, *loads]), folder / "mill.toml")
    return folder / "mill.toml", "--operating", "150", "--unit", "rad/s", "--json"


def test_a_load_with_a_frequency_of_its_own_excites_at_that(command, tmp_path):
    ripple = rj.SineForce(node="motor", freedom="rz", amplitude=50.0, frequency=200.0)
    record, square = json.loads(command("torsion", *mill(tmp_path, ripple))[1]), 5e4 * (1 / 2 + 1 / 3)
    assert record["modes"][0]["margin"] == pytest.approx(np.sqrt(square) / 200 - 1)
    (torques,) = (response["torque"]["spring.coupling"] for response in record["responses"])
    assert np.hypot(*torques[0]) == pytest.approx(50 * 3 / 5 / (1 - 200**2 / square))
    with pytest.warns(rj.RotorWarning, match="not at its own `frequency`"):
        rj.harmonic_response(rj.load(tmp_path / "mill.toml"), None, [100.0])


def test_a_motor_that_is_too_weak_to_start_says_so(command, tmp_path):
    curves = [rj.TorqueCurve(node=node, speeds=[0, 200], torques=x) for node, x in (("motor", 400), ("mill", -550))]
    _, output, errors = command("torsion", *mill(tmp_path, *curves), "--times", "0:1:501")
    assert json.loads(output)["responses"][0]["speeds"][-1] == pytest.approx(-150 / 5, abs=1.5)
    assert "would stall" in errors


@pytest.mark.parametrize(("count", "warned"), [(101, True), (251, False)])
@pytest.mark.parametrize(
    ("load", "title"),
    [
        (rj.ShortCircuit(node="motor", line_frequency=314.0, torques=[1, 4, -2]), "a fault"),
        (
            rj.TorqueCurve(
                node="motor", speeds=[0, 157], torques=60, pulsation=30, line_frequency=314.0, synchronous_speed=157.0
            ),
            "a start",
        ),
    ],
)
def test_steps_must_follow_twice_the_line_frequency(command, tmp_path, load, title, count, warned):
    _, output, errors = command("torsion", *mill(tmp_path, load), "--times", f"0:0.1:{count}")
    assert (json.loads(output)["responses"][0]["title"], "has only 10.0 steps" in errors) == (title, warned)
