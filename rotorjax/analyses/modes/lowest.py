"""The lowest modes of a System at each speed, which every eigenvalue analysis starts from."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import numpy as np

from rotorjax.analyses.common.reduction import LossBasis, Reduction, reduced
from rotorjax.analyses.modes import whirl
from rotorjax.analyses.modes.own_frequency import OwnFrequency
from rotorjax.assembly.coefficients.computed import ComputedConnection
from rotorjax.assembly.coefficients.operation import Operation
from rotorjax.assembly.coefficients.table_axes import whirl_axes, whirl_parts
from rotorjax.assembly.system import System
from rotorjax.backend import control
from rotorjax.backend.arrays import Array, set_at, stop_gradient, xp
from rotorjax.backend.mode import on_host
from rotorjax.linalg.eigen.bases import truncation_errors
from rotorjax.linalg.eigen.clusters import aligning, clusters
from rotorjax.linalg.eigen.continuation import Guide
from rotorjax.linalg.eigen.derivative import differentiable
from rotorjax.linalg.eigen.jobs import SPARE, Effort, EigenSolution
from rotorjax.linalg.eigen.lowest import LowestRoots
from rotorjax.linalg.eigen.nonlinear import (
    MORE_ROOTS,
    Starts,
    differentiable_at_own_frequency,
    from_one_solve,
    from_trials,
    one_to_a_row,
    own_roots,
    repeated,
)
from rotorjax.linalg.eigen.spectrum import Roots, Window, picked
from rotorjax.linalg.pencil.matrices import MASS, STIFFNESS
from rotorjax.linalg.pencil.sparse import Pencil

MIXED_AT_ONCE = 2


class Modes(NamedTuple):
    """Arrays over speeds and modes, by rising magnitude, with a few spare ones at the end."""

    values: Array
    vectors: Array  # (speeds, modes, free freedoms)
    motion: Array  # the shapes about the spin axes, weighted by inertia
    residual: Array
    noise: Array
    error: Array | None  # of a reduction
    converged: Array  # (speeds,)
    guide: Guide | None = None


class Method(NamedTuple):
    modes: int
    level: int | None  # the effort of the banded method, or None for the dense one
    reduction: Reduction | None
    batched: bool = False
    leads: bool = False  # whether it makes a guide for other designs
    trials: bool = True  # whether computed seals are tried at many frequencies, or only at that of the spin


def lowest_modes(
    system: System,
    operation: Operation,
    angles: Array | None,
    window: Window,
    method: Method,
    complete: Array,
    guide: Guide | None,
) -> Modes:
    """Only a `complete` solve estimates the error of its reduction. With a `guide`, its roots are continued."""
    pencil, basis = (system.pencil, None) if method.reduction is None else reduced(system, method.reduction)
    factors, dependence = operation.factors, OwnFrequency(system, operation, angles, basis)
    if own := whirl_parts(system.layout) or dependence.has_loss:
        starts = _starts(dependence, pencil, window, method)
        roots, residual, converged = own_roots(pencil, dependence, starts, window, method.modes, method.level is None)
    else:
        continuing = basis is None and (method.batched or method.leads or guide is not None)
        solver = _solver(dependence, pencil, method.level, factors, window, method.modes, continuing)
        if guide is not None:
            (roots, residual, converged), guide = solver.following(guide), None
        elif method.leads:
            (roots, residual, converged), guide = solver.leading()
        else:
            roots, residual, converged = solver.batched()

    def whole(vectors: Array) -> Array:
        return vectors if basis is None else vectors @ basis.T

    inertias = system.inertias(factors)
    roots = as_circles(
        system,
        roots,
        lambda vectors: whirl.weighted_motion(system, whole(vectors), inertias),
    )
    error = None
    if basis is not None:
        errors = partial(_reduction_errors, dependence, window, roots)
        error = control.cond(complete, errors, lambda: xp.full(roots.values.shape, np.nan))
    roots = (
        differentiable_at_own_frequency(pencil, dependence, roots) if own else differentiable(pencil, factors, roots)
    )
    vectors = whole(roots.vectors)
    motion = whirl.weighted_motion(system, vectors, inertias)
    return Modes(roots.values, vectors, motion, residual, roots.noise, error, converged, guide)


def of_kind(system: System, found: Modes, solved: int, count: int) -> tuple[Modes, Array]:
    """Those of the System's kind among the `solved` lowest, and how many are lacking to have `count` of them."""
    assert system.form.kind is not None
    wanted = whirl.is_of_kind(system.layout, stop_gradient(found.motion), system.form.kind)
    lacking = xp.maximum(count - wanted[:, :solved].sum(1), 0) * xp.isfinite(found.values[:, solved - 1])
    order = xp.argsort(~wanted, axis=1)[:, : count + SPARE]
    kept = picked(wanted, order)

    def chosen(array: Array, blank: complex = 0.0) -> Array:
        return xp.where(kept.reshape(*kept.shape, *[1] * (array.ndim - 2)), picked(xp.asarray(array), order), blank)

    arrays = chosen(found.values, np.nan * (1 + 1j)), *jax.tree.map(chosen, found[1:6])
    return Modes._make([*arrays, found.converged & (lacking == 0), found.guide]), lacking


