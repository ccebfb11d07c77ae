"""Names, positions and units on the command line; work that is too large; and other systems."""

import csv
import json
import os
import pickle
import re
import stat
import subprocess
import sys

import jax
import numpy as np
import pytest

import rotorjax as rj
from helpers.rotors import ROOT, RPM, two_disk
from rotorjax.analyses.common import memory
from rotorjax.cli.display import show
from rotorjax.formats.conversion import with_design
from rotorjax.formats.native.edits import edited
from rotorjax.results.record import Record, TextTable

TEMPLATE = (ROOT / "rotorjax/formats/native/template.toml").read_text("utf-8")
PROBE = '\n[[probe]]\nname = "V1"\nat = "100 mm"\nangle = "45 deg"\n'


@pytest.fixture
def rotor(tmp_path):
    (tmp_path / "rotor.toml").write_text(TEMPLATE + PROBE, "utf-8")
    return tmp_path / "rotor.toml"


def motion(command, *arguments):
    status, output, errors = command("response", *arguments, "--speeds", "3000", "--json")
    assert (status, errors) == (0, "")
    return [np.array(each) @ [1, 1j] for each in json.loads(output)["displacement"].values()]


def test_a_name_a_position_and_a_number_are_one_node(command, rotor):
    number = rj.load(rotor).node("impeller")
    (wanted,) = motion(command, rotor, "--node", number)
    for place in ("impeller", "disk.impeller", "500 mm", "19.685 in", "rotor@0.5 m"):
        np.testing.assert_allclose(
            motion(command, rotor, "--node", place, "--unbalance", f"{place}:200 g*mm")[0], wanted, atol=1e-18
        )


def test_a_position_between_nodes_gets_one_unless_that_would_move_the_numbers(command, rotor, tmp_path):
    (found,) = motion(command, rotor, "--node", "333 mm")
    (tmp_path / "named.toml").write_text(TEMPLATE + PROBE + '[[node]]\nname = "n"\nat = "333 mm"')
    np.testing.assert_allclose(found, motion(command, tmp_path / "named.toml", "--node", "n")[0], rtol=1e-3, atol=1e-12)
    for places, named in (
        (["333 mm", "--node", 3], "the nearest are node"),
        (["2 m"], "off the shaft"),
        (["0.5"], "its unit"),
    ):
        status, _, errors = command("static", rotor, "--node", *places)
        assert (status, named in errors) == (2, True)


def test_a_part_may_stand_on_another_by_name_but_not_on_itself():
    assert two_disk(rj.PointMass(name="m", node="far", mass=1.0)).node("m") == 6
    with pytest.raises(rj.InputError, match="no node or part is named 'm'"):
        two_disk(rj.PointMass(name="m", node="m", mass=1.0))


def test_a_probe_reads_at_its_angle_and_the_table_is_peak_to_peak_in_the_users_units(command, rotor):
    found = rj.harmonic_response(rj.load(rotor), None, [3000 * RPM])
    wanted = np.asarray(found.at("V1"))[0, :2].sum() / np.sqrt(2)
    assert found.probe("V1")[0] == pytest.approx(wanted)
    assert json.loads(command("response", rotor, "--speeds", 3000, "--json")[1])["probes"]["V1"][0] == pytest.approx(
        [wanted.real, wanted.imag]
    )
    for options, title, frequency, size in (
        ([], "µm", 50, 1e-6),
        (["--units", "us", "--frequency-unit", "cpm"], "mil", 3000, 25.4e-6),
    ):
        first, *_, row = command("response", rotor, "--speeds", 3000, *options)[1].strip().splitlines()
        assert re.match(rf"V1 \(node \d+, at .*in {title}, peak to peak", first)
        assert list(map(float, row.split()[1:3])) == pytest.approx([frequency, 2 * abs(wanted) / size], rel=1e-4)


