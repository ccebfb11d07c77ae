"""The eigenvalues of a product of matrices, small ones included, and its vectors between the factors.

Over a long period some modes die away far beyond round-off of the others, so the product is never formed.
Each factor is made triangular instead, F[j] Q[j] = Q[j + 1] R[j]. Round after round, the last Q comes back
to the first except within tiers of eigenvalues that are alike in size, and each tier keeps its own digits.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from rotorjax.backend.arrays import Array
from rotorjax.linalg import lapack

# Logarithms of a ratio of eigenvalues: the most within a tier, and the most within one factor.
WIDEST_TIER, WIDEST_FACTOR = 16.0, 18.0
MOST_ROUNDS = 40
# What a factor has wiped out gets this trace, so that the triangles have inverses.
TRACE = 1e-30
# Keeps a matrix regular that is shifted by its own eigenvalue.
OFFSET = 1e-11 * (0.6 + 0.8j)


class Round(NamedTuple):
    number: Any
    bases: jax.Array  # (factors + 1, n, n): the Q
    triangles: jax.Array
    rows: jax.Array  # the logarithm of the diagonal of their product
    tiers: jax.Array  # of each row
    tops: jax.Array  # for each row, the largest of its tier
    enough: jax.Array


class Product(NamedTuple):
    logs: jax.Array  # of the eigenvalues, and NaN for those that are lost in round-off
    matrix: jax.Array  # the product within each tier, scaled
    values: jax.Array  # its eigenvalues
    right: jax.Array
    tiers: jax.Array  # of each eigenvalue
    last: Round

    def right_vectors(self) -> jax.Array:
        """(factors, n, eigenvalues), each before its factor, and with the growth taken out evenly."""
        bases = self.last.bases
        found = self._carried(self.last.triangles, self._inverses(), bases[0].T @ bases[-1], self.right, slice(None))
        return real_times(bases[:-1], found[:-1])

    def left_vectors(self, chosen: jax.Array) -> jax.Array:
        """(factors, n, chosen), each after its factor."""
        bases, backwards = self.last.bases, (self.last.triangles[::-1].mT, self._inverses()[::-1].mT)
        closing = bases[-1].T @ bases[0]
        found = self._carried(*backwards, closing, real_times(closing.T, self._left(chosen)), chosen)
        return real_times(bases[1:], found[-2::-1])

    def _left(self, chosen: jax.Array) -> jax.Array:
        """By inverse iteration, since a GPU's eigensolver gives no left vectors."""
        shifts = self.values[chosen] * (1 + OFFSET) + OFFSET**2
        shifted = self.matrix.T[None] - shifts[:, None, None] * np.eye(len(self.matrix))[None]
        starts = self.right[:, chosen].conj() * (self.last.tiers[:, None] == self.tiers[chosen][None])
        found = lapack.solve(shifted, starts.T[:, :, None])[:, :, 0].T
        return found / abs(found).max(0, keepdims=True)

    def _inverses(self) -> jax.Array:
        return jnp.nan_to_num(lapack.inverse_of_upper(self.last.triangles), posinf=0.0, neginf=0.0)

    def _carried(
        self, factors: jax.Array, inverses: jax.Array, closing: jax.Array, end: jax.Array, chosen: Any
    ) -> Array:
        """y[j + 1] = factors[j] y[j] / growth and y[0] = closing y[-1], from what the vector's own tier has of y[-1].

        The tiers that outgrow a vector would swamp it, so those are carried backwards.
        """
        lost = jnp.isnan(self.logs[chosen])[None]
        growth = jnp.exp(jnp.where(lost, self.last.rows.max(), self.logs[chosen][None]) / len(factors))
        rows, own = self.last.tiers[:, None], jnp.where(lost, 0, self.tiers[chosen][None])
        larger, start = rows < own, real_times(closing, end)

        def onward(here: jax.Array, step: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
            there = jnp.where(larger, step[1], real_times(step[0], here) / growth)
            return there, there

        def back(there: jax.Array, step: tuple[jax.Array, ...]) -> tuple[jax.Array, jax.Array]:
            factor, inverse, here = step
            left = jnp.where(larger, growth * there - real_times(factor, jnp.where(larger, 0.0, here)), 0.0)
            here = jnp.where(larger, real_times(inverse, left), here)
            return here, here

        def backwards(path: jax.Array) -> jax.Array:
            last = jnp.where(larger, real_times(closing.T, path[0]), path[-1])
            return jnp.concatenate([lax.scan(back, last, (factors, inverses, path[:-1]), reverse=True)[1], last[None]])

        def both_ways(_: int, path: jax.Array) -> jax.Array:
            first = jnp.where(larger, path[0], jnp.where(rows == own, start, real_times(closing, path[-1])))
            path = jnp.concatenate([first[None], lax.scan(onward, first, (factors, path[1:]))[1]])
            return lax.cond(larger.any(), backwards, lambda path: path, path)

        rounds = jnp.where(self.last.tiers.any(), self.last.number + 1, 1)
        return lax.fori_loop(0, rounds, both_ways, jnp.zeros((len(factors) + 1, *end.shape), complex))


def product_of(factors: jax.Array, depth: jax.Array) -> Product:
    """Of the real factors[-1] @ ... @ factors[0], for eigenvalues down to exp(-depth) of the largest."""
    count, size, _ = factors.shape
    below = np.tri(size, k=-1, dtype=bool)

    def turn(basis: jax.Array, factor: jax.Array) -> tuple[jax.Array, tuple[jax.Array, jax.Array]]:
        after, triangle = jnp.linalg.qr(factor @ basis)
        return after, (after, triangle)

    def go_round(before: Round) -> Round:
        start, number = before.bases[-1], before.number + 1
        bases, triangles = lax.scan(turn, start, factors)[1]
        diagonals = abs(jnp.diagonal(triangles, axis1=1, axis2=2))
        triangles += np.eye(size)[None] * jnp.where(diagonals < TRACE, 2 * TRACE, 0.0)[:, None]
        rows = jnp.log(jnp.maximum(diagonals, TRACE)).sum(0)
        # For a cut above each row: how far apart the two sides are, and how much of them still mixes.
        gaps = jnp.roll(lax.cummin(rows), 1) - lax.cummax(rows, reverse=True)
        mixing = jnp.where(below, lax.cummax(abs(start.T @ bases[-1]), reverse=True), 0.0).max(1)
        tiers = jnp.cumsum((gaps > 0.5) & (mixing < jnp.where(gaps * before.number > 35, 1e-6, 1e-12)))
        tops = jnp.where(tiers[:, None] == tiers[None], rows[None], -jnp.inf).max(1)
        enough = (tops - jnp.maximum(rows, rows.max() - depth) <= WIDEST_TIER).all()
        return Round(number, jnp.concatenate([start[None], bases]), triangles, rows, tiers, tops, enough)

    bases = jnp.tile(np.linalg.qr(np.random.default_rng(0).standard_normal((size, size)))[0], (count + 1, 1, 1))
    first = Round(0, bases, factors, jnp.zeros(size), jnp.zeros(size, int), jnp.zeros(size), jnp.array(False))
    last = lax.while_loop(lambda now: (now.number < MOST_ROUNDS) & ~now.enough, go_round, first)

    together = last.tiers[:, None] == last.tiers[None]
    scaled = jnp.where(together[None], last.triangles * jnp.exp(-last.tops / count)[None, :, None], 0.0)
    closing = jnp.where(together, last.bases[0].T @ last.bases[-1], 0.0)
    matrix = lax.scan(lambda so_far, each: (each @ so_far, None), closing, scaled)[0]
    values, right = lapack.eig(matrix)
    row = abs(right).argmax(0)
    logs = jnp.log(values) + last.tops[row]
    kept = (abs(values) > np.exp(-WIDEST_TIER - 4)) & (logs.real > last.rows.max() - WIDEST_FACTOR * count)
    return Product(jnp.where(kept, logs, jnp.nan), matrix, values, right, last.tiers[row], last)


def real_times(matrices: jax.Array, vectors: jax.Array) -> jax.Array:
    return lax.complex(matrices @ vectors.real, matrices @ vectors.imag)
