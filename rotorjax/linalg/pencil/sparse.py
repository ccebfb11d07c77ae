"""The pencil Q(λ) as a short sum of terms: fixed matrices, each times a power of λ and a factor that follows the speed.

Wherever `factors` is an argument it has the shape (speeds, factors), and factor 0 is the constant 1.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import equinox as eqx
import numpy as np
from jaxtyping import Float, Int

from rotorjax.backend import control
from rotorjax.backend.arrays import Array, xp
from rotorjax.backend.programs import UNPADDED, Runner, in_chunks
from rotorjax.linalg.pencil.banded import BandedPencil, band_places, padded
from rotorjax.linalg.pencil.host import HostPencil
from rotorjax.linalg.pencil.matrices import STIFFNESS, Banded, Dense
from rotorjax.linalg.pencil.ordering import band_positions, block_positions, components
from rotorjax.linalg.sums import members, ranks, summed, with_zero

# A projection works on this many rows of a matrix at once.
TILE = 8
# A compiled solver has room for at least this many whole matrices: all that an ordinary rotor has, and one for the
# freedoms that pad it. There are no more, since each costs time even if it is empty.
USUAL_TERMS = 6


@dataclass(frozen=True, eq=False)
class Pattern:
    """The static part of a sparse pencil: the row, the column and the term of each of its values."""

    groups: Int[np.ndarray, " freedoms"]  # freedoms of one group, such as a node, stay together in a block
    rows: Int[np.ndarray, " values"]
    columns: Int[np.ndarray, " values"]
    orders: Int[np.ndarray, " values"]  # the power of λ
    factors: Int[np.ndarray, " values"]  # the column in a table of factors
    block: int | None = None  # the size of a block, once the order is block tridiagonal

    @cached_property
    def terms(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Returns the order and the factor of each term, and the term of each value."""
        keys, term = np.unique(3 * self.factors + self.orders, return_inverse=True)
        return keys % 3, keys // 3, term


