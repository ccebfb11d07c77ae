"""The eigen sweep: published results, the banded method against LAPACK, and awkward rotors."""

import subprocess
import sys

import jax
import numpy as np
import pytest

import rotorjax as rj
from helpers.rotors import (
    HZ,
    MASSLESS,
    ROOT,
    RPM,
    STEEL,
    assert_among,
    assert_gradient,
    cross_coupled,
    scipy_roots,
    steel_disk,
    three_disk,
    two_disk,
)
from rotorjax.linalg.eigen import refinement
from rotorjax.linalg.eigen.jobs import Effort

REST_AND_4000 = np.array([0, 4000]) * RPM


@pytest.mark.parametrize(
    ("bearings", "unit", "at_rest", "running"),
    [
        ({}, 1, [86.66, 274.31, 716.78], [85.39, 87.80, 251.78, 294.71, 600.18]),
        ({"kyy": 0.8e6}, 1, [82.65, 86.66, 254.52, 274.31, 679.49], [82.33, 86.86, 239.64, 287.25, 583.49]),
        ({"cxx": 3e3}, HZ, [13.89, 46.54, 103.22], [13.68, 14.07, 41.98, 50.65, 104.25]),
    ],
)
def test_friswells_two_disk_rotor(bearings, unit, at_rest, running):
    found = rj.campbell(two_disk(**bearings), REST_AND_4000).frequency / unit
    assert_among(found[0], at_rest, 4e-4)
    assert_among(found[1], running, 4e-4)


def test_lalannes_three_disk_rotor():
    found = rj.campbell(three_disk(), [0, 30000 * RPM]).frequency / HZ
    assert_among(found[0], [60.615, 63.026, 169.49, 185.563], 2.5e-3)
    assert_among(found[1], [54.112, 68.122, 154.65, 196.0], 2.5e-3)


def test_cross_coupling_makes_the_first_mode_unstable():
    result = rj.campbell(cross_coupled(), [60000 * RPM], modes=4)
    np.testing.assert_allclose(result.frequency[0] / HZ, [185.37, 296.02, 324.72, 472.54], rtol=1.5e-3)
    np.testing.assert_allclose(result.damping_ratio[0], [-0.0517, 0.156, 0.0016, 0.160], atol=1e-3)
    ratio = result.damping_ratio
    np.testing.assert_allclose(result.log_decrement, 2 * np.pi * ratio / np.sqrt(1 - ratio**2))


def fading_dampers(elements=30):
    """Overdamped at first. As the damping fades, four modes turn oscillatory below those already there."""
    table = {"speeds": [0, 300, 600, 1000], "cxx": [4e4, 1.2e4, 4e3, 1e3], "kxy": [0, 1e5, 3e5, 4e5]}
    return two_disk(elements=elements, kyy=1.3e6, kyx=-1e5, **table)


def dipping_bearings():
    """Stiff at both ends of the sweep and in its middle, and soft in a narrow range."""
    stiffness = [1e9, 1e9, 1e5, 1e9, 1e9]
    return two_disk(elements=30, speeds=[0, 150, 250, 350, 1000], kxx=stiffness, kyy=stiffness, cxx=50.0)


def free_rotor():
    return rj.Model([rj.Shaft(length=1.5, outer_diameter=0.05, material=STEEL), steel_disk(0.35, at=1.0)])


