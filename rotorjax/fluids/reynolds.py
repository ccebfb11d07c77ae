"""Reynolds's equation on a batch of pads by finite elements, without dimension as in derive/.

Round a pad the elements are linear, and are called cells. Along half of its length they are quadratic, and each of
their nodes is a line round the pad. That half has two zones: the middle, which may be a pocket, and the rest.

Negative pressure is penalised, which in the limit is the rupture condition of Swift and Stieber. The penalty is
integrated exactly up to the point within a cell where the film ruptures. So results change smoothly as that point
moves, and converge at second order.

Arrays end in the axes (points, pads, cells or nodes). Before those come the lines along the pad, or its zones.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from rotorjax.backend.arrays import Array, stop_gradient, xp
from rotorjax.linalg.chains import Chains
from rotorjax_kernels.reynolds import film_squeeze, laminar_film, turbulent_film

# The penalty on negative pressure, beside a cell's own conductance. With more than 6, the pressure would oscillate.
PENALTY = 4.0
# The share of the cells that lie before a dam.
BEFORE_DAM = 2 / 3
# With no dam, the share of the length that the inner elements take. The pressure bends most near the edges.
MIDDLE = 0.65
# Simpson's weights over a quadratic element of unit length, and the slopes of its three shapes at those points.
_SIMPSON = np.array([1.0, 4.0, 1.0]) / 6
_SLOPES = np.array([[-3.0, 4.0, -1.0], [-1.0, 0.0, 1.0], [1.0, -4.0, 3.0]])

# The coefficients of the weak form, integrated along the pad: the conductances "around" and "along" it, the flow that
# the journal's "drag" moves on each line (with the hand's sign), that flow "dragged" over the whole length, and the
# "shear" on the journal at a uniform pressure.
WeakForm = dict[str, Array]
Pressure = Float[Array, "lines points pads nodes"]


class FilmGrid(NamedTuple):
    """The finite elements of each pad's film. The last line is the pad's side, where the pressure is zero."""

    angles: Float[Array, "pads nodes"]  # from each pad's pivot
    depths: Float[Array, "zones pads cells"]  # of a pocket
    widths: Float[Array, "zones lines"]  # the share of the length that each line stands for
    conductances: Float[Array, "zones lines lines"]  # between the lines, for a unit coefficient along the pad
    aspect: Array  # the diameter over the length

    @classmethod
    def of(
        cls,
        edges: Float[Array, "3 pads"],
        cells: int,
        elements: int,
        middle: Array | float,
        depths: Float[Array, " pads"] | None,
        aspect: Array,
        crowding: float,
    ) -> "FilmGrid":
        """Returns the grid of pads whose `edges` are the start, the dam and the end.

        A pocket of `depths` takes the `middle` of the length. The middle and the rest each have so many `elements`.
        At both ends of a pad, the cells are shorter by the share `crowding`. With no `depths`, there is one zone.
        """
        shares = np.linspace(0, 1, cells + 1)
        shares -= crowding * np.sin(2 * np.pi * shares) / (2 * np.pi)
        angles = edges.T @ np.array([np.interp(shares, [0, BEFORE_DAM, 1], unit) for unit in np.eye(3)])

        line_count = 4 * elements + 1
        unit_widths, unit_conductances = np.zeros((2, line_count)), np.zeros((2, line_count, line_count))
        for element in range(2 * elements):
            zone, lines = element // elements, np.s_[2 * element : 2 * element + 3]
            unit_widths[zone, lines] += _SIMPSON
            unit_conductances[zone, lines, lines] += _SLOPES.T @ (_SIMPSON[:, None] * _SLOPES)
        lengths = xp.stack([middle, 1 - middle]) / elements
        widths, conductances = unit_widths * lengths[:, None], unit_conductances / lengths[:, None, None]

        if depths is None:
            flat = xp.zeros((1, edges.shape[1], cells))
            return cls(angles, flat, widths.sum(0)[None], conductances.sum(0)[None], aspect)
        in_pocket = np.array([shares[1:] <= BEFORE_DAM + 1e-9, np.zeros(cells, bool)])
        return cls(angles, in_pocket[:, None] * depths[None, :, None], widths, conductances, aspect)

    def pressure_shape(self, points: int) -> tuple[int, int, int, int]:
        """Returns the shape of the unknown pressures, which leave out the nodes on a pad's ends and side."""
        return self.widths.shape[1] - 1, points, len(self.angles), self.angles.shape[1] - 2


