"""Samples of functions of one variable, and the curves along which each goes from one sample to the next."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from rotorjax.backend import control
from rotorjax.backend.arrays import Array, xp
from rotorjax.linalg.matching import assignment, successors

# Near zero, a width is measured against this share of the range.
NEAR_ZERO = 0.01
# Roots that are further apart than this share of their size are not on one curve.
FURTHEST = 0.7
# Nor are those that stay this far apart across a cell that has been narrowed down.
SWAPPED = 0.02


class Curves(NamedTuple):
    """What tells the functions apart, as (points, functions)."""

    roots: Array  # NaN where there is none
    sizes: Array  # what a root's change is measured against
    kinds: Array
    whirl: Array
    families: Array  # functions of different families are never on one curve
    outermost: Array  # whether a root is near the edge of those that were solved for


class Samples(NamedTuple):
    """Every array has a row for each point. Rows that are not used yet are at infinity."""

    points: Array
    signed: Array  # (points, functions)
    noise: Array  # the same shape: within this of zero, a function keeps the sign that it had before
    gaps: Array  # (points, more): never negative. Where one comes near zero, a sign may change twice
    curves: Curves
    readings: list[Array]  # for each table, where it is read: (points, 1 or functions)
    sound: Array
    more: object


class Range(NamedTuple):
    low: Array
    high: Array
    knots: list[tuple[Array, Array]]  # of each table, and whether it is steep between each two
    jumps: bool  # whether a positive function that comes or goes is an event too


class Cells:
    """The stretches between neighbouring samples. Arrays are (cells, functions), by the function at the left end."""

    def __init__(self, samples: Samples, span: Range) -> None:
        self.samples, self.span, points = samples, span, samples.points
        self.used = xp.isfinite(points[1:])
        self.starts, self.widths = (
            xp.minimum(points[:-1], span.high),
            xp.diff(xp.minimum(points, span.high)) * self.used,
        )
        self.scales = xp.maximum(abs(self.starts), NEAR_ZERO * (span.high - span.low))
        self.present = xp.isfinite(samples.curves.roots) & xp.isfinite(points)[:, None]

        self.origins = assignment(xp.where(self.used[:, None, None], _closeness(samples.curves), 0.0))
        self.targets = successors(self.origins)
        self.linked = self.targets >= 0
        self.leaving = self.present[:-1] & ~self.linked & self.used[:, None]
        self.arriving = self.present[1:] & (self.origins < 0)  # by the function at the right end

        self.positive = self._signs()
        self.left, self.right = samples.signed[:-1], self.at_right(samples.signed)
        self.crossed = self.linked & (self.positive[:-1] != self.at_right(self.positive))
        self.slopes = (
            xp.where(self.linked, self.right - self.left, 0.0) / xp.where(self.used, self.widths, 1.0)[:, None]
        )

    def at_right(self, values: Array) -> Array:
        """Values over (points, functions), at the right end of each curve's stretch."""
        return xp.take_along_axis(values[1:], xp.maximum(self.targets, 0), 1)

    @cached_property
    def shares(self) -> Array:
        """How far into its cell each function is zero, if it is straight."""
        return xp.clip(self.left / xp.where(self.left == self.right, 1.0, self.left - self.right), 0, 1)

    @cached_property
    def jumps(self) -> Array:
        """(cells,): how many more positive functions arrive than leave."""
        return (self.arriving & self.positive[1:]).sum(1) - (self.leaving & self.positive[:-1]).sum(1)

    @cached_property
    def jumps_at_edge(self) -> Array:
        """(cells,): whether those are only roots that enter or leave the set which was solved for."""
        inside = self.positive & ~self.samples.curves.outermost
        return (self.jumps != 0) & ~((self.arriving & inside[1:]) | (self.leaving & inside[:-1])).any(1)

    @cached_property
    def changes_at_edge(self) -> Array:
        """(cells,), once they are narrow: those jumps, and where a root takes the place of one with the other sign."""
        curves = self.samples.curves
        apart = abs(self.at_right(curves.roots) - curves.roots[:-1]) > SWAPPED * curves.sizes[:-1]
        return self.jumps_at_edge | (self.crossed & apart & curves.outermost[:-1]).any(1)

    def beside(self, values: Array) -> tuple[Array, Array]:
        """Values over (cells, functions), in the cell before and in the cell after on each curve, or NaN."""
        before = xp.pad(self.before_arrival(values)[:-1], ((1, 0), (0, 0)), constant_values=np.nan)
        after = xp.pad(xp.where(self.linked, values, np.nan), ((0, 1), (0, 0)), constant_values=np.nan)
        return before, xp.where(self.linked, self.at_right(after), np.nan)

    def before_arrival(self, values: Array) -> Array:
        """Values over (cells, functions), now by the function at the right end."""
        return xp.where(self.origins >= 0, xp.take_along_axis(values, xp.maximum(self.origins, 0), 1), np.nan)

    def _signs(self) -> Array:
        """(points, functions): whether each is positive. One within its noise has the sign that its curve had."""
        signed, (points, count) = self.samples.signed, self.samples.signed.shape
        own = np.arange(points * count).reshape(points, count)
        origins = xp.pad(self.origins, ((1, 0), (0, 0)), constant_values=-1)
        inherits = (abs(signed) <= self.samples.noise) & (origins >= 0)
        sources = xp.where(inherits, own[:, :1] - count + origins, own).ravel()
        sources = control.fori_loop(0, points.bit_length(), lambda _, each: each[each], sources)
        return (signed.ravel()[sources] > 0).reshape(points, count) & self.present


def _closeness(curves: Curves) -> Array:
    """(cells, left function, right function): above zero if they may be on one curve, and most for the nearest."""

    def differences(values: Array) -> Array:
        return abs(values[:-1, :, None] - values[1:, None])

    distance = differences(curves.roots) / xp.maximum(curves.sizes[:-1, :, None], curves.sizes[1:, None])
    unlike = 3 * (differences(curves.kinds) > 0) + differences(curves.whirl)
    possible = (distance < FURTHEST) & (differences(curves.families) == 0)
    return xp.where(possible, 1 / ((distance + 1e-12) * (1 + unlike)), 0.0)
