"""Shape-preserving cubic interpolation (Fritsch and Butland, as in SciPy's PCHIP), for a stack of tables."""

import numpy as np

from rotorjax.backend.arrays import Array, xp

# Beyond the ends, a value that keeps its sign falls no further than to this share of that at the end.
FLOOR = 0.1


def interpolate(
    knots: Array,
    counts: np.ndarray,
    smooth: np.ndarray,
    values: Array,
    points: Array,
    keeps_sign: np.ndarray | None = None,
) -> Array:
    """Beyond its ends a table goes on with its end slope. One that is not `smooth` is piecewise linear.

    knots: (tables, size), of which each table uses its count
    values: (tables, points or 1, size, ...)
    keeps_sign: (tables, last axis of the values)
    points: (tables, points); the result is (tables, points, ...)
    """
    size, further = knots.shape[1], (1,) * (values.ndim - 3)
    used = np.arange(size - 1) < counts[:, None] - 1
    widths = xp.where(used, xp.diff(knots), 1.0).reshape(len(knots), 1, -1, *further)
    secants = xp.diff(values, axis=2) / widths
    slopes = _slopes(widths, secants, counts)

    interval = ((points[:, :, None] >= knots[:, None, 1:-1]) & used[:, None, 1:]).sum(2)
    offset = (points - xp.take_along_axis(knots, interval, 1)).reshape(*points.shape, *further)
    curved = (smooth & (counts > 2)).reshape(-1, 1, 1, *further)
    near, far = (xp.where(curved, ends, secants) for ends in (slopes[:, :, :-1], slopes[:, :, 1:]))
    # Each interval's cubic in the distance from its start.
    powers = values[:, :, :-1], near, (3 * secants - 2 * near - far) / widths, (near + far - 2 * secants) / widths**2
    place = np.arange(len(knots))[:, None], np.arange(values.shape[1])[None], interval
    constant, linear, square, cube = (each[place] for each in powers)
    inside = xp.clip(offset, 0, widths[place[0], 0, interval])
    higher = inside * (square + inside * cube)
    slope = linear + 2 * higher + inside**2 * cube
    # Only beyond the ends is the offset not inside, and at a knot itself the two shares of a derivative add up.
    end = constant + inside * (linear + higher)
    found = end + (offset - inside) * slope
    if keeps_sign is None:
        return found
    guarded = keeps_sign.reshape(len(knots), *further, -1) & (offset != inside)
    return xp.where(guarded & (found * end <= FLOOR * end**2), FLOOR * end, found)


def _slopes(widths: Array, secants: Array, counts: np.ndarray) -> Array:
    knot, last = np.arange(widths.shape[2] + 1)[None], counts[:, None] - 1
    shape = (len(counts), 1, -1, *(1,) * (widths.ndim - 3))
    # The two intervals that set a knot's slope; at an end, the outer one comes first.
    first = np.where(knot == 0, 0, knot - 1).clip(0, last - 1).reshape(shape)
    second = np.where(knot == 0, 1, np.where(knot == last, last - 2, knot)).clip(0, last - 1).reshape(shape)
    h0, h1, s0, s1 = (xp.take_along_axis(x, side, 2) for x in (widths, secants) for side in (first, second))

    monotone = s0 * s1 > 0
    # The safe denominator keeps the gradient of an all-zero table finite.
    inner = 3 * (h0 + h1) * s0 * s1 / xp.where(monotone, (2 * h1 + h0) * s1 + (h1 + 2 * h0) * s0, 1.0)
    end = ((2 * h0 + h1) * s0 - h0 * s1) / (h0 + h1)
    end = xp.where(end * s0 <= 0, 0.0, xp.where(~monotone & (abs(end) > 3 * abs(s0)), 3 * s0, end))
    return xp.where(((knot == 0) | (knot == last)).reshape(shape), end, xp.where(monotone, inner, 0.0))
