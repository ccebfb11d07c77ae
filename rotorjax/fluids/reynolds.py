"""Reynolds's equation on a batch of pads, without dimension as in derive/.

Round a pad the elements are linear, and along half of its length they are quadratic. Negative pressure is
penalised, which in the limit is the rupture condition of Swift and Stieber. The penalty is integrated exactly up to
the point within a cell where the film ruptures. So results change smoothly as that point moves, and converge at
second order.

Arrays end in the axes (points, pads, cells or nodes). Before those come the lines along the pad, or its zones.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from rotorjax.backend.arrays import Array, stop_gradient, xp
from rotorjax.linalg.chains import Chains
from rotorjax_kernels.reynolds import film_squeeze, laminar_film, turbulent_film

# Beside a cell's own conductance. With more than 6, the pressure would oscillate.
PENALTY = 4.0
# The share of the cells that lie before a dam.
BEFORE_DAM = 2 / 3
# With no dam, the share of the length that the inner elements take. The pressure bends most near the edges.
MIDDLE = 0.65
_SIMPSON = np.array([1.0, 4.0, 1.0]) / 6
_SLOPES = np.array([[-3.0, 4.0, -1.0], [-1.0, 0.0, 1.0], [1.0, -4.0, 3.0]])

Terms = dict[str, Array]


class FilmGrid(NamedTuple):
    """The last line is the pad's edge, where the pressure is zero."""

    angles: Array  # (pads, nodes), from each pad's pivot
    depths: Array  # (zones, pads, cells)
    widths: Array  # (zones, lines)
    conductances: Array  # (zones, lines, lines)
    aspect: Array

    @classmethod
    def of(
        cls,
        edges: Array,
        cells: int,
        elements: int,
        middle: Array,
        depths: Array | None,
        aspect: Array,
        crowding: float,
    ) -> "FilmGrid":
        """`edges` is (3, pads): the start, the dam and the end. A pocket of `depths` takes the `middle` of the length.

        The middle and the rest each have so many `elements`. At both ends, cells are shorter by the share `crowding`.
        """
        shares = np.linspace(0, 1, cells + 1)
        shares -= crowding * np.sin(2 * np.pi * shares) / (2 * np.pi)
        hats = np.array([np.interp(shares, [0, BEFORE_DAM, 1], unit) for unit in np.eye(3)])
        widths, conductances = np.zeros((2, 4 * elements + 1)), np.zeros((2, 4 * elements + 1, 4 * elements + 1))
        for element in range(2 * elements):
            own = np.s_[2 * element : 2 * element + 3]
            widths[element // elements, own] += _SIMPSON
            conductances[element // elements, own, own] += _SLOPES.T @ (_SIMPSON[:, None] * _SLOPES)
        lengths = xp.stack([middle, 1 - middle]) / elements
        zones = widths * lengths[:, None], conductances / lengths[:, None, None]
        if depths is None:
            flat = xp.zeros((1, edges.shape[1], cells))
            return cls(edges.T @ hats, flat, zones[0].sum(0)[None], zones[1].sum(0)[None], aspect)
        pocket = np.array([shares[1:] <= BEFORE_DAM + 1e-9, np.zeros(cells, bool)])
        return cls(edges.T @ hats, pocket[:, None] * depths[None, :, None], *zones, aspect)

    @property
    def blank(self) -> tuple[int, int, int]:
        """The lines, pads and nodes that have an unknown pressure."""
        return self.widths.shape[1] - 1, len(self.angles), self.angles.shape[1] - 2


class Totals(NamedTuple):
    """Arrays over (points, pads). The loads are those that the curvature and the tilt work against."""

    radial: Array
    tangential: Array
    through: Array  # the flow that leaves over the trailing edge
    side: Array
    friction: Array


class Film:
    """Ruptured where `guess` is negative. Its own `pressure` is then one step of Newton's method.

    `shape` is (2 or 3, points, pads): the curvature, the tilt, and the Reynolds number unless it is laminar.
    `guess` has the nodes at the pads' ends too.
    `hand` is +1 at the points where the journal turns the way that the angles rise.
    A step moves the rupture by about half a cell, times the `softness` of the penalty.
    """

    def __init__(self, grid: FilmGrid, shape: Array, hand: Array, guess: Array, softness: Array = None) -> None:
        self.grid, self._hand, self._steps = grid, hand[None, :, None, None], xp.diff(grid.angles)[None, None]
        middles = (grid.angles[:, 1:] + grid.angles[:, :-1])[None, None] / 2
        curvature, tilt, *reynolds = shape[:, None, :, :, None]
        given = xp.cos(middles), xp.sin(middles), curvature, tilt, grid.depths[:, None], grid.aspect
        terms = turbulent_film(*given, reynolds[0]) if reynolds else laminar_film(*given)
        size = len(grid.depths), *shape.shape[1:], middles.shape[-1]
        self._terms, *self._slopes = (self._on_lines(each, size) for each in terms.values())
        self._wetted = _wetted(guess)
        self._penalty = PENALTY if softness is None else PENALTY / softness[None, :, None, None] ** 2
        self._pressed = stop_gradient(guess[..., 1:-1] > 0)

    @cached_property
    def pressure(self) -> Array:
        drag = self._terms["drag"]
        return self._solve(drag[..., :-1] - drag[..., 1:])

    def changes(self, pressure: Array, count: int = 3) -> list[Array]:
        """Of the pressure with each entry of the shape, or with the first few."""
        return [-self._solve(self._outflow(each, pressure, True)) for each in self._slopes[:count]]

    def loads(self, pressure: Array) -> Array:
        """(2, points, pads)."""
        return xp.stack([(each * pressure).sum((0, 3)) for each in self._squeezes])

    def damping(self) -> Array:
        """(2, 2, points, pads)."""
        return xp.stack([self.loads(self._solve(each)) for each in self._squeezes], axis=1)

    def totals(self, pressure: Array, changes: list[Array], with_flows: bool) -> tuple[Array, list[Array]]:
        """The entries of Totals as (2 or 5, points, pads), and their slopes for each of the `changes`."""
        found, slopes = self.loads(pressure), [self.loads(each) for each in changes]
        if not with_flows:
            return found, slopes
        # The flow falls as long as there is pressure to drive oil out at the sides.
        passing = stop_gradient(self._passing(self._terms, pressure, True))
        least, falls = passing.argmin(2)[:, :, None], self._hand[0] * (self._hand[0] * xp.diff(passing) < 0)

        def flows(terms: Terms, pressure: Array, dragged: bool) -> Array:
            through, positive = self._passing(terms, pressure, dragged), pressure * self._pressed
            friction = (terms["drag"] * xp.diff(with_edges(positive))).sum((0, 3)) + terms["shear"] * dragged
            return xp.stack(
                [xp.take_along_axis(through, least, 2)[:, :, 0], -(falls * xp.diff(through)).sum(2), friction]
            )

        return xp.concatenate([found, flows(self._terms, pressure, True)]), [
            xp.concatenate([slope, flows(terms, pressure, True) + flows(self._terms, change, False)])
            for slope, terms, change in zip(slopes, self._slopes, changes, strict=False)
        ]

    def _on_lines(self, terms: Terms, size: tuple[int, ...]) -> Terms:
        """Integrated along the pad. The shear is also summed round it."""
        around, along, drag, shear = (xp.broadcast_to(terms[key], size) for key in ("around", "along", "drag", "shear"))
        lines, zones, along = self.grid.widths[:, :-1].T, self.grid.widths.sum(1), along * self._steps
        return {
            "around": xp.tensordot(lines, around / self._steps, 1),
            "along": (along[..., 1:] + along[..., :-1]) / 2,
            "drag": xp.tensordot(lines, drag * self._hand, 1),
            "dragged": xp.tensordot(zones, drag, 1),
            "shear": xp.tensordot(zones, (shear * self._steps).sum(3), 1),
        }

    def _passing(self, terms: Terms, pressure: Array, dragged: bool) -> Array:
        """The flow through each cell, in the sense of the spin."""
        gradients = xp.diff(with_edges(pressure * self._pressed))
        return terms["dragged"] * dragged - (self._hand * terms["around"] * gradients).sum(0)

    @cached_property
    def _cell_matrices(self) -> tuple[Array, Array, Array]:
        """For a unit conductance: on the first node, between the two, and on the second."""
        (first, both, second), penalty = self._wetted, self._penalty
        return 1 + penalty * (1 / 3 - first), penalty * (1 / 6 - both) - 1, 1 + penalty * (1 / 3 - second)

    def _outflow(self, terms: Terms, pressure: Array, dragged: bool) -> Array:
        """From the volume round each node."""
        (first, both, second), whole = self._cell_matrices, with_edges(pressure)
        back = terms["around"] * (first * whole[..., :-1] + both * whole[..., 1:])
        ahead = terms["around"] * (both * whole[..., :-1] + second * whole[..., 1:])
        if dragged:
            back, ahead = back + terms["drag"], ahead - terms["drag"]
        sideways = xp.tensordot(self.grid.conductances[:, :-1, :-1], pressure, 1)
        return back[..., 1:] + ahead[..., :-1] + (terms["along"][:, None] * sideways).sum(0)

    @cached_property
    def _squeezes(self) -> list[Array]:
        """What a unit rate of the curvature, and of the tilt, displaces round each node of the unruptured film."""
        (first, both, second), angles = self._wetted, self.grid.angles[None, None]
        areas = self.grid.widths.sum(0)[:-1, None, None, None] * self._steps
        found = []
        for weight in film_squeeze(xp.cos(angles), xp.sin(angles)):
            start, end = (areas * xp.asarray(weight)[..., each] for each in (np.s_[:-1], np.s_[1:]))
            found.append((first * start + both * end)[..., 1:] + (both * start + second * end)[..., :-1])
        return found

    @cached_property
    def _chains(self) -> Chains:
        around, along = stop_gradient((self._terms["around"], self._terms["along"]))
        (first, both, second), lines = (around * each for each in self._cell_matrices), len(around)
        inner = xp.pad(self.grid.conductances[:, :-1, :-1], ((0, 0), (0, 2), (0, 0)))
        diagonals = xp.stack([xp.diagonal(inner, -below, 1, 2).T for below in range(3)])
        within = xp.tensordot(diagonals, along, 1)
        following = both[..., 1:] * (np.arange(along.shape[-1]) < along.shape[-1] - 1)[None, None, None]
        empty = [xp.zeros_like(following)] * (lines - 3)
        bands = xp.stack([within[0] + first[..., 1:] + second[..., :-1], within[1], within[2], *empty, following])

        def multiply(rows: Array) -> Array:
            return _by_pad(self._outflow(self._terms, _by_line(rows, lines), False))

        return Chains(xp.moveaxis(bands, 1, -1).reshape(*bands.shape[:1], *bands.shape[2:4], -1), multiply)

    def _solve(self, sides: Array) -> Array:
        return _by_line(self._chains.solve(_by_pad(sides)), len(sides))


def _by_pad(values: Array) -> Array:
    return xp.moveaxis(values, 0, -1).reshape(*values.shape[1:3], -1)


def _by_line(rows: Array, lines: int) -> Array:
    return xp.moveaxis(rows.reshape(*rows.shape[:2], -1, lines), -1, 0).copy()


def with_edges(pressure: Array) -> Array:
    edge = xp.zeros((*pressure.shape[:-1], 1))
    return xp.concatenate([edge, pressure, edge], axis=-1)


def with_receding_edges(pressure: Array) -> Array:
    """With zero at a pad's end, its last cell would be wetted all at once, and the coefficients would jump.

    Pressure falls as a parabola to a rupture. So that lies in the last cell if one node has under a quarter of the
    pressure of the node before, and the end is then made negative.
    """
    first, last = (
        xp.minimum(4 * pressure[..., near] - abs(pressure[..., far]), 0.0)[..., None]
        for near, far in ((0, 1), (-1, -2))
    )
    return xp.concatenate([first, pressure, last], axis=-1)


def _wetted(pressure: Array) -> tuple[Array, Array, Array]:
    """The products of a cell's two shape functions, integrated where the pressure is not negative."""
    start, end = pressure[..., :-1], pressure[..., 1:]
    falls, rises = (start >= 0) & (end < 0), (start < 0) & (end >= 0)
    crosses = falls | rises
    share = xp.where(crosses, xp.maximum(start, end) / xp.where(crosses, abs(end - start), 1.0), start >= 0)
    square = share * share
    far = square * share / 3
    near = share - square + far
    return xp.where(rises, far, near), square / 2 - far, xp.where(rises, near, far)


def on_finer_grid(pressure: np.ndarray) -> np.ndarray:
    """With twice the cells and the elements, by linear interpolation."""
    whole = np.pad(pressure, ((0, 1), (0, 0), (0, 0), (1, 1)))
    for axis in (0, 3):
        twice = np.moveaxis(np.repeat(whole, 2, axis), axis, 0)
        whole = np.moveaxis((twice[:-1] + twice[1:]) / 2, 0, axis)
    return whole[:-1, :, :, 1:-1]
