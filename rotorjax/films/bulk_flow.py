"""A liquid seal by bulk flow: Chebyshev collocation along it, for the steady flow and for a small whirl."""

from typing import NamedTuple

import numpy as np

from rotorjax.backend import control
from rotorjax.backend.arrays import Array, stop_gradient, xp
from rotorjax.backend.derivatives import solving
from rotorjax.linalg import lapack
from rotorjax_kernels.seals import bulk_flow

POINTS, STEPS = 12, 14
FIELDS = "swirl", "axial", "pressure"
_PLACES = -np.cos(np.linspace(0, np.pi, POINTS))
_TO_SERIES = np.linalg.inv(np.polynomial.chebyshev.chebvander(_PLACES, POINTS - 1))
# Over a unit length.
_SLOPE = 2 * np.polynomial.chebyshev.chebval(_PLACES, np.polynomial.chebyshev.chebder(_TO_SERIES)).T
_INTEGRAL = np.polynomial.chebyshev.chebval(1.0, np.polynomial.chebyshev.chebint(_TO_SERIES, lbnd=-1)) / 2
_INLET, _OUTLET = np.eye(POINTS, dtype=bool)[[0, -1], None]

Slopes = dict[str, Array]


class Annulus(NamedTuple):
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

    def steady(self) -> Array:
        """(points, fields * places), over the fastest velocity and the drop of pressure."""

        def residuals(state: Array) -> Array:
            return self._system(state, "value")[1][:, :, 0]

        def step(_: int, state: Array) -> Array:
            matrix, sides = stop_gradient(self._system(state, "value"))
            return state - lapack.solve(matrix, sides)[:, :, 0]

        start = np.r_[np.zeros(POINTS), np.ones(POINTS), (1 - _PLACES) / 4][None] + 0 * stop_gradient(self.speed)
        return solving(residuals, control.fori_loop(0, STEPS, step, start))

    def flow(self, state: Array) -> Array:
        return 2 * np.pi * self.radius * self.clearance * self.fastest[:, 0] * state[:, POINTS]

    def impedance(self, state: Array, whirl: Array) -> Array:
        """The force against a circular orbit of unit size, with what lies ahead of it as the imaginary part."""
        rates = {"": 1.0, "_x": 1j / self.radius, "_t": -1j * whirl[:, None]}
        matrix, closing = self._system(state, "gap", rates)
        pressure = lapack.solve(matrix, closing)[:, 2 * POINTS :, 0] * self.pressure_drop
        return np.pi * self.radius * self.length * pressure.conj() @ _INTEGRAL

    def _system(self, state: Array, source: str, rates: Slopes | None = None) -> tuple[Array, Array]:
        """The Jacobian, and the equations' values or their slopes to the gap. `rates` are those of a wave."""
        surface, rates = self.speed * self.radius, rates or {"": 1.0}
        units = self.fastest, self.fastest, self.pressure_drop
        swirl, axial, pressure = (unit * each for unit, each in zip(units, xp.split(state, 3, axis=1), strict=True))
        swirl_z, axial_z, pressure_z = (each @ _SLOPE.T / self.length for each in (swirl, axial, pressure))
        fluid = self.density, self.viscosity, surface, self.entry_loss
        found: dict[str, Slopes] = bulk_flow(
            self.clearance, swirl, axial, pressure, swirl_z, axial_z, pressure_z, *fluid
        )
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
            own, along = (unit * weight(row, name, each) for each in (rates, {"_z": 1 / self.length}))
            return own[:, :, None] * np.eye(POINTS)[None] + along[:, :, None] * _SLOPE[None]

        matrix = xp.block([[block(row, *field) for field in zip(FIELDS, units, strict=True)] for row in rows])
        sides = xp.concatenate([weight(row, source, rates) for row in rows], axis=1)[:, :, None]
        sizes = stop_gradient(abs(matrix).max(2, keepdims=True))
        return matrix / sizes, sides / sizes
