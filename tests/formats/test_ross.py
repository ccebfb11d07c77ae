"""ROSS files, written here in the layouts of its versions."""

import json

import numpy as np
import pytest
import tomli_w

import rotorjax as rj
from helpers.rotors import STEEL, matrices
from rotorjax.review.places import gaps_of
from rotorjax.review.rules import Rules

MATERIAL = {"name": "steel", "rho": 7810.0, "E": 211e9, "G_s": 81.2e9, "color": "#525252"}


def element(n, **keys):
    return {"n": n, "L": 0.25, "idl": 0.0, "odl": 0.05, "idr": 0.0, "odr": 0.05, "material": MATERIAL} | keys


def load(folder, tables, version="3.1.0", dump=json.dumps):
    head = {"parameters": {}} | ({"ross_version": version} if version else {})
    line = {"ShaftElement_b": element(1), "ShaftElement_a": element(0)}
    (folder / "rotor").write_text(dump(head | line | tables))
    return rj.load(folder / "rotor")


def shaft(**fields):
    return rj.Shaft(**({"length": 0.5, "outer_diameter": 0.05, "material": STEEL, "elements": 2} | fields))


def assert_same_equations(model, parts):
    for actual, wanted in zip(matrices(model, 150), matrices(rj.Model(parts), 150), strict=True):
        np.testing.assert_allclose(actual, wanted, atol=1e-13 * abs(wanted).max())


def test_layers_tapers_disks_housings_and_tables(tmp_path):
    tables = {
        "ShaftElement_c": element(2, odr=0.04, axial_force=1e3, torque=50, shear_effects=False),
        "ShaftElement_sleeve": element(2, idl=0.05, idr=0.05, odl=0.06, odr=0.06, rotary_inertia=False),
        "DiskElement_fan 1.0": {"n": 1, "m": 30, "Id": 0.2, "Ip": 0.3},
        "TiltingPad_x": {
            "n": 0,
            "n_link": 4,
            "speed": [100, 200],
            "kxx": [1e6, 2e6],
            "kyy": [3e6, 3e6],
            "kzz": None,
        },
        "PointMass_housing": {"n": 4, "m": None, "mx": 5, "my": 7, "mz": None},
        "LabyrinthSeal_eye": {"n": 4, "kxx": [1e7], "kxy": [2e5], "pitch": 0.003},
    }
    sleeve = rj.Layer(inner_diameter=0.05, outer_diameter=0.06, material=STEEL, rotary_inertia=False)
    taper = {"outer_diameter": (0.05, 0.04), "axial_force": 1e3, "torque": 50, "shear": False}
    parts = [
        shaft(),
        shaft(length=0.25, elements=1, layers=[sleeve], **taper),
        rj.Disk(node=1, mass=30, diametral_inertia=0.2, polar_inertia=0.3),
        rj.Node(number=4),
        rj.Bearing(node=0, to=4, kxx=1.5e6, kyy=3e6),
        rj.Bearing(node=4, kxx=1e7, kxy=2e5, mxx=5, myy=7, mzz=0),
    ]
    model = load(tmp_path, tables)
    assert_same_equations(model, parts)
    assert (model["disk.fan 1.0.mass"], model["seal.eye.kxy"]) == (30, 2e5)


@pytest.mark.parametrize(("version", "axis"), [(None, "speeds"), ("2.3.0", "speeds"), ("3.0.0", "whirl_frequencies")])
@pytest.mark.filterwarnings("ignore:.*matched_whirl")
def test_frequency_was_the_speed_until_version_3(tmp_path, version, axis):
    bearing = {"BearingElement_a": {"n": 0, "frequency": [1.0, 2.0], "kxx": [5.0, 6.0]}}
    assert load(tmp_path, bearing, version, tomli_w.dumps)[f"bearing.a.{axis}"].tolist() == [1, 2]


def test_a_coupling_is_two_hubs_with_six_springs_and_six_dampers(tmp_path):
    springs = {
        "kt_x": 1e6,
        "kt_y": 2e6,
        "kt_z": 3e6,
        "kr_x": 4e3,
        "kr_y": 4e3,
        "kr_z": 6e3,
        "ct_x": 7,
        "cr_z": 8,
    }
    hubs = {"n": 2, "L": 0.2, "m_l": 2, "m_r": 3, "Ip_l": 0.2, "Ip_r": 0.4, "Id_l": 0, "Id_r": 0.3}
    link = {"kxx": 1e6, "kyy": 2e6, "kzz": 3e6, "krxrx": 4e3, "krzrz": 6e3, "cxx": 7, "cyy": 0, "crzrz": 8}
    parts = [
        shaft(),
        rj.Coupling(),
        rj.Bearing(node=2, to=3, **link),
        rj.Disk(node=2, mass=2, polar_inertia=0.2, diametral_inertia=0.1),
        rj.Disk(node=3, mass=3, polar_inertia=0.4, diametral_inertia=0.3),
    ]
    assert_same_equations(load(tmp_path, {"CouplingElement_c": hubs | springs}), parts)


