"""PlacedMesh rotors, against closed forms, published figures, and the beam and disk models."""

import jax
import meshio
import numpy as np
import pytest

import rotorjax as rj
from helpers.meshes import at_z, body, box, grid, merged, pinned_shaft, polar, ring, round_shaft, tube
from helpers.rotors import RPM, STEEL, assert_among, matrices, scipy_roots

ALUMINIUM = rj.Material(name="alloy", density=2770, youngs_modulus=73.1e9, poisson_ratio=0.33, strength=5e8)
NU = 211 / (2 * 81.2) - 1


def test_the_ring_of_eighty_bricks_follows_the_closed_forms():
    model = rj.Model([body(ring("hexahedron20", (1, 80, 1), (0.49, 0.51), (-0.025, 0.025)), ALUMINIUM, modes=24)])
    with pytest.warns(rj.RotorWarning, match="passes the strength of alloy, 5e.08 Pa, at 838"):
        diagram = rj.campbell(model, [0.0, 1000.0], 10, frame="rotating")
    assert_among(diagram.frequency[0], [318.6, 318.6, 595.6, 595.6], 2e-4)
    assert_among(diagram.frequency[1], [434.84, 2041.51, 1951.04], 3e-3)
    assert_among(diagram.frequency[1], [2068.7, 2086.1], 1e-3)
    assert set(diagram.kind[0]) == {"local"}
    assert rj.mesh_summary(model)[:2] == ("axisymmetric", None)
    # The thin ring has 692.5 MPa, and the annulus this much at its two faces.
    stress, radii = rj.centrifugal_stress(model, "m", 1000.0).von_mises, np.array([0.49, 0.51])
    np.testing.assert_allclose(
        [stress.min(), stress.max()], 692.5e6 * (3.33 * radii**2 + 0.67 * radii[::-1] ** 2), rtol=2e-3
    )


def graded_disk():
    r, turn, z = np.moveaxis(grid("hexahedron20", (9, 16, 1)), 2, 0)
    steps = np.linspace(0, 1, 10)
    return merged({"hexahedron20": polar(np.interp(r, steps, 0.1 + 0.3 * steps**2), turn, 0.008 * (z - 0.5))})


DISK = graded_disk()


def test_a_free_disk_has_the_closed_form_of_its_stress_and_nutates_as_a_rigid_body():
    model = rj.Model([body(DISK, STEEL, modes=6)])
    field, size = rj.centrifugal_stress(model, "m", 700.0), (3 + NU) / 8 * 7810 * 700**2
    r, outward = np.hypot(*DISK[0].T[:2]), DISK[0] * [1, 1, 0]
    radial = np.einsum("ni,nij,nj->n", outward, field.stress, outward) / r**2
    hoop = np.trace(field.stress, axis1=1, axis2=2) - radial - field.stress[:, 2, 2]
    np.testing.assert_allclose(hoop, size * (0.17 + 0.0016 / r**2 - (1 + 3 * NU) / (3 + NU) * r**2), rtol=0.02)
    np.testing.assert_allclose(radial, size * (0.17 - 0.0016 / r**2 - r**2), atol=0.04 * hoop.max())
    stiff = model.replace({"materials.steel.youngs_modulus": 211e15, "materials.steel.shear_modulus": 81.2e15})
    assert scipy_roots(stiff, 100.0, 1).imag == pytest.approx([200 / (1 + 0.008**2 / (3 * 0.17))], rel=1e-7)


def test_a_meshed_disk_on_a_shaft_has_the_modes_of_the_flexible_disk():
    other_parts = [
        rj.Shaft(length=0.6, outer_diameter=0.05, material=STEEL, elements=3),
        rj.Support(at=0, holds=["uz", "rz"]),
    ]
    other_parts += [rj.Bearing(at=at, kxx=1e7, kyy=2e7, cxx=500) for at in (0, 0.4)]
    bore = rj.Joint(node=3, rigid=True, points=np.flatnonzero(np.hypot(*DISK[0].T[:2]) < 0.1001))
    meshed = rj.Model([*other_parts, body((DISK[0] + [0, 0, 0.6], DISK[1]), STEEL, bore, modes=16, local_modes=False)])
    plate = rj.FlexibleDisk(at=0.6, inner_radius=0.1, outer_radius=0.4, thickness=0.008, material=STEEL)
    diagram = rj.campbell(meshed, [0.0, 600.0], 7)
    assert diagram.frame == "fixed"
    assert "local" not in diagram.kind
    for row, speed in enumerate((0.0, 600.0)):
        assert_among(diagram.frequency[row], scipy_roots(rj.Model([*other_parts, plate]), speed, 7).imag, 0.005)


