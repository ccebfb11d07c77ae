"""Where a journal settles on its pads: Newton's method on the pressures and the bearing's unknowns together."""

from collections import deque
from collections.abc import Hashable
from functools import lru_cache
from typing import NamedTuple

import jax
import numpy as np

from rotorjax.backend.arrays import Array, stop_gradient, xp
from rotorjax.backend.derivatives import solving
from rotorjax.backend.mode import on_host, using_numpy
from rotorjax.fluids.pads import KELVINS, Pads, Service
from rotorjax.fluids.reynolds import Film, with_edges
from rotorjax.linalg.newton import Status, iterate, unfinished

MOST_STEPS, TOLERANCE = 40, 1e-6
# The first steps may turn back as far as they like. Late ones are halved, in case they cycle across a kink.
FREE_STEPS, FULL_STEPS = 4, 25
# A step is short also where the equations jump, so their residuals must be within so many tolerances too.
STEEPEST = 1e4
# Of a journal that is slowed down step by step: the stages, and the tolerance of each.
STAGES, STAGE_TOLERANCE = 24, 1e-2
# In one step the thinnest film keeps this share, and the other unknowns change by at most so much.
KEPT_FILM, LONGEST = 0.4, (0.5, 1.5, 1.5, 0.5, 15 / KELVINS)
NUDGE = 1e-7
# Of many points, one in so many is solved first, and its neighbours start from it.
STRIDE = 5
# A solution for a load within this share is a good start.
NEARLY = 0.1


class Settled(NamedTuple):
    """NaN at a point where there is no equilibrium."""

    unknowns: Array
    pressure: Array
    compliance: Array  # (points, 2, 2): how the position changes with the load, with no derivative


class Linearised(NamedTuple):
    """The films about one shape."""

    shape: Array
    pressure: Array
    changes: list[Array]
    totals: Array
    slopes: list[Array]

    @classmethod
    def about(cls, pads: Pads, unknowns: Array, hand: Array, guess: Array, softness: Array = None) -> "Linearised":
        shape = pads.setting(unknowns, hand).shape
        film = Film(pads.grid, shape, hand, with_edges(guess), softness)
        changes = stop_gradient(film.changes(stop_gradient(film.pressure)))
        totals, slopes = film.totals(film.pressure, changes, pads.oil is not None)
        return cls(shape, film.pressure, changes, totals, stop_gradient(slopes))

    def residuals(self, pads: Pads, service: Service, unknowns: Array) -> Array:
        setting = pads.setting(unknowns, service.hand)
        steps = zip(self.slopes, setting.shape - self.shape, strict=True)
        return pads.residuals(unknowns, setting, self.totals + sum(each * step[None] for each, step in steps), service)

    def pressure_at(self, shape: Array) -> Array:
        steps = zip(self.changes, shape - self.shape, strict=True)
        return self.pressure + sum(each * step[None, :, :, None] for each, step in steps)


def settled(pads: Pads, service: Service) -> Settled:
    """The iteration runs in NumPy. The first derivative is that of the equations at its end."""
    if on_host():
        return _from_last(pads, service)
    count, (lines, *rest) = len(service.speed), pads.grid.blank
    shapes = (count, sum(pads.widths)), (lines, count, *rest), (count, 2, 2)
    types = Settled(*(jax.ShapeDtypeStruct(shape, float) for shape in shapes))
    found = jax.pure_callback(_from_jax, types, *stop_gradient((pads, service)), vmap_method="sequential")
    films = Linearised.about(pads, found.unknowns, service.hand, found.pressure)
    unknowns = solving(lambda unknowns: films.residuals(pads, service, unknowns), found.unknowns)
    return Settled(unknowns, films.pressure_at(pads.setting(unknowns, service.hand).shape), found.compliance)


def _from_jax(pads: Pads, service: Service) -> Settled:
    with using_numpy():
        return _from_last(*jax.tree.map(np.asarray, (pads, service)))


def _from_last(pads: Pads, service: Service) -> Settled:
    """While a model's loads are sought, each bearing is solved again and again with nearly the same."""
    leaves, tree = jax.tree.flatten((pads, service.speed, service.hand))
    last, start = _last_solved((tree, *(np.asarray(leaf).tobytes() for leaf in leaves))), None
    for load, found in tuple(last):
        if (abs(load - service.load).max(1) <= NEARLY * abs(load).max(1)).all():
            start = found
    found = iterated(pads, service, start)
    last.append((service.load, found))
    return found


