"""Take approximate roots to full accuracy on the whole model, with one batched banded solve a step."""

from typing import NamedTuple

import numpy as np

from rotorjax.backend import control
from rotorjax.backend.arrays import Array, rsqrt, xp
from rotorjax.linalg.eigen.spectrum import Window
from rotorjax.linalg.lapack import eig
from rotorjax.linalg.pencil.matrices import Matrices, polynomial, slope, solve_small

MOST_STEPS = 4
# Keeps Q regular where a root is already exact.
OFFSET = 1e-7 * (0.6 + 0.8j)


class Refined(NamedTuple):
    values: Array  # (speeds, roots), in no order
    vectors: Array  # (speeds, roots, freedoms)
    converged: Array  # (speeds,)


def refine(
    matrices: Matrices,
    values: Array,
    vectors: Array,
    needed: int,
    window: Window,
    most_steps: int | None = None,
) -> Refined:
    """Step until the first `needed` roots at each speed are within the tolerance. NaN stays NaN."""
    sizes = xp.where(xp.isnan(values), 0.0, window.sizes(values))
    cut, top = 1.001 * sizes[:, :needed].max(1, keepdims=True), sizes.max(1, keepdims=True) + 1e-30

    def unfinished(state: tuple[int, Refined]) -> Array:
        return (state[0] < (most_steps or MOST_STEPS)) & ~state[1].converged.all()

    def step(state: tuple[int, Refined]) -> tuple[int, Refined]:
        return state[0] + 1, _step(matrices, state[1].values, state[1].vectors, window, cut, top)

    found = control.while_loop(unfinished, step, (0, Refined(values, vectors, xp.zeros(len(values), bool))))[1]
    if window.carrier is None:
        return found
    # Near zero frequency, a root may have been refined into its conjugate.
    below = found.values.imag < 0
    vectors = xp.where(below[:, :, None], found.vectors.conj(), found.vectors)
    return Refined(xp.where(below, found.values.conj(), found.values), vectors, found.converged)


def _step(matrices: Matrices, values: Array, vectors: Array, window: Window, cut: Array, top: Array) -> Refined:
    """Inverse iteration, then a projection on all the new vectors, so that two close roots cannot merge.

    In first-order form A z = λ z, with z = (x, λx), the solve gives (A - s) z' = z. So A Z' = Z + Z' S,
    and the projection of A on Z' takes only inner products.
    """
    count, absent = values.shape[1], xp.isnan(values)
    # An absent root has no vector. It waits out of the way, below the real axis.
    values = xp.where(absent, -2j * top, values)
    shifts, eye = values + OFFSET * window.sizes(values), np.eye(count)[None]
    loads = matrices.multiply(slope(shifts.T, values.T), vectors.T)
    moved = -matrices.solve(polynomial(shifts.T), loads).T

    both = xp.concatenate([moved, vectors], axis=1)
    gram = both.conj() @ both.mT
    lengths = rsqrt(xp.where(absent, 1.0, (gram[:, :count, :count].real * eye).sum(2)))
    scales = xp.concatenate([lengths, lengths], axis=1)
    gram = gram * scales[:, :, None] * scales[:, None]
    # Two roots can share a shape, as forward and backward whirl do in a rotating frame. Their states differ.
    new, mixed, rate = gram[:, :count, :count], gram[:, :count, count:], (shifts.conj() / top**2)[:, :, None]
    inner = new * (1 + rate * shifts[:, None]) + rate * mixed + eye * absent[:, None]
    change = solve_small(inner, mixed * (1 + rate * values[:, None]))
    roots, mix = eig(change + eye * shifts[:, None])

    # Side by side, the coefficients of each root's residual and of its vector.
    trials = xp.block([[mix * (shifts[:, :, None] - roots[:, None]), mix], [mix, xp.zeros_like(mix)]])
    errors, norms = xp.split((trials.conj() * (gram @ trials)).real.sum(1), 2, axis=1)
    absent = roots.imag < -1.9 * top
    sizes = window.sizes(roots)
    good = (errors <= norms * (window.tolerance[:, None] * sizes) ** 2) | (sizes > cut)
    return Refined(xp.where(absent, np.nan, roots), (mix * lengths[:, :, None]).mT @ moved, good.all(1))
