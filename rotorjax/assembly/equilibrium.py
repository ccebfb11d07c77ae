"""The steady loads on bearings whose coefficients depend on them, by Newton's method at each speed."""

from typing import Any

import jax
import numpy as np

from rotorjax.assembly.assembled import Assembled
from rotorjax.assembly.coefficients.computed import LoadedBearing, Working
from rotorjax.assembly.coefficients.operation import evaluate_factors
from rotorjax.assembly.coefficients.working import WORKING, Readings, across, bearing_offsets, workings
from rotorjax.backend import control
from rotorjax.backend.arrays import Array, on_host, stop_gradient, xp
from rotorjax.backend.derivatives import solving
from rotorjax.linalg import lapack
from rotorjax.linalg.pencil.matrices import STIFFNESS
from rotorjax.linalg.pencil.solve import Prepared
from rotorjax.model.layout import Layout
from rotorjax.model.tables import STEADY_AXES, Tabulated

MOST_STEPS = 60
# Of the last step but one. Newton's method then leaves about its square.
TOLERANCE = 1e-5
# In N/m.
STIFF = 1e8
CARRIED = "carried", 0
FIRST_LOAD = {"load_x": 0.0, "load_y": -1.0}


def load_keys(layout: Layout) -> list[tuple[str, int]]:
    """Of the readings that are steady loads or displacements."""
    keys = []
    for index in layout.having(lambda part: part.follows_steady_loads):
        part = layout.parts[index]
        names = [name for name in part.axes if name in STEADY_AXES] if isinstance(part, Tabulated) else FIRST_LOAD
        keys += [(name, index) for name in names]
    return keys


def settled_readings(
    system: Assembled, own: Array, readings: Readings, steady: Array, known: Readings | None = None
) -> Readings:
    """NaN at a speed where they do not settle. `system` is in the fixed frame, and `steady` its loads.

    Readings that are `known` already only get their derivative.
    """
    layout, context, keys = system.layout, system.context, load_keys(system.layout)

    readings = readings | workings(context, own, readings, lambda part: not part.follows_steady_loads)

    def linearised(guess: Array) -> Readings:
        """Costly parts are solved at this guess alone, and their compliance takes them to any other."""
        there = readings | dict(zip(keys, stop_gradient(guess).T, strict=True))
        return readings | workings(context, own, there, lambda part: part.is_costly, is_final=False)

    def response(fixed: Readings, states: Array) -> Array:
        """The states that follow from these, and in a last column 1 where the loads are carried.

        There may be several sets of states, each with a row for every speed.
        """
        rows = np.arange(len(states)) % len(own)
        speeds, fixed, loads = jax.tree.map(lambda leaf: leaf[rows], (own, fixed, steady))
        found = _bearing_states(system, speeds, fixed | dict(zip(keys, states.T, strict=True)), loads)
        return xp.stack([found[key] for key in (*keys, CARRIED)], axis=1)

    def with_derivative(guess: Array) -> Readings:
        if not on_host():
            fixed = linearised(guess)
            guess = solving(lambda states: states - response(fixed, states)[:, :-1], guess)
        return dict(zip(keys, guess.T, strict=True))

    if known is not None:
        return with_derivative(xp.stack([known[key] for key in keys], axis=1))
    is_load = np.array(["displacement" not in name for name, _ in keys])
    # A bearing that carries nothing has settled once its load is nothing beside those on the model.
    floor = stop_gradient(1e-3 * abs(steady).max(1, keepdims=True) * is_load[None] + 1e-15)

    def size_of(states: Array) -> Array:
        """For each state, the largest of those that have its unit."""
        return (abs(states)[:, None] * np.equal.outer(is_load, is_load)[None]).max(2) + floor

    def newton(guess: Array) -> tuple[Array, Array, Array]:
        """The response, the inverse of the Jacobian of guess - response, and whether the loads are carried."""
        nudges = 1e-6 * size_of(guess)
        nudged = guess[None] + np.eye(len(keys) + 1, len(keys), -1)[:, None] * nudges[None]
        found = response(linearised(guess), nudged.reshape(-1, len(keys))).reshape(*nudged.shape[:2], -1)
        slopes = (found[1:] - found[:1])[:, :, :-1].transpose(1, 2, 0) / nudges[:, None]
        return stop_gradient((found[0, :, :-1], lapack.inverse(np.eye(len(keys))[None] - slopes), found[0, :, -1] > 0))

    def step(state: tuple[Any, ...]) -> tuple[Any, ...]:
        count, guess, *_ = state
        found, inverse, carried = newton(guess)
        settled = abs(found - guess) <= TOLERANCE * size_of(found)
        # The first steps only find the size of the loads. Late ones are shortened, in case they cycle.
        change = xp.where(count < 2, found - guess, xp.einsum("sij,sj->si", inverse, found - guess))
        return count + 1, guess + change * xp.where(count < 20, 1.0, 0.5), settled.all(1), carried

    starts = [
        xp.array(FIRST_LOAD[name]) if name in FIRST_LOAD else context.values[layout.parts[index].axes[name]].mean()
        for name, index in keys
    ]
    start = stop_gradient(xp.tile(xp.stack(starts), (len(own), 1)))
    stand_ins = {
        (WORKING, i): _stiff(part, len(own)) for i, part in layout.of_kind(LoadedBearing).items() if part.is_costly
    }
    if stand_ins:
        start = stop_gradient(response(stand_ins | readings, start)[:, :-1])
    state = int(bool(stand_ins)), start, xp.zeros(len(own), bool), xp.zeros(len(own), bool)
    _, guess, settled, carried = control.while_loop(
        lambda s: (s[0] < MOST_STEPS) & (~s[2] & xp.isfinite(s[1]).all(1)).any(), step, state
    )
    return {key: xp.where(settled & carried, each, np.nan) for key, each in with_derivative(guess).items()}


def _stiff(bearing: LoadedBearing, points: int) -> Working:
    """Stands in for a costly film while nothing is known of its load."""
    matrices = STIFF * np.eye(3)[0][:, None, None] * np.eye(bearing.pattern.shape[1])[None]
    return Working(np.tile(matrices, (points, 1, 1, 1))).spread()


def _bearing_states(system: Assembled, own: Array, readings: Readings, steady: Array) -> Readings:
    """The loads and displacements of the bearings, if their coefficients are those at these readings."""
    layout, context, table, size = system.layout, system.context, system.own.table, system.constraints.size
    factors, readings = evaluate_factors(context, own, readings)

    offsets = bearing_offsets(context, own, readings, size)
    loads = sum(offsets.values(), steady)
    free_loads = system.constraints.contracted(system.freedoms, loads)
    free, _, carried = Prepared(system.pencil, factors).solve(factors, xp.zeros(len(own)), free_loads)
    displacements = system.constraints.expanded(system.freedoms, free)
    states: Readings = {CARRIED: carried}

    for index in layout.having(lambda part: part.follows_steady_loads):
        springs = system.own.where((table["part"] == index) & (table["order"] == STIFFNESS))
        node = 6 * layout.node_of(index)
        load = springs.times(factors, displacements, size)
        load = (load - offsets.get(index, 0.0))[:, node : node + 3]
        states |= {("load_x", index): load[:, 0], ("load_y", index): load[:, 1]}
        for name, vector in (("loads", load), ("displacements", displacements @ across(context, index, size).T)):
            states[name, index] = xp.sqrt(vector[:, 0] ** 2 + vector[:, 1] ** 2 + 1e-300)
            states[f"axial_{name}", index] = vector[:, 2]
    return states
