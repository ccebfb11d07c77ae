"""Forgotten units, and tables as people type them."""

import warnings

import numpy as np
import pytest

import rotorjax as rj
from helpers.rotors import ROOT, STEEL
from rotorjax.formats.csv.rows import read_rows
from rotorjax.formats.native.writing import native_text
from rotorjax.units.parsing import UNIT_SYSTEMS, to_si

TEMPLATE = (ROOT / "rotorjax/formats/native/template.toml").read_text("utf-8")
MATERIAL = "[materials.s]\ndensity = 7850\nyoungs_modulus = 2e11\npoisson_ratio = 0.3"


def loaded(folder, text):
    """Returns the model of a native file's text, and its warnings joined."""
    (folder / "rotor.toml").write_text(text, "utf-8")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return rj.load(folder / "rotor.toml"), " | ".join(str(warning.message) for warning in caught)


def machine(length, diameter, mass, stiffness, top):
    disk = rj.Disk(at=length / 2, mass=mass, polar_inertia=2 * mass * diameter**2, diametral_inertia=mass * diameter**2)
    bearings = [rj.Bearing(at=at, speeds=[0, top], kxx=[stiffness, 2 * stiffness]) for at in (0, length)]
    unbalance = rj.Unbalance(at=length / 2, magnitude=mass * 6e-3 / top, phase=3.0)
    return rj.Model([rj.Shaft(length=length, outer_diameter=diameter, material=STEEL), disk, *bearings, unbalance])


@pytest.mark.parametrize(
    ("old", "new", "named", "unit"),
    [
        ('{ values = [0, 6000, 12000], unit = "rpm" }', "[0, 6000, 12000]", "bearing.drive_end.speeds", "rpm"),
        ('outer_diameter = "50 mm"', "outer_diameter = 50", "shaft.0.outer_diameter", "mm"),
        ('["55 mm", "45 mm"]', '["55 mm", 45]', "shaft.2.outer_diameter.1", "mm"),
        ('length = "250 mm"', "length = 250", "shaft.2.length", "mm"),
        ('"210 GPa"', "210000", "materials.steel.youngs_modulus", "MPa"),
        ('"210 GPa"', "30e6", "materials.steel.youngs_modulus", "psi"),
        ('"7850 kg/m^3"', "0.283", "materials.steel.density", "lb/in^3"),
        ('"40 MN/m"', "40", "bearing.free_end.kxx", "MN/m"),
        ('"200 g*mm"', "200", "load.1.magnitude", "g*mm"),
        ('"200 g*mm"', '"200 g*mm"\nphase = 90', "load.1.phase", "deg"),
    ],
)
def test_a_forgotten_unit_is_named_with_the_likely_one(tmp_path, old, new, named, unit):
    assert old in TEMPLATE
    said = loaded(tmp_path, TEMPLATE.replace(old, new))[1]
    assert said.startswith(f"{named} has no unit")
    assert f"is it in {unit}?" in said
    assert "|" not in said


def test_a_file_with_no_unit_at_all_is_judged_by_its_own_size(tmp_path):
    text = native_text(machine(1.0, 0.05, 20.0, 62.0, 500.0))
    assert "bearing.0.kxx has no unit, so it is read as 124 N/m, which cannot carry" in loaded(tmp_path, text)[1]
    assert "is it in mm?" in loaded(tmp_path, native_text(machine(1000.0, 85.0, 20.0, 1e7, 500.0)))[1]
    assert "comes to 210000 Pa" in loaded(tmp_path, TEMPLATE.replace("210 GPa", "210 kPa"))[1]


def test_the_cause_of_an_impossible_model_is_warned_of_too(tmp_path):
    (tmp_path / "rotor.toml").write_text(TEMPLATE.replace('inner_diameter = "20 mm"', "inner_diameter = 20"))
    with pytest.warns(rj.RotorWarning, match="is it in mm"), pytest.raises(rj.InputError):
        rj.load(tmp_path / "rotor.toml")


