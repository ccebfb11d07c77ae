"""Bearing stiffnesses and a modulus from a tap test. The measurement is simulated, with noise."""

from pathlib import Path

import jax.numpy as jnp
import numpy as np

import rotorjax as rj

guess = rj.load(Path(__file__).with_name("two_disk.toml"))
truth = {"bearing.drive_end.kxx": 1.6e6, "bearing.free_end.kxx": 0.7e6, "materials.steel.youngs_modulus": 198e9}
sensors = np.linspace(0, len(guess.nodes) - 1, 7).round().astype(int)


def tap_test(model):
    """At rest, each mode of a round rotor comes twice. This takes one of each pair, and what x sensors see of it."""
    found = rj.campbell(model, [0.0], modes=4)
    return found.frequency[0, ::2], found.shapes[0, ::2][:, sensors, 0], found.converged


def assurance(first, second):
    """The modal assurance criterion of each mode: 1 for shapes that are alike, whatever their scale."""
    squares = [(each.real**2 + each.imag**2).sum(1) for each in (first, second)]
    return jnp.abs((first.conj() * second).sum(1)) ** 2 / (squares[0] * squares[1])


random = np.random.default_rng(0)
frequencies, shapes, _ = tap_test(guess.replace(truth))
frequencies = frequencies * (1 + 0.001 * random.standard_normal(frequencies.shape))
shapes = shapes * (1 + 0.005 * random.standard_normal(shapes.shape))


def mismatch(model):
    """Two frequencies cannot fix three numbers. The shapes tell which bearing is the stiffer."""
    own_frequencies, own_shapes, converged = tap_test(model)
    return ((own_frequencies / frequencies - 1) ** 2).sum() + (1 - assurance(own_shapes, shapes)).sum(), converged


unknown = [
    rj.Variable("bearing.*.kxx", 2e5, 5e6, each=True),
    rj.Variable("materials.steel.youngs_modulus", 170e9, 230e9),
]
best = rj.optimize(guess, unknown, minimize=mismatch)

for address, value in truth.items():
    print(f"{address}: found {best.model[address]:.4g}, truly {value:.4g}")
print(
    "assurance before", assurance(tap_test(guess)[1], shapes), "and after", assurance(tap_test(best.model)[1], shapes)
)