SHAFT = round_shaft([0.008, 0.03, 0.05], np.linspace(0, 0.8, 33), [3] * 32)


def test_a_solid_shaft_whirls_as_timoshenkos_does_and_knows_its_truncation(tmp_path):
    model, speeds = rj.Model(pinned_shaft(SHAFT, STEEL, 0.8, modes=3)), [0.0, 4000.0]
    beam = [rj.Shaft(length=0.8, outer_diameter=0.1, material=STEEL), rj.Support(at=0), rj.Support(at=0.8)]
    diagram, wanted = rj.campbell(model, speeds, 4), scipy_roots(rj.Model(beam), 4000.0, 4).imag
    np.testing.assert_allclose(diagram.frequency[1], wanted, rtol=0.012)
    np.testing.assert_allclose(np.diff(diagram.frequency[1])[::2], np.diff(wanted)[::2], rtol=0.03)
    np.testing.assert_allclose(diagram.whirl[1], [-1, 1, -1, 1], atol=1e-6)

    true = abs(
        diagram.frequency[1] / scipy_roots(rj.Model(pinned_shaft(SHAFT, STEEL, 0.8, modes=40)), 4000.0, 4).imag - 1
    )
    np.testing.assert_allclose(diagram.reduction_error[1, 2:], true[2:], rtol=0.3)

    field = rj.mesh_mode(model, diagram, 1, 1)
    sine = np.sin(np.pi * SHAFT[0][:, 2] / 0.8) * field.displacement[abs(field.displacement[:, 0]).argmax(), 0]
    np.testing.assert_allclose(field.displacement[:, :2], sine[:, None] * [1, -1j], atol=0.02 * abs(sine).max())
    assert field.von_mises.max() == pytest.approx(211e9 * 0.05 * (np.pi / 0.8) ** 2 * abs(sine).max(), rel=0.05)
    field.save(tmp_path / "mode.vtu")
    saved = meshio.read(tmp_path / "mode.vtu")
    np.testing.assert_array_equal(saved.point_data["displacement_imaginary"], field.displacement.imag)
    np.testing.assert_array_equal(saved.cells_dict["wedge"], SHAFT[1]["wedge"])
    assert field.plot().axes[0].collections


@pytest.mark.parametrize("shape", ["quad", "triangle"])
def test_the_shell_tube_has_the_critical_speeds_of_the_guide_and_of_the_beam(shape):
    steel, mesh = rj.Material(density=7850, youngs_modulus=2.1e11, poisson_ratio=0.3), tube(shape, (36, 40), 0.14, 1.0)
    joints = [at_z(mesh, z, name=name, rigid=True, freedoms=["ux", "uy", "uz"]) for name, z in (("a", 0), ("b", 1))]
    bearings = [rj.Bearing(node=name, kxx=18.983e9) for name in "ab"]
    criticals = rj.critical_speeds(
        rj.Model([body(mesh, steel, *joints, thickness=0.02, local_modes=False), *bearings]), 12000.0, damped=False
    )
    beam = [rj.Shaft(length=1.0, outer_diameter=0.3, inner_diameter=0.26, material=steel)]
    wanted = rj.critical_speeds(
        rj.Model([*beam, *(rj.Bearing(at=at, kxx=18.983e9) for at in (0, 1))]), 12000.0, damped=False
    )
    lateral = criticals.speeds[criticals.kind == "lateral"]
    np.testing.assert_allclose(lateral / RPM, [36732.6, 39766.6, 101656, 109329], rtol=0.02)
    np.testing.assert_allclose(lateral, wanted.speeds[wanted.kind == "lateral"], rtol=0.035)


