"""A pencil in band order for the host, which multiplies term by term and leaves the solves to LAPACK.

Block elimination suits a compiler, but in NumPy it pays for every block, and one tilting pad or gear widens them all.
Here the freedoms need no padding, and a solve is several times as fast. The methods do what those of the same names do
in `BandedPencil` and `Banded`.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING

import equinox as eqx
import numpy as np
from jaxtyping import Inexact

from rotorjax.backend.arrays import Array
from rotorjax.linalg.bands import BandLU
from rotorjax.linalg.pencil.banded import Projections
from rotorjax.linalg.pencil.matrices import Weights

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# The matrices that are factorised in one call have about this many entries together, which fit the processor's cache.
CACHED_ENTRIES = 2**16


def _sparse(values: np.ndarray, rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int]) -> "csr_array":
    """Returns the sparse matrix in which values that fall on one place are summed."""
    from scipy.sparse import csr_array

    order = np.argsort(rows, kind="stable")
    starts = np.searchsorted(rows[order], np.arange(shape[0] + 1))
    return csr_array((values[order], columns[order], starts), shape)


def _times(matrix: "csr_array", vectors: np.ndarray) -> np.ndarray:
    """Returns a real sparse matrix times vectors (rows, ...). SciPy would make it complex to meet complex vectors."""
    flat = np.ascontiguousarray(vectors).reshape(len(vectors), math.prod(vectors.shape[1:]))
    return (matrix @ flat.view(float)).view(flat.dtype).reshape(matrix.shape[0], *vectors.shape[1:])


class HostPencil:
    """A sum of fixed sparse matrices, the terms, on freedoms that are in band order.

    Each of the `values` has its place in `rows` and `columns`, and its index in `terms`. Each term has its power of λ
    in `orders`, and its column of a table of factors in `factors`.
    """

    def __init__(
        self,
        size: int,
        values: np.ndarray,
        rows: np.ndarray,
        columns: np.ndarray,
        terms: np.ndarray,
        orders: np.ndarray,
        factors: np.ndarray,
    ) -> None:
        self.size, self.orders, self.factors = size, orders, factors
        self._values, self._rows, self._columns, self._terms = values, rows, columns, terms
        # A large term, such as a shaft's mass, is multiplied whole. A small one, such as a coefficient of a bearing,
        # only on the rows that it has.
        is_large = np.bincount(terms) > size // 4
        self._large = {
            term: _sparse(values[terms == term], rows[terms == term], columns[terms == term], (size, size))
            for term in np.flatnonzero(is_large)
        }
        small = ~is_large[terms]
        pairs, pair = np.unique(terms[small] * size + rows[small], return_inverse=True)
        self._small = _sparse(values[small], pair, columns[small], (len(pairs), size))
        self._small_terms, self._small_rows = np.divmod(pairs, size)
        self._to_rows = _sparse(np.ones(len(pairs)), self._small_rows, np.arange(len(pairs)), (size, len(pairs)))

    def at(self, factors: Array) -> "HostMatrices":
        return HostMatrices(np.asarray(factors.T[self.factors]), self, is_combined=False)

    def combined(self, factors: Array, weights: Array) -> "HostMatrices":
        return HostMatrices(np.asarray(weights[self.orders] * factors.T[self.factors]), self, is_combined=True)

    def products(self, vectors: Array, *sums: tuple[Array, Array]) -> np.ndarray:
        scales = np.stack([weights[self.orders] * factors.T[self.factors] for factors, weights in sums], axis=1)
        return self.times(scales, np.asarray(vectors)[:, None]).swapaxes(0, 1)

    def projected(self, bases: Array) -> Projections:
        terms = np.zeros((len(bases), len(self.orders), bases.shape[2], bases.shape[2]))
        for basis, projections in zip(np.asarray(bases), terms, strict=True):
            for term, matrix in self._large.items():
                projections[term] = basis.T @ (matrix @ basis)
            left, right = basis[self._small_rows], self._small @ basis
            for term in np.unique(self._small_terms):
                of_term = self._small_terms == term
                projections[term] = left[of_term].T @ right[of_term]
        return Projections(terms, self.orders, self.factors)

    @cached_property
    def transposed(self) -> "HostPencil":
        return HostPencil(self.size, self._values, self._columns, self._rows, self._terms, self.orders, self.factors)

    def times(self, scales: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        """Returns the sum of the terms with `scales` (terms, ...), times vectors (freedoms, ...)."""
        vectors = np.ascontiguousarray(vectors)
        total = _times(self._to_rows, _times(self._small, vectors) * scales[self._small_terms])
        for term, matrix in self._large.items():
            # Sums in which the term is switched off are left out. The others lie side by side.
            if len(used := np.flatnonzero(scales[term].reshape(scales.shape[1], -1).any(1))):
                chosen = np.s_[:] if scales.shape[1] == 1 or vectors.shape[1] > 1 else np.s_[used[0] : used[-1] + 1]
                total[:, chosen] += _times(matrix, vectors) * scales[term, chosen][None]
        return total

    def factored(self, scales: Inexact[np.ndarray, "terms sums"]) -> BandLU:
        """Returns the factors of the sums of the terms with these scales."""
        places, table, height = self._band
        columns = np.zeros((scales.shape[1], self.size * height), scales.dtype)
        columns[:, places] = _times(table, scales).T
        return BandLU(columns.reshape(-1, self.size, height))

    def batches(self, count: int) -> Iterator[slice]:
        """Yields the sums that are factorised together, out of `count`."""
        step = max(CACHED_ENTRIES // (self.size * self._band[2]), 1)
        return (np.s_[start : start + step] for start in range(0, count, step))

    @cached_property
    def _band(self) -> tuple[np.ndarray, "csr_array", int]:
        """The places in use in LAPACK's storage, the matrix from the terms to those, and the height of a column."""
        reach = int(np.abs(self._rows - self._columns).max())
        in_storage = self._columns * (3 * reach + 1) + 2 * reach + self._rows - self._columns
        places, place = np.unique(in_storage, return_inverse=True)
        return places, _sparse(self._values, place, self._terms, (len(places), len(self.orders))), 3 * reach + 1


