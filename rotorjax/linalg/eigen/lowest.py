"""The lowest roots of Q(λ) x = 0 over a sweep of speeds.

A small pencil is solved whole. A large one is solved at a few anchor speeds; their modes give a basis,
the basis gives approximate roots at each speed, and a step on the whole model makes them exact. Such a full solve
can guide other speeds, or another design, whose roots are then continued from it.
"""

from collections.abc import Callable
from functools import cached_property, partial

import jax
import numpy as np

from rotorjax.backend import control
from rotorjax.backend.arrays import Array, Tree, set_at, stop_gradient, xp
from rotorjax.backend.mode import on_host
from rotorjax.backend.programs import UNPADDED, in_chunks
from rotorjax.linalg.eigen import subspace
from rotorjax.linalg.eigen.continuation import Guide, Outside
from rotorjax.linalg.eigen.jobs import (
    MOST_RESIDUAL,
    SPARE,
    Effort,
    EigenProblem,
    EigenSolution,
    Jobs,
    make_guides,
    reduced_at,
    solve_dense,
    solve_guided,
    solve_reduced,
)
from rotorjax.linalg.eigen.spectrum import REAL, Roots, Window, picked
from rotorjax.linalg.pencil.banded import padded, padded_factors
from rotorjax.linalg.pencil.blocks import LARGE
from rotorjax.linalg.pencil.sparse import Pencil, SparsePencil
from rotorjax.linalg.pencil.stacked import StackedBlocks

SPEEDS_PER_CHUNK = 26
# In NumPy, for each speed, root and freedom.
SECONDS_PER_ROOT = 1.5e-6
# For the batched method: the full solves in a round, and the speeds that are continued at once.
GUIDES, SPEEDS_PER_BATCH = 8, 512

FullSolve = Callable[[Jobs], tuple[EigenSolution, Outside]]


