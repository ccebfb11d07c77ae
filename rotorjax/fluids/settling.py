"""The equilibrium of a journal on its pads, by Newton's method on the pressures and the bearing's unknowns together.

Start at `settle`. Each step solves the films once, with their slopes to the shape of the gap. The few unknowns of the
bearing then take their step on those linearised films, and the pressures follow.
"""

from collections import deque
from collections.abc import Hashable
from functools import lru_cache
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Float

from rotorjax.backend.arrays import Array, stop_gradient, xp
from rotorjax.backend.derivatives import solving
from rotorjax.backend.duals import is_differentiating
from rotorjax.fluids.pads import KELVINS, JournalDuty, Pads
from rotorjax.fluids.reynolds import Film, Pressure
from rotorjax.linalg.newton import Status, iterate, unfinished

# The tolerance bounds the last step of the unknowns, and that of the pressure as a share of its peak.
MOST_STEPS, TOLERANCE = 40, 1e-6
# The first FREE_STEPS may turn back as far as they like. After FULL_STEPS all are halved, in case they cycle at a kink.
FREE_STEPS, FULL_STEPS = 4, 25
# A step is also short where the equations are very steep, so the residuals must be within so many tolerances too.
STEEPEST = 1e4
# A journal that does not settle at once is slowed down in so many stages, each solved to this tolerance.
STAGES, STAGE_TOLERANCE = 24, 1e-2
# In one step the thinnest film keeps this share, and each field of `PadUnknowns` changes by at most so much.
KEPT_FILM, LONGEST_STEPS = 0.4, (0.5, 1.5, 1.5, 0.5, 15 / KELVINS)
# The step of the differences that give the Jacobian. The unknowns are of the order of one.
NUDGE = 1e-7
# Among many points, one in so many is solved first, and its neighbours start from it.
STRIDE = 5
# A solution for a load within this share is a good start.
NEARLY = 0.1


class SettledJournal(NamedTuple):
    """A journal in equilibrium on its pads. The unknowns and the pressure are NaN at a point where it has none."""

    unknowns: Float[Array, "points unknowns"]  # the columns of `PadUnknowns`
    pressure: Pressure  # without dimension
    compliance: Float[Array, "points 2 2"]  # how the position changes with the load, in m/N; it has no derivative


class LinearisedTotals(NamedTuple):
    """The totals of the films as linear functions of the gap's shape, about one shape."""

    shape: Float[Array, "terms points pads"]
    totals: Float[Array, "totals points pads"]
    slopes: list[Array]  # the totals' slope to each term of the shape

    def residuals(self, pads: Pads, duty: JournalDuty, unknowns: Array) -> Array:
        """Returns the residuals of the bearing's balances, without solving a film again."""
        conditions = pads.conditions(unknowns, duty.hand)
        steps = zip(self.slopes, conditions.shape - self.shape, strict=True)
        totals = self.totals + sum(slope * step[None] for slope, step in steps)
        return pads.residuals(unknowns, conditions, totals, duty)

    def at(self, points: np.ndarray) -> "LinearisedTotals":
        """Returns the totals at some of the points, which may repeat."""
        slopes = [slope[:, points] for slope in self.slopes]
        return LinearisedTotals(self.shape[:, points], self.totals[:, points], slopes)


class LinearisedFilms(NamedTuple):
    """The pressures and the totals of the films as linear functions of the gap's shape, about one shape."""

    totals: LinearisedTotals
    pressure: Pressure
    changes: list[Pressure]  # the pressure's slope to each term of the shape

    @classmethod
    def about(
        cls, pads: Pads, unknowns: Array, hand: Array, guess: Pressure, softness: Array | None = None
    ) -> "LinearisedFilms":
        """Solves the films at these unknowns, ruptured where the `guess` of the pressure is negative."""
        shape = pads.conditions(unknowns, hand).shape
        film = Film(pads.grid, shape, hand, guess, softness)
        changes = film.changes(film.pressure)
        totals, slopes = film.totals(film.pressure, changes, with_flows=pads.oil is not None)
        return cls(LinearisedTotals(shape, totals, slopes), film.pressure, changes)

    def pressure_at(self, shape: Array) -> Pressure:
        """Returns the pressure at a shape nearby, to first order."""
        steps = zip(self.changes, shape - self.totals.shape, strict=True)
        return self.pressure + sum(change * step[None, :, :, None] for change, step in steps)


