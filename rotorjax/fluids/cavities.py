"""The cavities of a labyrinth: their steady pressure and swirl, and what a small whirl adds to those.

Each cavity feels only its two neighbours, so both problems are solved in one pass along the seal and one back.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Complex, Float

from rotorjax.backend import control
from rotorjax.backend.arrays import Array, stop_gradient, with_rank, xp
from rotorjax.backend.derivatives import solving
from rotorjax.fluids.whirling import reaction_to, wave_slope
from rotorjax.linalg.newton import Step, newton
from rotorjax_kernels.labyrinth import (
    carried_energy,
    cavity,
    cavity_swirl,
    entering_swirl,
    gas_leakage,
    steady_pressure,
    tooth_heads,
)

# The tolerance is a share of the swirl. Newton's method takes one more step from there, which leaves round-off.
MOST_STEPS, TOLERANCE = 40, 1e-8
# This swirl, in m/s, gives the tolerance a size in a seal at rest.
LEAST_SWIRL = 1e-3
# The equations of a whirl are linear in its frequency, so they follow from those at rest and at this one, in rad/s.
WHIRL = 1e3

# The slopes of each cavity's two equations, of momentum and of continuity, to six amplitudes: its pressure and its
# swirl, those of the cavity before, the next pressure, and the orbit. They are a constant, plus a term times the whirl.
Waves = Complex[Array, "2 cavities 6 2 points"]


class GasFlow(NamedTuple):
    """The steady flow through a centred labyrinth, from the inlet on."""

    pressures: Float[Array, "teeth+1 points"]  # before each tooth, and behind the last
    swirls: Float[Array, "teeth points"]  # before each tooth
    choked: Bool[Array, " points"]  # whether the last tooth's jet is sonic


class Throttles(NamedTuple):
    """All that the flow over a labyrinth's teeth depends on, besides the pressures, in the order of the kernels."""

    clearance: Array
    pitch: Array
    tip_width: Array
    straight: float  # 1 if a jet can run straight from one tooth to the next, and else 0
    teeth: int
    discharge_coefficient: Array
    gas_constant: Array
    temperature: Array


class Cavities(NamedTuple):
    """A labyrinth at a batch of operating points, in SI units."""

    throttles: Throttles
    radius: Array
    height: Array
    rotor_flanks: int  # how many of a cavity's two flanks are the rotor's
    viscosity: Array
    heat_capacity_ratio: Array
    inlet_swirl: Array
    speed: Float[Array, " points"]
    inlet: Float[Array, " points"]  # the absolute pressures before and behind the seal
    outlet: Float[Array, " points"]

    def steady(self) -> GasFlow:
        """Returns the steady flow, with NaN for the swirls at a point where it has none."""
        teeth = self.throttles.teeth
        heads = tooth_heads(self.inlet, self.outlet, teeth, self.heat_capacity_ratio)
        head = xp.minimum(heads["free"], heads["choked"])
        pressures = xp.asarray(steady_pressure(self.inlet[None], np.arange(teeth + 1)[:, None], head[None]))
        first = xp.asarray(entering_swirl(self.radius, self.speed, self.inlet_swirl))

        given = first, pressures, *self.throttles, *self._walls(2)
        held, surface = stop_gradient((given, xp.abs(self.speed * self.radius)))

        def balances(swirls: Array, first: Array, pressures: Array, *seal: Array | float) -> list[Array]:
            """Returns each cavity's balance of momentum, and its slopes to its swirl and to that which enters."""
            entering = xp.concatenate([first[None], swirls[:-1]])
            return [xp.asarray(term) for term in cavity_swirl(swirls, pressures[1:-1], entering, pressures[:-2], *seal)]

        def downstream(change_before: Array, balance: list[Array]) -> tuple[Array, Array]:
            """Returns Newton's step for one cavity's swirl from that of the cavity before, as carry and as result."""
            residual, by_swirl, by_entering = balance
            change = -(residual + by_entering * change_before) / by_swirl
            return change, change

        def step_at(swirls: Array) -> Step:
            residuals, by_swirl, _ = equations = balances(swirls.T, *held)
            change = control.scan(downstream, xp.zeros(len(first)), equations)[1]
            sizes = xp.abs(by_swirl) * (xp.abs(swirls.T) + surface[None] + LEAST_SWIRL)
            return Step(change.T, xp.max(xp.abs(residuals) / sizes, 0) / TOLERANCE)

        # The part refuses teeth that stand too close for the law of carry-over. Traced numbers escape that, so get NaN.
        is_possible = carried_energy(*self.throttles[:4]) < 1
        start = xp.tile(xp.where(is_possible, first, np.nan)[:, None], (1, teeth - 1))
        swirls = solving(lambda swirls: balances(swirls.T, *given)[0].T, newton(step_at, start, MOST_STEPS).or_nan()).T
        return GasFlow(pressures, xp.concatenate([first[None], swirls]), xp.greater(heads["free"], heads["choked"]))

    def leakage(self, steady: GasFlow) -> dict[str, Array]:
        """Returns the flow of "mass" at each point, and its "volume" at the inlet."""
        flows = gas_leakage(steady.pressures[0], steady.pressures[1], self.radius, *self.throttles)
        return {name: xp.asarray(flow) for name, flow in flows.items()}

    def waves(self, steady: GasFlow) -> Waves:
        """Returns the cavities' equations for a small whirl about the steady flow."""
        teeth = self.throttles.teeth
        pressures, swirls = steady.pressures[:, None], steady.swirls[:, None]
        is_last = np.arange(2, teeth + 1)[:, None, None] == teeth
        state = swirls[1:], pressures[1:-1], swirls[:-1], pressures[:-2]
        outflow = pressures[2:], 1.0 * (is_last & steady.choked[None, None]), self.heat_capacity_ratio
        equations = cavity(*state, *outflow, np.array([0.0, WHIRL])[None, :, None], *self.throttles, *self._walls(3))
        shape = teeth - 1, 2, len(self.speed)
        slopes = [
            xp.broadcast_to(wave_slope(equations[name], unknown), shape)
            for unknown in ("pressure", "swirl", "before", "entering", "after", "orbit")
            for name in ("around", "continuity")
        ]
        at_rest, whirling = xp.stack(slopes).reshape(6, 2, *shape).transpose(3, 2, 0, 1, 4)
        return xp.stack([at_rest, (whirling - at_rest) / WHIRL])

    def _walls(self, rank: int) -> tuple[Array, int, Array, Array, Array, Array]:
        """Returns the kernels' arguments for the drag of the walls, to go with arrays that have this many axes."""
        return (
            self.height,
            self.rotor_flanks,
            self.viscosity,
            self.radius,
            with_rank(self.speed, rank),
            self.inlet_swirl,
        )


