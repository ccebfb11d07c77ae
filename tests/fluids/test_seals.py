"""Labyrinths and liquid seals against brute force, in ordinary and in extreme service."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, fsolve

import rotorjax as rj
from helpers.bearings import LABYRINTH, LONG_SEAL, mounted, read, seal_terms
from rotorjax.fluids import bulk_flow, cavities

AROUND = np.linspace(0, 2 * np.pi, 5, endpoint=False)


def drag(density, speed, diameter, viscosity):
    """The stress on a wall for each unit of velocity: Blasius's, blended with the laminar one."""
    turbulent = 0.079 * (density * speed * diameter / viscosity) ** 0.75
    return viscosity / (2 * diameter) * (turbulent**8 + 24**8) ** (1 / 8)


def whirling_labyrinth(seal, speed, whirl, orbit):
    """Solves the nonlinear cavities in axes that turn with a circular orbit. Returns the leak, and force over orbit."""
    radius, gas, gap = seal.diameter / 2, 287.0 * seal.temperature, seal.clearance - orbit * np.cos(AROUND)
    carried = (seal.teeth_on != "both") * 8.52 / ((seal.pitch - (seal.tip_width or 0)) / gap + 7.23)
    opening = 0.65 * gap * np.sqrt(seal.teeth / (seal.teeth * (1 - carried) + carried))
    area = (seal.height + gap) * seal.pitch
    diameter = 2 * area / (seal.height + gap + seal.pitch)
    on_rotor = seal.pitch + {"stator": 0, "both": 1, "rotor": 2}[seal.teeth_on] * seal.height
    walls = (on_rotor, speed * radius), (2 * (seal.pitch + seal.height) - on_rotor, 0.0)

    def slope(field):
        return np.fft.irfft(1j * np.arange(3) * np.fft.rfft(field), 5) / radius

    def flows(pressures):
        every = np.vstack([np.full(5, seal.inlet_pressure), pressures, np.full(5, seal.outlet_pressure)])
        return opening * np.sqrt(-np.diff(every**2, axis=0) / gas)

    def residuals(unknowns):
        pressures, swirls = unknowns.reshape(2, -1, 5)
        mass, passing, relative = pressures / gas * area, flows(pressures), swirls - whirl * radius
        entering = np.vstack([np.full(5, seal.inlet_swirl * speed * radius), swirls[:-1]])
        friction = sum(
            wetted * (swirls - wall) * drag(pressures / gas, abs(swirls - wall), diameter, seal.viscosity)
            for wetted, wall in walls
        )
        inertia = mass * relative * slope(swirls) + passing[:-1] * (swirls - entering)
        return np.ravel(
            [slope(mass * relative) + np.diff(passing, axis=0), inertia + area * slope(pressures) + friction]
        )

    start = np.sqrt(np.linspace(seal.inlet_pressure**2, seal.outlet_pressure**2, seal.teeth + 1))[1:-1].repeat(5)
    pressures = fsolve(residuals, np.r_[start, 0 * start + speed * radius / 2], xtol=1e-11).reshape(2, -1, 5)[0]
    force = 2 * np.pi * radius * seal.pitch * (pressures.sum(0) * np.exp(1j * AROUND)).mean()
    return 2 * np.pi * radius * flows(pressures)[0].mean(), force / orbit


@pytest.mark.parametrize(
    "changes",
    [
        {"teeth_on": "stator"},
        {"teeth_on": "rotor", "tip_width": 1e-3, "inlet_swirl": -0.5},
        {"teeth_on": "both"},
        {"teeth_on": "stator", "inlet_swirl": 4.0, "outlet_pressure": 307.9e3},
    ],
)
def test_a_labyrinth_whirls_as_its_nonlinear_equations_do(changes):
    seal = LABYRINTH.changed(**{"teeth": 5, "outlet_pressure": 2e5} | changes)
    coefficients = read(seal, 900.0, 400.0)
    direct, cross, damping, cross_damping = seal_terms(coefficients)
    for whirl in (400.0, -400.0):
        leak, impedance = whirling_labyrinth(seal, 900.0, whirl, 2e-4 * seal.clearance)
        assert coefficients.mass_flow == pytest.approx(leak, rel=1e-5)
        assert direct + whirl * cross_damping + 1j * (whirl * damping - cross) == pytest.approx(impedance, rel=1e-4)