def settle(pads: Pads, duty: JournalDuty) -> SettledJournal:
    """Returns the journal's equilibrium at each point.

    It runs on the host. With `Dual`s, the first derivative is that of the equations at the end of the iteration.
    """
    held = stop_gradient(pads)
    journal = _settle_from_last(held, stop_gradient(duty))
    if not is_differentiating():
        return journal
    # The slopes to the shape are known, so only the grid moves this film.
    films = LinearisedFilms.about(held, journal.unknowns, duty.hand, journal.pressure)
    film = Film(pads.grid, films.totals.shape, duty.hand, journal.pressure)
    totals = films.totals._replace(totals=film.totals(film.pressure, [], with_flows=pads.oil is not None)[0])
    unknowns = solving(lambda unknowns: totals.residuals(pads, duty, unknowns), journal.unknowns)
    pressure = films._replace(pressure=film.pressure).pressure_at(pads.conditions(unknowns, duty.hand).shape)
    return SettledJournal(unknowns, pressure, journal.compliance)


def _settle_from_last(pads: Pads, duty: JournalDuty) -> SettledJournal:
    """Settles the journal, starting from a recent solution for nearly the same load if there is one.

    While a model's loads are sought, each bearing is solved again and again with nearly the same.
    """
    leaves, tree = jax.tree.flatten((pads, duty.speed, duty.hand))
    recent, start = _recent_solutions((tree, *(np.asarray(leaf).tobytes() for leaf in leaves))), None
    for load, earlier in tuple(recent):
        if (np.abs(load - duty.load).max(1) <= NEARLY * np.abs(load).max(1)).all():
            start = earlier
    journal = settle_in_numpy(pads, duty, start)
    recent.append((duty.load, journal))
    return journal


@lru_cache(4)
def _recent_solutions(bearing_and_speeds: Hashable) -> deque[tuple[Array, SettledJournal]]:
    """Returns the store of a bearing's last loads and solutions. It holds a few, since bearings may be alike."""
    return deque(maxlen=3)


def settle_in_numpy(
    pads: Pads, duty: JournalDuty, start: SettledJournal | None = None, tolerance: float = TOLERANCE
) -> SettledJournal:
    """Returns the journal's equilibrium at each point, from a `start` if there is one. It cannot be traced."""
    softness = 1.0 if start else _first_softness(pads)
    if start is None and len(duty.speed) > 4 * STRIDE:
        start, softness = _start_from_sample(pads, duty), 2.0
    journal = _by_newton(pads, duty, start, tolerance, softness)
    if (failed := np.isnan(journal.unknowns.sum(1)) & np.isfinite(duty.load.sum(1))).any():
        slowed = _by_slowing_down(pads, duty.at(failed), tolerance)
        journal.unknowns[failed], journal.pressure[:, failed], journal.compliance[failed] = slowed
    return journal


def _first_softness(pads: Pads) -> float:
    """Returns the softness of the penalty with which the rupture can cross a pad in a few steps."""
    return max(pads.cells / 4, 1.0)


