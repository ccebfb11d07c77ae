"""The equations of a bearing of fixed or tilting pads: the balance of forces, of each pad's moment, and of heat.

They take the totals of the films as given, so that Newton's method can vary them without solving a film again.
Arrays end in the axes (points, pads).
"""

from typing import NamedTuple

import equinox as eqx
import numpy as np

from rotorjax.backend.arrays import Array, stop_gradient, xp
from rotorjax.fluids.reynolds import FilmGrid, Totals
from rotorjax.fluids.unloading import LEAST_CURVATURE, Fading
from rotorjax_kernels.oil import groove_temperature, kinematic_viscosity, pad_temperatures
from rotorjax_kernels.reynolds import film_gap, film_motions, film_shape

# A slower journal does not lift this share of the clearance. It is taken at the speed that does.
THINNEST = 0.02
# Holds a journal that its pads leave free in one direction. It is far below any film's stiffness.
TRACE_OF_STIFFNESS = 1e-9
KELVINS = 100.0
# A tilting pad's film is thinnest, and ruptures, close to one of its ends.
CROWDING = 0.6


class Oil(NamedTuple):
    temperatures: Array  # two
    viscosities: Array  # kinematic, at those
    specific_heat: Array
    conductivity: Array
    supply: Array  # temperature
    carry_over: Array


class Unknowns(NamedTuple):
    """Each is of the order of one. Those that a bearing lacks have no width."""

    position: Array  # (points, 2), over the assembled clearance
    log_speed: Array  # (points, 1)
    wedges: Array  # each sets a tilt between its limits
    deflections: Array  # of the pivots, over the assembled clearance
    temperatures: Array  # each pad's mean, in KELVINS


class Service(NamedTuple):
    """Arrays over the points."""

    speed: Array  # positive
    hand: Array
    load: Array  # (points, 2)


class Setting(NamedTuple):
    """What the unknowns make of the pads."""

    shape: Array  # as Film takes it
    angles: Array
    fading: Fading | None  # of tilting pads
    thinnest: Array  # film, in metres
    speed: Array  # (points, 1)
    viscosity: Array
    pressure: Array  # the unit of the films' pressures

    @property
    def engaged(self) -> Array:
        """1 for a pad that can carry a load, and 0 for one that cannot."""
        return xp.ones_like(self.angles) if self.fading is None else self.fading.engaged