def star(count, scale=1.0):
    """A drum of shells with flat blades."""
    s, z, _ = np.moveaxis(grid("quad", (3, 1)), 2, 0)
    turn, along, _ = np.moveaxis(grid("quad", (12, 1)), 2, 0)
    blades = [polar(0.1 + 0.2 * s * (scale if blade else 1), blade / count, 0.05 * z) for blade in range(count)]
    return merged({"quad": np.concatenate([polar(0.1, turn, 0.05 * along), *blades])})


def on_hub(mesh, *parts, **options):
    drum = rj.Joint(name="hub", rigid=True, points=np.flatnonzero(np.hypot(*mesh[0].T[:2]) < 0.1001))
    holding = rj.Bearing(node="hub", kxx=1e6, kyy=2e6, kzz=1e6, krxrx=1e4, krzrz=1e4)
    return rj.Model([body(mesh, STEEL, drum, thickness=0.004, **{"modes": 8} | options), holding, *parts])


@pytest.mark.parametrize(
    ("count", "scale", "wanted"),
    [
        (3, 1, ("cyclic", 3)),
        (4, 1, ("cyclic", 4)),
        (6, 1, ("cyclic", 6)),
        (2, 1, ("none", None)),
        (4, 0.8, ("none", None)),
    ],
)
def test_the_symmetry_of_a_bladed_rotor_is_found(count, scale, wanted):
    assert rj.mesh_summary(on_hub(star(count, scale)))[:2] == wanted


def test_an_irregular_mesh_of_a_round_body_is_axisymmetric():
    r, turn, z = np.moveaxis(grid("tetra10", (1, 14, 4)), 2, 0)
    mesh = merged({"tetra10": polar(0.03 + 0.02 * r, turn + 0.02 * np.sin(4 * np.pi * turn + 1), 0.4 * z)})
    summary = rj.mesh_summary(rj.Model(pinned_shaft(mesh, STEEL, 0.4, modes=8)))
    assert summary.symmetry == "axisymmetric"
    assert summary.asymmetry > 1e-6
    with pytest.warns(rj.RotorWarning, match="is taken as symmetric"):
        rj.Model(pinned_shaft((mesh[0] * [1.005, 1, 1], mesh[1]), STEEL, 0.4, modes=8))


def test_three_blades_need_no_floquet_analysis_and_two_do():
    fixed = rj.campbell(on_hub(star(3)), [150.0], 6)
    periodic = rj.floquet(on_hub(star(3), symmetric=False), [150.0], 10)
    turns = (
        np.asarray(periodic.frequency)[0, :, None, None] * np.array([1, -1]) + 150 * np.arange(-2, 3)[:, None]
    ).ravel()
    assert_among(turns, fixed.frequency[0], 2e-3)
    with pytest.raises(rj.InputError, match="periodic in time"):
        rj.campbell(on_hub(star(2)), [150.0], 6)


def test_the_rotating_matrices_are_symmetric_and_skew():
    k, c, m, _ = matrices(rj.Model([on_hub(star(4, 0.8)).parts[1]]), 300.0, view=0)
    for matrix, sign in ((k, 1), (c, -1), (m, 1)):
        np.testing.assert_allclose(matrix, sign * matrix.T, atol=1e-10 * abs(matrix).max())


def test_a_clamped_blade_of_shells_stiffens_as_wrights_cantilever_does():
    mesh, material = (
        box("quad", (30, 1), (1, 0.02, 1), (0, -0.01, 0)),
        rj.Material(density=1.0, youngs_modulus=12e6, poisson_ratio=0.0),
    )
    root, tip = (
        rj.Joint(name=name, rigid=True, points=np.flatnonzero(mesh[0][:, 0] == x))
        for name, x in (("root", 0), ("tip", 1))
    )
    model = rj.Model(
        [
            body(mesh, material, root, tip, thickness=1e-3, modes=8),
            rj.Support(node="root", holds=rj.Joint.defaults()["freedoms"]),
        ]
    )
    k, c, m, _ = matrices(model, 8.0, view=0)
    roots = 1 / np.linalg.eigvals(
        np.block([[-np.linalg.solve(k, c), -np.linalg.solve(k, m)], [np.eye(len(k)), 0 * k]]) + 1e-300
    )
    assert_among(roots.imag, [9.257, 29.995], 4e-3)
    assert rj.centrifugal_stress(model, "m", 8.0).von_mises.max() == pytest.approx(32, rel=0.01)


