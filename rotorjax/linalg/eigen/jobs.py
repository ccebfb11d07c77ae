"""The full solves of one layer of a pencil at one speed, each of which is a job."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from rotorjax.backend.arrays import Array, fusion_barrier, xp
from rotorjax.linalg.eigen import subspace
from rotorjax.linalg.eigen.continuation import Guide, Outside, continued, guide_of, outside_of
from rotorjax.linalg.eigen.refinement import refine
from rotorjax.linalg.eigen.spectrum import Roots, Window, all_roots, lowest
from rotorjax.linalg.pencil.banded import BandedPencil, Projections
from rotorjax.linalg.pencil.matrices import Matrices, polynomial
from rotorjax.linalg.pencil.sparse import Pencil, SparsePencil

# Roots found beyond those asked for. They show what is about to enter the set, and complete a cluster.
SPARE = 2
TOLERANCE = 5e-7
MOST_RESIDUAL = 1e-8
# If refinement moves a root further than this, the basis is too poor to be sure that none is missing.
MOST_CHANGE = 0.02
# Up to this many speeds times the cube of the size, the dense method is as fast, and compiles in half the time.
CHEAP = 3e5


class Effort(NamedTuple):
    """The sizes of the banded method."""

    anchors: int
    width: int  # of the subspace at an anchor
    basis: int

    @classmethod
    def at_level(cls, level: int, count: int, states: int = 0) -> "Effort":
        """Each of the `states`, such as a pad's tilt, may put an overdamped root among the lowest."""
        basis = 2 * count + max(states + 4, 8)
        return cls(3 + 4 * level, (basis + 2 * count + 8) * 2**level, basis * 2**level)

    def pays_for(self, pencil: Pencil, speeds: int) -> bool:
        size = max(map(len, pencil.blocks())) if isinstance(pencil, SparsePencil) else 0
        return size > self.basis + 8 and speeds * size**3 > CHEAP


class EigenSolution(NamedTuple):
    roots: Roots
    residual: Array  # (speeds, roots): the backward error
    converged: Array  # (speeds,)


class Jobs(NamedTuple):
    """Each is one layer at one speed."""

    factors: Array
    layer: Array
    window: Window


class EigenProblem(NamedTuple):
    pencil: BandedPencil
    diagonals: Array  # (layers, freedoms, 2), of K and of M
    shift: Array
    standing: Array | None  # in a turning frame, marks the factors that do not come from the turning


class ReducedPencil(NamedTuple):
    bases: Array  # (layers, freedoms, size)
    pencil: Projections
    diagonals: Array
    converged: Array


def reduced_at(sizes: tuple[int, Effort], problem: EigenProblem, anchors: Jobs, members: Array) -> ReducedPencil:
    """A basis for each layer, from the modes at its anchors."""
    (count, effort), matrices = sizes, problem.pencil.at(anchors.factors)
    diagonals = problem.diagonals[anchors.layer]
    found = subspace.iterate(matrices, diagonals, problem.shift, anchors.window, count, effort.width)
    bases = subspace.bases(found, members, effort.basis)
    return ReducedPencil(bases, problem.pencil.projected(bases), (bases**2).mT @ problem.diagonals, found.converged)


def solve_reduced(
    count: int, shared: tuple[EigenProblem, ReducedPencil], factors: Array, layer: Array, window: Window
) -> tuple[EigenSolution, Outside]:
    """Rough roots on the basis, which steps on the whole pencil then make exact."""
    problem, reduced = shared
    small, shift = partial(reduced.pencil.at, basis=layer), problem.shift
    values, vectors = all_roots(small(factors), shift)
    strain = _strain(small, factors, problem.standing, vectors)
    every = window.sift(values, vectors, reduced.diagonals[layer], shift, strain=strain)
    rough, outside = _lowest_of_all(window, *every, count)

    # A tolerance finer than the usual one cannot go below round-off.
    noise = xp.nan_to_num(rough.noise / window.sizes(rough.values) ** 2)[:, :count].max(1)
    window = replace(window, tolerance=xp.maximum(window.tolerance, xp.minimum(noise, TOLERANCE)))
    matrices, diagonals = problem.pencil.at(factors), problem.diagonals[layer]
    fine = refine(matrices, rough.values, rough.vectors @ reduced.bases[layer].mT, count, window)
    strain = _strain(problem.pencil.at, factors, problem.standing, fine.vectors)
    exact, wanted = window.sift(fine.values, fine.vectors, diagonals, shift, strain=strain)
    roots = lowest(exact, wanted, count + SPARE)

    # Refinement may carry a root across the limit of damping. A spare one then takes its place.
    kept = wanted | window.is_heavy(exact.values)
    change = abs(xp.sort(xp.where(kept, window.sizes(exact.values), np.inf), axis=1) / window.sizes(rough.values) - 1)
    steady = (((change <= MOST_CHANGE) & xp.isfinite(roots.values)) | xp.isnan(rough.values))[:, :count].all(1)
    sound = fine.converged & steady & reduced.converged & xp.isfinite(values).all(1)
    heavy = outside.heavy._replace(vectors=outside.heavy.vectors @ reduced.bases[layer].mT)
    return EigenSolution(roots, backward_errors(matrices, roots, diagonals), sound), outside._replace(heavy=heavy)