def impedances(
    waves: Waves, whirls: Float[Array, "whirls points"], radius: Array, pitch: Array
) -> Complex[Array, "whirls points"]:
    """Returns the dynamic stiffness in N/m, for a circular orbit at each of the frequencies `whirls`.

    Its real part lies along the rotor's displacement, and its imaginary part a quarter turn ahead.
    """

    def eliminate(before: Array, slopes: tuple[Array, Array]) -> tuple[Array, Array]:
        at_rest, by_whirl = slopes
        return _eliminate_cavity(before, at_rest[:, :, None] + by_whirl[:, :, None] * whirls[None, None])

    nothing = xp.zeros((2, 2, *whirls.shape), complex)
    relations = control.scan(eliminate, nothing, (waves[0], waves[1]))[1]
    pressures = control.scan(_substitute_cavity, nothing[0, 0], relations, reverse=True)[1]
    return reaction_to(radius, pitch * pressures.sum(0))


def _eliminate_cavity(before: Array, slopes: Complex[Array, "6 2 whirls points"]) -> tuple[Array, Array]:
    """Solves one cavity's two equations for the waves in its pressure and swirl, in terms of the next pressure.

    Each wave is a gain times the next cavity's pressure, plus a rest. `before` holds those of the cavity before, over
    the axes (pressure or swirl, gain or rest, whirls, points). The results are this cavity's, to carry on, and the gain
    and the rest of its pressure alone, for the pass back.
    """
    by_pressure, by_swirl, by_before, by_entering, by_after, by_orbit = slopes
    inherited = by_before[:, None] * before[:1] + by_entering[:, None] * before[1:]
    on_pressure, known = by_pressure + inherited[:, 0], xp.stack([by_after, by_orbit + inherited[:, 1]], axis=1)
    # This is Cramer's rule for [[a, b], [c, d]], with the two right-hand sides of the gains and the rests.
    a, b, c, d = on_pressure[:1], by_swirl[:1], on_pressure[1:], by_swirl[1:]
    solved = xp.stack([known[0] * d - known[1] * b, known[1] * a - known[0] * c]) * (1 / (b * c - a * d))[None]
    return solved, solved[0]


def _substitute_cavity(next_pressure: Array, relation: Array) -> tuple[Array, Array]:
    """Returns a cavity's pressure from that of the next, twice: to carry on, and as the result."""
    pressure = relation[0] * next_pressure + relation[1]
    return pressure, pressure
