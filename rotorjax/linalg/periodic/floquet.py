"""The lowest Floquet exponents of a periodic pencil over a sweep, each at its dominant frequency."""

import math
from typing import NamedTuple, cast

import numpy as np
from jaxtyping import Complex, Float

from rotorjax.backend import control
from rotorjax.backend.arrays import Array, stop_gradient, xp
from rotorjax.linalg.eigen.jobs import SPARE
from rotorjax.linalg.eigen.spectrum import Roots, Window
from rotorjax.linalg.pencil.balance import balanced
from rotorjax.linalg.pencil.sparse import DensePencil
from rotorjax.linalg.periodic.cycle import Cycle, Pace, dominant_harmonics, phases_of
from rotorjax.linalg.periodic.hill import Hill
from rotorjax.linalg.periodic.monodromy import Monodromy

# Both methods have the same members: `slowest_rate`, `solve`, `solutions`, `errors` and `differentiable`.
METHODS: dict[str, type[Monodromy] | type[Hill]] = {"monodromy": Monodromy, "hill": Hill}
# The phases at which the motion is handed back, as shares of the period.
SAMPLED_PHASES = np.array([0, 3, 6, 11]) / 16


class Exponents(NamedTuple):
    """The lowest Floquet exponents at each speed, with their errors and some samples of their motion."""

    roots: Roots  # the vectors are those of the dominant harmonics
    errors: Float[Array, "speeds roots"]  # in 1/s
    rate_added: Float[Array, " speeds"]  # what was added to the rate of a period that is too long to follow
    phases: Float[Array, "speeds samples"]
    motion: Complex[Array, "speeds 2 samples freedoms roots"]  # positions and velocities at those phases


def lowest_exponents(
    pencil: DensePencil, cycles: Cycle, pace: Pace, max_damping: Array, count: int, method: str, level: int
) -> Exponents:
    """Returns, at each speed, the `count` lowest Floquet exponents below a damping ratio, and a few spare ones.

    `cycles` has a row for each speed, whose counts of waves are all zero where the pencil is constant. Each `level`
    from 0 up doubles the method's phases or harmonics. Only the exponents themselves have derivatives. A period that is
    too long for the method is shortened, and `rate_added` says by how much.
    """
    solver = METHODS[method]
    problem = balanced(pencil, xp.nan_to_num(xp.abs(stop_gradient(cycles.amplitudes))))
    pencil, diagonals = cast(DensePencil, problem.pencil), xp.stack([problem.stiffness, problem.mass], axis=1)

    def at_speed(cycle: Cycle) -> Exponents:
        is_periodic = cycle.cycles.any()
        # Any period will do for constant equations. With this one, no two of the roots that are wanted fall together.
        rate = xp.where(is_periodic, xp.maximum(cycle.rate, solver.slowest_rate(pace, level)), math.e * pace.top)
        rate_added = xp.where(is_periodic, rate - cycle.rate, 0.0)
        cycle = cycle._replace(rate=rate)

        # No derivative passes through the solver itself: `differentiable` attaches one below.
        fixed_pencil, fixed_cycle = stop_gradient((pencil, cycle))
        solved = solver.solve(fixed_pencil, fixed_cycle, pace, level)
        solutions = solved.solutions
        harmonics, vectors = dominant_harmonics(solutions, fixed_cycle.mean_matrices(fixed_pencil), fixed_cycle.rate)
        values = solutions.exponents + 1j * harmonics * fixed_cycle.rate

        # A solution and its conjugate are one mode, so one with a complex multiplier is kept only if that lies in the
        # upper half plane. A real multiplier is its own conjugate: that mode has locked on to the period.
        half_turns = 2 * solutions.exponents.imag / fixed_cycle.rate
        locked, mirrored = xp.abs(half_turns - half_turns.round()) < 1e-10, values.imag < 0
        upper_values = xp.where(mirrored, values.conj(), values)
        window, doubt = Window(xp.full(1, max_damping), xp.zeros(1)), (1e-6 * pace.top) ** 2
        sifted, in_window = window.sift(upper_values[None], vectors[None], diagonals[None], pace.top / 1e2, doubt)
        candidates = in_window[0] & (locked | (half_turns % 2 < 1))
        wanted = _one_of_each_locked_pair(upper_values, candidates, locked, fixed_cycle.rate)

        # The lowest are chosen. Where there are too few, the last is repeated and marked as not present.
        ranks = np.arange(count + SPARE)
        chosen = xp.argsort(xp.where(wanted, xp.abs(values), np.inf))[np.minimum(ranks, len(values) - 1)]
        present, mirrored = wanted[chosen] & (ranks < len(values)), mirrored[chosen]
        values = xp.where(present, values[chosen], np.nan)

        errors = xp.where(present, solved.errors(fixed_cycle, chosen, values), 0.0)
        values = solved.differentiable(pencil, cycle, chosen, values)
        values = xp.where(present, xp.where(mirrored, values.conj(), values), np.nan * (1 + 1j))
        vectors = xp.where(mirrored[:, None], vectors[chosen].conj(), vectors[chosen]) * problem.scales[None]
        noise = xp.where(present, sifted.noise[0, chosen] - doubt, 0.0)
        roots = Roots(values, xp.where(present[:, None], vectors, 0.0), xp.abs(noise))

        phases = phases_of(len(solutions.positions))
        samples = (SAMPLED_PHASES * len(phases)).astype(int)
        motion = xp.stack((solutions.positions, solutions.velocities))[:, samples][..., chosen]
        motion = motion * problem.scales[None, None, :, None]
        return Exponents(roots, errors, stop_gradient(rate_added), phases[samples], motion)

    return control.map_rows(control.checkpoint(at_speed), cycles)


def _one_of_each_locked_pair(values: Array, wanted: Array, locked: Array, rate: Array) -> Array:
    """Returns the mask `wanted` without the more damped half of each mode that has locked on to the period.

    Such a mode is two solutions of one frequency, and the one that grows more stands for it. Any that grows is kept.
    """
    paired = wanted & locked & (values.imag > rate / 4)
    same_frequency = paired[None] & (xp.abs(values.imag[:, None] - values.imag[None]) < rate / 4)
    growing_more = (same_frequency & (values.real[None] > values.real[:, None])).sum(1)
    return wanted & (~paired | (2 * growing_more < same_frequency.sum(1)) | (values.real > 1e-6 * rate))
