"""The lowest modes of a periodic System at each speed."""

from typing import Any, NamedTuple

import jax
import numpy as np

from rotorjax.analyses.common.reduction import Reduction, reduced
from rotorjax.analyses.modes.lowest import Modes, as_circles
from rotorjax.analyses.modes.whirl import weighted_motion
from rotorjax.assembly.coefficients.operation import Operation
from rotorjax.assembly.loads.loading import Loading
from rotorjax.assembly.period import Period, period_of, wave_of_factor
from rotorjax.assembly.system import System
from rotorjax.backend import control
from rotorjax.backend.arrays import Array, stop_gradient, xp
from rotorjax.linalg.eigen.jobs import SPARE, Effort
from rotorjax.linalg.eigen.lowest import LowestRoots
from rotorjax.linalg.eigen.spectrum import Window
from rotorjax.linalg.pencil.balance import balanced
from rotorjax.linalg.pencil.solve import Prepared
from rotorjax.linalg.periodic.cycle import Cycle, Pace
from rotorjax.linalg.periodic.floquet import Exponents, lowest_exponents
from rotorjax.linalg.periodic.snapshots import Snapshots, missed, snapshot_basis

# Phases by the golden angle stay apart for every harmonic.
GOLDEN = np.pi * (3 - np.sqrt(5))


class Resolution(NamedTuple):
    """Each level from 0 up doubles the size of the basis, or the phases or harmonics of the method."""

    method: str
    basis: int = 0
    time: int = 0


class PeriodicModes(NamedTuple):
    """The modes' `residual` is the method's relative error, and their `error` that of the basis."""

    modes: Modes
    operation: Operation  # with the mean of the factors
    period: Period
    errors: Array  # of the exponents, in 1/s
    rate_added: Array


def periodic_modes(
    system: System,
    speeds: Array,
    span: Any,
    max_damping: Array,
    count: int,
    effort: Resolution,
    reduction: Reduction | None,
    loading: Loading | None,
) -> PeriodicModes:
    """The basis comes from the `span` of speeds, so that all the batches of a search solve the same equations."""
    anchors = span[0] + (span[1] - span[0]) * np.linspace(0, 1, 3 + 2 * effort.basis)
    every = system.at(xp.concatenate([speeds, stop_gradient(anchors)]), amplitudes=True, loading=loading)
    period, waves = period_of(system, every), wave_of_factor(system)
    cycles = Cycle(every.factors * period.phasors[:, waves], period.cycles[:, waves], period.rate)
    at_anchors = jax.tree.map(lambda leaf: leaf[len(speeds) :], cycles)
    cycles, period, operation = jax.tree.map(lambda leaf: leaf[: len(speeds)], (cycles, period, every))

    lossless, size = ~system.with_signal("loss")[None], (2 * count + 8) * 2**effort.basis
    pace, frozen = _frozen(system, at_anchors, lossless, max_damping, count, effort.basis)
    if reduction is not None:
        pencil, basis = reduced(system, reduction)
    else:
        basis = xp.eye(system.pencil.size)
        if system.pencil.size > size:
            basis = snapshot_basis(system.pencil, frozen, size)
        pencil = system.pencil.projected(basis)
    found = lowest_exponents(pencil, cycles, pace, max_damping, count, effort.method, effort.time)

    values, inertias = stop_gradient((found.roots.values, system.inertias(operation.factors)))
    squares, (pencil, basis) = xp.zeros(values.shape), stop_gradient((pencil, basis))
    if reduction is not None or system.pencil.size > size:
        whole = Prepared(stop_gradient(system.pencil), frozen.standing)

        def left_out(each: tuple[Cycle, Exponents]) -> Array:
            return missed(
                whole, pencil, basis, each[0].factors(each[1].phases) * lossless, frozen.shift, *each[1].motion
            )

        squares = xp.where(xp.isnan(values), 0.0, control.map_rows(left_out, stop_gradient((cycles, found))))
    roots = as_circles(
        system, stop_gradient(found.roots), lambda each: weighted_motion(system, each @ basis.T, inertias)
    )
    vectors, sizes = roots.vectors @ basis.T, xp.nan_to_num(abs(values), nan=1.0)
    scales = sizes + stop_gradient(period.rate)[:, None]
    modes = Modes(
        values=found.roots.values,
        vectors=vectors,
        motion=weighted_motion(system, vectors, inertias),
        residual=found.errors / scales,
        noise=roots.noise + found.errors * sizes,
        error=squares / (2 * scales**2),
        converged=period.related & (xp.isfinite(values).any(1) | xp.isnan(frozen.roots.values).all()),
    )
    errors = found.errors + squares / (2 * sizes + xp.sqrt(squares)) + found.rate_added[:, None]
    return PeriodicModes(modes, operation, period, errors, found.rate_added)


def _frozen(
    system: System, anchors: Cycle, lossless: np.ndarray, max_damping: Array, count: int, level: int
) -> tuple[Pace, Snapshots]:
    """From the modes at a few phases of each anchor."""
    factors = control.vmap(lambda anchor: anchor.factors(GOLDEN * np.arange(3 + level)))(anchors)
    factors = factors.reshape(-1, lossless.size) * lossless
    window = Window(xp.full(len(factors), xp.maximum(max_damping, 0.9)), xp.full(len(factors), 1e-6))
    wanted = count + level * count // 2
    roots = LowestRoots(system.pencil, factors, window, wanted, Effort.at_level(min(level, 1), wanted)).solved().roots
    guess, sizes = balanced(system.pencil, factors).shift, abs(roots.values)
    light = -roots.values.real < 1.1 * max_damping * sizes
    needed = light & (xp.cumsum(light, axis=1) <= count + SPARE // 2)
    top = xp.where(needed.any(), xp.where(needed, sizes, 0.0).max(), guess)
    growth = xp.where(needed, roots.values.real, 0.0)
    pace = Pace(top, 1.3 * (xp.maximum(growth.max(), 0.0) - growth.min()))
    least = xp.clip(xp.where(needed, sizes, np.inf).min(), top / 1e3, top)
    standing = anchors.mean_factors().mean(0, keepdims=True) * lossless * ~system.with_signal("speed")[None]
    return pace, Snapshots(factors, roots, stop_gradient(standing), least)
