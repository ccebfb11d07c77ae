"""Harmonic response, against closed forms, a dense solve and a published rotor."""

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rotorjax as rj
from helpers.rotors import MASSLESS, RPM, STEEL, assert_gradient, matrices, pinned, point_rotor, three_disk, two_disk
from rotorjax.analyses.response import solves

UNBALANCE = rj.Unbalance(node=1, magnitude=1e-3, phase=0.4)
EI = 211e9 * np.pi * 0.05**4 / 64


@pytest.mark.parametrize("frame", ["fixed", "rotating"])
@given(st.floats(100, 900), st.floats(0.01, 2), st.floats(0, 2), st.floats(-200, 200), st.floats(-3, 3))
def test_lavals_unbalance_response_in_which_internal_damping_plays_no_part(frame, k, external, internal, speed, phase):
    model = point_rotor(standing=(k, k), internal=internal, external=external)
    found = rj.harmonic_response(model, UNBALANCE.changed(phase=phase), [speed], frame=frame, check_stability=False)
    x = 1e-3 * speed**2 * np.exp(1j * phase) / (k - 0.1 * speed**2 + 1j * external * speed)
    np.testing.assert_allclose(found.at(1)[0, :2], [x, -1j * x], rtol=1e-9, atol=1e-30)


def test_an_unsymmetric_rotor_answers_unbalance_by_its_direction_and_gravity_twice_a_turn():
    model, speed = point_rotor(rotating=(400, 300)), 40.0
    found = rj.harmonic_response(model, UNBALANCE, [speed])
    x = 1e-3 * speed**2 * (np.cos(0.4) / (400 - 160) + 1j * np.sin(0.4) / (300 - 160))
    np.testing.assert_allclose(found.at(1)[0, :2], [x, -1j * x], rtol=1e-10)

    # In complex coordinates, m z'' + 350 z + 50 exp(2iΩt) conj(z) = F.
    steady = rj.harmonic_response(model, rj.SineForce(node=1, freedom="ux", amplitude=2.0), speed, frequencies=[0.0])
    mean, twice = np.linalg.solve([[350, 50], [50, 350 - 0.4 * speed**2]], [2, 0])
    np.testing.assert_allclose([steady.at(1)[0, 0], steady.at(1, sideband=2)[0, 0]], [mean, twice], rtol=1e-10)


def test_both_frames_and_a_full_modal_basis_give_the_dense_solve_for_any_force_and_order():
    model, speeds = two_disk(cxx=400.0, kzz=1e6), np.array([0.0, 150, -420])
    loads = [
        rj.RotatingForce(node=2, amplitude=3.0, phase=0.5, backward=True),
        rj.RotatingForce(node=4, amplitude=1.0),
        rj.SineForce(node=1, freedom="ry", amplitude=0.2),
        rj.SineForce(node=6, freedom="uz", amplitude=5.0, phase=-1),
    ]
    force = np.zeros(42, complex)
    for options in ({}, {"frame": "rotating"}, {"reduction": rj.NormalModes(42)}):
        found = rj.harmonic_response(model, loads, speeds, order=2.5, **options)
        for row, speed in enumerate(speeds):
            # A phase is a lead in time, so at a negative frequency its sign turns.
            lead = np.exp(-1j if speed < 0 else 1j)
            force[[12, 13, 24, 25, 10, 38]] = *(3 * lead**0.5 * np.array([1, 1j])), 1, -1j, 0.2, 5 / lead
            k, c, m, _ = matrices(model, speed)
            wanted = np.linalg.lstsq(k + 2.5j * speed * c - (2.5 * speed) ** 2 * m, force, rcond=1e-14)[0][18:24]
            np.testing.assert_allclose(found.at(3)[row], wanted, atol=1e-8 * abs(wanted).max())


def test_lalannes_seven_peaks():
    speeds = RPM * np.array([3620.5, 3798.3, 10018, 11281, 16787, 24418, 26611])
    near = (speeds[:, None] * np.linspace(0.997, 1.003, 601)).ravel()
    found = rj.harmonic_response(three_disk(), rj.Unbalance(at=0.5, magnitude=2e-4), near, nodes=[5])
    peaks = np.reshape(found.orbit(5).semi_major, (7, -1)).max(1)
    np.testing.assert_allclose(peaks, [9.38e-4, 2.10e-3, 4.99e-5, 1.30e-4, 4.21e-6, 6.84e-5, 3.11e-5], rtol=0.02)
    with pytest.raises(rj.InputError, match="was not kept"):
        found.at(4)


