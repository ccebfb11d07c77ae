"""Whether a body is the same at every angle: in its matrices, which decides, and in its geometry, which names it."""

import numpy as np

from rotorjax.backend.arrays import Array
from rotorjax.solids.body import Body, Numbers, in_chunks
from rotorjax.solids.shells import Shells

MOST_ORDER = 200
# A body whose faces show less than this to the direction of its spin is a body of revolution.
ROUND = 0.1


def averaged(matrices: Array, x: np.ndarray, local: np.ndarray) -> Array:
    """The mean over a turn. Each coordinate marked `x` is followed by its y, and the `local` ones stand alone."""
    pairs, size = np.flatnonzero(x), len(x)
    quarter = np.zeros((size, size))
    quarter[pairs + 1, pairs], quarter[pairs, pairs + 1] = 1, -1
    lateral, rank = x | np.roll(x, 1), (None,) * (matrices.ndim - 2)
    kept = np.where(lateral[:, None] & lateral[None], 0.5, coupled(x, local))
    return matrices * kept[rank] + quarter.T[rank] @ matrices @ quarter[rank] / 2


def coupled(x: np.ndarray, local: np.ndarray) -> np.ndarray:
    """Which entries the mean over a turn keeps."""
    families = (x | np.roll(x, 1)) + 2 * local
    return families[:, None] == families[None]


def departure(matrices: np.ndarray, x: np.ndarray, local: np.ndarray, watched: np.ndarray) -> float:
    """The largest change that the mean makes among the `watched` coordinates, beside their diagonals.

    A coupling between families moves a frequency only by its square. That of the hub's mass is an unbalance.
    """
    mean, hub = averaged(matrices, x, local), np.arange(len(x)) < 6
    sizes = np.sqrt(abs(np.diagonal(mean, axis1=1, axis2=2)))
    changes = abs(matrices - mean) / (sizes[:, :, None] * sizes[:, None] + 1e-300) * np.outer(watched, watched)
    return float((changes ** np.where(coupled(x, local) | np.outer(hub, hub), 1, 2)).max())


def eccentricity(numbers: Numbers) -> float:
    """How far a joint's node lies from the axis, as a share of the body's radius."""
    return float(np.hypot(*numbers.nodes.T[:2]).max() / (np.hypot(*numbers.points.T[:2]).max() + 1e-300))


def cyclic_order(body: Body, numbers: Numbers) -> int:
    """How often its faces towards the spin repeat in a turn, or 0 if it has none."""
    facing, mass = np.zeros((body.count, 2)), 0.0
    for _, block, elements in in_chunks(body, numbers):
        gradients, volumes = elements.at_points
        values = block.cell.functions(elements.points)[0][:, : elements.count]
        masses = volumes * elements.section.density * elements.section.thickness
        motion = np.cross([0, 0, 1], values @ numbers.points[block.nodes])
        if isinstance(elements, Shells):
            motion = motion @ elements.axes.mT
            broadside = motion[:, :, 2].mean(1) ** 2 / ((motion**2).sum(2).mean(1) + 1e-300)
            np.add.at(facing[:, 1], block.nodes, 10 * masses @ values * broadside[:, None])
        # By the divergence theorem, only the points of faces that the spin pushes keep a share of this.
        np.add.at(
            facing[:, 0], block.nodes, np.einsum("eqia,eqa,eq->ei", gradients[:, :, : elements.count], motion, masses)
        )
        mass += masses.sum()
    angles = np.arctan2(numbers.points[:, 1], numbers.points[:, 0])
    spectrum = np.array([np.linalg.norm(np.exp(1j * order * angles) @ facing) for order in range(1, MOST_ORDER + 1)])
    if spectrum.max() < ROUND * mass:
        return 0
    return int(np.gcd.reduce(1 + np.flatnonzero(spectrum > 0.3 * spectrum.max())))
