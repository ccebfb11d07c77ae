"""The shaft element, against closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import eigvals
from scipy.optimize import brentq

import rotorjax as rj
from helpers.rotors import HZ, MASSLESS, STEEL, assert_among, matrices, pinned, scipy_roots

RHO, E, G = STEEL.density, STEEL.youngs_modulus, STEEL.shear_modulus
SLENDER = {"shear": False, "rotary_inertia": False, "gyroscopic": False}


def section(diameter):
    return np.pi * diameter**2 / 4, np.pi * diameter**4 / 64


def spinning_timoshenko(diameter, speed, waves, kappa=0.9):
    """The backward and forward frequency of a pinned shaft of 1 m, whose modes are sines."""
    (area, moment), k = section(diameter), waves * np.pi
    shear = kappa * G * area
    lateral = np.poly1d([-RHO * area, 0, shear * k**2])
    tilt = np.poly1d([-RHO * moment, 2 * RHO * moment * speed, E * moment * k**2 + shear])
    return np.sort(abs((lateral * tilt - (shear * k) ** 2).roots))[:2]


def test_a_stubby_spinning_shaft_follows_timoshenkos_equations():
    result = rj.campbell(pinned(outer_diameter=0.2, shear_factor=0.9, elements=100), [3000.0], modes=8)
    assert_among(result.frequency, [spinning_timoshenko(0.2, 3000, waves) for waves in (1, 2)], 1e-4)
    assert_among(result.frequency[result.kind == "axial"], np.pi / 2 * np.sqrt(E / RHO), 1e-4)
    assert_among(result.frequency[result.kind == "torsional"], np.pi / 2 * np.sqrt(G / RHO), 1e-4)


@pytest.mark.parametrize(("switches", "order"), [(SLENDER, 4), ({"shear_factor": 0.9}, 2)])
def test_frequencies_converge_from_above_at_the_order_of_the_element(switches, order):
    area, moment = section(0.2)
    exact = np.pi**2 * np.sqrt(E * moment / (RHO * area)) if order == 4 else spinning_timoshenko(0.2, 0, 1)[0]
    counts = np.array([4, 8, 16]) * (1 if order == 4 else 3)
    errors = [scipy_roots(pinned(outer_diameter=0.2, elements=n, **switches), 0, 1)[0].imag - exact for n in counts]
    assert min(errors) > 0
    assert -np.polyfit(np.log(counts), np.log(errors), 1)[0] == pytest.approx(order, abs=0.1)


def test_without_shear_and_gyroscopics_it_is_rayleighs_beam_at_any_speed():
    area, moment = section(0.2)
    exact = np.pi**2 * np.sqrt(E * moment / (RHO * (area + moment * np.pi**2)))
    model = pinned(outer_diameter=0.2, elements=16, shear=False, gyroscopic=False)
    assert_among(scipy_roots(model, 5000, 2).imag, [exact, exact], 1e-5)


@pytest.mark.parametrize(
    ("near", "far", "hertz"),
    [
        ("ux uy", "ux uy", [2.233, 8.930, 20.094]),
        ("ux uy rx ry", "ux uy rx ry", [5.061, 13.951, 27.350]),
        ("ux uy rx ry", "uz", [0.795, 4.984, 13.957]),
    ],
)
def test_muminovics_plain_shaft(near, far, hertz):
    steel = rj.Material(density=7830, youngs_modulus=205e9, poisson_ratio=0.3)
    shaft = rj.Shaft(length=6, outer_diameter=0.04, material=steel, **SLENDER)
    model = rj.Model([shaft, rj.Support(at=0, holds=near.split()), rj.Support(at=6, holds=far.split())])
    np.testing.assert_allclose(scipy_roots(model, 0, 6).imag[::2] / HZ, hertz, atol=1e-3)


def test_tension_stiffens_and_the_mode_survives_buckling_as_a_real_root():
    area, moment = section(0.05)
    model, euler = pinned(elements=7, axial_force=0.0, **SLENDER), np.pi**2 * E * moment
    for share in (1.0, -0.5, -1.5):
        roots = rj.campbell(model.replace({"shaft.0.axial_force": share * euler}), [0.0], modes=2).eigenvalues
        wanted = np.sqrt(0j - (1 + share) * np.pi**4 * E * moment / (RHO * area))
        assert_among(roots, [wanted, wanted], 1e-4)


def test_a_clamped_shaft_buckles_at_greenhills_torque_in_a_helix_of_its_hand():
    shaft = rj.Shaft(length=1, outer_diameter=0.05, material=STEEL, torque=0.0, elements=24, **SLENDER)
    model = rj.Model([shaft, *(rj.Support(at=at, holds=["ux", "uy", "uz", "rx", "ry", "rz"]) for at in (0, 1))])
    elastic, *_, freedoms = matrices(model)
    rigidity = E * section(0.05)[1]
    twisted = matrices(model.replace({"shaft.0.torque": rigidity}))[0] - elastic
    root = brentq(lambda x: np.tan(x) - x, 4.4, 4.6)
    assert 1 / abs(eigvals(twisted, elastic)).max() == pytest.approx(2 * root, rel=1e-4)

    # A twisted rope relieves itself by coiling the way it is twisted.
    z, helix = (freedoms // 6) / 24, np.zeros(len(freedoms))
    for freedom, shape in enumerate([np.cos(6 * z), np.sin(6 * z), 0 * z, -6 * np.cos(6 * z), -6 * np.sin(6 * z)]):
        helix[freedoms % 6 == freedom] = shape[freedoms % 6 == freedom]
    assert helix @ twisted @ helix < 0


def test_a_sharp_cone_has_kirchhoffs_frequency():
    cone = rj.Shaft(length=1, outer_diameter=(0.1, 1e-5), material=STEEL, elements=12, **SLENDER)
    model, (area, moment) = rj.Model([cone, rj.Support(at=0, holds=["ux", "uy", "rx", "ry"])]), section(0.1)
    assert_among(scipy_roots(model, 0, 1).imag, 8.719 * np.sqrt(E * moment / (RHO * area)), 5e-4)


def test_two_layers_make_the_tube_that_they_fill():
    sleeve = rj.Layer(inner_diameter=0.03, outer_diameter=0.05, material=STEEL, shear=False)
    layered = pinned(outer_diameter=0.03, layers=[sleeve], shear=False, elements=3)
    for matrix, wanted in zip(matrices(layered, 50), matrices(pinned(shear=False, elements=3), 50), strict=True):
        np.testing.assert_allclose(matrix, wanted, atol=1e-13 * abs(wanted).max())


@given(st.floats(1, 100), st.floats(0.1, 2), st.floats(0.1, 2), st.floats(0.03, 0.1), st.floats(-2e3, 2e3))
def test_the_laval_rotor_follows_its_closed_form(mass, diametral, ratio, diameter, speed):
    disk = rj.Disk(at=0.5, mass=mass, polar_inertia=ratio * diametral, diametral_inertia=diametral)
    model = pinned(disk, outer_diameter=diameter, material=MASSLESS, elements=2, shear=False)
    (area, moment), drift = section(diameter), ratio * speed / 2
    tilt = np.sqrt(drift**2 + 12 * E * moment / diametral)
    wanted = [
        *2 * [np.sqrt(48 * E * moment / mass)],
        tilt + drift,
        tilt - drift,
        np.sqrt(2 * E * area / mass),
        np.sqrt(4 * G * moment / (ratio * diametral)),
    ]
    assert_among(rj.campbell(model, [speed], modes=6).eigenvalues, 1j * np.array(wanted), 1e-9)
