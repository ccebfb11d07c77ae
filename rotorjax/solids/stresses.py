"""Stresses at a body's points, as the mean over the elements that meet there."""

from typing import Any

import numpy as np

from rotorjax.backend.arrays import Array
from rotorjax.backend.tracing import namespace
from rotorjax.solids.arrays import added
from rotorjax.solids.body import Body, Numbers, in_chunks
from rotorjax.solids.cells import extrapolation
from rotorjax.solids.elements import Elements
from rotorjax_kernels.solid import von_mises_squared


def point_stresses(body: Body, numbers: Numbers, displacement: Array) -> tuple[Any, Any]:
    """The tensors (points, 3, 3), and von Mises's stress in each block (blocks, points), which is zero off it.

    A shell's tensor is the mean over its thickness, and the other that of its worst face.
    """
    xp = namespace(numbers, displacement)
    tensors, counts = xp.zeros((body.count, 3, 3), displacement.dtype), np.zeros((len(body.blocks), body.count))
    sizes = xp.zeros(counts.size)
    for index, block, elements in in_chunks(body, numbers):
        moved = displacement[block.nodes, : elements.width]
        found = [at_corners(elements, moved, face) for face in dict.fromkeys([None, *elements.faces])]
        tensors = added(tensors, block.nodes, found[0])
        sizes = added(sizes, index * body.count + block.nodes, xp.max(xp.stack([*map(von_mises, found)]), 0))
        np.add.at(counts[index], block.nodes, 1)
    return tensors / counts.sum(0)[:, None, None], sizes.reshape(counts.shape) / np.maximum(counts, 1)


def at_corners(elements: Elements, moved: Array, face: int | None) -> Array:
    """(..., elements, nodes, 3, 3)."""
    inside = elements.stresses(moved, elements.points, face)
    return elements.xp.einsum("nq,...qij->...nij", extrapolation(elements.cell), inside)


def von_mises(stress: Array) -> Array:
    """Of a complex stress, the largest over a cycle."""
    xp = namespace(stress)
    rows = xp.moveaxis(stress, (-2, -1), (0, 1))
    squares: Any = von_mises_squared(*rows.real)
    if xp.iscomplexobj(stress):
        squares = (squares + von_mises_squared(*rows.imag) + xp.abs(von_mises_squared(*rows))) / 2
    # With a finite slope at zero.
    return xp.sqrt(abs(squares) + 1e-100) * (squares != 0)
