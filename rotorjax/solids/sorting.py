"""The sorting of a body's own shapes into whirling pairs, motions that are the same all round, and local ones.

A model needs to know how each shape turns with the rotor. A lateral pair has one wave round the axis, and turns as x
and y do. A radial, tangential or axial shape has none, and looks the same from every angle. Any other shape is local.

Shapes are judged by their share in smooth fields with one wave or none, so the mesh itself need not be symmetric.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rotorjax.linalg.polynomials import legendre
from rotorjax.solids.modes import OwnShapes, momenta
from rotorjax.solids.operators import SparseOperators

SHAPE_KINDS = ("lateral", "radial", "tangential", "axial", "local")
# A shape with less of its kinetic energy than this in the smooth fields is a local one.
LEAST_SHARE = 0.02
# Modes whose frequencies are within this ratio may be one pair that the mesh has split.
MOST_SPLIT = 1.03
# The smooth fields are built from at most this many polynomials in the radius and z, each below this degree in either.
MOST_FUNCTIONS, DEGREES = 60, 16


class SortedShapes(NamedTuple):
    """A body's own shapes by kind, in rising order of frequency within each.

    Attributes:
        mixes: For each of KINDS, mixes of the own shapes as columns. A lateral pair has its x and then its y.
        frequencies: For each kind, the frequency of each column. Both of a pair have the higher of their two.
    """

    mixes: dict[str, np.ndarray]
    frequencies: dict[str, np.ndarray]


def sorted_shapes(operators: SparseOperators, own: OwnShapes, symmetric: bool) -> SortedShapes:
    """Returns a body's own shapes, mixed so that each is of one kind.

    In a `symmetric` body the two of a pair have one frequency, so only modes of nearly one frequency are mixed. In any
    other, all the modes are. The static shapes are always mixed among themselves.
    """
    if not own.modes:
        return SortedShapes(dict.fromkeys(SHAPE_KINDS, np.zeros((0, 0))), dict.fromkeys(SHAPE_KINDS, np.zeros(0)))
    whirling, *uniform = _participations(operators, own.shapes)
    frequencies, count = own.frequencies, len(own.frequencies)
    ends_cluster = (frequencies[1:] > MOST_SPLIT * frequencies[:-1])[: own.modes - 1] & symmetric
    gaps = 1 + np.flatnonzero(ends_cluster)
    groups_by_kind: dict[str, list[np.ndarray]] = {kind: [] for kind in SHAPE_KINDS}
    for cluster in np.split(np.eye(count), [*gaps, own.modes], axis=1):
        pairs = _pairs(cluster.T @ whirling)
        groups_by_kind["lateral"] += [cluster @ pair for pair in pairs]
        unpaired = cluster @ np.linalg.qr(np.hstack([cluster.T[:, :0], *pairs]), "complete")[0][:, 2 * len(pairs) :]
        for kind, mix in _single_shapes(unpaired, uniform, frequencies):
            groups_by_kind[kind].append(mix[:, None])
    mixes, mixed_frequencies = {}, {}
    for kind, groups in groups_by_kind.items():
        groups.sort(key=lambda group: (frequencies**2 @ group**2).sum())
        mixes[kind] = np.hstack([np.zeros((count, 0)), *groups])
        mixed_frequencies[kind] = np.array(
            [np.sqrt(frequencies**2 @ group**2).max() for group in groups for _ in group.T]
        )
    return SortedShapes(mixes, mixed_frequencies)


def _single_shapes(
    unpaired: np.ndarray, uniform: list[np.ndarray], frequencies: np.ndarray
) -> Iterator[tuple[str, np.ndarray]]:
    """Yields the kind and the mix of each shape in the space of the `unpaired` columns.

    That space is split into what the `uniform` fields see and what they do not, and each part into its own modes.
    """
    shares, mixes = np.linalg.eigh(sum(unpaired.T @ fields @ fields.T @ unpaired for fields in uniform))
    for kept in (shares > LEAST_SHARE, shares <= LEAST_SHARE):
        space = unpaired @ mixes[:, kept]
        for mix in (space @ np.linalg.eigh(space.T * frequencies**2 @ space)[1]).T:
            energies = [((mix @ fields) ** 2).sum() for fields in uniform]
            yield SHAPE_KINDS[1 + np.argmax(energies)] if sum(energies) > LEAST_SHARE else "local", mix


def _pairs(participations: np.ndarray) -> list[np.ndarray]:
    """Returns orthonormal pairs of mixes, as two columns each, that turn as x and y do.

    `participations` has each shape's complex share in each forward wave. The pair that whirls most is taken out of the
    space of the shapes, until none is left.
    """
    pairs: list[np.ndarray] = []
    remaining = np.eye(len(participations))
    while remaining.shape[1] > 1:
        in_waves = remaining.T @ participations
        shares, forward = np.linalg.eigh(in_waves @ in_waves.conj().T)
        # A lone shape has a real vector, and a pair has one whose real and imaginary parts are alike in size.
        circular = [
            vector
            for share, vector in zip(shares, forward.T, strict=True)
            if share > LEAST_SHARE and abs(vector @ vector) < 0.7
        ]
        if not circular:
            break
        space, _, rotation = np.linalg.svd(np.c_[circular[-1].real, -circular[-1].imag])
        pairs.append(remaining @ space[:, :2] @ rotation)
        remaining = remaining @ space[:, 2:]
    return pairs


def _participations(operators: SparseOperators, shapes: np.ndarray) -> list[np.ndarray]:
    """Returns the shapes' shares in four families of smooth fields, each with shape (shapes, fields).

    The first family is the forward waves, which are complex. The others are the same all round: radial, tangential
    and axial.
    """
    x, y, z = np.asarray(operators.numbers.points).T
    radius = np.hypot(x, y)
    functions = _smooth_functions(operators, radius, z)
    # exp(-iθ), which a point on the axis does not have.
    turn = np.where(radius > 1e-6 * radius.max(), np.exp(-1j * np.arctan2(y, x)), 0)[:, None]
    px, py, pz = momenta(operators, shapes)[:, :3].swapaxes(0, 1)
    radial_and_tangential = (px + 1j * py) * turn
    # One wave can move a section sideways, move it in its plane against that, or tilt it.
    forward = [(px - 1j * py) / 2**0.5, (px + 1j * py) * turn**2 / 2**0.5, pz * turn]
    return [
        np.hstack([wave.T @ functions for wave in forward]),
        *(uniform.T @ functions for uniform in (radial_and_tangential.real, radial_and_tangential.imag, pz)),
    ]


def _smooth_functions(operators: SparseOperators, radius: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Returns the smoothest polynomials in the radius and z, as columns over the points, orthonormal in the mass."""
    masses = operators.point_masses()
    masses = masses * operators.total_mass() / masses.sum()
    extents = np.maximum([np.ptp(radius), np.ptp(z)], 0.05 * max(radius.max(), np.ptp(z)))
    # A long body gets high degrees along z, and a flat one along the radius.
    squared_wavenumbers = np.add.outer(*(np.arange(DEGREES) ** 2 / extent**2 for extent in extents))
    smoothest = np.argsort(squared_wavenumbers, axis=None, kind="stable")[: np.clip(len(z) // 20, 8, MOST_FUNCTIONS)]
    radial_degrees, axial_degrees = np.divmod(smoothest, DEGREES)
    radial, axial = (
        legendre((places - places.min()) / extent, DEGREES) for places, extent in zip((radius, z), extents, strict=True)
    )
    weighted = (radial[radial_degrees] * axial[axial_degrees]).T * np.sqrt(masses)[:, None]
    functions, singular_values, _ = np.linalg.svd(weighted, full_matrices=False)
    return functions[:, singular_values > 1e-4 * singular_values[0]] / np.sqrt(masses + 1e-300)[:, None]
