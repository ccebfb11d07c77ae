"""Stresses at a body's points, as the mean over the elements that meet there."""

import numpy as np
from jaxtyping import Float, Inexact

from rotorjax.backend.arrays import Array
from rotorjax.backend.tracing import namespace
from rotorjax.solids.arrays import added
from rotorjax.solids.body import Body, BodyNumbers, in_chunks
from rotorjax.solids.cells import extrapolation
from rotorjax.solids.elements import Elements
from rotorjax_kernels.solid import von_mises_squared


def point_stresses(
    body: Body, numbers: BodyNumbers, displacement: Inexact[Array, "points width"]
) -> tuple[Inexact[Array, "points 3 3"], Float[Array, "blocks points"]]:
    """Returns the stress tensor at each point, and von Mises's stress there within each block, which is zero off it.

    In a shell, the tensor is the mean over the thickness, and von Mises's stress is that of the worst face.
    """
    xp = namespace(numbers, displacement)
    tensors, counts = xp.zeros((body.count, 3, 3), displacement.dtype), np.zeros((len(body.blocks), body.count))
    equivalent = xp.zeros(counts.size)
    for index, block, elements in in_chunks(body, numbers):
        at_nodes = displacement[block.nodes, : elements.width]
        by_face = [at_corners(elements, at_nodes, face) for face in dict.fromkeys([None, *elements.faces])]
        tensors = added(tensors, block.nodes, by_face[0])
        equivalent = added(
            equivalent, index * body.count + block.nodes, xp.max(xp.stack([*map(von_mises, by_face)]), 0)
        )
        np.add.at(counts[index], block.nodes, 1)
    return tensors / counts.sum(0)[:, None, None], equivalent.reshape(counts.shape) / np.maximum(counts, 1)


def at_corners(elements: Elements, displacements: Array, face: int | None) -> Inexact[Array, "... elements nodes 3 3"]:
    """Returns the stress tensors at each element's nodes, extrapolated from its quadrature's points."""
    inside = elements.stresses(displacements, elements.points, face)
    return elements.xp.einsum("nq,...qij->...nij", extrapolation(elements.cell), inside)


def von_mises(stress: Inexact[Array, "*points 3 3"]) -> Float[Array, "*points"]:
    """Returns von Mises's stress of each tensor. For a vibration's complex amplitude, it is the peak in a cycle."""
    xp = namespace(stress)
    rows = xp.moveaxis(stress, (-2, -1), (0, 1))
    squares = von_mises_squared(*rows.real)
    if xp.iscomplexobj(stress):
        squares = (squares + von_mises_squared(*rows.imag) + xp.abs(von_mises_squared(*rows))) / 2
    # The small term keeps the derivative finite where there is no stress.
    return xp.sqrt(xp.abs(squares) + 1e-100) * (squares != 0)
