"""Both frames, unsymmetric rotors, and damping that turns with the rotor."""

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rotorjax as rj
from helpers.rotors import (
    COARSE,
    MASSLESS,
    RPM,
    STEEL,
    assert_among,
    assert_gradient,
    examples,
    matrices,
    pinned,
    point_rotor,
    two_disk,
)

J = np.array([[0.0, -1.0], [1.0, 0.0]])
POSITIVE = st.floats(0.1, 10)


def damped_rotor(stiffness=1e6, internal=1e-5, cross=0.0, elements=4):
    damping = rj.Damping(alpha=0.5, beta=1e-6, internal_alpha=0.3, internal_beta=internal)
    tube = {"outer_diameter": (0.06, 0.04), "inner_diameter": 0.02, "axial_force": 1e4, "torque": 500.0}
    bearing = {"kxx": stiffness, "kxy": cross, "kyx": -cross, "cxx": 200.0, "mxx": 0.5, "crxrx": 3.0}
    return rj.Model(
        [
            rj.Shaft(length=1, material=STEEL, elements=elements, damping=damping, **tube),
            rj.Disk(at=0.75, mass=20, polar_inertia=0.3, diametral_inertia=0.2, damping=damping),
            rj.Node(name="housing"),
            rj.PointMass(node="housing", mass=15),
            rj.Bearing(node="housing", kxx=5e6, kzz=4e6),
            rj.Bearing(at=0, to="housing", **bearing),
            rj.Bearing(at=1, **bearing),
        ]
    )


@COARSE
@given(st.floats(3e5, 1e7), st.floats(0, 2e-5), st.floats(-1e5, 1e5), st.floats(-1500, 1500))
def test_a_symmetric_rotor_has_the_same_roots_in_both_frames_shifted_by_the_speed(stiffness, internal, cross, speed):
    model = damped_rotor(stiffness, internal, cross)
    fixed = rj.campbell(model, [speed], modes=6, frame="fixed")
    rotating = rj.campbell(model, [speed], modes=16, frame="rotating")
    shifted = np.asarray(fixed.eigenvalues) - 1j * abs(speed) * np.sign(fixed.whirl) * (fixed.kind == "lateral")
    assert_among(rotating.eigenvalues, shifted.real + 1j * abs(shifted.imag), 1e-6)
    assert_among(rotating.in_frame("fixed").eigenvalues, fixed.eigenvalues, 1e-6)
    assert_among(rotating.eigenvalues, fixed.in_frame("rotating").eigenvalues, 1e-6)


def test_a_free_rotor_loses_its_rigid_roots_and_no_other_in_the_rotating_frame():
    model = rj.Model([rj.Shaft(length=1.5, outer_diameter=0.05, material=STEEL, elements=14)])
    # At half its frequency, the forward mode stands beside the rigid-body roots do.
    speeds = np.array([0.0, 100.0, 300.0, 900.0])
    for _ in range(4):
        fixed = rj.campbell(model, speeds, modes=5)
        speeds[2] = np.sort(fixed.frequency[2][fixed.whirl[2] > 0])[1] / 2 * (1 + 1e-4)
    rotating = rj.campbell(model, speeds, modes=3, frame="rotating")
    for row in range(4):
        assert_among(fixed.in_frame("rotating").eigenvalues[row], rotating.eigenvalues[row], 1e-6)
    assert_among(rotating.in_frame("fixed").frequency[2], 2 * speeds[2], 2e-4)


@given(POSITIVE, POSITIVE, POSITIVE, POSITIVE)
def test_a_disk_has_the_guides_coriolis_and_softening_matrices(mass, about_x, about_y, polar):
    disk = rj.Disk(node=1, mass=mass, polar_inertia=polar, diametral_inertia=(about_x, about_y))
    k, c, _, _ = matrices(rj.Model([rj.Node(number=1, rotor="rotor"), disk]), 2.0, view=0)
    np.testing.assert_allclose(c[:2, :2], 4 * mass * J)
    np.testing.assert_allclose(c[3:5, 3:5], 2 * (about_x + about_y - polar) * J, atol=1e-13)
    np.testing.assert_allclose(k, -4 * np.diag([mass, mass, 0, about_y - polar, about_x - polar, 0]), atol=1e-13)


@given(st.lists(st.floats(0.2, 1), min_size=9, max_size=9))
def test_coriolis_and_circulatory_matrices_are_skew_and_softening_is_symmetric(x):
    def rotor(damping):
        return rj.Model(
            [
                rj.Shaft(
                    length=x[0],
                    outer_diameter=0.1,
                    material=STEEL,
                    second_moments=(1e-6, 5e-6 * x[1]),
                    angle=x[2],
                    elements=2,
                ),
                rj.Node(name="tip", rotor="rotor", position=x[3:6]),
                rj.Beam(
                    nodes=[1, "tip"],
                    material=STEEL,
                    area=1e-3,
                    second_moment_x=1e-7,
                    second_moment_y=2e-7,
                    polar_moment=3e-7,
                ),
                rj.RigidBody(node="tip", mass=5, moments=x[:3], products=np.array(x[3:6]) / 10, offset=x[6:]),
                rj.Bearing(at=0, cxx=damping, crxrx=damping * x[8]),
            ]
        )

    (at_rest, *_), (running, coriolis, _, _) = (matrices(rotor(0.0), speed, view=0) for speed in (0, 1e3))
    circulatory = matrices(rotor(50.0), 1e3, view=0)[0] - running
    for matrix, sign in ((coriolis, -1), (circulatory, -1), (running - at_rest, 1)):
        assert abs(matrix).max() > 0
        np.testing.assert_allclose(matrix, sign * matrix.T, atol=1e-8 * abs(matrix).max())


