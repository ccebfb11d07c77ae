"""Turns matrices from one set of axes to another."""

from typing import Any

import numpy as np

from rotorjax.assembly.elements.context import Context
from rotorjax.assembly.elements.entries import Entries, Stack, amended, one_table
from rotorjax.backend.arrays import Array, xp

# A direction cosine below this is round-off.
NEGLIGIBLE = 1e-14


def turned(stack: Stack, axes: Array, mixed: np.ndarray) -> Stack:
    """Returns a stack whose matrices are along the elements' own `axes`, turned into the axes in which those are given.

    `axes` has the shape (3, 3, elements), with each axis as a row. `mixed` marks the cosines that can differ from zero.
    """
    terms, size, _ = stack.index.shape
    blocks = stack.dense().reshape(terms, size // 3, 3, size // 3, 3, -1)
    values = xp.einsum("iae,tminje,jbe->tmanbe", axes, blocks, axes)
    spread = np.kron(np.eye(size // 3), mixed)
    return Stack.from_dense(stack.keys, spread.T @ (stack.index >= 0) @ spread > 0, values)


def turned_about_z(context: Context, stack: Stack, angles: list[Any]) -> Stack:
    """Returns a stack with each element turned about z. `angles` holds a slot, or None, for each element."""
    if all(angle is None for angle in angles):
        return stack
    angle = context.take(angles)
    cos, sin, zero = xp.cos(angle), xp.sin(angle), xp.zeros_like(angle)
    axes = xp.array([[cos, sin, zero], [-sin, cos, zero], [zero, zero, zero + 1]])
    return turned(stack, axes, np.array([[1, 1, 0], [1, 1, 0], [0, 0, 1]]))


def in_node_axes(context: Context, entries: Entries) -> Entries:
    """Returns the entries of parts that have axes of their own, in the axes of their nodes.

    Static axes change only the table, so this costs nothing when the program runs.
    """
    layout, table = context.layout, entries.table
    stated, axes = np.zeros(len(layout.parts), bool), np.zeros((len(layout.parts), 3, 3))
    for part, part_axes in context.part_axes.items():
        stated[part], axes[part] = True, part_axes
    kept, table = table[~stated[table["part"]]], table[stated[table["part"]]]
    for side in ("row", "column"):
        index = table[side]
        table = _spread(
            table, side, np.einsum("eij,ej->ei", layout.node_axes[index // 6], axes[table["part"], index % 3])
        )
    return Entries(one_table([kept, table]), entries.values)


def from_axes(entries: Entries, axes: np.ndarray) -> Entries:
    """Returns entries that are stated along other `axes`, turned into the nodes' own.

    `axes` has the shape (nodes, 3, 3). Each row is one of the other axes, in its node's own.
    """
    table = entries.table
    for side in ("row", "column"):
        table = _spread(table, side, axes[table[side] // 6, table[side] % 3])
    return Entries(table, entries.values)


def _spread(table: np.ndarray, side: str, cosines: np.ndarray) -> np.ndarray:
    """Returns a table with each entry's row or column spread over three axes, by its direction cosines."""
    entry, axis = np.nonzero(abs(cosines) > NEGLIGIBLE)
    table = table[entry]
    return amended(table, weight=table["weight"] * cosines[entry, axis], **{side: table[side] // 3 * 3 + axis})
