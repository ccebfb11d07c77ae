import json

import numpy as np
import pytest

import rotorjax as rj
from helpers.rotors import ROOT, RPM

EXAMPLE = ROOT / "examples/two_disk.toml"


def test_json_is_one_object_in_radians_per_second(command):
    status, output, _ = command("campbell", EXAMPLE, "--speeds", "0:4000:25", "--no-undamped", "--json")
    record, wanted = (
        json.loads(output),
        rj.campbell(rj.load(EXAMPLE), np.linspace(0, 4000, 25) * RPM),
    )
    assert status == 0
    np.testing.assert_allclose(record["speeds"], wanted.speeds)
    np.testing.assert_allclose(np.array(record["eigenvalues"]) @ [1, 1j], wanted.eigenvalues)
    np.testing.assert_allclose(record["whirl"], wanted.whirl)


def test_people_get_a_table_and_a_picture(command, tmp_path):
    picture = tmp_path / "campbell.svg"
    arguments = "--speeds", "0:66.6667:25", "--unit", "hz", "--no-undamped", "--plot", picture
    status, output, _ = command("campbell", EXAMPLE, *arguments)
    assert status == 0
    assert "13.68" in output
    assert all(word in picture.read_text() for word in ("forward", "backward", "Speed (Hz)", "Log decrement"))


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ('length = "1.5 m"', 'length = "-1500 mm"', ["shaft.0.length", "-1500 mm", "positive"]),
        ('"50 mm"\nmaterial', '"50 mm"\ninner_diameter = 0.06\nmaterial', ["shaft.0.inner_diameter", "0.06"]),
        ('"211 GPa"', '"211 kg"', ["materials.steel.youngs_modulus", "211 kg", "Pa"]),
        ("length =", "lenght =", ["shaft.0.lenght", "did you mean 'length'"]),
        ('length = "1.5 m"', "", ["shaft.0.length", "missing"]),
        ('at = "1.5 m"', 'at = "1.6 m"', ["bearing.free_end.at", "1.6 m", "off the shaft"]),
        ('kxx = "1 MN/m"', "kxx = nan", ["bearing.drive_end.kxx", "nan"]),
        ('kxx = "1 MN/m"', "kxx = true", ["bearing.drive_end.kxx", "True"]),
        ('material = "steel"', 'material = "steal"', ["shaft.0.material", "did you mean 'steel'"]),
        ("[[shaft]]", "[shaft]", ["[[shaft]]"]),
        ("[[disk]]", "[[disc]]", ["disc", "did you mean 'disk'"]),
        ("format = 1", "format = 2", ["format", "upgrade"]),
        ("format = 1", "format = ", ["not valid TOML", "line 3"]),
    ],
)
def test_a_wrong_file_exits_with_2_and_names_the_file_the_place_and_the_value(command, tmp_path, old, new, named):
    assert old in EXAMPLE.read_text()
    (tmp_path / "wrong.toml").write_text(EXAMPLE.read_text().replace(old, new, 1))
    status, output, errors = command("campbell", tmp_path / "wrong.toml", "--speeds", "0:100:2")
    assert (status, output) == (2, "")
    for words in ("wrong.toml", *named):
        assert words in errors


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["absent.toml", "--speeds", "0"], "absent.toml: cannot be read"),
        ([EXAMPLE, "--speeds", "0:100"], "START:STOP:COUNT"),
        ([EXAMPLE, "--speeds", "0:100:0"], "COUNT"),
        ([EXAMPLE, "--speeds", "0:inf:3"], "finite"),
        ([EXAMPLE, "--speeds", "0", "--unit", "knots"], "knots"),
        ([EXAMPLE, "--speeds", "0", "--modes", "0"], "modes"),
        ([EXAMPLE, "--speeds", "0", "--plot", "absent/a.png"], "no folder"),
        ([EXAMPLE, "--speeds", "0", "--plot", "a.toml"], "no picture format"),
    ],
)
def test_wrong_arguments_exit_with_2(command, arguments, named):
    status, _, errors = command("campbell", *arguments)
    assert status == 2
    assert named in errors
