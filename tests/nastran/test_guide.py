"""The line models of the Simcenter Nastran Rotor Dynamics User's Guide, chapter 6, through `rotorjax run`."""

import numpy as np
import pytest

import rotorjax as rj
from helpers.decks import deck, laval, point_mass, rotord, rpm, run, tube
from helpers.rotors import HZ, RPM, assert_among

K, UNEQUAL = (394.784, 394.784), (434.2624, 355.3056)


def test_point_mass_keeps_both_modes_at_every_speed(command, tmp_path):
    result = run(command, tmp_path, deck(rotord("ROT", 50, 30), point_mass(rotating=K)))
    speeds, frequencies = np.array(result["speeds"]), np.array(result["eigenvalues"])[:, :, 1]
    wanted = abs(np.sqrt(3947.84) + np.outer(speeds, [1, -1]))
    np.testing.assert_allclose(frequencies, wanted, atol=1e-4)
    assert rpm(result["synchronous"]) == pytest.approx([600, 600], rel=1e-6)
    assert rpm(result["resonances"], "forward") == pytest.approx([600], rel=1e-6)
    assert result["instabilities"] == []


@pytest.mark.parametrize("method", [1, 2])
def test_material_damping_and_the_guides_files(command, tmp_path, method):
    springs = [f"CELAS2,{grid}{axis},197.392,{grid},{axis},,,.04" for grid in (1, 2) for axis in (1, 2)]
    text = deck(rotord("ROT", 50, 30), point_mass(), *springs, f"PARAM,MODTRK,{method}")
    result = run(command, tmp_path, text, "--csv", tmp_path / "a.csv", "--gpf", tmp_path / "a.gpf")
    assert rpm(result["instabilities"], key="start") == pytest.approx([1200], rel=1e-5)

    columns = {}
    lines = (tmp_path / "a.csv").read_text().splitlines()
    for start in range(0, len(lines), 31):
        columns |= dict(
            zip(
                lines[start].split(","),
                np.loadtxt(lines[start + 1 : start + 31], delimiter=",", ndmin=2).T,
                strict=True,
            )
        )
    # Table 12 of the guide, at 50 rpm: speed, frequency, damping, real part, whirl, and the converted frequency.
    wanted = [50, 9.16467, -2.09135e-2, -1.20427, 3, 9.998]
    names = [10001, 20002, 30002, 40002, 50002, 60002] if method == 1 else [10021, 10022, 10023, 10024, 10026, 10027]
    np.testing.assert_allclose([columns[str(name)][1] for name in names], wanted, rtol=2e-5)
    plots = (tmp_path / "a.gpf").read_text()
    assert "data 20001  20002\n9.99800E+00  9.99800E+00\n1.08313E+01  9.16467E+00" in plots
    assert 'col 19992 = ( 3.33333E-02 ) * col 10001\nfunct 19992 10001 "2.00 P"' in plots


def test_unsymmetric_rotor(command, tmp_path):
    model = point_mass(rotating=UNEQUAL, internal=(0.43426, 0.3553), external=(0.21713, 0.17765))
    result = run(command, tmp_path, deck(rotord("ROT", 5, 200), model))
    assert rpm(result["synchronous"], "forward") == pytest.approx([569.210, 629.286], rel=2e-6)
    assert rpm(result["synchronous"], "backward") == pytest.approx([600.375], rel=2e-6)
    assert rpm(result["instabilities"], key="start") == pytest.approx([570.65, 897.49], rel=1e-5)
    assert result["instabilities"][0]["end"] / RPM == pytest.approx(627.69, rel=1e-5)
    assert result["instabilities"][1]["end"] is None
    with pytest.warns(rj.RotorWarning, match="damping of what stands still differs.*taken as constant"):
        rj.campbell(rj.load(tmp_path / "deck.dat"), [50.0], modes=2)


def test_unsymmetric_bearings(command, tmp_path):
    model = point_mass(standing=UNEQUAL, internal=(0.377, 0.377), external=(0.1885, 0.1885))
    result = run(command, tmp_path, deck(rotord("FIX", 50, 40), model, solution=107))
    assert rpm(result["resonances"]) == pytest.approx([574.282, 622.451], rel=2e-5)
    assert rpm(result["instabilities"], key="start") == pytest.approx([1345.35], rel=2e-5)

    (tmp_path / "deck.dat").write_text(deck(rotord("ROT", 50, 40), model))
    status, _, errors = command("run", tmp_path / "deck.dat")
    assert status == 2
    assert all(words in errors for words in ("ROTORD 9", "stiffness of what stands still", "REFSYS"))


@pytest.mark.parametrize(("frame", "solution"), [("FIX", 107), ("ROT", 110)])
def test_laval_rotor(command, tmp_path, frame, solution):
    result = run(command, tmp_path, deck(rotord(frame, 200, 40, modes=4), laval(), solution=solution))
    for key in ("synchronous", "resonances"):
        assert rpm(result[key], "forward") == pytest.approx([3000.05], rel=1e-5)
        assert rpm(result[key], "backward") == pytest.approx([3000.05, 3464.16], rel=1e-5)
    assert result["instabilities"] == []


def test_tube_on_rigid_bearings_with_and_without_truncation(command, tmp_path):
    result = run(command, tmp_path, tube(), "--plot", tmp_path / "tube.svg")
    forward = [41630.8, 115192, 189816, 260758]
    assert rpm(result["synchronous"], "forward") == pytest.approx(forward, rel=2e-5)
    assert_among(rpm(result["synchronous"], "backward"), [38111.1, 104875, 119732, 159666, 177400], 2e-5)
    assert rpm(result["instabilities"], key="start") == pytest.approx(forward, rel=2e-5)
    assert 0.008 < np.max(result["reduction_error"]) < 0.05
    assert all(words in (tmp_path / "tube.svg").read_text() for words in ("unstable", "critical speed", "Real part"))

    whole = rj.critical_speeds(rj.load(tmp_path / "deck.dat"), 280000 * RPM, damped=False)
    assert_among(whole.speeds * whole.whirl / RPM, [41630.8, 188261, 259085, -175527], 2e-5)


def test_normal_modes_by_subcase_and_range_and_a_modal_solution_on_some_of_them(command, tmp_path):
    masses = [f"GRID,{n},,{n}.,0.,0.\nCONM2,{n},{n},,1.\nCELAS2,1{n},{(n * HZ) ** 2},{n},1" for n in range(1, 7)]
    bulk = *masses, "EIGRL,1,1.5,5.5", "EIGRL,2,,,1", "SPC1,4,1,1,2", "EIGC,2,HESS,,,,,9"
    result = run(
        command,
        tmp_path,
        deck(*bulk, solution="SEMODES", case="SUBCASE 3\nMETH=1\nSUBCASE 8\nMETHOD=2\nSPC=4"),
    )
    hertz = {number: np.array(each["eigenvalues"])[0, :, 1] / HZ for number, each in result["subcases"].items()}
    np.testing.assert_allclose([*hertz["3"], *hertz["8"]], [2, 3, 4, 5, 3])
    case = "METHOD=1\nCMETHOD=2\nSET 7 = 1 THRU 3,\n EXCEPT 2, 4\nMODSEL=7"
    np.testing.assert_allclose(
        np.array(run(command, tmp_path, deck(*bulk, case=case))["eigenvalues"])[0, :, 1] / HZ, [2, 4, 5]
    )
