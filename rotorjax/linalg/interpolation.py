"""Shape-preserving cubic interpolation (Fritsch and Butland, as in SciPy's PCHIP), for a stack of tables."""

import numpy as np

from rotorjax.backend.arrays import Array, xp

# Beyond a table's ends, a value that must keep its sign falls to no less than this share of its value at the end.
FLOOR = 0.1


def interpolate(
    knots: Array,
    counts: np.ndarray,
    smooth: np.ndarray,
    values: Array,
    points: Array,
    keeps_sign: np.ndarray | None = None,
) -> Array:
    """Returns the values of a stack of tables at the points, with the shape (tables, points, ...).

    Beyond its ends a table is continued along the slope that it has there.

    Args:
        knots: (tables, size). A table with fewer knots is padded.
        counts: (tables,), how many knots each table uses.
        smooth: (tables,), true for a cubic table and false for one that is piecewise linear.
        values: (tables, points or 1, size, ...), the values at the knots.
        points: (tables, points).
        keeps_sign: (tables, last axis of the values), true for a value that must not change sign beyond the ends.
    """
    size, value_axes = knots.shape[1], (1,) * (values.ndim - 3)
    used = np.arange(size - 1) < counts[:, None] - 1
    widths = xp.where(used, xp.diff(knots), 1.0).reshape(len(knots), 1, -1, *value_axes)
    secants = xp.diff(values, axis=2) / widths
    slopes = _slopes(widths, secants, counts)

    interval = ((points[:, :, None] >= knots[:, None, 1:-1]) & used[:, None, 1:]).sum(2)
    offset = (points - xp.take_along_axis(knots, interval, 1)).reshape(*points.shape, *value_axes)
    curved = (smooth & (counts > 2)).reshape(-1, 1, 1, *value_axes)
    near, far = (xp.where(curved, ends, secants) for ends in (slopes[:, :, :-1], slopes[:, :, 1:]))
    # Each interval's cubic in the distance from its start.
    powers = values[:, :, :-1], near, (3 * secants - 2 * near - far) / widths, (near + far - 2 * secants) / widths**2
    place = np.arange(len(knots))[:, None], np.arange(values.shape[1])[None], interval
    constant, linear, square, cube = (coefficient[place] for coefficient in powers)
    inside = xp.clip(offset, 0, widths[place[0], 0, interval])
    higher = inside * (square + inside * cube)
    slope = linear + 2 * higher + inside**2 * cube
    # Only beyond the ends is the offset not inside, and at a knot itself the two shares of a derivative add up.
    end = constant + inside * (linear + higher)
    interpolated = end + (offset - inside) * slope
    if keeps_sign is None:
        return interpolated
    guarded = keeps_sign.reshape(len(knots), *value_axes, -1) & (offset != inside)
    return xp.where(guarded & (interpolated * end <= FLOOR * end**2), FLOOR * end, interpolated)


def _slopes(widths: Array, secants: Array, counts: np.ndarray) -> Array:
    """Returns the slope at each knot: a weighted harmonic mean of the secants beside it, or zero at an extreme."""
    knot, last = np.arange(widths.shape[2] + 1)[None], counts[:, None] - 1
    shape = (len(counts), 1, -1, *(1,) * (widths.ndim - 3))
    # The two intervals that set a knot's slope; at an end, the outer one comes first.
    first = np.where(knot == 0, 0, knot - 1).clip(0, last - 1).reshape(shape)
    second = np.where(knot == 0, 1, np.where(knot == last, last - 2, knot)).clip(0, last - 1).reshape(shape)
    h0, h1, s0, s1 = (
        xp.take_along_axis(per_interval, side, 2) for per_interval in (widths, secants) for side in (first, second)
    )

    monotone = s0 * s1 > 0
    # The safe denominator keeps the gradient of an all-zero table finite.
    inner = 3 * (h0 + h1) * s0 * s1 / xp.where(monotone, (2 * h1 + h0) * s1 + (h1 + 2 * h0) * s0, 1.0)
    end = ((2 * h0 + h1) * s0 - h0 * s1) / (h0 + h1)
    end = xp.where(end * s0 <= 0, 0.0, xp.where(~monotone & (abs(end) > 3 * abs(s0)), 3 * s0, end))
    return xp.where(((knot == 0) | (knot == last)).reshape(shape), end, xp.where(monotone, inner, 0.0))
