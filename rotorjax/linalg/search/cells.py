"""Samples of functions of one variable, and the curves along which each goes from one sample to the next."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Complex, Float, Int

from rotorjax.backend import control
from rotorjax.backend.arrays import Array, xp
from rotorjax.linalg.matching import assignment, successors

# Near zero, a width is measured against this share of the range.
NEAR_ZERO = 0.01
# Roots that are further apart than this share of their size are not on one curve.
FURTHEST = 0.7
# Nor are those that stay this share apart across a cell that has been narrowed down.
SWAPPED = 0.02


class Curves(NamedTuple):
    """The root behind each function at each point, by which the functions are told apart."""

    roots: Complex[Array, "points functions"]  # NaN where there is none
    sizes: Float[Array, "points functions"]  # what a root's change is measured against
    kinds: Int[Array, "points functions"]
    whirl: Float[Array, "points functions"]
    families: Int[Array, "points functions"]  # functions of different families are never on one curve
    outermost: Bool[Array, "points functions"]  # whether a root is near the edge of those that were solved for
    fading: Bool[Array, "points functions"]  # whether it is near a limit, which it passes smoothly as it comes or goes


class Samples(NamedTuple):
    """The functions at some points. Every array has a row for each point, and unused rows are at infinity."""

    points: Float[Array, " points"]
    signed: Float[Array, "points functions"]  # the functions' values
    noise: Float[Array, "points functions"]  # within this of zero, a function keeps the sign that it had before
    gaps: Float[Array, "points gaps"]  # never negative. Where one comes near zero, a sign may change twice
    curves: Curves
    readings: list[Array]  # for each table, where it is read: (points, 1 or functions)
    sound: Bool[Array, " points"]  # whether each sample can be trusted
    payload: object  # a tree of the caller's arrays, whose rows are kept in step with the points


class Range(NamedTuple):
    """The interval that is searched, and what must be looked into there besides the sign changes."""

    low: Array | float
    high: Array | float
    knots: list[tuple[Array, Array]]  # for each table: its knots, and whether it is steep between each two
    jumps: bool  # whether a positive function that comes or goes is an event too


class Cells:
    """The intervals between neighbouring samples, with the functions at their two ends linked into curves.

    Arrays are over (cells, functions), by the function at the left end, unless another shape is given.

    Attributes:
        used: Whether a cell lies between two real samples, with shape (cells,).
        starts, widths: Where each cell begins, and its length, with shape (cells,).
        scales: What each width is measured against, with shape (cells,).
        present: Whether there is a root, with shape (points, functions).
        positive: Whether a function is above zero, with shape (points, functions).
        targets: The function at the right end that is on the same curve, or -1.
        origins: The reverse of that, by the function at the right end.
        linked, leaving: Whether a curve goes on to the right end, or ends within the cell.
        arriving: Whether a curve begins within the cell, by the function at the right end.
        left, right, slopes: A curve's values at the two ends, and the slope between them.
        crossed: Whether a curve changes sign within the cell.
    """

    def __init__(self, samples: Samples, span: Range) -> None:
        self.samples, self.span, points = samples, span, samples.points
        self.used = xp.isfinite(points[1:])
        self.starts = xp.minimum(points[:-1], span.high)
        self.widths = xp.diff(xp.minimum(points, span.high)) * self.used
        self.scales = xp.maximum(xp.abs(self.starts), NEAR_ZERO * (span.high - span.low))
        self.present = xp.isfinite(samples.curves.roots) & xp.isfinite(points)[:, None]

        self.origins = assignment(xp.where(self.used[:, None, None], _closeness(samples.curves), 0.0))
        self.targets = successors(self.origins)
        self.linked = self.targets >= 0
        self.leaving = self.present[:-1] & ~self.linked & self.used[:, None]
        self.arriving = self.present[1:] & (self.origins < 0)

        self.positive = self._signs()
        self.left, self.right = samples.signed[:-1], self.at_right(samples.signed)
        self.crossed = self.linked & (self.positive[:-1] != self.at_right(self.positive))
        rises = xp.where(self.linked, self.right - self.left, 0.0)
        self.slopes = rises / xp.where(self.used, self.widths, 1.0)[:, None]

    def at_right(self, values: Array) -> Array:
        """Returns values over (points, functions) at the right end of each cell, by the curves' left ends."""
        return xp.take_along_axis(values[1:], xp.maximum(self.targets, 0), 1)

    @cached_property
    def shares(self) -> Array:
        """How far into its cell each function is zero, by linear interpolation, as a share of the width."""
        return xp.clip(self.left / xp.where(self.left == self.right, 1.0, self.left - self.right), 0, 1)

    @cached_property
    def jumps(self) -> Array:
        """How many more positive functions arrive in each cell than leave it."""
        return (self.arriving & self.positive[1:]).sum(1) - (self.leaving & self.positive[:-1]).sum(1)

    @cached_property
    def jumps_at_edge(self) -> Array:
        """Whether each cell's jumps come only from roots that enter or leave the set which was solved for."""
        inside = self.positive & ~self.samples.curves.outermost
        return (self.jumps != 0) & ~((self.arriving & inside[1:]) | (self.leaving & inside[:-1])).any(1)

    @cached_property
    def changes_at_edge(self) -> Array:
        """Whether each cell, once narrow, has such a jump, or an outermost root replaced by one of the other sign."""
        return self.jumps_at_edge | (self.crossed & self.swapped_at_edge).any(1)

    @cached_property
    def swapped_at_edge(self) -> Array:
        """Whether each outermost root is so far from its link that, in a narrow cell, another has taken its place."""
        curves = self.samples.curves
        apart = xp.abs(self.at_right(curves.roots) - curves.roots[:-1]) > SWAPPED * curves.sizes[:-1]
        return self.linked & apart & curves.outermost[:-1]

    def beside(self, values: Array) -> tuple[Array, Array]:
        """Returns values over (cells, functions) in the cell before and in the cell after on each curve, or NaN."""
        before = xp.pad(self._by_right_end(values)[:-1], ((1, 0), (0, 0)), constant_values=np.nan)
        after = xp.pad(xp.where(self.linked, values, np.nan), ((0, 1), (0, 0)), constant_values=np.nan)
        return before, xp.where(self.linked, self.at_right(after), np.nan)

    def _by_right_end(self, values: Array) -> Array:
        """Returns values over (cells, functions), reordered by the function at the right end."""
        return xp.where(self.origins >= 0, xp.take_along_axis(values, xp.maximum(self.origins, 0), 1), np.nan)

    def _signs(self) -> Array:
        """Returns whether each function is positive at each point. One within its noise keeps its curve's last sign."""
        signed, (points, count) = self.samples.signed, self.samples.signed.shape
        flat_index = np.arange(points * count).reshape(points, count)
        origins = xp.pad(self.origins, ((1, 0), (0, 0)), constant_values=-1)
        inherits = (xp.abs(signed) <= self.samples.noise) & (origins >= 0)
        sources = xp.where(inherits, flat_index[:, :1] - count + origins, flat_index).ravel()
        # Pointer jumping: each pass doubles how far back along its curve a sign is taken from.
        sources = control.fori_loop(0, points.bit_length(), lambda _, pointers: pointers[pointers], sources)
        return (signed.ravel()[sources] > 0).reshape(points, count) & self.present


def _closeness(curves: Curves) -> Array:
    """Returns a score for each cell and each two functions at its ends: above zero if they may be on one curve.

    The nearest roots, of like kind and whirl, score most.
    """

    def differences(values: Array) -> Array:
        return xp.abs(values[:-1, :, None] - values[1:, None])

    distance = differences(curves.roots) / xp.maximum(curves.sizes[:-1, :, None], curves.sizes[1:, None])
    unlike = 3 * (differences(curves.kinds) > 0) + differences(curves.whirl)
    possible = (distance < FURTHEST) & (differences(curves.families) == 0)
    return xp.where(possible, 1 / ((distance + 1e-12) * (1 + unlike)), 0.0)
