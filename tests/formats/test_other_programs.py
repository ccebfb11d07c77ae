"""Files that ROSS and Gmsh wrote. The scripts in inputs/ made them."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pytest
import tomli_w

import rotorjax as rj
from helpers.rotors import COARSE, STEEL, assert_among, two_disk

INPUTS = Path(__file__).parents[1] / "inputs"


@COARSE
@pytest.mark.parametrize("name", ["ross_3_2.json", "ross_3_2_modal.toml", "ross_2_3_coaxial.toml"])
def test_the_roots_are_those_of_rosss_matrices(name):
    wanted = json.loads((INPUTS / name).with_suffix(".roots").read_text())
    roots = rj.campbell(rj.load(INPUTS / name), [wanted["speed"]], 8, max_damping=0.99).eigenvalues
    assert_among(roots, np.array(wanted["roots"]) @ [1, 1j], 1e-6)


def test_an_outer_shaft_lies_where_its_bearing_joins_it():
    assert rj.load(INPUTS / "ross_2_3_coaxial.toml")["rotor.shaft_2.origin"][2] == pytest.approx(0.3)


def changed(folder, name, change):
    document = tomllib.loads((INPUTS / name).read_text())
    change(document, next(table for title, table in document.items() if title.startswith("ShaftElement")))
    (folder / name).write_text(tomli_w.dumps(document))
    return rj.load(folder / name)


@pytest.mark.parametrize(
    ("key", "value", "harmless"),
    [("created_date", "2027", True), ("preload", 0.0, True), ("preload", 0.3, False), ("torsion", False, False)],
)
@pytest.mark.parametrize("in_element", [False, True])
def test_a_key_of_a_newer_version_is_passed_over_unless_it_could_matter(tmp_path, key, value, harmless, in_element):
    def newer(document, shaft):
        document["ross_version"] = "3.10.0"
        (shaft if in_element else document)[key] = value

    with (
        pytest.warns(rj.RotorWarning, match=key)
        if harmless
        else pytest.raises(rj.InputError, match=f"{key}.*could change")
    ):
        changed(tmp_path, "ross_3_2_modal.toml", newer)


@pytest.mark.parametrize(("middle", "differs"), [(2e6, True), (1.5e6, False)])
def test_an_old_table_that_its_own_version_read_otherwise_is_warned_of(tmp_path, recwarn, middle, differs):
    def with_table(document, _):
        bearing = next(table for title, table in document.items() if title.startswith("BearingElement"))
        bearing |= {"frequency": [50.0, 150.0, 650.0], "kxx": [1e6, middle, 4e6]}

    changed(tmp_path, "ross_2_3_coaxial.toml", with_table)
    assert any("read its kxx up to" in str(warning.message) for warning in recwarn) == differs


@COARSE
def test_modal_damping_gives_each_mode_its_ratio_and_a_pair_its_mean():
    model = two_disk(rj.ModalDamping(ratios=[0.01, 0.03, 0.05, 0.05], ratio=0.004))
    damped, undamped = rj.campbell(model, [0.0], 6), rj.campbell(two_disk(), [0.0], 6)
    np.testing.assert_allclose(damped.damping_ratio[0], [0.02, 0.02, 0.05, 0.05, 0.004, 0.004], rtol=1e-6)
    np.testing.assert_allclose(abs(damped.eigenvalues), abs(undamped.eigenvalues), rtol=1e-7)


def block(name):
    return rj.read_mesh(INPUTS / name, [rj.Region(material=STEEL)], [rj.Joint(points="near")], "mm")


@pytest.mark.parametrize("name", ["gmsh_all_elements.msh", "gmsh_all_elements_binary.msh"])
def test_a_mesh_that_was_saved_with_all_its_elements(name):
    mesh = block(name)
    corners = np.asarray(mesh.points)[np.asarray(mesh.regions[0].cells)]
    assert abs(np.linalg.det(corners[:, 1:] - corners[:, :1])).sum() / 6 == pytest.approx(2e-5)
    assert np.asarray(mesh.points)[np.asarray(mesh.joints[0].points), 2].tolist() == [0.0] * len(mesh.joints[0].points)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("gmsh_volume_in_no_group.msh", "has no solid cells, but only surfaces"),
        ("gmsh_all_elements_format_2.msh", "loses its groups"),
    ],
)
def test_a_mesh_that_lacks_something_says_what(name, cause):
    with pytest.raises(rj.InputError, match=cause):
        block(name)


def test_a_table_over_frequency_alone_says_that_ross_reads_it_otherwise(tmp_path):
    def with_table(document, _):
        bearing = next(table for title, table in document.items() if title.startswith("BearingElement"))
        for key in [key for key, value in bearing.items() if isinstance(value, list)]:
            del bearing[key]
        bearing |= {"frequency": [50.0, 650.0], "kxx": [1e6, 4e6], "cxx": 0.0}
        document["ross_version"] = "3.2.0"

    with pytest.warns(rj.RotorWarning, match="matched_whirl"):
        changed(tmp_path, "ross_2_3_coaxial.toml", with_table)
