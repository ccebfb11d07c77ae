"""Floquet exponents by Hill's method, which writes the periodic part of a solution as a Fourier series.

The coefficients of the series obey constant equations, larger by the number of its terms, whose roots are the
exponents.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Complex, Float

from rotorjax.backend.arrays import Array, stop_gradient, xp
from rotorjax.linalg.eigen.derivative import differentiable
from rotorjax.linalg.eigen.spectrum import RATE, Roots, all_roots
from rotorjax.linalg.pencil.matrices import DAMPING, MASS, STIFFNESS, Dense
from rotorjax.linalg.pencil.sparse import DensePencil
from rotorjax.linalg.periodic.cycle import Cycle, FloquetSolutions, Pace, phases_of

# The harmonics of the series at level 0. Each level doubles them.
HARMONICS = 4
# A solution's centre is the mean of its harmonics' numbers. Locked solutions have it at exactly ±1/2, so the window
# of centres is moved off that by this much.
OFF_CENTRE = 0.0137


class Hill(NamedTuple):
    """The solutions of periodic equations by Hill's method, with what their errors and derivatives need."""

    vectors: Complex[Array, "solutions terms freedoms"]  # the coefficients of the series
    powers: Float[Array, "solutions harmonics"]  # the share of each harmonic, from 0 up, in a solution's mean square
    solutions: FloquetSolutions

    @staticmethod
    def slowest_rate(pace: Pace, level: int) -> Array:
        """Returns zero, since the series can be formed for a period of any length."""
        return 0 * pace.top

    @classmethod
    def solve(cls, pencil: DensePencil, cycle: Cycle, pace: Pace, level: int) -> "Hill":
        """Finds all the solutions at one speed."""
        harmonics = HARMONICS * 2**level
        series, derivative = _fourier_series(harmonics)
        values, vectors = all_roots(Dense(_hill_matrices(pencil, cycle, harmonics)[..., None]), pace.top / RATE)
        values, vectors = values[0], vectors.reshape(values.size, len(derivative), pencil.size)

        weighted = vectors.conj() @ cycle.mean_matrices(pencil)[MASS]
        differentiated = xp.einsum("ab,sbn->san", derivative, vectors)
        term_powers = (weighted * vectors).real.sum(2)
        total_powers = term_powers.sum(1, keepdims=True)
        # Each solution appears once for each harmonic. The copy about harmonic 0 is the least cut off.
        centres = (weighted * differentiated).imag.sum((1, 2)) / total_powers[:, 0]
        exponents = xp.where(xp.abs(centres - OFF_CENTRE) < 0.5, values, np.nan)

        positions = xp.einsum("pa,san->pns", series, vectors)
        velocities = values[None, None] * positions + cycle.rate * xp.einsum("pa,san->pns", series, differentiated)
        # With a zero before the constant term, the terms fall into pairs: one for each harmonic.
        powers = xp.pad(term_powers, ((0, 0), (1, 0))).reshape(len(term_powers), -1, 2).sum(2) / total_powers
        return cls(vectors, powers, FloquetSolutions(exponents, positions, velocities))

    def errors(self, cycle: Cycle, chosen: Array, exponents: Array) -> Array:
        """Estimates each chosen exponent's error, from the power of the harmonics that act on those beyond the last."""
        count = self.powers.shape[1]
        is_near_end = np.arange(count) + xp.abs(cycle.cycles).max() >= count
        return self.powers[chosen] @ is_near_end * (xp.abs(exponents) + cycle.rate)

    def differentiable(self, pencil: DensePencil, cycle: Cycle, chosen: Array, exponents: Array) -> Array:
        """Returns the chosen `exponents` with their derivatives, which are those of the roots of Hill's equations."""
        present, values = xp.isfinite(exponents), self.solutions.exponents[chosen]
        vectors = xp.where(present[:, None], self.vectors[chosen].reshape(len(chosen), -1), 0.0)
        roots = Roots(xp.where(present, values, np.nan)[None], vectors[None], xp.zeros((1, len(chosen))))
        matrices = _hill_matrices(pencil, cycle, self.powers.shape[1] - 1)
        hill_pencil = DensePencil(matrices, (STIFFNESS, DAMPING, MASS), (0, 0, 0))
        harmonics = stop_gradient(xp.where(present, (exponents - values).imag / cycle.rate, 0.0))
        return differentiable(hill_pencil, xp.ones((1, 1)), roots).values[0] + 1j * harmonics * cycle.rate


def _fourier_series(harmonics: int) -> tuple[Float[np.ndarray, "phases terms"], Float[np.ndarray, "terms terms"]]:
    """Returns the terms 1, cos, sin, cos 2, ... at evenly spaced phases, and the matrix that differentiates a series.

    Each term has a mean square of 1.
    """
    multiples, derivative = np.arange(1, harmonics + 1), np.zeros((2 * harmonics + 1,) * 2)
    # Enough phases to integrate the product of two terms and the fastest wave.
    angles = np.outer(phases_of(2 * harmonics + 16), multiples)
    waves = np.sqrt(2) * np.stack([np.cos(angles), np.sin(angles)], axis=2).reshape(len(angles), -1)
    derivative[2 * multiples - 1, 2 * multiples] = multiples
    return np.c_[np.ones(len(angles)), waves], derivative - derivative.T


def _hill_matrices(pencil: DensePencil, cycle: Cycle, harmonics: int) -> Float[Array, "3 unknowns unknowns"]:
    """Returns K, C and M of the constant equations for the coefficients of a series.

    On exp(λt) times a series, the derivative in time is λ + D, so Q(λ + D) is sorted by the powers of λ.
    """
    series, derivative = _fourier_series(harmonics)
    term_products = np.einsum("pa,pb->abp", series, series) / len(series)
    at_phases = cycle.matrices(pencil, phases_of(len(series)))
    stiffness, damping, mass = xp.einsum("abp,opij->oaijb", term_products, at_phases)
    d = cycle.rate * derivative
    matrices = xp.stack([stiffness + (damping + mass @ d) @ d, damping + 2 * mass @ d, mass])
    return matrices.swapaxes(3, 4).reshape(3, len(derivative) * pencil.size, -1)
