"""Which roots are wanted, and all the roots of a small pencil."""

from typing import NamedTuple

import equinox as eqx
import jax
import numpy as np

from rotorjax.backend.arrays import Array, xp
from rotorjax.backend.mode import on_host
from rotorjax.backend.programs import in_chunks
from rotorjax.linalg.lapack import eig
from rotorjax.linalg.pencil.balance import EPSILON
from rotorjax.linalg.pencil.matrices import Matrices, solve_small

# Beyond this many times the shift, a root is round-off from a massless freedom.
INFINITE = 1e6
# A root is real if its imaginary part is below this share of its size.
REAL = 1e-7
# The roots of interest are about this many shifts. Scaling by it keeps the halves of a state alike in size.
RATE = 16.0


class Roots(NamedTuple):
    """At each speed, wanted roots by rising magnitude. NaN fills the places that are left."""

    values: Array  # (speeds, roots)
    vectors: Array  # (speeds, roots, freedoms)
    noise: Array  # (speeds, roots): how far round-off in the stiffness can move λ²


class Window(eqx.Module):
    """Wanted are the roots in the upper half plane below a damping ratio, rigid-body roots aside.

    Each array has a value for each speed. In coordinates that turn at the rate `carrier`, the roots of
    the freedoms that turn are shifted by it, so one near zero is neither rigid nor heavily damped.
    """

    max_damping: Array
    tolerance: Array
    carrier: Array | None = None

    def sizes(self, values: Array) -> Array:
        """What an error in a root is measured against."""
        return abs(values) if self.carrier is None else abs(values) + self.carrier[:, None]

    def sift(
        self,
        values: Array,
        vectors: Array,
        diagonals: Array,
        shift: Array,
        doubt: Array = 0.0,
        strain: Array = 0.0,
    ) -> tuple[Roots, Array]:
        """The roots with their noise, and which are wanted. `doubt` adds to the noise.

        `diagonals` is (speeds, freedoms, 2), of K and of M. With a carrier, an elastic root can pass
        where the rigid ones are, and only its `strain`, xᴴ K x without the turning, tells it from them.
        """
        squares = vectors.real**2 + vectors.imag**2
        energies = squares @ diagonals
        # A mode's stiffness is the small sum of terms as large as K_ii |x_i|².
        noise = 4 * EPSILON * energies[:, :, 0] / energies[:, :, 1] + doubt
        size, floor = self.sizes(values), 2 * noise + (1e-6 * shift) ** 2
        if self.carrier is None:
            rigid = size**2 <= floor
        else:
            distance, floor = (
                xp.minimum(abs(values), abs(values - 1j * self.carrier[:, None])),
                floor + 1e-12 * size**2,
            )
            unstrained = abs(strain) <= 100 * floor * energies[:, :, 1] + EPSILON * squares.sum(2)
            rigid = (distance**2 <= floor) & unstrained
        values = xp.where(abs(values.imag) <= REAL * size, values.real, values)
        wanted = (size < INFINITE * shift) & ~rigid & ~self.is_heavy(values) & (values.imag >= 0)
        return Roots(values, vectors, noise), wanted

    def is_heavy(self, values: Array) -> Array:
        return -values.real >= self.max_damping[:, None] * self.sizes(values)

    def one_of_each_pair(self, roots: Roots, wanted: Array) -> Array:
        """Where a mode passes through zero frequency it is two real roots, of which the larger stands for it."""
        if self.carrier is None:
            return wanted
        growth, real = roots.values.real, wanted & (roots.values.imag == 0)
        rank = xp.argsort(xp.argsort(xp.where(real, -growth, np.inf), axis=1), axis=1)
        return wanted & (~real | (2 * rank < real.sum(1, keepdims=True)) | (growth > 1e-6 * self.carrier[:, None]))


def lowest(roots: Roots, wanted: Array, count: int) -> Roots:
    if (missing := count - wanted.shape[1]) > 0:
        roots, wanted = jax.tree.map(
            lambda x: xp.concatenate([x, *[xp.zeros_like(x[:, :1])] * missing], 1), (roots, wanted)
        )
    order = xp.argsort(xp.where(wanted, abs(roots.values), np.inf), axis=1)[:, :count]
    kept = Roots(
        xp.where(wanted, roots.values, np.nan * (1 + 1j)),
        xp.where(wanted[:, :, None], roots.vectors, 0.0),
        xp.where(wanted, roots.noise, 0.0),
    )
    return jax.tree.map(lambda leaf: picked(leaf, order), kept)


def picked(array: Array, order: Array) -> Array:
    """array[speed, order[speed, place]], for each speed and place."""
    rows = np.arange(len(order))[:, None]
    if on_host():
        return array[rows, order]
    return array.at[rows, order].get(mode="promise_in_bounds", wrap_negative_indices=False)


def all_roots(matrices: Matrices, shift: Array) -> tuple[Array, Array]:
    """Of dense matrices: the values (speeds, 2n) and the vectors (speeds, 2n, n)."""
    state = _state_matrix(matrices, shift)
    inverses, vectors = eig_in_halves(state)
    return from_inverse(inverses, shift), vectors[:, : state.shape[1] // 2].swapaxes(1, 2)


def _state_matrix(matrices: Matrices, shift: Array) -> Array:
    """Its eigenvalues are the μ.

    With λ = shift (1 + 1/μ), the lowest roots have the largest μ and so the least error, and neither
    M nor K needs an inverse.
    """
    stiffness, damping, mass = xp.moveaxis(matrices.entries, 3, 1)
    size = mass.shape[1]
    damping, mass = shift * damping, shift**2 * mass
    top = -solve_small(stiffness + damping + mass, xp.concatenate([damping + 2 * mass, mass], axis=2))
    top = top * np.repeat([1.0, RATE], size)[None, None]
    bottom = xp.broadcast_to(np.eye(size, 2 * size) / RATE, top.shape)
    return xp.concatenate([top, bottom], axis=1)


def from_inverse(inverses: Array, shift: Array) -> Array:
    return shift * (1 + 1 / xp.where(abs(inverses) <= 1e-30, 1e-30, inverses))


def eig_in_halves(matrices: Array) -> tuple[Array, Array]:
    """LAPACK takes a batch one matrix at a time, but independent calls run side by side."""
    if on_host():
        return in_chunks(eig, (matrices,), max(len(matrices) // 2, 2**20 // matrices.shape[1] ** 3, 1))
    values, vectors = zip(*map(eig, xp.array_split(matrices, min(2, len(matrices)))), strict=True)
    return xp.concatenate(values), xp.concatenate(vectors)
