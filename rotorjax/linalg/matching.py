"""Pairs the roots of one solve with those of the next, by their shapes and their distance."""

import numpy as np

from rotorjax.backend import control
from rotorjax.backend.arrays import Array, xp

# Two modes whose similarity is below this are different ones.
LEAST_SIMILARITY = 0.1


def similarities(earlier: Array, later: Array, earlier_shapes: Array, later_shapes: Array) -> Array:
    """Returns how alike each earlier mode and each later one are, with the shape (steps, earlier, later).

    The score is the modal assurance criterion, reduced where the two roots lie apart. The roots have the shape (steps,
    modes), and the shapes (steps, modes, freedoms), weighted by inertia.
    """
    earlier_norms, later_norms = ((shapes.real**2 + shapes.imag**2).sum(2) for shapes in (earlier_shapes, later_shapes))
    assurance = xp.abs(earlier_shapes.conj() @ later_shapes.mT) ** 2 / (
        earlier_norms[:, :, None] * later_norms[:, None]
    )
    earlier, later = earlier[:, :, None], later[:, None]
    scores = assurance * xp.exp(-xp.abs(earlier - later) / xp.maximum(xp.abs(earlier), xp.abs(later)))
    return xp.where(scores >= LEAST_SIMILARITY, scores, 0.0)


def assignment(scores: Array) -> Array:
    """Returns, for each later mode, the earlier mode that it continues, or -1; the shape is (steps, modes).

    Pairs that are each other's best are taken, until no pair with a score is left.
    """
    modes = np.arange(scores.shape[1])

    def take_best(state: tuple[Array, Array]) -> tuple[Array, Array]:
        scores, origins = state
        best_earlier, best_later = scores.argmax(1), scores.argmax(2)
        pairs = (best_earlier[:, None] == modes[None, :, None]) & (best_later[:, :, None] == modes[None, None])
        pairs = pairs & (scores > 0)
        taken = pairs.any(1, keepdims=True) | pairs.any(2, keepdims=True)
        return xp.where(taken, 0.0, scores), xp.where(pairs.any(1), best_earlier, origins)

    start = scores, xp.full(scores.shape[:2], -1)
    return control.while_loop(lambda state: (state[0] > 0).any(), take_best, start)[1]


def successors(origins: Array) -> Array:
    """Inverts an `assignment`: returns, for each earlier mode, the later mode that continues it, or -1."""
    follows = origins[:, None] == np.arange(origins.shape[1])[None, :, None]
    return xp.where(follows.any(2), follows.argmax(2), -1)
