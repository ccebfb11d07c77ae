"""Periodic equations M q'' + C q' + K q = 0 at one speed, and the form in which both Floquet methods solve them."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Complex, Float

from rotorjax.backend.arrays import Array, xp
from rotorjax.linalg.pencil.matrices import MASS, STIFFNESS
from rotorjax.linalg.pencil.sparse import DensePencil
from rotorjax.linalg.periodic.products import real_times


class Cycle(NamedTuple):
    """The way in which the factors of a pencil vary over one period, at one speed.

    Factor f is Re(amplitudes[f] * exp(i * cycles[f] * phase)), and the phase is rate * t. For a sweep, each array has
    a first axis over the speeds.
    """

    amplitudes: Complex[Array, "*speeds factors"]
    cycles: Array  # for each factor, the whole number of its waves in one period
    rate: Array  # 2π over the period, in rad/s

    def factors(self, phases: Array) -> Float[Array, "phases factors"]:
        """Returns the value of each factor at each phase."""
        angles = xp.outer(phases, self.cycles)
        return self.amplitudes.real[None] * xp.cos(angles) - self.amplitudes.imag[None] * xp.sin(angles)

    def mean_factors(self) -> Array:
        """Returns the mean of each factor over the period."""
        return self.amplitudes.real * (self.cycles == 0)

    def mean_matrices(self, pencil: DensePencil) -> Float[Array, "3 freedoms freedoms"]:
        """Returns the means of K, C and M over the period."""
        return pencil.at(self.mean_factors()[None]).entries[..., 0]

    def matrices(self, pencil: DensePencil, phases: Array) -> Float[Array, "3 phases freedoms freedoms"]:
        """Returns K, C and M at each phase."""
        has_order = np.equal.outer(np.arange(3), pencil.orders)[:, None]
        return xp.tensordot(has_order * self.factors(phases)[None, :, np.array(pencil.factors)], pencil.terms, 1)


class Pace(NamedTuple):
    """Rough time scales of the wanted modes, from which a method chooses its steps."""

    top: Array  # the magnitude of the largest wanted root, in rad/s
    decay: Array  # the spread of their real parts, in 1/s


class FloquetSolutions(NamedTuple):
    """Solutions exp(λt) p(t) of periodic equations, with p sampled at evenly spaced phases.

    Each λ stands for all that differ from it by i k rate, for a whole number k.
    """

    exponents: Complex[Array, " solutions"]  # λ, and NaN where the method cannot resolve it
    positions: Complex[Array, "phases freedoms solutions"]  # p
    velocities: Complex[Array, "phases freedoms solutions"]  # λp + p'


def phases_of(count: int) -> np.ndarray:
    """Returns `count` evenly spaced phases of one period, from zero."""
    return 2 * np.pi * np.arange(count) / count


def dominant_harmonics(
    solutions: FloquetSolutions, mean_matrices: Array, rate: Array
) -> tuple[Float[Array, " solutions"], Complex[Array, "solutions freedoms"]]:
    """Returns, for each solution, the k of its harmonic exp((λ + i k rate) t) with the most energy, and its shape.

    The energy is that in the `mean_matrices` K, C and M.
    """
    count = len(solutions.positions)
    fourier = np.exp(-1j * np.outer(np.arange(count), phases_of(count))) / count
    positions = xp.tensordot(fourier, solutions.positions, 1)
    velocities = xp.tensordot(fourier, solutions.velocities, 1)

    def energies(matrix: Array, motion: Array) -> Array:
        return xp.abs((motion.conj() * real_times(matrix, motion)).real.sum(1))

    strongest = (energies(mean_matrices[STIFFNESS], positions) + energies(mean_matrices[MASS], velocities)).argmax(0)
    position = xp.take_along_axis(positions, strongest[None, None], 0)[0]
    velocity = xp.take_along_axis(velocities, strongest[None, None], 0)[0]
    # The samples tell k only up to multiples of their count. The velocity over the position, λ + i k rate, settles it.
    weighted = real_times(mean_matrices[MASS], position).conj()
    ratio = (weighted * velocity).sum(0) / ((weighted * position).real.sum(0) + 1e-300)
    aliases = xp.round(((ratio - solutions.exponents).imag / rate - strongest) / count)
    return strongest + count * aliases, position.T
