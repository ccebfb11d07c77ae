"""The thin ring, against the closed forms and the figures of Genta and Silvagni (2012), section 3."""

import runpy

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rotorjax as rj
from helpers.rotors import ROOT, assert_among, matrices
from rotorjax.model.model import layout_of

ALUMINIUM = rj.Material(name="aluminium", density=2770, youngs_modulus=73.1e9, poisson_ratio=0.33)
E, G, RHO = 73.1e9, 73.1e9 / 2.66, 2770
SECTION = {"area": 1e-3, "in_plane_moment": 0.05 * 0.02**3 / 12, "out_of_plane_moment": 0.02 * 0.05**3 / 12}
SECTION |= {"radius": 0.5, "torsion_constant": 9.9805e-8}
WAVES = range(6)
RINGS = {
    stretches: rj.Model([rj.Ring(name="r", material=ALUMINIUM, waves=list(WAVES), extensional=stretches, **SECTION)])
    for stretches in (True, False)
}
SECTIONS = st.fixed_dictionaries({key: st.floats(value / 3, value * 3) for key, value in SECTION.items()})
SPEEDS = st.floats(0, 3000)


def waves_of(model, section, speed, n, directions, view=0):
    """The signed frequencies of the assembled ring, positive for a forward wave."""
    *full_matrices, freedoms = matrices(
        model.replace({f"ring.r.{key}": value for key, value in section.items()}), speed, view
    )
    firsts = [6 * layout_of(model).node_index(f"ring.r.{direction}.{n}") for direction in directions]
    shape = {0: 1, 1: -1j} if n else {2: 1}
    circles = np.array([sum(value * (freedoms == first + axis) for axis, value in shape.items()) for first in firsts])
    circles = circles[circles.any(1)]
    k, c, m = (circles.conj() @ matrix @ circles.T for matrix in full_matrices)
    eye = np.eye(len(k))
    return np.sort(np.linalg.eigvals(np.block([[0 * eye, eye], [-np.linalg.solve(m, np.c_[k, c])]])).imag)


def unit(section, moment):
    return np.sqrt(E * section[moment] / (RHO * section["area"] * section["radius"] ** 4))


def inextensional(section, speed, n):
    root = (n**2 - 1) * np.sqrt((n**2 + 1) * unit(section, "in_plane_moment") ** 2 + speed**2)
    return n / (n**2 + 1) * (-2 * speed + np.array([-root, root]))


def extensional(section, speed, n):
    s, alpha = unit(section, "in_plane_moment"), section["area"] * section["radius"] ** 2 / section["in_plane_moment"]
    w, spin = np.polynomial.Polynomial([0, 1]), speed / s
    left = ((n**2 - 1) ** 2 + alpha - w**2 + n**2 * spin**2) * (alpha * n**2 - w**2 + n**2 * spin**2)
    return s * np.sort((left - (alpha * n + 2 * spin * (w + n * spin)) ** 2).roots().real)


def out_of_plane(section, speed, n):
    kappa = G * section["torsion_constant"] / (E * section["out_of_plane_moment"])
    square = unit(section, "out_of_plane_moment") ** 2 * kappa * n**2 * (n**2 - 1) ** 2 / (1 + kappa * n**2)
    return np.sqrt(square + n**2 * speed**2) * np.array([-1, 1])


@given(SECTIONS, SPEEDS, st.sampled_from(WAVES[2:]))
def test_the_assembled_ring_has_the_closed_forms_in_both_frames(section, speed, n):
    for view, shift in ((0, 0), (-1, n * speed)):
        for form, stretches, directions in (
            (inextensional, False, ["radial", "tangential"]),
            (extensional, True, ["radial", "tangential"]),
            (out_of_plane, True, ["axial"]),
        ):
            frequencies = waves_of(RINGS[stretches], section, speed, n, directions, view)
            np.testing.assert_allclose(frequencies - shift, form(section, speed, n), rtol=1e-8)


@given(SECTIONS, st.floats(0, 2), st.sampled_from(WAVES[2:]))
def test_the_extensional_ring_tends_to_the_inextensional_one(section, speed, n):
    misses = []
    for thinning in (0.1, 0.01):
        thin = section | {"in_plane_moment": section["in_plane_moment"] * thinning}
        spin = speed * unit(thin, "in_plane_moment")
        frequencies = [
            waves_of(RINGS[stretches], thin, spin, n, ["radial", "tangential"]) for stretches in (True, False)
        ]
        misses.append(abs(frequencies[0][1:3] / frequencies[1] - 1).max())
    assert misses[1] == pytest.approx(misses[0] / 10, rel=0.05, abs=2e-9)


@given(SECTIONS, SPEEDS)
def test_no_wave_breathes_ever_faster_and_one_wave_is_a_rigid_body(section, speed):
    s, alpha = unit(section, "in_plane_moment"), section["area"] * section["radius"] ** 2 / section["in_plane_moment"]
    breathing, zero = np.sqrt((alpha + 1) * s**2 + 4 * speed**2), 1e-2
    frequencies = waves_of(RINGS[True], section, speed, 0, ["radial", "tangential", "axial"])
    np.testing.assert_allclose(frequencies, [-breathing, 0, 0, 0, 0, breathing], rtol=1e-9, atol=zero)
    # From the fixed frame, it translates with no frequency, and nutates as a thin disk does, at twice the speed.
    np.testing.assert_allclose(waves_of(RINGS[False], section, speed, 1, ["radial"], -1), 0, atol=zero)
    np.testing.assert_allclose(waves_of(RINGS[True], section, speed, 1, ["axial"], -1), [0, 2 * speed], atol=zero)


