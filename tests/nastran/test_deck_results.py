"""What a deck asks for: forces, stresses, shapes, files, and the same from Python."""

import json
import re

import numpy as np
import pytest
from PIL import Image

import rotorjax as rj
from helpers.decks import deck, laval, point_mass, rotord, run
from helpers.mesh_decks import bulk, listed
from helpers.meshes import body, box, ring

ALL = "SPC = 1\nLOAD = 1\nDISP = ALL\nSPCFORCES = ALL\n"
FRAME = """GRID,1,,0.,0.,0.
GRID,2,,100.,20.,10.
GRID,3,,100.,90.,60.
GRID,4,,30.,90.,0.
GRID,5,,100.,90.,60.
GRID,6,,120.,90.,60.
CBAR,1,1,1,2,0.,1.,1.
CBAR,2,2,2,3,1.,0.,0.
CROD,3,3,3,4
CELAS1,4,4,3,2,5,2
PELAS,4,500.,,.5
CBUSH,5,5,3,6,0.,1.,0.
PBUSH,5,K,100.,200.,300.,1.+4,2.+4,3.+4
PBAR,1,1,50.,300.,500.,400.
,3.,4.,-3.,4.,-3.,-4.,3.,-4.
PBAR,2,1,50.,300.,500.,400.
,3.,4.,-3.,4.,-3.,-4.,3.,-4.
,,,100.
PROD,3,1,2.,3.,.7
MAT1,1,2.+5,,.3,7.8-9
SPC1,1,123456,1,4,5,6
FORCE,1,2,,100.,1.,2.,3.
MOMENT,1,3,,1000.,3.,-2.,1.
FORCE,1,3,,100.,1.,-2.,1."""
# What MYSTRAN 16.0 prints for that frame. It counts a CELAS the other way round, and keeps a bar's axial stress apart.
MYSTRAN = {
    "spc_force": {"1": [-114.9965, -10.14874, -118.4999, -2031.868, 10102.77, 1366.732]},
    "force": {
        "1": [6305.244, 8263.860, -495.5747, -398.5305, 66.36920, 84.53627, 125.7703, -122.3389],
        "2": [413.6119, 236.6438, -876.4347, -2975.797, 14.99649, 37.34387, -259.9831, 438.5346],
        "3": [164.9303, 5.855337],
        "4": [-9.091312],
        "5": [40.22093, 1.057430, -174.1648, -19.75696, 105.7847, -38.68642],
    },
    "stress": {
        "2": np.array([-4.771089, 3.077834, 4.771089, -3.077834, 26.01640, 19.98907, -26.01640, -19.98907]) - 5.199662,
        "3": [82.46517, 1.366245],
        "4": [-4.545656],
    },
}


def pairs(values):
    return np.array(values, float) @ [1, 1j]


def test_a_frame_has_the_forces_and_stresses_of_another_nastran(command, tmp_path):
    found = run(command, tmp_path, deck(FRAME, solution=101, case=f"{ALL}FORCE = ALL\nSET 2 = 1 THRU 4\nSTRESS = 2"))
    for key, rows in MYSTRAN.items():
        for number, wanted in rows.items():
            np.testing.assert_allclose(found[key][number][0], wanted, rtol=3e-6, err_msg=f"{key} {number}")
    assert found["columns"]["force"]["CROD"] == ["axial", "torque"]


