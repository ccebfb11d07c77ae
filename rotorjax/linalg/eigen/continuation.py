"""Continuation: the lowest roots of a pencil, from those of a pencil nearby that was solved in full, the guide.

It takes only products and solves, which batch well on a GPU. Newton's method moves the guide's roots: those that were
asked for, two spare ones, and the two too heavily damped ones that are nearest to being wanted.

That alone would miss a root which has entered the set. So det Q, with the known roots divided out, is sampled at seven
probes round the edge of the wanted region. What remains is the product over all the other roots, and shows how far they
have moved. If that is more than they have room for, the result is in doubt, and the caller solves it in full. It is
in doubt too if a root has not settled, has merged with another, or is near the real axis.

A mode below 1e-4 of the highest that is asked for, which the guide had as rigid-body motion, is not seen.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Complex, Float

from rotorjax.backend.arrays import Array, fusion_barrier, xp
from rotorjax.linalg.eigen.spectrum import Roots, Window, lowest
from rotorjax.linalg.newton import iterate
from rotorjax.linalg.pencil.matrices import NarrowMatrices, polynomial, slope

# A root that needs more of Newton's steps is too far from its guide, and is left in doubt.
MOST_STEPS = 6
# The shift lies this share of a root away from it, which keeps Q regular where the root is already exact.
OFFSET = 1e-9 * (0.6 + 0.8j)
# The relative tolerance of a root beyond those that were asked for.
SPARE_TOLERANCE = 1e-4
# The probes lie on the arc through the last root asked for, and then along the edge of damping towards zero, down
# to this share of that root. A mode below the last probe is taken for the rigid-body motion that it was.
ON_ARC, ON_EDGE, LOWEST_PROBE = np.exp(1j * np.pi * np.array([0.15, 0.45])), np.linspace(0, 1, 5), 1e-4
# A root that moves by a share of its size changes the ratio of two neighbouring samples by at least about as much.
# The ratio may drift by the first figure times the room that the other roots have, and at most by the second.
DRIFT_PER_ROOM, MOST_DRIFT = 0.6, 0.25
# So many roots that are too heavily damped are followed too, if they are within this damping ratio of being wanted.
HEAVY_FOLLOWED, NEARLY_WANTED = 2, 0.25


class Room(NamedTuple):
    """How near the roots that are not followed lie to the wanted region."""

    beyond: Float[Array, " speeds"]  # the magnitude of the next wanted root
    damping: Float[Array, " speeds"]  # how much damping ratio the nearest unwanted one has to spare


class Outside(NamedTuple):
    """What a full solve knows of the roots beyond those that it returns."""

    heavy: Roots  # rough values of the heavily damped roots that are nearest to being wanted
    room: Room


class Guide(NamedTuple):
    """What continuation needs of a full solve: its roots, and the means to see whether another has come in."""

    values: Complex[Array, "speeds roots"]
    vectors: Complex[Array, "speeds roots freedoms"]
    room: Room
    probes: Complex[Array, "speeds probes"]
    samples: Complex[Array, "speeds probes-1"]  # the other roots' product at each probe, over that at the one before


def outside_of(window: Window, all_roots: Roots, wanted: Array, followed: Roots, count: int) -> Outside:
    """Returns what lies outside the `followed` roots, which are the lowest `wanted` ones among `all_roots`."""
    sizes, last_asked = xp.abs(all_roots.values), xp.abs(followed.values[:, count - 1, None])
    further = wanted & (sizes >= xp.abs(followed.values[:, -1:]))
    # The last root that is followed is among those, so the next one is the second.
    beyond = xp.sort(xp.where(further, sizes, np.inf), axis=1)[:, min(1, sizes.shape[1] - 1), None]
    excess_damping = -all_roots.values.real / window.sizes(all_roots.values) - window.max_damping[:, None]
    near = (excess_damping >= 0) & (sizes < xp.minimum(beyond, 4 * last_asked)) & (sizes > LOWEST_PROBE * last_asked)
    excess_damping = xp.where(near & (all_roots.values.imag >= 0), excess_damping, 1.0)
    followable = (excess_damping < NEARLY_WANTED) & (all_roots.values.imag > 0.1 * sizes)
    chosen = followable & (
        xp.argsort(xp.argsort(xp.where(followable, excess_damping, 1.0), axis=1), axis=1) < HEAVY_FOLLOWED
    )
    return Outside(
        lowest(all_roots, chosen, HEAVY_FOLLOWED), Room(beyond[:, 0], xp.where(chosen, 1.0, excess_damping).min(1))
    )


def guide_of(matrices: NarrowMatrices, window: Window, roots: Roots, outside: Outside, count: int) -> Guide:
    """Returns the guide from a full solve, with its determinant sampled round the lowest `count` roots."""
    last_asked, damping = xp.abs(roots.values[:, count - 1, None]), xp.minimum(window.max_damping, 0.95)[:, None]
    edge = (1j * xp.sqrt(1 - damping**2) - damping) * LOWEST_PROBE ** ON_EDGE[None]
    probes = xp.nan_to_num(last_asked) * xp.concatenate([ON_ARC[None] + 0 * damping, edge], axis=1)
    values, vectors, _ = (xp.concatenate(pair, axis=1) for pair in zip(roots, outside.heavy, strict=True))
    return Guide(values, vectors, outside.room, probes, _deflated_ratios(matrices, values, probes))


def continued(
    matrices: NarrowMatrices, diagonals: Array, shift: Array, window: Window, guide: Guide, count: int
) -> tuple[Roots, Array]:
    """Returns the guide's roots moved to these matrices, and at each speed the magnitude up to which none is missing.

    That magnitude is zero where the result is in doubt.
    """
    absent = xp.isnan(guide.values)
    # A tenth of the tolerance, so that the backward error is small enough too.
    tolerances = xp.where(np.arange(absent.shape[1])[None] < count, window.tolerance[:, None] / 10, SPARE_TOLERANCE)
    starts = xp.where(absent, shift + 0j, guide.values), xp.where(absent[:, :, None], 1.0, guide.vectors)
    values, vectors, errors = _newton(matrices, *starts, window, xp.where(absent, np.inf, tolerances))
    values = xp.where(absent, np.nan, values)
    followed, wanted = window.sift(values, vectors, diagonals, shift, strain=np.inf)
    roots = lowest(followed, wanted, absent.shape[1] - HEAVY_FOLLOWED)
    last_asked = xp.abs(roots.values[:, count - 1])

    exact = errors <= xp.where(
        wanted & (xp.abs(values) <= last_asked[:, None]), window.tolerance[:, None], SPARE_TOLERANCE
    )
    # On the real axis a root meets its conjugate, and the two part along it.
    off_real_axis = xp.minimum(values.imag, guide.values.imag) > 1e-3 * window.sizes(values)
    trusted = ((exact & off_real_axis) | absent).all(1) & ~_have_merged(values, vectors)
    drift = xp.abs(_deflated_ratios(matrices, values, guide.probes) / guide.samples - 1).max(1)
    trusted = trusted & (drift <= xp.minimum(DRIFT_PER_ROOM * guide.room.damping, MOST_DRIFT))
    return roots, xp.where(trusted, xp.minimum(last_asked, guide.room.beyond * (1 - drift / DRIFT_PER_ROOM)), 0.0)


def _newton(
    matrices: NarrowMatrices, values: Array, vectors: Array, window: Window, tolerances: Array
) -> tuple[Array, Array, Array]:
    """Returns the roots, their vectors and their relative errors, by Newton's method in the form of inverse iteration.

    What a step leaves of Q x is its change of the root, times how far the root and the vector moved. That takes the
    solve as exact, so the caller measures the backward error too.
    """
    sizes, tolerances = window.sizes(values).T, tolerances.T

    def advance(_: Array, state: tuple[Array, Array, Array], __: Array) -> tuple[tuple[Array, Array, Array], Array]:
        values, vectors, _ = state
        shifts = values + OFFSET * sizes
        loads = fusion_barrier(matrices.multiply(slope(shifts, shifts), vectors))
        moved = fusion_barrier(matrices.solve(polynomial(shifts), loads))
        squares, along = _inner(vectors, vectors).real, _inner(vectors, moved)
        change = -squares / along
        new_vectors = fusion_barrier(-change[None] * moved)
        vector_change = xp.sqrt(_inner(new_vectors - vectors, new_vectors - vectors).real / squares)
        errors = xp.abs(change) / sizes * (vector_change + xp.abs(change) / sizes)
        return (shifts + change, new_vectors, errors), errors / tolerances

    start = values.T, vectors.T, xp.ones(sizes.shape)
    (values, vectors, errors), _ = iterate(advance, start, sizes.shape, MOST_STEPS)
    return values.T, vectors.T, errors.T


def _inner(first: Array, second: Array) -> Array:
    """Returns the inner products of vectors that run along the first axis."""
    return fusion_barrier(first.conj() * second).sum(0)


def _have_merged(values: Array, vectors: Array) -> Array:
    """Returns whether two starts have come to one root. A few random components tell a repeated root from that."""
    mix = np.random.default_rng(0).standard_normal((vectors.shape[2], 4))
    components = vectors @ mix
    components = components / xp.linalg.norm(components, axis=2, keepdims=True)
    near = xp.abs(values[:, :, None] - values[:, None]) < 10 * SPARE_TOLERANCE * xp.abs(values[:, None])
    parallel = xp.abs((components[:, :, None].conj() * components[:, None]).sum(3)) > 0.999
    return (near & parallel & np.tri(values.shape[1], k=-1, dtype=bool)[None]).any((1, 2))


def _deflated_ratios(matrices: NarrowMatrices, values: Array, probes: Array) -> Array:
    """Returns det Q with the known roots divided out, at each probe over that at the probe before."""
    roots, points = values[:, None], probes[:, :, None]
    known = xp.where(xp.isnan(roots), 1.0, (1 - points / roots) * (1 - points / roots.conj())).prod(2)
    deflated = matrices.determinants(polynomial(probes.T), probes.shape[1]).T / known
    return deflated[:, 1:] / deflated[:, :-1]
