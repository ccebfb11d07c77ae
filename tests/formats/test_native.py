"""The native format, its units and its CSV tables."""

import shutil

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rotorjax as rj
from helpers.rotors import ROOT, RPM, STEEL, matrices, two_disk
from rotorjax.formats.native.edits import edited
from rotorjax.units.parsing import to_si

PUMP = ROOT / "examples/overhung_pump.toml"
LBF, INCH = 4.4482216152605, 0.0254


def assert_same(actual, wanted):
    assert jax.tree.structure(actual) == jax.tree.structure(wanted)
    np.testing.assert_allclose(actual.numbers, wanted.numbers, rtol=1e-13)


def test_a_file_gives_the_model_that_python_builds():
    read, built = rj.load(ROOT / "examples/two_disk.toml"), two_disk(elements=None)
    assert read.nodes == built.nodes
    assert (read["bearing.drive_end.cxx"], read["disk.large.station"]) == (3e3, 1.0)
    for key in ("density", "youngs_modulus", "shear_modulus"):
        assert read[f"materials.steel.{key}"] == pytest.approx(built[f"materials.steel.{key}"])


def test_saving_and_loading_loses_nothing(tmp_path):
    odd = STEEL.changed(name='odd "steel" 1.4301 ü', damping=rj.Damping(beta=1e-6))
    further_parts = [
        rj.Coupling(name="membrane", length=0.1, lateral_stiffness=1e7),
        rj.Shaft(length=0.3, outer_diameter=(0.05, 0.04), material=odd, torque=5.0, shear=False),
        rj.Node(name="tip", at=1.04),
        rj.Support(node="tip", holds=["uz"]),
        rj.Seal(at=0.2, speeds=[0, 1], whirl_frequencies=[1, 2, 4], kxry=np.eye(2, 3), interpolation="linear"),
    ]
    pump = [part.changed(elements=None) if isinstance(part, rj.Shaft) else part for part in rj.load(PUMP).parts]
    model = rj.Model(pump + further_parts)
    rj.save(model, tmp_path / "saved.toml")
    again = rj.load(tmp_path / "saved.toml")
    assert again.nodes == model.nodes
    assert set(again.addresses) == set(model.addresses)
    for address in model.addresses:
        np.testing.assert_allclose(again[address], model[address], rtol=1e-13)
    for actual, wanted in zip(matrices(again, 0.5), matrices(model, 0.5), strict=True):
        np.testing.assert_allclose(actual, wanted, atol=1e-12 * abs(wanted).max())


def test_a_failed_save_leaves_nothing_behind(tmp_path):
    with pytest.raises(rj.InputError, match="cannot be written"):
        rj.save(two_disk(), tmp_path / "absent/rotor.toml")
    (tmp_path / "folder").mkdir()
    with pytest.raises(rj.InputError, match="cannot be written"):
        rj.save(two_disk(), tmp_path / "folder")
    assert [path.name for path in tmp_path.iterdir()] == ["folder"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, encoding):
    source = ROOT / "examples/two_disk.toml"
    (tmp_path / "ROTOR").write_bytes(f"# Läufer Ø50\n{source.read_text()}".replace("\n", "\r\n").encode(encoding))
    assert_same(rj.load(tmp_path / "ROTOR"), rj.load(source))


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("50mm", "m", 0.05),
        ("2 mil", "m", 2e-3 * INCH),
        ("3000 rpm", "rad/s", 3000 * RPM),
        ("2 kHz", "rad/s", 4e3 * np.pi),
        ("1 rev/s", "rad/s", 2 * np.pi),
        ("1e3 lbf-s/in", "N*s/m", 1e3 * LBF / INCH),
        ("5 kNs/m", "N*s/m", 5e3),
        ("3 kNm", "N*m", 3e3),
        ("1 Nm/deg", "N*m/rad", 180 / np.pi),
        ("7.85 g/cm3", "kg/m^3", 7850),
        ("210000 N/mm²", "Pa", 210e9),
        ("1 lbm*in**2", "kg*m^2", 0.45359237 * INCH**2),
        ("2 1/s", "1/s", 2),
        ("30 %", "", 0.3),
    ],
)
def test_units_as_engineers_write_them(text, unit, value):
    assert to_si("x", text, unit) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "unit", "reason"),
    [
        ("50 1/s", "rad/s", "in doubt"),
        ("3000 1/min", "rad/s", "in doubt"),
        ("3 deg", "", "in doubt"),
        ("50 Mm", "m", "write mm"),
        ("1,5 m", "m", "decimal point"),
        ("1 000 mm", "m", "decimal point"),
        ("2 lb/in", "N/m", "does not convert"),
        ("1 m**9**9**9", "m", "not a unit"),
        ("mm", "m", "write a number"),
    ],
)
def test_doubtful_units_are_refused(text, unit, reason):
    with pytest.raises(rj.InputError, match=reason):
        to_si("x", text, unit)


