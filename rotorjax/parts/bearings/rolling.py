"""Ball and roller bearings, from Hertz's contacts."""

from collections.abc import Iterator

import jax
import numpy as np

from rotorjax.assembly.coefficients.bounds import DIRECTIONS, Bound, radius_of
from rotorjax.assembly.coefficients.computed import (
    LOADS,
    POSITIONS,
    Duty,
    LoadedBearing,
    OperatingPoint,
    along,
    lateral,
)
from rotorjax.backend.arrays import Array, stop_gradient, xp
from rotorjax.errors import InputError
from rotorjax.model.fields import COUNT, Number, fraction, number, one_of, option
from rotorjax.model.numbering import HALF, ZERO
from rotorjax.parts.bearings.contacts import Contacts
from rotorjax_kernels.hertz import ball_constant, roller_constant

CONFORMITY = 0.52
# In N, and as a share of the load on all the elements. With no radial load, it gives the shaft a direction to move in.
TRACE_OF_LOAD, TRACE_OF_SQUEEZE = 1e-4, 1e-7
SIDES = {"+z": 1.0, "-z": -1.0}
# The pitch diameter times the speed, 1e6 mm rpm, beyond which the balls' own inertia changes their contact angle.
FASTEST = 105.0


class RollingBearing(LoadedBearing):
    """One row of so many `elements`, balls or rollers, averaged over a turn of the cage.

    `preload` is an axial force between rigid shoulders. `clearance` is radial, and negative for an interference.
    The damping is `damping_time` times the stiffness. With a `contact_angle` it is stiff along its axis too, and the
    steady thrust that it gets, either way, adds to its preload. With a `thrust_direction` it takes thrust only that
    way: the other way unloads it, and a radial load makes it push the shaft towards its partner.
    """

    kind = "rolling"
    needs_still_housing = has_film = False
    doubts = (
        "carries no load, and has no preload or has lost it, so it has next to no stiffness; "
        "give it a `preload` or a `load`",
        "runs above 1e6 mm rpm, where the balls' inertia lowers its stiffness; give its coefficients as a table",
    )
    bounds = (Bound("moves by {:.0%} of what its contacts are squeezed, so that they unload in each turn", 1.0),)

    elements: int = option(COUNT)
    ball_diameter: Number = number("m", "positive", default=None)
    pitch_diameter: Number = number("m", "positive", default=None)
    conformity: Number = fraction(2, default=None)
    roller_length: Number = number("m", "positive", default=None)
    contact_angle: Number = number("rad", "not negative", default=None)
    preload: Number = number("N", "positive", default=None)
    clearance: Number = number("m", default=None)
    damping_time: Number = number("s", "not negative", default=1.25e-5)
    youngs_modulus: Number = number("Pa", "positive", default=2.08e11)
    poisson_ratio: Number = number("", "not negative", default=0.3)
    thrust_direction: str | None = option(one_of(*SIDES), None)

    def check(self) -> None:
        super().check()
        self.choose("ball_diameter pitch_diameter [conformity]", "roller_length")
        if self.preload is not None:
            self.choose("preload contact_angle", "clearance")
        if self.thrust_direction is not None and self.contact_angle is None:
            raise InputError("thrust_direction", "needs a `contact_angle`, without which the bearing takes no thrust")
        if self.elements < 3:
            raise InputError("elements", f"is {self.elements}, but fewer than 3 cannot hold a shaft")

    def orderings(self) -> Iterator[tuple[Number, Number, str]]:
        yield self.poisson_ratio, HALF, "must be below 0.5"
        if self.ball_diameter is not None:
            yield self.ball_diameter, self.pitch_diameter, "a ball must be smaller than the pitch circle"
        if self.conformity is not None:
            yield HALF, self.conformity, "a groove's radius must be more than half of the ball's diameter"

    def check_numbers(self, values: np.ndarray) -> None:
        angle = values[ZERO if self.contact_angle is None else self.contact_angle]
        if angle >= np.pi / 2 or (not angle and (self.preload is not None or self.thrust_direction)):
            raise InputError("contact_angle", f'is {angle:g} rad, but must lie between 0 and 90°; write it as "15 deg"')
        if self.ball_diameter is not None:
            room = np.pi / np.arcsin(values[self.ball_diameter] / values[self.pitch_diameter])
            if self.elements > room:
                raise InputError(
                    "elements", f"is {self.elements}, but only {int(room)} such balls fit the pitch circle"
                )

    @property
    def pattern(self) -> np.ndarray:
        pattern = lateral([True, True, False])
        pattern[:2, 2, 2] = self.contact_angle is not None
        if self.thrust_direction is not None:
            pattern[:2] = True
        return pattern

    @property
    def steady_states(self) -> tuple[str, ...]:
        # A load says nothing of where the shaft stands within the play, so the position is needed too.
        radial = (*LOADS, *POSITIONS[:2]) if self.load is None else ()
        return radial + (() if self.contact_angle is None else POSITIONS[2:])

    def working(self, values: Array, duty: Duty) -> OperatingPoint:
        angle, clearance, preload = (
            values[ZERO if x is None else x] for x in (self.contact_angle, self.clearance, self.preload)
        )
        constant, exponent = self._contact(values, angle)
        # The approach of the races with the shaft at the centre: as mounted, and once the thrust has moved it.
        mounted, shift = -clearance * xp.cos(angle), duty.position[:, 2:]
        if self.preload is not None:
            mounted = (preload / (self.elements * xp.sin(angle) * constant)) ** (1 / exponent)
        side = xp.where(shift < 0, -1.0, 1.0) if self.thrust_direction is None else SIDES[self.thrust_direction]
        squeezed = mounted + side * shift * xp.sin(angle)

        contacts = Contacts(self.elements, constant, exponent, angle, squeezed)
        on_all = self.elements * constant * xp.maximum(squeezed[:, 0], 0.0) ** exponent
        trace = stop_gradient(TRACE_OF_LOAD + TRACE_OF_SQUEEZE * on_all)
        load, is_open = duty.load, xp.zeros(len(shift), bool)
        if self.load is None:
            load, is_open = _radial_load(contacts, duty.load, duty.position[:, :2] - self.centre(values), trace)
        pushed = load @ np.array([1, 1j])
        pushed = pushed - 1j * trace * (abs(pushed) < trace / 2)
        radial = abs(pushed)[:, None]
        # The shoulders take the preload. Unless the bearing has a direction, they take what a radial load induces too.
        if self.contact_angle is None or self.thrust_direction is not None:
            row, on_shoulders = contacts.under(radial), preload
        else:
            both = contacts._replace(squeezed=xp.vstack([squeezed, mounted + 0 * squeezed]))
            rows = both.under(xp.vstack([radial, radial]))
            row, on_shoulders = jax.tree.map(lambda leaf: leaf[: len(radial)], rows), rows.thrust[len(radial) :]

        axes = along(pushed / abs(pushed), 1.0)
        turn = xp.pad(axes, ((0, 0), (0, 1), (0, 1))) + np.diag([0.0, 0.0, 1.0])[None]
        local = xp.hstack(row.stiffness)[:, :, None] * np.eye(3)[None]
        local = local + (side * row.coupling)[:, :, None] * (np.eye(3, k=2) + np.eye(3, k=-2))[None]
        stiffness = turn.mT @ local @ turn * self.pattern[:1] * ~is_open[:, None, None]
        slack, fast = (squeezed[:, 0] <= 0) & (abs(pushed) < 100 * TRACE_OF_LOAD), 0 * duty.speed
        if self.ball_diameter is not None and self.contact_angle is not None:
            fast = abs(duty.speed) * values[self.pitch_diameter] / FASTEST
        return OperatingPoint(
            xp.stack([stiffness, values[self.damping_time] * stiffness, 0 * stiffness], axis=1),
            xp.where(is_open[:, None], duty.position[:, :2] - self.centre(values), axes[:, 0] * row.travel),
            load,
            doubt=xp.stack([2.0 * slack, fast], axis=1),
            axial=xp.hstack([shift, side * (row.thrust - on_shoulders)]),
            approach=(row.travel + squeezed / xp.cos(angle))[:, 0],
        )

    def shares_used(self, values: Array, state: OperatingPoint, swing: Array) -> list[Array]:
        # Across its load the shaft rolls up the race, which changes the contacts much less.
        room = state.approach[:, None] + radius_of(state.position) - abs(state.position @ DIRECTIONS)
        # A bearing that carries nothing has a warning of its own.
        return [xp.where(state.doubt[:, 0] > 1, 0.0, (swing / room).max(1))]

    def _contact(self, values: Array, angle: Array) -> tuple[Array, float]:
        """k and n of one element."""
        steel = values[self.youngs_modulus], values[self.poisson_ratio]
        if self.roller_length is not None:
            return roller_constant(values[self.roller_length], *steel), 10 / 9
        conformity = CONFORMITY if self.conformity is None else values[self.conformity]
        return ball_constant(values[self.ball_diameter], values[self.pitch_diameter], conformity, angle, *steel), 1.5


def _radial_load(contacts: Contacts, load: Array, position: Array, trace: Array) -> tuple[Array, Array]:
    """Returns the load (points, 2) from guesses of it and of the position, and whether the shaft is free in its play.

    The guess of the load leads, unless it does not push the way that the shaft has gone.
    """
    radius = xp.sqrt((position**2).sum(1, keepdims=True) + 1e-60)
    beyond, is_against = radius - contacts.play, (load * position).sum(1, keepdims=True) <= 0
    carried = contacts.totals(xp.log(xp.maximum(beyond, 1e-20)))["load"]
    is_open = is_against & (beyond < 0)
    from_position = is_against & (carried > 100 * trace[:, None])
    return xp.where(is_open, 0.0, xp.where(from_position, carried * position / radius, load)), is_open[:, 0]