def test_check_lists_the_parts_with_their_nodes_and_positions(command, rotor):
    node = rj.load(rotor).node("drive_end")
    assert json.loads(command("check", rotor, "--json")[1])["parts"]["bearing.drive_end"] == {
        "nodes": [node],
        "positions": [pytest.approx(0.94)],
    }
    assert re.search(rf"bearing.drive_end +{node} +37.0079", command("check", rotor, "--units", "us")[1])
    assert re.search(r"shaft.body +\d+ to \d+ +150 to 850", command("check", rotor)[1])


def test_saved_columns_have_units_and_mean_what_is_shown(tmp_path):
    model = rj.Model([rj.Node(name="n"), rj.PointMass(node="n", mass=50.0)])
    rj.sensitivity(model, rj.metrics.Mass(), "point_mass.0.mass").save(tmp_path / "a.csv")
    rj.sweep(model, rj.metrics.Mass(), {"point_mass.0.mass": [3.0]}).save(tmp_path / "b.csv")
    first, second = (next(csv.DictReader((tmp_path / name).open())) for name in ("a.csv", "b.csv"))
    assert (first["change_for_1_percent [kg]"], first["relative_change [%]"]) == ("0.5", "1.0")
    assert (second["mass [kg]"], second["point_mass.0.mass [kg]"]) == ("3.0", "3.0")


def test_a_design_changes_only_the_numbers_of_the_users_file(rotor, tmp_path):
    model = rj.load(rotor)
    changes = {
        "shaft.2.outer_diameter": [0.055, 0.0475],
        "bearing.drive_end.kxx": [35e6, 41.5e6, 50e6],
        "shaft.0.length": 0.16,
    }
    text = with_design(rotor, model.replace(changes), tmp_path / "best.toml")
    wanted = (TEMPLATE + PROBE).replace('"45 mm"', '"47.5 mm"').replace("[35, 40, 50]", "[35, 41.5, 50]")
    for old, new in ((150, 160), (500, 510), (940, 950), (1100, 1110)):
        wanted = wanted.replace(f'"{old} mm"', f'"{new} mm"')
    assert text == wanted


def test_a_design_writes_out_a_table_that_changed_and_finds_one_that_did_not(rotor, tmp_path):
    (tmp_path / "disks.csv").write_text("at [mm],mass [kg]\n300,2\n700,3")
    (tmp_path / "seal.csv").write_text("speed [rpm],cxx [N*s/m]\n0,2\n9000,3")
    rotor.write_text(
        TEMPLATE + '[[point_mass]]\ntable = "disks.csv"\n[[seal]]\nat = "500 mm"\ntable = "seal.csv" # its maker\'s\n'
    )
    design, target = rj.load(rotor).replace({"point_mass.1.mass": 4.5}), tmp_path / "out/best.toml"
    target.parent.mkdir()
    target.write_text(with_design(rotor, design, target))
    assert 'table = "../seal.csv" # its maker\'s' in target.read_text()
    np.testing.assert_allclose(rj.load(target).numbers, design.numbers, rtol=1e-11)


def test_arguments_are_checked_before_the_work(command, rotor, monkeypatch):
    monkeypatch.setattr("rotorjax.assembly.assembled.Assembled.of", None)
    for arguments in (
        ["static", "--node", "impeler"],
        ["response", "--speeds", 1, "--kind", "nyquist"],
        ["campbell", "--speeds", 1, "--units", "imperial"],
        ["campbell", "--speeds", 1, "--output", rotor],
        ["campbell", "--speeds", 1, "--least-share", 10],
    ):
        assert command(arguments[0], rotor, *arguments[1:])[0] == 2
    assert command("--version")[1].startswith("rotorjax 0.")


