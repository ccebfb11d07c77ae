"""XLTRC workbooks, parts listed in CSV files, and `rotorjax convert`."""

import zipfile

import numpy as np
import openpyxl
import pytest
import xlwt

import rotorjax as rj
from helpers.decks import deck, point_mass, rotord
from helpers.rotors import ROOT, RPM

INCH, LBM, LBF = 0.0254, 0.45359237, 4.4482216152605
SI = {"meters": 1, "kg/m³": 1, "N/m²": 1, "kg": 1, "Kg-m2": 1}
US = {"inches": INCH, "lbm/in3": LBM / INCH**3, "lbf/in2": LBF / INCH**2, "lbm": LBM, "lbm-in2": LBM * INCH**2}
STEEL = rj.Material(name="material_1", density=7800, youngs_modulus=2e11, shear_modulus=8e10)
SLEEVE = rj.Layer(outer_diameter=0.08, inner_diameter=0.05, material=STEEL)
WANTED = rj.Model([
    rj.Rotor(name="rotor", first_node=1),
    rj.Shaft(length=0.2, outer_diameter=(0.04, 0.05), inner_diameter=0.01, material=STEEL, elements=1),
    rj.Shaft(length=0.3, outer_diameter=0.05, material=STEEL, elements=1, layers=[SLEEVE]),
    rj.Disk(node=2, mass=5, polar_inertia=0.04, diametral_inertia=0.02),
])  # fmt: skip


def sheets(units=SI):
    (length, density, modulus, mass, inertia), (m, rho, pa, kg, kgm2) = units, units.values()
    elements = [(1, 1, 0.2, 0.04, 0.01, 0.05, 0.01), (2, 1, 0.3, 0.05, 0, 0.05, 0), (2, 2, 0.3, 0.08, 0.05, 0.08, 0.05)]
    model = [
        ["Pump 7"],
        ["#", "", "", "", "", "#", density, modulus, modulus],
        ["lineno", "eta_H", "rottype", "rotvalue", "", "matno", "rhoa", "ea", "ga"],
        [1, 0, "Ratio", 1, "", 1, 7800 / rho, 2e11 / pa, 8e10 / pa, "", "from the mill sheet"],
        [],
        ["#", "#", "#", *[length] * 5, "#"],
        ["linenum", "elemnum", "laynum", "length", "od_Left", "id_Left", "od_Right", "id_Right", "matnum"],
        *([1, element, layer, *(size / m for size in sizes), 1] for element, layer, *sizes in elements),
        ["", "Total", "", 0.5 / m],
    ]
    model.insert(8, ["", "the sleeve starts here"])
    masses = [
        ["#", mass, inertia, inertia],
        ["addstn", "addwt", "addip", "addit"],
        [2, 5 / kg, 0.04 / kgm2, 0.02 / kgm2],
    ]
    return {"Model": model, "More": masses}


def saved(path, content):
    if path.suffix == ".xls":
        book = xlwt.Workbook()
        for name, rows in content.items():
            sheet = book.add_sheet(name)
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    sheet.write(row, column, cell)
    else:
        book = openpyxl.Workbook()
        for name, rows in content.items():
            sheet = book.create_sheet(name)
            for cells in rows:
                sheet.append(cells)
    book.save(path)
    return path


def assert_same(actual, wanted):
    assert (actual.nodes, set(actual.addresses)) == (wanted.nodes, set(wanted.addresses))
    for address in wanted.addresses:
        np.testing.assert_allclose(actual[address], wanted[address], rtol=1e-11, err_msg=address)


@pytest.mark.parametrize("units", [SI, US], ids=["SI", "US"])
@pytest.mark.parametrize("suffix", [".xls", ".xlsx"])
def test_a_workbook_gives_the_model_that_python_builds(tmp_path, suffix, units):
    loaded = rj.load(saved(tmp_path / f"a{suffix}", sheets(units)).rename(tmp_path / "NO SUFFIX"))
    assert_same(loaded, WANTED)
    assert loaded.nodes == (1, 2, 3)
    assert loaded.parts[-1].node == 2


@pytest.mark.parametrize(
    ("sheet", "row", "column", "value", "reason"),
    [
        ("Model", 7, 3, "", r"cell D8 \(length\): is empty"),
        ("Model", 7, 3, "=1/5", "formula with no saved value"),
        ("Model", 7, 3, "0,2", "is '0,2'"),
        ("Model", 7, 3, -0.2, "sheet Model, row 8: .*-0.2"),
        ("Model", 7, 1, "one", r"cell B8 \(elemnum\)"),
        ("Model", 7, 8, 4, "is 4, which is not among the materials"),
        ("Model", 9, 0, 2, "second shaft"),
        ("Model", 10, 1, 4, "there is no element 3"),
        ("Model", 10, 3, 0.31, "a layer of the same element"),
        ("Model", 5, 3, "", "must hold the unit"),
        ("Model", 5, 3, "kg", "wrong unit"),
        ("More", 2, 0, 9, "the last station is 3"),
        ("More", 1, 1, "mass", "header without addwt"),
    ],
)
def test_a_wrong_cell_is_named(tmp_path, sheet, row, column, value, reason):
    content = sheets()
    content[sheet][row][column] = value
    with pytest.raises(rj.InputError, match=f"a.xlsx: .*{reason}"):
        rj.load(saved(tmp_path / "a.xlsx", content))


def test_empty_rows_may_stand_anywhere_in_a_workbook(tmp_path):
    spaced = {name: [line for row in rows for line in (row, [])] for name, rows in sheets(US).items()}
    assert_same(rj.load(saved(tmp_path / "a.xlsx", spaced)), WANTED)


