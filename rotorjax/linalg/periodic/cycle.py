"""M q'' + C q' + K q = 0 where the matrices repeat with a period, and what both Floquet methods find of it."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from rotorjax.linalg.pencil.matrices import MASS, STIFFNESS
from rotorjax.linalg.pencil.sparse import DensePencil
from rotorjax.linalg.periodic.products import real_times


class Cycle(NamedTuple):
    """At one speed, factor f is Re(amplitudes[f] * exp(i * cycles[f] * phase)), and the phase is rate * t."""

    amplitudes: jax.Array
    cycles: jax.Array
    rate: jax.Array

    def factors(self, phases: jax.Array | np.ndarray) -> jax.Array:
        """(phases, factors)."""
        angles = jnp.outer(phases, self.cycles)
        return self.amplitudes.real[None] * jnp.cos(angles) - self.amplitudes.imag[None] * jnp.sin(angles)

    def mean_factors(self) -> jax.Array:
        return self.amplitudes.real * (self.cycles == 0)

    def mean(self, pencil: DensePencil) -> jax.Array:
        """K, C and M over a period."""
        return pencil.at(self.mean_factors()[None]).entries[..., 0]

    def matrices(self, pencil: DensePencil, phases: jax.Array | np.ndarray) -> jax.Array:
        """(3, phases, freedoms, freedoms): K, C and M."""
        belongs = np.equal.outer(np.arange(3), pencil.orders)[:, None]
        return jnp.tensordot(belongs * self.factors(phases)[None, :, np.array(pencil.factors)], pencil.terms, 1)


class Pace(NamedTuple):
    """Of the modes that are wanted, roughly: the largest root, and how far their real parts spread."""

    top: jax.Array
    decay: jax.Array


class Orbits(NamedTuple):
    """Solutions exp(λt) p(t), where p has the period. Each λ stands for all that differ from it by i k rate."""

    exponents: jax.Array  # (solutions,), and NaN for those that the method cannot resolve
    positions: jax.Array  # (phases, freedoms, solutions): p at evenly spaced phases
    velocities: jax.Array  # λp + p'


def phases_of(count: int) -> np.ndarray:
    return 2 * np.pi * np.arange(count) / count


def dominant(orbits: Orbits, mean: jax.Array, rate: jax.Array) -> tuple[jax.Array, jax.Array]:
    """For each solution: k of the harmonic exp((λ + i k rate) t) with the most energy, and its positions.

    `mean` is K, C and M.
    """
    count = len(orbits.positions)
    waves = np.exp(-1j * np.outer(np.arange(count), phases_of(count))) / count
    positions, velocities = (jnp.tensordot(waves, each, 1) for each in orbits[1:])
    pairs = (mean[STIFFNESS], positions), (mean[MASS], velocities)
    strain, kinetic = (abs((each.conj() * real_times(matrix, each)).real.sum(1)) for matrix, each in pairs)
    place = (strain + kinetic).argmax(0)
    position, velocity = (jnp.take_along_axis(each, place[None, None], 0)[0] for each in (positions, velocities))
    weighted = real_times(mean[MASS], position).conj()
    # The samples only tell k within their count. The velocity tells the rest.
    ratio = (weighted * velocity).sum(0) / ((weighted * position).real.sum(0) + 1e-300)
    return place + count * jnp.round(((ratio - orbits.exponents).imag / rate - place) / count), position.T