class LowestRoots:
    """`count` + SPARE roots, with no derivative. Uses the dense solver if `effort` is None or the pencil is small.

    A window with a carrier needs `turning`, which marks the factors that come from it. For `sizes`, see StackedBlocks.
    Only a sparse pencil that is `continuing` can guide or be guided.
    """

    def __init__(
        self,
        pencil: Pencil,
        factors: Array,
        window: Window,
        count: int,
        effort: Effort | None,
        turning: np.ndarray | None = None,
        sizes: Array | None = None,
        continuing: bool = False,
    ) -> None:
        pencil, factors, window = stop_gradient((pencil, factors, window))
        self.count, self.speeds = count, len(factors)
        self.effort = effort if effort is not None and effort.pays_for(pencil, len(factors)) else None
        layers = StackedBlocks(pencil, factors, continuing or self.effort is not None, sizes)
        # A band as wide as a mesh's makes a step for each root dearer than all roots of the whole.
        if (
            self.effort
            and (count + SPARE) * layers.size * (layers.block or 0) ** 2
            > np.bincount(layers.layer_of_freedom).max() ** 3
        ):
            self.effort, layers = None, layers if continuing else StackedBlocks(pencil, factors, False, sizes)
        self.layers = layers
        self.can_continue = continuing and (layers.block or LARGE) < LARGE
        self.runner = UNPADDED
        if self.effort is not None:
            assert isinstance(layers.pencil, SparsePencil)
            work = (len(layers.factors) + 20) * (count + SPARE) * layers.size
            self.runner = layers.pencil.runner(SECONDS_PER_ROOT * work)
        windows = jax.tree.map(lambda leaf: leaf[layers.speed_of_job], window)
        self.jobs = Jobs(padded_factors(layers.factors, self.runner), layers.layer_of_job, windows)
        self.standing = None
        if turning is not None and window.carrier is not None:
            self.standing = padded(np.append(~turning, True), self.jobs.factors.shape[1])

    def solved(self) -> EigenSolution:
        """In full at every speed."""
        return self._merged(self._full_solve()(self.jobs)[0])

    def leading(self) -> tuple[EigenSolution, Guide | None]:
        """In full, and as a guide for a pencil of the same pattern."""
        solution, outside = self._full_solve()(self.jobs)
        return self._merged(solution), self._guides(self.jobs, solution, outside) if self.can_continue else None

    def following(self, guide: Guide) -> EigenSolution:
        """A speed that is in doubt has not converged."""
        solution, reach = self._guided(self.jobs, guide)
        found = self._merged(solution)
        return found._replace(converged=found.converged & self._within(found, reach[self.layers.jobs].min(1)))

    def batched(self) -> EigenSolution:
        """A few speeds are solved in full and guide the others. That is repeated with those that remain in doubt."""
        if not self.can_continue or len(self.jobs.factors) <= GUIDES + 1:
            return self.solved()
        jobs, full_solve = self.jobs, self._full_solve()
        places = subspace.places(jobs.factors)

        def solve(chosen: Array) -> tuple[EigenSolution, Guide]:
            own = _rows(jobs, chosen)
            solution, outside = full_solve(own)
            return solution, self._guides(own, solution, outside)

        def once_more(state: tuple[EigenSolution, Array]) -> tuple[EigenSolution, Array]:
            so_far, done = state
            chosen = subspace.anchors(places, GUIDES, ~done)
            solution, guides = solve(chosen)
            done = set_at(done, chosen, True)
            so_far = jax.tree.map(lambda old, new: set_at(old, chosen, new), so_far, solution)
            if on_host() and done.all():
                return so_far, done
            rest = np.flatnonzero(~done) if on_host() else np.arange(len(done))
            distances = abs(places[rest, None] - places[None, chosen]).max(2)
            other_layer = xp.asarray(jobs.layer)[rest, None] != xp.asarray(jobs.layer)[None, chosen]
            nearest = xp.where(other_layer, np.inf, distances).argmin(1)
            found, reach = self._guided(_rows(jobs, rest), _rows(guides, nearest))
            taken = found.converged & self._within(found, reach) & ~done[rest] & ~other_layer.all(1)

            def updated(old: Array, new: Array) -> Array:
                return set_at(old, rest, xp.where(taken.reshape(-1, *[1] * (new.ndim - 1)), new, old[rest]))

            return jax.tree.map(updated, so_far, found), updated(done, taken)

        start = _blank(len(places), self.count + SPARE, self._problem.pencil.size), xp.zeros(len(places), bool)
        return self._merged(control.while_loop(lambda state: ~state[1].all(), once_more, start)[0])

    @cached_property
    def _problem(self) -> EigenProblem:
        layers = self.layers
        assert isinstance(layers.pencil, SparsePencil)
        pencil = layers.pencil.stacked(self.runner)
        # A compiled solver always has two layers.
        diagonals = layers.diagonals[np.array([0, -1])] if self.runner.compiles else layers.diagonals
        return EigenProblem(pencil, padded(diagonals, pencil.size, 1), layers.shift, self.standing)

    def _full_solve(self) -> FullSolve:
        layers, count, runner = self.layers, self.count, self.runner
        if self.effort is None:
            pencil = layers.pencil
            if isinstance(pencil, SparsePencil):
                pencil = pencil.moved(np.arange(pencil.size), pencil.size, None)
            solve = partial(solve_dense, count, (pencil, layers.diagonals, layers.shift, self.standing))
            return lambda jobs: in_chunks(solve, jobs, 2**20 // layers.size**2)
        anchors, layer_of_anchor = self._anchors(self.effort.anchors)
        members = (
            np.minimum(np.arange(len(self._problem.diagonals)), layers.count - 1)[:, None] == layer_of_anchor[None]
        )
        reduced = runner.call(reduced_at, (count, self.effort), self._problem, _rows(self.jobs, anchors), members)
        return lambda jobs: runner.map(solve_reduced, count, (self._problem, reduced), jobs, SPEEDS_PER_CHUNK)

    def _guides(self, jobs: Jobs, solution: EigenSolution, outside: Outside) -> Guide:
        return self.runner.map(make_guides, self.count, self._problem, (jobs, solution, outside), SPEEDS_PER_CHUNK)

    def _guided(self, jobs: Jobs, guide: Guide) -> tuple[EigenSolution, Array]:
        chunk = SPEEDS_PER_CHUNK if on_host() else SPEEDS_PER_BATCH
        return self.runner.map(solve_guided, self.count, self._problem, (jobs, guide), chunk)

    def _within(self, solution: EigenSolution, reach: Array) -> Array:
        return abs(solution.roots.values[:, self.count - 1]) <= reach

    def _anchors(self, count: int) -> tuple[Array, np.ndarray]:
        """Jobs that stand for all, and the layer of each."""
        layers = self.layers
        speeds = int((layers.layer_of_job == 0).sum())
        chosen = (
            np.arange(speeds) if speeds <= count else subspace.anchors(subspace.places(layers.factors[:speeds]), count)
        )
        jobs = xp.concatenate([chosen, np.arange(speeds, len(layers.factors))])
        own = np.r_[np.zeros(len(chosen), int), np.arange(1, layers.count)]
        # A compiled solver always has as many.
        again = np.resize(np.arange(len(own)), count + 1 if self.runner.compiles else len(own))
        return jobs[again], own[again]

    def _merged(self, solved: EigenSolution) -> EigenSolution:
        """(jobs, roots, ...) -> (speeds, the lowest roots of all layers, ...)."""
        layers, width = self.layers, self.count + SPARE
        values = solved.roots.values[layers.jobs].reshape(self.speeds, -1)
        order = xp.argsort(xp.where(xp.isnan(values), np.inf, abs(values)), axis=1)[:, :width]
        layer, place = xp.divmod(order, width)
        job = picked(xp.asarray(layers.jobs), layer)
        roots, residual = jax.tree.map(lambda leaf: leaf[job, place], solved[:2])
        # A root that was rounded to the real axis has that much more.
        small = residual <= MOST_RESIDUAL + 4 * REAL * (roots.values.imag == 0)
        converged = solved.converged[layers.jobs].all(1) & small[:, : self.count].all(1)
        return EigenSolution(roots._replace(vectors=layers.whole(roots.vectors, layer)), residual, converged)


def _rows(tree: Tree, rows: Array) -> Tree:
    return jax.tree.map(lambda leaf: xp.asarray(leaf)[rows], tree)


def _blank(jobs: int, roots: int, size: int) -> EigenSolution:
    nothing = Roots(xp.zeros((jobs, roots), complex), xp.zeros((jobs, roots, size), complex), xp.zeros((jobs, roots)))
    return EigenSolution(nothing, xp.zeros((jobs, roots)), xp.zeros(jobs, bool))