@pytest.mark.parametrize("system", UNIT_SYSTEMS)
@pytest.mark.parametrize(
    "sizes",
    [(0.012, 0.003, 1e-3, 2e4, 45e3), (0.002, 4e-4, 1e-5, 50.0, 2e5), (14.0, 2.2, 9e5, 2e9, 25.0)],
    ids=["dental", "micro", "hydro"],
)
def test_very_small_and_very_large_rotors_raise_no_alarm(tmp_path, system, sizes):
    assert loaded(tmp_path, native_text(machine(*sizes), UNIT_SYSTEMS[system]))[1] == ""


def test_a_model_in_a_decks_own_units_and_si_among_units_raise_no_alarm(tmp_path):
    steel = rj.Material(density=7.85e-9, youngs_modulus=2.1e5, poisson_ratio=0.3)
    parts = rj.Shaft(length=1500.0, outer_diameter=85.0, material=steel), rj.Bearing(node=0, kxx=62.0)
    assert loaded(tmp_path, native_text(rj.Model(parts)))[1] == ""
    assert loaded(tmp_path, TEMPLATE.replace('"40 MN/m"', "4e7").replace('"700 mm"', "0.7"))[1] == ""


@pytest.mark.parametrize(
    ("text", "unit", "remedy"),
    [
        ("7.85e-9 ton/mm3", "kg/m^3", "write t for 1000 kg"),
        ("3 mt", "kg", "write t"),
        ("200 gr*mm", "kg*m", "write g or grain"),
        ("5e5 lb/in", "N/m", "write lbf/in"),
        ("50 kg/mm", "N/m", "write kgf/mm"),
        ("200 mPa", "Pa", "write MPa"),
        ("30 mpsi", "Pa", "write Mpsi"),
        ("20 MPa*s", "Pa*s", "write mPa"),
        ("2 Mrad", "rad", "write mrad"),
    ],
)
def test_a_doubtful_unit_is_refused_with_its_remedy(text, unit, remedy):
    with pytest.raises(rj.InputError, match=remedy):
        to_si("place", text, unit)


@pytest.mark.parametrize(("text", "unit"), [("40 mN/m", "N/m"), ("2 mN-m/rad", "N*m/rad"), ("5 mW", "W")])
def test_milli_that_may_have_been_mega_is_warned_of(text, unit):
    with pytest.warns(rj.RotorWarning, match="milli, not mega; write M"):
        assert to_si("place", text, unit) == pytest.approx(float(text.split()[0]) / 1000)


def test_milli_that_is_clearly_meant_is_not():
    assert [to_si("", text, "N/m") for text in ("5 millinewton/m", "5 mN/µm")] == pytest.approx([5e-3, 5e3])


def test_the_only_mass_of_a_us_file_is_not_taken_for_kilograms_in_silence(tmp_path):
    text = native_text(machine(1.0, 0.05, 0.45359237 * 44, 1e7, 500.0), UNIT_SYSTEMS["us"])
    said = loaded(tmp_path, text.replace('mass = "44 lbm"', "mass = 44"))[1]
    assert said.startswith(
        "disk.0.mass has no unit, so it is read as 44 kg, though the file is in US units; is it in lbm"
    )


def test_one_us_unit_does_not_make_an_si_file_a_us_one(tmp_path):
    text = native_text(machine(1.0, 0.05, 20.0, 1e7, 500.0))
    assert "mass = 20.0" in text
    assert not loaded(tmp_path, text.replace("mass = 20.0", 'mass = "44 lbm"'))[1]


def test_the_remedies_work():
    found = [to_si("", *each) for each in (("3 t", "kg"), ("1 short_ton", "kg"), ("20 mPa*s", "Pa*s"))]
    assert found == pytest.approx([3000, 907.18474, 0.02])


@pytest.mark.parametrize(
    ("line", "remedy"),
    [("length = 300 mm", '"300 mm"'), ("length = [1.5e2mm, 3]", '"1.5e2mm"'), ("length = 0,3", "decimal point")],
)
def test_a_unit_outside_quotes_gets_its_remedy(tmp_path, line, remedy):
    with pytest.raises(rj.InputError, match=remedy):
        loaded(tmp_path, TEMPLATE.replace('length = "150 mm"', line))


