"""Dampers, rolling bearings and seals, and short films as nonlinear forces."""

import json

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import rotorjax as rj
from helpers.bearings import DAMPER, LABYRINTH, LONG_SEAL, SHORT_SEAL, mounted, read, seal_terms
from helpers.rotors import ROOT, RPM

SPRUNG = DAMPER.changed(centring_stiffness=5e6, viscosity=0.004)
JOURNAL = rj.JournalBearing(diameter=0.05, length=0.015, clearance=5e-5, viscosity=0.02)
BALLS = rj.RollingBearing(elements=12, ball_diameter=0.012, pitch_diameter=0.07, load=[0, -2e3])


def test_a_full_film_and_a_groove():
    full = read(DAMPER.changed(cavitated=False, density=860.0), 1000.0)
    np.testing.assert_allclose(
        [full.stiffness[0, 0], full.damping[0, 0], full.mass[0, 0]], [0, 49690.9, 2.137], rtol=2e-4
    )
    assert read(DAMPER.changed(cavitated=False, lands=2), 1000.0).damping[0, 0] == pytest.approx(49690.9 / 4)


def circles(speed, unbalance):
    """The radii of every steady orbit of 50 kg in SPRUNG."""
    size = 0.004 * 0.065 * 230**3

    def left(ratio):
        stiffness, damping = 2 * size * speed * ratio / (1 - ratio**2) ** 2, np.pi * size / (2 * (1 - ratio**2) ** 1.5)
        return 1e-4 * ratio * abs(5e6 + stiffness - 50 * speed**2 + 1j * speed * damping) - unbalance * speed**2

    grid = np.linspace(0, 0.99, 500)
    return [1e-4 * brentq(left, *grid[i : i + 2], xtol=1e-14) for i in np.flatnonzero(np.diff(np.sign(left(grid))))]


def test_a_response_finds_the_orbit_in_a_damper_and_a_transient_settles_on_it():
    model, speeds = mounted(SPRUNG, rj.Unbalance(node="n", magnitude=6e-4)), np.array([100.0, 330.0, 900.0])
    response = rj.harmonic_response(model, None, speeds)
    np.testing.assert_allclose(response.orbit("n").semi_major, [circles(speed, 6e-4)[0] for speed in speeds], rtol=1e-7)
    run = rj.transient_response(model, None, np.linspace(0, 0.4, 2001), 330.0)
    assert np.hypot(*run.at("n")[-1, :2]) == pytest.approx(circles(330.0, 6e-4)[0], rel=5e-3)
    assert np.hypot(*run.reaction("b")[-1, :2]) == pytest.approx(abs(complex(response.reaction("b")[1, 0])), rel=5e-3)


def test_a_damper_that_can_jump_says_so():
    radii = circles(1100.0, 2e-3)
    with pytest.warns(rj.RotorWarning, match="two steady orbits"):
        response = rj.harmonic_response(mounted(SPRUNG), rj.Unbalance(node="n", magnitude=2e-3), [1100.0])
    assert (len(radii), float(response.orbit("n").semi_major[0])) == (3, pytest.approx(radii[2]))


def film_force(speed, position, velocity):
    """Of JOURNAL, by brute force."""
    angles = np.linspace(0, 2 * np.pi, 720, endpoint=False)
    outwards, ahead = np.array([np.cos(angles), np.sin(angles)]), np.array([-np.sin(angles), np.cos(angles)])
    closing = velocity @ outwards + speed / 2 * position @ ahead
    return (
        -0.02
        * 0.025
        * 0.015**3
        * 2
        * np.pi
        * (outwards * np.maximum(closing, 0) / (5e-5 - position @ outwards) ** 3).mean(1)
    )


@pytest.mark.slow
def test_a_journal_drops_and_whirls_as_its_film_drives_it():
    speed, times = 1500.0, np.linspace(0, 0.05, 3001)

    def rates(_, state):
        return np.r_[state[2:], film_force(speed, state[:2], state[2:]) / 20 - [0, 9.80665]]

    wanted = solve_ivp(rates, times[[0, -1]], np.zeros(4), "LSODA", times, rtol=1e-7, atol=1e-12).y[:2].T
    model = mounted(JOURNAL, rj.Gravity(), mass=20.0)
    np.testing.assert_allclose(rj.transient_response(model, None, times, speed).at("n")[:, :2], wanted, atol=2e-8)


@pytest.mark.slow
def test_above_its_threshold_a_film_whirls_at_about_half_the_speed_and_stays_in_its_clearance():
    model = mounted(JOURNAL, rj.Gravity(), mass=20.0)
    speed, times = (
        1.15 * float(rj.instabilities(model, 3000.0, min_speed=100.0, modes=1).start[0]),
        np.linspace(0, 1, 8001),
    )
    x, y = np.asarray(rj.transient_response(model, None, times, speed).at("n"))[4000:-1, :2].T
    assert 1e-5 < np.ptp(x) < 1e-4
    assert 0.4 < 2 * np.pi * 2 * abs(np.fft.rfft(x - x.mean())).argmax() / speed < 0.52
    linear = mounted(JOURNAL.changed(nonlinear=False), rj.Gravity(), mass=20.0)
    with pytest.warns(rj.RotorWarning, match="with its `nonlinear` set"):
        growing = rj.transient_response(linear, None, times[:1000], speed)
    assert abs(growing.at("n")).max() > 5e-5 > np.hypot(x, y).max()


