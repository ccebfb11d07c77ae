"""Where a search over one variable samples next."""

import numpy as np

from rotorjax.backend.arrays import Array, xp
from rotorjax.linalg.search.cells import Cells

# As shares of the variable: how closely a sign change is bracketed, a near miss looked into, and a
# root that comes or goes.
WIDTH, NARROWEST, ARRIVAL = 1e-8, 1e-5, 1e-3
# At zero, roots appear and gaps open as a matter of course. The cell there is looked into down to
# this share of its scale.
AT_ZERO = 1e-2
# Inside a cell, a curve may bend or rise this many times as much as it does beside it.
SAFETY = 4.0
POINTS_PER_CELL, MOST_POINTS = 6, 480
# A frequency that changes this many times as fast as the variable may be two roots that were taken for one.
STEEP = 10.0
# Where a table is steep, a root can sweep through the whole set between two knots. So it is sampled at all of these.
EIGHTHS = np.arange(1, 8)[:, None] / 8
# The first points of a cell stand about the estimate, at these multiples of its likely error.
ABOUT_ESTIMATE = np.array([-1.0, 1.0, -4.0, 4.0])


def proposal(cells: Cells, size: int | None) -> Array:
    """The next points, with infinity in the places that are not needed. With no `size`, there are as many as needed."""
    bends, curvatures = _bends(cells)
    widths, scales = cells.widths, cells.scales
    short = (bends * widths[:, None] < WIDTH * scales[:, None] * abs(cells.slopes)) & (widths**2 < WIDTH * scales**2)[
        :, None
    ]
    unsure = cells.crossed & ~(short & (bends < 0.01 * abs(cells.slopes)))
    crossed = unsure.any(1)
    jumped = (cells.jumps != 0) & ~cells.jumps_at_edge & cells.span.jumps
    at_zero = (cells.starts <= 0) & (cells.starts + widths >= 0)
    knots, steep = _knots(cells)
    closing, corners, misfits = _closing_gaps(cells)
    doubtful = steep | _may_touch_zero(cells, curvatures) | closing | _arrival_matters(cells)
    active = (crossed | jumped) & (widths > WIDTH * scales)
    active = active | (doubtful & (widths > xp.where(at_zero, AT_ZERO, NARROWEST) * scales))

    waiting = xp.isfinite(knots).sum()
    size = size or int(min(max(waiting + POINTS_PER_CELL * active.sum(), 12 * active.any(), 1), MOST_POINTS))
    slots = np.arange(size) - waiting
    count = xp.clip(active.sum(), 1, xp.maximum((size - waiting) // POINTS_PER_CELL, 1))
    turn, place = xp.divmod(xp.maximum(slots, 0), count)
    chosen = xp.argsort(~active)[place]
    turns = -((waiting - size) // count)

    # A few points go close about the zero of a parabola, or the corner of a gap. The rest spread evenly, in case
    # that estimate is poor.
    function = unsure.argmax(1)[chosen]
    start, width, share = cells.starts[chosen], widths[chosen], cells.shares[chosen, function]
    per_curvature = (
        width**2 * share * (1 - share) / (2 * xp.where(crossed[chosen], cells.slopes[chosen, function], 1.0))
    )
    shift = xp.stack([xp.nan_to_num(each[chosen, function]) * per_curvature for each in curvatures])
    error = abs(shift[0] - shift[1]) + 0.1 * abs(shift).max(0) + 1e-4 * width
    error = xp.where(crossed[chosen], error, misfits[chosen] + NARROWEST * scales[chosen] / 8)
    error = xp.clip(error, 0.3 * WIDTH * scales[chosen], width / 16)
    zero = start + xp.where(crossed[chosen], xp.clip(share * width + shift.mean(0), 0, width), corners[chosen])
    close = zero + error * xp.asarray(ABOUT_ESTIMATE)[xp.minimum(turn, len(ABOUT_ESTIMATE) - 1)]
    aimed = crossed[chosen] | (misfits[chosen] < width / 16)
    skipped = xp.where(aimed & (turns > len(ABOUT_ESTIMATE)), len(ABOUT_ESTIMATE), 0)
    points = xp.where(turn < skipped, close, start + width * (turn - skipped + 1) / (turns - skipped + 1))
    points = xp.where(active.any() & (points > cells.span.low) & (points < cells.span.high), points, np.inf)
    return xp.where(slots < 0, knots[np.minimum(np.arange(size), len(knots) - 1)], points)


def _bends(cells: Cells) -> tuple[Array, list[Array]]:
    """The larger change of slope to the cells on either side, or infinity; and the curvature on each side, or NaN."""
    widths = xp.broadcast_to(cells.widths[:, None], cells.slopes.shape)
    bends, curvatures = [], []
    for sign, slopes, beside in zip((-1, 1), cells.beside(cells.slopes), cells.beside(widths), strict=True):
        bend = sign * (slopes - cells.slopes)
        # The slope of a very short cell is mostly noise.
        real = xp.maximum(abs(bend) - 2 * cells.samples.noise[:-1] / xp.minimum(beside, widths), 0.0)
        bends.append(xp.where(xp.isnan(bend), np.inf, abs(bend)))
        curvatures.append(2 * xp.sign(bend) * real / (widths + beside))
    return xp.maximum(*bends), curvatures


def _may_touch_zero(cells: Cells, curvatures: list[Array]) -> Array:
    """A parabola through both ends, which sags by d in the middle, reaches zero if √left + √right ≤ 2√d."""
    curves, (before, after) = cells.samples.curves, (abs(each) for each in curvatures)
    sizes = xp.nan_to_num(abs(curves.roots))
    last = curves.outermost & (sizes >= sizes.max(1, keepdims=True))
    # Where another root takes the place of the last, its function jumps. That looks like a bend on one side only.
    curvature = xp.where(last[:-1] & cells.at_right(last), xp.fmin(before, after), xp.fmax(before, after))
    sag = SAFETY * xp.nan_to_num(curvature) * cells.widths[:, None] ** 2 / 8
    noise = cells.samples.noise[:-1]
    ends = xp.sqrt(abs(cells.left) + noise) + xp.sqrt(abs(cells.right) + noise)
    return (cells.linked & ~cells.crossed & (ends < 2 * xp.sqrt(sag))).any(1)


def _closing_gaps(cells: Cells) -> tuple[Array, Array, Array]:
    """Cells that a gap falls into and rises out of so steeply that it may reach zero inside.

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
    misfits = abs(gaps[:-1] / falling + gaps[1:] / rising - widths[:, None])
    # A cell in which several gaps close is aimed at only if they do so together.
    corner = xp.where(closing, corners, 0.0).sum(1) / xp.maximum(closing.sum(1), 1)
    misfit = xp.where(closing, misfits + abs(corners - corner[:, None]), 0.0).max(1, initial=0.0)
    return closing.any(1), corner, xp.where(closing.any(1) & xp.isfinite(misfit), misfit, np.inf)


def _arrival_matters(cells: Cells) -> Array:
    """Where a root comes or goes, its function may pass zero on the way. At the edge of the set, that is routine."""
    outermost, signed, widths = cells.samples.curves.outermost, cells.samples.signed, cells.widths[:, None]
    before = cells.beside(cells.slopes)[0]
    after = xp.pad(xp.where(cells.linked, cells.slopes, np.nan)[1:], ((0, 1), (0, 0)), constant_values=np.nan)
    matters = xp.zeros(len(widths), bool)
    for lone, end, slopes in ((cells.leaving, np.s_[:-1], before), (cells.arriving, np.s_[1:], after)):
        unknown = xp.isnan(slopes) | (widths > ARRIVAL * cells.scales[:, None])
        near = abs(signed[end]) < SAFETY * abs(slopes) * widths
        matters = matters | (lone & (near | (unknown & ~outermost[end]))).any(1)
    return matters


def _knots(cells: Cells) -> tuple[Array, Array]:
    """In rising order, then infinity: where a table is read at a knot, or between two, and has no sample yet.

    Also the cells in which a root passes such a point too steeply to tell where.
    """
    found, unclear = [xp.full(1, np.inf)], xp.zeros(len(cells.widths), bool)
    for readings, (knots, is_steep) in zip(cells.samples.readings, cells.span.knots, strict=True):
        steps = xp.diff(knots)
        nearest = xp.minimum(xp.append(steps, np.inf), xp.append(np.inf, steps))
        levels = xp.concatenate([knots, (knots[None, :-1] + EIGHTHS * steps[None]).ravel()])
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
        found.append(xp.where(passed.any(0), cells.starts[cell] + share * cells.widths[cell], np.inf).ravel())
    points = xp.sort(xp.concatenate(found))
    apart = xp.append(True, xp.diff(points) > NARROWEST * abs(points[1:]))
    return xp.sort(xp.where(apart, points, np.inf)), unclear
