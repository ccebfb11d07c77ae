"""Input that could pass for something else gives the right value, a warning or a refusal."""

import numpy as np
import pytest

import rotorjax as rj
from helpers.decks import deck, point_mass, rotord
from helpers.rotors import ROOT, STEEL, point_rotor
from rotorjax.formats.problems import metric_of_text, range_of_text

EXAMPLE = ROOT / "examples/two_disk.toml"


@pytest.mark.parametrize("text", ["30:50 mm:3", "1:5:1"])
def test_a_range_has_a_unit_at_both_ends_and_reaches_both(text):
    with pytest.raises(rj.InputError, match="both ends"):
        range_of_text("--grid", text, "m")
    np.testing.assert_allclose(range_of_text("--grid", "0:50 mm:3", "m"), [0, 0.025, 0.05])


def test_a_bare_speed_or_phase_is_not_taken_for_radians(command):
    with pytest.raises(rj.InputError, match="3000 rpm"):
        metric_of_text("--result", "frequency:mode=1,speed=3000")
    status, _, errors = command("response", EXAMPLE, "--speeds", 100, "--unbalance", "3:1e-3:90")
    assert (status, "90 deg" in errors) == (2, True)


def test_si_units_are_not_mixed_with_a_decks(command, tmp_path):
    (path := tmp_path / "a.dat").write_text(deck(rotord("ROT", 50, 30), point_mass(rotating=(400.0, 400.0))))
    for verb, *options in (["static", "--gravity"], ["response", "--speeds", 1, "--unbalance", "1:5 g*mm"], ["report"]):
        status, _, errors = command(verb, path, *options)
        assert (status, "units are not known" in errors) == (2, True)


def test_the_lowest_frequency_is_the_same_from_the_rotating_frame():
    second = [rj.Node(number=2, rotor="rotor"), rj.PointMass(node=2, mass=0.1), rj.Bearing(node=2, kxx=9000.0)]
    model = rj.Model([*point_rotor(standing=(1000.0, 1000.0)).parts, *second])
    assert rj.metrics.Frequency(mode=1, speed=290.0, frame="rotating")(model) == pytest.approx(100)


def test_the_order_of_a_load_is_that_of_its_own_rotor():
    parts = [rj.Rotor(name="low"), rj.Rotor(name="high", speed_ratio=1.5), rj.Node(number=1, rotor="high")]
    model = rj.Model([*parts, rj.PointMass(node=1, mass=0.1), rj.Bearing(node=1, kxx=400.0)])
    response = rj.harmonic_response(model, rj.RotatingForce(node=1, amplitude=1.0, order=2), [100.0])
    assert abs(response.at(1)[0, 0]) == pytest.approx(1 / (0.1 * 300**2 - 400))


def test_a_model_with_no_shaft_has_no_stress_of_zero():
    with pytest.raises(rj.InputError, match="has no shaft"):
        rj.metrics.StaticStress(load=rj.Gravity())(point_rotor(standing=(400.0, 400.0)))


NODES = "1, 0, 0, 0\n2, 1, 0, 0\n3, 0, 1, 0\n4, 0, 0, 1\n"


@pytest.mark.parametrize("start", [f"*NODE, SYSTEM=C\n{NODES}", f"*NODE\n{NODES}*NMAP, TYPE=SCALE\n0, 0, 0\n2, 2, 2\n"])
def test_abaqus_nodes_that_are_not_plain_coordinates_are_refused(tmp_path, start):
    (tmp_path / "a.inp").write_text(f"{start}*ELEMENT, TYPE=C3D4\n1, 1, 2, 3, 4\n")
    with pytest.raises(rj.InputError, match="moved, polar or generated"):
        rj.read_mesh(tmp_path / "a.inp", [rj.Region(material=STEEL)])


@pytest.mark.parametrize(
    "text",
    [
        f"*NODE\n{NODES}*ELEMENT, TYPE=C3D4, ELSET=Läufer轴\n1, 1, 2, 3, 4\n",
        '$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n1\n3 1 "Läufer轴"\n$EndPhysicalNames\n'
        f"$Nodes\n4\n{NODES.replace(',', '')}$EndNodes\n$Elements\n1\n1 4 2 1 1 1 2 3 4\n$EndElements\n",
    ],
    ids=["Abaqus", "Gmsh"],
)
def test_a_set_of_a_mesh_may_have_any_letters(tmp_path, text):
    (tmp_path / "mesh").write_text(text, "utf-8")
    assert len(rj.read_mesh(tmp_path / "mesh", [rj.Region(material=STEEL, cells="Läufer轴")]).regions[0].cells) == 1
