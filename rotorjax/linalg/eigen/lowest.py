"""The lowest roots of Q(λ) x = 0 over a sweep of speeds.

A small pencil is solved whole. A large one is solved at a few anchor speeds; their modes give a basis,
the basis gives approximate roots at every speed, and a step on the whole model makes them exact.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import jax
import numpy as np

from rotorjax.backend.arrays import Array, stop_gradient, xp
from rotorjax.backend.programs import in_chunks
from rotorjax.linalg.eigen import subspace
from rotorjax.linalg.eigen.refinement import refine
from rotorjax.linalg.eigen.spectrum import REAL, Roots, Window, all_roots, lowest, picked, state_matrix
from rotorjax.linalg.lapack import eig
from rotorjax.linalg.pencil.banded import BandedPencil, Projections, padded, padded_factors
from rotorjax.linalg.pencil.matrices import Matrices, polynomial
from rotorjax.linalg.pencil.sparse import Pencil, SparsePencil
from rotorjax.linalg.pencil.stacked import StackedBlocks

# Roots found beyond those asked for. They show what is about to enter the set, and complete a cluster.
SPARE = 2
TOLERANCE = 5e-7
MOST_RESIDUAL = 1e-8
# If refinement moves a root further than this, the basis is too poor to be sure that none is missing.
MOST_CHANGE = 0.02
SPEEDS_PER_CHUNK = 26
# In NumPy, for each speed, root and freedom.
SECONDS_PER_ROOT = 1.5e-6
# Up to this many speeds times the cube of the size, the dense method is as fast, and compiles in half the time.
CHEAP = 3e5
# For the batched method: the speeds at which LAPACK gives it a start, and the speeds in a chunk.
STARTS, SPEEDS_PER_BATCH = 7, 512


class Effort(NamedTuple):
    """The sizes of the banded method."""

    anchors: int
    width: int  # of the subspace at an anchor
    basis: int

    @classmethod
    def at_level(cls, level: int, count: int) -> "Effort":
        return cls(3 + 4 * level, (4 * count + 16) * 2**level, (2 * count + 8) * 2**level)

    def pays_for(self, pencil: Pencil, speeds: int) -> bool:
        size = max(map(len, pencil.blocks())) if isinstance(pencil, SparsePencil) else 0
        return size > self.basis + 8 and speeds * size**3 > CHEAP


class Solution(NamedTuple):
    roots: Roots
    residual: Array  # (speeds, roots): the backward error
    converged: Array  # (speeds,)


class Jobs(NamedTuple):
    """Each is one layer at one speed."""

    factors: Array
    layer: Array
    window: Window


class _Problem(NamedTuple):
    pencil: BandedPencil
    diagonals: Array  # (layers, freedoms, 2), of K and of M
    shift: Array
    standing: Array | None  # in a turning frame, marks the factors that do not come from the turning


class _Reduced(NamedTuple):
    bases: Array  # (layers, freedoms, size)
    pencil: Projections
    diagonals: Array
    converged: Array


class _Starts(NamedTuple):
    """For the batched method: the eigenvectors at a few rows of factors, and the size of each factor."""

    vectors: Array
    factors: Array
    sizes: Array


def lowest_roots(
    pencil: Pencil,
    factors: Array,
    window: Window,
    count: int,
    effort: Effort | None,
    turning: np.ndarray | None = None,
    sizes: Array | None = None,
) -> Solution:
    """`count` + SPARE roots, with no derivative. Uses the dense solver if `effort` is None or the pencil is small.

    A window with a carrier needs `turning`, which marks the factors that come from it. For `sizes`, see StackedBlocks.
    """
    pencil, factors, window = stop_gradient((pencil, factors, window))
    effort = effort if effort is not None and effort.pays_for(pencil, len(factors)) else None
    layers = StackedBlocks(pencil, factors, effort is not None, sizes)
    jobs = Jobs(layers.factors, layers.layer_of_job, jax.tree.map(lambda leaf: leaf[layers.speed_of_job], window))
    standing = None if turning is None or window.carrier is None else np.append(~turning, True)
    solved = _dense(layers, jobs, count, standing) if effort is None else _banded(layers, jobs, count, standing, effort)

    # (jobs, roots, ...) -> (speeds, layers * roots, ...)
    roots, residual = jax.tree.map(
        lambda leaf: leaf[layers.jobs].reshape(len(factors), -1, *leaf.shape[2:]), solved[:2]
    )
    order = xp.argsort(xp.where(xp.isnan(roots.values), np.inf, abs(roots.values)), axis=1)[:, : count + SPARE]
    roots, residual = jax.tree.map(lambda leaf: picked(leaf, order), (roots, residual))
    # A root that was rounded to the real axis has that much more.
    small = residual <= MOST_RESIDUAL + 4 * REAL * (roots.values.imag == 0)
    converged = solved.converged[layers.jobs].all(1) & small[:, :count].all(1)
    return Solution(roots._replace(vectors=layers.whole(roots.vectors, order // (count + SPARE))), residual, converged)


def _dense(layers: StackedBlocks, jobs: Jobs, count: int, standing: np.ndarray | None) -> Solution:
    starts = None
    if jobs.window.batched:
        known = jobs.factors[_anchors(layers, STARTS)[0]]
        starts = _starts(layers.pencil.at(known), known, jobs.factors, layers.shift)

    def chunk(factors: Array, layer: Array, window: Window) -> Solution:
        matrices, diagonals = layers.pencil.at(factors), layers.diagonals[layer]
        values, vectors = all_roots(matrices, layers.shift, _nearest(starts, factors))
        strain = _strain(layers.pencil.at, factors, standing, vectors)
        roots = _lowest_of_all(window, *window.sift(values, vectors, diagonals, layers.shift, strain=strain), count)
        return Solution(roots, _residual(matrices, roots, diagonals), xp.isfinite(values).all(1))

    return in_chunks(chunk, jobs, 2**20 // layers.size**2)


def _banded(layers: StackedBlocks, jobs: Jobs, count: int, standing: np.ndarray | None, effort: Effort) -> Solution:
    assert isinstance(layers.pencil, SparsePencil)
    runner = layers.pencil.runner(SECONDS_PER_ROOT * (len(jobs.factors) + 20) * (count + SPARE) * layers.size)
    pencil = layers.pencil.stacked(runner)
    jobs = jobs._replace(factors=padded_factors(jobs.factors, runner))
    standing = None if standing is None else padded(standing, jobs.factors.shape[1])
    problem = _Problem(pencil, padded(layers.diagonals, pencil.size, 1), layers.shift, standing)

    anchors, layer_of_anchor = _anchors(layers, effort.anchors)
    if runner.compiles:
        # A standard count of anchors and of layers.
        again = np.resize(np.arange(len(anchors)), effort.anchors + 1)
        anchors, layer_of_anchor = anchors[again], layer_of_anchor[again]
        problem = problem._replace(diagonals=problem.diagonals[np.array([0, -1])])
    members = np.minimum(np.arange(len(problem.diagonals)), layers.count - 1)[:, None] == layer_of_anchor[None]
    at_anchors = Jobs(jobs.factors[anchors], layer_of_anchor, jax.tree.map(lambda leaf: leaf[anchors], jobs.window))
    reduced = runner.call(_reduce, (count, effort), problem, at_anchors, members)

    starts, chunk = None, SPEEDS_PER_BATCH if jobs.window.batched else SPEEDS_PER_CHUNK
    if jobs.window.batched:
        chosen, layer = _anchors(layers, STARTS)
        known = jobs.factors[chosen]
        starts = _starts(reduced.pencil.at(known, layer), known, jobs.factors, layers.shift)
    found = runner.map(_solve_reduced, count, (problem, reduced, starts), jobs, chunk)
    return found._replace(roots=found.roots._replace(vectors=found.roots.vectors[..., : layers.size]))


def _reduce(sizes: tuple[int, Effort], problem: _Problem, anchors: Jobs, members: Array) -> _Reduced:
    """A basis for each layer, from the modes at its anchors."""
    (count, effort), matrices = sizes, problem.pencil.at(anchors.factors)
    diagonals = problem.diagonals[anchors.layer]
    found = subspace.iterate(matrices, diagonals, problem.shift, anchors.window, count, effort.width)
    bases = subspace.bases(found, members, effort.basis)
    return _Reduced(bases, problem.pencil.projected(bases), (bases**2).mT @ problem.diagonals, found.converged)


def _solve_reduced(
    count: int, shared: tuple[_Problem, _Reduced, _Starts | None], factors: Array, layer: Array, window: Window
) -> Solution:
    """Rough roots on the basis, which steps on the whole pencil then make exact."""
    problem, reduced, starts = shared
    small, shift = partial(reduced.pencil.at, basis=layer), problem.shift
    values, vectors = all_roots(small(factors), shift, _nearest(starts, factors))
    strain = _strain(small, factors, problem.standing, vectors)
    rough = _lowest_of_all(window, *window.sift(values, vectors, reduced.diagonals[layer], shift, strain=strain), count)

    # A tolerance finer than the usual one cannot go below round-off.
    noise = xp.nan_to_num(rough.noise / window.sizes(rough.values) ** 2)[:, :count].max(1)
    window = replace(window, tolerance=xp.maximum(window.tolerance, xp.minimum(noise, TOLERANCE)))
    matrices, diagonals = problem.pencil.at(factors), problem.diagonals[layer]
    fine = refine(matrices, rough.values, rough.vectors @ reduced.bases[layer].mT, count, window)
    strain = _strain(problem.pencil.at, factors, problem.standing, fine.vectors)
    roots = lowest(*window.sift(fine.values, fine.vectors, diagonals, shift, strain=strain), count + SPARE)

    change = abs(window.sizes(roots.values) / window.sizes(rough.values) - 1)
    steady = ((change <= MOST_CHANGE) | xp.isnan(rough.values))[:, :count].all(1)
    sound = fine.converged & steady & reduced.converged & xp.isfinite(values).all(1)
    return Solution(roots, _residual(matrices, roots, diagonals), sound)


def _anchors(layers: StackedBlocks, count: int) -> tuple[Array, np.ndarray]:
    """Jobs that stand for all, and the layer of each."""
    speeds = int((layers.layer_of_job == 0).sum())
    chosen = np.arange(speeds) if speeds <= count else subspace.anchors(layers.factors[:speeds], count)
    jobs = xp.concatenate([chosen, np.arange(speeds, len(layers.factors))])
    return jobs, np.r_[np.zeros(len(chosen), int), np.arange(1, layers.count)]


def _starts(matrices: Matrices, known: Array, every: Array, shift: Array) -> _Starts:
    state = state_matrix(matrices, shift)
    # At a defective root the vectors would fall together, so the matrices are shaken a little.
    shaken = 1 + 1e-3 * np.random.default_rng(0).standard_normal((1, *state.shape[1:]))
    return _Starts(eig(state * shaken)[1], known, abs(every).max(0) + 1e-300)


def _nearest(starts: _Starts | None, factors: Array) -> Array | None:
    if starts is None:
        return None
    return starts.vectors[(abs(factors[:, None] - starts.factors[None]) / starts.sizes[None, None]).max(2).argmin(1)]


def _strain(at: Callable[[Array], Matrices], factors: Array, standing: Array | None, vectors: Array) -> Array:
    """xᴴ K x with only the `standing` factors, which tells an elastic root from a rigid one in a turning frame."""
    if standing is None:
        return xp.zeros(())
    forces = at(factors * standing[None]).multiply((1.0, None, None), vectors.T)
    return (vectors.conj() * forces.T).sum(2)


def _lowest_of_all(window: Window, roots: Roots, wanted: Array, count: int) -> Roots:
    return lowest(roots, window.one_of_each_pair(roots, wanted), count + SPARE)


def _residual(matrices: Matrices, roots: Roots, diagonals: Array) -> Array:
    """|Q(λ) x| / ((|K| + |λ|²|M|) |x|), and 0 where there is no root.

    The largest diagonal entry stands for the norm of a matrix, which can only overstate the error.
    """
    absent, norms = xp.isnan(roots.values), diagonals.max(1, keepdims=True)
    values = xp.where(absent, 1.0, roots.values)
    left, right = matrices.multiply(polynomial(values.T), roots.vectors.T), roots.vectors
    # A sum would be fused with the product and keep it from being vectorised; a matrix product is not.
    squares = xp.tensordot(np.ones((2, len(left))), left.real**2 + left.imag**2, 1)[0]
    ratio = squares.T / (right.real**2 + right.imag**2).sum(2)
    return xp.where(absent, 0.0, xp.sqrt(ratio) / (norms[..., 0] + abs(values) ** 2 * norms[..., 1]))
