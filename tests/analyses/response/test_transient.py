"""Transient response, against closed forms, the harmonic response and SciPy's integrator."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.integrate import solve_ivp

import rotorjax as rj
from helpers.rotors import MASSLESS, assert_gradient, matrices, point_rotor, two_disk

UNBALANCE = rj.Unbalance(node=1, magnitude=1e-4, phase=0.4)
CLAMP = rj.Support(node=0, holds=["ux", "uy", "uz", "rx", "ry", "rz"])
DAMPED = point_rotor(standing=(400, 400), external=0.6, internal=0.1)


def integrated(force, times, start=(0, 0, 0, 0)):
    """The mass of 0.1, under force(time, position, velocity) with both as complex numbers."""

    def rates(time, state):
        found = force(time, state[0] + 1j * state[1], state[2] + 1j * state[3]) / 0.1
        return [state[2], state[3], found.real, found.imag]

    return solve_ivp(rates, times[[0, -1]], start, "DOP853", times, rtol=1e-10, atol=1e-14).y[:2].T


@pytest.mark.parametrize(
    "options", [{}, {"frame": "rotating"}, {"reduction": rj.CraigBampton(6)}], ids=["direct", "rotating", "reduced"]
)
def test_a_settled_transient_equals_the_harmonic_response_in_amplitude_phase_and_direction(options):
    model, times = two_disk(cxx=4e3, kzz=1e6), np.arange(12001) * 2e-4
    loads = [
        rj.Unbalance(node=2, magnitude=1e-3, phase=0.7),
        rj.RotatingForce(node=4, amplitude=20.0, backward=True, order=1),
    ]
    found, steady = (
        rj.transient_response(model, loads, times, 150.0, **options),
        rj.harmonic_response(model, loads, [150.0]),
    )
    cycle = np.exp(150j * times[-300:, None])
    for read in (lambda r: r.at(3), lambda r: r.velocity(3), lambda r: r.acceleration(3), lambda r: r.reaction("far")):
        wanted = (np.asarray(read(steady)) * cycle).real
        np.testing.assert_allclose(read(found)[-300:], wanted, atol=0.02 * abs(wanted).max())
    if not options:
        np.testing.assert_allclose(
            found.bending_stress()[-300:, 1:-1].max(0), steady.bending_stress()[0, 1:-1], rtol=3e-3
        )


@pytest.mark.parametrize("frame", ["fixed", "rotating"])
def test_a_run_up_under_gravity_converges_at_second_order(frame):
    def force(time, z, v):
        speed, angle = 20 + 300 * time, 20 * time + 150 * time**2 + 0.4
        return 1e-4 * (speed**2 - 300j) * np.exp(1j * angle) - 400 * z - 0.6 * v - 0.1 * (v - 1j * speed * z) - 0.1j

    errors = []
    for count in (400, 800):
        times = np.linspace(0, 0.4, count + 1)
        found = rj.transient_response(
            DAMPED, [UNBALANCE, rj.Gravity(acceleration=(0, -1, 0))], times, 20 + 300 * times, frame=frame
        )
        errors.append(abs(found.at(1)[:, :2] - integrated(force, times)).max())
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.05)


def test_both_frames_agree_on_the_terms_of_a_shafts_acceleration():
    times = np.linspace(0, 0.05, 2001)
    loads = [rj.Skew(node=2, angle=1e-3), rj.Bow(positions=[0, 0.7, 1.5], offsets=[0, 1e-5, 0])]
    fixed, rotating = (
        rj.transient_response(two_disk(), loads, times, 6e3 * times, frame=f).at(2) for f in ("fixed", "rotating")
    )
    np.testing.assert_allclose(fixed, rotating, atol=1e-3 * abs(fixed).max())


def test_energy_is_conserved_without_damping_whatever_the_step():
    model, rng = two_disk(kyy=3e6), np.random.default_rng(0)
    start = {"displacement": 1e-5 * rng.standard_normal((7, 6)), "velocity": 1e-2 * rng.standard_normal((7, 6))}
    found = rj.transient_response(model, [], np.arange(301) * 1e-3, 500.0, spectral_radius=1.0, **start)
    k, _, m, _ = matrices(model)
    q, v = (np.concatenate([read(node) for node in range(7)], axis=1) for read in (found.at, found.velocity))
    energy = np.einsum("ti,ij,tj->t", q, k, q) + np.einsum("ti,ij,tj->t", v, m, v)
    np.testing.assert_allclose(q[0], start["displacement"].ravel())
    np.testing.assert_allclose(energy[1:], energy[1], rtol=1e-8)
    assert energy[1] == pytest.approx(energy[0], rel=1e-8)


def test_a_singular_mass_matrix_starts_with_the_right_acceleration():
    body = rj.RigidBody(node=2, mass=2, offset=(0, 0, 0.3))
    model = rj.Model([rj.Shaft(length=1, outer_diameter=0.02, material=MASSLESS, elements=2), body, CLAMP])
    found = rj.transient_response(model, rj.Gravity(acceleration=(0, -1, 0)), np.linspace(0, 0.5, 2001), 0.0)
    sag = np.asarray(rj.static_response(model, rj.Gravity(acceleration=(0, -1, 0))).at(2))
    rate = (0.3 * sag[3] - sag[1]) ** -0.5
    wanted = np.outer(rate**2 * np.cos(rate * found.times), sag)
    np.testing.assert_allclose(found.acceleration(2), wanted, atol=1e-3)


def test_a_slow_run_up_approaches_the_steady_peak_and_a_fast_one_peaks_lower_and_later():
    speeds, peaks = np.linspace(40, 100, 30001), []
    for duration in (80.0, 0.25):
        found = rj.transient_response(DAMPED, UNBALANCE, (speeds - 40) / 60 * duration, speeds).at(1)
        radii = np.hypot(found[:, 0], found[:, 1])
        peaks.append((float(radii.max()), speeds[radii.argmax()]))
    steady = abs(rj.harmonic_response(DAMPED, UNBALANCE, speeds).at(1)[:, 0])
    assert peaks[0] == pytest.approx((float(steady.max()), speeds[steady.argmax()]), rel=0.02)
    assert peaks[1][0] < 0.7 * peaks[0][0]
    assert peaks[1][1] > 1.2 * peaks[0][1]


def test_blows_tables_and_swept_sines():
    times = np.linspace(0, 0.5, 5001)
    loads = [
        rj.Impulse(node=1, freedom="uy", impulse=1e-3),
        rj.Impulse(node=1, freedom="uy", impulse=2e-3, time=0.20003),
        rj.TableForce(node=1, freedom="ux", times=[0.1, 0.2, 0.25], values=[0, 1, 0]),
        rj.SineForce(node=1, freedom="ux", amplitude=0.3, phase=1.0, frequency=(10, 110), duration=0.4),
    ]
    found = rj.transient_response(point_rotor(standing=(400, 400)), loads, times, 0.0).at(1)

    def force(time, z, _):
        angle = 10 * time + 125 * time**2 if time < 0.4 else 24 + 110 * (time - 0.4)
        return np.interp(time, [0.1, 0.2, 0.25], [0, 1, 0]) + 0.3 * np.cos(angle + 1) - 400 * z

    rate = np.sqrt(4000)
    rung = (np.sin(rate * times) + 2 * np.sin(rate * np.maximum(times - 0.20003, 0))) * 1e-2 / rate
    np.testing.assert_allclose(found[:, 0], integrated(force, times)[:, 0], atol=1e-6)
    np.testing.assert_allclose(found[:, 1], rung, atol=1e-6)


@pytest.mark.parametrize("frame", ["fixed", "rotating"])
def test_rub_with_clearance_and_friction(frame):
    def force(time, z, v):
        outwards = z / (abs(z) or 1)
        pressing = max(4e3 * (abs(z) - 1e-3), 0) * (1 + 2 * (v / outwards).real) if z else 0
        return 1e-4 * 60**2 * np.exp(60j * time + 0.4j) - 400 * z - 0.6 * v - pressing * outwards * (1 + 0.1j)

    rub = rj.Rub(node=1, clearance=1e-3, stiffness=4e3, damping=2.0, friction=0.1, radius=0.05)
    times, model = np.linspace(0, 0.3, 6001), point_rotor(standing=(400, 400), external=0.6)
    found = rj.transient_response(model, [UNBALANCE, rub], times, 60.0, frame=frame).at(1)[:, :2]
    assert np.hypot(*found.T).max() > 1.1e-3
    np.testing.assert_allclose(found, integrated(force, times), atol=1e-6)


class Spring(eqx.Module):
    stiffness: jax.Array

    def __call__(self, time, displacement, velocity):
        return -self.stiffness * displacement.at[:, 2:].set(0)


def test_a_function_of_the_state_is_implicit_so_a_stiff_one_is_stable_and_it_is_differentiable():
    def sag(stiffness):
        loads = [rj.Force(node=1, force=(1, 0, 0)), rj.ForceFunction([1], Spring(stiffness))]
        return rj.transient_response(DAMPED, loads, np.arange(200) * 1e-2, 0.0, spectral_radius=0.5).at(1)[-1, 0]

    np.testing.assert_allclose(
        jax.jit(jax.value_and_grad(sag))(jnp.array(1e7)), [1 / 10000400, -1 / 10000400**2], rtol=1e-6
    )


def test_a_diverging_run_says_when_and_a_coarse_step_is_warned_of():
    unstable, times = point_rotor(standing=(400, 400), internal=1.0), np.linspace(0, 2, 4001)
    with pytest.warns(rj.RotorWarning, match="diverged at") as caught:
        found = rj.transient_response(unstable, UNBALANCE, times, 200.0)
    assert f"{found.diverged_at:.6g} s" in str(caught[0].message)
    assert abs(found.at(1)[times < found.diverged_at]).max() <= 1 < abs(found.at(1)[times <= found.diverged_at]).max()
    assert not found.converged
    with pytest.warns(rj.RotorWarning, match=r"only 6\.3 steps"):
        rj.transient_response(DAMPED.replace({"spring.0.c": 0, "spring.1.c": 0}), UNBALANCE, times, 2000.0)


def test_progress_is_reported_and_changes_nothing():
    times, shares = np.linspace(0, 0.4, 401), []
    staged = rj.transient_response(DAMPED, UNBALANCE, times, 300 * times, progress=shares.append)
    assert shares == [0.32, 0.64, 0.96, 1.0]
    np.testing.assert_allclose(
        staged.at(1), rj.transient_response(DAMPED, UNBALANCE, times, 300 * times).at(1), atol=1e-15
    )


@pytest.mark.slow
def test_gradients_of_a_run_up_and_their_memory_over_50000_steps():
    def roughness(model, count=600, node=1):
        times = np.arange(count) * 2e-4
        speeds = 300 * times / times[-1]
        found = rj.transient_response(model, rj.Unbalance(node=node, magnitude=1e-3), times, speeds, nodes=[node])
        return ((1e4 * found.at(node)[:, 0]) ** 2).mean()

    model = two_disk(cxx=800.0)
    assert_gradient(roughness, DAMPED)
    memory = jax.jit(jax.grad(lambda m: roughness(m, 50001, 2))).lower(model).compile().memory_analysis()
    # The matrices of all the steps alone would take 400 MB.
    assert memory.temp_size_in_bytes < 100e6


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"times": [0, 2, 1]}, "each later"),
        ({"speed": [1, 2]}, "2 values for 3 times"),
        ({"spectral_radius": 2}, "from 0 to 1"),
        ({"velocity": np.zeros(6)}, r"shape \(1, 6\)"),
        ({"load": rj.SineForce(node=1, freedom="ux", amplitude=1.0)}, "needs an order or a frequency"),
        ({"load": rj.ForceFunction([1], lambda t, q, v: t)}, "returned the shape"),
    ],
)
def test_wrong_arguments_are_named(arguments, message):
    with pytest.raises(rj.InputError, match=message):
        rj.transient_response(DAMPED, **({"load": UNBALANCE, "times": [0, 1e-3, 2e-3], "speed": 1.0} | arguments))
