"""Roots of a pencil whose factors depend on each root's own frequency.

The linear problem is solved at trial frequencies. Where a mode's frequency passes the trial one, there is a root
nearby, which Newton's method then finds on the whole pencil.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple, Protocol

import jax
import numpy as np

from rotorjax.backend.arrays import Array, stop_gradient, with_slope, xp
from rotorjax.backend.derivatives import solving
from rotorjax.backend.mode import on_host
from rotorjax.backend.programs import UNPADDED
from rotorjax.linalg.eigen.derivative import differentiable
from rotorjax.linalg.eigen.jobs import MOST_RESIDUAL, SPARE, TOLERANCE, EigenSolution
from rotorjax.linalg.eigen.lowest import SECONDS_PER_ROOT
from rotorjax.linalg.eigen.spectrum import REAL, Roots, Window, lowest, picked
from rotorjax.linalg.matching import assignment, similarities, successors
from rotorjax.linalg.newton import iterate
from rotorjax.linalg.pencil.balance import balanced
from rotorjax.linalg.pencil.banded import BandedPencil, padded_factors
from rotorjax.linalg.pencil.matrices import ONE
from rotorjax.linalg.pencil.sparse import DensePencil, Pencil, SparsePencil
from rotorjax.linalg.sums import spread

# Roots that are followed beyond those asked for, and how much more heavily they may be damped.
MORE_ROOTS, MORE_DAMPING = 4, 0.25
MOST_STEPS, LONGEST_STEP, SETTLED = 30, 0.3, 1e-8
# After so many steps a root is given up if it is damped too heavily to be wanted, by more than this damping ratio.
TRIAL_STEPS, NEARLY_WANTED = 4, 0.1
# Keeps Q regular where a root is already exact.
OFFSET = 1e-10 * (0.6 + 0.8j)
# Up to this size, the reference method takes its Newton steps with dense matrices too.
MOST_DENSE = 120
ROOTS_PER_CALL = 128
NEAR = 0.1


class Dependence(Protocol):
    """A root's own frequency is |Im λ + its shift|. Arrays start with the axes (speeds, roots)."""

    def shifts(self, vectors: Array) -> Array: ...

    def factors(self, frequencies: Array, vectors: Array | None = None) -> Array: ...

    def conditions(self, frequencies: Array, vectors: Array) -> Array:
        """(speeds, roots, a few): all that the factors take from a root."""

    def factors_under(self, conditions: Array) -> Array: ...


class Starts(NamedTuple):
    """Approximate roots, by rising magnitude."""

    roots: Roots
    distinct: Array  # (speeds, roots): whether each is known to have a root of its own
    complete_below: Array  # (speeds,): no root of less magnitude is missing
    must_be_near: bool = False  # whether that is in doubt once a root lies far from its start


Solver = Callable[[Array, Window, int], EigenSolution]


def widened(window: Window) -> Window:
    wider = xp.maximum(window.max_damping, xp.minimum(window.max_damping + MORE_DAMPING, 0.9999))
    return replace(window, max_damping=wider, tolerance=xp.maximum(window.tolerance, TOLERANCE))


def repeated(window: Window, count: int) -> Window:
    return jax.tree.map(lambda leaf: xp.repeat(leaf, count), window)


def from_one_solve(solve: Solver, factors: Array, window: Window, count: int) -> Starts:
    """For factors that depend on the root only weakly."""
    roots, _, converged = solve(factors, widened(window), count)
    reach = _sizes(roots.values[:, -1])
    return Starts(roots, xp.isfinite(roots.values), xp.where(converged, (1 - LONGEST_STEP / 10) * reach, 0.0))