class Pads(eqx.Module):
    """With no `angles`, it is one pad that starts at the widest gap."""

    radius: Array
    length: Array
    clearance: Array  # as assembled
    preload: Array
    angles: Array | None
    edges: Array  # (3, pads), as Grid takes them
    middle: Array
    pockets: Array | None  # depths in metres
    viscosity: Array | None
    density: Array | None
    oil: Oil | None
    pivots: Array | None  # stiffnesses
    tilting: bool = eqx.field(static=True)
    cells: int = eqx.field(static=True)
    elements: int = eqx.field(static=True)

    # As for a Part: Equinox would build a module round a method at each call.
    __getattribute__ = object.__getattribute__

    @property
    def machined(self) -> Array:
        """(1, pads)."""
        return self.clearance / (1 - self.preload[None])

    @property
    def grid(self) -> FilmGrid:
        depths = None if self.pockets is None else self.pockets / self.machined[0]
        return FilmGrid.of(
            self.edges,
            self.cells,
            self.elements,
            self.middle,
            depths,
            2 * self.radius / self.length,
            CROWDING * self.tilting,
        )

    @property
    def widths(self) -> list[int]:
        """Of the fields of Unknowns."""
        count = len(self.preload)
        return [2, 1, count * self.tilting, count * (self.pivots is not None), count * (self.oil is not None)]

    def split(self, unknowns: Array) -> Unknowns:
        return Unknowns(*xp.split(unknowns, np.cumsum(self.widths)[:-1], axis=1))

    def viscosity_at(self, temperature: Array) -> Array:
        if self.oil is None:
            return self.viscosity
        assert self.density is not None
        (cold, hot), (thick, thin) = self.oil.temperatures, self.oil.viscosities
        return kinematic_viscosity(temperature, cold, hot, thick, thin) * self.density

    def setting(self, unknowns: Array, hand: Array) -> Setting:
        own = self.split(unknowns)
        x, y = own.position[:, :1], own.position[:, 1:]
        angles = xp.arctan2(y, x) if self.angles is None else self.angles[None] + 0 * x
        share, deflections = self.clearance / self.machined, 0.0 if self.pivots is None else own.deflections
        curvature, tilt = film_shape(x * share, y * share, angles, self.preload[None], deflections * share, 0.0)
        fading = None
        if self.tilting:
            tilt = self._tilt(curvature, own.wedges, hand[:, None])
            fading = Fading.at(curvature, tilt)
            curvature, tilt = fading.film_curvature(curvature), hand[:, None] * tilt
        speed, viscosity = xp.exp(own.log_speed), self.viscosity_at(KELVINS * own.temperatures) + 0 * angles
        shape = [curvature, tilt]
        if self.density is not None:
            shape.append(self.density * speed * self.radius * self.machined / viscosity)
        thinnest = self._least_gap(curvature, tilt) * self.machined
        pressure = viscosity * speed * (self.radius / self.machined) ** 2
        return Setting(xp.stack(shape), angles, fading, thinnest, speed, viscosity, pressure)

    def residuals(self, unknowns: Array, setting: Setting, totals: Array, service: Service) -> Array:
        own, unit = self.split(unknowns), setting.pressure * self.radius * self.length
        loads, motions = totals[:2] * (unit * setting.engaged)[None], film_motions(setting.angles)
        rows = range(1 if self.tilting else 2)
        carried = xp.stack([sum((motions[row, axis] * loads[row]).sum(1) for row in rows) for axis in range(2)], axis=1)
        lifted = xp.log(xp.min(setting.thinnest, 1)[:, None] / (THINNEST * self.clearance))
        found = [
            (carried - service.load) / unit.mean(1, keepdims=True) + TRACE_OF_STIFFNESS * own.position,
            xp.minimum(own.log_speed - xp.log(service.speed[:, None]), lifted),
        ]
        if self.tilting:
            # On the way, a pad may lose all its pressure. More wedge brings it back.
            pressed = totals[0] > 0
            found.append(xp.where(pressed, totals[1] / xp.where(pressed, totals[0], 1.0), own.wedges - 1))
        if self.pivots is not None:
            found.append(own.deflections + motions[0, 3] * loads[0] / (self.pivots[None] * self.clearance))
        if self.oil is not None:
            found.append(
                self._heat_balance(KELVINS * own.temperatures, setting, Totals(*totals), service.hand) / KELVINS
            )
        return xp.concatenate(found, axis=1)

    def flows(self, setting: Setting, totals: Totals) -> tuple[Array, Array, Array]:
        """Each pad's loss of power, and its flows over the trailing edge and out at the sides."""
        volume = setting.speed * self.radius * self.machined * self.length
        # The journal drags at least half of the thinnest film through. An iteration may pass by less.
        through = xp.maximum(totals.through, 0.45 * setting.thinnest / self.machined)
        return setting.pressure * volume * totals.friction, volume * through, volume * xp.maximum(totals.side, 0.0)

    def temperatures(self, means: Array, setting: Setting, totals: Totals) -> dict[str, Array]:
        """The journal turns too fast to have more than one temperature, and gives back all the heat that it takes."""
        assert self.oil is not None
        (power, through, side), stress = (
            self.flows(setting, totals),
            setting.viscosity * (setting.speed * self.radius) ** 2,
        )
        journal = (means * power / stress).sum(1, keepdims=True) / (power / stress).sum(1, keepdims=True)
        capacity = self.density * self.oil.specific_heat
        return dict(pad_temperatures(power, capacity, through, side, stress, self.oil.conductivity, means, journal))

    def _heat_balance(self, means: Array, setting: Setting, totals: Totals, hand: Array) -> Array:
        assert self.oil is not None
        (_, through, side), found = self.flows(setting, totals), self.temperatures(means, setting, totals)
        centres = stop_gradient(setting.angles + (self.edges[0] + self.edges[2])[None] / 2)
        behind = (hand[:, None, None] * (centres[:, :, None] - centres[:, None]) - 1e-9) % (2 * np.pi)
        arriving, warmth = (xp.take_along_axis(each, behind.argmin(2), 1) for each in (through, found["outlet"]))
        share = self.oil.carry_over * xp.minimum(arriving / (through + side), 1.0)
        return found["inlet"] - groove_temperature(self.oil.supply, warmth, share)

    def _tilt(self, curvature: Array, wedges: Array, hand: Array) -> Array:
        """The tilt lies between that at which the film nowhere narrows, and that at which the pad touches."""
        start, _, end = abs(self.edges[:, None])
        leading, trailing = xp.where(hand > 0, start, end), xp.where(hand > 0, end, start)
        bowed = xp.maximum(curvature, LEAST_CURVATURE)
        least, at_edge = -bowed * xp.tan(leading), (1 - curvature * xp.cos(trailing)) / xp.sin(trailing)
        most = xp.where(bowed > xp.cos(trailing), xp.sqrt(1 - bowed**2), at_edge)
        # With these odds, the wedge at which a pad balances hardly changes as the journal moves.
        behind = xp.maximum(leading / (leading + trailing) - 0.5, 0.0)
        odds = xp.exp(wedges) * (bowed + 30 * behind**2) ** 0.65 / (1 - bowed) ** 0.75
        return least + (most - least) * odds / (1 + odds)

    def _least_gap(self, curvature: Array, tilt: Array) -> Array:
        start, _, end = self.edges[:, None]
        middle = (start + end) / 2
        nearest = (xp.arctan2(*stop_gradient((tilt, curvature))) - middle + np.pi) % (2 * np.pi) - np.pi + middle
        angle = xp.where(nearest < start, start, xp.where(nearest > end, end, stop_gradient(nearest)))
        return film_gap(xp.cos(angle), xp.sin(angle), curvature, tilt)
