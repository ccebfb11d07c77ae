"""Sort a body's own shapes into whirling pairs, motions that are the same all round, and local ones.

It goes by their share in smooth fields with one wave or none, so the mesh itself need not be symmetric.
"""

from typing import NamedTuple

import numpy as np

from rotorjax.linalg.polynomials import legendre
from rotorjax.solids.modes import OwnShapes, momenta
from rotorjax.solids.operators import Operators

KINDS = ("lateral", "radial", "tangential", "axial", "local")
# A shape with less of its energy than this in those fields is a local one.
LEAST_SHARE = 0.02
# Modes this close may be one pair that the mesh has split.
CLOSE = 1.03
MOST_FUNCTIONS = 60


class Sorted(NamedTuple):
    """For each kind: mixes of the shapes as columns, and their frequencies. A lateral pair has two columns in turn."""

    mixes: dict[str, np.ndarray]
    frequencies: dict[str, np.ndarray]


def sorted_shapes(operators: Operators, own: OwnShapes, symmetric: bool) -> Sorted:
    """The two shapes of a pair have one frequency only if the body is `symmetric`."""
    if not own.modes:
        return Sorted(dict.fromkeys(KINDS, np.zeros((0, 0))), dict.fromkeys(KINDS, np.zeros(0)))
    whirling, *uniform = _participations(operators, own.shapes)
    frequencies, count = own.frequencies, len(own.frequencies)
    gaps = 1 + np.flatnonzero((frequencies[1:] > CLOSE * frequencies[:-1])[: own.modes - 1] & symmetric)
    found: dict[str, list[np.ndarray]] = {kind: [] for kind in KINDS}
    for members in np.split(np.eye(count), [*gaps, own.modes], axis=1):
        pairs = _pairs(members.T @ whirling)
        found["lateral"] += [members @ pair for pair in pairs]
        rest = members @ np.linalg.qr(np.hstack([members.T[:, :0], *pairs]), "complete")[0][:, 2 * len(pairs) :]
        shares, mixes = np.linalg.eigh(sum(rest.T @ each @ each.T @ rest for each in uniform))
        for kept in (shares > LEAST_SHARE, shares <= LEAST_SHARE):
            space = rest @ mixes[:, kept]
            for mix in (space @ np.linalg.eigh(space.T * frequencies**2 @ space)[1]).T:
                parts = [((mix @ each) ** 2).sum() for each in uniform]
                found[KINDS[1 + np.argmax(parts)] if sum(parts) > LEAST_SHARE else "local"].append(mix[:, None])
    columns, sizes = {}, {}
    for kind, groups in found.items():
        groups.sort(key=lambda group: (frequencies**2 @ group**2).sum())
        columns[kind] = np.hstack([np.zeros((count, 0)), *groups])
        sizes[kind] = np.array([np.sqrt(frequencies**2 @ group**2).max() for group in groups for _ in group.T])
    return Sorted(columns, sizes)


def _pairs(participations: np.ndarray) -> list[np.ndarray]:
    """Orthonormal pairs (shapes, 2) that turn as x and y do."""
    pairs: list[np.ndarray] = []
    left = np.eye(len(participations))
    while left.shape[1] > 1:
        shares, forward = np.linalg.eigh((own := left.T @ participations) @ own.conj().T)
        # A lone shape has a real vector, and a pair one whose two parts are alike in size.
        circles = [x for share, x in zip(shares, forward.T, strict=True) if share > LEAST_SHARE and abs(x @ x) < 0.7]
        if not circles:
            break
        space, _, turn = np.linalg.svd(np.c_[circles[-1].real, -circles[-1].imag])
        pairs.append(left @ space[:, :2] @ turn)
        left = left @ space[:, 2:]
    return pairs


def _participations(operators: Operators, shapes: np.ndarray) -> list[np.ndarray]:
    """(shapes, fields): in forward waves, and in uniform radial, tangential and axial fields."""
    x, y, z = operators.numbers.points.T
    radius, masses = np.hypot(x, y), sum(each.matrix.diagonal() for each in operators.mass)  # type: ignore[attr-defined]
    masses = masses * sum(each.matrix.sum() for each in operators.mass) / masses.sum()  # type: ignore[attr-defined]
    extents = np.maximum([np.ptp(radius), np.ptp(z)], 0.05 * max(radius.max(), np.ptp(z)))
    degrees = np.argsort(np.add.outer(*(np.arange(16) ** 2 / each**2 for each in extents)), axis=None, kind="stable")
    across, along = np.divmod(degrees[: np.clip(len(z) // 20, 8, MOST_FUNCTIONS)], 16)
    first, second = (legendre((each - each.min()) / size, 16) for each, size in zip((radius, z), extents, strict=True))
    functions, sizes, _ = np.linalg.svd((first[across] * second[along]).T * np.sqrt(masses)[:, None], False)
    functions = functions[:, sizes > 1e-4 * sizes[0]] / np.sqrt(masses + 1e-300)[:, None]
    turn = np.where(radius > 1e-6 * radius.max(), np.exp(-1j * np.arctan2(y, x)), 0)[:, None]
    px, py, pz = momenta(operators, shapes)[:, :3].swapaxes(0, 1)
    outward, forward = (px + 1j * py) * turn, [(px - 1j * py) / 2**0.5, (px + 1j * py) * turn**2 / 2**0.5, pz * turn]
    return [
        np.hstack([each.T @ functions for each in forward]),
        *(each.T @ functions for each in (outward.real, outward.imag, pz)),
    ]
