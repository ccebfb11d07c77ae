"""What kind of motion a mode shape is. Each freedom counts with its own inertia."""

from typing import Any

import numpy as np

from rotorjax.assembly.system import System
from rotorjax.backend.arrays import Array, xp
from rotorjax.backend.guarded import quotient, safe_root
from rotorjax.backend.tracing import namespace
from rotorjax.model.layout import Layout

# A kind is a place in this list. The places from the last on are those of 2, 3 and more waves round the axis.
KINDS = ("lateral", "axial", "torsional", "radial", "extension", "lag", "flap", "local", "wave")
WAVE = KINDS.index("wave")
# The kinds that can be asked for, and the share of its kinetic energy from which a mode counts as one of them.
ASKED_KINDS, LEAST_SHARE = KINDS[:3], 0.25
# An orbit whose circularity is below this is a line.
STRAIGHT = 1e-6
_X, _Y = np.array([0, 3]), np.array([1, 4])


def weighted_motion(system: System, vectors: Array, inertias: Array) -> Array:
    """(speeds, modes, nodes, 6) about the spin axes, in coordinates whose squares are kinetic energies."""
    shapes = system.about_spin_axes(system.at_nodes(vectors))
    # x and y must weigh the same, or a circle would look like an ellipse.
    return shapes * safe_root((inertias + inertias[:, np.array([1, 0, 2, 4, 3, 5])]) / 2)[None, None]


def kinds(layout: Layout, motion: Array) -> Array:
    """(speeds, modes): the kind with the most energy in each weighted shape."""
    present, energies = _energies(layout, motion)
    return xp.asarray(present)[energies.argmax(2)]


def is_of_kind(layout: Layout, motion: Array, kind: str) -> Array:
    """(speeds, modes). A mode that gears make of two kinds can count as both."""
    present, energies = _energies(layout, motion)
    return energies @ (present == KINDS.index(kind)) > LEAST_SHARE * energies.sum(2)


def _energies(layout: Layout, motion: Array) -> tuple[np.ndarray, Array]:
    """The kinds that the model has, and the energy of each."""
    across = np.where(layout.node_waves > 1, WAVE + layout.node_waves - 2, 0)
    names = [(name.replace("tangential", "torsional"),) * 2 if name else KINDS[1:3] for name in layout.node_directions]
    along = np.array([[KINDS.index(name) for name in pair] for pair in names])
    present, place = np.unique(np.c_[across, across, along[:, 0], across, across, along[:, 1]], return_inverse=True)
    return present, (motion.real**2 + motion.imag**2).reshape(*motion.shape[:2], -1) @ np.eye(len(present))[
        place.ravel()
    ]


def kind_names(kinds: Any) -> np.ndarray:
    return np.array([*KINDS, ""])[np.minimum(kinds, WAVE)]


def wave_numbers(kinds: Any) -> Array:
    return namespace(kinds).where(kinds >= WAVE, kinds - WAVE + 2, kinds == 0)


def circularity(motion: Array) -> Array:
    """+1 for circles from x towards y, -1 for circles the other way, and 0 for straight lines."""
    swept = 2 * (motion[..., _X] * motion[..., _Y].conj()).imag.sum((2, 3))
    return quotient(swept, (motion.real**2 + motion.imag**2).sum((2, 3)))


def forms(motion: Array, waves: np.ndarray) -> tuple[Array, Array]:
    """The denominator and the numerator of `circularity`, as Hermitian forms between the modes.

    Each node counts in proportion to its `waves`, which tells different waves of one frequency apart.
    """
    across = products(motion[..., _Y], motion[..., _X] * (waves / waves.max())[None, None, :, None])
    return products(motion, motion), -1j * (across - across.conj().mT)


def products(first: Array, second: Array) -> Array:
    """(speeds, modes, modes): the inner products of two sets of shapes."""
    return xp.einsum("sanf,sbnf->sab", first.conj(), second)


def direction(whirl: Array) -> np.ndarray:
    """ "forward", "backward" or "linear"."""
    whirl = np.asarray(whirl)
    return np.where(whirl > STRAIGHT, "forward", np.where(whirl < -STRAIGHT, "backward", "linear"))


def labels(whirl: Array, kinds: Any) -> np.ndarray:
    """The direction of a mode that goes round the axis, and the kind of any other."""
    return np.where(wave_numbers(np.asarray(kinds)) > 0, direction(whirl), kind_names(np.asarray(kinds)))


def seen_from(values: Array, whirl: Array, kinds: Any, rate: Array) -> tuple[Any, Any, Any]:
    """Roots and their whirl in a frame against which theirs turns at `rate` (speeds, 1), and which were mirrored.

    An elliptic orbit has two frequencies there. This is that of its larger circle.
    """
    xp, waves = namespace(values, whirl, kinds, rate), wave_numbers(kinds)
    lateral, rate = waves > 0, waves * rate
    hand = xp.where(lateral, xp.where(whirl < -STRAIGHT, -1.0, 1.0), 0.0)
    moved = values + 1j * hand * rate
    mirrored = moved.imag < 0
    # Each of the orbit's two circles keeps its direction, unless the frames turn faster than it does.
    forward, backward = ((1 + sign * whirl) / 2 * xp.sign(values.imag + sign * rate) for sign in (1, -1))
    return xp.where(mirrored, moved.conj(), moved), xp.where(lateral, forward - backward, whirl), mirrored
