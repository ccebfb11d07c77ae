"""The generator example's Floquet exponents at 200 speeds, beside monodromy matrices integrated with SciPy."""

import time
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp

import rotorjax as rj
from harness import in_turn, print_machine, row
from rotorjax.assembly.assembled import PERIODIC
from rotorjax.assembly.system import System

SPEEDS = np.linspace(600, 3600, 200) * np.pi / 30
# The integration takes longest at low speeds, so these three understate its mean.
SAMPLED = [22, 110, 199]
TOLERANCES = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6)


def lateral_terms(model: rj.Model, speed: float) -> np.ndarray:
    """The mean, cos 2θ and sin 2θ terms of K, C and M, scaled by the mass."""
    system, angles = System(model, PERIODIC), np.arange(3) * np.pi / 4
    entries = np.asarray(system.pencil.at(system.at(speed + 0 * angles, angles=angles[:, None]).factors).entries)
    lateral = np.flatnonzero(system.freedoms % 3 != 2)
    entries = np.moveaxis(entries[:, lateral][:, :, lateral], 3, 0)
    scales = np.diag(entries[0, 2]) ** -0.5
    at_0, at_45, at_90 = entries * np.outer(scales, scales)
    return np.array([at_0 + at_90, at_0 - at_90, 2 * at_45 - at_0 - at_90]) / 2


def integrated(terms: np.ndarray, speed: float, tolerance: float) -> np.ndarray:
    """The logarithms of the multipliers over the period."""
    size = terms.shape[-1]

    def rates(time: float, flat: np.ndarray) -> np.ndarray:
        stiffness, damping, mass = np.tensordot([1, np.cos(2 * speed * time), np.sin(2 * speed * time)], terms, 1)
        state = flat.reshape(2 * size, -1)
        forces = np.c_[stiffness / speed, damping] @ state
        return np.r_[speed * state[size:], -np.linalg.inv(mass) @ forces].ravel()

    period, start = np.pi / speed, np.eye(2 * size).ravel()
    end = solve_ivp(rates, (0, period), start, "DOP853", [period], rtol=tolerance, atol=tolerance).y
    return np.linalg.eigvals(end.reshape(2 * size, -1))


def miss(multipliers: np.ndarray, exact: np.ndarray, speed: float) -> float:
    """The largest error of an exponent, in 1/s."""
    with np.errstate(divide="ignore"):
        return float(abs(np.log(multipliers[:, None] / exact[None] + 0j)).min(1).max() * speed / np.pi)


if __name__ == "__main__":
    print_machine()
    model = rj.load(Path(__file__).parent.parent / "examples/two_pole_generator.toml")
    found, seconds, errors = rj.floquet(model, SPEEDS), [], []
    for index in SAMPLED:
        speed, terms = SPEEDS[index], lateral_terms(model, SPEEDS[index])
        exact, ours = (
            integrated(terms, speed, 1e-9),
            np.asarray(found.multipliers[index])[found.kind[index] == "lateral"],
        )
        errors.append(miss(ours, exact, speed))
        # SciPy gets the loosest tolerance at which it is as accurate.
        for tolerance in TOLERANCES:
            start, theirs, stop = time.perf_counter(), integrated(terms, speed, tolerance), time.perf_counter()
            if miss(theirs[abs(theirs[:, None] - ours[None]).argmin(0)], exact, speed) <= errors[-1]:
                break
        seconds.append(stop - start)
    elapsed = in_turn({"ours": (lambda: rj.floquet(model, SPEEDS).exponents, 1)})["ours"]
    row("200 speeds, 20 elements", elapsed, np.mean(seconds) * len(SPEEDS), f"within {max(errors):.0e} 1/s")
