"""The cavities of a labyrinth: their steady pressure and swirl, and what a small whirl adds to those."""

from typing import NamedTuple

import jax
import numpy as np

from rotorjax.backend import control
from rotorjax.backend.arrays import Array, stop_gradient, xp
from rotorjax.backend.derivatives import solving
from rotorjax_kernels.seals import cavity, cavity_swirl, critical_ratio, tooth_flow

STEPS = 8


class Steady(NamedTuple):
    pressures: Array  # (teeth + 1, points), from the inlet to the outlet
    swirls: Array  # (teeth, points), from that at the inlet
    choked: Array


class Cavities(NamedTuple):
    teeth: int
    radius: Array
    clearance: Array
    pitch: Array
    height: Array
    rotor_wall: Array
    stator_wall: Array
    viscosity: Array
    discharge: Array
    gas: Array  # the pressure over the density
    heat_capacity_ratio: Array
    inlet_swirl: Array
    speed: Array  # (points,), as are the pressures
    inlet: Array
    outlet: Array

    def steady(self) -> Steady:
        """One flow passes all teeth, so the square of the pressure falls by the same over each."""
        sonic = 1 - critical_ratio(self.heat_capacity_ratio) ** 2
        free, most = (self.inlet**2 - self.outlet**2) / self.teeth, self.inlet**2 / (self.teeth - 1 + 1 / sonic)
        pressures = xp.sqrt(self.inlet[None] ** 2 - np.arange(self.teeth + 1)[:, None] * xp.minimum(free, most)[None])
        first = self.inlet_swirl * self.speed * self.radius

        def balances(swirls: Array) -> list[Array]:
            entering = xp.concatenate([first[None], swirls[:-1]])
            return list(cavity_swirl(*self._state(swirls, pressures[1:-1], pressures[:-2], entering)))

        def downstream(change: Array, own: list[Array]) -> tuple[Array, Array]:
            value, to_swirl, to_entering = own
            return (-(value + to_entering * change) / to_swirl,) * 2

        def step(_: int, swirls: Array) -> Array:
            return stop_gradient(swirls + control.scan(downstream, xp.zeros(len(first)), balances(swirls))[1])

        swirls = control.fori_loop(0, STEPS, step, stop_gradient(xp.tile(first, (self.teeth - 1, 1))))
        swirls = solving(lambda swirls: balances(swirls.T)[0].T, swirls.T).T
        return Steady(pressures, xp.concatenate([first[None], swirls]), free > most)

    def mass_flow(self, steady: Steady) -> Array:
        before, after = steady.pressures[:2]
        return 2 * np.pi * self.radius * tooth_flow(self.clearance, before, after, self.discharge, self.gas)

    def impedances(self, steady: Steady, whirls: Array) -> Array:
        """For each row of `whirls`: the force against a circular orbit of unit size, as in bulk_flow.py."""
        (pressures, swirls, choked), last = steady, np.arange(2, self.teeth + 1)[:, None] == self.teeth
        outlet = pressures[2:], 1.0 * (last & choked[None]), critical_ratio(self.heat_capacity_ratio)
        found: Array = cavity(*[*self._state(swirls[1:], pressures[1:-1], pressures[:-2], swirls[:-1]), *outlet])
        rates = {"": 1.0, "_x": 1j / self.radius, "_t": -1j * whirls[None]}
        ones = xp.ones((self.teeth - 1, 1, len(self.speed)))

        def row(slopes: dict[str, Array]) -> list[Array]:
            spread = jax.tree.map(lambda slope: xp.broadcast_to(slope, swirls[1:].shape)[:, None], slopes)
            names = "pressure", "swirl", "before", "entering", "after", "gap"
            return [sum(spread.get(name + key, 0.0) * rate for key, rate in rates.items()) * ones for name in names]

        def forwards(earlier: Array, rows: list[list[Array]]) -> tuple[Array, Array]:
            """Each cavity's pressure and swirl are the next one's pressure times a gain, plus a rest."""
            (gains, rests), equations = earlier, []
            for pressure, swirl, before, entering, after, gap in rows:
                own = pressure + before * gains[0] + entering * gains[1]
                equations.append((own, swirl, xp.stack([-after, gap - before * rests[0] - entering * rests[1]])))
            (a, b, first), (c, d, second) = equations
            solved = xp.stack([first * d[None] - second * b[None], second * a[None] - first * c[None]], axis=1)
            solved = solved / (a * d - b * c)[None, None]
            return solved, solved[:, 0]

        def backwards(following: Array, own: Array) -> tuple[Array, Array]:
            return (own[0] * following + own[1],) * 2

        nothing = xp.zeros((2, 2, *whirls.shape), complex)
        relations = control.scan(forwards, nothing, [row(found["around"]), row(found["continuity"])])[1]
        waves = control.scan(backwards, nothing[0, 0], relations, reverse=True)[1]
        return np.pi * self.radius * self.pitch * waves.sum(0).conj()

    def _state(self, swirl: Array, pressure: Array, before: Array, entering: Array) -> list[Array]:
        surface = xp.broadcast_to(self.speed * self.radius, swirl.shape)
        walls = self.pitch, self.height, self.rotor_wall, self.stator_wall, surface
        return [self.clearance, swirl, pressure, before, entering, *walls, self.viscosity, self.discharge, self.gas]
