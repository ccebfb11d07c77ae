"""The lowest Floquet exponents of a periodic pencil over a sweep, each at its dominant frequency."""

import math
from typing import Any, NamedTuple, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from rotorjax.backend.arrays import Array, xp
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
    errors: jax.Array
    rate_added: jax.Array  # (speeds,): what was added to a rate that is too slow to follow
    phases: jax.Array  # (speeds, samples)
    motion: jax.Array  # (speeds, 2, samples, freedoms, roots): positions and velocities


def lowest_exponents(
    pencil: DensePencil, cycles: Cycle, pace: Pace, max_damping: Array, count: int, method: str, level: int
) -> Exponents:
    """`cycles` has a row for each speed, with no cycles where the pencil is constant. The values have derivatives."""
    solver, every = METHODS[method], jnp.nan_to_num(abs(lax.stop_gradient(cycles.amplitudes)))
    problem = balanced(pencil, every)
    pencil, diagonals = cast(DensePencil, problem.pencil), jnp.stack([problem.stiffness, problem.mass], axis=1)

    def at_speed(cycle: Cycle) -> Exponents:
        # Any period will do for constant equations. With this one, no two of the roots that are wanted fall together.
        rate = jnp.where(cycle.cycles.any(), xp.maximum(cycle.rate, solver.slowest(pace, level)), math.e * pace.top)
        rate_added, cycle = jnp.where(cycle.cycles.any(), rate - cycle.rate, 0.0), cycle._replace(rate=rate)
        plain, still = lax.stop_gradient((pencil, cycle))
        found = solver.of(plain, still, pace, level)
        orbits = found.orbits
        harmonic, vectors = dominant(orbits, still.mean(plain), still.rate)
        values = orbits.exponents + 1j * harmonic * still.rate

        # A solution and its conjugate are one mode. Those with real multipliers are their own conjugates.
        turns = 2 * orbits.exponents.imag / still.rate
        locked, mirrored = abs(turns - turns.round()) < 1e-10, values.imag < 0
        upper, window = jnp.where(mirrored, values.conj(), values), Window(jnp.full(1, max_damping), jnp.zeros(1))
        doubt = (1e-6 * pace.top) ** 2
        roots, wanted = window.sift(upper[None], vectors[None], diagonals[None], pace.top / 1e2, doubt)
        wanted = _one_of_each_pair(upper, wanted[0] & (locked | (turns % 2 < 1)), locked, still.rate)
        chosen = jnp.argsort(jnp.where(wanted, abs(values), jnp.inf))[
            np.minimum(np.arange(count + SPARE), len(values) - 1)
        ]
        present, mirrored = wanted[chosen] & (np.arange(count + SPARE) < len(values)), mirrored[chosen]
        values = jnp.where(present, values[chosen], jnp.nan)

        errors = jnp.where(present, found.errors(still, chosen, values), 0.0)
        values = found.differentiable(pencil, cycle, chosen, values)
        values = jnp.where(present, jnp.where(mirrored, values.conj(), values), jnp.nan * (1 + 1j))
        vectors = jnp.where(mirrored[:, None], vectors[chosen].conj(), vectors[chosen]) * problem.scales[None]
        noise = jnp.where(present, roots.noise[0, chosen] - doubt, 0.0)
        samples = (SAMPLED_PHASES * len(orbits.positions)).astype(int)
        motion = jnp.stack(orbits[1:])[:, samples][..., chosen] * problem.scales[None, None, :, None]
        roots = Roots(values, jnp.where(present[:, None], vectors, 0.0), abs(noise))
        return Exponents(
            roots, errors, lax.stop_gradient(rate_added), phases_of(len(orbits.positions))[samples], motion
        )

    return lax.map(jax.checkpoint(at_speed), cycles)


def _one_of_each_pair(values: jax.Array, wanted: jax.Array, locked: jax.Array, rate: jax.Array) -> jax.Array:
    """A mode that has locked on to the period is two solutions, of which the one that grows more stands for it."""
    paired = wanted & locked & (values.imag > rate / 4)
    alike = paired[None] & (abs(values.imag[:, None] - values.imag[None]) < rate / 4)
    above = (alike & (values.real[None] > values.real[:, None])).sum(1)
    return wanted & (~paired | (2 * above < alike.sum(1)) | (values.real > 1e-6 * rate))