def test_gravity_loads_a_mesh_with_its_weight():
    model = rj.Model([*pinned_shaft(SHAFT, STEEL, 0.8, modes=3), rj.Gravity()])
    response, weight = rj.static_response(model), 7810 * np.pi * 0.05**2 * 0.8 * 9.80665
    assert response.reaction("support.0")[1] == pytest.approx(weight / 2, rel=1e-9)
    assert response.at("near")[3] == pytest.approx(weight * 0.8**2 / (24 * 211e9 * np.pi * 0.1**4 / 64), rel=0.01)


def slope_and_difference(objective, model, seed=0):
    direction = np.asarray(model.numbers) * np.random.default_rng(seed).uniform(0.2, 1.0, model.numbers.shape)

    def along(step):
        return objective(jax.tree.map(lambda numbers: numbers + step * direction, model))

    slope_at = jax.jit(jax.value_and_grad(along))
    return float(slope_at(0.0)[1]), float(slope_at(1e-6)[0] - slope_at(-1e-6)[0]) / 2e-6


@pytest.mark.slow
def test_the_gradient_of_a_frequency_reaches_points_thickness_and_material_through_the_prestress():
    slope, wanted = slope_and_difference(
        lambda model: rj.campbell(model, [400.0], 5).frequency.sum(), on_hub(star(3), modes=30)
    )
    assert slope == pytest.approx(wanted, rel=1e-3)


@pytest.mark.slow
def test_gradients_of_an_unbalanced_solid_on_averaging_joints():
    mesh = box("hexahedron", (2, 1, 4), (0.1, 0.02, 0.3), (-0.03, -0.01, 0))
    model = rj.Model(pinned_shaft(mesh, STEEL, 0.3, modes=200))
    for objective in (
        lambda model: rj.campbell(model, [900.0], 3, frame="rotating").frequency.sum(),
        lambda model: rj.centrifugal_stress(model, "m", 900.0).von_mises.sum(),
    ):
        slope, wanted = slope_and_difference(objective, model)
        assert slope == pytest.approx(wanted, rel=1e-4)


def test_changed_numbers_that_spoil_a_mesh_are_refused():
    model = on_hub(star(3))
    points = np.array(model["mesh.m.points"])
    with pytest.raises(rj.InputError, match="build it anew"):
        rj.mesh_summary(model.replace({"mesh.m.points": points * [1.2, 1, 1]}))
    apart = merged({"hexahedron": np.concatenate([grid("hexahedron", (2, 2, 2)) + shift for shift in (0, 1)])})
    with pytest.raises(rj.InputError, match="has no static solution"):
        rj.Model([body(apart, STEEL)])


@pytest.mark.parametrize("shape", ["hexahedron20", "tetra10"])
def test_an_averaging_joint_puts_a_moment_on_a_quadratic_face_as_a_beam_has_it(shape):
    bar, material = box(shape, (1, 1, 4), (0.04, 0.04, 0.4), (-0.02, -0.02, 0)), STEEL.changed(shear_modulus=105.5e9)
    mesh = body(bar, material, at_z(bar, 0, name="root"), at_z(bar, 0.4, name="tip"), modes=2, rotating=False)
    model = rj.Model([mesh, rj.Support(node="root", holds=["ux", "uy", "uz", "rx", "ry", "rz"])])
    tilt = rj.static_response(model, rj.Force(node="tip", moment=[1.0, 0, 0])).at("tip")[3]
    assert tilt == pytest.approx(0.4 / (211e9 * 0.04**4 / 12), rel=1e-6)


def test_a_mesh_that_is_averaged_says_that_it_has_lost_its_unbalance():
    model = rj.Model([body(ring("hexahedron", (1, 8, 1), (0.1, 0.2), (0, 0.05)), STEEL, modes=2)])
    with pytest.raises(rj.RotorWarning, match="symmetric = false"):
        rj.harmonic_response(model, rj.Centrifugal(), [100.0])
