"""Trial runs as people write them down, and those that cannot be trusted."""

import json

import numpy as np
import pytest

import rotorjax as rj
from helpers.rotors import ROOT
from helpers.trains import polar

HEADER = "run,A amplitude [um],A phase [deg],fan weight [g],fan angle [deg]"
WITH_SPEEDS = HEADER.replace("run,", "run,speed [rpm],")
INFLUENCE, ORIGINAL = polar("8@60 2@150; 1@10 3@200"), polar("170@112 53@78")
TRIALS = np.array([[0, 0], [10, 0], [0, 10j], [6j, -8]])


@pytest.fixture
def balanced(command, tmp_path):
    """Runs the command on some rows, and returns the first weight or None, and what it said."""

    def run(rows, header=HEADER):
        (tmp_path / "runs.csv").write_text(f"{header}\n{rows}", "utf-8")
        status, output, errors = command("balance", tmp_path / "runs.csv", "--json")
        return None if status else complex(*json.loads(output)["weights"][0]), errors

    return run


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        (HEADER, "original,40,90\nrun outboard,60,90,10,0"),
        (HEADER, "Runout_1,5,90\nRun outer,45,90\nslow roller,65,90,10,0"),
        (HEADER, ",40,90\n,60,90,10,0"),
        (HEADER, "original,40,90\ndrilled,60,90,-10,180"),
        (HEADER.replace("deg", "°"), "original,40,90\ntrial,60,90,10,0"),
        (HEADER.replace("deg", "degrees"), "original,40,90°\ntrial,60,90°,10,0°"),
        (HEADER.replace("deg", "rad"), f"original,40,0\ntrial,20,{2 * np.pi},10,{np.pi}"),
        (WITH_SPEEDS, "original,900,40,90\n,3000,80,0\ntrial,3010,120,0,10,0\n,905,60,90"),
    ],
)
def test_runs_as_people_write_them(balanced, header, rows):
    assert balanced(rows, header) == (pytest.approx(-20), "")


@pytest.mark.parametrize(
    ("header", "rows", "cause"),
    [
        (HEADER, "original,-40,90\ntrial,60,90,10,0", "line 2, A amplitude: is -40"),
        (HEADER, "original,40,90\ntrial,1e999,90,10,0", "line 3, A amplitude: is too large"),
        (HEADER, "original,40,90\ntrial,nan,90,10,0", "line 3, A amplitude"),
        (HEADER, "original,40,90\ntrial,,,10,0", "line 3: lacks a reading"),
        (HEADER, "original,40,90\ntrial,60,90,10,0\ntrial,61,90,10,0", "line 4: repeats the run 'trial' of line 3"),
        (HEADER, "original,40,90\nrun out,60,90,10,0", "line 3: is named 'run out', as the runout is"),
        (HEADER, "runout,4,90", "must have a run"),
        (WITH_SPEEDS, "original,900,40,90\ntrial,,60,90,10,0", "line 3: has no speed"),
        (WITH_SPEEDS, "original,900,40,90\ntrial,1000,60,90,10,0", "line 3: must have one row for each speed"),
    ],
)
def test_rows_that_cannot_be_readings_are_refused(balanced, header, rows, cause):
    weight, errors = balanced(rows, header)
    assert (weight, cause in errors) == (None, True), errors


@pytest.mark.parametrize(
    ("rows", "doubt"),
    [
        ("original,40,90\ntrial,42,90,10,0", "the plane 'fan' moves the readings by only 5 %"),
        ("original,40,90\ntrial,60,90,10,0\nagain,60,270,10,0", "the run 'trial' or the run 'again' is"),
        ("original,40,90\ntrial,60,900,10,0", "line 3, A phase: 900° is more than a turn"),
        ("original,40,90\ntrial,6000,90,10,0", "the run 'trial' reads 150 times as much"),
        ("original,40,90\ntrial,0,0,10,0", "every reading of the run 'trial' is zero"),
    ],
)
def test_doubtful_runs_are_warned_of(balanced, rows, doubt):
    weight, errors = balanced(rows)
    assert (weight is not None, doubt in errors) == (True, True), errors


def test_published_runs_give_their_weights_and_no_warning(command):
    """The two-plane case in the tests of hsbalance, and Feese and Grazier's."""
    readings = polar("170@112 53@78; 235@94 58@68; 189@115 77@104")
    influence = rj.influence_from_trials(readings, [[0, 0], [1.15, 0], [0, 1.15]])
    np.testing.assert_allclose(rj.balance(influence, readings[0]).weights, polar("1.96@238 1.06@121"), rtol=0.02)
    assert command("balance", ROOT / "examples/trial_runs.csv", "--trials", "left-on")[::2] == (0, "")


@pytest.mark.parametrize("left_on", [False, True])
def test_noisy_runs_of_a_linear_rotor_agree_but_not_under_the_wrong_convention(left_on):
    exact = ORIGINAL + (np.cumsum(TRIALS, axis=0) if left_on else TRIALS) @ INFLUENCE.T
    np.testing.assert_allclose(rj.influence_from_trials(exact, TRIALS, left_on=left_on), INFLUENCE)
    for noise in np.random.default_rng(0).uniform(-0.02, 0.02, (50, *exact.shape, 2)) @ [1, 1j]:
        rj.influence_from_trials(exact * (1 + noise), TRIALS, left_on=left_on)
    with pytest.warns(rj.RotorWarning, match=f"agree if the trial weights were {'left on' if left_on else 'taken'}"):
        rj.influence_from_trials(exact, TRIALS, left_on=not left_on)


def test_mirrored_angles_are_recognised_where_a_spare_run_shows_them():
    trials = np.array([[0], [10], [10j]])
    with pytest.warns(rj.RotorWarning, match="the other way round"):
        rj.influence_from_trials(ORIGINAL + trials @ INFLUENCE.T[:1], trials.conj())


def test_large_trials_that_are_nearly_alike_are_weak():
    trials = np.array([[0, 0], [20, 20], [20, 21]])
    with pytest.warns(rj.RotorWarning, match="plane [12] moves the readings by only"):
        rj.influence_from_trials(ORIGINAL + trials @ INFLUENCE.T, trials)


@pytest.mark.parametrize(
    ("readings", "trials", "cause"),
    [
        ([[1]], [[0]], "too few trial runs"),
        ([[1], [2]], [[1], [2]], "zero in its first row"),
        ([[1], [2]], [[0]], "1 rows for 2 runs"),
        ([[1], [np.inf]], [[0], [1]], "finite"),
    ],
)
def test_wrong_arguments_are_named(readings, trials, cause):
    with pytest.raises(rj.InputError, match=cause):
        rj.influence_from_trials(readings, trials)
