"""The lowest roots of a pencil, from those of one nearby that was solved in full. It takes only products and solves.

Newton's method moves each root of the guide. That alone would miss a root which has entered the set. So det Q, with
the known roots divided out, is sampled round the edge of the wanted region. It is the product over all the other
roots, and shows how far they have moved. If that could have brought one in, the result is in doubt.
"""

from typing import NamedTuple

import numpy as np

from rotorjax.backend.arrays import Array, fusion_barrier, xp
from rotorjax.linalg.eigen.spectrum import Roots, Window, lowest
from rotorjax.linalg.newton import iterate
from rotorjax.linalg.pencil.matrices import Banded, polynomial, slope

MOST_STEPS = 6
# Keeps Q regular where a root is already exact.
OFFSET = 1e-9 * (0.6 + 0.8j)
# Of a root beyond those that were asked for.
SPARE_TOLERANCE = 1e-4
# The probes lie on the arc through the last root asked for, and then along the edge of damping towards zero, down
# to this share of that root. A mode below the last probe is taken for the rigid-body motion that it was.
ON_ARC, ON_EDGE, LOWEST_PROBE = np.exp(1j * np.pi * np.array([0.15, 0.45])), np.linspace(0, 1, 5), 1e-4
# A root that moves by a share of its size changes the ratio of two neighbouring samples by at least about as much.
# This is allowed for each share of room that the other roots have, and at most that.
PER_ROOM, MOST_DRIFT = 0.6, 0.25
# So many roots that are too heavily damped are followed too, if they are within this damping ratio of being wanted.
HEAVY, NEARLY = 2, 0.25


class Room(NamedTuple):
    """How near the roots that are not followed lie to the wanted ones. Each array has a value for each speed."""

    beyond: Array  # the magnitude of the next wanted root
    damping: Array  # how much damping ratio the nearest unwanted one has to spare


class Outside(NamedTuple):
    """What a full solve knows beyond the roots that it gives."""

    heavy: Roots  # (speeds, HEAVY), roughly
    room: Room


class Guide(NamedTuple):
    values: Array  # (speeds, roots)
    vectors: Array  # (speeds, roots, freedoms)
    room: Room
    probes: Array  # (speeds, probes)
    samples: Array  # (speeds, probes - 1): of the other roots' product, each over the one before


def outside_of(window: Window, every: Roots, wanted: Array, followed: Roots, count: int) -> Outside:
    """From `every` root of a full solve, of which the lowest `wanted` ones are followed."""
    sizes, cut = abs(every.values), abs(followed.values[:, count - 1, None])
    further = wanted & (sizes >= abs(followed.values[:, -1:]))
    # The last that is followed is among them.
    beyond = xp.sort(xp.where(further, sizes, np.inf), axis=1)[:, min(1, sizes.shape[1] - 1), None]
    spare = -every.values.real / window.sizes(every.values) - window.max_damping[:, None]
    near = (spare >= 0) & (sizes < xp.minimum(beyond, 4 * cut)) & (sizes > LOWEST_PROBE * cut)
    spare = xp.where(near & (every.values.imag >= 0), spare, 1.0)
    followable = (spare < NEARLY) & (every.values.imag > 0.1 * sizes)
    chosen = followable & (xp.argsort(xp.argsort(xp.where(followable, spare, 1.0), axis=1), axis=1) < HEAVY)
    return Outside(lowest(every, chosen, HEAVY), Room(beyond[:, 0], xp.where(chosen, 1.0, spare).min(1)))


def guide_of(matrices: Banded, window: Window, roots: Roots, outside: Outside, count: int) -> Guide:
    cut, damping = abs(roots.values[:, count - 1, None]), xp.minimum(window.max_damping, 0.95)[:, None]
    edge = (1j * xp.sqrt(1 - damping**2) - damping) * LOWEST_PROBE ** ON_EDGE[None]
    probes = xp.nan_to_num(cut) * xp.concatenate([ON_ARC[None] + 0 * damping, edge], axis=1)
    values, vectors, _ = (xp.concatenate(pair, axis=1) for pair in zip(roots, outside.heavy, strict=True))
    return Guide(values, vectors, outside.room, probes, _samples(matrices, values, probes))