def _start_from_sample(pads: Pads, duty: JournalDuty) -> SettledJournal:
    """Solves one point in STRIDE roughly, and gives each point the solution that is nearest."""
    sample = settle_in_numpy(pads, duty.at(np.s_[STRIDE // 2 :: STRIDE]), None, STAGE_TOLERANCE)
    nearest = np.minimum(np.arange(len(duty.speed)) // STRIDE, len(sample.unknowns) - 1)
    return SettledJournal(sample.unknowns[nearest], sample.pressure[:, nearest], sample.compliance[nearest])


def _by_slowing_down(pads: Pads, duty: JournalDuty, tolerance: float) -> SettledJournal:
    """Settles the journal at a speed at which it floats, and brings it down to its own speed in stages."""
    floating = np.maximum(duty.speed, np.linalg.norm(duty.load, axis=1) / _capacity(pads))
    journal = _by_newton(pads, duty._replace(speed=floating), None, STAGE_TOLERANCE, _first_softness(pads))
    for speed in np.geomspace(floating, np.maximum(duty.speed, floating / 2000), STAGES):
        journal = _by_newton(pads, duty._replace(speed=speed), journal, STAGE_TOLERANCE)
    return _by_newton(pads, duty, journal, tolerance)


def _by_newton(
    pads: Pads, duty: JournalDuty, start: SettledJournal | None, tolerance: float, first_softness: float = 1.0
) -> SettledJournal:
    """Runs Newton's method, each step of which takes only the points that have not settled yet.

    While the journal moves far, so must the rupture. A penalty that starts soft lets it.
    """
    start = SettledJournal(*(np.array(field) for field in start or _first_guess(pads, duty)))
    softness, last_moves = np.full(len(start.unknowns), first_softness), np.zeros((len(start.unknowns), 2))

    def advance(count: Array | int, journal: SettledJournal, errors: Array) -> tuple[SettledJournal, Array]:
        (unknowns, pressure, compliance), active = journal, np.flatnonzero(unfinished(errors))
        active_duty, before = duty.at(active), unknowns[active]
        films = LinearisedFilms.about(pads, before, active_duty.hand, pressure[:, active], softness[active])
        step, compliance[active], residuals = _newton_step(pads, active_duty, films.totals, before)
        shares = _step_shares(int(count), step[:, :2], last_moves[active])
        taken = _admissible_step(pads, active_duty.hand, before, step * shares)
        unknowns[active], last_moves[active] = before + taken, taken[:, :2]

        moved = _pressure_after_step(films, pads.conditions(unknowns[active], active_duty.hand).shape)
        pressure_change = np.abs(moved - pressure[:, active]).max((0, 2, 3)) / np.abs(moved).max((0, 2, 3))
        pressure[:, active] = moved

        distance, was_soft = np.maximum(pressure_change, np.abs(step).max(1)), softness[active]
        softness[active] = np.maximum(np.clip(distance * pads.cells, was_soft / 3, was_soft), 1.0)
        # With a soft penalty the equations were not yet the true ones, however well they were met.
        errors[active] = np.maximum(distance, np.abs(residuals).max(1) / STEEPEST) / tolerance + (was_soft > 1)
        return journal, errors

    first_errors = np.where(np.isfinite(start.unknowns.sum(1)), np.inf, np.nan)
    journal, status = iterate(advance, start, first_errors.shape, MOST_STEPS, first_errors)
    failed = status != Status.CONVERGED
    journal.unknowns[failed] = journal.pressure[:, failed] = np.nan
    return journal


def _pressure_after_step(films: LinearisedFilms, shape: Array) -> Pressure:
    """Returns the next guess of the pressure, at the new `shape` of the gap.

    The linear change is cut back where it is large beside the pad's peak, since it would rupture a film that is whole.
    """
    rise = films.pressure_at(shape) - films.pressure
    share = np.abs(rise).max((0, 3), keepdims=True) / (films.pressure.max((0, 3), keepdims=True) + 1e-300)
    return films.pressure + rise / (1 + 4 * share**2)


def _capacity(pads: Pads) -> np.ndarray:
    """Returns roughly the load that a bearing carries at a unit speed, with the journal halfway to the wall.

    The most that it carries is taken as 50 times that.
    """
    shortness = min(1.0, float(pads.length / pads.radius) ** 2 / 2)
    return np.asarray(pads.force_per_speed() * shortness)


def _first_guess(pads: Pads, duty: JournalDuty) -> SettledJournal:
    """Returns a start for Newton's method: the journal at most halfway to the wall, on whole films of fresh oil."""
    count, capacity, load = len(duty.speed), _capacity(pads), duty.load @ np.array([1, 1j])
    speed = np.maximum(duty.speed, np.abs(load) / (50 * capacity))
    ratio = 0.5 * np.abs(load) / (np.abs(load) + capacity * speed)
    # Fixed pads push the journal ahead of its load, and tilting ones do not.
    attitude = 0.0 if pads.tilting else duty.hand * (1 - ratio)
    position = ratio * load / np.abs(load) * np.exp(1j * attitude)
    fields = np.c_[position.real, position.imag], np.log(speed)[:, None], -0.5, 0.0, pads.supply_temperature / KELVINS
    unknowns = np.hstack([field + np.zeros((count, width)) for field, width in zip(fields, pads.widths, strict=True)])
    whole_film = np.zeros(pads.grid.pressure_shape(count))
    film = Film(pads.grid, pads.conditions(unknowns, duty.hand).shape, duty.hand, whole_film)
    return SettledJournal(unknowns, film.pressure, np.zeros((count, 2, 2)))


def _newton_step(
    pads: Pads, duty: JournalDuty, totals: LinearisedTotals, unknowns: Array
) -> tuple[np.ndarray, np.ndarray, Array]:
    """Returns the step, the compliance and the residuals. The Jacobian is from differences, all in one batch."""
    count, size = unknowns.shape
    # The last two columns nudge the load, in which the residuals are linear.
    nudges = np.full((count, size + 2), NUDGE)
    if pads.angles is None:
        # A plain bore's film turns with the position, so the nudge must be small beside the eccentricity.
        nudges[:, :2] *= np.linalg.norm(unknowns[:, :2], axis=1, keepdims=True)
    nudges[:, size:] = np.linalg.norm(duty.load, axis=1, keepdims=True)
    # The batch has each point once as it is, and then once for each nudge.
    offsets = (np.eye(size + 3, size + 2, -1)[:, None] * nudges[None]).reshape(-1, size + 2)
    points = np.tile(np.arange(count), size + 3)
    nudged_duty = duty.at(points)._replace(load=duty.load[points] + offsets[:, size:])
    residuals = totals.at(points).residuals(pads, nudged_duty, unknowns[points] + offsets[:, :size])
    residuals = residuals.reshape(size + 3, count, size)

    slopes = (residuals[1:] - residuals[:1]).transpose(1, 2, 0) / nudges[:, None]
    sides = np.concatenate([residuals[0][:, :, None], slopes[:, :, size:]], axis=2)
    solution = -xp.linalg.solve(slopes[:, :, :size], sides)
    return solution[:, :, 0], solution[:, :2, 1:] * pads.clearance, residuals[0]


def _step_shares(count: int, moves: np.ndarray, last_moves: np.ndarray) -> Float[np.ndarray, "points 1"]:
    """Returns the share of step number `count` to take, from how it and the last step move the journal.

    Where a pad loses its load, full steps would jump to and fro. So a step undoes at most half of the one before.
    """
    undone = -(moves * last_moves).sum(1) / ((last_moves**2).sum(1) + TOLERANCE**2) * (count >= FREE_STEPS)
    return np.minimum(1.0 if count < FULL_STEPS else 0.5, 0.5 / np.maximum(undone, 0.5))[:, None]


def _admissible_step(pads: Pads, hand: Array, unknowns: Array, step: np.ndarray) -> np.ndarray:
    """Returns the step, cut to LONGEST_STEPS and then until the thinnest film keeps the share KEPT_FILM."""
    longest = np.repeat(LONGEST_STEPS, pads.widths)[None]
    # The journal keeps its direction. Each pad's own unknowns are cut by themselves.
    excess = np.maximum(np.abs(step[:, :3] / longest[:, :3]).max(1, keepdims=True), 1.0)
    step = np.clip(step / excess, -longest, longest)
    least = KEPT_FILM * pads.conditions(unknowns, hand).thinnest.min(1)
    for _ in range(12):
        too_thin = ~(pads.conditions(unknowns + step, hand).thinnest.min(1) >= least) & np.isfinite(step.sum(1))
        if not too_thin.any():
            break
        step = np.where(too_thin[:, None], 0.6 * step, step)
    return step