def test_a_damaged_workbook_is_refused(tmp_path):
    path = saved(tmp_path / "a.xls", sheets())
    path.write_bytes(path.read_bytes()[:700])
    with zipfile.ZipFile(tmp_path / "b.xlsx", "w") as other:
        other.writestr("letter.txt", "no workbook")
    for broken in (path, tmp_path / "b.xlsx"):
        with pytest.raises(rj.InputError, match="is not a whole"):
            rj.load(broken)


def test_a_bearing_sheet_in_pounds_of_force_is_a_bearings_table(tmp_path):
    rows = [["Speed", "Kxx", "Kxy", "Cxx", "Mxx"], ["rpm", "lb/in", "lb/in", "lb-s/in", "lb-s**2/in"]]
    saved(tmp_path / "b.xls", {"XLUseKCM": [[], *rows, [4000, 2, -1, 5, 1], [3000, 1, -3, 4, 1]]})
    (tmp_path / "m.toml").write_text('format = 1\n[[node]]\nnumber = 1\n[[bearing]]\nnode = 1\ntable = "b.xls"')
    model = rj.load(tmp_path / "m.toml")
    np.testing.assert_allclose(model["bearing.0.speeds"], np.array([3000, 4000]) * RPM)
    coefficients = [model[f"bearing.0.{key}"] for key in ("kxx", "kxy", "cxx", "mxx")]
    np.testing.assert_allclose(coefficients, np.array([[1, 2], [-3, -1], [4, 5], [1, 1]]) * LBF / INCH)
    with pytest.raises(rj.InputError, match="holds a bearing and no shaft"):
        rj.load(tmp_path / "b.xls")


def listed(folder, shafts, disks="name,at [mm],mass [g],polar inertia,diametral_inertia\n#1,200,5000,0.04,0.02"):
    (folder / "s.csv").write_text(shafts, "utf-16")
    (folder / "d.csv").write_text(disks)
    material = "[materials.steel]\ndensity = 7800\nyoungs_modulus = 2e11\npoisson_ratio = 0.3"
    tables = '[[shaft]]\ntable = "s.csv"\nmaterial = "steel"\n[[disk]]\ntable = "d.csv"'
    (folder / "m.toml").write_text(f"format = 1\n{material}\n{tables}")
    return rj.load(folder / "m.toml")


def test_shafts_and_disks_from_csv_files(tmp_path):
    header = "Length (mm);Outer diameter (mm);outer_diameter_2 (mm);Inner diameter (mm);elements;name"
    model = listed(tmp_path, f"Shaft, rev. C\r\n{header}\r\n200;40;50;10,5;1;\r\n;;;;;\r\n300;50;;;2;7\r\n")
    steel = rj.Material(name="steel", density=7800, youngs_modulus=2e11, poisson_ratio=0.3)
    wanted = [
        rj.Shaft(length=0.2, outer_diameter=(0.04, 0.05), inner_diameter=0.0105, material=steel, elements=1),
        rj.Shaft(name="7", length=0.3, outer_diameter=0.05, material=steel, elements=2),
        rj.Disk(name="#1", at=0.2, mass=5, polar_inertia=0.04, diametral_inertia=0.02),
    ]
    assert_same(model, rj.Model(wanted))


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("length [m],outer_diameter [m]\n1,0.05\n-1,0.05", "s.csv, line 3: shaft.1.length"),
        ("length [m],outer_diameter [m]\n1,0.05\n1,", "s.csv, line 3: shaft.1.outer_diameter: is missing"),
        ("length [m],outer_diameter [m],bore\n1,0.05,0", "'bore' is not known"),
        ("length [m],outer_diameter [m],material\n1,0.05,stel", "line 2: .*did you mean 'steel'"),
    ],
)
def test_a_wrong_row_is_named(tmp_path, text, reason):
    with pytest.raises(rj.InputError, match=reason):
        listed(tmp_path, text)


@pytest.mark.parametrize(("units", "length"), [("metric", '"200 mm"'), ("us", '"7.87401574803 in"'), ("bare", "0.2")])
def test_convert_writes_units_and_says_what_it_left_out(command, tmp_path, units, length):
    content, output = sheets(), tmp_path / "a.toml"
    content["Model"][3][1] = 0.002
    status, said, _ = command("convert", saved(tmp_path / "a.xls", content), "--output", output, "--units", units)
    assert status == 0
    assert all("cell B4 (eta_h) is 0.002" in text for text in (said, output.read_text()))
    assert f"length = {length}\n" in output.read_text()
    assert_same(rj.load(output), WANTED)


def test_convert_keeps_tables_and_a_decks_own_numbers(command, tmp_path):
    (tmp_path / "a.dat").write_text(deck(rotord("ROT", 50, 30), point_mass(rotating=(400.0, 400.0))))
    for source in (ROOT / "examples/overhung_pump.toml", tmp_path / "a.dat"):
        status, said, _ = command("convert", source, "--output", tmp_path / "a.toml", "--force")
        assert status == 0
        assert_same(rj.load(tmp_path / "a.toml"), rj.load(source))
    assert "deck's own units" in said
    status, _, errors = command("convert", source, "--output", tmp_path / "b.toml", "--units", "us")
    assert (status, "--units: is 'us'" in errors, "with --deck-units" in errors) == (2, True, True)


def test_no_file_is_replaced_unasked_and_no_input_at_all(command, tmp_path):
    listed(tmp_path, "length [m],outer_diameter [m]\n1,0.05")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    model, table = tmp_path / "m.toml", tmp_path / "d.csv"
    for arguments, reason in {
        ("init", model): "--force",
        ("convert", model, "--output", table): "--force",
        ("convert", model, "--output", model, "--force"): "input file",
        ("convert", model, "--output", table, "--force"): "input file",
    }.items():
        status, _, errors = command(*arguments)
        assert (status, reason in errors) == (2, True)
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}
