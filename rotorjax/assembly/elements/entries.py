"""Matrix entries before they are summed: a static table that points into one traced vector."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import jax
import numpy as np
from numpy.typing import ArrayLike

from rotorjax.backend.arrays import Array, xp
from rotorjax.backend.mode import on_host
from rotorjax.linalg.pencil.matrices import DAMPING, MASS, STIFFNESS
from rotorjax.linalg.pencil.sparse import Pattern, SparsePencil
from rotorjax.linalg.sums import summed, with_zero

# What a kernel returns. For the name of a matrix and of its factor, and then for a row and a column, it has a value
# for each element.
Terms = Mapping[tuple[str, str], Mapping[tuple[int, int], Array | float]]

ORDERS = {"stiffness": STIFFNESS, "damping": DAMPING, "mass": MASS}
# The freedom of the ground, on which entries are dropped.
GROUND = -1

# One row of a table of entries. It adds weight * values[source] * factors[factor] * λ**order to the pencil.
#   row, column: its freedoms. Freedom 6 * node + i is motion i of that node.
#   part, rotor: the indices of the part that it comes from, and of that part's rotor.
#   home: the rotor in whose frame it is constant, or STATOR.
#   anchor: the first node of its element, which tells on which side of a node the element lies.
_WHOLE_NUMBERS = "row", "column", "order", "factor", "part", "anchor", "rotor", "home", "source"
ENTRY = np.dtype([*((name, int) for name in _WHOLE_NUMBERS), ("weight", float)])
# NumPy copies a table field by field, and is ten times as fast if it takes each row as plain bytes.
_ROW = np.dtype((np.void, ENTRY.itemsize))


@dataclass(frozen=True)
class Entries:
    """Entries of K, C and M: a static table with the fields of ENTRY, and the values that its rows point to."""

    table: np.ndarray
    values: Array

    def where(self, kept: np.ndarray) -> "Entries":
        """Returns the entries that a mask or an index keeps."""
        return Entries(self.table.view(_ROW)[kept].view(ENTRY), self.values)

    def numbers(self) -> Array:
        """Returns the value of each entry, without its factor."""
        return self.values[self.table["source"]] * self.table["weight"]

    def times(self, factors: Array, vectors: Array, size: int) -> Array:
        """Returns the sum of these entries, whatever their order, times vectors (speeds, freedoms), on `size` rows."""
        table = self.table
        terms = self.numbers()[:, None] * factors.T[table["factor"]] * vectors.T[table["column"]]
        return summed(terms, table["row"], size).T

    def pencil(self, freedoms: np.ndarray) -> SparsePencil:
        """Returns the pencil in which entries that fall together are summed, on these `freedoms` in rising order."""
        kept = self.where(np.isin(self.table["row"], freedoms) & np.isin(self.table["column"], freedoms))
        table, size = kept.table, len(freedoms)
        rows, columns = (np.searchsorted(freedoms, table[axis]) for axis in ("row", "column"))
        shape = (table["factor"].max(initial=0) + 1, 3, size, size)
        keys = np.ravel_multi_index((table["factor"], table["order"], rows, columns), shape)
        keys, place = np.unique(keys, return_inverse=True)
        factors, orders, rows, columns = np.unravel_index(keys, shape)
        pattern = Pattern(freedoms // 6, rows, columns, orders, factors)
        return SparsePencil(summed(kept.numbers(), place, len(keys)), pattern)


def table_of(**columns: ArrayLike) -> np.ndarray:
    """Returns a table of entries from columns that broadcast together. Those on the ground are left out."""
    arrays = np.broadcast_arrays(*(columns.values()))
    table = np.zeros(arrays[0].size, ENTRY)
    table["weight"] = 1.0
    for name, array in zip(columns, arrays, strict=True):
        table[name] = array.ravel()
    return table.compress((table["row"] != GROUND) & (table["column"] != GROUND))


def amended(table: np.ndarray, **columns: ArrayLike) -> np.ndarray:
    """Returns a copy of a table with other columns. JAX may still hold the original, so that is never changed."""
    table = table.view(_ROW).copy().view(ENTRY)
    for name, column in columns.items():
        table[name] = column
    return table


def one_table(tables: Iterable[np.ndarray]) -> np.ndarray:
    """Returns the rows of several tables, one table after another."""
    return np.concatenate([table.view(_ROW) for table in tables]).view(ENTRY)


def joined(groups: Iterable[Entries]) -> Entries:
    """Returns several groups of entries as one."""
    tables, values, start = [np.zeros(0, ENTRY)], [xp.zeros(0)], 0
    for group in groups:
        tables.append(amended(group.table, source=group.table["source"] + start))
        values.append(group.values)
        start += len(group.values)
    return Entries(one_table(tables), xp.concatenate(values))


def matches(wanted: np.ndarray, offered: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns every pair of places at which the two arrays are equal, as indices into the first and the second."""
    order = np.argsort(offered, kind="stable")
    starts, ends = (np.searchsorted(offered[order], wanted, side) for side in ("left", "right"))
    in_wanted = np.repeat(np.arange(len(wanted)), ends - starts)
    return in_wanted, order[np.arange(len(in_wanted)) + np.repeat(ends - np.cumsum(ends - starts), ends - starts)]


def node_freedoms(*nodes: ArrayLike) -> np.ndarray:
    """Returns each element's freedoms, six for each node, from the indices of its first node, second node and so on."""
    return np.concatenate([6 * np.asarray(node)[:, None] + np.arange(6) for node in nodes], axis=1)


@dataclass(frozen=True)
class Stack:
    """The matrices of elements of one kind, with each distinct value stored once.

    The entry of a term at a row and a column is values[index[term, row, column]], which has a number for each element.
    The index -1 points to the last of the values, which is zero.
    """

    keys: list[tuple[str, str]]
    index: np.ndarray
    values: Array

    @classmethod
    def of(cls, terms: Terms, size: tuple[int, int]) -> "Stack":
        """Returns the stack of a kernel's terms, whose matrices have this size."""
        places: dict[int, int] = {}
        values: list[Array | float] = []
        index = np.full((len(terms), *size), -1)
        for term, matrix in enumerate(terms.values()):
            for (row, column), value in matrix.items():
                if id(value) not in places:
                    places[id(value)] = len(values)
                    values.append(value)
                index[term, row, column] = places[id(value)]
        if on_host():
            return cls(list(terms), index, np.stack(np.broadcast_arrays(*values, 0.0), dtype=float))
        # A chain of selects compiles to one loop, where stacking would make a loop of each value.
        shape = xp.broadcast_shapes(*map(xp.shape, values))
        stacked = xp.zeros((len(values) + 1, *shape))
        place = jax.lax.broadcasted_iota(int, stacked.shape, 0)
        for position, value in enumerate(values):
            stacked = jax.lax.select(
                place == position, xp.broadcast_to(xp.asarray(value, float), stacked.shape), stacked
            )
        return cls(list(terms), index, stacked)

    @classmethod
    def from_dense(cls, keys: list[tuple[str, str]], filled: np.ndarray, values: Array) -> "Stack":
        """Returns the stack of full matrices (terms, rows, columns, elements), of which the `filled` entries count."""
        index = np.where(filled, np.arange(filled.size).reshape(filled.shape), -1)
        return cls(keys, index, with_zero(values.reshape(filled.size, -1)))

    def dense(self) -> Array:
        """Returns the full matrices, with the shape (terms, rows, columns, elements)."""
        return self.values[self.index]