def test_a_rolling_bearing_is_the_sum_of_its_contacts():
    bearing, angles = read(BALLS), np.linspace(0, np.pi / 2, 20001)
    assert bearing.stiffness[1, 1] == pytest.approx(1.5 * 2e3 / -bearing.position[1])
    assert bearing.stiffness[0, 0] / bearing.stiffness[1, 1] == pytest.approx(2 / 3)
    heavier = read(BALLS.changed(load=[0, -16e3]))
    assert heavier.stiffness[1, 1] == pytest.approx(2 * bearing.stiffness[1, 1])
    # With play, only the balls near the load touch. Their constant follows from the bearing without it.
    constant = 2e3 / (12 / 2 * (np.cos(angles) ** 2.5).mean() * (-bearing.position[1]) ** 1.5)
    travel = -read(BALLS.changed(clearance=1e-5)).position[1]
    carried = 12 / 2 * constant * (np.maximum(travel * np.cos(angles) - 1e-5, 0) ** 1.5 * np.cos(angles)).mean()
    assert carried == pytest.approx(2e3, rel=1e-3)


def test_a_preload_makes_a_rolling_bearing_round_and_stiff_along_its_axis():
    bearing = BALLS.changed(load=[0, 0], preload=1e3, contact_angle=np.radians(25))
    radial = read(bearing).stiffness
    np.testing.assert_allclose(radial, radial[0, 0] * np.eye(2), atol=1e-5 * radial[0, 0])
    model = rj.Model([part for part in mounted(bearing).parts if not isinstance(part, rj.Support)])
    diagram = rj.campbell(model, [0.0], 3)
    assert 50 * abs(diagram.eigenvalues[diagram.kind == "axial"]) ** 2 == pytest.approx(
        2 * np.tan(np.radians(25)) ** 2 * radial[0, 0]
    )
    with pytest.warns(rj.RotorWarning, match="no preload"):
        read(BALLS.changed(load=[0, 0]))


@pytest.mark.parametrize(
    ("seal", "wanted"),
    [
        (LONG_SEAL, [5.126e-3, 4.62e6, 10.42e6, 164.4e3, 60.3e3, 323]),
        (SHORT_SEAL, [8.676e-3, 3.645e6, 0.436e6, 11.89e3, 549, 3.69]),
        (SHORT_SEAL.changed(entry_loss=0.5, inlet_swirl=0.5), [8.878e-3, 3.692e6, 1.242e6, 11.86e3, 728, 3.47]),
    ],
)
def test_liquid_seals_against_another_program_of_the_same_theory(seal, wanted):
    coefficients = read(seal, 2000 * RPM)
    np.testing.assert_allclose(
        [coefficients.flow, *seal_terms(coefficients), coefficients.mass[0, 0]], wanted, rtol=0.02
    )


@pytest.mark.parametrize(
    ("swirl", "ratio", "wanted"),
    [
        (0.98, 1.0, [-45814, 33854, 22.42, 51.01]),
        (0.98, 0.4, [-17980, 28520, 19.18, 47.63]),
        (0.0, 1.0, [-33155, -14364, 16.89, 23.83]),
    ],
)
def test_a_labyrinth_against_another_program_of_the_same_theory(swirl, ratio, wanted):
    coefficients = read(LABYRINTH.changed(inlet_swirl=swirl), 8000 * RPM, ratio * 8000 * RPM)
    np.testing.assert_allclose([coefficients.mass_flow, *seal_terms(coefficients)], [0.02284, *wanted], rtol=0.01)


@pytest.mark.parametrize("mass", [10.0, 0.3])
def test_each_root_has_the_labyrinth_at_its_own_frequency(mass):
    model = mounted(LABYRINTH, rj.Bearing(node="n", kxx=2e5 * mass**0.5, cxx=10.0), mass=mass)
    for root in np.asarray(rj.campbell(model, [800.0], 2).eigenvalues[0]):
        seal = read(LABYRINTH, 800.0, root.imag)
        whole = seal.stiffness + root * seal.damping + (2e5 * mass**0.5 + 10 * root + mass * root**2) * np.eye(2)
        assert np.linalg.svd(whole)[1][1] < 1e-6 * mass * abs(root) ** 2


def test_a_saved_table_is_the_same_bearing(command, tmp_path):
    file, table = ROOT / "examples/compressor.toml", tmp_path / "pads.csv"
    asked = "--part", "drive_end", "--speeds", "6000:9000:2", "--frequencies", "20:150:3"
    status, text, errors = command("bearing", file, *asked, "--output", table, "--plot", tmp_path / "a.png", "--json")
    assert (status, errors) == (0, "")
    wanted = json.loads(text)["drive_end"]
    (tmp_path / "a.toml").write_text(
        'format = 1\n[[node]]\nname = "n"\nrotor = "rotor"\n[[bearing]]\nnode = "n"\ntable = "pads.csv"'
    )
    from_table = rj.coefficients(rj.load(tmp_path / "a.toml"), "bearing.0", wanted["speeds"], wanted["frequencies"])
    np.testing.assert_allclose(
        [from_table.stiffness, from_table.damping], [wanted["stiffness"], wanted["damping"]], rtol=1e-12
    )


def test_the_command_shows_a_film_in_the_users_units(command):
    status, text, _ = command("bearing", ROOT / "examples/compressor.toml", "--speeds", "9000", "--units", "us")
    hottest = rj.metrics.PeakTemperature(speed=9000 * RPM)(rj.load(ROOT / "examples/compressor.toml"))
    assert (status, "seal.balance_piston" in text, f"{1.8 * (hottest - 273.15) + 32:.5g}" in text) == (0, True, True)
    assert "choose from" in command("bearing", ROOT / "examples/compressor.toml", "--speeds", "1", "--plot", "a.png")[2]