AWKWARD = {
    "modes come and go": fading_dampers,
    "a dip between the anchors": dipping_bearings,
    "free": free_rotor,
    "housing and seal": lambda: rj.load(ROOT / "examples/overhung_pump.toml"),
    "very stiff bearings": lambda: two_disk(elements=30, kxx=1e14, kyy=1e14),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_the_banded_method_agrees_with_lapack(name):
    model, speeds = AWKWARD[name](), np.linspace(0, 600 if "housing" in name else 1000, 29)
    # Under jit there is no second try, so this is the tuned path.
    result = jax.jit(lambda model: rj.campbell(model, speeds, modes=6))(model)
    assert result.converged.all()
    assert result.residual.max() < 1e-9
    for row in (0, 7, 12, 19, 28):
        assert_among(result.eigenvalues[row], scipy_roots(model, speeds[row], 6), 1e-6)


def test_the_dense_method_agrees_and_shapes_solve_the_equations():
    model, speeds = fading_dampers(12), np.linspace(0, 1000, 5)
    banded, dense = (rj.campbell(model, speeds, modes=5, method=method) for method in ("banded", "dense"))
    np.testing.assert_allclose(banded.eigenvalues, dense.eigenvalues, rtol=1e-6)
    np.testing.assert_allclose(banded.shapes, dense.shapes, atol=1e-4 * abs(dense.shapes).max())
    np.testing.assert_array_equal(banded.branch, dense.branch)


def test_branches_keep_their_columns_and_whirl_from_rest_through_a_crossing_on_a_coarse_grid():
    coarse = rj.campbell(two_disk(), np.linspace(0, 6000, 3) * RPM, modes=7)
    fine = rj.campbell(two_disk(), np.linspace(0, 6000, 61) * RPM, modes=7)
    np.testing.assert_allclose(coarse.eigenvalues, fine.eigenvalues[::30], rtol=1e-9)
    assert (coarse.branch == np.arange(7)[None]).all()
    assert (np.argsort(coarse.frequency[0] + 1e-6 * np.arange(7)) != np.argsort(coarse.frequency[2])).any()
    assert list(coarse.kind[0]) == 4 * ["lateral"] + ["torsional"] + 2 * ["lateral"]
    np.testing.assert_allclose(coarse.whirl, np.tile([-1, 1, -1, 1, 0, -1, 1], (3, 1)), atol=1e-6)


def test_a_newcomer_takes_the_free_column_under_a_new_branch_number():
    mount = rj.Bearing(node="pump", kxx=2500.0, speeds=[0, 1000], cxx=[140, 10])
    model = two_disk(rj.Node(name="pump"), rj.PointMass(node="pump", mass=1), mount)
    result = rj.campbell(model, np.linspace(0, 1000, 81), modes=4)
    roots, branch = np.asarray(result.eigenvalues), np.asarray(result.branch)
    same = branch[1:] == branch[:-1]
    steps = abs(roots[1:] / roots[:-1] - 1)
    assert steps[same].max() < 0.1 < steps[~same].min()
    assert len(np.unique(branch)) == 4 + (~same).sum() == 6


def test_a_negative_speed_mirrors_a_positive_one():
    result = rj.campbell(two_disk(cxx=200.0), np.array([-4000, 4000]) * RPM)
    order = np.argsort(result.frequency, axis=1)
    for values in (result.eigenvalues, result.whirl):
        np.testing.assert_allclose(*np.take_along_axis(np.asarray(values), order, 1), rtol=1e-9, atol=1e-9)


def test_a_free_rotor_has_no_rigid_roots_but_nutates():
    shaft = rj.Shaft(length=1, outer_diameter=0.05, material=MASSLESS, elements=1)
    model = rj.Model([shaft, rj.Disk(at=0, mass=1, polar_inertia=3, diametral_inertia=2)])
    with pytest.warns(rj.RotorWarning, match="only 0 that are neither rigid"):
        result = rj.campbell(model, [0.0, 10.0], modes=1)
    np.testing.assert_allclose(result.eigenvalues[:, 0], [np.nan, 15j])


def test_asking_for_more_modes_than_exist_gives_those_there_are_and_says_so():
    shaft = rj.Shaft(length=1, outer_diameter=0.05, material=MASSLESS, shear=False)
    model = rj.Model([shaft, rj.PointMass(at=0.5, mass=10), rj.Support(at=0), rj.Support(at=1)])
    with pytest.warns(rj.RotorWarning, match="4 modes were asked for.* only 2"):
        result = rj.campbell(model, [0.0, 100.0], modes=4, method="banded")
    wanted = np.sqrt(48 * 211e9 * np.pi * 0.05**4 / 64 / 10)
    np.testing.assert_allclose(result.frequency, 2 * [[wanted, wanted, np.nan, np.nan]], rtol=1e-7)
    assert result.branch.tolist() == 2 * [[0, 1, -1, -1]]


def test_a_missed_tolerance_raises_or_falls_back_and_is_never_passed_off(monkeypatch):
    monkeypatch.setattr(refinement, "MOST_STEPS", 0)
    monkeypatch.setattr(
        Effort, "at_level", classmethod(lambda cls, _, count, states: cls(3, 4 * count + 16, 2 * count + 8))
    )
    monkeypatch.setattr("rotorjax.linalg.eigen.plan.CHEAP_DENSE_WORK", 0)
    model = two_disk(elements=9)
    with pytest.raises(rj.ConvergenceError, match="dense"):
        rj.campbell(model, [100.0], modes=1, method="banded")
    assert_among(rj.campbell(model, [100.0], modes=1).eigenvalues, scipy_roots(model, 100, 1), 1e-9)


def test_a_wrong_model_raises_or_under_vmap_is_flagged():
    def solve(length):
        return rj.campbell(two_disk().replace({"shaft.0.length": length}), REST_AND_4000).converged

    assert jax.vmap(solve)(np.array([1.5, 0.9])).tolist() == [[True, True], [False, False]]
    with pytest.raises(rj.InputError, match="stations must keep their order"):
        solve(0.9)


@pytest.mark.slow
def test_gradients_with_respect_to_every_number():
    def objective(model):
        roots = rj.campbell(model, np.array([450.0, 900.0]), modes=4).eigenvalues
        return (roots.imag + 5 * roots.real).sum()

    assert_gradient(objective, fading_dampers(12))


def test_gradients_at_repeated_roots_tell_forward_from_backward_whirl():
    def frequencies(speed):
        return rj.campbell(two_disk(), speed[None], modes=3).frequency[0]

    slopes = jax.jacfwd(frequencies)(np.array(0.0))
    np.testing.assert_allclose(slopes, (frequencies(np.array(1e-2)) - frequencies(np.array(0.0))) / 1e-2, rtol=1e-3)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"speeds": []}, "speeds"),
        ({"speeds": [0, np.nan]}, "nan"),
        ({"speeds": "fast"}, "fast"),
        ({"modes": 0}, "modes"),
        ({"modes": 2.5}, "2.5"),
        ({"max_damping": -1}, "max_damping"),
        ({"method": "dens"}, "did you mean 'dense'"),
        ({"model": "rotor.toml"}, "rotorjax.load"),
    ],
)
def test_wrong_arguments_are_named(arguments, named):
    with pytest.raises(rj.InputError, match=named):
        rj.campbell(**({"model": two_disk(), "speeds": [0.0]} | arguments))


def test_importing_loads_no_heavy_library():
    script = "import sys, rotorjax; print(*{'sympy', 'matplotlib', 'pint', 'xarray'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""
