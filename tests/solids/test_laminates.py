"""Shells of plies, against lamination theory; and the two sparse factorisations."""

import jax
import numpy as np
import pytest
from scipy import sparse

import rotorjax as rj
from helpers.decks import deck, run
from helpers.mesh_decks import bulk, own_frequencies
from helpers.meshes import box
from rotorjax.solids import cholesky

HELD = ["ux", "uy", "uz", "rx", "ry", "rz"]
CARBON = {"modulus_1": 140e9, "modulus_2": 10e9, "poisson_ratio": 0.3, "density": 1600}
CARBON |= {"shear_modulus_12": 5e9, "shear_modulus_13": 5e9, "shear_modulus_23": 3e9}


def isotropic(young, poisson, thickness, angle=0.0):
    shear = dict.fromkeys((f"shear_modulus_{axes}" for axes in (12, 13, 23)), young / (2 + 2 * poisson))
    moduli = {"modulus_1": young, "modulus_2": young, "poisson_ratio": poisson}
    return rj.Ply(thickness=thickness, angle=angle, density=7850, **moduli, **shear)


def cantilever(shape="quad", counts=(8, 2), **section):
    points, cells = box(shape, counts, (0.4, 0.1, 1.0))
    joints = [
        rj.Joint(name=name, rigid=True, points=np.flatnonzero(points[:, 0] == x))
        for name, x in (("root", 0), ("tip", 0.4))
    ]
    regions = [rj.Region(shape=shape, cells=cells[shape], **section)]
    mesh = rj.Mesh(name="m", points=points, regions=regions, joints=joints, rotating=False, modes=6, symmetric=False)
    return rj.Model([mesh, rj.Support(node="root", holds=HELD)])


@pytest.mark.parametrize("shape", ["quad", "triangle"])
def test_plies_of_one_isotropic_material_are_its_shell(shape):
    steel = rj.Material(density=7850, youngs_modulus=2e11, poisson_ratio=0.3)
    layered = cantilever(shape, plies=[isotropic(2e11, 0.3, 0.01, 0.4), isotropic(2e11, 0.3, 0.02, 1.1)])
    np.testing.assert_allclose(
        own_frequencies(layered), own_frequencies(cantilever(shape, material=steel, thickness=0.03)), rtol=1e-9
    )


def test_a_sandwich_shears_in_its_core():
    """Allen's thin faces: the shear rigidity is G d² / c."""
    face, core = isotropic(7e10, 0.0, 0.0005), isotropic(4e7, 0.0, 0.03)
    model = cantilever(plies=[face, core, face], counts=(20, 1))
    deflection = rj.static_response(model, rj.Force(node="tip", force=[0, 0, 1])).at("tip")[2]
    bending = 7e10 * 0.1 * 0.0005 * 0.0305**2 / 2 + 4e7 * 0.1 * 0.03**3 / 12
    assert deflection == pytest.approx(0.4**3 / (3 * bending) + 0.4 / (2e7 * 0.1 * 0.0305**2 / 0.03), rel=3e-3)


def turned_stiffness(angle):
    """Of CARBON over xx, yy and xy, and the matrix that takes those strains to the ply's."""
    c, s = np.cos(angle), np.sin(angle)
    turn = np.array([[c * c, s * s, c * s], [s * s, c * c, -c * s], [-2 * c * s, 2 * c * s, c * c - s * s]])
    ply_stiffness = np.linalg.inv([[1 / 140e9, -0.3 / 140e9, 0], [-0.3 / 140e9, 1 / 10e9, 0], [0, 0, 1 / 5e9]])
    return turn.T @ ply_stiffness @ turn, ply_stiffness @ turn


@pytest.mark.parametrize("direction", ["20.", "3"])
def test_an_unsymmetric_laminate_under_a_pull_curls_as_lamination_theory_says(command, tmp_path, direction):
    heights, angles = np.array([-0.2, 0.3, 1.0]) * 1e-3, np.radians([50, -25])
    moments = [
        sum(turned_stiffness(a)[0] * d for a, d in zip(angles, np.diff(heights**n) / n, strict=True)) for n in (1, 2, 3)
    ]
    strains = np.linalg.solve(np.block([moments[:2], moments[1:]]), [1000, 0, 0, 0, 0, 0])
    cards = bulk(box("quad", (1, 1), (1.0, 1.0, 1.0)), "PCOMP,1,-2.-4\n,8,5.-4,30.,,,7.-4,-45.").split("\n")
    cards = [f"{card},{direction}" if card.startswith("CQUAD4") else card for card in cards]
    cards += [
        "MAT8,8,1.4+11,1.+10,.3,5.+9,5.+9,3.+9",
        f"CORD2R,3,,0.,0.,0.,0.,0.,1.\n,1.,{np.tan(np.radians(20)):.12f},0.",
    ]
    cards += ["SPC,1,1,123,,2,13", "SPC,1,3,3", *(f"FORCE,1,{grid},,500.,1.,0.,0." for grid in (3, 4))]
    result = run(command, tmp_path, deck(*cards, solution=101, case="SPC=1\nLOAD=1\nSTRESS=ALL"))
    faces = zip(np.repeat(angles, 2), heights[[0, 1, 1, 2]], strict=True)
    wanted = [turned_stiffness(angle)[1] @ (strains[:3] + z * strains[3:]) for angle, z in faces]
    np.testing.assert_allclose(result["stress"]["101"][0], np.ravel(wanted), rtol=1e-5)


@pytest.mark.slow
def test_a_laminate_is_saved_and_differentiated_by_its_angle(tmp_path):
    plies = [rj.Ply(thickness=0.002, angle=angle, **CARBON) for angle in (0.5, -0.2)]
    rj.save(cantilever(plies=plies, fibre_axis=[1, 0.2, 0.5], counts=(4, 1)), tmp_path / "a.toml")
    model, address = rj.load(tmp_path / "a.toml"), "mesh.m.regions.0.plies.0.angle"

    def sag(angle):
        return rj.static_response(
            model.replace({address: angle}), rj.Force(node="tip", force=[0, 0, 1]), frame="fixed"
        ).at("tip")[2]

    assert jax.jit(jax.grad(sag))(0.5) == pytest.approx(float(sag(0.5001) - sag(0.4999)) / 2e-4, rel=1e-5)


@pytest.mark.parametrize("least", [1, 10**9], ids=["PARDISO", "SuperLU"])
def test_either_factorisation_solves_and_refuses_a_singular_matrix(monkeypatch, least):
    if least == 1:
        pytest.importorskip("pypardiso")
    monkeypatch.setattr(cholesky, "LEAST_FOR_PARDISO", least)
    matrix = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(50, 50)).tocsc()
    wanted = np.random.default_rng(0).standard_normal((50, 40))
    np.testing.assert_allclose(cholesky.factorised(matrix)(matrix @ wanted), wanted, atol=1e-10)
    with pytest.raises(np.linalg.LinAlgError):
        cholesky.factorised(sparse.csc_array(np.ones((2, 2))))
