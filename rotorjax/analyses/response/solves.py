"""The solves that make up a steady motion, their loads, and the way from their results to the fixed frame.

In a frame that turns at f, a forward circle of frequency ω has the frequency ω - f, a backward one ω + f,
and an axial motion ω. So there are three solves. An unsymmetric rotor answers each with the other kinds of
motion too, which the fixed frame sees as sidebands at ω + n f.

Periodic equations of the rate ν have a solve for each ω + k ν, and their waves tie those together. That is
harmonic balance.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import equinox as eqx
import jax
import numpy as np

from rotorjax.analyses.response.base import Conditions
from rotorjax.analyses.response.ranges import bounded_parts, motion_across, state_of
from rotorjax.assembly.coefficients.bounds import swing_of
from rotorjax.assembly.coefficients.operation import Operation
from rotorjax.assembly.coefficients.working import bearing_offsets, shift_of
from rotorjax.assembly.elements.inertia import ROWS
from rotorjax.assembly.frames.speeds import angles_at, rotor_speeds
from rotorjax.assembly.frames.turning import HANDS, circles
from rotorjax.assembly.loads.forcing import amplitudes, forces, sampled_forces
from rotorjax.assembly.loads.loading import Loading, rotor_of_load
from rotorjax.assembly.loads.roles import Instants, RotorLoad, SteadyLoad
from rotorjax.assembly.period import Period, period_of
from rotorjax.assembly.system import System
from rotorjax.backend.arrays import Array, add_at, stop_gradient, xp
from rotorjax.linalg.periodic.cycle import phases_of
from rotorjax.model.layout import STATOR

HARMONICS = 8


class Excitation(eqx.Module):
    """A frequency is `frequencies` plus `order` times the speed of `rotor`."""

    speeds: Array
    frequencies: Array
    order: Any
    azimuths: Array = None
    rotor: int = eqx.field(static=True, default=0)
    harmonics: int = eqx.field(static=True, default=HARMONICS)
    # The frequency is zero, and periodic equations take the loads as they change over a period.
    repeating: bool = eqx.field(static=True, default=False)
    orbits: dict[int, Array] | None = None  # of dampers, over their clearances


class Solves(NamedTuple):
    """Every array has the points first."""

    operation: Operation  # (points, solves, ...)
    rates: Array  # (points, solves): the frequencies in the frame
    frequencies: Array
    angles: Array | None  # of a frozen azimuth
    period: Period | None

    @property
    def first(self) -> Operation:
        """The System in the middle solve, which is the one at the frequency of the loads."""
        return jax.tree.map(lambda leaf: leaf[:, self.rates.shape[1] // 2], self.operation)

    @property
    def mixing(self) -> Array | None:
        """(points, waves, solves, solves): what each wave makes, at one frequency, of a motion at another."""
        if self.period is None:
            return None
        steps = np.subtract.outer(*2 * [np.arange(self.rates.shape[1])])[None, None]
        cycles, phasors = self.period.cycles[:, :, None, None], self.period.phasors[:, :, None, None]
        return (phasors * (steps == cycles) + phasors.conj() * (steps == -cycles)) / 2


def solves_of(system: System, loading: Loading, excitation: Excitation) -> Solves:
    speeds, form, period = excitation.speeds, system.form, None
    own, angles = rotor_speeds(system.context, speeds)[0], angles_at(system.context, speeds, excitation.azimuths)
    frequencies = excitation.frequencies + excitation.order * own[:, excitation.rotor]
    steady, rates = loading.steady, frequencies[:, None]
    if form.periodic and not form.frozen and (excitation.repeating or system.context.schedule.waves):
        driving = [rotor_of_load(system.layout, item) for item in loading.of_kind(RotorLoad) if excitation.repeating]
        period = period_of(
            system, system.at(speeds, frequencies=1 + 0 * speeds, loading=steady, amplitudes=True), driving
        )
        rates = rates + xp.outer(period.rate, xp.arange(-excitation.harmonics, excitation.harmonics + 1))
    elif _is_split(system, loading):
        rates = rates - xp.outer(own[:, form.view], HANDS * system.senses[form.view])
    # Round-off must not turn a load that stands still in the frame into one that a loss factor resists.
    rates = xp.where(abs(rates) < 1e-12 * abs(frequencies)[:, None], rates - stop_gradient(rates), rates)
    count = rates.shape[1]
    operation = system.at(
        xp.repeat(speeds, count),
        frequencies=rates.ravel(),
        whirl=xp.repeat(frequencies, count) if period is None else rates.ravel(),
        loading=steady,
        angles=angles,
        amplitudes=period is not None,
        orbits=jax.tree.map(lambda radius: xp.repeat(radius, count), excitation.orbits),
    )
    operation = jax.tree.map(lambda leaf: leaf.reshape(-1, count, *leaf.shape[1:]), operation)
    return Solves(operation, rates, frequencies, angles, period)


def loads_of(
    system: System, loading: Loading, solves: Solves, repeating: bool, sampled: Array, rows: int
) -> tuple[Array, dict[int, Array]]:
    """(points, solves, rows, freedoms), and the offsets of the films (points, solves, freedoms)."""
    first, count, offsets = solves.first, solves.rates.shape[1], {}
    if loading.of_kind(SteadyLoad):
        offsets = bearing_offsets(system.context, first.speeds, first.readings, system.constraints.size)

    def by_solve(vectors: Array) -> Array:
        if _is_split(system, loading):
            return circles(system.spin_axes, vectors).swapaxes(0, 1)
        return xp.pad(vectors[:, None], [(0, 0), (count // 2, count // 2), *[(0, 0)] * (vectors.ndim - 1)])

    if repeating and solves.period is not None:
        loads = _harmonics(system, loading, first, solves.period, count, rows)
    else:
        loads = amplitudes(system, loading, first, solves.frequencies, rows)
        loads = by_solve(loads + sampled_forces(system, loading, sampled, rows, solves.angles))
    offsets = {part: by_solve(offset) for part, offset in offsets.items()}
    return (add_at(loads, np.s_[:, :, 0], sum(offsets.values())) if offsets else loads), offsets


def conditions_of(system: System, loading: Loading, excitation: Excitation, motion: Array) -> Conditions:
    """`motion` is (solves, points, nodes, 6)."""
    solves, sampled = solves_of(system, loading, excitation), getattr(loading.sampled, "values", None)
    by_point = (
        solves.operation.factors,
        solves.rates,
        *loads_of(system, loading, solves, excitation.repeating, sampled, ROWS),
    )
    factors, rates, applied, offsets = jax.tree.map(lambda x: x.swapaxes(0, 1).reshape(-1, *x.shape[2:]), by_point)
    flat, rates = motion.reshape(-1, *motion.shape[2:]), 1j * rates[:, None, None]
    return Conditions(factors, (flat, rates * flat, rates**2 * flat), applied, offsets, solves.mixing)


def joined_conditions(parts: Sequence[Conditions], points: int) -> Conditions:
    """Puts the solves of several steady motions one after another. No wave of one acts on another."""
    if len(parts) == 1:
        return parts[0]
    counts = [len(part.factors) // points for part in parts]
    mixings, offsets = [], dict[int, Array]()
    for part, count, start in zip(parts, counts, np.cumsum([0, *counts]), strict=False):
        beside = int(start), sum(counts) - int(start) - count
        mixing = xp.tile(np.eye(count), (points, 1, 1, 1)) if part.mixing is None else part.mixing
        mixings.append(xp.pad(mixing, ((0, 0), (0, 0), beside, beside)))
        # Only one of them has the steady loads.
        offsets |= {i: xp.pad(x, ((points * beside[0], points * beside[1]), (0, 0))) for i, x in part.offsets.items()}
    factors, motion, applied = jax.tree.map(lambda *leaves: xp.concatenate(leaves), *(part[:3] for part in parts))
    return Conditions(factors, motion, applied, offsets, sum(mixings))


def swings_of(system: System, loading: Loading, solves: Solves, motion: Array) -> dict[int, Array]:
    """Returns the swing of each part that has bounds, from the `motion` (points, solves, nodes, 6) of the solves."""
    if not (parts := bounded_parts(system.layout)):
        return {}
    rates, first, swings = solves.rates, solves.first, {}
    if _is_split(system, loading):
        turning = first.speeds[:, system.form.view] * system.senses[system.form.view]
        flat = circles(system.spin_axes, motion.reshape(*rates.shape, -1))
        motion = xp.moveaxis(flat, 0, 1).reshape(len(rates), -1, *motion.shape[2:])
        rates = (rates[:, None] + HANDS[None, :, None] * turning[:, None, None]).reshape(len(rates), -1)
    under_loads = bool(loading.of_kind(SteadyLoad))
    is_mean = (abs(rates) <= 1e-12 * abs(rates).max(1, keepdims=True))[:, :, None] & under_loads
    for index, part in parts.items():
        lines, state = motion_across(system, index, motion), state_of(first, index)
        shift = shift_of(part, system.context.values, state, (lines * is_mean).sum(1).real, under_loads)
        swings[index] = stop_gradient(swing_of(shift, lines * ~is_mean))
    return swings


class Lines(eqx.Module):
    """The frequencies of the solves' results."""

    rates: Array  # (solves, points)
    turning: Array  # what sidebands are counted in: the speed of the frame about the spin axes, or a rotor's
    split: bool = eqx.field(static=True)

    def at(self, frequencies: Array, vectors: Array, axes: np.ndarray, sideband: float = 0) -> Array:
        """(solves, points, ..., 6 for each of the axes) -> the amplitudes at frequencies + sideband * turning."""
        if len(vectors) == 1:
            return vectors[0] * (sideband == 0)
        seen, turning = self.rates, self.turning[None]
        if self.split:
            seen = (seen[None] + HANDS[:, None, None] * turning[None]).reshape(9, -1)
            vectors = circles(axes, vectors).reshape(9, *vectors.shape[1:])
        wanted = frequencies[None] + sideband * turning
        same, opposite = (abs(seen - sign * wanted) <= 1e-9 * abs(turning) + 1e-14 * abs(wanted) for sign in (1, -1))
        # A negative frequency is the positive one, conjugated. So unbalance excites only its own.
        opposite = opposite & (~same & (turning != 0))
        # At rest all sidebands fall together, and the first one holds them.
        same = same & ((turning != 0) | (sideband == 0))
        same, opposite = (each.reshape(*each.shape, *[1] * (vectors.ndim - 2)) for each in (same, opposite))
        return xp.where(same, vectors, xp.where(opposite, vectors.conj(), 0)).sum(0)


def lines_of(system: System, loading: Loading, solves: Solves, rotor: int) -> Lines:
    view, speeds = system.form.view, solves.first.speeds
    turning = speeds[:, rotor] if view == STATOR else speeds[:, view] * system.senses[view]
    return Lines(solves.rates.T, turning, _is_split(system, loading))


def _is_split(system: System, loading: Loading) -> bool:
    """A deck's loads are in the frame already, and its results stay there."""
    return system.form.view != STATOR and loading.sampled is None


def _harmonics(system: System, loading: Loading, first: Operation, period: Period, count: int, rows: int) -> Array:
    """Of the loads over a period, from twice as many samples, so that none is taken for another."""
    phases, rate = phases_of(2 * count), xp.where(period.rate == 0, np.inf, period.rate)
    angles = (first.speeds / rate[:, None])[:, None] * phases[None, :, None]
    moment = Instants(xp.repeat(first.speeds, len(phases), axis=0), angles=angles.reshape(-1, angles.shape[2]))
    samples = forces(system, loading, moment, rows).reshape(*angles.shape[:2], rows, -1)
    waves = np.exp(-1j * np.outer(np.arange(count) - count // 2, phases)) / len(phases)
    return xp.einsum("kp,sprn->skrn", waves, samples)