def test_the_rotors_rayleigh_damping_covers_disks_but_not_bearings(tmp_path):
    tables = {
        "parameters": {"alpha": 2.0, "beta": 1e-5},
        "DiskElement_d": {"n": 1, "m": 30, "Id": 0.2, "Ip": 0.3},
    }
    k, _, m, _ = matrices(load(tmp_path, tables))
    c = matrices(load(tmp_path, tables | {"BearingElement_a": {"n": 0, "kxx": [1e8]}}))[1]
    np.testing.assert_allclose(c, 2 * m + 1e-5 * k, atol=1e-13 * abs(c).max())


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"ShaftElement_b": element(1, L=-0.25)}, r'rotor: \["ShaftElement_b"\] length: is -0.25'),
        ({"ShaftElement_b": element(1, idl=0.2)}, r"ShaftElement_b.*is 0.2 m, but the bore"),
        ({"ShaftElement_b": element(1, material=MATERIAL | {"rho": float("nan")})}, "material rho: is nan"),
        ({"ShaftElement_b": element(2)}, "no shaft element has n = 1"),
        ({"ShaftElement_c": element(1, L=0.3)}, "L: is 0.3, but"),
        ({"BearingElement_a": {"n": 9, "kxx": [1]}}, "BearingElement_a.*there is no node 9"),
        ({"BearingElement_a": {"n": 0, "kxx": [1, 2], "speed": [1, 2, 3]}}, "has 2 values for 3 speeds"),
        ({"GearElement_pinion": {"n": 0}}, "GearElement_pinion.*is missing"),
        ({"MagneticBearingElement_a": {"n": 0, "kxx": [1]}}, "MagneticBearingElement_a.*nw.*is missing"),
    ],
)
def test_what_is_wrong_or_not_modelled_is_refused_by_name(tmp_path, tables, message):
    with pytest.raises(rj.InputError, match=message):
        load(tmp_path, tables)


def test_another_shear_factor_is_replaced_with_a_warning(tmp_path):
    with pytest.warns(rj.RotorWarning, match="hutchinson"):
        load(tmp_path, {"ShaftElement_b": element(1, shear_method_calc="hutchinson")})


@pytest.mark.parametrize("key", ["kp_pid", "g0"])
def test_a_magnetic_bearing_that_is_saved_as_a_plain_one_is_not_read_by_its_table(tmp_path, key):
    bearing = {"n": 0, "frequency": [1.0, 100.0], "kxx": [3e5, 3e5], "cxx": [-3e6, 400.0], key: 1.0}
    with pytest.raises(rj.InputError, match=r"BearingElement_amb.*is missing"):
        load(tmp_path, {"BearingElement_amb": bearing})


def test_the_review_gets_the_least_radial_clearance_of_each_bearing_and_seal(tmp_path):
    tables = {
        "TiltingPad_drive_end": {"n": 0, "kxx": [1e7], "radial_clearance": [9e-5, 8e-5]},
        "LabyrinthSeal_eye": {"n": 1, "kxx": [0.0], "radial_clearance": 3e-4, "preswirl": 0.9},
        "BearingElement_free_end": {"n": 2, "kxx": [1e7], "radial_clearance": None},
    }
    gaps = gaps_of(load(tmp_path, tables), Rules())
    assert [tuple(gap)[:3] for gap in gaps] == [("drive_end", 0, 1.6e-4), ("eye", 1, 6e-4)]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"ShaftElement_b": element(1, axial_forces=1e3)}, "has axial_forces.*did you mean 'axial_force'"),
        ({"ShaftElement_b": element(1, material=MATERIAL | {"eta": 0.01})}, "material has eta"),
        ({"BearingElement_a": {"n": 0, "kxx": [1e6], "krxrx": [1e3]}}, "BearingElement_a.* has krxrx"),
        ({"FoilBearing_a": {"n": 0, "kxx": [1e6], "foils": 3, "bump": 1}}, "FoilBearing_a.* has bump, foils"),
        ({"DiskElement_d": {"n": 1, "m": 3, "Id": 1, "Ip": 2, "skew": 0.1}}, "DiskElement_d.* has skew"),
        ({"parameters": {"gravity": 9.81}}, "parameters.* has gravity"),
        ({"parameters": {"default_damping_ratio": 0.02}}, "default_damping_ratio is passed over"),
        ({"parameters": {"beta": 1e-5}, "ShaftElement_b": element(1, alpha=2)}, "ShaftElement_b.* is passed over"),
        ({"parameters": {"modal_damping_ratio": [0.1]}, "ShaftElement_b": element(1, alpha=2)}, "ROSS drops both"),
    ],
)
def test_a_key_that_is_not_used_is_named(tmp_path, tables, message):
    with pytest.warns(rj.RotorWarning, match=message):
        load(tmp_path, tables)
