"""`check` and `bearing` show where gravity points in a bearing's angles, and a film is loaded there."""

import json

import numpy as np
import pytest

import rotorjax as rj


def saved(folder, axis, *loads):
    film = rj.JournalBearing(name="film", node="journal", diameter=0.1, length=0.03, clearance=1e-4, viscosity=0.02)
    rotor = [rj.Rotor(name="main", axis=axis), rj.Node(name="journal", rotor="main")]
    parts = [*rotor, rj.PointMass(node="journal", mass=100.0), film if loads else film.changed(load=[0, -1e3]), *loads]
    rj.save(rj.Model([*parts, rj.Support(node="journal", holds=["uz"])]), folder / "rotor.toml")
    return folder / "rotor.toml"


@pytest.mark.parametrize(("axis", "degrees"), [([1, 0, 0], 180), ([-1, 0, 0], 180), ([0, 0, -1], 90), ([0, 1, 2], 270)])
def test_the_angle_that_is_shown_is_where_the_weight_loads_the_film(command, tmp_path, axis, degrees):
    file = saved(tmp_path, axis, rj.Gravity())
    for arguments in (["check", file], ["bearing", file, "--speeds", 3000]):
        assert f"at {degrees}°" in command(*arguments)[1]
    record = json.loads(command("bearing", file, "--speeds", 3000, "--json")[1])["bearing.film"]
    assert np.angle(complex(*record["load"][0]), deg=True) % 360 == pytest.approx(degrees)
    assert record["load"][0] == pytest.approx(100 * 9.80665 * np.array(record["gravity"][:2]), abs=1e-3)
    assert json.loads(command("check", file, "--json")[1])["gravity"] == {"bearing.film": record["gravity"]}


def test_the_usual_axes_need_no_table_and_other_cases_are_named(command, tmp_path):
    assert "Gravity in" not in command("check", saved(tmp_path, [0, 0, 1], rj.Gravity()))[1]
    assert "along its axis, to -z" in command("check", saved(tmp_path, [0, 1, 0], rj.Gravity()))[1]
    assert "at 0°" in command("check", saved(tmp_path, [0, 0, 1], rj.Gravity(acceleration=[9.8, 0, 0])))[1]
    assert "The model has none" in command("check", saved(tmp_path, [1, 0, 0]))[1]