@given(st.text("1.e-mNs/*^() kgin", max_size=12))
def test_any_text_is_a_number_or_a_refusal(text):
    try:
        value = to_si("x", "1 " + text, "m")
    except rj.InputError as error:
        value = error
    assert isinstance(value, float | rj.InputError)


def pump_with_table(folder, text):
    shutil.copy(PUMP, folder)
    (folder / "overhung_pump_bearing.csv").write_text(text)
    return rj.load(folder / PUMP.name)


def test_a_csv_table_may_have_a_title_semicolons_decimal_commas_and_any_order(tmp_path):
    model = pump_with_table(tmp_path, "Bearing 2, rev. B\n\nKxx (MN/m);Speed (rpm)\n2,5;3000\n;\n1,25;0\n")
    np.testing.assert_allclose(model["bearing.impeller_end.speeds"], [0, 3000 * RPM])
    np.testing.assert_allclose(model["bearing.impeller_end.kxx"], [1.25e6, 2.5e6])


def test_a_csv_table_over_two_axes_has_a_row_for_each_pair(tmp_path):
    model = pump_with_table(
        tmp_path, "speed [rad/s],whirl frequency [rad/s],kxx [N/m]\n0,1,10\n5,1,30\n0,2,20\n5,2,40\n"
    )
    assert model["bearing.impeller_end.kxx"].tolist() == [[10, 20], [30, 40]]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("speed,kxx\n0,1\n5,\n", "line 3, kxx: is empty"),
        ("speed,kxx\n0,1\n5,1,5\n", "line 3: '5' stands in a column that has no header"),
        ("speed,kxx [N/m]\n0,1\n0,2\n", "only one"),
        ("speed;kxx\n0;1,250\n5;2,500\n", "decimals or thousands"),
        ("speed;kxx\n0;1.250\n5;2.500\n", "decimals or thousands"),
        ("speed,kxx\n0,1\n#REF!,2\n5,3\n", "line 3, speed: is #REF!, an error in the spreadsheet"),
        ("speed,kx\n0,1\n5,2\n", "did you mean"),
        ("speed,kxx [mm]\n0,1\n5,2\n", "mm does not convert to N/m"),
        ("0,1\n5,2\n", "has no header"),
    ],
)
def test_a_wrong_csv_table_is_refused_with_its_place(tmp_path, text, reason):
    with pytest.raises(rj.InputError, match=f"bearing.impeller_end.table: .*bearing.csv.*{reason}"):
        pump_with_table(tmp_path, text)


def test_a_code_page_that_breaks_a_string_is_named_as_the_cause(tmp_path):
    (tmp_path / "model.toml").write_bytes('format = 1\n[[node]]\nname = "表面"\n'.encode("cp932"))
    with pytest.raises(rj.InputError, match="save it as UTF-8"):
        rj.load(tmp_path / "model.toml")


def test_a_file_in_millimeters_spelled_out_is_not_taken_for_one_in_mils(tmp_path):
    (tmp_path / "shaft.csv").write_text("length [millimeter], outer_diameter [millimeter]\n250, 50\n500, 75\n")
    text = "format = 1\n[materials.steel]\ndensity = 7850\nyoungs_modulus = 2e11\npoisson_ratio = 0.3\n"
    text += '[[shaft]]\ntable = "shaft.csv"\nmaterial = "steel"\n[[bearing]]\nat = "100 millimeter"\nkxx = 1e8\n'
    (tmp_path / "a.toml").write_text(text)
    design = rj.load(tmp_path / "a.toml").replace({"shaft.1.outer_diameter": 0.08})
    assert 'outer_diameter = "80 mm"' in edited(text, tmp_path, design, tmp_path)
