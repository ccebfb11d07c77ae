"""Critical speeds and unstable bands."""

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

import rotorjax as rj
from helpers.brute_force import BruteForce
from helpers.machines_at_random import machine
from helpers.rotors import (
    MASSLESS,
    RPM,
    assert_among,
    assert_gradient,
    examples,
    point_rotor,
    scipy_roots,
    two_disk,
)


def laval(mass, polar, diametral, stiffness):
    """A disk midway between two bearings 1 m apart, on a shaft that is as good as rigid."""
    stiff = MASSLESS.changed(youngs_modulus=1e15, shear_modulus=4e14)
    return rj.Model(
        [
            rj.Shaft(length=1, outer_diameter=0.3, material=stiff, elements=2),
            rj.Disk(at=0.5, mass=mass, polar_inertia=polar, diametral_inertia=diametral),
            *(rj.Bearing(at=at, kxx=stiffness) for at in (0, 1)),
        ]
    )


@pytest.mark.parametrize("frame", ["fixed", "rotating"])
@pytest.mark.parametrize("damped", [True, False])
@settings(max_examples=examples(6))
@given(st.floats(20, 60), st.floats(0.2, 0.8), st.floats(1, 4), st.sampled_from([0.5, 1, 2]))
def test_the_critical_speeds_of_a_laval_rotor(frame, damped, mass, share, diametral, order):
    polar, k = share * order * diametral, 2e6
    found = rj.critical_speeds(laval(mass, polar, diametral, k), 1e4, order, damped, frame=frame)
    tilts = [np.sqrt(k / 2 / (order**2 * diametral - whirl * order * polar)) for whirl in (-1, 1)]
    wanted = np.array([np.sqrt(2 * k / mass) / order] * 2 + tilts) * [-1, 1, -1, 1]
    assert len(found.speeds) == 4
    assert_among(found.speeds * found.whirl, wanted, 2e-6)
    np.testing.assert_allclose(found.eigenvalues.imag, order * found.speeds, rtol=1e-6)


def tabulated():
    return two_disk(speeds=[0, 400, 1000], kxx=[8e5, 1e6, 2e6], kyy=1.3e6, cxx=[4e3, 2e3, 1e3])


def test_damped_crossings_are_exact_and_do_not_depend_on_the_grid():
    found, narrow = rj.critical_speeds(tabulated(), 1000), rj.critical_speeds(tabulated(), 333, min_speed=50)
    np.testing.assert_allclose(narrow.speeds, found.speeds[: len(narrow.speeds)], rtol=1e-8)
    assert len(narrow.speeds) == 4
    assert "torsional" in found.kind
    for speed, root in zip(found.speeds, found.eigenvalues, strict=True):
        assert_among(scipy_roots(tabulated(), speed, 10), root.real + 1j * speed, 1e-7)


def test_with_tables_the_undamped_critical_speeds_are_those_of_the_bearings_at_that_speed():
    model = two_disk(speeds=[0, 400], kxx=[8e5, 1e6], kyy=1.3e6, kxy=1e5, kyx=-1e5, cxx=3e3)
    first = rj.critical_speeds(model, 200, damped=False).speeds[0]
    frozen = rj.critical_speeds(two_disk(kxx=8e5 + 500 * first, kyy=1.3e6), 200, damped=False)
    np.testing.assert_allclose(first, frozen.speeds[0], rtol=1e-8)


def test_the_search_takes_more_modes_as_it_needs_them_but_under_jit_says_that_it_had_too_few():
    model, wanted = point_rotor(standing=(250, 1000)), [50, 100]
    np.testing.assert_allclose(rj.critical_speeds(model, 200, modes=1).speeds, wanted, rtol=1e-8)
    search = jax.jit(lambda top: rj.critical_speeds(model, top, modes=1, count=2, max_damping=0.01))
    assert not search(200.0).converged
    assert search(40.0).converged
    assert np.isnan(search(40.0).speeds).all()


def test_a_mode_that_only_dips_below_the_line_between_grid_points_is_found():
    # The frequency is sqrt(10 k), which touches below the speed only near 101 rad/s.
    mount = rj.Bearing(node=1, kxx=[4e3, 1018, 4e3], kyy=1e5, speeds=[0, 101, 150], interpolation="linear")
    model = rj.Model([rj.Node(number=1), rj.PointMass(node=1, mass=0.1), mount])

    def above(speed):
        return np.sqrt(10 * np.interp(speed, [0, 101, 150], [4e3, 1018, 4e3])) - speed

    wanted = [brentq(above, 0, 101), brentq(above, 101, 150)]
    np.testing.assert_allclose(rj.critical_speeds(model, 150).speeds, wanted, rtol=1e-7)


@pytest.mark.parametrize("other", [355.3056, 434.0])
def test_an_unsymmetric_rotor_diverges_between_its_two_critical_speeds_however_close(other):
    model, wanted = point_rotor(rotating=(434.2624, other)), np.sqrt(10 * np.array([other, 434.2624]))
    bands = rj.instabilities(model, 1000 * RPM)
    np.testing.assert_allclose([bands.start, bands.end], wanted[:, None], rtol=1e-7)
    for damped in (True, False):
        found = rj.critical_speeds(model, 1000 * RPM, damped=damped)
        np.testing.assert_allclose(found.speeds[found.whirl > 0], wanted, rtol=1e-7)


