"""Flexible disks, against Bessel functions, the spinning membrane and the rigid disk."""

from functools import partial

import numpy as np
import pytest
from scipy import special
from scipy.optimize import brentq

import rotorjax as rj
from helpers.rotors import ROOT, STEEL, assert_among, matrices, scipy_roots
from rotorjax.analyses.common.mass import total_mass
from rotorjax.model.model import layout_of

E, RHO, NU = 211e9, 7810, 211 / (2 * 81.2) - 1
ANNULUS = {"name": "d", "inner_radius": 0.1, "outer_radius": 0.4, "thickness": 0.01, "material": STEEL}


def first_roots(function, top, count):
    grid = np.linspace(top / 400, top, 400)
    values = np.array([function(x) for x in grid])
    return np.array(
        [brentq(function, grid[i], grid[i + 1]) for i in np.flatnonzero(values[1:] * values[:-1] < 0)[:count]]
    )


def plate_determinant(k, n, a=0.1, b=0.4):
    """Clamped at a, with no moment and no Kirchhoff shear at b."""
    columns = []
    for bessel in (special.jvp, special.yvp, special.ivp, special.kvp):
        w = [k**order * bessel(n, k * b, order) for order in range(4)]
        moment = w[2] + NU * (w[1] / b - n**2 * w[0] / b**2)
        shear = w[3] + w[2] / b - (1 + (2 - NU) * n**2) * w[1] / b**2 + (3 - NU) * n**2 * w[0] / b**3
        columns.append([bessel(n, k * a, 0), bessel(n, k * a, 1), moment, shear])
    return np.linalg.det(columns)


def test_an_annulus_at_rest_has_the_frequencies_of_bessels_functions():
    frequencies = scipy_roots(rj.Model([rj.FlexibleDisk(waves=[0, 1, 2, 5], degree=8, **ANNULUS)]), 0.0, 60).imag
    for n in (0, 1, 2, 5):
        wanted = first_roots(partial(plate_determinant, n=n), 30, 2) ** 2 * 0.01 * np.sqrt(E / (12 * RHO * (1 - NU**2)))
        assert_among(frequencies, np.repeat(wanted, 2 if n else 1), 1e-6)
    twisting = first_roots(
        lambda k: special.j1(0.1 * k) * special.yv(2, 0.4 * k) - special.y1(0.1 * k) * special.jv(2, 0.4 * k), 9, 1
    )
    assert_among(frequencies, twisting * np.sqrt(81.2e9 / RHO), 1e-6)


def test_the_stress_of_a_spinning_annulus_has_its_closed_form():
    stresses = rj.centrifugal_stress(rj.Model([rj.FlexibleDisk(free_bore=True, degree=6, **ANNULUS)]), "d", 700.0)
    r, size = np.asarray(stresses.radii), (3 + NU) / 8 * RHO * 700**2
    np.testing.assert_allclose(stresses.radial, size * (0.17 - 0.0016 / r**2 - r**2), atol=1e-6 * size)
    np.testing.assert_allclose(stresses.hoop, size * (0.17 + 0.0016 / r**2 - (1 + 3 * NU) / (3 + NU) * r**2), rtol=1e-5)


def test_a_disk_of_uniform_strength_carries_its_blades_at_one_stress():
    stress, speed, hole = 2e8, 900.0, 1e-4

    def thickness(radius):
        return 0.05 * np.exp(-RHO * speed**2 * radius**2 / (2 * stress))

    area = stress * 2 * np.pi * 0.3 * thickness(0.3) / (40 * RHO * speed**2 * (0.4**2 - 0.3**2) / 2)
    blades = rj.Blades(count=40, length=0.1, area=area, flap_moment=1e-9, lag_moment=1e-9, material=STEEL)
    disk = rj.FlexibleDisk(
        inner_radius=hole, outer_radius=0.3, thickness=thickness, material=STEEL, blades=blades, elements=8
    )
    stresses = rj.centrifugal_stress(rj.Model([disk]), "disk.0", speed)
    web = (stresses.radii > 300 * hole) & (stresses.radii < 0.3 - 1e-9)
    np.testing.assert_allclose(np.array([stresses.radial, stresses.hoop])[:, web], stress, rtol=1e-4)
    assert stresses.root == pytest.approx(RHO * speed**2 * 0.035)


