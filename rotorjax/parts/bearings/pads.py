"""What bearings of fixed and of tilting pads share."""

from abc import abstractmethod
from collections.abc import Iterator

import numpy as np

from rotorjax.assembly.coefficients.computed import CRAWL, Duty, LoadedBearing, OperatingPoint
from rotorjax.assembly.coefficients.states import condensed
from rotorjax.backend.arrays import Array, stop_gradient, xp
from rotorjax.backend.derivatives import followed_once, without_derivative
from rotorjax.backend.mode import on_host
from rotorjax.backend.tracing import namespace
from rotorjax.errors import InputError, naming
from rotorjax.fluids.coefficients import SolvedFilm, on_twice_the_grid, solved
from rotorjax.fluids.pads import THINNEST, Oil, Pads, Service
from rotorjax.fluids.settling import settled
from rotorjax.model.fields import COUNT, Number, number, option
from rotorjax.model.numbering import HALF, ONE, ZERO
from rotorjax.model.part import nested
from rotorjax.parts.bearings.lubricant import Lubricant

# Round the whole bearing, and on one pad at least.
CELLS, FEWEST_CELLS = 144, 24
MOST_PADS, MOST_REFINEMENT = 16, 8
CARRY_OVER = 0.8
# Above this Reynolds number turbulence matters. With no density given, it is judged for this one.
LAMINAR, OIL_DENSITY = 600.0, 860.0
# With no load, this share of the film's scale of force gives the journal a direction to move in.
TRACE_OF_LOAD = 1e-8
# A pad that is half way to losing its load is worth a warning if that load is this share of the highest on any pad.
FADING_LOAD = 0.08
# Two pads that lie further apart than this may not carry a load between them.
WIDEST_GAP = np.pi / 2