@pytest.mark.parametrize(
    "work",
    [
        lambda model: rj.campbell(model, np.zeros(10**6)),
        lambda model: rj.floquet(model, np.zeros(10**6)),
        lambda model: rj.harmonic_response(model, None, np.ones(10**6)),
        lambda model: rj.transient_response(model, None, np.arange(10**6), 0.0),
        lambda model: rj.sweep(model, rj.metrics.Frequency(speed=np.zeros(900)), {"disk.0.width": np.ones(10**6)}),
    ],
)
def test_work_that_cannot_fit_is_refused_at_once(work, monkeypatch):
    monkeypatch.setattr(memory, "total_memory", lambda: 8 * memory.GIGABYTE)
    with pytest.raises(rj.InputError, match=r"1,000,000 .* GB of memory, but this machine has 8; \w+"):
        work(two_disk(rj.Unbalance(node=2, magnitude=1e-3), elements=90))


def test_a_legacy_code_page_gets_plain_letters(rotor):
    arguments = [
        sys.executable,
        "-c",
        "from rotorjax.cli import main; main()",
        "campbell",
        rotor,
        "--speeds",
        "0:6000:3",
    ]
    done = subprocess.run(arguments, env=os.environ | {"PYTHONIOENCODING": "cp1251"}, capture_output=True)
    assert (done.returncode, b" 1x" in done.stdout) == (0, True)


@pytest.mark.skipif(sys.platform == "win32", reason="groups are a matter of POSIX")
def test_a_file_is_flushed_before_it_replaces_the_old_one_and_is_not_private(tmp_path, monkeypatch):
    path, seen, flush = tmp_path / "a.toml", [], os.fsync
    path.write_text("old")
    (tmp_path / "plain").mkdir()

    def flushed(file):
        seen.append((path.read_text(), [stat.S_IMODE(each.stat().st_mode) for each in tmp_path.glob(".rotorjax-*")]))
        flush(file)

    monkeypatch.setattr(os, "fsync", flushed)
    rj.save(two_disk(), path)
    assert seen == [("old", [stat.S_IMODE((tmp_path / "plain").stat().st_mode)])]


def test_errors_survive_pickling():
    with pytest.raises(rj.OptimizationError) as caught:
        rj.optimize(
            two_disk(),
            rj.Variable("disk.0.width", 0.01, 0.1),
            minimize=rj.metrics.Mass(),
            limits=[rj.Limit(rj.metrics.Mass(), at_most=1.0)],
        )
    for error in (caught.value, rj.InputError("here", "is wrong"), rj.ConvergenceError("missed")):
        again = pickle.loads(pickle.dumps(error))
        assert (type(again), str(again)) == (type(error), str(error))
    last = pickle.loads(pickle.dumps(caught.value)).last
    assert (last.status, rj.metrics.Mass()(last.model)) == (
        "infeasible",
        pytest.approx(caught.value.last.limits[0].after),
    )


def test_float32_is_refused():
    model = two_disk()
    with jax.enable_x64(False):
        for work in (two_disk, lambda: rj.campbell(model, [0.0])):
            with pytest.raises(rj.InputError, match="float64: has been switched off"):
                work()


def test_a_table_that_is_written_out_takes_the_units_of_its_file(tmp_path):
    (tmp_path / "shaft.csv").write_text("length [in], outer_diameter [in]\n10, 2\n20, 3\n")
    text = "format = 1\n[materials.steel]\ndensity = 7850\nyoungs_modulus = 2e11\npoisson_ratio = 0.3\n"
    text += '[[shaft]]\ntable = "shaft.csv"\nmaterial = "steel"\n[[bearing]]\nat = "5 in"\nkxx = 1e8\n'
    (tmp_path / "a.toml").write_text(text)
    design = rj.load(tmp_path / "a.toml").replace({"shaft.1.outer_diameter": 4 * 0.0254})
    assert 'outer_diameter = "4 in"' in edited(text, tmp_path, design, tmp_path)


def test_a_table_lines_up_names_in_any_script(capsys):
    tables = [TextTable("Parts", ["part", "n"], [["軸受", "1"], ["e\u0301", "22"]]), TextTable("Loads", ["part"], [])]
    show(Record(dict, lambda: iter(tables)), json=False)
    lines = ["Parts", "part   n", "─" * 8, "軸受   1", "   e\u0301  22", "", "Loads", "none", ""]
    assert capsys.readouterr().out.splitlines() == lines