def continued(
    matrices: Banded, diagonals: Array, shift: Array, window: Window, guide: Guide, count: int
) -> tuple[Roots, Array]:
    """As many roots as the full solve gave, and for each speed the magnitude up to which they are beyond doubt."""
    absent = xp.isnan(guide.values)
    # A tenth of the tolerance, so that the backward error is small enough too.
    tolerances = xp.where(np.arange(absent.shape[1])[None] < count, window.tolerance[:, None] / 10, SPARE_TOLERANCE)
    starts = xp.where(absent, shift + 0j, guide.values), xp.where(absent[:, :, None], 1.0, guide.vectors)
    values, vectors, errors = _newton(matrices, *starts, window, xp.where(absent, np.inf, tolerances))
    values = xp.where(absent, np.nan, values)
    every, wanted = window.sift(values, vectors, diagonals, shift, strain=np.inf)
    roots = lowest(every, wanted, absent.shape[1] - HEAVY)
    cut = abs(roots.values[:, count - 1])

    exact = errors <= xp.where(wanted & (abs(values) <= cut[:, None]), window.tolerance[:, None], SPARE_TOLERANCE)
    # On the real axis a root meets its conjugate, and the two part along it.
    complex_ = xp.minimum(values.imag, guide.values.imag) > 1e-3 * window.sizes(values)
    sound = ((exact & complex_) | absent).all(1) & ~_merged(values, vectors)
    drift = abs(_samples(matrices, values, guide.probes) / guide.samples - 1).max(1)
    sound = sound & (drift <= xp.minimum(PER_ROOM * guide.room.damping, MOST_DRIFT))
    return roots, xp.where(sound, xp.minimum(cut, guide.room.beyond * (1 - drift / PER_ROOM)), 0.0)


def _newton(
    matrices: Banded, values: Array, vectors: Array, window: Window, tolerances: Array
) -> tuple[Array, Array, Array]:
    """Returns the roots, their vectors and their relative errors, by inverse iteration.

    What a step leaves of Q x is its change of the root, times how far the root and the vector moved. That takes the
    solve as exact, so the caller measures the backward error too.
    """
    sizes, tolerances = window.sizes(values).T, tolerances.T

    def advance(_: Array, state: tuple[Array, Array, Array], __: Array) -> tuple[tuple[Array, Array, Array], Array]:
        values, vectors, _ = state
        near = values + OFFSET * sizes
        moved = fusion_barrier(
            matrices.solve(polynomial(near), fusion_barrier(matrices.multiply(slope(near, near), vectors)))
        )
        squares, along = _inner(vectors, vectors).real, _inner(vectors, moved)
        change = -squares / along
        turned = fusion_barrier(-change[None] * moved)
        turn = xp.sqrt(_inner(turned - vectors, turned - vectors).real / squares)
        errors = abs(change) / sizes * (turn + abs(change) / sizes)
        return (near + change, turned, errors), errors / tolerances

    (values, vectors, errors), _ = iterate(
        advance, (values.T, vectors.T, xp.ones(sizes.shape)), sizes.shape, MOST_STEPS
    )
    return values.T, vectors.T, errors.T


def _inner(first: Array, second: Array) -> Array:
    return fusion_barrier(first.conj() * second).sum(0)


def _merged(values: Array, vectors: Array) -> Array:
    """Whether two starts have come to one root. A few random components tell a repeated root from that."""
    mix = np.random.default_rng(0).standard_normal((vectors.shape[2], 4))
    few = vectors @ mix
    few = few / xp.linalg.norm(few, axis=2, keepdims=True)
    near = abs(values[:, :, None] - values[:, None]) < 10 * SPARE_TOLERANCE * abs(values[:, None])
    parallel = abs((few[:, :, None].conj() * few[:, None]).sum(3)) > 0.999
    return (near & parallel & np.tri(values.shape[1], k=-1, dtype=bool)[None]).any((1, 2))


def _samples(matrices: Banded, values: Array, probes: Array) -> Array:
    roots, points = values[:, None], probes[:, :, None]
    known = xp.where(xp.isnan(roots), 1.0, (1 - points / roots) * (1 - points / roots.conj())).prod(2)
    others = matrices.determinants(polynomial(probes.T), probes.shape[1]).T / known
    return others[:, 1:] / others[:, :-1]
