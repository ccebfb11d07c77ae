"""A liquid seal by bulk flow: Chebyshev collocation along it, for the steady flow and for a small whirl.

In a slow flow, friction brings the entering swirl to half the surface's speed within a thin layer at the inlet. That
layer can change the coefficients however thin it is, so the places of collocation crowd towards it.
"""

from typing import NamedTuple

import numpy as np

from rotorjax.backend.arrays import Array, stop_gradient, xp
from rotorjax.backend.derivatives import solving
from rotorjax.linalg import lapack
from rotorjax.linalg.newton import Step, newton
from rotorjax_kernels.seals import bulk_flow

POINTS = 12
# The tolerance is a share of each field. Newton's method takes one more step from there, which leaves round-off.
MOST_STEPS, TOLERANCE = 40, 1e-8
# Crowding thins the places in the rest of the seal. This limit gave the least error against four times the places.
LAYERS_PER_RADIAN = 1e5
# Evenly spaced places would give 0 / 0.
LEAST_CROWDING = 1.001
FIELDS = "swirl", "axial", "pressure"
_PLACES = -np.cos(np.linspace(0, np.pi, POINTS))
_TO_SERIES = np.linalg.inv(np.polynomial.chebyshev.chebvander(_PLACES, POINTS - 1))
# Over a unit length.
_SLOPE = 2 * np.polynomial.chebyshev.chebval(_PLACES, np.polynomial.chebyshev.chebder(_TO_SERIES)).T
_INTEGRAL = np.polynomial.chebyshev.chebval(1.0, np.polynomial.chebyshev.chebint(_TO_SERIES, lbnd=-1)) / 2
_INLET, _OUTLET = np.eye(POINTS, dtype=bool)[[0, -1], None]

Slopes = dict[str, Array]


class SteadyFlow(NamedTuple):
    """The flow through a centred seal. Its fields are NaN at a point where none was found."""

    fields: Array  # (points, fields * places): velocities over the fastest one, and the pressure over its drop
    lengths: Array  # (points, places): the slope of the distance from the inlet over the coordinate of collocation


