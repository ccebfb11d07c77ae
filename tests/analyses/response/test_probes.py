"""What a probe reads: the shaft against its housing, with a phase that leads in time."""

import json

import jax
import numpy as np
import pandas
import pytest

import rotorjax as rj
from helpers.rotors import RPM
from rotorjax.plots.drawing import drawing

MASS, STIFFNESS, DAMPING = 10.0, 1e6, 2000.0
FRAME_MASS, FOOT_STIFFNESS, FOOT_DAMPING = 30.0, 2e6, 6000.0
UNBALANCE, ANGLE, SPEED = 1e-3, 0.7, 200.0
# The frame's own x is the model's y, and its z points the other way.
TURNED = [[0, 1, 0], [1, 0, 0], [0, 0, -1]]


def housed(*more, speed_ratio=1.0):
    """A journal in a frame that stands on soft feet."""
    return rj.Model(
        [
            rj.Rotor(name="rotor", speed_ratio=speed_ratio),
            rj.Node(name="journal", rotor="rotor"),
            rj.Node(name="frame", axes=TURNED),
            rj.PointMass(node="journal", mass=MASS),
            rj.PointMass(node="frame", mass=FRAME_MASS),
            rj.Bearing(name="film", node="journal", to="frame", kxx=STIFFNESS, cxx=DAMPING),
            rj.Bearing(name="feet", node="frame", kxx=FOOT_STIFFNESS, cxx=FOOT_DAMPING),
            rj.Probe(name="eddy", node="journal", to="frame", angle=ANGLE),
            rj.Probe(name="seismic", node="journal", angle=ANGLE),
            rj.Unbalance(node="journal", magnitude=UNBALANCE),
            *more,
        ]
    )


def circles(speed):
    """Returns x of the journal's circle: against the frame, and absolute."""
    film, feet = STIFFNESS + 1j * speed * DAMPING, FOOT_STIFFNESS + 1j * speed * FOOT_DAMPING
    matrix = [[film - MASS * speed**2, -film], [-film, film + feet - FRAME_MASS * speed**2]]
    journal, frame = np.linalg.solve(matrix, [UNBALANCE * speed**2, 0])
    return journal - frame, journal


RELATIVE, ABSOLUTE = np.array(circles(SPEED)) * np.exp(-1j * ANGLE)


@pytest.mark.parametrize("frame", ["fixed", "rotating"])
@pytest.mark.parametrize("nodes", [None, ["eddy"], ["journal"]])
def test_a_harmonic_response_is_read_against_a_frame_with_other_axes(frame, nodes):
    response = rj.harmonic_response(housed(), None, [SPEED], nodes=nodes, frame=frame)
    np.testing.assert_allclose(response.probe("eddy"), [RELATIVE], rtol=1e-9)
    np.testing.assert_allclose(response.probe("eddy", derivative=2), [-(SPEED**2) * RELATIVE], rtol=1e-9)
    np.testing.assert_allclose(response.probe("seismic"), [ABSOLUTE], rtol=1e-9)
    np.testing.assert_allclose(response.orbit("eddy").semi_minor, [abs(RELATIVE)], rtol=1e-9)
    np.testing.assert_allclose(response.orbit("journal").semi_major, [abs(ABSOLUTE)], rtol=1e-9)


@pytest.mark.parametrize("frame", ["fixed", "rotating"])
def test_a_transient_is_read_against_the_frame(frame):
    times = np.linspace(0, 0.4, 1601)
    response = rj.transient_response(housed(), None, times, SPEED, nodes="eddy", frame=frame)
    for derivative in range(2):
        wanted = RELATIVE * (1j * SPEED) ** derivative * np.exp(1j * SPEED * times[-200:])
        read = np.asarray(response.probe("eddy", derivative=derivative))[-200:]
        np.testing.assert_allclose(read, wanted.real, atol=5e-3 * abs(wanted[0]))


def test_static_and_periodic_responses_are_read_against_the_frame():
    model, force = housed(rj.Force(node="journal", force=[0, -500.0, 0])), -500.0
    static = rj.static_response(model)
    assert static.probe("eddy") == pytest.approx(np.sin(ANGLE) * force / STIFFNESS)
    assert static.probe("seismic") == pytest.approx(np.sin(ANGLE) * force * (1 / STIFFNESS + 1 / FOOT_STIFFNESS))
    periodic, angles = rj.periodic_response(model, None, [SPEED], nodes="eddy"), np.linspace(0, 6, 7)
    np.testing.assert_allclose(periodic.order(1).probe("eddy"), [RELATIVE], rtol=1e-8)
    wanted = force / STIFFNESS + (circles(SPEED)[0] * np.exp(1j * angles)).imag
    np.testing.assert_allclose(periodic.at("eddy", angles)[0, :, 1], wanted, rtol=1e-8)


def test_a_probe_cannot_be_read_against_its_own_node():
    with pytest.raises(rj.InputError, match=r"probe\.own\.to.*stands itself"):
        housed(rj.Probe(name="own", node="journal", to="film"))


