"""The lowest Floquet exponents of a periodic pencil over a sweep, each at its dominant frequency."""

import math
from typing import Any, NamedTuple, cast

import numpy as np

from rotorjax.backend import control
from rotorjax.backend.arrays import Array, stop_gradient, xp
from rotorjax.linalg.eigen.jobs import SPARE
from rotorjax.linalg.eigen.spectrum import Roots, Window
from rotorjax.linalg.pencil.balance import balanced
from rotorjax.linalg.pencil.sparse import DensePencil
from rotorjax.linalg.periodic.cycle import Cycle, Pace, dominant, phases_of
from rotorjax.linalg.periodic.hill import Hill
from rotorjax.linalg.periodic.monodromy import Monodromy

METHODS: dict[str, Any] = {"monodromy": Monodromy, "hill": Hill}
# The phases at which the motion is handed back, as shares of the period.
SAMPLED_PHASES = np.array([0, 3, 6, 11]) / 16


class Exponents(NamedTuple):
    """Arrays over (speeds, roots)."""

    roots: Roots  # the vectors are those of the dominant harmonics
    errors: Array
    rate_added: Array  # (speeds,): what was added to a rate that is too slow to follow
    phases: Array  # (speeds, samples)
    motion: Array  # (speeds, 2, samples, freedoms, roots): positions and velocities


def lowest_exponents(
    pencil: DensePencil, cycles: Cycle, pace: Pace, max_damping: Array, count: int, method: str, level: int
) -> Exponents:
    """`cycles` has a row for each speed, with no cycles where the pencil is constant. The values have derivatives."""
    solver, every = METHODS[method], xp.nan_to_num(abs(stop_gradient(cycles.amplitudes)))
    problem = balanced(pencil, every)
    pencil, diagonals = cast(DensePencil, problem.pencil), xp.stack([problem.stiffness, problem.mass], axis=1)

    def at_speed(cycle: Cycle) -> Exponents:
        # Any period will do for constant equations. With this one, no two of the roots that are wanted fall together.
        rate = xp.where(cycle.cycles.any(), xp.maximum(cycle.rate, solver.slowest(pace, level)), math.e * pace.top)
        rate_added, cycle = xp.where(cycle.cycles.any(), rate - cycle.rate, 0.0), cycle._replace(rate=rate)
        plain, still = stop_gradient((pencil, cycle))
        found = solver.of(plain, still, pace, level)
        orbits = found.orbits
        harmonic, vectors = dominant(orbits, still.mean(plain), still.rate)
        values = orbits.exponents + 1j * harmonic * still.rate

        # A solution and its conjugate are one mode. Those with real multipliers are their own conjugates.
        turns = 2 * orbits.exponents.imag / still.rate
        locked, mirrored = abs(turns - turns.round()) < 1e-10, values.imag < 0
        upper, window = xp.where(mirrored, values.conj(), values), Window(xp.full(1, max_damping), xp.zeros(1))
        doubt = (1e-6 * pace.top) ** 2
        roots, wanted = window.sift(upper[None], vectors[None], diagonals[None], pace.top / 1e2, doubt)
        wanted = _one_of_each_pair(upper, wanted[0] & (locked | (turns % 2 < 1)), locked, still.rate)
        chosen = xp.argsort(xp.where(wanted, abs(values), np.inf))[
            np.minimum(np.arange(count + SPARE), len(values) - 1)
        ]
        present, mirrored = wanted[chosen] & (np.arange(count + SPARE) < len(values)), mirrored[chosen]
        values = xp.where(present, values[chosen], np.nan)

        errors = xp.where(present, found.errors(still, chosen, values), 0.0)
        values = found.differentiable(pencil, cycle, chosen, values)
        values = xp.where(present, xp.where(mirrored, values.conj(), values), np.nan * (1 + 1j))
        vectors = xp.where(mirrored[:, None], vectors[chosen].conj(), vectors[chosen]) * problem.scales[None]
        noise = xp.where(present, roots.noise[0, chosen] - doubt, 0.0)
        samples = (SAMPLED_PHASES * len(orbits.positions)).astype(int)
        motion = xp.stack(orbits[1:])[:, samples][..., chosen] * problem.scales[None, None, :, None]
        roots = Roots(values, xp.where(present[:, None], vectors, 0.0), abs(noise))
        return Exponents(roots, errors, stop_gradient(rate_added), phases_of(len(orbits.positions))[samples], motion)

    return control.map_rows(control.checkpoint(at_speed), cycles)


def _one_of_each_pair(values: Array, wanted: Array, locked: Array, rate: Array) -> Array:
    """A mode that has locked on to the period is two solutions, of which the one that grows more stands for it."""
    paired = wanted & locked & (values.imag > rate / 4)
    alike = paired[None] & (abs(values.imag[:, None] - values.imag[None]) < rate / 4)
    above = (alike & (values.real[None] > values.real[:, None])).sum(1)
    return wanted & (~paired | (2 * above < alike.sum(1)) | (values.real > 1e-6 * rate))
