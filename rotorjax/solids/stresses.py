"""Stresses at a body's points, as the mean over the elements that meet there."""

from typing import Any

import numpy as np

from rotorjax.backend.arrays import Array
from rotorjax.backend.tracing import namespace
from rotorjax.solids.arrays import added
from rotorjax.solids.body import Body, Numbers, in_chunks
from rotorjax.solids.cells import extrapolation
from rotorjax_kernels.solid import von_mises_squared


def point_stresses(body: Body, numbers: Numbers, displacement: Array) -> tuple[Any, Any]:
    """The tensors (points, 3, 3), and von Mises's stress in each block (blocks, points), which is zero off it.

    A shell's tensor is that of its middle, and the other that of its worse face. Of a complex displacement, that is
    the largest over a cycle.
    """
    xp = namespace(numbers, displacement)
    tensors, counts = xp.zeros((body.count, 3, 3), displacement.dtype), np.zeros((len(body.blocks), body.count))
    sizes = xp.zeros(counts.size)
    for index, block, elements in in_chunks(body, numbers):
        heights, moved = (
            (0.0, -0.5, 0.5) if block.cell.is_shell else (0.0,),
            displacement[block.nodes, : elements.width],
        )
        inside = [elements.stresses(moved, elements.points, height) for height in heights]
        found = [xp.einsum("nq,eqij->enij", extrapolation(block.cell), each) for each in inside]
        tensors = added(tensors, block.nodes, found[0])
        sizes = added(sizes, index * body.count + block.nodes, xp.stack([*map(_largest, found)]).max(0))
        np.add.at(counts[index], block.nodes, 1)
    return tensors / counts.sum(0)[:, None, None], sizes.reshape(counts.shape) / np.maximum(counts, 1)


def _largest(stress: Any) -> Array:
    xp = namespace(stress)
    rows = xp.moveaxis(stress, (-2, -1), (0, 1))
    squares: Any = von_mises_squared(*rows.real)
    if xp.iscomplexobj(stress):
        squares = (squares + von_mises_squared(*rows.imag) + xp.abs(von_mises_squared(*rows))) / 2
    # With a finite slope at zero.
    return xp.sqrt(abs(squares) + 1e-100) * (squares != 0)