class HostMatrices(eqx.Module):
    """K, C and M at each speed, or one combination of them, as the scales of a `HostPencil`'s terms."""

    scales: Inexact[np.ndarray, "terms speeds"]
    pencil: HostPencil = eqx.field(static=True)
    is_combined: bool = eqx.field(static=True)

    # Equinox would build a module round a method at each call.
    __getattribute__ = object.__getattribute__

    def transposed(self) -> "HostMatrices":
        return HostMatrices(self.scales, self.pencil.transposed, self.is_combined)

    def by_speed(self) -> "HostMatrices":
        return HostMatrices(self.scales.T[..., None], self.pencil, self.is_combined)

    def multiply(self, weights: Weights, vectors: Array) -> np.ndarray:
        return self.pencil.times(self._weighted(weights), np.asarray(vectors))

    def solve(self, weights: Weights, loads: Array) -> np.ndarray:
        scales = self._weighted(weights)
        scales = scales.reshape(len(scales), -1)
        # Columns that share their matrix are further right-hand sides of it.
        sides = np.asarray(loads).reshape(len(loads), -1, scales.shape[1]).transpose(1, 2, 0)
        solutions = np.empty(sides.shape, np.result_type(scales, sides))
        for batch in self.pencil.batches(scales.shape[1]):
            solutions[:, batch] = self.pencil.factored(scales[:, batch]).solve(sides[:, batch])
        # A matrix that is singular or not finite spoils its neighbours in the chain, so those are solved again alone.
        for lone in np.flatnonzero(~np.isfinite(solutions.sum((0, 2))))[:, None]:
            solutions[:, lone] = self.pencil.factored(scales[:, lone]).solve(sides[:, lone])
        return solutions.transpose(2, 0, 1).reshape(loads.shape)

    def factored(self, weights: Weights) -> "HostFactors":
        return HostFactors(self.pencil.factored(self._weighted(weights)[:, 0]))

    def determinants(self, weights: Weights, columns: int) -> np.ndarray:
        scales = self._weighted(weights).reshape(len(self.scales), -1)
        logarithms = [self.pencil.factored(of_sum[:, None]).log_determinants() for of_sum in scales.T]
        by_column = np.concatenate(logarithms).reshape(columns, -1)
        return np.exp(by_column - by_column[:1].real)

    def _weighted(self, weights: Weights) -> Inexact[np.ndarray, "terms columns speeds"]:
        """Returns the scale of each term in the weighted sum. There is one column if all columns have the same sum."""
        given = (np.atleast_2d(0.0 if weight is None else weight) for weight in weights)
        by_order = np.stack(np.broadcast_arrays(*given))
        return self.scales[:, None] * (by_order[:1] if self.is_combined else by_order[self.pencil.orders])


class HostFactors:
    """The LU factors of one matrix at each speed, for any number of loads."""

    def __init__(self, factors: BandLU) -> None:
        self._factors = factors

    def solve(self, loads: Array) -> np.ndarray:
        return self._factors.solve(np.asarray(loads).transpose(1, 2, 0)).transpose(2, 0, 1)
