"""What the elements of shafts and beams leave out, from further shapes inside each. This runs on the host only.

A motion of the nodes leaves forces on those shapes unbalanced. The work that they could do estimates its error.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rotorjax.assembly.elements.entries import Stack, Terms
from rotorjax.assembly.elements.quadrature import FIELDS, Fields
from rotorjax.backend.arrays import Array, xp
from rotorjax_kernels.shaft import bubble_fields

BUBBLES, SHEARING = 18, 6


class Bubbles(NamedTuple):
    """Of elements of one kind. The matrices are (elements, bubbles, 12), scaled so that a force squared is its work."""

    parts: np.ndarray
    stiffness: np.ndarray
    mass: np.ndarray
    motion: Callable[[np.ndarray], np.ndarray]  # from (..., nodes, 6) to (..., elements, 12)
    rotating: bool  # whether they feel the frequency in the rotor's frame

    def work(self, shapes: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
        """(motions, elements), for shapes (motions, nodes, 6)."""
        ends = self.motion(shapes).transpose(1, 2, 0)
        forces = self.stiffness @ ends - frequencies[None, None] ** 2 * (self.mass @ ends)
        return (abs(forces) ** 2).sum(1).T


def bubble_matrices(terms: Terms, fields: Fields, points: Array, length: Array, weights: np.ndarray) -> np.ndarray:
    """(elements, stiffness or mass, bubbles, the freedoms of the nodes and then the bubbles)."""
    every = fields | {(field, 12 + shape): value for (field, shape), value in bubble_fields(points, length).items()}
    shapes = Stack.of({("", ""): every}, (FIELDS, 12 + BUBBLES)).dense()[0].transpose(2, 3, 0, 1)
    slices = Stack.of({key: terms[key] for key in (("stiffness", "1"), ("mass", "1"))}, (FIELDS, FIELDS)).dense()
    forces = (slices * weights).transpose(3, 0, 4, 1, 2) @ np.ascontiguousarray(shapes)[:, None]
    stacked = shapes[..., 12:].reshape(len(shapes), 1, -1, BUBBLES)
    return stacked.mT @ forces.reshape(len(shapes), 2, -1, 12 + BUBBLES)


def scaled_bubbles(matrices: np.ndarray, shears: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Divided by the root of the bubbles' own stiffness. Those that have none, or that shear in vain, are dropped."""
    own = matrices[:, 0, :, 12:]
    diagonal = np.einsum("eii->ei", own) * (shears[:, None] | (np.arange(BUBBLES) < BUBBLES - SHEARING))
    scales = np.where(diagonal > 0, abs(diagonal) ** -0.5, 0.0)
    values, vectors = xp.linalg.eigh(own * scales[:, :, None] * scales[:, None])
    root = np.where(abs(values) > 1e-9, abs(values) ** -0.5, 0.0)[:, :, None] * vectors.mT * scales[:, None]
    return root @ matrices[:, 0, :, :12], root @ matrices[:, 1, :, :12]
