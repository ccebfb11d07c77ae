"""Balancing. Published cases are on the validation page."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rotorjax as rj
from helpers.published_trains import FOILES
from helpers.rotors import ROOT, RPM, examples
from helpers.trains import STEEL, helical_pair, polar
from rotorjax.analyses.field_balancing import balanced_mass

MODEL = rj.Model(
    [
        *rj.load(ROOT / "examples/two_disk.toml").parts,
        rj.Probe(name="DE", at=0.0, angle=0.8),
        rj.Probe(name="NDE", at=1.5, angle=2.0),
    ]
)
PLANES, PROBES, SPEEDS = ["small", "large"], ["DE", "NDE"], np.array([900, 3000]) * RPM
FAULT = polar("300@40 200@250")


def readings(unbalances, model=MODEL):
    """In µm for g mm, as leads."""
    loads = [
        rj.Unbalance(node=node, magnitude=1e-6 * abs(x), phase=np.angle(x))
        for node, x in zip(PLANES, unbalances, strict=True)
    ]
    found = rj.harmonic_response(model, loads, SPEEDS)
    return 1e6 * np.array([found.probe(probe) for probe in PROBES]).T


@settings(max_examples=examples(4))
@given(
    st.lists(st.complex_numbers(min_magnitude=10, max_magnitude=1e3), min_size=2, max_size=2),
    st.sampled_from(["least_squares", "least_maximum"]),
)
def test_a_models_own_coefficients_take_its_response_away(fault, method):
    found = rj.balance(rj.influence_coefficients(MODEL, PLANES, PROBES, SPEEDS), readings(fault).ravel(), method)
    assert abs(readings(fault + np.asarray(found.weights))).max() < 1e-5 * abs(found.readings).max()


def test_the_least_maximum_and_the_limits_reach_their_optima():
    influence, before = polar(FOILES)[:, :4], polar(FOILES)[:, 4]
    assert abs(rj.balance(influence, before, "least_maximum").residual).max() == pytest.approx(69.94, rel=2e-4)
    np.testing.assert_allclose(
        rj.balance(influence, before).weights, polar("3.827@90.7 2.243@358.4 1.747@299.3 1.461@292.5"), rtol=2e-3
    )
    np.testing.assert_allclose(rj.balance([[1, 0], [0, 2j]], [3, 4], max_weight=[1, 5]).weights, [-1, 2j], atol=1e-6)


def test_split_weights_add_up_to_the_whole():
    found = rj.balance(np.eye(3), polar("2@10 3@200 1@180"))
    masses = found.split(7)
    np.testing.assert_allclose(masses @ np.exp(2j * np.pi * np.arange(7) / 7), found.weights, atol=1e-12)
    assert (masses.min(), (masses > 1e-12).sum(1).max()) == (0, 2)


def test_planes_that_are_alike():
    with pytest.warns(rj.RotorWarning, match="plane 1"):
        rj.balance([[1, 1.1], [1, 1.0]], [1, 2])
    with pytest.raises(rj.InputError, match="no effect"):
        rj.balance([[1, 2], [1, 2]], [1, 2])
    assert rj.permissible_unbalance(2.5, 500.0, 1e4 * RPM) == pytest.approx(1193.7e-6, rel=1e-4)


def write_runs(path, trials, left_on, lag, against):
    def cells(values, mirrored):
        return [f"{abs(x):.9g},{np.degrees(np.angle(x)) * (-1 if mirrored else 1):.9g}" if x else "," for x in values]

    runout, lines = (
        polar("3@70 5@300"),
        ["run,speed [rpm]," + ",".join(f"{x} amplitude [um],{x} phase" for x in PROBES)],
    )
    lines[0] += "," + ",".join(f"{x} weight [g*mm],{x} angle [deg]" for x in PLANES)
    lines.append(",".join(["Runout", "", *cells(runout, lag)]))
    for number, (added, on) in enumerate(zip(trials, np.cumsum(trials, axis=0) if left_on else trials, strict=True)):
        for speed, row in zip(SPEEDS / RPM, readings(FAULT + on) + runout, strict=True):
            lines.append(",".join([f"run {number}", f"{speed:g}", *cells(row, lag), *cells(added, against)]))
    path.write_text("\n".join(lines))


@pytest.mark.parametrize(
    ("left_on", "lag", "against"),
    [(False, True, True), (True, True, False), (True, False, True), (False, False, False)],
)
def test_the_command_takes_every_sense_of_the_angles(command, tmp_path, left_on, lag, against):
    trials = np.r_[[[0, 0]], np.diag(polar("100@30 150@100"))]
    write_runs(tmp_path / "runs.csv", trials, left_on, lag, against)
    rj.save(MODEL, tmp_path / "rotor.toml")
    senses = "--phase", "lag" if lag else "lead", "--angles", "against-spin" if against else "with-spin"
    by_model = "--model", tmp_path / "rotor.toml", "--plane", "small", "--plane", "large", "--zero-to-peak"
    for asked in (["--trials", "left-on" if left_on else "taken-off"], by_model):
        status, text, errors = command("balance", tmp_path / "runs.csv", *senses, *asked, "--json")
        assert (status, errors) == (0, "")
        np.testing.assert_allclose(
            np.array(json.loads(text)["weights"]) @ [1, 1j], -(FAULT.conj() if against else FAULT), rtol=1e-5
        )


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("first,1,0,,\nsecond,2,10,5,", "both the weight and the angle"),
        ("first,1,0,,", "too few trial runs"),
        ("first,1,0,5,0", "no trial weight"),
        ("first,,,,", "lacks a reading"),
    ],
)
def test_wrong_runs_name_their_cause(command, tmp_path, rows, cause):
    (tmp_path / "runs.csv").write_text(f"run,A amplitude [mil],A phase,fan weight [oz],fan angle\n{rows}")
    status, _, errors = command("balance", tmp_path / "runs.csv")
    assert (status, cause in errors) == (2, True), errors


def test_a_damper_that_stiffens_with_its_orbit_has_the_coefficients_of_a_small_one():
    def model(**orbit):
        film = {"diameter": 0.1, "length": 0.02, "clearance": 1e-4, "viscosity": 0.02, "cavitated": False}
        return rj.Model([*MODEL.parts, rj.SqueezeFilmDamper(at=0.0, centring_stiffness=1e5, **film, **orbit)])

    with pytest.warns(rj.RotorWarning, match="for a small orbit"):
        found = rj.influence_coefficients(model(), PLANES, PROBES, SPEEDS)
    wanted = rj.influence_coefficients(model(eccentricity=1e-5), PLANES, PROBES, SPEEDS)
    np.testing.assert_allclose(found, wanted, rtol=1e-6)


@pytest.mark.parametrize(("name", "known"), [("Run out", True), ("slow-roll 200 rpm", True), ("turning gear", False)])
def test_a_runout_is_known_by_its_name_or_warned_of(command, tmp_path, name, known):
    header = "run, A amplitude [um], A phase, p weight [g], p angle"
    (tmp_path / "a.csv").write_text(f"{header}\n{name}, 5, 0\noriginal, 45, 0\ntrial, 65, 0, 10, 0\n")
    _, output, errors = command("balance", tmp_path / "a.csv", "--json")
    assert (json.loads(output)["weights"][0] == pytest.approx([-20, 0]), "name it" not in errors) == (known, known)


@pytest.mark.parametrize(("title", "said"), [("speed [rpm]", "turns at 2400 rpm"), ("speed", "has no unit")])
def test_the_planes_of_a_train_choose_the_rotor(command, tmp_path, title, said):
    model = rj.Model(helical_pair())
    rj.save(model, tmp_path / "a.toml")
    (tmp_path / "a.csv").write_text(f"run, {title}, pinion amplitude [um], pinion phase\noriginal, 1000, 5, 0\n")
    options = "--model", tmp_path / "a.toml", "--zero-to-peak", "--grade", 2.5, "--top-speed", "250 rad/s"
    assert said in "".join(command("balance", tmp_path / "a.csv", *options, "--plane", "pinion")[1:])
    found = json.loads(command("balance", tmp_path / "a.csv", *options, "--plane", "pinion", "--json")[1])
    assert found["permissible_unbalance"] == pytest.approx(1e-5 * (8 + STEEL.density * np.pi * 0.02**2 * 0.4))
    assert "needs --mass" in command("balance", tmp_path / "a.csv", *options)[2]


def test_a_housing_is_no_second_rotor_whose_mass_could_be_meant():
    rotor = rj.example("two_disk")
    housed = rj.Model([*rotor.parts, rj.Node(name="housing"), rj.PointMass(node="housing", mass=5.0)])
    assert balanced_mass(housed, []) == pytest.approx(rj.mass_properties(rotor)["rotor"].mass)