def from_trials(
    solve: Solver, dependence: Dependence, trials: Array, weights: Array, window: Window, count: int
) -> Starts:
    """`trials` rise from zero. `weights` make a vector's square its kinetic energy."""
    speeds, rows = len(window.max_damping), np.arange(len(window.max_damping))[:, None]
    factors = stop_gradient(dependence.factors(xp.tile(trials, (speeds, 1))))
    roots, _, converged = solve(
        factors.reshape(speeds * len(trials), -1), repeated(widened(window), len(trials)), count
    )
    values, width = roots.values.reshape(speeds, len(trials), -1), roots.values.shape[1]
    vectors = roots.vectors.reshape(speeds, len(trials) * width, -1)
    own = abs(values.imag + stop_gradient(dependence.shifts(vectors)).reshape(values.shape))
    above = own - trials[None, :, None]

    # Each mode's place at the trial before, and whether it has one at the trial after.
    shapes = roots.vectors * weights[None, None]
    origins = assignment(similarities(roots.values[:-1], roots.values[1:], shapes[:-1], shapes[1:]))
    trial = np.arange(len(trials))[None, :, None]
    goes_on = (xp.pad(successors(origins), ((0, 1), (0, 0))).reshape(values.shape) >= 0) & (trial < len(trials) - 1)
    origins = xp.where(trial > 0, xp.pad(origins, ((1, 0), (0, 0))).reshape(values.shape), -1)
    places = xp.broadcast_to(trial * width + np.arange(width)[None, None], values.shape)
    before = xp.where(origins >= 0, (trial - 1) * width + origins, places)

    def earlier(array: Array) -> Array:
        return array.reshape(speeds, -1)[rows[:, :, None], before]

    # A mode that passes the trial frequency has a root there. One that comes or goes nearby may have.
    passes = (origins >= 0) & ((earlier(above) >= 0) != (above >= 0))
    share = xp.where(passes, above / xp.where(passes, above - earlier(above), 1.0), 0.0)
    lower, upper = xp.append(0.0, trials[:-1])[None, :, None], xp.append(trials[1:], np.inf)[None, :, None]
    comes = (origins < 0) & (above < 0) & (own >= lower / 2.5)
    goes = ~goes_on & (above >= 0) & (own < 2.5 * upper)
    guesses = xp.where(passes | comes | goes, values + share * (earlier(values) - values), np.nan)

    sizes = _sizes(guesses).reshape(speeds, -1)
    order = xp.argsort(sizes, axis=1)
    chosen, dropped = order[:, : width + MORE_ROOTS], sizes[rows, order[:, width + MORE_ROOTS, None]][:, 0]
    guesses, share, before, passes, noise = (
        each.reshape(speeds, -1)[rows, chosen] for each in (guesses, share, before, passes, roots.noise)
    )
    mixed = _between(vectors[rows, chosen], vectors[rows, before], share, weights)

    # A trial has to hold the roots that have frequencies about its own.
    lightest = xp.sqrt(1 - xp.minimum(window.max_damping, 0.95) ** 2)[:, None]
    carrier = 0.0 if window.carrier is None else window.carrier[:, None]
    reach = _sizes(values[:, :, -1])
    reach = xp.where(converged.reshape(reach.shape), reach, 0.0)
    short = reach < (upper[:, :, 0] + carrier) / lightest
    complete = xp.where(short, xp.maximum(reach, lower[:, :, 0] - carrier), np.inf).min(1)
    return Starts(Roots(guesses, mixed, noise), passes, xp.minimum(complete, dropped))


def _sizes(values: Array) -> Array:
    """Infinite where there is no root."""
    return xp.where(xp.isnan(values), np.inf, abs(values))


def _between(first: Array, second: Array, share: Array, weights: Array) -> Array:
    """The vectors that lie this share of the way from the first to the second, once those are scaled alike."""
    squares = weights[None, None] ** 2
    overlap, length = ((first.conj() * each * squares).sum(2) for each in (second, first))
    scale = xp.where(share > 0, length / xp.where(share > 0, overlap, 1.0), 0.0)
    return first * (1 - share[:, :, None]) + second * (share * scale)[:, :, None]


class _Iterate(NamedTuple):
    values: Array
    vectors: Array  # balanced, and of unit length
    residual: Array
    settled: Array
    move: Array  # the size of the last step