class PadBearing(LoadedBearing):
    is_costly = True
    doubts = (
        f"has a turbulent film, at a Reynolds number above {LAMINAR:g}; give its `density` or a `lubricant`",
        "has its pivots ahead of the middle of the pads for this spin; `offset` counts from x towards y",
        "has a pad on the verge of losing its load, where it may flutter, so its coefficients are uncertain; "
        "a higher `preload` keeps all pads loaded",
    )

    diameter: Number = number("m", "positive")
    length: Number = number("m", "positive")
    clearance: Number = number("m", "positive")
    viscosity: Number = number("Pa*s", "positive", default=None)
    density: Number = number("kg/m^3", "positive", default=None)
    lubricant: Lubricant | None = nested(Lubricant, default=None)
    carry_over: Number = number("", "not negative", default=None)
    pad_angles: Number = number("rad", shapes=None, default=None)
    pad_arc: Number = number("rad", "positive", shapes=None, default=None)
    preload: Number = number("", "not negative", shapes=None, default=None)
    offset: Number = number("", "positive", shapes=None, default=None)
    refinement: int = option(COUNT, 1)

    @abstractmethod
    def spans(self, values: Array) -> tuple[Array, Array]:
        """Where each pad's assembled clearance is least, and its start and end (2, pads) from there."""

    @abstractmethod
    def pads(self, values: Array) -> Pads: ...

    @abstractmethod
    def matrices(self, values: Array, by_pad: Array) -> Array:
        """Those of Working, from those of Solved."""

    @property
    def count(self) -> int:
        return np.size(self.pad_angles)

    @property
    def warms(self) -> bool:
        return self.lubricant is not None

    def check(self) -> None:
        super().check()
        self.choose("viscosity [density]", "lubricant [carry_over]")
        if self.pad_angles is not None and (np.ndim(self.pad_angles) != 1 or not 0 < self.count <= MOST_PADS):
            raise InputError("pad_angles", f"must be a list with an angle for each pad, of at most {MOST_PADS}")
        if self.refinement > MOST_REFINEMENT:
            raise InputError("refinement", f"is {self.refinement}, but may be {MOST_REFINEMENT} at most")
        for key, slots in self.given().items():
            per_pad = key != "pad_angles" and getattr(self.schema()[key], "shapes", ()) is None
            if per_pad and np.shape(slots) not in ((), (self.count,)):
                raise InputError(key, f"has {np.size(slots)} values for {self.count} pad(s); give one, or one for each")

    def orderings(self) -> Iterator[tuple[Number, Number, str]]:
        yield self.clearance, self.diameter, "the clearance must be smaller than the diameter"
        for key in ("preload", "offset", "carry_over"):
            if (slots := getattr(self, key)) is not None:
                yield slots, ONE, "must be below 1, as a share"

    def check_numbers(self, values: np.ndarray) -> None:
        if self.lubricant is not None:
            with naming("lubricant"):
                self.lubricant.check_numbers(values)
        for key in ("pad_arc", "pad_angles") if self.pad_angles is not None else ():
            if (most := abs(values[getattr(self, key)]).max()) > 2 * np.pi * (1 + 1e-9 + (key == "pad_angles")):
                remedy = f'write "{most:g} deg" in a file, or use np.radians in Python'
                raise InputError(key, f"has {most:g} rad, which is more than a turn; {remedy}")
        if (overlaps := self._overlaps(values)).max() > 0:
            first, second = np.unravel_index(overlaps.argmax(), overlaps.shape)
            problem = f"pad {first} overlaps pad {second} by {np.degrees(overlaps.max()):.3g}°"
            raise InputError("pad_arc", f"is too long for these pad_angles: {problem}")

    def each(self, values: Array, key: str, default: int = ZERO) -> Array:
        """A field's number for each pad."""
        return values[np.broadcast_to(default if (slots := getattr(self, key)) is None else slots, self.count)]

    def arcs(self, values: Array) -> Array:
        """(2, pads): from the place of the `offset` to each pad's start and end."""
        arc, offset = self.each(values, "pad_arc"), self.each(values, "offset", HALF)
        return namespace(values).stack([-offset * arc, (1 - offset) * arc])

    def shared_fields(self, values: Array) -> dict[str, Array]:
        """Of Pads."""
        oil, density = None, None if self.density is None else values[self.density]
        if self.lubricant is not None:
            own, density = self.lubricant, values[self.lubricant.density]
            carry_over = CARRY_OVER if self.carry_over is None else values[self.carry_over]
            oil = Oil(
                *own.points(values),
                values[own.specific_heat],
                values[own.conductivity],
                values[own.temperature],
                carry_over,
            )
        return {
            "radius": values[self.diameter] / 2,
            "length": values[self.length],
            "clearance": values[self.clearance],
            "preload": self.each(values, "preload"),
            "viscosity": None if self.viscosity is None else values[self.viscosity],
            "density": density,
            "oil": oil,
            "cells": self.refinement * max(3 * (CELLS // (3 * self.count)), FEWEST_CELLS),
            "elements": self.refinement,
        }

    def pressure_field(self, values: np.ndarray, duty: Duty) -> tuple[np.ndarray, np.ndarray]:
        pads, service = self.pads(values), self._service(self.pads(values), duty)
        found = solved(pads, service, settled(pads, service))
        pressures = np.pad(found.pressure[:, 0].max(0), ((0, 0), (1, 1)))
        return found.setting.angles.T + pads.grid.angles, pressures

    def working(self, values: Array, duty: Duty) -> OperatingPoint:
        if not on_host():
            values, speed, load = (
                followed_once(each, "films of finite length") for each in (values, duty.speed, duty.load)
            )
            duty = duty._replace(speed=speed, load=load)
        pads = self.pads(values)
        service = self._service(pads, duty)
        # Only numbers that were traced can have come this far with pads that overlap.
        service = service._replace(load=xp.where(self._overlaps(values).max() > 0, np.nan, service.load))
        at_rest = settled(pads, service)
        found = solved(pads, service, at_rest)
        setting, matrices, error = found.setting, self.matrices(values, found.matrices), xp.zeros(len(duty.speed))
        if duty.is_final and on_host():
            # At rest with no load, the coefficients are round-off.
            error = self._error(values, found, on_twice_the_grid(pads, service, at_rest)) * (
                setting.speed[:, 0] > 10 * CRAWL
            )
        power, _, side = pads.flows(setting, found.totals)
        lift, turbulence = service.speed / setting.speed[:, 0], 0 * service.speed
        if pads.density is None:
            turbulence = stop_gradient(OIL_DENSITY * service.speed * pads.radius * pads.machined.max() / pads.viscosity)
        loads = found.totals.radial * setting.pressure
        fading = xp.max(4 * setting.engaged * (1 - setting.engaged) * loads, 1) / xp.max(loads, 1)
        return OperatingPoint(
            matrices,
            pads.split(at_rest.unknowns).position * pads.clearance,
            duty.load,
            at_rest.compliance,
            lift,
            xp.min(setting.thinnest, 1),
            xp.max(found.pressure, (0, 2, 3)),
            xp.max(found.hottest, 1),
            power.sum(1) * lift**2,
            (side * setting.engaged).sum(1) * lift,
            error=without_derivative(error, values, "an estimate of error"),
            doubt=xp.stack([turbulence / LAMINAR, 0 * turbulence, stop_gradient(fading) / FADING_LOAD], axis=1),
        )

    def why_unsteady(self, values: np.ndarray, load: np.ndarray) -> str | None:
        angles, (starts, ends) = self.spans(values)
        # From each pad's end to the next start. The sliver keeps pads that touch from having a whole turn between them.
        gaps = (((angles + starts)[None] - (angles + ends)[:, None] + 1e-6) % (2 * np.pi)).min(1)
        # A load that is not known may point into any gap.
        is_in_gap = ~((np.arctan2(load[1], load[0]) - angles - ends) % (2 * np.pi) > gaps)
        causes = []
        if (is_in_gap & (gaps > WIDEST_GAP)).any():
            causes.append("no pad faces the load, so check that it presses on its pads")
        if self.warms and not (causes and np.isfinite(load).all()):
            causes.append(
                f"the hot film cannot carry its load, since the oil thins until less than {THINNEST:.0%} of the "
                "clearance is left; use a thicker or cooler oil, or a larger bearing"
            )
        return "; or else ".join(causes) or None

    def _service(self, pads: Pads, duty: Duty) -> Service:
        speed = xp.maximum(abs(duty.speed), CRAWL)
        scale = pads.viscosity_at(0.0 if pads.oil is None else pads.oil.supply) * pads.radius**3 * pads.length
        trace = stop_gradient(TRACE_OF_LOAD * speed * scale / pads.clearance**2)[:, None]
        idle = abs(duty.load).max(1, keepdims=True) < trace / 2
        return Service(speed, xp.where(duty.speed < 0, -1.0, 1.0), duty.load - idle * trace * np.array([[0.0, 1.0]]))

    def _error(self, values: np.ndarray, coarse: SolvedFilm, fine: SolvedFilm) -> np.ndarray:
        """Of the synchronous stiffness or damping. At second order, the finer grid still has a quarter of it."""
        first, second = (
            condensed(self.matrices(values, x.matrices), x.setting.speed[:, 0])[:, :2] for x in (coarse, fine)
        )
        return np.nan_to_num(4 / 3 * (abs(first - second).max((2, 3)) / abs(second).max((2, 3))).max(1), nan=1.0)

    def _overlaps(self, values: Array) -> Array:
        """(pads, pads): how far each reaches past the start of each other."""
        own, (angles, (starts, ends)) = namespace(values), self.spans(values)
        between = ((angles + starts)[None] - (angles + starts)[:, None]) % (2 * np.pi)
        return own.where(np.eye(self.count, dtype=bool), 0.0, (ends - starts)[:, None] - between - 1e-9)
