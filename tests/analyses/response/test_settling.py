"""A transient's settled orbit, told from its start, against the closed forms of one mass on a spring."""

import json

import numpy as np
import pytest

import rotorjax as rj

MASS, NATURAL, UNBALANCE, SPEED = 10.0, 100.0, 2e-5, 300.0
TIMES = np.linspace(0, 1.5, 3001)
LOADS = rj.Gravity(), rj.Unbalance(node="hub", magnitude=UNBALANCE)


def sprung(damping_ratio, loads=LOADS, **coefficients):
    bearing = rj.Bearing(node="hub", kxx=MASS * NATURAL**2, cxx=2 * damping_ratio * MASS * NATURAL, **coefficients)
    return rj.Model([rj.Node(name="hub", rotor="rotor"), rj.PointMass(node="hub", mass=MASS), bearing, *loads])


def swing(force, frequency, damping_ratio):
    return 2 * force / MASS / abs(NATURAL**2 - frequency**2 + 2j * damping_ratio * NATURAL * frequency)


def settling(model, speed=SPEED, times=TIMES):
    return rj.transient_response(model, None, times, speed).settling("hub")


def test_the_table_tells_a_small_orbit_from_the_fall_under_gravity(command, tmp_path):
    rj.save(sprung(0.15), tmp_path / "mass.toml")
    options = "--times", "0:1.5:6001", "--speed", SPEED, "--unit", "rad/s"
    lines = command("transient", tmp_path / "mass.toml", *options)[1].splitlines()
    start, end = (next(line for line in lines if line.rstrip().endswith(word)).split() for word in ("start", "settled"))
    wanted = swing(UNBALANCE * SPEED**2, SPEED, 0.15)
    assert [float(size) for size in end[4:6]] == pytest.approx([1e6 * wanted] * 2, rel=3e-3)
    overshoot = 1 + np.exp(-np.pi * 0.15 / np.sqrt(1 - 0.15**2))
    assert float(start[5]) == pytest.approx(1e6 * overshoot * 9.80665 / NATURAL**2, rel=1e-2)
    assert "not" not in end
    (record,) = json.loads(command("transient", tmp_path / "mass.toml", *options, "--json")[1])["settling"].values()
    assert (record["state"], record["stretches"][-1]["peak_to_peak"]["y"]) == ("settled", pytest.approx(wanted, 3e-3))


def test_the_table_says_when_the_start_has_not_died_away(command, tmp_path):
    rj.save(sprung(0.04), tmp_path / "mass.toml")
    text = command("transient", tmp_path / "mass.toml", "--times", "0:1.5:3001", "--speed", 3000)[1]
    assert ("not settled" in text, "dying away" in text) == (True, True)


def test_an_undamped_start_has_a_constant_size_but_has_not_settled():
    result = settling(sprung(0.0))
    assert result.state == "not repeating"
    assert result.remainder == pytest.approx(2 * 9.80665 / NATURAL**2, rel=0.03)


def test_an_orbit_that_builds_up_at_resonance_has_not_settled():
    assert settling(sprung(0.005, LOADS[1:]), NATURAL).state != "settled"


def test_a_whirl_that_grows_is_named():
    coupling = 2 * 0.07 * MASS * NATURAL**2
    assert settling(sprung(0.05, kxy=coupling, kyx=-coupling)).state == "growing"


def test_a_force_with_a_frequency_of_its_own_settles_too():
    shaker = rj.SineForce(node="hub", freedom="ux", amplitude=5.0, frequency=173.0)
    assert settling(sprung(0.15, [*LOADS, shaker])).state == "settled"
    result = settling(sprung(0.15, [shaker]), 0.0)
    assert result.state == "settled"
    assert result.stretches[-1].peak_to_peak["x"] == pytest.approx(swing(5.0, 173.0, 0.15), rel=3e-3)


def test_a_rotor_that_comes_to_rest_has_settled_and_three_turns_tell_nothing():
    assert settling(sprung(0.15, LOADS[:1])).state == "settled"
    assert settling(sprung(0.15), times=TIMES[:126]).state == "too short"


def test_a_run_up_has_no_settled_orbit_until_its_speed_is_held():
    model, times = sprung(0.15, LOADS[1:]), np.linspace(0, 3, 6001)
    ramp = settling(model, 80 * times, times)
    assert (ramp.state, len(ramp.stretches)) == ("speed changes", 10)
    widest = max(ramp.stretches, key=lambda stretch: stretch.peak_to_peak["x"])
    assert widest.speeds[0] < 1.05 * NATURAL < widest.speeds[1]
    held = settling(model, np.minimum(80 * times, 160.0), times)
    assert held.state == "settled"
    assert held.stretches[-1].peak_to_peak["x"] == pytest.approx(swing(UNBALANCE * 160.0**2, 160.0, 0.15), rel=5e-3)
