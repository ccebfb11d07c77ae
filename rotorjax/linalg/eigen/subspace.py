"""A small basis for the lowest roots of a large pencil, from subspace iteration at a few anchor speeds.

Unlike a Krylov method with one start vector, subspace iteration finds every copy of a repeated root,
and isotropic or free rotors have many.
"""

from typing import NamedTuple

import numpy as np

from rotorjax.backend import control
from rotorjax.backend.arrays import Array, rsqrt, xp
from rotorjax.backend.mode import on_host
from rotorjax.linalg import lapack
from rotorjax.linalg.eigen.spectrum import Window, from_inverse
from rotorjax.linalg.lapack import eig
from rotorjax.linalg.pencil.banded import padded
from rotorjax.linalg.pencil.matrices import Banded, polynomial, solve_small

PASSES_PER_CHECK = 5
MOST_CHECKS = 12
SHIFTS_TO_MIDDLE = 8.0
TOLERANCE = 1e-3
# What the ridge leaves of an infinite root's inverse.
NEGLIGIBLE = 1e-5
BLOCK_ON_HOST = 24


class Subspace(NamedTuple):
    sizes: Array  # (anchors, width): the magnitudes of the roots that it holds
    directions: Array  # (anchors, width, freedoms): real vectors that span their modes
    cut: Array  # (anchors,): the size of the last root that was asked for, or else of the last there is
    converged: Array


class _State(NamedTuple):
    checks: int
    shifts: Array
    states: Array
    found: Subspace


def places(factors: Array) -> Array:
    """Rows of factors as points, between which the largest difference is a distance."""
    return factors / xp.maximum(abs(factors).max(0, keepdims=True), 1e-300)


def anchors(points: Array, count: int, allowed: Array = True) -> Array:
    """The allowed points that are furthest from each other: the ends, then a peak or a dip of a table."""

    def furthest(nearest: Array, step: Array) -> tuple[Array, Array]:
        chosen = xp.argmax(xp.where(allowed, nearest, -1.0))
        distance = abs(points - points[chosen, None]).max(1)
        return xp.where(step < 2, distance, xp.minimum(nearest, distance)), chosen

    # The first point only serves to find an end.
    return control.scan(furthest, xp.zeros(len(points)), xp.arange(count + 1))[1][1:]