class SealGap(NamedTuple):
    radius: Array
    length: Array
    clearance: Array
    density: Array
    viscosity: Array
    entry_loss: Array
    inlet_swirl: Array
    speed: Array  # (points, 1)
    pressure_drop: Array  # (points, 1)

    @property
    def fastest(self) -> Array:
        """(points, 1): an axial velocity that neither the entry nor laminar friction lets the flow pass."""
        creeping = self.pressure_drop * self.clearance**2 / (12 * self.viscosity * self.length)
        return xp.minimum(xp.sqrt(2 * self.pressure_drop / (self.density * (1 + self.entry_loss))), creeping)

    def crowding(self) -> Array:
        """Returns about the ratio (points, 1) of the spacing of the places at the outlet to that at the inlet.

        It is the seal's length over that of the layer at its inlet, unless that layer is too thin and weak to matter.
        """
        equations = self._equations(self.speed * self.radius / 2, self.fastest, *[0 * self.fastest] * 4)
        slowed = xp.maximum(equations["along"]["value"] * self.length / (self.pressure_drop * self.clearance), 1.0)
        seconds_in_layer = equations["around"]["swirl_z"] / (self.fastest * equations["around"]["swirl"])
        layers = self.length * slowed / (self.fastest * seconds_in_layer)
        # A layer matters by the angle through which its excess of swirl carries the liquid. A whirl always adds some.
        angle = (abs(self.inlet_swirl - 0.5) + 0.1) * self.speed * seconds_in_layer
        worth = (LAYERS_PER_RADIAN * angle) ** 2
        return xp.hypot(LEAST_CROWDING, layers * worth / (worth + layers**2))

    def steady(self) -> SteadyFlow:
        """Solves for the steady flow by Newton's method, at places whose spacing grows exponentially."""
        known, rate = stop_gradient(self), xp.log(self.crowding())
        lengths = self.length * rate * xp.exp(rate * (1 + _PLACES[None]) / 2) / xp.expm1(rate)

        def residuals(fields: Array) -> Array:
            return self._system(SteadyFlow(fields, lengths), "value")[1][:, :, 0]

        def step_at(fields: Array) -> Step:
            matrix, sides = known._system(SteadyFlow(fields, stop_gradient(lengths)), "value")
            change = -lapack.solve(matrix, sides)[:, :, 0]
            # The swirl can be a million times the axial velocity, so each field is judged by its own size.
            swirl, axial, _ = (xp.max(abs(field), 1) for field in xp.split(fields, 3, axis=1))
            sizes = xp.repeat(xp.stack([swirl + axial, axial, xp.ones_like(axial)], axis=1), POINTS, axis=1)
            residual = xp.max(abs(sides), (1, 2)) / xp.max(sizes, 1)
            return Step(change, xp.maximum(residual, xp.max(abs(change) / sizes, 1)) / TOLERANCE)

        start = np.r_[np.zeros(POINTS), np.ones(POINTS), (1 - _PLACES) / 4][None] + 0 * known.speed
        return SteadyFlow(solving(residuals, newton(step_at, start, MOST_STEPS).or_nan()), lengths)

    def flow(self, steady: SteadyFlow) -> Array:
        return 2 * np.pi * self.radius * self.clearance * self.fastest[:, 0] * steady.fields[:, POINTS]

    def impedance(self, steady: SteadyFlow, whirl: Array) -> Array:
        """The force against a circular orbit of unit size, with what lies ahead of it as the imaginary part."""
        rates = {"": 1.0, "_x": 1j / self.radius, "_t": -1j * whirl[:, None]}
        matrix, closing = self._system(steady, "gap", rates)
        pressure = lapack.solve(matrix, closing)[:, 2 * POINTS :, 0] * self.pressure_drop
        return np.pi * self.radius * (steady.lengths * pressure.conj()) @ _INTEGRAL

    def _equations(self, *fields_and_slopes: Array) -> dict[str, Slopes]:
        """Returns the kernel's equations at the three FIELDS and at their slopes along the seal."""
        fluid = self.density, self.viscosity, self.speed * self.radius, self.entry_loss
        return dict(bulk_flow(*[self.clearance, *fields_and_slopes, *fluid]))

    def _system(self, steady: SteadyFlow, source: str, rates: Slopes | None = None) -> tuple[Array, Array]:
        """The Jacobian, and the equations' values or their slopes to the gap. `rates` are those of a wave."""
        surface, rates = self.speed * self.radius, rates or {"": 1.0}
        units, fields = (self.fastest, self.fastest, self.pressure_drop), xp.split(steady.fields, 3, axis=1)
        swirl, axial, pressure = (unit * field for unit, field in zip(units, fields, strict=True))
        slopes = (field @ _SLOPE.T / steady.lengths for field in (swirl, axial, pressure))
        found = self._equations(swirl, axial, pressure, *slopes)
        # Each equation gives way to a boundary condition at one end.
        rows = (
            (found["around"], _INLET, {"value": swirl - self.inlet_swirl * surface, "swirl": 1.0}),
            (found["continuity"], _INLET, found["entry"] | {"value": found["entry"]["value"] - self.pressure_drop}),
            (found["along"], _OUTLET, {"value": pressure, "pressure": 1.0}),
        )

        def weight(row: tuple[Slopes, np.ndarray, Slopes], name: str, rates: Slopes) -> Array:
            inside, at_end = (sum(each.get(name + key, 0.0) * rate for key, rate in rates.items()) for each in row[::2])
            return xp.where(row[1], at_end, inside) + 0 * swirl

        def block(row: tuple[Slopes, np.ndarray, Slopes], name: str, unit: Array) -> Array:
            own, along = (unit * weight(row, name, each) for each in (rates, {"_z": 1 / steady.lengths}))
            return own[:, :, None] * np.eye(POINTS)[None] + along[:, :, None] * _SLOPE[None]

        matrix = xp.block([[block(row, *field) for field in zip(FIELDS, units, strict=True)] for row in rows])
        sides = xp.concatenate([weight(row, source, rates) for row in rows], axis=1)[:, :, None]
        sizes = abs(stop_gradient(matrix)).max(2, keepdims=True)
        return matrix / sizes, sides / sizes
