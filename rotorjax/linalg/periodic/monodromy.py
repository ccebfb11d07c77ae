"""Floquet exponents from the monodromy matrix, which takes a state on by one period.

A step's matrix is a smooth function of the phase at which it starts. So it is solved for at a few phases
only, and a long period, which needs many steps, gets the others by Fourier interpolation.
"""

from typing import NamedTuple

import jax
import numpy as np

from rotorjax.backend import control
from rotorjax.backend.arrays import Array, xp
from rotorjax.backend.derivatives import first_order_only
from rotorjax.backend.mode import on_host
from rotorjax.backend.rules import keeping_rule
from rotorjax.linalg import lapack
from rotorjax.linalg.pencil.matrices import MASS
from rotorjax.linalg.pencil.sparse import DensePencil
from rotorjax.linalg.periodic import radau
from rotorjax.linalg.periodic.cycle import Cycle, Orbits, Pace, phases_of
from rotorjax.linalg.periodic.products import WIDEST_FACTOR, Product, product_of, real_times

PHASES = 16
MOST_STEPS = 2**14


class Monodromy(NamedTuple):
    pace: Pace
    substeps: Array  # from one phase to the next
    first: Array  # (phases, 2n, 2n): the first of them
    rest: Array  # the product of the others
    product: Product
    states: Array  # (phases, 2n, solutions)
    orbits: Orbits

    @staticmethod
    def slowest(pace: Pace, level: int) -> Array:
        """The least rate whose period it can follow."""
        return 2 * np.pi * xp.maximum(pace.top / MOST_STEPS, pace.decay / (WIDEST_FACTOR * PHASES)) / 2**level

    @classmethod
    def of(cls, pencil: DensePencil, cycle: Cycle, pace: Pace, level: int) -> "Monodromy":
        count, period = PHASES * 2**level, 2 * np.pi / cycle.rate
        fastest = pace.top + abs(cycle.cycles).max() * cycle.rate
        substeps = xp.ceil(fastest * period / count * 1.4**level).astype(int)
        first = radau.steps(pencil, cycle, phases_of(count), period / (count * substeps), pace.top)
        lags, harmonics = np.subtract.outer(*2 * [np.arange(count)]) % count, np.fft.fftfreq(count, 1 / count)

        def onward(substep: Array, so_far: Array) -> Array:
            angles = (2 * np.pi * substep / (count * substeps) + phases_of(count))[:, None] * harmonics[None]
            return xp.tensordot(xp.cos(angles).mean(1)[lags], first, 1) @ so_far

        rest = control.fori_loop(1, substeps, onward, xp.broadcast_to(np.eye(2 * pencil.size), first.shape))
        product = product_of(rest @ first, pace.decay * period + 6)
        states = product.right_vectors()
        positions, velocities = states[:, : pencil.size], pace.top * states[:, pencil.size :]
        # Modes that are too fast for the steps can mix into something that looks slow, but for its speed.
        mass = cycle.mean(pencil)[MASS]
        squares, kinetic = ((each.conj() * real_times(mass, each)).real.sum((0, 1)) for each in (positions, velocities))
        orbits = Orbits(
            xp.where(kinetic < (2 * fastest) ** 2 * squares, product.logs / period, np.nan), positions, velocities
        )
        return cls(pace, substeps, first, rest, product, states, orbits)

    def errors(self, cycle: Cycle, chosen: Array, exponents: Array) -> Array:
        """Of the steps and of their interpolation, from its last harmonic."""
        count, size = len(self.first), self.first.shape[1] // 2
        step, states = 2 * np.pi / (cycle.rate * count * self.substeps), self.states[:, :, chosen]
        fastest = abs(exponents) + abs(cycle.cycles).max() * cycle.rate
        # Every other harmonic may be absent, so take the last two.
        last = np.cos(np.outer(count // 2 - np.arange(2), phases_of(count))) / count
        tail = real_times(xp.tensordot(last, self.first[:, :size], 1), states[0])
        share = xp.sqrt((abs(tail) ** 2).sum((0, 1)) / (abs(states[0]) ** 2).sum(0))
        errors = (radau.ERROR * (fastest * step) ** 10 + share * (self.substeps > 1)) / step
        return xp.where(self.product.last.enough, errors, np.inf)

    def differentiable(self, pencil: DensePencil, cycle: Cycle, chosen: Array, exponents: Array) -> Array:
        return exponents if on_host() else keeping_rule(_following)(pencil, cycle, self, chosen, exponents)


@jax.custom_jvp
def _following(pencil: DensePencil, cycle: Cycle, found: Monodromy, chosen: Array, exponents: Array) -> Array:
    return exponents


@_following.defjvp
def _change(primals: tuple[Array, ...], tangents: tuple[Array, ...]) -> tuple[Array, Array]:
    """With the state z before a step S of length h, and the left vector y after it, λ h is the mean of
    log(yᵀ S z) over the steps. That mean is of a periodic function, so the few phases give it.
    """
    pencil, cycle, found, chosen, exponents = first_order_only(primals, "Floquet exponents")
    count, present = len(found.first), xp.isfinite(exponents)
    left, right = real_times(found.rest.mT, found.product.left_vectors(chosen)), found.states[:, :, chosen]
    left, right = (xp.where(present[None, None], each, 0.0) for each in (left, right))
    logs = found.product.logs[chosen]
    cluster = abs(logs[:, None] - logs[None]) <= 1e-8 * (1 + abs(logs[None]))
    products = xp.where(cluster[None], left.mT @ real_times(found.first, right), 0.0)
    left = left @ lapack.inverse(products + xp.diag(~present)[None]).mT

    def step_of(cycle: Cycle) -> Array:
        return 2 * np.pi / (cycle.rate * count * found.substeps)

    def defect(pencil: DensePencil, cycle: Cycle) -> Array:
        steps = radau.steps(pencil, cycle, phases_of(count), step_of(cycle), found.pace.top)
        return (left * real_times(steps, right)).sum(1).mean(0) - xp.where(present, exponents, 0.0) * step_of(cycle)

    return exponents, jax.jvp(defect, (pencil, cycle), tangents[:2])[1] / step_of(cycle)
