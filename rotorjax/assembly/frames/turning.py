"""The vectors of nodes, (..., 6 for each node), about each node's spin axis. Further freedoms do not turn."""

import numpy as np

from rotorjax.backend.arrays import Array, xp
from rotorjax_kernels.acceleration import turning_rate

# Which way each of `circles` goes round.
HANDS = np.array([1, 0, -1])


def carried(axes: np.ndarray, vectors: Array) -> Array:
    """Their rates in a frame that turns at a unit speed. That is their part across the axis, turned by 90 degrees."""
    triples, spin, rest = _triples(axes, vectors)
    rates = turning_rate(xp.moveaxis(spin, -1, 0), xp.moveaxis(triples, -1, 0))
    return _joined(xp.stack(rates, axis=-1), 0 * rest)


def turned_by(axes: np.ndarray, vectors: Array, angles: Array) -> Array:
    """By one angle, or by one for each entry of the first axis."""
    axial, angles = _axial(axes, vectors), xp.reshape(angles, (-1, *[1] * (vectors.ndim - 1)))
    return axial + xp.cos(angles) * (vectors - axial) + xp.sin(angles) * carried(axes, vectors)


def circles(axes: np.ndarray, vectors: Array) -> Array:
    """Complex amplitudes as their forward circle, their axial part and their backward circle, on a new first axis."""
    axial, turned = _axial(axes, vectors), carried(axes, vectors)
    return xp.stack([(vectors - axial - 1j * turned) / 2, axial + 0j, (vectors - axial + 1j * turned) / 2])


def _axial(axes: np.ndarray, vectors: Array) -> Array:
    triples, spin, rest = _triples(axes, vectors)
    return _joined(spin * (spin * triples).sum(-1, keepdims=True), rest)


def _triples(axes: np.ndarray, vectors: Array) -> tuple[Array, Array, Array]:
    """(..., nodes, 2, 3), the spin axes in that shape, and the other freedoms."""
    triples = vectors[..., : 6 * len(axes)].reshape(*vectors.shape[:-1], -1, 2, 3)
    return triples, xp.broadcast_to(axes[:, None, 2], triples.shape), vectors[..., 6 * len(axes) :]


def _joined(triples: Array, rest: Array) -> Array:
    return xp.concatenate([triples.reshape(*triples.shape[:-3], -1), rest], axis=-1)
