"""The derivatives that the host gives a traced program, for each part that iterates, against differences."""

import equinox as eqx
import jax
import numpy as np
import pytest

import rotorjax as rj
from helpers.bearings import DAMPER, FILM, LABYRINTH, LONG_SEAL, OIL, TWO_GROOVES, fixed, tilting
from helpers.rotors import STEEL
from rotorjax.assembly import operating
from rotorjax.assembly.system import System
from rotorjax.backend.mode import tracing_for_numpy, using_numpy

WARM = {"viscosity": None, "lubricant": OIL}
BALLS = {"elements": 12, "ball_diameter": 0.01, "pitch_diameter": 0.06}
JOURNAL = rj.JournalBearing(**FILM | {"length": 0.03})
# Three of each stand on a shaft, so that their loads depend on one another.
PARTS = {
    "pads": [
        tilting(None, pivot_stiffness=8e8, pad_mass=0.5, offset=0.55, alignment=[1e-6, 3e-6], **WARM),
        fixed(None, dam_angle=2.0, dam_depth=2e-4, dam_width=0.03, **TWO_GROOVES),
        fixed(None, density=860.0),
    ],
    "seals": [JOURNAL, LONG_SEAL.changed(rated_speed=900.0), LABYRINTH.changed(teeth=4), JOURNAL],
    "cheap": [
        rj.RollingBearing(**BALLS, contact_angle=0.4, preload=300.0),
        DAMPER.changed(centring_stiffness=5e7),
        rj.RollingBearing(elements=9, roller_length=0.01, clearance=2e-6),
    ],
}


def along_a_line(parts, exact=True, speeds=(310.0, 520.0)):
    """Returns the factors as a function of one step, which moves every number and speed at a random rate."""
    placed = [part.changed(at=at) for part, at in zip(parts, np.linspace(0, 3, len(parts)), strict=True)]
    model = rj.Model([rj.Shaft(length=3.0, outer_diameter=0.15, material=STEEL, elements=6), *placed, rj.Gravity()])
    numbers, speeds = np.asarray(model.numbers), np.array(speeds)
    rates = numbers * np.random.default_rng(0).uniform(-1, 1, len(numbers))

    def factors(step):
        moved = eqx.tree_at(lambda model: model.numbers, model, numbers + step * rates)
        return System.of(moved).at(speeds * (1 + step), exact=exact).factors

    return factors


@pytest.mark.parametrize(("name", "exact"), [("pads", True), ("pads", False), ("seals", False), ("cheap", False)])
def test_the_derivative_of_the_factors_agrees_with_differences(name, exact):
    factors, step = along_a_line(PARTS[name], exact), 1e-5
    with using_numpy():
        value, slope = factors(0.0), (factors(step) - factors(-step)) / (2 * step)
    size = abs(value).max(0, keepdims=True) + 1e-6
    weights = np.random.default_rng(1).uniform(-1, 1, value.shape)

    def both_modes(step):
        linear = jax.linearize(lambda step: factors(step) / size, step)[1]
        return linear(np.ones(())), jax.linear_transpose(linear, step)(weights)[0]

    with tracing_for_numpy():
        forward, backward = jax.jit(both_modes)(np.zeros(()))
    # Entries that are zero by symmetry hold only round-off.
    matters = np.broadcast_to(size > 1e-3, value.shape)
    np.testing.assert_allclose(forward[matters], (slope / size)[matters], rtol=1e-4, atol=1e-4)
    assert backward == pytest.approx((weights * forward).sum(), rel=1e-6)


@pytest.mark.filterwarnings("ignore::rotorjax.RotorWarning")
@pytest.mark.parametrize("spare_sites", [0, 128])
def test_speeds_that_are_solved_by_themselves_have_a_derivative_too(spare_sites, monkeypatch):
    """Rest is such a speed, and so is every speed if there is no room for the nodes of the lattice."""
    monkeypatch.setattr(operating, "SPARE_SITES", spare_sites)
    parts = [rj.Bearing(kxx=1e8), LONG_SEAL.changed(rated_speed=900.0), rj.Bearing(kxx=1e8)]
    factors = along_a_line(parts, False, (0.0, -300.0, 500.0))
    with using_numpy():
        slope = (factors(5e-4) - factors(-5e-4)) / 1e-3
    forward = jax.jit(jax.jacfwd(factors))(0.0)
    np.testing.assert_allclose(forward, slope, rtol=1e-5 if spare_sites else 5e-3, atol=1e-4)


@pytest.mark.parametrize(("part", "calls_back"), [(LABYRINTH, False), (LONG_SEAL, True)])
def test_a_compiled_program_calls_back_only_for_a_costly_part(part, calls_back):
    factors = along_a_line([rj.Bearing(kxx=1e8), part, rj.Bearing(kxx=1e8)])
    assert ("callback" in jax.jit(factors).lower(0.0).as_text()) == calls_back