class FilmTotals(NamedTuple):
    """The integrals over each pad's film, without dimension."""

    radial: Float[Array, "points pads"]  # the load that the gap's curvature works against
    tangential: Float[Array, "points pads"]  # the load that its tilt works against
    through: Float[Array, "points pads"]  # the flow that leaves over the trailing edge
    side: Float[Array, "points pads"]  # the flow that leaves at the sides
    friction: Float[Array, "points pads"]  # the drag on the journal


class Film:
    """Reynolds's equation on each pad, with the film ruptured where a guess of the pressure is negative.

    That makes the equation linear, and its solution `pressure` is one step of Newton's method from the guess.

    Args:
        grid: The finite elements.
        shape: The gap's curvature and tilt, and the Reynolds number unless the film is laminar.
        hand: +1 at the points where the journal turns the way that the angles rise, and else -1.
        guess: The pressure, with the nodes at the pads' ends too.
        softness: A factor that weakens the penalty. A step moves the rupture by about half a cell times this.
    """

    def __init__(
        self,
        grid: FilmGrid,
        shape: Float[Array, "terms points pads"],
        hand: Float[Array, " points"],
        guess: Pressure,
        softness: Float[Array, " points"] | None = None,
    ) -> None:
        self.grid, self._hand, self._cell_angles = grid, hand[None, :, None, None], xp.diff(grid.angles)[None, None]
        middles = (grid.angles[:, 1:] + grid.angles[:, :-1])[None, None] / 2
        curvature, tilt, *reynolds = shape[:, None, :, :, None]
        gap = xp.cos(middles), xp.sin(middles), curvature, tilt, grid.depths[:, None], grid.aspect
        forms = turbulent_film(*gap, reynolds[0]) if reynolds else laminar_film(*gap)
        size = len(grid.depths), *shape.shape[1:], middles.shape[-1]
        self._size, (form, *self._kernel_slopes) = size, forms.values()
        self._form = self._on_lines(form)
        self._wetted = _wetted(guess)
        self._penalty = PENALTY if softness is None else PENALTY / softness[None, :, None, None] ** 2
        self._is_pressed = stop_gradient(guess[..., 1:-1] > 0)

    @cached_property
    def pressure(self) -> Pressure:
        """The pressure that the journal's spin builds up."""
        drag = self._form["drag"]
        return self._solve(drag[..., :-1] - drag[..., 1:])

    def changes(self, pressure: Pressure, count: int = 3) -> list[Pressure]:
        """Returns the slope of the pressure to each term of the shape, or to the first `count` of them."""
        return [-self._solve(self._outflow(slope, pressure, with_drag=True)) for slope in self._form_slopes[:count]]

    def loads(self, pressure: Pressure) -> Float[Array, "2 points pads"]:
        """Returns the radial and the tangential load of a pressure."""
        return xp.stack([(squeeze * pressure).sum((0, 3)) for squeeze in self._squeezes])

    def damping(self) -> Float[Array, "2 2 points pads"]:
        """Returns the slopes of both loads to the rates of the curvature and of the tilt."""
        return xp.stack([self.loads(self._solve(squeeze)) for squeeze in self._squeezes], axis=1)

    def totals(self, pressure: Pressure, changes: list[Pressure], with_flows: bool) -> tuple[Array, list[Array]]:
        """Returns the fields of `FilmTotals` as one array, and their slope for each of the pressure's `changes`.

        Without the flows, only the two loads are there.
        """
        loads, load_slopes = self.loads(pressure), [self.loads(change) for change in changes]
        if not with_flows:
            return loads, load_slopes
        # The flow falls as long as there is pressure to drive oil out at the sides.
        passing = stop_gradient(self._passing(self._form, pressure, with_drag=True))
        least, falls = passing.argmin(2)[:, :, None], self._hand[0] * (self._hand[0] * xp.diff(passing) < 0)

        def flows(form: WeakForm, pressure: Array, with_drag: bool) -> Array:
            by_cell, gradients = self._passing(form, pressure, with_drag), self._gradients(pressure)
            through, side = xp.take_along_axis(by_cell, least, 2)[:, :, 0], -(falls * xp.diff(by_cell)).sum(2)
            friction = (form["drag"] * gradients).sum((0, 3)) + (form["shear"] if with_drag else 0.0)
            return xp.stack([through, side, friction])

        # The flows are linear in the form and in the pressure, so each slope has one term from either.
        slopes = [
            xp.concatenate(
                [load_slope, flows(self._form_slopes[term], pressure, True) + flows(self._form, change, False)]
            )
            for term, (load_slope, change) in enumerate(zip(load_slopes, changes, strict=True))
        ]
        return xp.concatenate([loads, flows(self._form, pressure, True)]), slopes

    @cached_property
    def _form_slopes(self) -> list[WeakForm]:
        """The slope of the weak form to each term of the shape."""
        return [self._on_lines(slope) for slope in self._kernel_slopes]

    def _on_lines(self, form: Mapping[str, Array | float]) -> WeakForm:
        """Integrates the kernel's coefficients along the pad. The shear is also summed round it."""
        around, along, drag, shear = (
            xp.broadcast_to(form[key], self._size) for key in ("around", "along", "drag", "shear")
        )
        lines, zones, along = self.grid.widths[:, :-1].T, self.grid.widths.sum(1), along * self._cell_angles
        return {
            "around": xp.tensordot(lines, around / self._cell_angles, 1),
            "along": (along[..., 1:] + along[..., :-1]) / 2,
            "drag": xp.tensordot(lines, drag * self._hand, 1),
            "dragged": xp.tensordot(zones, drag, 1),
            "shear": xp.tensordot(zones, (shear * self._cell_angles).sum(3), 1),
        }

    def _gradients(self, pressure: Pressure) -> Array:
        """Returns the rise of the pressure over each cell, with none where the film has ruptured."""
        return xp.diff(with_edges(pressure * self._is_pressed))

    def _passing(self, form: WeakForm, pressure: Pressure, with_drag: bool) -> Array:
        """Returns the flow through each cell, in the sense of the spin."""
        pressed_back = (self._hand * form["around"] * self._gradients(pressure)).sum(0)
        return form["dragged"] - pressed_back if with_drag else -pressed_back

    @cached_property
    def _cell_matrices(self) -> tuple[Array, Array, Array]:
        """Each cell's matrix for a unit conductance: on its first node, between the two, and on the second.

        It is [[1, -1], [-1, 1]], plus the penalty times the mass matrix of the cell's ruptured part.
        """
        (first, both, second), penalty = self._wetted, self._penalty
        return 1 + penalty * (1 / 3 - first), penalty * (1 / 6 - both) - 1, 1 + penalty * (1 / 3 - second)

    def _outflow(self, form: WeakForm, pressure: Pressure, with_drag: bool) -> Array:
        """Returns the flow out of the volume round each node."""
        (first, both, second), whole = self._cell_matrices, with_edges(pressure)
        back = form["around"] * (first * whole[..., :-1] + both * whole[..., 1:])
        ahead = form["around"] * (both * whole[..., :-1] + second * whole[..., 1:])
        if with_drag:
            back, ahead = back + form["drag"], ahead - form["drag"]
        sideways = xp.tensordot(self.grid.conductances[:, :-1, :-1], pressure, 1)
        return back[..., 1:] + ahead[..., :-1] + (form["along"][:, None] * sideways).sum(0)

    @cached_property
    def _squeezes(self) -> list[Array]:
        """What a unit rate of the curvature, and of the tilt, displaces round each node of the unruptured film."""
        (first, both, second), angles = self._wetted, self.grid.angles[None, None]
        areas = self.grid.widths.sum(0)[:-1, None, None, None] * self._cell_angles
        squeezes = []
        for closing in map(xp.asarray, film_squeeze(xp.cos(angles), xp.sin(angles))):
            start, end = areas * closing[..., :-1], areas * closing[..., 1:]
            squeezes.append((first * start + both * end)[..., 1:] + (both * start + second * end)[..., :-1])
        return squeezes

    @cached_property
    def _chains(self) -> Chains:
        """The matrix of `_outflow` for each pad, as bands. The lines of one node lie side by side in it."""
        form, cell_matrices, grid = stop_gradient((self._form, self._cell_matrices, self.grid))
        around, along = form["around"], form["along"]
        (first, both, second), line_count = (around * entry for entry in cell_matrices), len(around)
        conductances = xp.pad(grid.conductances[:, :-1, :-1], ((0, 0), (0, 2), (0, 0)))
        diagonals = xp.stack([xp.diagonal(conductances, -below, 1, 2).T for below in range(3)])
        between_lines = xp.tensordot(diagonals, along, 1)
        has_next = np.arange(along.shape[-1]) < along.shape[-1] - 1
        to_next_node = both[..., 1:] * has_next[None, None, None]
        diagonal = between_lines[0] + first[..., 1:] + second[..., :-1]
        empty = [xp.zeros_like(to_next_node)] * (line_count - 3)
        bands = xp.stack([diagonal, between_lines[1], between_lines[2], *empty, to_next_node])

        def multiply(rows: Array) -> Array:
            return _by_pad(self._outflow(self._form, _by_line(rows, line_count), with_drag=False))

        return Chains(xp.moveaxis(bands, 1, -1).reshape(*bands.shape[:1], *bands.shape[2:4], -1), multiply)

    def _solve(self, inflows: Pressure) -> Pressure:
        """Returns the pressure that drives these flows out of the volumes round the nodes."""
        return _by_line(self._chains.solve(_by_pad(inflows)), len(inflows))


