"""Gravity and manoeuvres."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import rotorjax as rj
from helpers.rotors import STEEL, assert_gradient, examples, pinned, two_disk

AREA, MOMENT, G = np.pi * 0.05**2 / 4, np.pi * 0.05**4 / 64, 9.80665


@pytest.mark.parametrize("frame", ["fixed", "rotating"])
def test_a_plain_shaft_sags_and_bends_as_the_textbook_says(frame):
    found, weight = (
        rj.static_response(pinned(elements=4, shear=False), rj.Gravity(), 100.0, frame=frame),
        7810 * AREA * G,
    )
    assert found.at(2)[1] == pytest.approx(-5 * weight / (384 * 211e9 * MOMENT))
    assert found.reaction("support.0")[1] == pytest.approx(weight / 2)
    along = np.linspace(0, 1, 5)
    np.testing.assert_allclose(found.bending_stress(), weight * along * (1 - along) / 2 * 0.025 / MOMENT, atol=1e-4)


def test_reactions_balance_the_weight_with_a_disk_on_a_very_stiff_bearing():
    parts = [rj.Shaft(length=2, outer_diameter=0.05, material=STEEL), rj.Gravity(), rj.Force(at=0.5, force=(40, 0, 0))]
    parts += [rj.Disk(at=0, mass=30, polar_inertia=1, diametral_inertia=1), rj.Seal(at=1, mxx=9.0)]
    found = rj.static_response(
        rj.Model([*parts, rj.Bearing(name="a", at=0, kxx=1e14), rj.Bearing(name="b", at=2, kxx=1e6)])
    )
    half = 7810 * AREA * G
    np.testing.assert_allclose(
        [found.reaction(name)[:2] for name in "ab"], [[-30, half + 30 * G], [-10, half]], rtol=1e-7
    )


@pytest.mark.parametrize("frame", ["fixed", "rotating"])
def test_the_gyroscopic_reaction_is_polar_inertia_times_both_speeds_over_the_span(frame):
    model = pinned(rj.Disk(at=0.5, mass=0, polar_inertia=2, diametral_inertia=1), length=2.0, elements=4)
    found = rj.static_response(model, rj.Manoeuvre(angular_velocity=(0.3, 0, 0)), 500.0, frame=frame)
    couple = (2 + 7810 * 2 * MOMENT * 2) * 500 * 0.3 / 2
    # Turning about x, the angular momentum swings from z towards -y.
    np.testing.assert_allclose([found.reaction(f"support.{n}")[0] for n in (0, 1)], [couple, -couple], rtol=1e-9)


@settings(max_examples=examples(10))
@given(arrays(float, (5, 3), elements=st.floats(-3, 3)))
def test_a_clamp_balances_newtons_and_eulers_equations_for_all_that_it_carries(vectors):
    acceleration, omega, alpha, centre, offset = vectors
    clamp = rj.Support(name="clamp", node=0, holds=["ux", "uy", "uz", "rx", "ry", "rz"])
    body = rj.RigidBody(node="box", mass=5, moments=(1, 2, 3), products=(0.2, -0.1, 0.3), offset=offset)
    shaft = rj.Shaft(length=1, outer_diameter=0.05, material=STEEL, elements=3)
    model = rj.Model([shaft, clamp, rj.Node(name="box", position=(0, 0, 1)), rj.RigidLink(node=3, to=["box"]), body])
    base = rj.Manoeuvre(acceleration=acceleration, angular_velocity=omega, angular_acceleration=alpha, centre=centre)

    mass, tensor = 7810 * AREA, np.array([[1, 0.2, -0.1], [0.2, 2, 0.3], [-0.1, 0.3, 3]])
    rod = np.diag([mass / 12, mass / 12, 0]) + 7810 * MOMENT * np.diag([1, 1, 2])
    wanted = np.zeros(6)
    for m, place, inertia in ((mass, np.array([0, 0, 0.5]), rod), (5, offset + np.array([0, 0, 1]), tensor)):
        force = m * (acceleration + np.cross(alpha, place - centre) + np.cross(omega, np.cross(omega, place - centre)))
        wanted += np.r_[force, np.cross(place, force) + inertia @ alpha + np.cross(omega, inertia @ omega)]
    np.testing.assert_allclose(
        rj.static_response(model, base).reaction("clamp"), wanted, atol=1e-6 * abs(wanted).max() + 1e-9
    )


def test_a_journal_sits_where_its_film_carries_the_load_and_a_transient_settles_there():
    film = rj.JournalBearing(name="film", node=0, diameter=0.1, length=0.03, clearance=1e-4, viscosity=0.1)
    model = rj.Model([rj.Node(number=0, rotor="rotor"), rj.PointMass(node=0, mass=50), film, rj.Gravity()])
    found = rj.static_response(model, speed=157.0)
    x, y = found.at(0)[:2] / 1e-4
    ratio = np.hypot(x, y)
    capacity = (
        0.1
        * 157
        * 0.1
        * 0.03**3
        * ratio
        / (8e-8 * (1 - ratio**2) ** 2)
        * np.sqrt(np.pi**2 * (1 - ratio**2) + 16 * ratio**2)
    )
    np.testing.assert_allclose([capacity, found.reaction("film")[1]], 50 * G)
    assert x / -y == pytest.approx(np.pi * np.sqrt(1 - ratio**2) / (4 * ratio))
    loaded = rj.Model([*model.parts[:2], film.changed(load=[0, -50 * G]), rj.Gravity()])
    np.testing.assert_allclose(
        rj.transient_response(loaded, None, np.linspace(0, 2, 501), 157.0).at(0)[-1], found.at(0), atol=1e-11
    )


def test_a_load_that_nothing_carries_is_an_error():
    with pytest.raises(rj.InputError, match="nothing holds the model"):
        rj.static_response(two_disk(), rj.Gravity(acceleration=(0, 0, -G)))


@pytest.mark.slow
def test_gradients_of_sag_and_reactions():
    def objective(model):
        found = rj.static_response(model, speed=300.0)
        return 1e6 * found.at(3)[1] + found.reaction("near")[0]

    assert_gradient(objective, two_disk(rj.Gravity(), rj.Manoeuvre(angular_velocity=(0.5, 0.2, 0)), kzz=1e7))
