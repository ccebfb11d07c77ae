"""The choice of the points that a search over one variable samples next."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from rotorjax.backend.arrays import Array, xp
from rotorjax.linalg.search.cells import Cells

# As shares of the variable, the widths down to which cells are split: about a sign change; about a place where one may
# hide; and about a root that comes or goes while its function is far from zero.
WIDTH, NARROWEST, ARRIVAL = 1e-8, 1e-5, 1e-3
# At zero, roots appear and gaps open as a matter of course. The cell there is looked into down to
# this share of its scale.
AT_ZERO = 1e-2
# Inside a cell, a curve may bend or rise this many times as much as it does beside it.
SAFETY = 4.0
# The points that a round gives each cell, and the most that it has in all. Fewer for each cell make more rounds but
# fewer samples in all, which pays where a round may have any size.
POINTS_PER_CELL, FEWER_PER_CELL, MOST_POINTS = 6, 3, 480
# A frequency that changes this many times as fast as the variable may be two roots that were taken for one.
STEEP = 10.0
# Where a table is steep, a root can sweep through the whole set between two knots. So it is sampled at each eighth.
EIGHTHS = np.arange(1, 8)[:, None] / 8
# The first points of a cell stand about the estimate, at these multiples of its likely error.
ABOUT_ESTIMATE = np.array([-1.0, 1.0, -4.0, 4.0])


class _Suspects(NamedTuple):
    """The cells that need more samples, and what is known of where in them to aim."""

    active: Bool[Array, " cells"]
    unsure: Bool[Array, "cells functions"]  # sign changes that are not yet bracketed closely enough
    curvatures: list[Array]  # of each curve, on the side before each cell and on that after it
    corners: Float[Array, " cells"]  # how far into a cell its gaps would close
    misfits: Float[Array, " cells"]  # the likely error of that, or infinity


def proposal(cells: Cells, size: int | None) -> Array:
    """Returns the next `size` points to sample, with infinity in the places that are not needed.

    The knots of tables come first, and the places that are left are dealt out to the cells that need more samples.
    With no `size`, there are as many places as are needed.
    """
    knots, is_steep = _knots(cells)
    suspects = _suspects(cells, is_steep)
    active, knots_waiting = suspects.active, xp.isfinite(knots).sum()
    per_cell = POINTS_PER_CELL if size else FEWER_PER_CELL
    wanted = xp.maximum(per_cell * active.sum(), POINTS_PER_CELL * active.any())
    size = size or int(np.clip(knots_waiting + wanted, 1, MOST_POINTS))
    # A negative slot takes a knot. The others go round the cells that are served, one point to each in a turn.
    slots = np.arange(size) - knots_waiting
    cells_served = xp.clip(active.sum(), 1, xp.maximum((size - knots_waiting) // per_cell, 1))
    turn, place = xp.divmod(xp.maximum(slots, 0), cells_served)
    turns = -((knots_waiting - size) // cells_served)
    points = _points_within(cells, suspects, xp.argsort(~active)[place], turn, turns)
    points = xp.where(active.any() & (points > cells.span.low) & (points < cells.span.high), points, np.inf)
    return xp.where(slots < 0, knots[np.minimum(np.arange(size), len(knots) - 1)], points)


def _suspects(cells: Cells, is_steep: Array) -> _Suspects:
    """Returns the cells in which a sign change is not yet pinned down, or in which one may hide."""
    bends, curvatures = _bends(cells)
    widths, scales, steepness = cells.widths, cells.scales, xp.abs(cells.slopes)
    # In a cell that is narrow and straight enough, linear interpolation gives the zero to within WIDTH.
    is_narrow = (widths**2 < WIDTH * scales**2)[:, None]
    is_straight = (bends * widths[:, None] < WIDTH * scales[:, None] * steepness) & (bends < 0.01 * steepness)
    unsure = cells.crossed & ~(is_narrow & is_straight)
    jumped = (cells.jumps != 0) & ~cells.jumps_at_edge & cells.span.jumps
    at_zero = (cells.starts <= 0) & (cells.starts + widths >= 0)
    closing, corners, misfits = _closing_gaps(cells)
    doubtful = is_steep | _may_touch_zero(cells, curvatures) | closing | _arrival_matters(cells)
    active = (unsure.any(1) | jumped) & (widths > WIDTH * scales)
    active = active | (doubtful & (widths > xp.where(at_zero, AT_ZERO, NARROWEST) * scales))
    return _Suspects(active, unsure, curvatures, corners, misfits)


def _points_within(cells: Cells, suspects: _Suspects, cell: Array, turn: Array, turns: Array) -> Array:
    """Returns a point in each `cell`, which is number `turn` of the `turns` points that this cell gets.

    The first few go close about the zero of a parabola, or the corner of a gap. The others spread evenly, in case that
    estimate is poor.
    """
    crossed, function = xp.any(suspects.unsure, 1)[cell], suspects.unsure.argmax(1)[cell]
    start, width, scale, share = (
        cells.starts[cell],
        cells.widths[cell],
        cells.scales[cell],
        cells.shares[cell, function],
    )
    # How far the curvature on either side would move the zero of the straight line.
    per_curvature = width**2 * share * (1 - share) / (2 * xp.where(crossed, cells.slopes[cell, function], 1.0))
    shift = xp.stack([xp.nan_to_num(curvature[cell, function]) * per_curvature for curvature in suspects.curvatures])
    error = xp.abs(shift[0] - shift[1]) + 0.1 * xp.abs(shift).max(0) + 1e-4 * width
    error = xp.where(crossed, error, suspects.misfits[cell] + NARROWEST * scale / 8)
    error = xp.clip(error, 0.3 * WIDTH * scale, width / 16)
    estimate = start + xp.where(crossed, xp.clip(share * width + shift.mean(0), 0, width), suspects.corners[cell])
    close = estimate + error * xp.asarray(ABOUT_ESTIMATE)[xp.minimum(turn, len(ABOUT_ESTIMATE) - 1)]
    has_estimate = crossed | (suspects.misfits[cell] < width / 16)
    # They come in pairs, and leave at least one point to spread.
    aimed = has_estimate * xp.clip((turns - 1) // 2 * 2, 0, len(ABOUT_ESTIMATE))
    return xp.where(turn < aimed, close, start + width * (turn - aimed + 1) / (turns - aimed + 1))


def _bends(cells: Cells) -> tuple[Array, list[Array]]:
    """Returns each curve's larger change of slope to the cells on either side, and its curvature on each side.

    Where a curve has no cell on one side, the change is infinite and that curvature is NaN.
    """
    widths = xp.broadcast_to(cells.widths[:, None], cells.slopes.shape)
    bends, curvatures = [], []
    for sign, slopes, widths_beside in zip((-1, 1), cells.beside(cells.slopes), cells.beside(widths), strict=True):
        bend = sign * (slopes - cells.slopes)
        # The slope of a very short cell is mostly noise.
        beyond_noise = xp.maximum(xp.abs(bend) - 2 * cells.samples.noise[:-1] / xp.minimum(widths_beside, widths), 0.0)
        bends.append(xp.where(xp.isnan(bend), np.inf, xp.abs(bend)))
        curvatures.append(2 * xp.sign(bend) * beyond_noise / (widths + widths_beside))
    return xp.maximum(*bends), curvatures


def _may_touch_zero(cells: Cells, curvatures: list[Array]) -> Array:
    """Returns the cells in which a curve may dip to zero and come back, with no change of sign between the ends.

    A parabola through both ends, which sags by d in the middle, reaches zero if √left + √right ≤ 2√d.
    """
    curves, (before, after) = cells.samples.curves, (xp.abs(side) for side in curvatures)
    sizes = xp.nan_to_num(xp.abs(curves.roots))
    last = curves.outermost & (sizes >= sizes.max(1, keepdims=True))
    # Where another root takes the place of the last, its function jumps. That looks like a bend on one side only.
    curvature = xp.where(last[:-1] & cells.at_right(last), xp.fmin(before, after), xp.fmax(before, after))
    sag = SAFETY * xp.nan_to_num(curvature) * cells.widths[:, None] ** 2 / 8
    noise = cells.samples.noise[:-1]
    ends = xp.sqrt(xp.abs(cells.left) + noise) + xp.sqrt(xp.abs(cells.right) + noise)
    # Once such a jump has been narrowed down, it is no bend of the cells beside it either.
    jumps = 1.0 * (cells.swapped_at_edge & (cells.widths < ARRIVAL * cells.scales)[:, None])
    is_at_jump = (jumps + sum(map(xp.nan_to_num, cells.beside(jumps))) > 0) & curves.outermost[:-1]
    return (cells.linked & ~cells.crossed & ~is_at_jump & (ends < 2 * xp.sqrt(sag))).any(1)


def _closing_gaps(cells: Cells) -> tuple[Array, Array, Array]:
    """Returns the cells that a gap falls into and rises out of so steeply that it may reach zero inside.

    Also returns how far into each cell its corner would lie, and the likely error of that, or infinity.
    """
    gaps, widths = cells.samples.gaps, cells.widths
    slopes = xp.diff(gaps, axis=0) / xp.where(widths > 0, widths, np.inf)[:, None]
    # The first and the last cell have one neighbour, which must do for two.
    rows = np.arange(len(widths))[:, None]
    first, last = rows == 0, rows == cells.used.sum() - 1
    falling, rising = -xp.roll(slopes, 1, 0), xp.roll(slopes, -1, 0)
    steepness = xp.where(first, rising, xp.where(last, falling, xp.minimum(falling, rising)))
    opening = first & (gaps[:-1] < 1e-3 * gaps[1:])
    closing = (gaps[:-1] + gaps[1:] < 3 * steepness * widths[:, None]) & ~opening
    corners = widths[:, None] * gaps[:-1] / (gaps[:-1] + gaps[1:])
    misfits = xp.abs(gaps[:-1] / falling + gaps[1:] / rising - widths[:, None])
    # A cell in which several gaps close is aimed at only if they do so together.
    corner = xp.where(closing, corners, 0.0).sum(1) / xp.maximum(closing.sum(1), 1)
    misfit = xp.where(closing, misfits + xp.abs(corners - corner[:, None]), 0.0).max(1, initial=0.0)
    return closing.any(1), corner, xp.where(closing.any(1) & xp.isfinite(misfit), misfit, np.inf)


def _arrival_matters(cells: Cells) -> Array:
    """Returns the cells in which a root comes or goes, and its function may pass zero on the way.

    At the edge of the set, roots come and go as a matter of course, so only those near zero count there. A
    fading root is judged by its slope, however wide its cell.
    """
    curves, signed, widths = cells.samples.curves, cells.samples.signed, cells.widths[:, None]
    before = cells.beside(cells.slopes)[0]
    after = xp.pad(xp.where(cells.linked, cells.slopes, np.nan)[1:], ((0, 1), (0, 0)), constant_values=np.nan)
    matters = xp.zeros(len(widths), bool)
    for lone, end, slopes in ((cells.leaving, np.s_[:-1], before), (cells.arriving, np.s_[1:], after)):
        unknown = xp.isnan(slopes) | ((widths > ARRIVAL * cells.scales[:, None]) & ~curves.fading[end])
        near = xp.abs(signed[end]) < SAFETY * xp.abs(slopes) * widths
        matters = matters | (lone & (near | (unknown & ~curves.outermost[end]))).any(1)
    return matters


def _knots(cells: Cells) -> tuple[Array, Array]:
    """Returns the points with no sample yet at which a table is read at a knot, or at a set place between two.

    They are in rising order, and then infinity. Also returns the cells in which a root passes such a place too steeply
    to tell where.
    """
    by_table, unclear = [xp.full(1, np.inf)], xp.zeros(len(cells.widths), bool)
    for readings, (knots, is_steep) in zip(cells.samples.readings, cells.span.knots, strict=True):
        steps = xp.diff(knots)
        nearest = xp.minimum(xp.append(steps, np.inf), xp.append(np.inf, steps))
        levels = xp.concatenate([knots, (knots[None, :-1] + EIGHTHS * steps[None]).ravel()])
        # A sample within the leeway of a level serves for it. A table that is not steep needs only its midpoints.
        leeway = xp.where(is_steep[None], 0.1, np.where(EIGHTHS == 0.5, 0.3, np.inf)) * steps[None]
        leeway = xp.concatenate([1e-3 * nearest, leeway.ravel()])
        left, right = readings[:-1], readings[1:]
        if readings.shape[1] > 1:
            right = xp.where(cells.linked, cells.at_right(readings), np.nan)
        least, most = xp.minimum(left, right)[:, :, None], xp.maximum(left, right)[:, :, None]
        passed = (least < (levels - leeway)[None, None]) & (most > (levels + leeway)[None, None])
        passed = passed & (cells.widths > NARROWEST * cells.scales)[:, None, None]
        if readings.shape[1] > 1:
            steep = most - least > STEEP * cells.widths[:, None, None]
            unclear, passed = unclear | (passed & steep).any((1, 2)), passed & ~steep
        cell, column = passed.argmax(0), np.arange(left.shape[1])[:, None]
        share = (levels[None] - left[cell, column]) / (right[cell, column] - left[cell, column])
        by_table.append(xp.where(passed.any(0), cells.starts[cell] + share * cells.widths[cell], np.inf).ravel())
    points = xp.sort(xp.concatenate(by_table))
    apart = xp.append(True, xp.diff(points) > NARROWEST * xp.abs(points[1:]))
    return xp.sort(xp.where(apart, points, np.inf)), unclear