def test_python_gives_a_beams_loads_and_stresses_by_statics():
    steel = rj.Material(density=0, youngs_modulus=2e11, poisson_ratio=0.3)
    section = {"area": 0.01, "second_moment_x": 2e-5, "second_moment_y": 4e-5, "torsion_constant": 1e-5}
    nodes = rj.Node(name="a"), rj.Node(name="b", position=[2, 0, 0])
    beam = rj.Beam(name="arm", nodes=["a", "b"], material=steel, x_axis=[0, 1, 0], **section)
    model = rj.Model([*nodes, beam, rj.Support(node="a", holds=["ux", "uy", "uz", "rx", "ry", "rz"])])
    found = rj.static_response(model, rj.Force(node="b", force=[500, 30, 70]))
    wanted = [[30, 70, 500, -140, 60, 0], [30, 70, 500, 0, 0, 0]]
    np.testing.assert_allclose(rj.beam_loads(found, "arm"), wanted, atol=1e-8)
    # The fibres on the side that the load points to are compressed.
    wanted = [[5e4 - 60 * 0.1 / 4e-5, 5e4 - 140 * 0.1 / 2e-5], [5e4, 5e4]]
    np.testing.assert_allclose(rj.beam_stress(found, "arm", [[0.1, 0], [0, 0.1]]), wanted, rtol=1e-9)


def test_a_spinning_disc_has_its_stress_and_its_growth(command, tmp_path):
    """Timoshenko and Goodier's disc with a free bore. Only its inner grids tell that it grows."""
    mesh, (inner, outer) = ring("hexahedron20", (6, 12, 1), (0.1, 0.3), (0, 0.002)), (0.1, 0.3)
    systems = "CORD2C,1,,0.,0.,0.,0.,0.,1.\n,1.,0.,0.", "GRDSET,,,,,,1"
    held = f"SPC1,1,23,{listed(np.flatnonzero(mesh[0][:, 2] == 0))}"
    text = deck(bulk(mesh), *systems, held, "RFORCE,1,,,100.,0.,0.,1.", solution=101, case=f"{ALL}STRESS = ALL")
    found, load = run(command, tmp_path, text), 7850 * (200 * np.pi) ** 2
    hoop = load * (3.3 * outer**2 + 0.7 * inner**2) / 4
    bore = np.flatnonzero(abs(np.hypot(*mesh[0].T[:2]) - inner) < 1e-9)
    np.testing.assert_allclose(
        [found["displacement"][str(x + 1)][0][0] for x in bore], hoop * inner / 2.1e11, rtol=3e-3
    )
    assert max(rows[0][-1] for rows in found["stress"].values()) == pytest.approx(hoop, rel=0.02)


def strip(*cards, counts=(20, 2), shape="quad"):
    """A cantilever of 1 by 0.1 in the plane of x and y; its cards; and the grids of its tip."""
    mesh = box(shape, counts, (1.0, 0.1, 1.0))
    root, tip = (np.flatnonzero(mesh[0][:, 0] == x) for x in (0, 1))
    text = bulk(mesh, "\n".join(cards)).replace(",,.3,", ",,0.,")
    return f"{text}\nSPC1,1,123456,{listed(root)}", tip + 1


def test_a_strip_under_its_weight_has_its_reactions_and_stresses(command, tmp_path):
    cards, _ = strip("PSHELL,1,1,.01,1")
    found = run(command, tmp_path, deck(cards, "GRAV,1,,10.,0.,0.,-1.", solution=101, case=f"{ALL}STRESS = ALL"))
    weight = 7850 * 0.1 * 0.01 * 10
    np.testing.assert_allclose(
        np.sum(list(found["spc_force"].values()), (0, 1)), [0, 0, weight, 0, -weight / 2, 0], atol=1e-5
    )
    bottom, _, _, size, top, *_ = found["stress"]["101"][0]
    wanted = weight * 0.975**2 / 2 / (0.1 * 0.01**2 / 6)
    np.testing.assert_allclose([-bottom, size, top], wanted, rtol=1e-3)


def test_holding_a_shell_about_its_normal_adds_no_stiffness(command, tmp_path):
    cards, tip = strip("PSHELL,1,1,.01,1", "GRDSET,,,,,,,6")
    found = run(command, tmp_path, deck(cards, f"FORCE,1,{tip[1]},,1.,0.,1.,0.", solution=101, case=ALL))
    wanted = 1 / (3 * 2.1e11 * 0.01 * 0.1**3 / 12) + 1.2 / (1.05e11 * 1e-3)
    assert found["displacement"][str(tip[1])][0][1] == pytest.approx(wanted, rel=5e-3)