def own_roots(
    pencil: Pencil, dependence: Dependence, starts: Starts, window: Window, count: int, dense: bool
) -> EigenSolution:
    """`count` + SPARE roots, with no derivative."""
    must_be_near, (pencil, starts, window) = starts.must_be_near, stop_gradient((pencil, starts, window))
    shape, absent = starts.roots.values.shape, xp.isnan(starts.roots.values)
    vectors = xp.where(absent[:, :, None], 1.0 + 0j, starts.roots.vectors)
    shifts = stop_gradient(dependence.shifts(vectors))

    positions, runner = np.arange(pencil.size), UNPADDED
    if isinstance(pencil, SparsePencil) and not (dense and pencil.size <= MOST_DENSE):
        pencil, positions = pencil.banded()
        runner = pencil.runner(2 * SECONDS_PER_ROOT * absent.size * pencil.size)
    typical = stop_gradient(dependence.factors(xp.nan_to_num(abs(starts.roots.values[:, :1]))))
    problem = balanced(pencil, typical[:, 0])
    terms: Pencil | BandedPencil = problem.pencil
    if isinstance(terms, SparsePencil):
        terms = terms.stacked(runner) if terms.pattern.block else terms.dense()
    scales, norms = problem.scales[positions][None, None], xp.stack([problem.stiffness.max(), problem.mass.max()])

    def advance(steps: Array, now: _Iterate, _: Array) -> tuple[_Iterate, Array]:
        signed, shapes = now.values.imag + shifts, now.vectors * scales
        read = partial(dependence.factors, vectors=shapes)
        factors, rates = stop_gradient(
            with_slope(read, abs(signed), xp.ones(shape), 1e-7 * abs(now.values)[:, :, None])
        )
        factors = padded_factors(factors, runner)
        batch = factors, padded_factors(rates, runner, 0.0), now.values, spread(now.vectors, positions, terms.size)
        # The host leaves out the roots that are done. They get the results of another, which are not used.
        active = ~absent & ~now.settled
        rows = np.flatnonzero(active) if on_host() else np.s_[:]
        batch = jax.tree.map(lambda leaf: leaf.reshape(absent.size, *leaf.shape[2:])[rows], batch)
        found = runner.map(_responses, None, (terms, norms), batch, ROOTS_PER_CALL)
        *solved, residual = (each[np.cumsum(active) - 1] if on_host() else each for each in found)
        to_root, to_frequency = (each[:, positions].reshape(now.vectors.shape) for each in solved)

        # With the length along the old vector held, the root moves by `change` + `slopes` times the frequency's change.
        along = (now.vectors.conj() * to_root).sum(2)
        change, slopes = -1 / along, -(now.vectors.conj() * to_frequency).sum(2) / along
        offset, sign = OFFSET * abs(now.values), xp.sign(signed)
        rise = sign * (offset + change).imag / (1 - sign * slopes.imag)
        vectors = -(change + slopes * rise)[:, :, None] * to_root - rise[:, :, None] * to_frequency
        move, sizes = offset + change + slopes * rise, window.sizes(now.values)
        # Late steps are shortened, in case they jump to and fro across a kink.
        shortened = xp.minimum(xp.where(steps < 12, 1.0, 0.6), LONGEST_STEP * sizes / (abs(move) + 1e-300))
        # Where the steps shrink fast, what is left after this one is about its square over the one before.
        left = abs(move) * xp.minimum(1.0, 10 * abs(move) / (now.move + 1e-300))
        residual = residual.reshape(shape)
        errors = xp.maximum(left / (SETTLED * sizes + starts.roots.noise / sizes), residual / (100 * MOST_RESIDUAL))
        moving = active & xp.isfinite(move)
        moved = _Iterate(
            xp.where(moving, now.values + shortened * move, now.values),
            xp.where(moving[:, :, None], _unit(vectors), now.vectors),
            xp.where(active, residual, now.residual),
            now.settled | (errors <= 1),
            abs(move),
        )
        matters = active & (wanted(moved.values, NEARLY_WANTED) | (steps + 1 < TRIAL_STEPS))
        return moved, xp.where(matters, errors, 0.0)

    def wanted(values: Array, more: float = 0.0) -> Array:
        return ~absent & (-values.real < (window.max_damping[:, None] + more) * window.sizes(values))

    values = xp.where(absent, 1j * problem.shift, starts.roots.values)
    first = _Iterate(values, _unit(vectors / scales), xp.zeros(shape), absent, xp.zeros(shape))
    last, _ = iterate(advance, first, shape, MOST_STEPS, xp.where(absent, 0.0, np.inf))

    values = xp.where(abs(last.values.imag) <= REAL * window.sizes(last.values), last.values.real, last.values)
    below = values.imag < 0
    values = xp.where(below, values.conj(), values)
    vectors = xp.where(below[:, :, None], last.vectors.conj(), last.vectors)
    good = wanted(values) & last.settled
    copies, merged = _copies(values, vectors, good, starts, window)
    kept = good & ~copies
    order = xp.argsort(xp.where(kept, abs(values), np.inf), axis=1)[:, : count + SPARE]
    roots = lowest(Roots(values, vectors * scales, starts.roots.noise), kept, count + SPARE)

    cut = _sizes(roots.values[:, count - 1])
    far = must_be_near & (abs(values - starts.roots.values) > NEAR * window.sizes(values))
    lost = ((wanted(values) & (~good | far)) | merged) & (abs(starts.roots.values) < cut[:, None])
    converged = ~lost.any(1) & (starts.complete_below >= cut)
    return EigenSolution(roots, xp.where(xp.isnan(roots.values), 0.0, picked(last.residual, order)), converged)