@pytest.mark.slow
def test_a_metric_and_its_gradient_are_relative():
    metric = rj.metrics.PeakResponse(node="eddy", min_speed=50.0, max_speed=SPEED / 2)
    value, gradient = jax.jit(jax.value_and_grad(metric))(housed())
    assert value == pytest.approx(abs(circles(SPEED / 2)[0]), rel=1e-6)
    assert gradient["load.0.magnitude"] == pytest.approx(value / UNBALANCE, rel=1e-6)


def test_the_commands_their_files_and_their_pictures_are_relative(command, tmp_path):
    model, table = housed(rj.Gravity()), tmp_path / "table.csv"
    rj.save(model, file := tmp_path / "motor.toml")
    options = "--speeds", SPEED, "--unit", "rad/s"
    text = command("response", file, *options, "--node", "eddy", "--output", table)[1]
    assert "eddy (node 0) against frame" in text
    assert text.split().count(f"{2e6 * abs(RELATIVE):.5g}") == 3
    row = pandas.read_csv(table).iloc[0]
    assert row["probe.eddy_real [m]"] + 1j * row["probe.eddy_imaginary [m]"] == pytest.approx(RELATIVE)
    assert row["major_axis_peak_to_peak [m]"] == pytest.approx(2 * abs(ABSOLUTE))
    assert complex(*json.loads(command("response", file, *options, "--json")[1])["probes"]["eddy"][0]) == (
        pytest.approx(RELATIVE)
    )
    by_order = json.loads(command("periodic", file, *options, "--json")[1])["probes"]["eddy"][0]
    assert complex(*by_order[1]) == pytest.approx(RELATIVE)
    assert f"{-1e6 * np.sin(ANGLE) * MASS * 9.80665 / STIFFNESS:.5g}" in command("static", file)[1].split("Probes")[1]

    figure = rj.harmonic_response(model, None, [SPEED]).plot(kind="orbit", node="eddy")
    assert "eddy against frame" in figure.axes[0].get_title("left")
    np.testing.assert_allclose(np.hypot(*figure.axes[0].lines[0].get_data()), abs(RELATIVE))


def test_the_drawing_names_what_a_probe_is_read_against():
    parts = [*rj.example("two_disk").parts, rj.Node(name="frame"), rj.Probe(name="eddy", at=0.25, to="frame")]
    assert "eddy against frame" in [text.get_text() for text in drawing(rj.Model(parts)).axes[0].texts]


@pytest.mark.parametrize("speed_ratio", [1.0, -1.0])
def test_a_printed_phase_is_the_lead_that_a_transient_shows(command, tmp_path, speed_ratio):
    model, times = housed(speed_ratio=speed_ratio), np.linspace(0, 16 * 2 * np.pi / SPEED, 1601)
    signal = np.asarray(rj.transient_response(model, None, times, SPEED).probe("eddy"))
    # The signal is size * cos(SPEED * t + lead).
    lead = np.degrees(np.angle(signal[-100:] @ np.exp(-1j * SPEED * times[-100:])))
    rj.save(model, tmp_path / "motor.toml")
    text = command("response", tmp_path / "motor.toml", "--speeds", SPEED / RPM, "--node", "eddy")[1]
    assert float(text.strip().splitlines()[-1].split()[3]) == pytest.approx(lead, abs=0.3)
    response = rj.harmonic_response(model, None, [SPEED])
    assert response.plot(node="eddy").axes[1].lines[0].get_ydata()[0] == pytest.approx(lead, abs=0.3)
    in_phase, leading = response.plot(kind="polar", node="eddy").axes[0].lines[0].get_xydata()[0]
    assert np.degrees(np.arctan2(leading, in_phase)) == pytest.approx(lead, abs=0.3)
    influence = rj.influence_coefficients(model, ["journal"], ["eddy"], [SPEED])[0, 0]
    assert np.angle(influence, deg=True) == pytest.approx(lead, abs=0.3)
    assert abs(influence) == pytest.approx(abs(RELATIVE) / UNBALANCE)


@pytest.mark.parametrize("speed_ratio", [1.0, -1.0])
def test_a_weight_from_a_model_counts_with_the_spin(command, tmp_path, speed_ratio):
    """The heavy spot is 40° ahead of the rotor's x, so its reading comes 40° earlier."""
    rj.save(housed(speed_ratio=speed_ratio), tmp_path / "motor.toml")
    reading = circles(SPEED)[0] * np.exp(1j * (np.radians(40) - speed_ratio * ANGLE))
    (tmp_path / "run.csv").write_text(
        "run,speed [rad/s],eddy amplitude [m],eddy phase [deg]\n"
        f"first,{SPEED},{abs(reading)},{-np.angle(reading, deg=True) % 360}\n"
    )
    options = "--model", tmp_path / "motor.toml", "--plane", "journal", "--zero-to-peak", "--angles", "with-spin"
    (weight,) = json.loads(command("balance", tmp_path / "run.csv", *options, "--json")[1])["weights"]
    assert complex(*weight) == pytest.approx(-1e6 * UNBALANCE * np.exp(1j * np.radians(40)))