def solve_dense(
    count: int, shared: tuple[Pencil, Array, Array, Array | None], factors: Array, layer: Array, window: Window
) -> tuple[EigenSolution, Outside]:
    """What is `shared` is as in a Problem, but for the pencil."""
    pencil, diagonals, shift, standing = shared
    matrices, diagonals = pencil.at(factors), diagonals[layer]
    values, vectors = all_roots(matrices, shift)
    strain = _strain(pencil.at, factors, standing, vectors)
    roots, outside = _lowest_of_all(window, *window.sift(values, vectors, diagonals, shift, strain=strain), count)
    return EigenSolution(roots, backward_errors(matrices, roots, diagonals), xp.isfinite(values).all(1)), outside


def make_guides(count: int, problem: EigenProblem, jobs: Jobs, solution: EigenSolution, outside: Outside) -> Guide:
    """One that has not converged leaves every follower in doubt."""
    room = outside.room._replace(damping=xp.where(solution.converged, outside.room.damping, -1.0))
    return guide_of(problem.pencil.at(jobs.factors), jobs.window, solution.roots, outside._replace(room=room), count)


def solve_guided(count: int, problem: EigenProblem, jobs: Jobs, guide: Guide) -> tuple[EigenSolution, Array]:
    """Also returns the magnitude up to which no root is missing."""
    matrices, diagonals = problem.pencil.at(jobs.factors), problem.diagonals[jobs.layer]
    roots, reach = continued(matrices, diagonals, problem.shift, jobs.window, guide, count)
    residual = backward_errors(matrices, roots, diagonals)
    return EigenSolution(roots, residual, (residual[:, :count] <= MOST_RESIDUAL).all(1)), reach


def _strain(at: Callable[[Array], Matrices], factors: Array, standing: Array | None, vectors: Array) -> Array:
    """xᴴ K x with only the `standing` factors, which tells an elastic root from a rigid one in a turning frame."""
    if standing is None:
        return xp.zeros(())
    forces = at(factors * standing[None]).multiply((1.0, None, None), vectors.T)
    return (vectors.conj() * forces.T).sum(2)


def _lowest_of_all(window: Window, roots: Roots, wanted: Array, count: int) -> tuple[Roots, Outside]:
    wanted = window.one_of_each_pair(roots, wanted)
    found = lowest(roots, wanted, count + SPARE)
    return found, outside_of(window, roots, wanted, found, count)


def backward_errors(matrices: Matrices, roots: Roots, diagonals: Array) -> Array:
    """|Q(λ) x| / ((|K| + |λ|²|M|) |x|), and 0 where there is no root.

    The largest diagonal entry stands for the norm of a matrix, which can only overstate the error.
    """
    absent, norms = xp.isnan(roots.values), diagonals.max(1, keepdims=True)
    values = xp.where(absent, 1.0, roots.values)
    left, right = matrices.multiply(polynomial(values.T), fusion_barrier(roots.vectors.T)), roots.vectors
    # A sum would be fused with the product and keep it from being vectorised; a matrix product is not.
    squares = xp.tensordot(np.ones((2, len(left))), left.real**2 + left.imag**2, 1)[0]
    ratio = squares.T / (right.real**2 + right.imag**2).sum(2)
    return xp.where(absent, 0.0, xp.sqrt(ratio) / (norms[..., 0] + abs(values) ** 2 * norms[..., 1]))