def _responses(
    _: None,
    shared: tuple[DensePencil | BandedPencil, Array],
    factors: Array,
    rates: Array,
    values: Array,
    vectors: Array,
) -> tuple[Array, Array, Array]:
    """Q⁻¹ times the change of Q x with the root, and with the frequency. Then the backward error."""
    pencil, (stiffness, mass) = shared
    powers, near = (xp.vander(each, 3, increasing=True).T for each in (values, values + OFFSET * abs(values)))
    slopes = xp.stack([0 * values, powers[0], 2 * values])
    forces = pencil.products(vectors.T, (factors, slopes), (rates, powers), (factors, powers))
    to_root, to_frequency = (
        pencil.combined(factors, near).solve(ONE, forces[:2, :, None].swapaxes(0, 1))[:, :, 0].T.swapaxes(0, 1)
    )
    return to_root, to_frequency, xp.linalg.norm(forces[2], axis=0) / (stiffness + abs(values) ** 2 * mass)


def _unit(vectors: Array) -> Array:
    return vectors / xp.linalg.norm(vectors, axis=2, keepdims=True)


def _copies(values: Array, vectors: Array, good: Array, starts: Starts, window: Window) -> tuple[Array, Array]:
    """Which roots repeat an earlier one, and which of those should have been a root of their own."""
    sizes = window.sizes(values)
    near = abs(values[:, :, None] - values[:, None]) <= (1e-6 * sizes + 10 * starts.roots.noise / sizes)[:, :, None]
    earlier = np.tri(values.shape[1], k=-1, dtype=bool)[None] & good[:, None] & good[:, :, None]
    same = earlier & near & (abs(vectors.conj() @ vectors.mT) > 1 - 1e-6)
    own = starts.distinct & (abs(values - starts.roots.values) < LONGEST_STEP * sizes)
    return same.any(2), own & (same & own[:, None]).any(2)


def differentiable_at_own_frequency(pencil: Pencil, dependence: Dependence, roots: Roots) -> Roots:
    """The roots now follow the pencil and the factors, and the conditions that they set for those."""
    if on_host():
        return roots
    absent = xp.isnan(roots.values)
    shifts = dependence.shifts(xp.where(absent[:, :, None], 1.0, roots.vectors))

    def under(conditions: Array) -> Roots:
        return differentiable(pencil, dependence.factors_under(conditions), roots)

    def set_by(roots: Roots) -> Array:
        frequencies = xp.where(absent, 1.0, abs(xp.where(absent, 1.0, roots.values.imag) + shifts))
        return dependence.conditions(frequencies, xp.where(absent[:, :, None], 1.0, roots.vectors))

    return under(solving(lambda conditions: conditions - set_by(under(conditions)), set_by(roots)))


def one_to_a_row(roots: Roots) -> Roots:
    """As if each root had a speed of its own."""
    return jax.tree.map(lambda leaf: leaf.reshape(-1, 1, *leaf.shape[2:]), roots)