def test_teeth_too_close_to_slow_a_jet_are_refused():
    with pytest.raises(rj.InputError, match=r"pitch.*no room to slow down"):
        mounted(LABYRINTH.changed(teeth_on="stator", pitch=3.5e-4))
    with pytest.raises(rj.InputError, match="narrower than the pitch"):
        mounted(LABYRINTH.changed(teeth_on="stator", tip_width=4e-3))
    with pytest.warns(rj.RotorWarning, match="`tip_width` has no effect"):
        read(LABYRINTH.changed(tip_width=2e-4))


def test_a_flow_against_the_drop_of_pressure_is_refused():
    with pytest.raises(rj.InputError, match="from the inlet to the outlet"):
        mounted(LABYRINTH.changed(outlet_pressure=4e5))
    with pytest.raises(rj.InputError, match="pressure_drop"):
        mounted(LONG_SEAL.changed(pressure_drop=-1e5))


def integrated_leak(seal, speed):
    """Integrates the steady flow of a liquid from the inlet, and seeks the velocity that uses up the drop."""
    surface, gap = speed * seal.diameter / 2, seal.clearance

    def left_at_outlet(log_axial):
        axial = np.exp(log_axial)

        def slopes(_, state):
            slips = state[0] - np.array([0.0, surface])
            drags = drag(seal.density, np.hypot(axial, slips), 2 * gap, seal.viscosity)
            return [-drags @ slips / (seal.density * gap * axial), -drags.sum() * axial / (gap * seal.pressure_drop)]

        inlet = [
            seal.inlet_swirl * surface,
            1 - (1 + seal.entry_loss) * seal.density * axial**2 / 2 / seal.pressure_drop,
        ]
        return solve_ivp(slopes, (0, seal.length), inlet, "LSODA", rtol=1e-6, atol=1e-9).y[1, -1]

    return np.pi * seal.diameter * gap * np.exp(brentq(left_at_outlet, -14, 6, xtol=1e-6))


@pytest.mark.parametrize(
    ("speed", "changes"),
    [
        (300.0, {"viscosity": 5.0}),
        (4000.0, {"viscosity": 1e-5, "density": 70.0}),
        (-300.0, {"pressure_drop": 10.0}),
        (0.0, {"pressure_drop": 5e7}),
        (150.0, {"pressure_drop": 100.0, "inlet_swirl": -4.0, "length": 0.02, "clearance": 1e-3}),
    ],
)
def test_a_liquid_seal_in_extreme_service_leaks_as_an_integration_does(speed, changes):
    seal = LONG_SEAL.changed(**changes)
    assert read(seal, speed).flow == pytest.approx(integrated_leak(seal, speed), rel=5e-3)


def test_the_layer_at_the_inlet_of_a_slow_flow_is_resolved():
    """With places that do not crowd, twelve give the wrong sign of damping. The values are those of 96 such places."""
    liquid = {"density": 398.0, "viscosity": 7.62e-4, "entry_loss": 0.308, "inlet_swirl": -4.4}
    seal = rj.LiquidSeal(diameter=0.255, clearance=1.49e-3, length=0.0612, pressure_drop=129.0, **liquid)
    sizes = np.array([1, 1, 146.5, 146.5])
    terms, fine = seal_terms(read(seal, 146.5)) * sizes, np.array([-10766, 7835, 118.0, 397.2]) * sizes
    np.testing.assert_allclose(terms, fine, atol=0.04 * fine.max())


@pytest.mark.parametrize(("module", "seal"), [(bulk_flow, LONG_SEAL), (cavities, LABYRINTH)])
def test_a_flow_that_has_not_converged_is_an_error(monkeypatch, module, seal):
    monkeypatch.setattr(module, "MOST_STEPS", 2)
    with pytest.raises(rj.ConvergenceError, match=r"seal\.b has no steady state"):
        # Solved seals are kept, so this one has numbers of its own.
        read(seal.changed(inlet_swirl=0.2345))