# Waves, speed, and the magnitudes in the rotating frame: inextensional, extensional, out of plane.
PUBLISHED = [
    (2, 0, [318.34, 318.34], [318.33, 318.33], 575.77),
    (2, 500, [279.22, 1079.22], [278.29, 1079.22], 1153.91),
    (2, 1000, [441.51, 2041.51], [434.84, 2041.51], 2081.23),
    (2, 8000, [3205.28, 16005.28], [1593.79, 16005.28], 16010.36),
    (3, 1000, [1963.34, 3163.34], [1951.04, 3163.34], 3532.96),
]


@pytest.mark.parametrize(("n", "speed", "stiff", "stretching", "across"), PUBLISHED)
def test_genta_and_silvagnis_ring(n, speed, stiff, stretching, across):
    planar, signs = ["radial", "tangential"], np.array([1, -1])
    assert_among(waves_of(RINGS[False], SECTION, speed, n, planar), signs * stiff, 2e-5)
    assert_among(waves_of(RINGS[True], SECTION, speed, n, planar), signs * stretching, 2e-5)
    assert_among(waves_of(RINGS[True], SECTION, speed, n, ["axial"]), signs * across, 2e-5)
    made = {"density": RHO, "youngs_modulus": E, "shear_modulus": G}
    estimate = rj.estimates.thin_ring(radius=0.5, thickness=0.02, width=0.05, waves=n, speed=speed, **made)
    assert_among(estimate.inextensional, signs * stiff, 2e-5)
    assert_among(estimate.extensional, signs * stretching, 2e-5)
    # The paper's torsion constant is an approximation of Saint-Venant's.
    assert_among(estimate.out_of_plane, signs * across, 2e-4)
    assert estimate.hoop_stress == pytest.approx(692.5e6 * (speed / 1000) ** 2)


def test_campbell_tells_the_waves_apart_and_converts_them_between_frames():
    damping = rj.Damping(alpha=3.0, internal_beta=1e-5)
    model = rj.Model([rj.Ring(name="r", material=ALUMINIUM, waves=[2, 3], damping=damping, **SECTION)])
    speeds = np.array([0.0, 60.0, 120.0])
    fixed, turning = (rj.campbell(model, speeds, 6, frame=frame) for frame in ("fixed", "rotating"))
    assert set(fixed.kind.flat) == {"wave"}
    for row in range(3):
        assert_among(turning.in_frame("fixed").eigenvalues[row], fixed.eigenvalues[row], 1e-8)
    wanted = out_of_plane(SECTION, 120.0, 2) + 2 * 120.0
    signed = np.sign(fixed.whirl[2]) * fixed.frequency[2]
    assert_among(signed[fixed.waves[2] == 2], wanted, 1e-4)
    assert_among(signed[fixed.waves[2] == 3], extensional(SECTION, 120.0, 3)[1:3] + 3 * 120.0, 1e-4)
    assert rj.centrifugal_stress(model, "r", 1000.0).hoop[0] == pytest.approx(692.5e6)


def test_a_loss_factor_follows_each_wave_into_the_frame_of_the_ring():
    damping, speed, frequency = rj.Damping(loss_factor=0.05), 300.0, np.array([200.0, 900.0, 1400.0])
    model = rj.Model([rj.Ring(name="r", material=ALUMINIUM, waves=[2], damping=damping, **SECTION)])
    force = rj.RotatingForce(node="ring.r.axial.2", amplitude=1.0)
    amplitude = rj.harmonic_response(model, force, speed, frequencies=frequency).at("ring.r.axial.2")[:, 0]
    on_ring, still, spinning = frequency - 2 * speed, *(out_of_plane(SECTION, spin, 2)[1] for spin in (0, speed))
    wanted = 1 / (RHO * 1e-3 * np.pi * 0.5 * (spinning**2 - on_ring**2 + 0.05j * np.sign(on_ring) * still**2))
    np.testing.assert_allclose(amplitude, wanted, rtol=1e-8)
    with pytest.raises(rj.InputError, match="two waves or more is solved in the fixed frame"):
        rj.harmonic_response(model, force, speed, frequencies=frequency, frame="rotating")
    with pytest.raises(rj.InputError, match="only forces can be"):
        rj.harmonic_response(model, rj.Unbalance(node="ring.r.axial.2", magnitude=1.0), speed)


def test_only_the_mutilated_equations_soften_the_ring():
    example = runpy.run_path(ROOT / "examples/softening.py")
    (full, mutilated), speeds = example["compare"]().values(), example["SPEEDS"]
    np.testing.assert_allclose(full, [abs(extensional(SECTION, speed, 2)[[2, 1]]) for speed in speeds], rtol=1e-7)
    # The Coriolis forces lower the forward wave by a quarter, and then the hoop stress takes over.
    assert full[-1, 0] > full[0, 0] > full.min() > 0.7 * full[0, 0]
    np.testing.assert_allclose(mutilated[:, 0], np.sqrt(np.maximum(full[0, 0] ** 2 - speeds**2, 0)), atol=1e-3)