class SparsePencil(eqx.Module):
    """A pencil as a list of values, of which several may fall on one place, and a static pattern."""

    values: Float[Array, " values"]
    pattern: Pattern = eqx.field(static=True)

    @property
    def size(self) -> int:
        return len(self.pattern.groups)

    @property
    def constant(self) -> bool:
        """Returns whether the pencil is the same at every speed."""
        return not self.pattern.factors.any()

    def at(self, factors: Array) -> Banded | Dense:
        """Returns K, C and M at each speed: block tridiagonal if the pencil has been `banded`, and else dense."""
        pattern, size = self.pattern, self.size
        if pattern.block is not None:
            return self.stacked().at(factors)
        places = (pattern.orders * size + pattern.rows) * size + pattern.columns
        terms = self.values[:, None] * factors.T[pattern.factors]
        return Dense(summed(terms, places, 3 * size**2).reshape(3, size, size, -1))

    def dense(self) -> "DensePencil":
        return self.projected(xp.eye(self.size))

    def for_solver(self, runner: Runner = UNPADDED) -> BandedPencil | HostPencil:
        """Returns this `banded` pencil in the form that the runner's loops take."""
        if runner.takes_blocks:
            return self.stacked(runner)
        orders, factors, terms = self.pattern.terms
        places = self.pattern.rows, self.pattern.columns
        return HostPencil(self.size, np.asarray(self.values), *places, terms, orders, factors)

    def stacked(self, runner: Runner = UNPADDED) -> BandedPencil:
        """Returns this `banded` pencil as plain arrays, of the standard sizes that the runner asks for.

        The freedoms that pad it have a unit stiffness.
        """
        pattern, block = self.pattern, self.pattern.block or 0
        orders, factors, term = pattern.terms
        blocks = runner.size(self.size // block, 8)

        # Large matrices are kept whole. Small ones, such as a bearing's coefficient, are kept entry by entry.
        is_large_term = np.bincount(term) > self.size // 4
        large, whole, single = (
            np.flatnonzero(is_large_term),
            np.flatnonzero(is_large_term[term]),
            np.flatnonzero(~is_large_term[term]),
        )
        count, entries = runner.size(len(large) + runner.compiles, USUAL_TERMS), runner.size(len(single), 128)
        places = band_places(pattern.rows[whole], pattern.columns[whole], block)
        places += np.searchsorted(large, term[whole]) * blocks * 3 * block**2
        matrices = summed(self.values[whole], np.asarray(places), count * blocks * 3 * block**2)

        orders, factors = (
            np.concatenate([padded(per_term[large], count), padded(per_term[term[single]], entries)])
            for per_term in (orders, factors)
        )
        if runner.compiles:
            padding = np.arange(self.size, blocks * block)
            matrices[(count - 1) * blocks * 3 * block**2 + band_places(padding, padding, block)] = 1.0
            factors[count - 1] = -1

        return BandedPencil(
            matrices.reshape(count, blocks, block, 3 * block),
            padded(self.values[single], entries),
            padded(pattern.rows[single], entries),
            padded(pattern.columns[single], entries),
            orders,
            factors,
        )

    def diagonals(self, factors: Array) -> Array:
        """Returns the sizes (3, freedoms) of the diagonals of K, C and M, as sums of magnitudes, so that none cancel.

        Each factor is taken at the mean of its magnitude over the speeds.
        """
        pattern = self.pattern
        on_diagonal = np.flatnonzero(pattern.rows == pattern.columns)
        sizes = abs(self.values[on_diagonal]) * xp.abs(factors).mean(0)[pattern.factors[on_diagonal]]
        places = pattern.orders[on_diagonal] * self.size + pattern.rows[on_diagonal]
        return summed(sizes, places, 3 * self.size).reshape(3, -1)

    def scaled(self, scales: Array, springs: Array) -> "SparsePencil":
        """Returns the pencil in the freedoms x / scales, with `springs` then added to the diagonal."""
        pattern, diagonal = self.pattern, np.arange(self.size)
        values = xp.concatenate([self.values * scales[pattern.rows] * scales[pattern.columns], springs])
        rows, columns = np.r_[pattern.rows, diagonal], np.r_[pattern.columns, diagonal]
        orders, factors = np.r_[pattern.orders, 0 * diagonal], np.r_[pattern.factors, 0 * diagonal]
        return SparsePencil(values, replace(pattern, rows=rows, columns=columns, orders=orders, factors=factors))

    def restricted(self, freedoms: np.ndarray) -> "SparsePencil":
        """Returns the pencil on these freedoms alone, with all others held."""
        pattern, position = self.pattern, np.full(self.size, -1)
        position[freedoms] = np.arange(len(freedoms))
        kept = np.flatnonzero((position[pattern.rows] >= 0) & (position[pattern.columns] >= 0))
        places = position[pattern.rows[kept]], position[pattern.columns[kept]]
        narrowed = Pattern(pattern.groups[freedoms], *places, pattern.orders[kept], pattern.factors[kept])
        return SparsePencil(self.values[kept], narrowed)

    def blocks(self) -> list[np.ndarray]:
        """Returns at most two uncoupled sets of freedoms: all that depend on the speed, and then the others."""
        pattern = self.pattern
        labels = components(self.size, pattern.rows, pattern.columns)
        varying = np.isin(labels, labels[pattern.rows[pattern.factors != 0]])
        return [np.flatnonzero(mask) for mask in (varying, ~varying) if mask.any()]

    def reached_from(self, freedoms: np.ndarray) -> np.ndarray:
        """Returns all freedoms that are connected with these."""
        labels = components(self.size, self.pattern.rows, self.pattern.columns)
        return np.flatnonzero(np.isin(labels, labels[freedoms]))

    def moved(self, positions: np.ndarray, size: int, block: int | None) -> "SparsePencil":
        """Returns the pencil with each freedom at a new position among `size`."""
        pattern = self.pattern
        places = positions[pattern.rows], positions[pattern.columns]
        return SparsePencil(self.values, Pattern(np.arange(size), *places, pattern.orders, pattern.factors, block))

    def banded(self, in_blocks: bool = True) -> tuple["SparsePencil", np.ndarray]:
        """Returns the pencil in an order that keeps its band narrow, and the new position of each freedom.

        `in_blocks`, the order is block tridiagonal, and empty freedoms pad the blocks to one size.
        """
        ordered = block_positions if in_blocks else band_positions
        positions, block = ordered(self.pattern.groups, self.pattern.rows, self.pattern.columns)
        return self.moved(positions, (positions.max() // block + 1) * block, block), positions

    def projected(self, basis: Array) -> "DensePencil":
        """Returns basisᵀ Q basis. Each term is projected by itself, so the result serves every speed."""
        pattern = self.pattern
        orders, factors, term = pattern.terms
        # Small matrices, such as one coefficient of a bearing, touch few rows, so only those are kept.
        pairs, pair = np.unique(term * self.size + pattern.rows, return_inverse=True)
        products = summed(self.values[:, None] * basis[pattern.columns], pair, len(pairs))
        term, row = np.divmod(pairs, self.size)
        tiles, tile = np.unique(term * len(pairs) + ranks(term) // TILE, return_inverse=True)
        inside = members(tile, len(tiles))
        parts = basis[np.r_[row, 0][inside]].mT @ with_zero(products)[inside]
        terms = xp.tensordot(np.equal.outer(np.arange(len(orders)), tiles // len(pairs)).astype(float), parts, 1)
        return DensePencil(terms, tuple(orders.tolist()), tuple(factors.tolist()))

    @property
    def terms_by_order(self) -> tuple[np.ndarray, np.ndarray]:
        """Returns the order and the factor of each term."""
        return self.pattern.terms[:2]

    def reordered(self, orders: np.ndarray) -> "SparsePencil":
        """Returns the pencil with these orders for its terms, and with a factor of its own for each term."""
        term = self.pattern.terms[2]
        return SparsePencil(self.values, replace(self.pattern, orders=orders[term], factors=term))

    def energies(self, factors: Array, left: Array, right: Array) -> Array:
        """Returns yᵀKx, yᵀCx and yᵀMx as (3, speeds, roots), for vectors of the shape (speeds, roots, freedoms)."""
        pattern = self.pattern

        def chunk(factors: Array, left: Array, right: Array) -> Array:
            values, sums = self.values[None] * factors[:, pattern.factors], []
            for order in range(3):
                of_order = np.flatnonzero(pattern.orders == order)
                products = left[..., pattern.rows[of_order]] * right[..., pattern.columns[of_order]]
                sums.append((products @ values[:, of_order, None])[:, :, 0])
            return xp.stack(sums, axis=1)

        # A gradient recomputes the products, which would take far more memory than the vectors do.
        most_speeds = 2**19 // (len(self.values) * left.shape[1] + 1)
        return in_chunks(control.checkpoint(chunk), (factors, left, right), most_speeds).swapaxes(0, 1)


class DensePencil(eqx.Module):
    """A pencil whose terms are full matrices, as a projection gives.

    Its methods do what those of the same names do in `SparsePencil` and `BandedPencil`.
    """

    terms: Float[Array, "terms freedoms freedoms"]
    orders: tuple[int, ...] = eqx.field(static=True)
    factors: tuple[int, ...] = eqx.field(static=True)

    @property
    def size(self) -> int:
        return self.terms.shape[1]

    @property
    def constant(self) -> bool:
        return not any(self.factors)

    def at(self, factors: Array) -> Dense:
        return Dense(xp.einsum("tij,pts->pijs", self.terms, self._by_order(factors)))

    def combined(self, factors: Array, weights: Array) -> Dense:
        scales = weights[np.array(self.orders)] * factors.T[np.array(self.factors)]
        return Dense(xp.einsum("tij,ts->ijs", self.terms, scales)[None])

    def products(self, vectors: Array, *sums: tuple[Array, Array]) -> Array:
        scales = xp.stack(
            [weights[np.array(self.orders)] * factors.T[np.array(self.factors)] for factors, weights in sums]
        )
        return xp.einsum("tis,pts->pis", self.terms @ vectors, scales)

    def diagonals(self, factors: Array) -> Array:
        return xp.abs(self._by_order(factors)).mean(2) @ abs(xp.diagonal(self.terms, axis1=1, axis2=2))

    def scaled(self, scales: Array, springs: Array) -> "DensePencil":
        terms = xp.concatenate([self.terms * xp.outer(scales, scales)[None], xp.diag(springs)[None]])
        return DensePencil(terms, (*self.orders, STIFFNESS), (*self.factors, 0))

    def energies(self, factors: Array, left: Array, right: Array) -> Array:
        return xp.einsum("sri,pijs,srj->psr", left, self.at(factors).entries, right)

    @property
    def terms_by_order(self) -> tuple[np.ndarray, np.ndarray]:
        return np.array(self.orders), np.array(self.factors)

    def reordered(self, orders: np.ndarray) -> "DensePencil":
        return DensePencil(self.terms, tuple(orders.tolist()), tuple(range(len(orders))))

    def _by_order(self, factors: Array) -> Array:
        belongs = np.arange(3)[:, None] == np.array(self.orders)[None]
        return belongs[:, :, None] * factors.T[None, np.array(self.factors)]


Pencil = SparsePencil | DensePencil