def test_more_loaded_grids_than_a_mesh_may_have_joints(command, tmp_path):
    cards, tip = strip("PSHELL,1,1,.01,1,,1", counts=(40, 3))
    some = ",".join(map(str, range(1, 165, 2))), ",".join(map(str, range(2, 165, 2)))
    loads = [f"ACCEL1,1,,10.,0.,0.,1.\n,{grids}" for grids in some] + [
        f"FORCE,1,{n},,0.,1.,0.,0." for n in range(1, 165)
    ]
    parts, whole = (
        run(command, tmp_path, deck(cards, *each, solution=101, case=ALL))["displacement"][str(tip[0])]
        for each in (loads, ["GRAV,1,,10.,0.,0.,1."])
    )
    np.testing.assert_allclose(parts, whole, rtol=1e-7, atol=1e-12)
    assert whole[0][2] == pytest.approx(12 * 78500 / (8 * 2.1e11 * 0.01**2), rel=1e-3)


def test_a_body_with_no_inner_grid_has_the_modes_of_its_whole_matrices(command, tmp_path):
    """A brick on a spring at each grid. With lumped masses, it moves along them as a rigid body does."""
    cards = [bulk(box("hexahedron", (1, 1, 1), (0.1, 0.1, 0.1)), "PSOLID,1,1"), "EIGRL,1,,,3"]
    cards += [f"CELAS2,{grid}{axis},{1e3 * axis},{grid},{axis}" for grid in range(1, 9) for axis in (1, 2, 3)]
    found = run(command, tmp_path, deck(*cards, solution=103, case="METHOD = 1\nDISP = ALL"))
    assert found["eigenvalues"][0][0][1] == pytest.approx(np.sqrt(8e3 / 7.85), rel=1e-6)
    first = np.array([rows[0][0][0] for rows in found["shapes"]["displacement"].values()])
    np.testing.assert_allclose(abs(first), 7.85**-0.5, rtol=1e-5)


def shaken(solution, case):
    cards, tip = strip("PSHELL,1,1,.01,1,,1", "PARAM,COUPMASS,1", counts=(10, 1))
    loads = [f"DAREA,8,{grid},3,.5" for grid in tip]
    loads += ["RLOAD1,7,8,,,1.", "FREQ2,6,.01,4.,1", "TLOAD2,9,8,,,0.,9.,2.,-90.", "TSTEP,5,40,.002,4"]
    return deck(cards, *loads, solution=solution, case=f"SPC = 1\nDLOAD = {7 if solution == 108 else 9}\n{case}")


def test_the_inside_of_a_mesh_moves_as_an_exact_beam_does(command, tmp_path):
    found = run(command, tmp_path, shaken(108, "FREQ = 6\nSET 3 = 11\nDISP = 3\nACCE = 3\nSTRESS = ALL"))
    rigidity, rate = 2.1e11 * 0.1 * 0.01**3 / 12, 8 * np.pi
    k = (7.85 * rate**2 / rigidity) ** 0.25
    even, odd = np.cosh(k) + np.cos(k), np.sinh(k) + np.sin(k)
    shape = odd * (np.cosh(k / 2) - np.cos(k / 2)) - even * (np.sinh(k / 2) - np.sin(k / 2))
    wanted = shape / (2 * rigidity * k**3 * (1 + np.cosh(k) * np.cos(k)))
    assert pairs(found["displacement"]["11"])[1, 2] == pytest.approx(wanted, rel=5e-3)
    assert pairs(found["acceleration"]["11"])[1, 2] == pytest.approx(-(rate**2) * wanted, rel=5e-3)
    assert pairs(found["stress"]["101"])[0, 0] == pytest.approx(0.95 / (0.1 * 0.01**2 / 6), rel=1e-4)


