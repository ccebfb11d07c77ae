"""The cavities of a labyrinth: their steady pressure and swirl, and what a small whirl adds to those."""

from typing import NamedTuple

import jax
import numpy as np

from rotorjax.backend import control
from rotorjax.backend.arrays import Array, xp
from rotorjax.backend.derivatives import solving
from rotorjax.linalg.newton import Step, newton
from rotorjax_kernels.seals import carried_energy, cavity, cavity_swirl, critical_ratio, tooth_flow

# The tolerance is a share of the swirl. Newton's method takes one more step from there, which leaves round-off.
MOST_STEPS, TOLERANCE = 40, 1e-8
# In m/s. It gives the tolerance a size in a seal at rest.
LEAST_SWIRL = 1e-3


class SteadyFlow(NamedTuple):
    pressures: Array  # (teeth + 1, points), from the inlet to the outlet
    swirls: Array  # (teeth, points), from that at the inlet
    choked: Array


class Cavities(NamedTuple):
    teeth: int
    radius: Array
    clearance: Array
    pitch: Array
    tip_width: Array
    straight: float  # 1 if a jet can run straight from one tooth to the next, and else 0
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

    def steady(self) -> SteadyFlow:
        """Returns the steady flow, with NaN for the swirls at a point where it has none.

        One flow passes all teeth, so the square of the pressure falls by the same over each.
        """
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

        def step_at(swirls: Array) -> Step:
            residuals, to_swirl, _ = equations = balances(swirls.T)
            change = control.scan(downstream, xp.zeros(len(first)), equations)[1]
            sizes = abs(to_swirl) * (abs(swirls.T) + abs(self.speed * self.radius)[None] + LEAST_SWIRL)
            return Step(change.T, xp.max(abs(residuals) / sizes, 0) / TOLERANCE)

        # Teeth that stand too close for the law of carry-over can come this far only as traced numbers.
        is_possible = carried_energy(self.clearance, self.pitch, self.tip_width, self.straight) < 1
        start = xp.tile(xp.where(is_possible, first, np.nan)[:, None], (1, self.teeth - 1))
        swirls = solving(lambda swirls: balances(swirls.T)[0].T, newton(step_at, start, MOST_STEPS).or_nan()).T
        return SteadyFlow(pressures, xp.concatenate([first[None], swirls]), free > most)

    def mass_flow(self, steady: SteadyFlow) -> Array:
        before, after = steady.pressures[:2]
        return 2 * np.pi * self.radius * tooth_flow(self.clearance, before, after, *self._throttle)

    def impedances(self, steady: SteadyFlow, whirls: Array) -> Array:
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
        walls = self.height, self.rotor_wall, self.stator_wall, surface
        return [self.clearance, swirl, pressure, before, entering, *walls, self.viscosity, *self._throttle]

    @property
    def _throttle(self) -> list[Array]:
        """All that the flow over a tooth depends on, besides the gap and the pressures."""
        return [self.pitch, self.tip_width, self.straight, float(self.teeth), self.discharge, self.gas]
