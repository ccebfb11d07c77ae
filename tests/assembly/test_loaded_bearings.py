"""Bearings whose coefficients follow their steady loads."""

import numpy as np
import pytest
from scipy.optimize import brentq, fsolve

import rotorjax as rj
from helpers.rotors import MASSLESS, RPM, STEEL, assert_among, assert_gradient, matrices
from rotorjax.assembly.system import System

FILM = {"diameter": 0.1, "length": 0.03, "clearance": 1e-4, "viscosity": 0.1}
D, L, C, MU = FILM.values()


def film_force(position, velocity, speed, points=200_000):
    """The short bearing's pressure, cut off below zero and summed round the journal."""
    angles = (np.arange(points) + 0.5) * 2 * np.pi / points
    normal, tangent = np.array([np.cos(angles), np.sin(angles)]), np.array([-np.sin(angles), np.cos(angles)])
    line_force = np.maximum(
        MU * L**3 / 2 * (speed * position @ tangent + 2 * velocity @ normal) / (C - position @ normal) ** 3, 0
    )
    return -normal @ line_force * np.pi * D / points


def slopes(function, point, step):
    return -np.array([function(point + step * e) - function(point - step * e) for e in np.eye(2)]).T / (2 * step)


def mass_in(*parts, mass=50.0):
    return rj.Model([rj.Node(number=0, rotor="rotor"), rj.PointMass(node=0, mass=mass), *parts])


@pytest.mark.parametrize("speed", [30.0, 157.0, -157.0, 2000.0])
def test_the_journal_bearing_has_the_slopes_of_its_film_force(speed):
    load, still = np.array([200.0, -485.0]), np.zeros(2)
    position = C * fsolve(lambda x: film_force(C * x, still, speed) + load, [0.3 * np.sign(speed), -0.3], xtol=1e-12)
    k, c, _, _ = matrices(mass_in(rj.JournalBearing(node=0, load=load, **FILM)), speed)
    np.testing.assert_allclose(film_force(position, still, speed), -load, rtol=1e-6)
    np.testing.assert_allclose(k[:2, :2], slopes(lambda x: film_force(x, still, speed), position, 1e-9), rtol=1e-3)
    np.testing.assert_allclose(c[:2, :2], slopes(lambda v: film_force(position, v, speed), still, 1e-6), rtol=1e-3)


def test_a_lightly_loaded_journal_whirls_at_half_speed():
    model = mass_in(rj.JournalBearing(node=0, **FILM), rj.Gravity())
    bands = rj.instabilities(model, 2000, min_speed=100)
    # The classical threshold of a rigid rotor in a short bearing, for small eccentricities.
    assert bands.start[0] * np.sqrt(C / 9.80665) == pytest.approx(2.76, rel=0.01)
    assert bands.eigenvalues[0].imag / bands.start[0] == pytest.approx(0.5, rel=0.01)


def on_journals(places, **loads):
    journals = [
        rj.JournalBearing(at=at, **FILM, **{key: each[i] for key, each in loads.items()}) for i, at in enumerate(places)
    ]
    shaft = rj.Shaft(length=1, outer_diameter=0.05, material=MASSLESS, elements=4, shear=False)
    return rj.Model([shaft, rj.PointMass(at=0.25, mass=100), rj.Gravity(acceleration=(0, -10, 0)), *journals])


def test_three_journals_settle_where_their_films_and_the_shaft_agree():
    compliance, still = 1 / (48 * 211e9 * np.pi * 0.05**4 / 64), np.zeros(2)

    def misfit(x):
        near, middle, far = C * x.reshape(3, 2)
        forces = [film_force(position, still, 200) for position in (near, middle, far)]
        weight = np.array([0, -1000.0])
        sag = middle - (near + far) / 2 - compliance * (forces[1] + 11 / 16 * weight)
        return np.r_[sum(forces) + weight, forces[1] / 2 + forces[2] + weight / 4, sag * 1e7]

    positions = C * fsolve(misfit, np.tile([0.1, -0.02], 3), xtol=1e-11).reshape(3, 2)
    given = on_journals((0, 0.5, 1), load=[-film_force(position, still, 200) for position in positions])
    np.testing.assert_allclose(
        matrices(on_journals((0, 0.5, 1)), 200)[1], matrices(given, 200)[1], rtol=1e-4, atol=1e-2
    )