def _solver(
    dependence: OwnFrequency,
    pencil: Pencil,
    level: int | None,
    factors: Array,
    window: Window,
    count: int,
    continuing: bool = False,
) -> LowestRoots:
    system, basis, sizes = dependence.system, dependence.basis, None
    if basis is not None:
        sizes = stop_gradient(system.pencil.diagonals(factors)[STIFFNESS] @ basis**2)
    parts = system.layout.of_kind(ComputedConnection)
    states = sum(len(part.state_freedoms(system.layout, index)) for index, part in parts.items())
    effort = None if level is None else Effort.at_level(level, count, states)
    return LowestRoots(pencil, factors, window, count, effort, system.with_signal("speed"), sizes, continuing)


def _starts(dependence: OwnFrequency, pencil: Pencil, window: Window, method: Method) -> Starts:
    """Roots from which Newton's method can go on. Only a modal basis gives a loss factor their frequencies."""
    system, factors, level = (
        dependence.system,
        dependence.operation.factors,
        2 if method.level is None else method.level,
    )
    count, through_basis = method.modes + MORE_ROOTS * 2**level, dependence.has_loss
    if through_basis:
        pencil, basis = reduced(system, LossBasis((4 * method.modes + 16) * 2**level))
        pencil, basis = stop_gradient((pencil, basis))
        dependence = dependence._replace(basis=basis)

    def solve(factors: Array, window: Window, count: int) -> EigenSolution:
        return _solver(dependence, pencil, method.level, factors, window, count).solved()

    if whirl_axes(system.layout) or (whirl_parts(system.layout) and method.trials):
        weights = xp.sqrt(stop_gradient(pencil.diagonals(factors)[MASS]))
        starts = from_trials(solve, dependence, dependence.trials(level), weights, window, count)
    else:
        # Seals that are computed mostly add little, and change smoothly. Where they do not, a later step has trials.
        starts = from_one_solve(solve, factors, window, count)._replace(must_be_near=bool(whirl_parts(system.layout)))
    if through_basis:
        return starts._replace(roots=starts.roots._replace(vectors=starts.roots.vectors @ basis.T))
    return starts


def _reduction_errors(dependence: OwnFrequency, window: Window, roots: Roots) -> Array:
    assert dependence.basis is not None
    system, factors, shape = dependence.system, dependence.operation.factors, roots.values.shape
    if whirl_parts(system.layout):
        frequencies = xp.nan_to_num(abs(roots.values.imag + dependence.shifts(roots.vectors)))
        factors = dependence.factors(frequencies).reshape(roots.values.size, -1)
        window, roots = repeated(window, shape[1]), one_to_a_row(roots)
    lossless = factors * ~system.with_signal("loss")[None]
    return truncation_errors(system.pencil, lossless, window, roots.values, roots.vectors @ dependence.basis.T).reshape(
        shape
    )


def as_circles(system: System, roots: Roots, motion_of: Callable[[Array], Array]) -> Roots:
    """Repeated roots are shown as the backward and the forward circle into which they will split."""
    first = stop_gradient(clusters(roots))

    def mixed(state: tuple[Array, Array]) -> tuple[Array, Array]:
        vectors, waiting = state
        # Often only standstill has any, so a traced program takes a few speeds at a time.
        rows = np.flatnonzero(waiting) if on_host() else xp.argsort(~waiting)[:MIXED_AT_ONCE]
        forms = whirl.forms(stop_gradient(motion_of(vectors[rows])), system.layout.node_waves)
        found = xp.where(waiting[rows, None, None], aligning(first[rows], *forms) @ vectors[rows], vectors[rows])
        return set_at(vectors, rows, found), set_at(waiting, rows, False)

    start = stop_gradient(roots.vectors), (first != np.arange(first.shape[1])[None]).any(1)
    return roots._replace(vectors=control.while_loop(lambda state: state[1].any(), mixed, start)[0])
