"""The steady motion under loads of one frequency, which harmonic, static and periodic responses all are."""

import operator
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import Any, NamedTuple

import jax
import numpy as np

from rotorjax.analyses.common.cautions import (
    check_periods,
    check_readings,
    warn_of_reach,
    warn_of_readings,
    warn_of_whirl_tables,
)
from rotorjax.analyses.common.frames import Frame
from rotorjax.analyses.common.reduction import Reduction, checked, reduced
from rotorjax.analyses.modes.resolution import Coarseness, warn_of_elements
from rotorjax.analyses.response.coarseness import MOST_ERROR, ResponseSamples, coarseness
from rotorjax.analyses.response.nonlinear_forces import forces_left_out
from rotorjax.analyses.response.ranges import shares_used, state_of, warn_of_bounds, within_walls
from rotorjax.analyses.response.solves import Excitation, Lines, Solves, lines_of, loads_of, solves_of, swings_of
from rotorjax.assembly.coefficients.computed import OperatingPoint
from rotorjax.assembly.elements.context import Form
from rotorjax.assembly.loads.forcing import loaded_freedoms
from rotorjax.assembly.loads.loading import Loading
from rotorjax.assembly.loads.roles import Contact
from rotorjax.assembly.period import wave_of_factor
from rotorjax.assembly.symmetry import unround_rotors
from rotorjax.assembly.system import System
from rotorjax.backend.arrays import Array, stop_gradient, xp
from rotorjax.backend.mode import on_host
from rotorjax.backend.programs import UNPADDED, Runner, in_chunks, program
from rotorjax.backend.tracing import known
from rotorjax.errors import ConvergenceError, warn
from rotorjax.linalg.pencil.solve import Prepared
from rotorjax.model.layout import STATOR
from rotorjax.model.model import Model, layout_of

# Entries of the matrices that are worked on at once, in a traced program and on the host.
CHUNK, CHUNK_ON_HOST = 2**15, 2**20
# In NumPy, for each point and freedom.
SECONDS_PER_ENTRY = 1e-6
MOST_HARMONICS = 64
# The last harmonics may reach this share of the largest. The error of that one is about its square.
MOST_AT_EDGE = 1e-4


class SteadyMotion(NamedTuple):
    motion: Array  # (solves, points, nodes kept, 6)
    frequencies: Array
    lines: Lines
    hand: Array
    converged: Array
    carried: Array
    states: dict[int, OperatingPoint]  # of the parts that have bounds
    swings: dict[int, Array]


class _Checks(NamedTuple):
    readings: Any
    spins: Array
    related: Array
    complete: Array  # whether there are enough harmonics
    coarseness: Coarseness | None  # only the host can warn of it
    fastest: Array  # the highest frequency that has a share in the motion
    left_out: dict[str, Array]  # what a load that only a transient takes would add, over the largest load; on the host


def steady_motion(
    model: Model,
    loading: Loading,
    excitation: Excitation,
    frame: Frame,
    reduction: Reduction | None,
    kept: tuple[int, ...],
) -> tuple[SteadyMotion, Excitation, Form]:
    """Takes more harmonics as needed. Where the results are known, it raises and warns."""
    form = frame.form._replace(hysteretic=True)
    while True:
        found, checks = _solved(model, loading, excitation, frame.sound, form, checked(reduction), kept)
        if (status := known((found.converged, checks))) is None:
            return found, excitation, form
        converged, checks = status
        check_readings(model, checks.readings)
        check_periods(checks.related, checks.spins)
        if converged.all():
            warn_of_readings(model, checks.readings)
            if checks.coarseness is None:
                # Under a plain `jax.grad` the values are known, but only a run on the host estimates this error.
                plain = known((model, loading, excitation, frame.sound))
                checks = known(_solved(plain[0], plain[1], plain[2], plain[3], form, reduction, kept)[1])
            warn_of_elements(layout_of(model), checks.coarseness, MOST_ERROR, "the response")
            for label in (label for label, shares in checks.left_out.items() if (shares > MOST_ERROR).any()):
                remedy = "give its slope as the damping `c` of a Spring, or run a transient response"
                warn(f"{label} is left out, though its slope would damp or drive this motion; {remedy}")
            warn_of_reach(model, float(checks.fastest))
            if form.view != STATOR and unround_rotors(layout_of(model)):
                warn_of_whirl_tables(model, "an unsymmetric rotor adds sidebands", "the load's frequency")
            if reduction is not None:
                whole = _solved(model, loading, excitation, frame.sound, form, None, kept)[0]
                _warn_of_reduction(*known((found.motion, whole.motion)))
            return found, excitation, form
        if checks.complete.all() or excitation.harmonics >= MOST_HARMONICS:
            remedy = "an undamped resonance may lie exactly there, so add damping or move the point"
            if not checks.complete.all():
                remedy = f"{excitation.harmonics} harmonics are too few there, so run a transient response"
            raise ConvergenceError(
                f"the equations have no accurate solution at {(~converged).sum()} point(s); {remedy}"
            )
        excitation = replace(excitation, harmonics=min(2 * excitation.harmonics, MOST_HARMONICS))