def test_python_gives_the_field_of_a_response():
    mesh, steel = box("quad", (10, 1), (1.0, 0.1, 1.0)), rj.Material(density=7850, youngs_modulus=2e11, poisson_ratio=0)
    ends = [rj.Joint(name=str(x) + "end", rigid=True, points=np.flatnonzero(mesh[0][:, 0] == x)) for x in (0, 1)]
    held = rj.Support(node="0end", holds=["ux", "uy", "uz", "rx", "ry", "rz"])
    model = rj.Model([body(mesh, steel, *ends, thickness=0.01, rotating=False), held])
    field = rj.mesh_field(rj.static_response(model, rj.Force(node="1end", moment=[0, -1, 0])))
    np.testing.assert_allclose(field.displacement[:, 2], 12 * mesh[0][:, 0] ** 2 / (2 * 2e11 * 1e-7), atol=1e-12)
    np.testing.assert_allclose(field.von_mises, 6 / 1e-5, rtol=1e-7)


def test_what_is_not_given_is_named(command, tmp_path):
    (tmp_path / "a.dat").write_text(shaken(108, "FREQ = 6\nESE = ALL\nGPFORCE = NONE\nFORCE = ALL\nSPCF = ALL"))
    status, _, errors = command("run", tmp_path / "a.dat")
    assert (status, re.findall(r"(\w+) will not be given", errors)) == (0, ["ESE", "SPCFORCES", "FORCE"])


def test_the_punch_file_and_the_report_have_what_the_json_has(command, tmp_path):
    case = "TITLE = A strip\nFREQ = 6\nSET 3 = 11\nDISP(PHASE) = 3\nOUTPUT(XYOUT)\nXYPUNCH VELO RESPONSE / 13(T3IP)"
    found = run(command, tmp_path, shaken(108, case), "--punch", tmp_path / "a.pch", "--f06", tmp_path / "a.f06")
    lines, wanted = (tmp_path / "a.pch").read_text().splitlines(), abs(pairs(found["displacement"]["11"])[1, 2])
    assert [(len(line), int(line[72:])) for line in lines] == [(80, n + 1) for n in range(len(lines))]
    last = max(n for n, line in enumerate(lines) if line.startswith("$FREQUENCY"))
    assert (float(lines[last][12:72]), lines[last + 1][:18].split()) == (4, ["11", "G"])
    assert float(lines[last + 1][54:72]) == pytest.approx(wanted, rel=1e-6)
    assert float(lines[-1][36:72]) == pytest.approx(found["curves"]["velocity 13(T3IP)"][1], rel=1e-6)
    assert all(each in (tmp_path / "a.f06").read_text() for each in ("A STRIP", f"{wanted:.6E}", "13(T3IP)"))


def test_a_transient_has_velocities_and_forces_at_the_times_that_it_shows(command, tmp_path):
    cards = "GRID,1,,0.,0.,0.,,23456\nCONM2,1,1,,2.\nCELAS2,2,50.,1,1\nCDAMP2,3,3.,1,1"
    loads = "DAREA,8,1,1,7.\nTLOAD2,9,8,,,0.,9.,1.,-90.\nTSTEP,5,400,.002,100"
    found = run(
        command, tmp_path, deck(cards, loads, solution=109, case="DLOAD=9\nTSTEP=5\nVELO=ALL\nACCE=ALL\nFORCE=ALL")
    )
    inertia, (spring, damper) = (
        2 * np.array(found["acceleration"]["1"])[:, 0],
        np.array([found["force"][x] for x in "23"]),
    )
    np.testing.assert_allclose(
        inertia + spring[:, 0] + damper[:, 0], 7 * np.sin(2 * np.pi * np.array(found["times"])), atol=1e-9
    )
    np.testing.assert_allclose(damper[:, 0], 3 * np.array(found["velocity"]["1"])[:, 0])