@pytest.mark.parametrize("skew", [5e3, 500.0, 50.0])
@pytest.mark.parametrize("max_speed", [700.0, 1000.0])
def test_two_undamped_modes_flutter_where_they_cross_however_narrow_the_band(skew, max_speed):
    """They do so while the direct stiffnesses differ by less than twice the skew one."""
    table = {"speeds": [0.0, 1000.0], "kxx": [5e5, 2e6], "interpolation": "linear"}
    parts = rj.Node(name="n", rotor="rotor"), rj.PointMass(node="n", mass=1.0)
    model = rj.Model([*parts, rj.Bearing(node="n", kyy=1.13e6, kxy=skew, kyx=-skew, **table)])
    found = rj.instabilities(model, max_speed, modes=2)
    np.testing.assert_allclose(np.r_[found.start, found.end], 420 + np.array([-2, 2]) * skew / 1500, rtol=1e-7)


def test_a_mode_that_is_not_among_the_lowest_is_watched_too():
    seal = rj.Seal(node="ring", kxx=4e6, cxx=20.0, speeds=[0, 2000], kxy=[0, 8e4], kyx=[0, -8e4])
    model = rj.Model(
        [*point_rotor(standing=(250, 1000)).parts, rj.Node(name="ring"), rj.PointMass(node="ring", mass=1), seal]
    )
    bands = rj.instabilities(model, 1500, modes=2, frame="fixed")
    np.testing.assert_allclose([bands.start, bands.eigenvalues.imag], [[1000], [2000]], rtol=1e-5)


def test_a_rotor_that_is_unstable_from_the_start_or_recovers():
    mount = rj.Bearing(node=1, kxx=100.0, speeds=[0, 10, 20], cxx=[1, -1, 3], cyy=1.0, interpolation="linear")
    model = rj.Model([rj.Node(number=1), rj.PointMass(node=1, mass=1), mount])
    bands = rj.instabilities(model, 11, min_speed=7)
    np.testing.assert_allclose([bands.start, bands.end], [[7], [np.inf]])
    bands = rj.instabilities(model, 20)
    np.testing.assert_allclose([bands.start, bands.end], [[5], [12.5]], rtol=1e-7)


@pytest.mark.parametrize(
    "model",
    [two_disk(elements=30, kxx=1e13), two_disk(kxx=0.0, kyy=0.0), laval(40, 1, 2, 2e6)],
    ids=["stiff bearings", "free", "near-rigid shaft"],
)
def test_round_off_in_an_undamped_rotor_is_no_instability(model):
    assert len(rj.instabilities(model, 500).start) == 0


@pytest.mark.slow
def test_critical_speeds_and_onsets_are_differentiated_implicitly():
    def speeds(model):
        onset = rj.instabilities(model, 500.0, count=1, modes=2).start.sum()
        return onset + 3 * rj.critical_speeds(model, 500.0, count=2, modes=2).speeds.sum()

    mount = {
        "kxx": [300.0, 500],
        "kyy": 450.0,
        "cxx": 0.4,
        "speeds": [0, 600],
        "kxy": [0, 90],
        "kyx": [0, -90],
    }
    assert_gradient(speeds, rj.Model([rj.Node(number=1), rj.PointMass(node=1, mass=0.1), rj.Bearing(node=1, **mount)]))
    assert_gradient(lambda model: rj.critical_speeds(model, 400.0, damped=False, count=4).speeds.sum(), two_disk())


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"max_speed": -1}, "above min_speed"),
        ({"order": 0}, "order"),
        ({"rotor": "hp"}, "no rotor is named"),
        ({"frame": "fix"}, "'fixed'"),
    ],
)
def test_wrong_arguments_are_named(arguments, named):
    with pytest.raises(rj.InputError, match=named):
        rj.critical_speeds(two_disk(), **({"max_speed": 100} | arguments))


@pytest.mark.filterwarnings("ignore::rotorjax.RotorWarning")
def test_a_root_that_leaves_as_another_arrives_does_not_stall_the_search_for_knots():
    found = machine("with whirl tables", 273876)
    top = 0.617 * found.top
    wanted = BruteForce(found.model).critical_speeds(np.linspace(1, top, 60))
    assert len(rj.critical_speeds(found.model, top).speeds) == len(wanted)


@pytest.mark.filterwarnings("ignore::rotorjax.RotorWarning")
def test_a_root_that_sweeps_through_the_set_between_two_close_knots_is_seen():
    found = machine("overhung on housings", 696307)
    (wanted,) = BruteForce(found.model).critical_speeds(np.linspace(1150, 1170, 9))
    assert_among(rj.critical_speeds(found.model, found.top).speeds, wanted, 1e-6)


@pytest.mark.parametrize("damped", [True, False])
def test_a_critical_speed_of_a_coarse_mesh_is_warned_of(damped):
    """One cubic element is 11 % too stiff in a pinned shaft's first mode."""
    steel = rj.Material(density=7800.0, youngs_modulus=2e11, poisson_ratio=0.3)
    shaft = rj.Shaft(length=1.0, outer_diameter=0.02, material=steel, elements=1)
    model = rj.Model([shaft, rj.Bearing(node=0, kxx=1e9), rj.Bearing(node=1, kxx=1e9)])
    with pytest.warns(rj.RotorWarning, match="coarse"):
        rj.critical_speeds(model, 400.0, damped=damped)
