"""Shifted inverse iteration, which takes approximate roots to full accuracy on the whole model.

Each step is one batched banded solve, with each root as its own shift, and then a Rayleigh-Ritz projection.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Complex

from rotorjax.backend import control
from rotorjax.backend.arrays import Array, rsqrt, xp
from rotorjax.linalg.eigen.spectrum import Window
from rotorjax.linalg.lapack import eig
from rotorjax.linalg.pencil.matrices import Matrices, polynomial, slope, solve_small

# Roots from a sound basis need one step or two. If they need more than this, a larger basis is the remedy.
MOST_STEPS = 4
# The shift lies this share of a root away from it, which keeps Q regular where the root is already exact.
OFFSET = 1e-7 * (0.6 + 0.8j)


class Refined(NamedTuple):
    """Roots after inverse iteration, in no order."""

    values: Complex[Array, "speeds roots"]
    vectors: Complex[Array, "speeds roots freedoms"]
    converged: Bool[Array, " speeds"]


def refine(
    matrices: Matrices,
    values: Complex[Array, "speeds roots"],
    vectors: Complex[Array, "speeds roots freedoms"],
    needed: int,
    window: Window,
    most_steps: int | None = None,
) -> Refined:
    """Returns the roots, refined until the first `needed` at each speed are within the window's tolerance.

    It gives up after `most_steps`, or else MOST_STEPS, and `converged` then tells. NaN stands for no root, and stays.
    """
    sizes = xp.where(xp.isnan(values), 0.0, window.sizes(values))
    last_needed, largest = 1.001 * sizes[:, :needed].max(1, keepdims=True), sizes.max(1, keepdims=True) + 1e-30

    def unfinished(state: tuple[int, Refined]) -> Array:
        return (state[0] < (most_steps or MOST_STEPS)) & ~xp.all(state[1].converged)

    def step(state: tuple[int, Refined]) -> tuple[int, Refined]:
        return state[0] + 1, _step(matrices, state[1].values, state[1].vectors, window, last_needed, largest)

    start = 0, Refined(values, vectors, xp.zeros(len(values), bool))
    _, refined = control.while_loop(unfinished, step, start)
    if window.carrier is None:
        return refined
    # Near zero frequency, a root may have been refined into its conjugate.
    below = refined.values.imag < 0
    vectors = xp.where(below[:, :, None], refined.vectors.conj(), refined.vectors)
    return Refined(xp.where(below, refined.values.conj(), refined.values), vectors, refined.converged)


def _step(
    matrices: Matrices, values: Array, vectors: Array, window: Window, last_needed: Array, largest: Array
) -> Refined:
    """Takes one step of inverse iteration, and projects on all the new vectors, so that two close roots cannot merge.

    In first-order form A z = λ z, with z = (x, λx), the solve gives (A - s) z' = z. So A Z' = Z + Z' S, and the
    projection of A on Z' takes only inner products. `last_needed` and `largest` are magnitudes of roots at each speed.
    """
    count, absent = values.shape[1], xp.isnan(values)
    # An absent root has no vector. It waits out of the way, below the real axis.
    values = xp.where(absent, -2j * largest, values)
    shifts, eye = values + OFFSET * window.sizes(values), np.eye(count)[None]
    loads = matrices.multiply(slope(shifts.T, values.T), vectors.T)
    moved = -matrices.solve(polynomial(shifts.T), loads).T

    new_and_old = xp.concatenate([moved, vectors], axis=1)
    gram = new_and_old.conj() @ new_and_old.mT
    lengths = rsqrt(xp.where(absent, 1.0, (gram[:, :count, :count].real * eye).sum(2)))
    scales = xp.concatenate([lengths, lengths], axis=1)
    gram = gram * scales[:, :, None] * scales[:, None]
    # Two roots can share a shape, as forward and backward whirl do in a rotating frame. Their states differ.
    new_with_new, new_with_old, rate = (
        gram[:, :count, :count],
        gram[:, :count, count:],
        (shifts.conj() / largest**2)[:, :, None],
    )
    state_gram = new_with_new * (1 + rate * shifts[:, None]) + rate * new_with_old + eye * absent[:, None]
    change = solve_small(state_gram, new_with_old * (1 + rate * values[:, None]))
    roots, mix = eig(change + eye * shifts[:, None])

    # Side by side, the coefficients of each root's residual and of its vector.
    coefficients = xp.block([[mix * (shifts[:, :, None] - roots[:, None]), mix], [mix, xp.zeros_like(mix)]])
    errors, norms = xp.split((coefficients.conj() * (gram @ coefficients)).real.sum(1), 2, axis=1)
    absent = roots.imag < -1.9 * largest
    sizes = window.sizes(roots)
    settled = (errors <= norms * (window.tolerance[:, None] * sizes) ** 2) | (sizes > last_needed)
    return Refined(xp.where(absent, np.nan, roots), (mix * lengths[:, :, None]).mT @ moved, settled.all(1))
