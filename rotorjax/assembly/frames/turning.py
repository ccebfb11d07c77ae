"""Turns vectors of freedoms about each node's spin axis.

A vector has six entries for each node, and any further freedoms after those do not turn. `axes` has the shape
(nodes, 3, 3), and the last row of each is the spin axis in that node's own axes.
"""

import numpy as np

from rotorjax.backend.arrays import Array, xp
from rotorjax_kernels.acceleration import turning_rate

# The sense of each of the three results of `circles`: forward, none and backward.
HANDS = np.array([1, 0, -1])


def carried(axes: np.ndarray, vectors: Array) -> Array:
    """Returns the rates of vectors that turn at a unit speed: their part across the axis, turned by 90 degrees."""
    triples, spin, others = _triples(axes, vectors)
    rates = turning_rate(xp.moveaxis(spin, -1, 0), xp.moveaxis(triples, -1, 0))
    return _joined(xp.stack(rates, axis=-1), 0 * others)


def turned_by(axes: np.ndarray, vectors: Array, angles: Array | float) -> Array:
    """Returns the vectors turned by one angle, or by one for each entry of their first axis."""
    axial, angles = _axial(axes, vectors), xp.reshape(angles, (-1, *[1] * (vectors.ndim - 1)))
    return axial + xp.cos(angles) * (vectors - axial) + xp.sin(angles) * carried(axes, vectors)


def circles(axes: np.ndarray, vectors: Array) -> Array:
    """Splits complex amplitudes into a forward circle, an axial part and a backward circle, on a new first axis."""
    axial, turned = _axial(axes, vectors), carried(axes, vectors)
    return xp.stack([(vectors - axial - 1j * turned) / 2, axial + 0j, (vectors - axial + 1j * turned) / 2])


def _axial(axes: np.ndarray, vectors: Array) -> Array:
    """Returns the part of the vectors that a turn leaves as it is."""
    triples, spin, others = _triples(axes, vectors)
    return _joined(spin * (spin * triples).sum(-1, keepdims=True), others)


def _triples(axes: np.ndarray, vectors: Array) -> tuple[Array, Array, Array]:
    """Returns the nodes' vectors as (..., nodes, 2, 3), the spin axes in that shape, and the other freedoms."""
    triples = vectors[..., : 6 * len(axes)].reshape(*vectors.shape[:-1], -1, 2, 3)
    return triples, xp.broadcast_to(axes[:, None, 2], triples.shape), vectors[..., 6 * len(axes) :]


def _joined(triples: Array, others: Array) -> Array:
    return xp.concatenate([triples.reshape(*triples.shape[:-3], -1), others], axis=-1)