def within_bounds(model: Model, speeds: Array, motions: Sequence[SteadyMotion]) -> Array:
    """Checks the sum of some steady motions against the bounds of the linearised parts, and returns `converged`.

    Where the values are known it warns. Where they are not, a motion that is impossible has not converged.
    """
    converged = reduce(operator.and_, (motion.converged for motion in motions))
    if not motions[0].swings:
        return converged
    swings = [motion.swings for motion in motions]
    if (plain := known((model, motions[0].states, swings, speeds))) is not None:
        model, states, swings, speeds = plain
        shares = shares_used(model, states, jax.tree.map(lambda *each: sum(each), *swings))
        warn_of_bounds(layout_of(model), known(shares), speeds)
        return converged
    shares = shares_used(model, motions[0].states, jax.tree.map(lambda *each: sum(each), *swings))
    return converged & within_walls(layout_of(model), shares)


@program(static=("form", "reduction", "kept"))
def _solved(
    model: Model,
    loading: Loading,
    excitation: Excitation,
    sound: Array,
    form: Form,
    reduction: Reduction | None,
    kept: tuple[int, ...],
) -> tuple[SteadyMotion, _Checks]:
    system = System.of(model, form)
    solves = solves_of(system, loading, excitation)
    pencil, basis = (system.pencil, None) if reduction is None else reduced(system, reduction)
    (points, count), factors = solves.rates.shape, solves.operation.factors
    coupled = 1 if solves.period is None else count
    # The large blocks of a basis or a harmonic balance go to LAPACK, which a compiler would not make faster.
    runner = (
        Runner.for_work(SECONDS_PER_ENTRY * points * count * pencil.size)
        if basis is None and coupled == 1
        else UNPADDED
    )
    prepared = Prepared(pencil, factors.reshape(points * count, -1), loaded_freedoms(system, loading), runner)

    def chunk(solves: Solves, sampled: Array) -> tuple[Array, ...]:
        loads = loads_of(system, loading, solves, excitation.repeating, sampled, 1)[0][:, :, 0]
        loads = system.constraints.contracted(system.freedoms, loads)
        factors, roots, loads = solves.operation.factors, 1j * solves.rates, loads if basis is None else loads @ basis
        if (mixing := solves.mixing) is None:
            found = prepared.solve(*(each.reshape(-1, *each.shape[2:]) for each in (factors, roots, loads)))
        else:
            mixed = xp.moveaxis(mixing[:, wave_of_factor(system)], 1, 3) * factors[:, None]
            found = prepared.solve_together(mixed, roots, loads)
        solution = found.solution.reshape(loads.shape)
        motion = system.at_nodes(solution if basis is None else solution @ basis.T)
        accurate, carried = (each.reshape(len(roots), -1).all(1) for each in found[1:])
        samples = _samples(system, solves, motion, carried) if on_host() else None
        swings = swings_of(system, loading, solves, motion)
        left_out = _shares_left_out(system, solves, motion, loads) if on_host() else {}
        motion = motion if kept == tuple(range(motion.shape[2])) else motion[:, :, np.array(kept)]
        return motion, accurate, carried, _complete(solves, solution), samples, swings, left_out

    width = prepared.pencil.size * (prepared.pencil.size if basis is not None else 12)
    size = max(CHUNK_ON_HOST // (width * count * coupled), 8) if on_host() else CHUNK // (width * count * coupled)
    if runner.compiles:
        # The compiled solver pads what it gets to whole batches.
        size += -size % prepared.batch
    motion, accurate, carried, complete, samples, swings, left_out = in_chunks(
        chunk, (solves, getattr(loading.sampled, "values", None)), size
    )
    first, related = solves.first, xp.ones(points, bool) if solves.period is None else solves.period.related
    converged = accurate & complete & related & sound & system.layout.limits.hold(model.numbers)
    lines = lines_of(system, loading, solves, excitation.rotor)
    states = stop_gradient({index: state_of(first, index) for index in swings})
    found = SteadyMotion(
        motion.swapaxes(0, 1), solves.frequencies, lines, first.hand, converged, carried, states, swings
    )
    fastest = xp.maximum(abs(solves.frequencies), abs(first.speeds).max(1) * excitation.repeating).max()
    errors = None if samples is None else coarseness(system, samples)
    return found, stop_gradient(_Checks(first.readings, first.speeds, related, complete, errors, fastest, left_out))


def _samples(system: System, solves: Solves, motion: np.ndarray, carried: np.ndarray) -> ResponseSamples:
    """The point with the largest motion, and that with the highest frequency."""
    largest = np.nan_to_num(abs(motion[:, :, :: max(motion.shape[2] // 8, 1), :3])).max((2, 3))
    points = np.unique([largest.max(1).argmax(), abs(solves.frequencies).argmax()])
    rows = points, largest[points].argmax(1)
    rates = solves.rates[rows]
    fixed = solves.frequencies[points] if solves.period is None else rates
    factors = solves.operation.factors[rows] * (wave_of_factor(system) == 0)
    return ResponseSamples(factors, motion[rows] * carried[points, None, None], abs(rates), abs(fixed))


def _shares_left_out(system: System, solves: Solves, motion: np.ndarray, loads: np.ndarray) -> dict[str, np.ndarray]:
    if not system.layout.of_kind(Contact):
        return {}
    forces = forces_left_out(system, solves.first.speeds, solves.rates[:, :, None, None] * motion)
    largest = (abs(loads) * (solves.rates != 0)[:, :, None]).max((1, 2))
    return {label: np.nan_to_num(force / largest, posinf=0.0) for label, force in forces.items()}


def _warn_of_reduction(reduced: np.ndarray, whole: np.ndarray) -> None:
    """Both are (solves, points, nodes, 6). Beside a sharp peak, a slight shift of it is no fault."""
    difference, size, own = (
        np.linalg.norm(each[..., :3], axis=(2, 3)).max(0) for each in (reduced - whole, whole, reduced)
    )
    if size.max() > 0:
        typical, at_peak = np.median(difference[size > 0] / size[size > 0]), abs(own.max() / size.max() - 1)
        if typical > MOST_ERROR or at_peak > 5 * MOST_ERROR:
            remedy = "give it more modes, or use the direct method"
            warn(f"the reduction changes the response by about {max(typical, at_peak):.0%}; {remedy}")


def _complete(solves: Solves, solution: Array) -> Array:
    """Whether the harmonics that act on those which are left out are small."""
    if solves.period is None:
        return xp.ones(len(solution), bool)
    sizes, last = stop_gradient(abs(solution).max(2)), solution.shape[1] // 2
    edge = abs(np.arange(-last, last + 1))[None] + xp.maximum(abs(solves.period.cycles).max(1, keepdims=True), 1) > last
    return ~((sizes * edge).max(1) > MOST_AT_EDGE * sizes.max(1)) & (solves.period.most <= last)
