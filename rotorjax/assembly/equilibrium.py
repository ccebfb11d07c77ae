"""The steady loads on bearings whose coefficients depend on them, by Newton's method at each speed."""

from typing import Any

import numpy as np

from rotorjax.assembly.assembled import Assembled
from rotorjax.assembly.coefficients.films import FilmBearing
from rotorjax.assembly.coefficients.operation import Readings, across, evaluate_factors, film_offsets
from rotorjax.backend import control
from rotorjax.backend.arrays import Array, stop_gradient, with_slope, xp
from rotorjax.backend.derivatives import solving
from rotorjax.linalg import lapack
from rotorjax.linalg.pencil.matrices import STIFFNESS
from rotorjax.linalg.pencil.solve import Prepared
from rotorjax.model.tables import STEADY_AXES, Tabulated

MOST_STEPS = 60
TOLERANCE = 1e-7
CARRIED = "carried", 0


def settled_readings(system: Assembled, own: Array, readings: Readings, steady: Array) -> Readings:
    """NaN at a speed where they do not settle. `system` is in the fixed frame, and `steady` its loads."""
    layout, keys, starts = system.layout, [], []
    for index, part in enumerate(layout.parts):
        if isinstance(part, FilmBearing) and part.follows_steady_loads:
            keys += [("load_x", index), ("load_y", index)]
            starts += [xp.array(0.0), xp.array(-1.0)]
        elif isinstance(part, Tabulated):
            keys += [(name, index) for name in part.axes if name in STEADY_AXES]
            starts += [system.context.values[axis].mean() for name, axis in part.axes.items() if name in STEADY_AXES]

    def response(guess: Array) -> Array:
        """The states that follow from these, and in a last column 1 where the loads are carried."""
        found = _bearing_states(system, own, readings | dict(zip(keys, guess.T, strict=True)), steady)
        return xp.stack([found[key] for key in (*keys, CARRIED)], axis=1)

    is_load = np.array(["displacement" not in name for name, _ in keys])
    # A bearing that carries nothing has settled once its load is nothing beside those on the model.
    floor = stop_gradient(1e-3 * abs(steady).max(1, keepdims=True) * is_load[None] + 1e-15)

    def size_of(states: Array) -> Array:
        """For each state, the largest of those that have its unit."""
        return (abs(states)[:, None] * np.equal.outer(is_load, is_load)[None]).max(2) + floor

    def newton(guess: Array) -> tuple[Array, Array, Array]:
        """The response, the inverse of the Jacobian of guess - response, and whether the loads are carried."""
        nudges = 1e-6 * size_of(guess)

        def column(unit: Array) -> tuple[Array, Array]:
            return with_slope(response, guess, unit[None] + 0 * guess, (nudges @ unit)[:, None])

        found, slopes = control.vmap(column)(np.eye(len(keys)))
        inverse = lapack.inverse(np.eye(len(keys))[None] - xp.moveaxis(slopes[:, :, :-1], 0, 2))
        return stop_gradient((found[0, :, :-1], inverse, found[0, :, -1] > 0))

    def step(state: tuple[Any, ...]) -> tuple[Any, ...]:
        count, guess, *_ = state
        found, inverse, carried = newton(guess)
        settled = abs(found - guess) <= TOLERANCE * size_of(found)
        # The first steps only find the size of the loads. Late ones are shortened, in case they cycle.
        change = xp.where(count < 2, found - guess, xp.einsum("sij,sj->si", inverse, found - guess))
        return count + 1, guess + change * xp.where(count < 20, 1.0, 0.5), settled.all(1), carried

    start = stop_gradient(xp.tile(xp.stack(starts), (len(own), 1)))
    state = 0, start, xp.zeros(len(own), bool), xp.zeros(len(own), bool)
    _, guess, settled, carried = control.while_loop(lambda s: (s[0] < MOST_STEPS) & ~s[2].all(), step, state)
    final = solving(lambda states: states - response(states)[:, :-1], guess)
    return dict(zip(keys, xp.where((settled & carried)[:, None], final, np.nan).T, strict=True))


def _bearing_states(system: Assembled, own: Array, readings: Readings, steady: Array) -> Readings:
    """The loads and displacements of the bearings, if their coefficients are those at these readings."""
    layout, context, table, size = system.layout, system.context, system.own.table, system.constraints.size
    factors, _ = evaluate_factors(context, own, readings)

    offsets = film_offsets(context, own, readings, size)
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
