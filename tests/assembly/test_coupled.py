"""A rotor that rides on a coupling point: section 2.12 of the Simcenter Nastran Rotor Dynamics User's Guide."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.integrate
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import rotorjax as rj
from helpers.decks import deck, point_mass, rotord, run
from helpers.rotors import MASSLESS, RPM, assert_among
from rotorjax.assembly.elements.context import Form
from rotorjax.assembly.system import System
from rotorjax_kernels.coupled import riding_body

SIZES, ANGLES = st.floats(0.1, 3), st.floats(-7, 7)
BODIES = {
    "mass": SIZES,
    "moments": arrays(float, 3, elements=SIZES),
    "arm": arrays(float, 3, elements=st.floats(-2, 2)),
    "speed": st.floats(-5, 5),
    "angle": ANGLES,
}


def emitted(mass, moments, arm, speed, angle, acceleration=0.0):
    signals = {"1": 1, "speed": speed, "acceleration": acceleration}
    signals |= {f"{wave.__name__}{n}": wave(n * angle) for wave in (np.cos, np.sin) for n in (1, 2)}
    found = {name: np.zeros((12, 12)) for name in ("stiffness", "damping", "mass", "load")}
    for (name, factor), entries in riding_body(mass, moments, arm).items():
        for place, value in entries.items():
            found[name][place] += value * np.prod([signals[each] for each in factor.split("*")])
    return found["stiffness"], found["damping"], found["mass"], found["load"][:, 0]


def cross(vector):
    return jnp.cross(jnp.eye(3), vector[None])


def turn(angle):
    return jnp.array([[jnp.cos(angle), -jnp.sin(angle), 0], [jnp.sin(angle), jnp.cos(angle), 0], [0, 0, 1]])


@jax.jit
def by_differentiation(mass, moments, arm, speed, angle, acceleration):
    def rotation(vector):
        generator = cross(vector)
        return jnp.eye(3) + generator @ (jnp.eye(3) + generator / 2 @ (jnp.eye(3) + generator / 3))

    def pose(q, time):
        carrier = rotation(q[3:6]) @ turn(angle + speed * time + acceleration * time**2 / 2)
        return q[:3] + carrier @ (arm + q[6:9]), carrier @ rotation(q[9:])

    def kinetic(q, v, time):
        (_, attitude), (velocity, rate) = jax.jvp(pose, (q, time), (v, 1.0))
        omega = (attitude.T @ rate)[np.array([2, 0, 1]), np.array([1, 2, 0])]
        return (mass * velocity @ velocity + moments @ omega**2) / 2

    def lagrange(state):
        q, v, a = state
        return jax.jvp(jax.grad(kinetic, 1), (q, v, 0.0), (v, a, 1.0))[1] - jax.grad(kinetic)(q, v, 0.0)

    return *jax.jacfwd(lagrange)(jnp.zeros((3, 12))).swapaxes(0, 1), -lagrange(jnp.zeros((3, 12)))


@given(**BODIES)
def test_the_coupled_mass_matrix_is_symmetric_and_never_negative(mass, moments, arm, speed, angle):
    matrix = emitted(mass, moments, arm, speed, angle)[2]
    np.testing.assert_allclose(matrix, matrix.T, atol=1e-13)
    assert np.linalg.eigvalsh(matrix).min() > -1e-12
    assert np.linalg.matrix_rank(matrix, 1e-9) == 6


@given(**BODIES, acceleration=st.floats(-5, 5))
def test_the_emitted_terms_are_those_of_the_differentiated_lagrangian(mass, moments, arm, speed, angle, acceleration):
    body = mass, moments, arm, speed, angle, acceleration
    for found, wanted in zip(emitted(*body), by_differentiation(*body), strict=True):
        np.testing.assert_allclose(found, wanted, atol=1e-10)


@jax.jit
def frozen_matrices(model, speed, angle):
    system = System(model, Form(periodic=True, frozen=True))
    factors = system.at(speed[None], angles=angle[None, None]).factors
    return system.entries.pencil(system.all_freedoms).at(factors).entries[..., 0]


@given(**BODIES)
def test_a_frozen_system_holds_the_coupled_equations(mass, moments, arm, speed, angle):
    parts = [rj.Rotor(name="fan", coupling_point=1), rj.Node(number=1), rj.Node(number=2, position=arm, rotor="fan")]
    model = rj.Model([*parts, rj.RigidBody(node=2, mass=mass, moments=moments)])
    absolute = scipy.linalg.block_diag(np.eye(6), turn(angle), turn(angle))
    absolute[6:, :6] = np.eye(6) - np.kron(np.eye(2, k=1), cross(turn(angle) @ arm))
    found = frozen_matrices(model, np.asarray(speed), np.asarray(angle))
    for matrix, wanted in zip(found, emitted(mass, moments, arm, speed, angle), strict=False):
        np.testing.assert_allclose(absolute.T @ np.asarray(matrix) @ absolute, wanted, atol=1e-10)


def propeller(*blades, point=1, height=0.0):
    hub = [rj.Rotor(name="fan", coupling_point=point), rj.Node(number=1, position=[0, height, 0])]
    hub += [rj.Node(number=2, rotor="fan"), rj.RigidLink(node=1, to=[2]), rj.Support(node=1, holds=["uz", "rz"])]
    return rj.Model([*hub, rj.Bearing(node=1, kxx=1e4, krxrx=500.0, cxx=20.0), rj.PointMass(node=1, mass=3.0), *blades])


def blade(node, mass, radius):
    section = {"area": 1e-2, "second_moment_x": 1e-3, "second_moment_y": 1e-3, "torsion_constant": 1e-3}
    tip = rj.Node(number=node, position=[radius, 0, 0.2], rotor="fan")
    return tip, rj.Beam(nodes=[2, node], material=MASSLESS, **section), rj.PointMass(node=node, mass=mass)


def test_two_stiff_blades_on_a_coupling_point_are_one_rigid_body():
    body = rj.RigidBody(node=2, mass=2.0, moments=[0.0, 0.5, 0.5], offset=[0, 0, 0.2])
    blades = propeller(*blade(3, 1.0, 0.5), *blade(4, 1.0, -0.5))
    found = rj.campbell(blades, [7.0, 60.0], modes=4).eigenvalues
    wanted = rj.campbell(propeller(body), [7.0, 60.0], modes=4).eigenvalues
    for row in range(2):
        assert_among(found[row], wanted[row], rtol=1e-5)


def test_the_centrifugal_load_of_an_eccentric_body_is_its_unbalance():
    model = propeller(rj.RigidBody(node=2, mass=2.0, moments=[0.5, 0.5, 1.0], offset=[0, 0.01, 0]))
    loads = rj.Centrifugal(), rj.Unbalance(node=2, magnitude=0.02, phase=np.pi / 2)
    found, wanted = (rj.harmonic_response(model, load, [10.0, 80.0]).at(1) for load in loads)
    np.testing.assert_allclose(found, wanted, atol=1e-14)
    assert abs(wanted).max() > 1e-3


def test_a_coupling_point_off_the_axis_is_refused():
    with pytest.raises(rj.InputError, match=r"rotor\.fan: its coupling_point is not on its axis"):
        rj.campbell(propeller(rj.RigidBody(node=2, mass=2.0), height=0.1), [7.0])
    with pytest.raises(rj.InputError, match=r"rotor\.fan\.coupling_point: there is no node 9"):
        propeller(point=9)


COUPLED = point_mass((240.0, 160.0), (260.0, 130.0), (0.02, 0.02), (0.1, 0.1)), "ROTORB,5,2", "PARAM,ROTCOUP,2"


def frozen_stiffness(speed, azimuth):
    """The mass is tied to the coupling point, so it moves in fixed coordinates."""
    h = np.asarray(turn(azimuth))[:2, :2]
    return np.diag([260.0, 130.0]) + h @ np.diag([240.0, 160.0]) @ h.T + 0.02 * speed * np.array([[0, 1], [-1, 0]])


def assert_frozen_roots(found, speeds, azimuths):
    np.testing.assert_allclose([found["speeds"], found["azimuths"]], [speeds, azimuths])
    for roots, speed, azimuth in zip(np.array(found["eigenvalues"]) @ [1, 1j], speeds, azimuths, strict=True):
        state = np.block([[np.zeros((2, 2)), np.eye(2)], [-frozen_stiffness(speed, azimuth) / 0.1, -1.2 * np.eye(2)]])
        assert_among(np.linalg.eigvals(state), roots, rtol=1e-9)


def test_a_deck_is_frozen_over_speeds_or_over_azimuths(command, tmp_path):
    cards = rotord("ROT", 300, 3), *COUPLED, "PARAM,PHIBGN,30."
    found = run(command, tmp_path, deck(*cards, solution=107))
    assert_frozen_roots(found, RPM * np.array([0, 300, 600]), np.radians([30, 30, 30]))
    assert "does not decide stability" in found["note"]
    assert "instabilities" not in found

    over_azimuths = deck(*cards, "PARAM,PHIDEL,20.", "PARAM,PHINUM,3", solution=107).replace("9,0.,", "9,500.,")
    found = run(command, tmp_path, over_azimuths, "--plot", tmp_path / "frozen.png")
    assert_frozen_roots(found, np.full(3, 500 * RPM), np.radians([30, 50, 70]))
    status, output, _ = command(
        "campbell", tmp_path / "deck.dat", "--speeds", 500, "--azimuths", "30:70:3", "--modes", 2
    )
    assert status == 0
    assert "azimuth" in output
    assert "does not decide stability" in output


def test_a_deck_that_is_periodic_needs_a_valid_coupling_point(command, tmp_path):
    for cards, message in ((COUPLED[:2], "use ROT with PARAM ROTCOUP"), ([*COUPLED[:2], "PARAM,ROTCOUP,1"], "ROTORB")):
        (tmp_path / "deck.dat").write_text(deck(rotord("ROT", 300, 3), *cards, solution=107))
        status, _, errors = command("run", tmp_path / "deck.dat")
        assert status == 2
        assert message in errors


ASYNCHRONOUS = "ROTORD,9,500.,0.,1,ROT,,RPM,HZ\n,NO,,,0,0\n,1,5,1."


def test_a_frozen_frequency_response_turns_the_rotors_load(command, tmp_path):
    loads = "RLOAD1,7,8,,,1.", "DAREA,8,1,1,2.", "FREQ,6,5.,9.", "PARAM,PHIDEL,40.", "PARAM,PHINUM,2"
    text = deck(ASYNCHRONOUS, *COUPLED, *loads, solution=108, case="RMETHOD = 9\nDLOAD = 7\nFREQUENCY = 6")
    found = run(command, tmp_path, text, "--plot", tmp_path / "frozen.png")
    np.testing.assert_allclose(found["azimuths"], np.radians([0, 0, 40, 40]))
    for motion, omega, azimuth in zip(found["displacement"]["2"], found["frequencies"], found["azimuths"], strict=True):
        matrix = frozen_stiffness(500 * RPM, azimuth) + (0.12j * omega - 0.1 * omega**2) * np.eye(2)
        wanted = np.linalg.solve(matrix, 2 * np.asarray(turn(azimuth))[:2, 0])
        np.testing.assert_allclose((np.array(motion) @ [1, 1j])[:2], wanted, rtol=1e-9)


def test_a_transient_deck_follows_the_periodic_equations(command, tmp_path):
    loads = "TLOAD2,7,8,,,0.,1.", "DAREA,8,1,1,2.", "TSTEP,6,1000,2.-4"
    text = deck(ASYNCHRONOUS, *COUPLED, *loads, solution=109, case="RMETHOD = 9\nDLOAD = 7\nTSTEP = 6")
    found, speed = run(command, tmp_path, text), 500 * RPM

    def rates(time, state):
        force = 2 * np.array([np.cos(speed * time), np.sin(speed * time)]) - 0.12 * state[2:]
        return np.r_[state[2:], (force - frozen_stiffness(speed, speed * time) @ state[:2]) / 0.1]

    wanted = scipy.integrate.solve_ivp(rates, (0, 0.2), np.zeros(4), "DOP853", rtol=1e-8, atol=1e-12).y[:2, -1]
    np.testing.assert_allclose(found["displacement"]["2"][-1][:2], wanted, atol=1e-3 * abs(wanted).max())
