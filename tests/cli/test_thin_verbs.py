"""Python can do what a verb does, and each is told of a mistake in its own words."""

import json
import logging
from pathlib import Path

import jax
import numpy as np
import pytest

import rotorjax as rj
from helpers import written
from helpers.rotors import RPM

ONE_RUN = "run,speed [rpm],a amplitude [um],a phase\noriginal,1000,45,10\n"


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in (written.FILES | {"one_run.csv": ONE_RUN}).items():
        Path(name).write_text(text)


def test_mass_properties_and_the_drawing(command):
    model = rj.load("shaft.toml")
    (name, rotor), *others = rj.mass_properties(model).items()
    assert (name, others, rotor.centre) == ("rotor", [], pytest.approx(0.5))
    assert rotor.mass == pytest.approx(30 + 7850 * np.pi * 0.025**2)
    assert json.loads(command("check", "shaft.toml", "--json")[1])["masses"] == {"rotor": rotor._asdict()}
    assert rj.draw(model, "a.svg").axes[0].dataLim.width == pytest.approx(1000, rel=0.2)
    assert Path("a.svg").stat().st_size


def test_torsional_interference(command):
    result = rj.torsional_interference(rj.load("train.toml"), [1400 * RPM, 1500 * RPM], modes=1)
    assert result.excitations == ("2× speed",)
    assert result.margins == pytest.approx(1 - result.frequencies / (2 * 1400 * RPM))
    result.save("a.json")
    text = command("torsion", "train.toml", "--operating", "1400:1500", "--modes", 1, "--json")[1]
    assert json.loads(text) == json.loads(Path("a.json").read_text())
    with pytest.raises(rj.InputError, match="operating"):
        rj.torsional_interference(rj.load("train.toml"), [200.0, 100.0])


def test_a_plane_is_named_as_any_place_is(command):
    model = rj.load("shaft.toml")
    weights = [
        rj.balance_from_file("one_run.csv", model=model, planes=[plane], peak_to_peak=False).weights[0]
        for plane in ("d", 1, "500 mm")
    ]
    assert weights == pytest.approx([weights[0]] * 3)
    arguments = "--model", "shaft.toml", "--plane", "500 mm", "--zero-to-peak", "--json"
    in_gram_millimetres = json.loads(command("balance", "one_run.csv", *arguments)[1])["weights"][0]
    assert complex(*in_gram_millimetres) == pytest.approx(1e6 * weights[0])


def test_an_error_names_the_argument_in_python_and_the_flag_in_the_command(command):
    with pytest.raises(rj.InputError, match=r"^planes: needs `model` and `peak_to_peak`$"):
        rj.balance_from_file("one_run.csv", planes=["d"])
    errors = command("balance", "one_run.csv", "--plane", "d")[2]
    assert errors == "error: one_run.csv: --plane: needs --model and --peak-to-peak or --zero-to-peak\n"
    assert "--order: is -1" in command("torsion", "train.toml", "--operating", 1500, "--order", -1)[2]


def test_a_key_of_a_file_is_not_taken_for_a_flag(command):
    Path("a.toml").write_text(f"speeds = 3\n{written.POINT}")
    errors = command("campbell", "a.toml", "--speeds", 0)[2]
    assert "speeds" in errors
    assert "--speeds" not in errors


def test_verbose_prints_the_log_on_standard_error_and_only_then(command):
    arguments = "campbell", "point.toml", "--speeds", 0, "--modes", 2, "--json"
    (_, text, log), quiet = command(*arguments, "--verbose"), command(*arguments)
    assert "Solving" in log
    assert quiet == (0, text, "")
    assert not logging.getLogger("rotorjax").handlers


@pytest.mark.parametrize(
    "job", [rj.mass_properties, rj.draw, rj.report, lambda model: rj.torsional_interference(model, [100.0, 200.0])]
)
@pytest.mark.parametrize("transform", [jax.jit, jax.grad])
def test_a_job_that_gives_plain_numbers_refuses_a_traced_model(job, transform):
    with pytest.raises(rj.InputError, match="is under jit, vmap or grad"):
        transform(job)(rj.example("two_disk"))