def test_a_spinning_membrane_has_lamb_and_southwells_coefficients():
    """The hub is tiny and free, so with no wave and with one it tests the coupling too."""
    sheet = ANNULUS | {"inner_radius": 4e-4, "thickness": 1e-7, "waves": [0, 1, 2, 3], "elements": 5, "degree": 7}
    model = rj.Model([rj.Node(name="hub", rotor="rotor"), rj.FlexibleDisk(node="hub", **sheet)])
    k, _, m, freedoms = matrices(model, 300.0, view=0)
    across = np.isin(freedoms, [2, 3, 4]) | (np.array(layout_of(model).node_directions)[freedoms // 6] == "axial")
    k, m = (matrix[np.ix_(across, across)] for matrix in (k, m))
    coefficients = 1 / np.linalg.eigvals(np.linalg.solve(k / 300**2 + m, m)).real - 1
    for n, s in ((0, 1), (0, 2), (1, 0), (1, 1), (2, 0), (2, 1), (3, 0), (3, 2)):
        wanted = (3 + NU) / 8 * (n + 2 * s) * (n + 2 * s + 2) - (1 + 3 * NU) / 8 * n**2
        assert_among(coefficients, np.full(2 if n else 1, wanted), 1e-4)


def overhung(disk, *parts):
    shaft = rj.Shaft(length=0.8, outer_diameter=0.06, material=STEEL, elements=4)
    bearings = [rj.Bearing(at=at, kxx=2e7, kyy=3e7, cxx=2e3, kzz=1e7) for at in (0, 0.6)]
    return rj.Model([shaft, *bearings, rj.Support(at=0, holds=["rz"]), disk, *parts])


RIGID = overhung(rj.Disk(at=0.8, outer_diameter=0.5, inner_diameter=0.06, width=0.015, material=STEEL))
FLEXIBLE = overhung(
    rj.FlexibleDisk(at=0.8, inner_radius=0.03, outer_radius=0.25, thickness=0.015, material=STEEL.changed(name="disk"))
)


def stiffened(factor):
    return FLEXIBLE.replace(
        {"materials.disk.youngs_modulus": E * factor, "materials.disk.shear_modulus": 81.2e9 * factor}
    )


def test_a_stiff_disk_tends_to_the_rigid_one():
    wanted = scipy_roots(RIGID, 800.0, 6)
    misses = [abs(scipy_roots(stiffened(factor), 800.0, 6) / wanted - 1).max() for factor in (1, 1e3, 1e4)]
    assert misses[0] > 0.05
    assert misses[2] == pytest.approx(misses[1] / 10, rel=0.02)
    assert total_mass(FLEXIBLE)[0] == pytest.approx(RHO * np.pi * (0.03**2 * 0.8 + (0.25**2 - 0.03**2) * 0.015))


def test_a_stiff_disk_responds_as_the_rigid_one_does():
    turn = rj.Manoeuvre(acceleration=[1.0, 2.0, 3.0], angular_velocity=[0.3, 0.1, 0.0], angular_acceleration=[1, 2, 3])
    unbalance, times = rj.Unbalance(node=4, magnitude=1e-3), np.linspace(0, 0.02, 101)
    for response in (
        lambda model: rj.harmonic_response(model, unbalance, [200.0, 900.0]).at(4),
        lambda model: rj.static_response(model, turn, 800.0).reaction("bearing.1"),
        lambda model: rj.transient_response(model, unbalance, times, 2e4 * times).at(4),
    ):
        flexible, wanted = response(stiffened(1e6)), response(RIGID)
        np.testing.assert_allclose(flexible, wanted, atol=1e-5 * abs(wanted).max())


def test_a_disk_sags_under_its_own_weight_as_a_plate_does():
    model = rj.Model([rj.FlexibleDisk(degree=8, **ANNULUS)])
    sag = rj.static_response(model, rj.Gravity(acceleration=[0, 0, 9.81])).at("disk.d.axial.0")[2]

    def solutions(r):
        """Rows: the deflection, the slope, the moment and the shear. The last column is that of the load."""
        log = np.log(r)
        w = np.array([[1, log, r**2, r**2 * log, r**4], [0, 1 / r, 2 * r, 2 * r * log + r, 4 * r**3]])
        second, shear = np.array([0, -1 / r**2, 2, 2 * log + 3, 12 * r**2]), [0, 0, 0, 4 / r, 32 * r]
        return np.array([*w, second + NU * w[1] / r, shear])

    ends = np.r_[solutions(0.1)[:2], solutions(0.4)[2:]]
    shape = solutions(0.4)[0] @ np.r_[np.linalg.solve(ends[:, :4], -ends[:, 4]), 1]
    assert sag == pytest.approx(shape * RHO * 9.81 * 12 * (1 - NU**2) / (64 * E * 0.01**2), rel=1e-7)


def test_blades_on_a_stiff_disk_stand_on_a_rigid_hub():
    blades = rj.Blades(count=7, length=0.3, chord=0.04, thickness=0.005, setting_angle=0.5, material=STEEL)
    disk = rj.FlexibleDisk(
        **ANNULUS | {"material": STEEL.changed(name="stiff", youngs_modulus=2e19, shear_modulus=8e18)}
    )
    roots = scipy_roots(rj.Model([disk.changed(blades=blades, waves=[0])]), 400.0, 4)
    np.testing.assert_allclose(roots, scipy_roots(rj.Model([blades.changed(hub_radius=0.4)]), 400.0, 4), rtol=1e-6)


def test_a_bladed_disk_on_a_tiny_hub_turns_and_tilts_as_one_body():
    """That needs the blades' lever, and their pull in the stress of the disk, to be right."""
    blades = rj.Blades(count=30, length=0.3, chord=0.04, thickness=0.002, tip_mass=0.1, material=STEEL)
    sheet = ANNULUS | {"inner_radius": 5e-4, "thickness": 1e-5, "elements": 6, "blades": blades}
    roots = abs(scipy_roots(rj.Model([rj.FlexibleDisk(**sheet)]), 300.0, 12))
    # The nutation of a flat body; and the turning, which only the softening would make diverge at 300 rad/s.
    assert_among(roots, 600.0, 1e-5)
    assert roots.min() < 5


def test_the_bladed_rotor_of_the_examples_agrees_with_a_dense_solve_and_survives_a_save(tmp_path):
    model = rj.load(ROOT / "examples/bladed_rotor.toml")
    rj.save(model, tmp_path / "saved.toml")
    diagram = rj.campbell(rj.load(tmp_path / "saved.toml"), np.linspace(0, 1200, 7), 10)
    assert_among(diagram.eigenvalues[4], scipy_roots(model, 800.0, 10), 1e-6)
    assert {0, 1, 2} <= set(np.asarray(diagram.waves[4]).tolist())


def test_a_mounted_disk_has_the_same_modes_in_both_frames_whichever_way_it_turns():
    """Its rotor points down the axis and runs backwards, and the shaft's torsion and the disk's turning are free."""
    disk = rj.FlexibleDisk(at=0.5, waves=[0, 1, 3], elements=1, degree=4, damping=rj.Damping(alpha=2.0), **ANNULUS)
    parts = [rj.Shaft(length=0.5, outer_diameter=0.1, material=STEEL, elements=1), disk]
    parts += [rj.Bearing(at=at, kxx=1e8, kzz=1e8) for at in (0, 0.5)]
    wanted = scipy_roots(rj.Model(parts), 100.0, 6)
    diagram = rj.campbell(rj.Model([rj.Rotor(axis=(0, 0, -1)), *parts]), [-100.0], 8, frame="rotating").in_frame(
        "fixed"
    )
    assert_among(diagram.eigenvalues, wanted[:5], 1e-7)
    assert sorted(np.sign(diagram.whirl[diagram.waves == 3]).tolist()) == [-1, 1]