def test_the_report_has_the_guides_summary(command, tmp_path):
    """Its Tables 5 and 6."""
    text = deck(rotord("ROT", 50, 20), point_mass(rotating=(394.784, 394.784)))
    run(command, tmp_path, text, "--f06", tmp_path / "a.f06")
    words = " ".join((tmp_path / "a.f06").read_text().split())
    assert re.search(r" 2 5.000000E\+01 \S+ 6.80678\dE\+01 1.08333\dE\+01 \S+ BACKWARD", words)
    backward = re.search(r"SOLUTION NUMBER (\d)(?:(?!SOLUTION).)* 1.08333", words)[1]
    assert re.search(rf"BACKWARD WHIRL RESONANCE SOLUTION SPEED RPM WHIRL {backward} (6.00000|5.99999)", words)
    assert "INSTABILITIES SOLUTION SPEED RPM WHIRL NONE FOUND" in words


def test_shapes_at_a_speed_between_the_steps_and_as_an_animation(command, tmp_path):
    text = deck(rotord("FIX", 3000, 3, modes=4).replace("FIX,", "FIX,4500."), laval())
    found = run(command, tmp_path, text, "--animate", tmp_path / "a.gif", "--animate-mode", 4)["shapes"]
    assert found["speeds"] == pytest.approx([150 * np.pi])
    # A rigid rotor's tilt: 2500 ω² - 5000 Ω ω = 2 k l².
    assert pairs(found["eigenvalues"])[0, 3].imag == pytest.approx(
        max(np.roots([2500, -75e4 * np.pi, -987e6])), rel=1e-3
    )
    tilt = pairs(found["displacement"]["2"])[0, 3]
    assert tilt[4] == pytest.approx(-1j * tilt[3])
    with Image.open(tmp_path / "a.gif") as picture:
        assert picture.n_frames == 30


@pytest.mark.parametrize(
    ("name", "written"),
    [("OUTDIR:own.csv", True), ("../out.csv", False), ("link/a.csv", False), ("C:\\a.csv", False), ("a.dat", False)],
)
def test_assigned_files_need_leave_and_stay_in_the_decks_folder(command, tmp_path, name, written):
    (folder := tmp_path / "deck").mkdir()
    (folder / "link").symlink_to(tmp_path)
    text = f"assign output4='{name}',\n unit=25, form=formatted\n" + deck(
        rotord("FIX", 50, 2), laval(), "PARAM,ROTCSV,25"
    )
    (folder / "a.dat").write_text(text)
    before = set(tmp_path.rglob("*.csv"))
    assert "--assigned-files" in command("run", folder / "a.dat")[1]
    assert set(tmp_path.rglob("*.csv")) == before
    assert command("run", folder / "a.dat", "--assigned-files")[0] == (0 if written else 2)
    assert ({path.name for path in tmp_path.rglob("*.csv")}, (folder / "a.dat").read_text()) == (
        {"own.csv"} if written else set(),
        text,
    )


def test_a_deck_in_named_units_gets_a_report(command, tmp_path):
    (tmp_path / "a.dat").write_text(deck(rotord("FIX", 50, 2), laval(1.0)))
    options = "--operating", "1500:2000", "--modes", 4, "--output", tmp_path / "a.html", "--json"
    assert "--deck-units" in command("report", tmp_path / "a.dat", *options)[2]
    status, said, errors = command("report", tmp_path / "a.dat", *options, "--deck-units", "mm,N")
    assert status == 0, errors
    # 40 kg on 3,948 kN/m and 2 kN s/m.
    ratio = 2000 / (2 * np.sqrt(40 * 3.948e6))
    assert json.loads(said)["stability"]["log_decrement"] == pytest.approx(
        2 * np.pi * ratio / np.sqrt(1 - ratio**2), rel=2e-3
    )
