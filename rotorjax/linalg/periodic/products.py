"""The eigenvalues of a product of matrices, small ones included, and its vectors between the factors.

Over a long period some modes die away far beyond round-off of the others, so the product is never formed.
Each factor is made triangular instead, F[j] Q[j] = Q[j + 1] R[j]. Round after round, the last Q comes back
to the first except within tiers of eigenvalues that are alike in size, and each tier keeps its own digits.
"""

from typing import Any, NamedTuple

import numpy as np
from jax import lax

from rotorjax.backend import control
from rotorjax.backend.arrays import Array, running_maximum, xp
from rotorjax.backend.mode import on_host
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
    bases: Array  # (factors + 1, n, n): the Q
    triangles: Array
    rows: Array  # the logarithm of the diagonal of their product
    tiers: Array  # of each row
    tops: Array  # for each row, the largest of its tier
    enough: Array


class Product(NamedTuple):
    logs: Array  # of the eigenvalues, and NaN for those that are lost in round-off
    matrix: Array  # the product within each tier, scaled
    values: Array  # its eigenvalues
    right: Array
    tiers: Array  # of each eigenvalue
    last: Round

    def right_vectors(self) -> Array:
        """(factors, n, eigenvalues), each before its factor, and with the growth taken out evenly."""
        bases = self.last.bases
        found = self._carried(self.last.triangles, self._inverses(), bases[0].T @ bases[-1], self.right, slice(None))
        return real_times(bases[:-1], found[:-1])

    def left_vectors(self, chosen: Array) -> Array:
        """(factors, n, chosen), each after its factor."""
        bases, backwards = self.last.bases, (self.last.triangles[::-1].mT, self._inverses()[::-1].mT)
        closing = bases[-1].T @ bases[0]
        found = self._carried(*backwards, closing, real_times(closing.T, self._left(chosen)), chosen)
        return real_times(bases[1:], found[-2::-1])

    def _left(self, chosen: Array) -> Array:
        """By inverse iteration, since a GPU's eigensolver gives no left vectors."""
        shifts = self.values[chosen] * (1 + OFFSET) + OFFSET**2
        shifted = self.matrix.T[None] - shifts[:, None, None] * np.eye(len(self.matrix))[None]
        starts = self.right[:, chosen].conj() * (self.last.tiers[:, None] == self.tiers[chosen][None])
        found = lapack.solve(shifted, starts.T[:, :, None])[:, :, 0].T
        return found / abs(found).max(0, keepdims=True)

    def _inverses(self) -> Array:
        return xp.nan_to_num(lapack.inverse_of_upper(self.last.triangles), posinf=0.0, neginf=0.0)

    def _carried(self, factors: Array, inverses: Array, closing: Array, end: Array, chosen: Any) -> Array:
        """y[j + 1] = factors[j] y[j] / growth and y[0] = closing y[-1], from what the vector's own tier has of y[-1].

        The tiers that outgrow a vector would swamp it, so those are carried backwards.
        """
        lost = xp.isnan(self.logs[chosen])[None]
        growth = xp.exp(xp.where(lost, self.last.rows.max(), self.logs[chosen][None]) / len(factors))
        rows, own = self.last.tiers[:, None], xp.where(lost, 0, self.tiers[chosen][None])
        larger, start = rows < own, real_times(closing, end)

        def onward(here: Array, step: tuple[Array, Array]) -> tuple[Array, Array]:
            there = xp.where(larger, step[1], real_times(step[0], here) / growth)
            return there, there

        def back(there: Array, step: tuple[Array, ...]) -> tuple[Array, Array]:
            factor, inverse, here = step
            left = xp.where(larger, growth * there - real_times(factor, xp.where(larger, 0.0, here)), 0.0)
            here = xp.where(larger, real_times(inverse, left), here)
            return here, here

        def backwards(path: Array) -> Array:
            last = xp.where(larger, real_times(closing.T, path[0]), path[-1])
            return xp.concatenate(
                [control.scan(back, last, (factors, inverses, path[:-1]), reverse=True)[1], last[None]]
            )

        def both_ways(_: int, path: Array) -> Array:
            first = xp.where(larger, path[0], xp.where(rows == own, start, real_times(closing, path[-1])))
            path = xp.concatenate([first[None], control.scan(onward, first, (factors, path[1:]))[1]])
            return control.cond(larger.any(), lambda: backwards(path), lambda: path)

        rounds = xp.where(self.last.tiers.any(), self.last.number + 1, 1)
        return control.fori_loop(0, rounds, both_ways, xp.zeros((len(factors) + 1, *end.shape), complex))


def product_of(factors: Array, depth: Array) -> Product:
    """Of the real factors[-1] @ ... @ factors[0], for eigenvalues down to exp(-depth) of the largest."""
    count, size, _ = factors.shape
    below = np.tri(size, k=-1, dtype=bool)

    def turn(basis: Array, factor: Array) -> tuple[Array, tuple[Array, Array]]:
        after, triangle = xp.linalg.qr(factor @ basis)
        return after, (after, triangle)

    def go_round(before: Round) -> Round:
        start, number = before.bases[-1], before.number + 1
        bases, triangles = control.scan(turn, start, factors)[1]
        diagonals = abs(xp.diagonal(triangles, axis1=1, axis2=2))
        triangles = triangles + np.eye(size)[None] * xp.where(diagonals < TRACE, 2 * TRACE, 0.0)[:, None]
        rows = xp.log(xp.maximum(diagonals, TRACE)).sum(0)
        # For a cut above each row: how far apart the two sides are, and how much of them still mixes.
        gaps = xp.roll(-running_maximum(-rows), 1) - running_maximum(rows[::-1])[::-1]
        mixing = xp.where(below, running_maximum(abs(start.T @ bases[-1])[::-1])[::-1], 0.0).max(1)
        tiers = xp.cumsum((gaps > 0.5) & (mixing < xp.where(gaps * before.number > 35, 1e-6, 1e-12)))
        tops = xp.where(tiers[:, None] == tiers[None], rows[None], -np.inf).max(1)
        enough = (tops - xp.maximum(rows, rows.max() - depth) <= WIDEST_TIER).all()
        return Round(number, xp.concatenate([start[None], bases]), triangles, rows, tiers, tops, enough)

    bases = xp.tile(np.linalg.qr(np.random.default_rng(0).standard_normal((size, size)))[0], (count + 1, 1, 1))
    first = Round(0, bases, factors, xp.zeros(size), xp.zeros(size, int), xp.zeros(size), xp.array(False))
    last = control.while_loop(lambda now: (now.number < MOST_ROUNDS) & ~now.enough, go_round, first)

    together = last.tiers[:, None] == last.tiers[None]
    scaled = xp.where(together[None], last.triangles * xp.exp(-last.tops / count)[None, :, None], 0.0)
    closing = xp.where(together, last.bases[0].T @ last.bases[-1], 0.0)
    matrix = control.scan(lambda so_far, each: (each @ so_far, None), closing, scaled)[0]
    values, right = lapack.eig(matrix)
    row = abs(right).argmax(0)
    logs = xp.log(values) + last.tops[row]
    kept = (abs(values) > np.exp(-WIDEST_TIER - 4)) & (logs.real > last.rows.max() - WIDEST_FACTOR * count)
    return Product(xp.where(kept, logs, np.nan), matrix, values, right, last.tiers[row], last)


def real_times(matrices: Array, vectors: Array) -> Array:
    real, imaginary = matrices @ vectors.real, matrices @ vectors.imag
    return real + 1j * imaginary if on_host() else lax.complex(real, imaginary)
