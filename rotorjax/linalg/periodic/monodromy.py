"""Floquet exponents from the monodromy matrix, which takes a state on by one period.

A step's matrix is a smooth function of the phase at which it starts. So it is solved for at a few phases
only, and a long period, which needs many steps, gets the others by Fourier interpolation.

A state is (q, q' / pace.top), which keeps its halves alike in size.
"""

from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Complex, Float

from rotorjax.backend import control
from rotorjax.backend.arrays import Array, xp
from rotorjax.backend.derivatives import first_order_only
from rotorjax.backend.mode import on_host
from rotorjax.backend.rules import keeping_rule
from rotorjax.linalg import lapack
from rotorjax.linalg.pencil.matrices import MASS
from rotorjax.linalg.pencil.sparse import DensePencil
from rotorjax.linalg.periodic import radau
from rotorjax.linalg.periodic.cycle import Cycle, FloquetSolutions, Pace, phases_of
from rotorjax.linalg.periodic.products import WIDEST_FACTOR, ProductSpectrum, product_spectrum, real_times

# The phases at which a step is solved for, and about the most steps in a period, at level 0. Each level doubles both.
PHASES = 16
MOST_STEPS = 2**14


class Monodromy(NamedTuple):
    """The solutions of periodic equations from their monodromy matrix, with what their errors and derivatives need."""

    pace: Pace
    substeps: Array  # how many steps lead from one phase to the next
    first_steps: Float[Array, "phases states states"]  # from each phase, the matrix of the first of those steps
    later_steps: Float[Array, "phases states states"]  # the product of the others
    spectrum: ProductSpectrum
    states: Complex[Array, "phases states solutions"]
    solutions: FloquetSolutions

    @staticmethod
    def slowest_rate(pace: Pace, level: int) -> Array:
        """Returns the least rate whose period needs neither too many steps, nor too much decay between two phases."""
        return 2 * np.pi * xp.maximum(pace.top / MOST_STEPS, pace.decay / (WIDEST_FACTOR * PHASES)) / 2**level

    @classmethod
    def solve(cls, pencil: DensePencil, cycle: Cycle, pace: Pace, level: int) -> "Monodromy":
        """Finds all the solutions at one speed."""
        count, period = PHASES * 2**level, 2 * np.pi / cycle.rate
        # At level 0, the fastest wanted motion turns by at most one radian in a step. Each level shortens the steps.
        fastest = pace.top + xp.abs(cycle.cycles).max() * cycle.rate
        substeps = xp.ceil(fastest * period / count * 1.4**level).astype(int)
        first_steps = radau.step_matrices(pencil, cycle, phases_of(count), period / (count * substeps), pace.top)
        # A shift by a fraction of the phases' spacing is a circulant matrix, whose entry depends only on this lag.
        lags = np.subtract.outer(np.arange(count), np.arange(count)) % count
        harmonics = np.fft.fftfreq(count, 1 / count)

        def take_step(substep: Array | int, so_far: Array) -> Array:
            angles = (2 * np.pi * substep / (count * substeps) + phases_of(count))[:, None] * harmonics[None]
            interpolation = xp.cos(angles).mean(1)[lags]
            return xp.tensordot(interpolation, first_steps, 1) @ so_far

        identities = xp.broadcast_to(np.eye(2 * pencil.size), first_steps.shape)
        later_steps = control.fori_loop(1, substeps, take_step, identities)
        spectrum = product_spectrum(later_steps @ first_steps, pace.decay * period + 6)
        states = spectrum.right_vectors()
        positions, velocities = states[:, : pencil.size], pace.top * states[:, pencil.size :]

        # Modes that are too fast for the steps can mix into something that looks slow. Its velocity gives it away.
        mass = cycle.mean_matrices(pencil)[MASS]
        position_squares, velocity_squares = (
            (motion.conj() * real_times(mass, motion)).real.sum((0, 1)) for motion in (positions, velocities)
        )
        is_resolved = velocity_squares < (2 * fastest) ** 2 * position_squares
        solutions = FloquetSolutions(xp.where(is_resolved, spectrum.logs / period, np.nan), positions, velocities)
        return cls(pace, substeps, first_steps, later_steps, spectrum, states, solutions)

    def errors(self, cycle: Cycle, chosen: Array, exponents: Array) -> Array:
        """Estimates each chosen exponent's error: that of the steps, and that of their interpolation.

        The second is read from the highest harmonics of the step's matrix over the phases.
        """
        count, size = len(self.first_steps), self.first_steps.shape[1] // 2
        step, states = 2 * np.pi / (cycle.rate * count * self.substeps), self.states[:, :, chosen]
        fastest = xp.abs(exponents) + xp.abs(cycle.cycles).max() * cycle.rate
        # The odd or the even harmonics may all be absent, so the last two are taken.
        last_harmonics = np.cos(np.outer(count // 2 - np.arange(2), phases_of(count))) / count
        tail = real_times(xp.tensordot(last_harmonics, self.first_steps[:, :size], 1), states[0])
        tail_share = xp.sqrt((xp.abs(tail) ** 2).sum((0, 1)) / (xp.abs(states[0]) ** 2).sum(0))
        errors = (radau.ERROR * (fastest * step) ** 10 + tail_share * (self.substeps > 1)) / step
        return xp.where(self.spectrum.last_round.is_settled, errors, np.inf)

    def differentiable(self, pencil: DensePencil, cycle: Cycle, chosen: Array, exponents: Array) -> Array:
        """Returns the chosen `exponents` with their first derivatives by the pencil and the cycle."""
        return exponents if on_host() else keeping_rule(_with_derivative)(pencil, cycle, self, chosen, exponents)


_Arguments = tuple[DensePencil, Cycle, Monodromy, Array, Array]


@jax.custom_jvp
def _with_derivative(pencil: DensePencil, cycle: Cycle, monodromy: Monodromy, chosen: Array, exponents: Array) -> Array:
    """Returns the exponents as they are, so that the rule below can give them a derivative."""
    return exponents


@_with_derivative.defjvp
def _exponents_jvp(primals: _Arguments, tangents: _Arguments) -> tuple[Array, Array]:
    """Returns the exponents and their change, from the left and right vectors at the phases.

    With the state z before a step S of length h, and the left vector y after it, λ h is the mean of
    log(yᵀ S z) over the steps. That mean is of a periodic function, so the few phases give it.
    """
    pencil, cycle, monodromy, chosen, exponents = first_order_only(primals, "Floquet exponents")
    count, present = len(monodromy.first_steps), xp.isfinite(exponents)
    left = real_times(monodromy.later_steps.mT, monodromy.spectrum.left_vectors(chosen))
    left = xp.where(present[None, None], left, 0.0)
    right = xp.where(present[None, None], monodromy.states[:, :, chosen], 0.0)
    # The left vectors are scaled so that yᵀ S z is 1, and 0 between two solutions with the same multiplier.
    logs = monodromy.spectrum.logs[chosen]
    same_multiplier = xp.abs(logs[:, None] - logs[None]) <= 1e-8 * (1 + xp.abs(logs[None]))
    products = xp.where(same_multiplier[None], left.mT @ real_times(monodromy.first_steps, right), 0.0)
    left = left @ lapack.inverse(products + xp.diag(~present)[None]).mT

    def step_of(cycle: Cycle) -> Array:
        return 2 * np.pi / (cycle.rate * count * monodromy.substeps)

    def defect(pencil: DensePencil, cycle: Cycle) -> Array:
        steps = radau.step_matrices(pencil, cycle, phases_of(count), step_of(cycle), monodromy.pace.top)
        return (left * real_times(steps, right)).sum(1).mean(0) - xp.where(present, exponents, 0.0) * step_of(cycle)

    return exponents, jax.jvp(defect, (pencil, cycle), tangents[:2])[1] / step_of(cycle)