def _by_pad(values: Pressure) -> Float[Array, "points pads unknowns"]:
    """Returns the values in the order of the band matrices, with one row for each pad."""
    return xp.moveaxis(values, 0, -1).reshape(*values.shape[1:3], -1)


def _by_line(rows: Float[Array, "points pads unknowns"], line_count: int) -> Pressure:
    """Returns the rows of the band matrices in the order of the grid."""
    return xp.moveaxis(rows.reshape(*rows.shape[:2], -1, line_count), -1, 0).copy()


def with_edges(pressure: Pressure) -> Pressure:
    """Returns the pressure with a zero added at both ends of each pad."""
    edge = xp.zeros((*pressure.shape[:-1], 1))
    return xp.concatenate([edge, pressure, edge], axis=-1)


def with_receding_edges(pressure: Pressure) -> Pressure:
    """Returns the pressure with both ends of each pad added, which are negative if the film ruptures just before them.

    With zero at a pad's end, its last cell would be wetted all at once, and the coefficients would jump.
    Pressure falls as a parabola to a rupture. So the rupture lies in the last cell if the node next to the end has
    under a quarter of the pressure of the node before it.
    """
    first, last = (
        xp.minimum(4 * pressure[..., near] - xp.abs(pressure[..., far]), 0.0)[..., None]
        for near, far in ((0, 1), (-1, -2))
    )
    return xp.concatenate([first, pressure, last], axis=-1)


def _wetted(pressure: Pressure) -> tuple[Array, Array, Array]:
    """Returns the products of each cell's two shape functions, integrated where the pressure is not negative.

    They are the first squared, the first times the second, and the second squared: 1/3, 1/6 and 1/3 in a whole film.
    """
    start, end = pressure[..., :-1], pressure[..., 1:]
    falls, rises = (start >= 0) & (end < 0), (start < 0) & (end >= 0)
    crosses = falls | rises
    share = xp.where(crosses, xp.maximum(start, end) / xp.where(crosses, xp.abs(end - start), 1.0), start >= 0)
    square = share * share
    far = square * share / 3
    near = share - square + far
    return xp.where(rises, far, near), square / 2 - far, xp.where(rises, near, far)


def on_finer_grid(pressure: Pressure) -> np.ndarray:
    """Interpolates a pressure linearly onto the grid with twice the cells and twice the elements."""
    whole = np.pad(pressure, ((0, 1), (0, 0), (0, 0), (1, 1)))
    for axis in (0, 3):
        twice = np.moveaxis(np.repeat(whole, 2, axis), axis, 0)
        whole = np.moveaxis((twice[:-1] + twice[1:]) / 2, 0, axis)
    return whole[:-1, :, :, 1:-1]