@lru_cache(4)
def _last_solved(bearing_and_speeds: Hashable) -> deque[tuple[np.ndarray, Settled]]:
    """Bearings that are alike may carry different loads."""
    return deque(maxlen=3)


def iterated(pads: Pads, service: Service, start: Settled | None = None, tolerance: float = TOLERANCE) -> Settled:
    """On the host. Where the journal does not settle at once, it is brought down from a speed at which it floats."""
    softness = 1.0 if start else max(pads.cells / 4, 1.0)
    if start is None and len(service.speed) > 4 * STRIDE:
        some = iterated(pads, Service(*(each[STRIDE // 2 :: STRIDE] for each in service)), None, STAGE_TOLERANCE)
        nearest = np.minimum(np.arange(len(service.speed)) // STRIDE, len(some.unknowns) - 1)
        start, softness = Settled(some.unknowns[nearest], some.pressure[:, nearest], some.compliance[nearest]), 2.0
    found = _by_newton(pads, service, start, tolerance, softness)
    if (failed := np.isnan(found.unknowns.sum(1)) & np.isfinite(service.load.sum(1))).any():
        own = Service(*(each[failed] for each in service))
        floating = np.maximum(own.speed, np.linalg.norm(own.load, axis=1) / _capacity(pads))
        state = _by_newton(pads, own._replace(speed=floating), None, STAGE_TOLERANCE, max(pads.cells / 4, 1.0))
        for speed in np.geomspace(floating, np.maximum(own.speed, floating / 2000), STAGES):
            state = _by_newton(pads, own._replace(speed=speed), state, STAGE_TOLERANCE)
        found.unknowns[failed], found.pressure[:, failed], found.compliance[failed] = _by_newton(
            pads, own, state, tolerance
        )
    return found


def _by_newton(pads: Pads, service: Service, start: Settled | None, tolerance: float, soft: float = 1.0) -> Settled:
    """Each step takes only the points that have not settled yet.

    While the journal moves far, so must the rupture. A penalty that starts `soft` lets it.
    """
    start = Settled(*(np.array(each) for each in start or _start(pads, service)))
    softness, last_moves = np.full(len(start.unknowns), soft), np.zeros((len(start.unknowns), 2))

    def advance(count: int, state: Settled, errors: np.ndarray) -> tuple[Settled, np.ndarray]:
        (unknowns, pressure, compliance), left = state, np.flatnonzero(unfinished(errors))
        duty, now = Service(*(each[left] for each in service)), unknowns[left]
        films = Linearised.about(pads, now, duty.hand, pressure[:, left], softness[left])
        step, compliance[left], residuals = _newton(pads, duty, films, now)
        taken = _admissible(pads, duty.hand, now, step * _shares(count, step[:, :2], last_moves[left]))
        unknowns[left], last_moves[left] = now + taken, taken[:, :2]
        rise = films.pressure_at(pads.setting(unknowns[left], duty.hand).shape) - films.pressure
        # After a long step, the tangent would rupture a film that is whole.
        share = abs(rise).max((0, 3), keepdims=True) / (films.pressure.max((0, 3), keepdims=True) + 1e-300)
        moved = films.pressure + rise / (1 + 4 * share**2)
        change = abs(moved - pressure[:, left]).max((0, 2, 3)) / abs(moved).max((0, 2, 3))
        pressure[:, left] = moved
        distance, before = np.maximum(change, abs(step).max(1)), softness[left]
        softness[left] = np.maximum(np.clip(distance * pads.cells, before / 3, before), 1.0)
        # With a soft penalty the equations were not yet the true ones, however well they were met.
        errors[left] = np.maximum(distance, abs(residuals).max(1) / STEEPEST) / tolerance + (before > 1)
        return state, errors

    first_errors = np.where(np.isfinite(start.unknowns.sum(1)), np.inf, np.nan)
    last, status = iterate(advance, start, first_errors.shape, MOST_STEPS, first_errors)
    failed = status != Status.CONVERGED
    last.unknowns[failed] = last.pressure[:, failed] = np.nan
    return last


def _capacity(pads: Pads) -> np.ndarray:
    """A bearing carries about this load for each unit of speed halfway to the wall, and 50 times that close to it."""
    viscosity = pads.viscosity_at(0.0 if pads.oil is None else pads.oil.supply)
    shortness = min(1.0, float(pads.length / pads.radius) ** 2 / 2)
    return np.asarray(viscosity * pads.radius**3 * pads.length / pads.clearance**2 * shortness)


def _start(pads: Pads, service: Service) -> Settled:
    count, (lines, *rest) = len(service.speed), pads.grid.blank
    supply = 0.0 if pads.oil is None else pads.oil.supply
    carries, load = _capacity(pads), service.load @ np.array([1, 1j])
    speed = np.maximum(service.speed, abs(load) / (50 * carries))
    ratio = 0.5 * abs(load) / (abs(load) + carries * speed)
    position = ratio * load / abs(load) * np.exp(1j * service.hand * (not pads.tilting) * (1 - ratio))
    blocks = [np.c_[position.real, position.imag], np.log(speed)[:, None], -0.5, 0.0, supply / KELVINS]
    unknowns = np.hstack([each + np.zeros((count, width)) for each, width in zip(blocks, pads.widths, strict=True)])
    pressure, shape = np.zeros((lines, count, *rest)), pads.setting(unknowns, service.hand).shape
    return Settled(
        unknowns, Film(pads.grid, shape, service.hand, with_edges(pressure)).pressure, np.zeros((count, 2, 2))
    )


def _newton(
    pads: Pads, service: Service, films: Linearised, unknowns: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Returns the step, the compliance and the residuals. The Jacobian is from differences, all in one batch."""
    count, size = unknowns.shape
    nudges = np.full((count, size + 2), NUDGE)
    if pads.angles is None:
        nudges[:, :2] *= np.linalg.norm(unknowns[:, :2], axis=1, keepdims=True)
    nudges[:, size:] = np.linalg.norm(service.load, axis=1, keepdims=True)
    steps = (np.eye(size + 3, size + 2, -1)[:, None] * nudges[None]).reshape(-1, size + 2)
    rows = np.tile(np.arange(count), size + 3)
    copies = Linearised(films.shape[:, rows], None, [], films.totals[:, rows], [each[:, rows] for each in films.slopes])
    loaded = Service(service.speed[rows], service.hand[rows], service.load[rows] + steps[:, size:])
    found = copies.residuals(pads, loaded, unknowns[rows] + steps[:, :size]).reshape(size + 3, count, size)
    slopes = (found[1:] - found[:1]).transpose(1, 2, 0) / nudges[:, None]
    solved = -xp.linalg.solve(slopes[:, :, :size], np.concatenate([found[0][:, :, None], slopes[:, :, size:]], axis=2))
    return solved[:, :, 0], solved[:, :2, 1:] * pads.clearance, found[0]


def _shares(count: int, moves: np.ndarray, last_moves: np.ndarray) -> np.ndarray:
    """Returns the share (points, 1) of each step to take, from how it and the last one move the journal.

    Where a pad loses its load, full steps would jump to and fro. So a step undoes at most half of the one before.
    """
    undone = -(moves * last_moves).sum(1) / ((last_moves**2).sum(1) + TOLERANCE**2) * (count >= FREE_STEPS)
    return np.minimum(1.0 if count < FULL_STEPS else 0.5, 0.5 / np.maximum(undone, 0.5))[:, None]


def _admissible(pads: Pads, hand: np.ndarray, unknowns: np.ndarray, step: np.ndarray) -> np.ndarray:
    longest = np.repeat(LONGEST, pads.widths)[None]
    # The journal keeps its direction. Each pad's own unknowns are cut by themselves.
    step = np.clip(step / np.maximum(abs(step[:, :3] / longest[:, :3]).max(1, keepdims=True), 1.0), -longest, longest)
    least = KEPT_FILM * pads.setting(unknowns, hand).thinnest.min(1)
    for _ in range(12):
        thin = ~(pads.setting(unknowns + step, hand).thinnest.min(1) >= least) & np.isfinite(step.sum(1))
        if not thin.any():
            break
        step = np.where(thin[:, None], 0.6 * step, step)
    return step