def test_orbits_probes_and_reactions_of_unequal_bearings():
    speeds, springs = np.array([30.0, 55.0]), np.array([200.0, 400.0])
    found = rj.harmonic_response(point_rotor(standing=springs), UNBALANCE.changed(phase=0), speeds)
    x, y = (1e-3 * speeds[:, None] ** 2 / (springs - 0.1 * speeds[:, None] ** 2)).T
    orbit = found.orbit(1)
    np.testing.assert_allclose([orbit.semi_major, orbit.semi_minor], np.sort(abs(np.array([x, y])), axis=0)[::-1])
    np.testing.assert_allclose([orbit.whirl, orbit.peak_to_peak], [2 * x * y / (x**2 + y**2), 2 * orbit.semi_major])
    np.testing.assert_allclose(np.cos(2 * orbit.angle), np.sign(abs(x) - abs(y)))
    np.testing.assert_allclose(found.probe(1, np.pi / 6, 2), -(speeds**2) * (x * 0.75**0.5 - 0.5j * y))
    np.testing.assert_allclose(found.reaction("bearing.0")[:, :2], np.c_[-200 * x, 400j * y])
    np.testing.assert_allclose(found.velocity(1)[:, 0], 1j * speeds * x)


def laval(*more, **shaft):
    disk = rj.Disk(at=0.5, mass=10, polar_inertia=0.1, diametral_inertia=0.3)
    return pinned(disk, *more, material=MASSLESS, elements=4, shear=False, **shaft)


@pytest.mark.parametrize("frame", ["fixed", "rotating"])
def test_moments_stresses_and_support_reactions_follow_from_the_force_on_the_disk(frame):
    found = rj.harmonic_response(laval(), rj.Unbalance(node=2, magnitude=1e-3), [300.0], frame=frame)
    force = 48 * EI * found.at(2)[0, 0]
    np.testing.assert_allclose(found.shaft_loads()[0, 2, :, 4], [-force / 4, -force / 4])
    np.testing.assert_allclose(
        found.bending_stress()[0], abs(force) * np.array([0, 1, 2, 1, 0]) / 8 * 32 / (np.pi * 0.05**3), atol=1e-4
    )
    np.testing.assert_allclose(found.reaction("support.1")[0, :2], [-force / 2, 1j * force / 2])


def test_a_skewed_disk_and_a_bowed_shaft():
    speeds = np.array([0.0, 200.0, 900.0])
    skewed = rj.harmonic_response(laval(), rj.Skew(node=2, angle=1e-3, phase=0.3), speeds)
    moment = (0.3 - 0.1) * speeds**2
    np.testing.assert_allclose(skewed.at(2)[:, 4], 1e-3 * np.exp(0.3j) * moment / (12 * EI - moment))

    bowed = rj.harmonic_response(laval(rj.Bow(positions=[0, 0.5, 1], offsets=[0, 2e-5, 0], phase=1.0)), None, speeds)
    np.testing.assert_allclose(bowed.at(2)[:, 0], 2e-5 * np.exp(1j) / (1 - 10 * speeds**2 / (48 * EI)))
    np.testing.assert_allclose(bowed.bending_stress()[0], 0, atol=1e-3)


@pytest.mark.parametrize("frame", ["fixed", "rotating"])
def test_hysteretic_damping_resists_by_the_sign_of_the_frequency_in_its_own_frame(frame):
    def springs(node, k, loss):
        return [rj.Spring(node=node, freedom=f, k=k, damping=rj.Damping(loss_factor=loss)) for f in ("ux", "uy")]

    nodes = rj.Node(number=1, rotor="rotor"), rj.Node(number=2), rj.RigidLink(node=1, to=[2], freedoms=["ux", "uy"])
    model = rj.Model([*nodes, rj.PointMass(node=1, mass=0.1), *springs(1, 300, 0.1), *springs(2, 100, 0.04)])
    frequencies = np.array([20.0, 50, 80])
    for sign in (1, -1):
        load = rj.RotatingForce(node=1, amplitude=1.0, backward=sign < 0)
        found = rj.harmonic_response(model, load, 50.0, frequencies=frequencies, frame=frame).at(1)[:, 0]
        np.testing.assert_allclose(1 / found, 400 - 0.1 * frequencies**2 + 4j + 30j * np.sign(frequencies - sign * 50))


def test_a_seal_is_read_at_the_frequency_of_the_whirl():
    seal = rj.Seal(node=1, speeds=[0, 100], whirl_frequencies=[0, 200], kxx=[[100, 300], [200, 600]])
    model = rj.Model([rj.Node(number=1, rotor="rotor"), seal])
    found = rj.harmonic_response(model, rj.SineForce(node=1, freedom="ux", amplitude=1.0), 100.0, frequencies=[50, 150])
    np.testing.assert_allclose(found.at(1)[:, 0], [1 / 300, 1 / 500])


