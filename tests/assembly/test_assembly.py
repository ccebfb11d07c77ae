"""Properties of the assembled matrices, over valid parameters."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import rotorjax as rj
from helpers.rotors import COARSE, STEEL, assert_among, matrices, two_disk

LENGTH = st.floats(0.05, 1.0)
DIAMETER = st.floats(0.02, 0.2)
SHARE = st.floats(0.0, 0.9)
MATERIAL = st.builds(
    rj.Material,
    density=st.floats(1e3, 2e4),
    youngs_modulus=st.floats(1e10, 4e11),
    poisson_ratio=st.floats(0, 0.5),
)


@st.composite
def segments(draw):
    """Hollow, tapered and sleeved."""
    outer = np.array([draw(DIAMETER), draw(DIAMETER)])
    sleeve = rj.Layer(inner_diameter=outer, outer_diameter=outer * draw(st.floats(1.05, 2)), material=draw(MATERIAL))
    bore = outer * [draw(SHARE), draw(SHARE)]
    return rj.Shaft(
        length=draw(LENGTH),
        outer_diameter=outer,
        inner_diameter=bore,
        material=draw(MATERIAL),
        layers=[sleeve],
        elements=2,
    )


@st.composite
def free_rotors(draw):
    coupling = rj.Coupling(
        length=draw(LENGTH),
        **{f"{kind}_stiffness": draw(st.floats(1e5, 1e8)) for kind in ("lateral", "axial", "angular", "torsional")},
    )
    disk = rj.Disk(node=1, mass=draw(st.floats(0, 50)), polar_inertia=draw(SHARE), diametral_inertia=draw(SHARE))
    return [draw(segments()), coupling, draw(segments()), disk, rj.PointMass(node=4, mass=draw(SHARE))]


def rigid_motions(parts):
    first, coupling, second = (part.length for part in parts[:3])
    z = np.cumsum([0, first / 2, first / 2, coupling, second / 2, second / 2])
    motions = np.tile(np.eye(6), (6, 1, 1))
    motions[:, 0, 4], motions[:, 1, 3] = z, -z
    return motions.reshape(36, 6)


@given(free_rotors())
def test_mass_is_symmetric_and_positive_stiffness_symmetric_and_gyroscopics_skew(parts):
    k, g, m, _ = matrices(rj.Model(parts), 1.0)
    for matrix, sign in ((k, 1), (m, 1), (g, -1)):
        np.testing.assert_allclose(matrix, sign * matrix.T, atol=1e-13 * abs(matrix).max())
    assert np.linalg.eigvalsh(m).min() > 0
    assert abs(g).max() > 0


@given(free_rotors())
def test_rigid_motion_stores_no_strain_energy_and_nothing_else_is_free(parts):
    k = matrices(rj.Model(parts))[0]
    np.testing.assert_allclose(k @ rigid_motions(parts), 0, atol=1e-12 * abs(k).max())
    scale = np.diag(k) ** -0.5
    assert np.linalg.eigvalsh(k * np.outer(scale, scale))[6] > 1e-12


@given(free_rotors())
def test_the_mass_is_that_of_the_cones(parts):
    def cone(ends):
        return np.pi * (ends[0] ** 2 + ends[0] * ends[1] + ends[1] ** 2) / 12

    wanted = parts[3].mass + parts[4].mass
    for shaft in parts[0], parts[2]:
        for layer in (shaft, *shaft.layers):
            wanted += layer.material.density * shaft.length * (cone(layer.outer_diameter) - cone(layer.inner_diameter))
    translations = rigid_motions(parts)[:, :3]
    np.testing.assert_allclose(
        np.diag(translations.T @ matrices(rj.Model(parts))[2] @ translations), wanted, rtol=1e-12
    )


def turned_round(part):
    if isinstance(part, rj.Layer):
        layers = {"layers": [turned_round(layer) for layer in part.layers]} if isinstance(part, rj.Shaft) else {}
        return part.changed(
            outer_diameter=part.outer_diameter[::-1], inner_diameter=part.inner_diameter[::-1], **layers
        )
    return part if isinstance(part, rj.Coupling) else part.changed(node=5 - part.node)


@COARSE
@given(free_rotors(), st.floats(1e6, 1e8), st.floats(0, 1e3))
def test_results_do_not_depend_on_the_end_from_which_a_rotor_is_described(parts, stiffness, speed):
    parts += [rj.Bearing(node=node, kxx=stiffness, kyy=2e7, cxx=300.0, krxrx=1e5) for node in (0, 4)]
    mirrored = [turned_round(part) for part in (*parts[2::-1], *parts[3:])]
    one, other = (rj.campbell(rj.Model(each), [speed], modes=6).eigenvalues for each in (parts, mirrored))
    assert_among(one, other, 1e-6)


def test_every_bearing_coefficient_stands_in_its_row_and_column_and_acts_on_the_difference():
    directions = ["x", "y", "z", "rx", "ry", "rz"]
    wanted = np.arange(1.0, 109).reshape(3, 6, 6)
    coefficients = {"kcm"[p] + directions[i] + directions[j]: wanted[p, i, j] for p, i, j in np.ndindex(3, 6, 6)}
    model = rj.Model([rj.Node(name="a"), rj.Node(name="b"), rj.Seal(node="a", to="b", **coefficients)])
    np.testing.assert_array_equal(matrices(model)[:3], [np.kron([[1, -1], [-1, 1]], each) for each in wanted])


def test_rayleigh_damping_of_a_part_and_of_its_material_add_up():
    material = STEEL.changed(damping=rj.Damping(beta=1e-5))
    shaft = rj.Shaft(
        length=1, outer_diameter=0.1, material=material, elements=2, damping=rj.Damping(alpha=3, beta=2e-5)
    )
    k, c, m, _ = matrices(rj.Model([shaft]))
    np.testing.assert_allclose(c, 3 * m + 3e-5 * k, atol=1e-14 * abs(c).max())


def test_a_disk_by_geometry_has_the_inertia_of_a_cylinder():
    mass = 7810 * np.pi / 4 * (0.28**2 - 0.05**2) * 0.07
    polar = mass * (0.28**2 + 0.05**2) / 8
    parts = list(two_disk().parts)
    parts[2] = rj.Disk(at=0.5, mass=mass, polar_inertia=polar, diametral_inertia=polar / 2 + mass * 0.07**2 / 12)
    np.testing.assert_allclose(matrices(rj.Model(parts), 9.0)[1:3], matrices(two_disk(), 9.0)[1:3], atol=1e-12)