def shafts(folder, table):
    (folder / "t.csv").write_text(table, "utf-8")
    model, said = loaded(folder, f'format = 1\n{MATERIAL}\n[[shaft]]\nmaterial = "s"\ntable = "t.csv"')
    return {shaft.name: shaft.length for shaft in model.parts[1:]}, said


def test_a_column_is_the_second_of_a_pair_only_if_it_is_no_field_itself(tmp_path):
    (tmp_path / "t.csv").write_text("modulus_1 [GPa],modulus_2 [GPa]\n140,10")
    ((_, keys),) = read_rows(tmp_path / "t.csv", rj.Ply)
    assert (keys["modulus_1"].values, keys["modulus_2"].values) == pytest.approx((140e9, 10e9))


HEADER = "name,length [mm],outer_diameter [mm]"


@pytest.mark.parametrize(
    "table",
    [
        f"{HEADER},Remarks\na,150.5,50,see drawing 12\nb,1250,70,3",
        f"{HEADER}\na,150.5,50,,checked on 3 May\nb,1250,70\n,,,a last note",
        f"{HEADER}\n,mm,(mm)\na,150.5,50\nb,1250,70",
        "name,length,outer_diameter\n-,[mm],in\na,150.5,2\nb,1250,3",
        f"{HEADER}\na,150.5 mm,50\nb,1.25m,70",
        "name;length;outer_diameter\na;150,5 mm;50 mm\nb;1,25e0 m;2,75 in",
        f"{HEADER}\n# as built, in 2019\na,150.5,50\nb,1250,70",
    ],
)
def test_tables_as_people_type_them(tmp_path, table):
    assert shafts(tmp_path, table) == (pytest.approx({"a": 0.1505, "b": 1.25}), "")


@pytest.mark.parametrize(
    ("table", "names", "said"),
    [
        (f"{HEADER}\na,150,50\n#2 impeller,1250,70", ["a", "#2 impeller"], ""),
        (f"{HEADER}\na,150,50\n#old,1250,70", ["a", "#old"], "taken for the name of a part"),
        (f"{HEADER}\na,150,50\n# old one,1250,70", ["a"], "taken for a comment"),
        (f"{HEADER},Bemerkung\na,150,50,geprüft", ["a"], "'Bemerkung' is not known, and is taken for remarks"),
        ("name,length,outer_diameter\na,0.15,0.05", ["a"], "has no units in its header"),
    ],
)
def test_no_row_or_column_is_dropped_in_silence(tmp_path, table, names, said):
    lengths, warned = shafts(tmp_path, table)
    assert list(lengths) == names
    assert said in warned
    assert bool(warned) == bool(said)


@pytest.mark.parametrize(
    ("rows", "named"),
    [
        ("a,n/a,50", "missing value"),
        ("a,#DIV/0!,50", "an error in the spreadsheet"),
        ("a,#¿NOMBRE?,50", "an error in the spreadsheet"),
        ("a,long,50", "not a number"),
        ('a,"1,250",50', "thousands"),
        ("a,150 kg,50", "does not convert"),
        ("a,150,5,50", "no header"),
        (",in,mm\na,150,50", "keep one of the two"),
    ],
)
def test_a_wrong_cell_is_named_for_what_it_is(tmp_path, rows, named):
    with pytest.raises(rj.InputError, match=f"line 2.*{named}"):
        shafts(tmp_path, f"{HEADER}\n{rows}")


def test_a_bearings_table_with_an_empty_cell_or_no_units(tmp_path):
    text = TEMPLATE.replace('kxx = "40 MN/m"\ncxx = "20 kN*s/m"', 'table = "t.csv"')
    (tmp_path / "t.csv").write_text("speed [rpm],kxx [MN/m]\n500,\n900,60")
    with pytest.raises(rj.InputError, match=r"line 2, kxx \[MN/m\]: is empty"):
        loaded(tmp_path, text)
    (tmp_path / "t.csv").write_text("speed,kxx\n500,50\n#700,55\n900,60")
    model, said = loaded(tmp_path, text)
    np.testing.assert_array_equal(model["bearing.free_end.kxx"], [50, 60])
    assert all(each in said for each in ("no units in its header", "is it in MN/m?", "is it in rpm?"))