def test_a_journal_at_rest_has_no_film_and_says_so():
    with pytest.warns(rj.RotorWarning, match=r"film of bearing\.0 cannot carry"):
        rj.campbell(
            mass_in(rj.JournalBearing(node=0, load=[0, -490], **FILM)), [0.0, 500 * RPM], modes=1, max_damping=2
        )


def test_stiffness_over_displacement_is_iterated_to_the_deflection_that_it_causes():
    knots = np.linspace(0, 1e-4, 6)
    table = 1e6 * (1 + (knots / 2e-5) ** 2)
    model = mass_in(
        rj.Bearing(node=0, displacements=knots, kxx=table, interpolation="linear"),
        rj.Force(node=0, force=(300, 400, 0)),
    )
    deflection = brentq(lambda x: np.interp(x, knots, table) * x - 500, 0, 1e-4, xtol=1e-16)
    assert matrices(model)[0][0, 0] == pytest.approx(500 / deflection, rel=1e-9)


@pytest.mark.parametrize(("thrust", "wanted"), [(800, 1.8e6), (-800, 1e5)])
def test_a_table_over_speed_and_axial_load_is_read_at_both(thrust, wanted):
    table = np.outer([1, 3], [5e4, 5e4, 1.1125e6])
    bearing = rj.Bearing(node=0, speeds=[0, 100], axial_loads=[-1000, 0, 1000], kzz=table, interpolation="linear")
    assert matrices(mass_in(bearing, rj.Force(node=0, force=(0, 0, thrust))), 50)[0][2, 2] == pytest.approx(wanted)


def test_a_load_that_cannot_settle_or_is_missing_is_an_error():
    bearing = rj.Bearing(name="mount", node=0, displacements=[0, 1e-3, 1], kxx=[1e5, 1e2, 1e2], interpolation="linear")
    with pytest.raises(rj.InputError, match=r"bearing\.mount: depends on the load"):
        mass_in(bearing)
    # The force of this spring never comes up to the weight.
    softening = bearing.changed(displacements=[0, 1e-3, 2e-3], kxx=[1e5, 0, 0])
    with pytest.raises(rj.ConvergenceError, match=r"bearing\.mount did not settle"):
        rj.campbell(mass_in(softening, rj.Gravity()), [0.0], modes=1)


@pytest.mark.slow
def test_gradients_pass_through_the_steady_state():
    def coefficients(model):
        system = System(model)
        return (system.pencil.at(system.at(np.array([150.0])).factors).entries[:2] ** 2).sum()

    ball = rj.Bearing(node=0, loads=[0, 200, 2000], kxx=[1e7, 3e7, 5e7], cxx=100.0)
    assert_gradient(coefficients, mass_in(rj.Gravity(), rj.JournalBearing(node=0, **FILM), ball))


@pytest.mark.parametrize("speed", [0.0, 300.0])
def test_the_journals_of_a_vertical_rotor_carry_nothing_and_run_centred(speed):
    film = {"diameter": 0.1, "length": 0.03, "clearance": 1e-4, "viscosity": 0.1}
    rotor = [rj.Shaft(length=1.0, outer_diameter=0.05, material=STEEL, elements=8), rj.Bearing(node=0, kzz=1e8)]
    journals = [rj.JournalBearing(node=node, **film) for node in (0, 8)]
    vertical = rj.Model([*rotor, *journals, rj.Gravity(acceleration=[0, 0, -9.81])])
    # The half film of a short bearing at zero eccentricity.
    c = np.pi * 0.1 * 0.05 * 0.03**3 / (2 * 1e-4**3)
    centred = rj.Model([*rotor, *(rj.Bearing(node=n, cxx=c, kxy=c * speed / 2, kyx=-c * speed / 2) for n in (0, 8))])
    found, wanted = (rj.campbell(model, [speed], modes=4).eigenvalues for model in (vertical, centred))
    assert_among(found, wanted, rtol=1e-6)