def test_a_sweep_of_a_free_rotor_may_start_at_zero():
    model = rj.Model([rj.Shaft(length=1, outer_diameter=0.05, material=STEEL, elements=2)])
    found = rj.harmonic_response(model, UNBALANCE.changed(phase=0), [0.0, 1.0]).at(1)[:, 0]
    np.testing.assert_allclose(found, [0, -1e-3 / (7810 * np.pi * 0.05**2 / 4)], rtol=1e-5)
    with pytest.warns(rj.RotorWarning, match="nothing holds"):
        hammered = rj.harmonic_response(
            model, rj.SineForce(node=0, freedom="ux", amplitude=1.0), 0.0, frequencies=[0, 5]
        )
    assert np.isnan(hammered.at(0)[:, 0]).tolist() == [True, False]


def test_each_rotors_unbalance_has_its_own_speed_and_sense():
    def hub(name, **rotor):
        return [
            rj.Rotor(name=name, **rotor),
            rj.Node(name=name, rotor=name),
            rj.PointMass(node=name, mass=1),
            rj.Bearing(node=name, kxx=900.0),
        ]

    model = rj.Model(hub("a") + hub("b", speed_ratio=-2) + hub("c", axis=(0, 0, -1)))
    for node, speed in (("b", -20.0), ("c", 10.0)):
        found = rj.harmonic_response(model, rj.Unbalance(node=node, magnitude=1.0), [10.0])
        assert (found.frequencies[0], found.orbit(node).whirl[0]) == (speed, pytest.approx(-1))
        np.testing.assert_allclose(found.at(node)[0, :2], np.array([1, -1j]) * speed**2 / (900 - speed**2))
    with pytest.raises(rj.InputError, match="a response of its own"):
        rj.harmonic_response(model, [rj.Unbalance(node=node, magnitude=1.0) for node in "ab"], [10.0])


@pytest.mark.slow
def test_gradients_and_batches_over_the_model_and_the_load():
    def peak(model):
        found = rj.harmonic_response(model, rj.Unbalance(node=2, magnitude=1e-3), np.linspace(0, 400, 9))
        return found.orbit(2).semi_major.sum() * 1e9 + found.bending_stress().sum()

    def orbit(size):
        load = rj.Unbalance(node=1, magnitude=size)
        return rj.harmonic_response(point_rotor(standing=(400, 500)), load, [30.0]).orbit(1).semi_major[0]

    model = two_disk(kyy=2e6, speeds=[0, 200, 500], cxx=[500, 400, 100])
    assert_gradient(peak, model)
    values, slopes = jax.jit(jax.vmap(jax.value_and_grad(orbit)))(np.array([1e-3, 3e-3]))
    np.testing.assert_allclose(slopes, values / np.array([1e-3, 3e-3]))


@pytest.mark.parametrize(
    ("load", "options", "message"),
    [
        (rj.Gravity(), {}, "is a Gravity, which a harmonic response cannot take"),
        (None, {}, "the model has none"),
        (UNBALANCE, {"order": 2}, "no load is at 2× the speed"),
        (UNBALANCE, {"frequencies": [5.0]}, "the speed of its own rotor as its frequency"),
        (UNBALANCE.changed(magnitude=np.nan), {}, r"load\.0\.magnitude: is nan"),
        (rj.Unbalance(at=0.3, magnitude=1.0), {}, "no node .the nearest is at 0.25"),
        (rj.Skew(node=1, angle=1e-3), {}, "has no rigid disk"),
    ],
)
def test_wrong_loads_are_named(load, options, message):
    with pytest.raises(rj.InputError, match=message):
        rj.harmonic_response(two_disk(), load, [100.0], **options)


def test_kept_coefficients_serve_only_the_same_model_loads_and_speeds(monkeypatch):
    film = rj.JournalBearing(node="j", diameter=0.05, length=0.02, clearance=5e-5, viscosity=0.02)
    parts = [rj.Node(name="j", rotor="rotor"), rj.Rotor(name="rotor"), rj.PointMass(node="j", mass=40.0), film]
    model = rj.Model([*parts, rj.Gravity()])
    cases = [
        (design, rj.Unbalance(node="j", magnitude=size), [speed])
        for design in (model, model.replace({"bearing.0.clearance": 6e-5}))
        for size, speed in ((1e-5, 200.0), (2e-5, 200.0), (1e-5, 250.0))
    ]

    def reactions():
        return [rj.harmonic_response(*case, check_stability=False).reaction("bearing.0") for case in cases]

    kept = reactions()
    monkeypatch.setattr(solves, "MOST_KEPT_POINTS", 0)
    np.testing.assert_array_equal(kept, reactions())
