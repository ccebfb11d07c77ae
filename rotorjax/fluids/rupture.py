"""Where within a cell a film ruptures, from the pressure at the nodes round a pad.

The equation of the film takes the pressure as linear in each cell, which `linear_shares` follows. But towards a
rupture the pressure falls as a parabola, and beyond it the penalty lets it level off within a cell. So the linear
crossing moves five times as fast on one side of a node as on the other. The load hardly feels that, since the pressure
there is nearly zero. The coefficients do, so they take `smooth_shares`, whose rupture moves evenly.

Arrays have the nodes or the cells on their last axis.
"""

from typing import NamedTuple

import numpy as np

from rotorjax.backend.arrays import Array, xp

# These four, and the penalty that goes with them, are fitted to make the coefficients of fixed and tilting pads swing
# least about those on a fine grid. Their slopes are continuous with any values.
# Beside a level cell, a node's slope is still about the fourth root of this times that of its other cell.
LEAST_SLOPE = 0.012
# Linear elements feel a rupture less near a node, so it moves faster there by the share HASTE, and lags in between.
HASTE, LAG = 0.26, 0.54
# Over a pad's last cell, the pressure is taken to fall by this share of its value two nodes before the end.
LEVELLING = 0.56
# Keeps the slope of a film that has no pressure at all from being zero.
_TINY = 1e-60


class Wetted(NamedTuple):
    """The products of each cell's two shape functions, integrated over the share of it that the film wets.

    They are 1/3, 1/6 and 1/3 in a whole film.
    """

    first: Array  # the first squared
    both: Array  # the first times the second
    second: Array  # the second squared

    @classmethod
    def of(cls, shares: Array, from_end: Array) -> "Wetted":
        """Returns the integrals over these shares of the cells, which lie at their starts unless `from_end`."""
        square = shares * shares
        far = square * shares / 3
        near = shares - square + far
        return cls(xp.where(from_end, far, near), square / 2 - far, xp.where(from_end, near, far))


def linear_shares(pressure: Array) -> Wetted:
    """Returns where a pressure that is linear in each cell is not negative. It is given without a pad's ends.

    The cell at either end counts as whole. It would else rupture all at once, and put a kink in the load.
    """
    shares, from_end = _crossings(pressure)
    return Wetted.of(_between(1.0, shares, 1.0), _between(False, from_end, False))


def against_suction(weights: Array, pressure: np.ndarray) -> Array:
    """Returns what to add to a load's weights on the nodes, so that the whole cell at the end of a dry pad has no load.

    `weights` (..., 2) are those of a pad's first and last cell on their inner nodes. A negative pressure there is to
    count times the square of the next cell's wetted share. The new weights are the slopes of that product, so they give
    both the load at this `pressure` and the load's change.
    """
    near, far = pressure[..., [0, -1]], np.maximum(pressure[..., [1, -2]], 0.0)
    share = np.where(near < 0, far / (far - near), 1.0)
    nodes = np.arange(pressure.shape[-1])
    units = 1.0 * (nodes == nodes[[0, -1, 1, -2], None])
    on_near, on_far = share**2 * (2 * share - 1), -2 * share * (1 - share) ** 2
    return (weights * (on_near - 1)) @ units[:2] + (weights * on_far) @ units[2:]


def smooth_shares(pressure: Array, cells: Array) -> Wetted:
    """Returns where the film is whole, such that a rupture moves at the same rate on both sides of a node.

    `cells` are the lengths of the cells. Each node gets one slope of the pressure, at which a rupture passes it.
    That is about the geometric mean of those of its two cells, and between nodes the rupture follows a rational curve.
    """
    squares = (xp.diff(pressure) / cells[..., 1:-1]) ** 2 + _TINY
    # The zero at a pad's end says nothing of where the film would rupture, so the pressure is taken to level off there.
    first, last = (LEVELLING * pressure[..., [inner]] / cells[..., [end]] for inner, end in ((1, 0), (-2, -1)))
    before, after = xp.concatenate([first**2, squares], -1), xp.concatenate([squares, last**2], -1)
    at_nodes = ((before * after + LEAST_SLOPE * (before + after) ** 2) / (1 + 4 * LEAST_SLOPE)) ** 0.25

    linear, from_end = _crossings(pressure)
    at_start, at_end, in_cell = at_nodes[..., :-1], at_nodes[..., 1:], xp.sqrt(squares)
    wet, dry = xp.where(from_end, at_end, at_start), xp.where(from_end, at_start, at_end)
    # The negative pressure counts so many times, which gives the node's slope as the share goes to 0 or to 1.
    weight = (1 - linear) * wet / in_cell + linear * in_cell / dry
    shares = linear / (linear + weight * (1 - linear))
    shares = shares + shares * (1 - shares) * (HASTE * (1 - 2 * shares) - LAG * shares * (1 - shares))

    def of_end_cell(end: int) -> Array:
        """Returns the share of a pad's first or last cell, in which the rupture comes to rest at the end."""
        travel = (1 + HASTE) * pressure[..., [end]] / (at_nodes[..., [end]] * cells[..., [end]])
        return 1 - (1 - xp.minimum(xp.maximum(travel / 2, 0.0), 1.0)) ** 2

    return Wetted.of(_between(of_end_cell(0), shares, of_end_cell(-1)), _between(True, from_end, False))


def _crossings(pressure: Array) -> tuple[Array, Array]:
    """Returns the share of each cell in which a linear pressure is not negative, and whether that lies at its end."""
    start, end = pressure[..., :-1], pressure[..., 1:]
    is_wet = pressure >= 0
    crosses = is_wet[..., :-1] != is_wet[..., 1:]
    shares = xp.where(crosses, xp.maximum(start, end) / xp.where(crosses, xp.abs(end - start), 1.0), is_wet[..., 1:])
    return shares, crosses & is_wet[..., 1:]


def _between(first: Array | float, inner: Array, last: Array | float) -> Array:
    """Returns the values of the inner cells with those of a pad's first and last."""
    shape = (*inner.shape[:-1], 1)
    ends = [np.full(shape, end) if isinstance(end, float | bool) else end for end in (first, last)]
    return xp.concatenate([ends[0], inner, ends[1]], axis=-1)