@COARSE
@given(st.floats(1e5, 1e8), st.floats(1e5, 1e8), st.floats(-5e3, 5e3))
def test_an_undamped_gyroscopic_rotor_with_positive_stiffness_has_imaginary_roots(kxx, kyy, speed):
    assert abs(rj.campbell(two_disk(kxx=kxx, kyy=kyy), [speed]).damping_ratio).max() < 1e-10


def test_an_offset_body_is_the_ring_of_point_masses_that_it_stands_for():
    points = np.array([[0.3, 0.1, 0.2], [-0.1, 0.2, 0.5], [0.0, -0.4, 0.1], [0.2, 0.2, -0.3]])
    centre = points.mean(0)
    tensor = sum(r @ r * np.eye(3) - np.outer(r, r) for r in points - centre)
    whole = rj.RigidBody(node=0, mass=4, offset=centre, moments=np.diag(tensor), products=tensor[(0, 0, 1), (1, 2, 2)])
    node = rj.Node(number=0, rotor="rotor")
    pieces = rj.Model([node, *(rj.RigidBody(node=0, mass=1, offset=point) for point in points)])
    np.testing.assert_allclose(
        matrices(rj.Model([node, whole]), 3, view=0)[:3], matrices(pieces, 3, view=0)[:3], atol=1e-12
    )


def slotted_laval(angle, disk_angle, bearing=None):
    disk = rj.Disk(at=0.5, mass=10, polar_inertia=0.1, diametral_inertia=(0.05, 0.08), angle=disk_angle)
    section = {"second_moments": (2e-7, 3e-7), "angle": angle, "shear": False}
    return pinned(disk, *filter(None, [bearing]), material=MASSLESS, elements=2, **section)


def test_an_unsymmetric_shaft_is_solved_in_the_rotating_frame_and_follows_the_closed_form():
    speed, (a, b) = 300.0, 48 * 211e9 * np.array([2e-7, 3e-7]) / 10 - 300.0**2
    wanted = np.sqrt(np.roots([1, -(a + b + 4 * speed**2), a * b]))
    results = [rj.campbell(slotted_laval(*angles), [speed], modes=4) for angles in ((0, 0), (0.7, 0.7), (0.7, 0))]
    assert results[0].frame == "rotating"
    assert_among(results[0].frequency, wanted, 1e-9)
    # Only the angle between the shaft and the disk matters.
    np.testing.assert_allclose(results[1].eigenvalues, results[0].eigenvalues, rtol=1e-9)
    assert abs(results[2].eigenvalues / results[0].eigenvalues - 1).max() > 1e-2


def test_a_positive_angle_turns_the_principal_axes_from_x_towards_y():
    shape = rj.campbell(slotted_laval(0.7, 0.7), [0.0], modes=4).shapes[0, 0, 1]
    # The smaller second moment is about x, so the lowest mode moves along the turned y.
    np.testing.assert_allclose(shape[0] / shape[1], -np.tan(0.7), rtol=1e-9)


def test_a_frame_in_which_the_equations_change_is_refused_with_the_reason():
    with pytest.raises(rj.InputError, match="fixed frame, the stiffness of the rotor differs between directions"):
        rj.campbell(slotted_laval(0, 0), [100.0], frame="fixed")
    with pytest.raises(
        rj.InputError, match=r"stiffness of what stands still differs between directions at node 1.*periodic"
    ):
        rj.campbell(slotted_laval(0, 0, rj.Bearing(at=0.5, kxx=1e5, kyy=1.0001e5)), [100.0])
    with pytest.raises(rj.InputError, match=r"support\.half does not act alike"):
        rj.campbell(pinned(rj.Support(name="half", at=0.5, holds=["ux"]), elements=2), [100.0], frame="rotating")


def test_under_jit_a_wrong_frame_shows_in_the_status():
    status = jax.jit(lambda model: rj.campbell(model, [20.0], modes=2, frame="fixed").converged[0])
    assert status(point_rotor(rotating=(400, 400)))
    assert not status(point_rotor(rotating=(400, 401)))


@settings(max_examples=examples(10))
@given(st.floats(0.005, 0.05), st.floats(0.005, 0.05), st.floats(0, 0.2))
def test_the_onset_of_instability_follows_its_closed_form(internal, external, anisotropy):
    natural = np.sqrt(400 / 0.1)
    dampers = {"internal": 0.2 * natural * internal, "external": 0.2 * natural * external}
    model = point_rotor(standing=400 * (1 + anisotropy * np.array([1, -1])), **dampers)
    bands = rj.instabilities(model, 30 * natural)
    wanted = natural * np.hypot(1 + external / internal, anisotropy / (2 * internal))
    np.testing.assert_allclose([bands.start, bands.end], [[wanted], [np.inf]], rtol=1e-6)
    assert bands.whirl[0] > 0


def test_a_loss_factor_is_viscous_at_its_reference_frequency_or_else_at_each_modes_own():
    def ratios(**damping):
        result = rj.campbell(pinned(material=STEEL.changed(damping=rj.Damping(**damping)), elements=6), [0.0], modes=4)
        return result.damping_ratio[0], abs(result.eigenvalues[0])

    np.testing.assert_allclose(ratios(loss_factor=0.02)[0], 0.01, rtol=1e-9)
    found, frequencies = ratios(loss_factor=0.02, reference_frequency=500)
    np.testing.assert_allclose(found, 0.01 * frequencies / 500, rtol=1e-9)


@pytest.mark.slow
def test_gradients_in_the_rotating_frame():
    def objective(model):
        return rj.campbell(model, np.array([2000 * RPM]), modes=3).frequency.sum()

    assert_gradient(objective, slotted_laval(0.7, 0.2))
