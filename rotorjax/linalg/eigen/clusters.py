"""Repeated roots, whose vectors can be mixed at will."""

import numpy as np

from rotorjax.backend.arrays import Array, xp
from rotorjax.linalg.eigen.spectrum import Roots, picked
from rotorjax.linalg.lapack import eig
from rotorjax.linalg.pencil.matrices import solve_small

# Roots this close, relative to their size, cannot be told apart.
CLOSE = 1e-8


def clusters(roots: Roots) -> Array:
    """(speeds, roots): the first root that each is one with, which may be itself."""
    values = roots.values[:, :, None]
    noise = roots.noise[:, :, None]
    near = abs(values - values.mT) <= CLOSE * abs(values) + noise / (abs(values) + xp.sqrt(noise))
    return xp.argmax(near | np.eye(near.shape[1], dtype=bool)[None], axis=2)


def aligning(first: Array, metric: Array, preference: Array) -> Array:
    """(speeds, new, old): the mix within each cluster on which two Hermitian forms are both diagonal.

    The forms are (speeds, roots, roots), and `preference` lies between -metric and metric.
    """
    eye = np.eye(first.shape[1])[None]
    lengths = (metric.real * eye).sum(2, keepdims=True)
    # A defective root has one vector twice over, and there is nothing to mix.
    distinct = abs(metric) ** 2 < (1 - 1e-6) * lengths * lengths.mT
    together = (first[:, :, None] == first[:, None]) & (distinct | (eye > 0))
    form = solve_small(xp.where(together, metric, 0.0) + eye * (lengths == 0), xp.where(together, preference, 0.0))
    # Setting the clusters apart keeps each in its place in the sorted result.
    values, mix = eig(form + 4 * eye * first[:, None])
    return picked(mix.mT, picked(xp.argsort(values.real, axis=1), xp.argsort(xp.argsort(first, axis=1), axis=1)))