def iterate(matrices: Banded, diagonals: Array, shift: Array, window: Window, count: int, width: int) -> Subspace:
    """Iterate on `width` vectors until the lowest `count` wanted roots have converged at each anchor."""
    freedoms = diagonals.shape[1]
    if on_host():
        # NumPy pays for each block, and hardly for its size.
        matrices = matrices.regrouped(max(BLOCK_ON_HOST // matrices.entries.shape[2], 1))
        diagonals = padded(diagonals, matrices.entries.shape[0] * matrices.entries.shape[2], 1)
    jobs, size, _ = diagonals.shape
    # With so few speeds, the columns make the better last axis.
    each = Banded(xp.moveaxis(matrices.entries, -1, 0)[..., None])

    def check(state: _State) -> _State:
        basis, image = control.vmap(_passes)(each, state.shifts, state.states)
        found = _ritz(basis, image, state.shifts[:, None], diagonals, window, count)
        # The first shift is a guess. One near the roots keeps the iteration close to a normal one.
        middle = xp.sort(found.sizes, axis=1)[:, width // 2]
        shifts = xp.clip(middle / SHIFTS_TO_MIDDLE, state.shifts / 30, 30 * state.shifts)
        rescale = xp.where(np.arange(2 * size)[None] < size, 1.0, (state.shifts / shifts)[:, None])
        return _State(state.checks + 1, shifts, image * rescale[:, :, None], found)

    def unfinished(state: _State) -> Array:
        return (state.checks < MOST_CHECKS) & ~state.found.converged

    start = xp.broadcast_to(np.random.default_rng(0).standard_normal((2 * size, width)), (jobs, 2 * size, width))
    nothing = Subspace(xp.zeros((jobs, width)), xp.zeros((jobs, width, size)), xp.zeros(jobs), xp.array(False))
    found = control.while_loop(unfinished, check, _State(0, xp.full(jobs, 4 * shift), start, nothing)).found
    return found._replace(directions=found.directions[:, :, :freedoms])


def _passes(matrices: Banded, shift: Array, states: Array) -> tuple[Array, Array]:
    """A basis and its image. A pass multiplies the state (x, λx / rate) by shift / (λ - shift)."""
    factored, rate = matrices.factored(polynomial(shift)), SHIFTS_TO_MIDDLE * shift

    def one_pass(_: int, last: tuple[Array, Array]) -> tuple[Array, Array]:
        basis = _orthonormal(last[1])
        position, velocity = xp.split(basis[:, :, None], 2)
        inertia = matrices.multiply((None, None, 1.0), shift * position + rate * velocity)
        moved = -factored.solve(matrices.multiply((None, 1.0, None), position) + inertia)
        return basis, shift * xp.concatenate([moved, (shift * moved + position) / rate])[:, :, 0]

    return control.fori_loop(0, PASSES_PER_CHECK, one_pass, (states, states))


def _ritz(basis: Array, image: Array, shift: Array, diagonals: Array, window: Window, count: int) -> Subspace:
    projection = basis.mT @ image
    inverses, mix = eig(projection)
    # Roots come in conjugate pairs: one gives the real part of the mode, the other the imaginary part.
    mix = xp.where(inverses.imag[:, None] >= 0, mix.real, mix.imag)
    errors = xp.sqrt((((image - basis @ projection) @ mix) ** 2).sum(1) / (mix**2).sum(1))
    values, directions = from_inverse(inverses, shift), (image[:, : diagonals.shape[1]] @ mix).mT
    # A rigid-body root is double, so an error moves it by its square root.
    roots, admitted = window.sift(values, directions, diagonals, shift, doubt=(10 * errors + 1e-6) * shift**2)
    sizes, nearness = abs(roots.values), abs(inverses)

    good = (errors <= TOLERANCE * nearness) & (nearness > nearness.min(1, keepdims=True))
    # The nearest root that has not converged, or else the outermost, stands for all that are unknown.
    edge = xp.where(good | (nearness < NEGLIGIBLE), 0.0, nearness).max(1, keepdims=True)
    wanted = xp.sort(xp.where(window.one_of_each_pair(roots, admitted), sizes, np.inf), axis=1)[:, :count]
    cut = xp.where(xp.isfinite(wanted), wanted, 0.0).max(1)
    converged = ((shift > edge * (wanted[:, -1:] + shift)) | (edge == 0)).all()
    return Subspace(sizes, roots.vectors, xp.where(cut > 0, cut, shift[:, 0]), converged)


def bases(found: Subspace, members: Array, size: int) -> Array:
    """(layers, freedoms, size): the directions that matter most to the modes at each layer's anchors.

    `members` is (layers, anchors). Overdamped modes count too, because they can turn oscillatory
    between the anchors.
    """
    nearness = xp.where(members, found.cut[None], 0.0).max(1)[:, None, None] / found.sizes[None]
    weights = (members[:, :, None] * xp.where(nearness > 1, xp.minimum(nearness, 100.0), nearness**4)).reshape(
        len(members), -1
    )
    directions = found.directions.reshape(1, weights.shape[1], -1)
    directions = directions * weights[:, :, None] * rsqrt((directions**2).sum(2, keepdims=True) + 1e-300)
    # These fill the basis where the modes are too few to.
    filler = 1e-7 * np.random.default_rng(1).standard_normal((len(members), size, directions.shape[2]))

    directions = xp.concatenate([directions, filler], axis=1)
    # One power step after the greedy choice does as well as an SVD, whose LAPACK threads would cost more.
    greedy = longest(directions, size)
    # A trace of the greedy basis keeps the weakest directions above round-off, and so independent.
    return longest(greedy @ directions.mT @ directions + 1e-6 * greedy, size).mT


def longest(vectors: Array, count: int) -> Array:
    """Gram and Schmidt on the rows of each matrix, always taking the longest that is left."""

    def take(left: Array, _: Array) -> tuple[Array, Array]:
        squares = (left**2).sum(1)
        row = squares.argmax()
        chosen = left[row] * rsqrt(squares[row])
        return left - xp.outer(left @ chosen, chosen), chosen

    return control.vmap(lambda rows: control.scan(take, rows, np.arange(count))[1])(vectors)


def _orthonormal(vectors: Array) -> Array:
    """By Cholesky's factor of the Gram matrix. The ridge turns dependent columns into negligible ones."""
    eye = np.eye(vectors.shape[1])
    factor = lapack.cholesky(vectors.T @ vectors * (1 + 1e-13 * eye) + 1e-200 * eye)
    return vectors @ solve_small(factor[None], xp.asarray(eye[None]))[0].T
