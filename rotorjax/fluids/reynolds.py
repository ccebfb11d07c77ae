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
from rotorjax.fluids.rupture import Wetted, linear_shares, smooth_shares
from rotorjax.linalg.chains import Chains
from rotorjax_kernels.reynolds import film_squeeze, laminar_film, turbulent_film

# The penalty on negative pressure, beside a cell's own conductance. With more than 6, the pressure would oscillate.
PENALTY = 4.0
# A pressure acts as if it ended a little beyond the rupture. This penalty puts that end where it belongs for the
# rupture of `smooth_shares`, which on average lies about a sixth of a cell before the linear one.
SMOOTH_PENALTY = 2.37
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
# The matrix of each cell on each line: on its first node, between the two, and on the second.
CellMatrices = tuple[Array, Array, Array]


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
        guess: The pressure that tells where the film has ruptured.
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
        self._wetted = linear_shares(guess)
        self._penalty = PENALTY if softness is None else PENALTY / softness[None, :, None, None] ** 2
        self._is_pressed = guess > 0

    @cached_property
    def pressure(self) -> Pressure:
        """The pressure that the journal's spin builds up."""
        drag = self._form["drag"]
        return self._conduction.solve(drag[..., :-1] - drag[..., 1:])

    def changes(self, pressure: Pressure) -> list[Pressure]:
        """Returns the slope of the pressure to each term of the shape."""
        return [self._conduction.solve(-outflow) for outflow in self._outflow_slopes(pressure, 3)]

    def coefficients(self, pressure: Pressure) -> Float[Array, "2 2 2 points pads"]:
        """Returns the stiffness and the damping, as the slopes of both loads to the shape and to its rate.

        They take a rupture that moves evenly, so that their own slopes are smooth.
        """
        around, lengths = self._form["around"], self._cell_angles
        wetted = smooth_shares(pressure, lengths)
        # The penalty for each unit of length must not jump at a node either.
        density = around / lengths
        at_nodes = xp.concatenate([density[..., :1], (density[..., 1:] + density[..., :-1]) / 2, density[..., -1:]], -1)
        start, end = SMOOTH_PENALTY * lengths * at_nodes[..., :-1], SMOOTH_PENALTY * lengths * at_nodes[..., 1:]
        cells = (
            around + start * (1 / 3 - wetted.first),
            xp.sqrt(start * end) * (1 / 6 - wetted.both) - around,
            around + end * (1 / 3 - wetted.second),
        )
        conduction, squeezes = _Conduction(self.grid, cells, self._form["along"]), _squeezes(self.grid, wetted)
        # The matrix is symmetric, so the pressures of the two squeezes give the loads of any inflow.
        squeezed = [conduction.solve(squeeze) for squeeze in squeezes]
        stiffness = [-_loads(squeezed, outflow) for outflow in self._outflow_slopes(pressure, 2)]
        return xp.stack([xp.stack(stiffness, axis=1), xp.stack([_loads(squeezed, each) for each in squeezes], axis=1)])

    def totals(self, pressure: Pressure, changes: list[Pressure], with_flows: bool) -> tuple[Array, list[Array]]:
        """Returns the fields of `FilmTotals` as one array, and their slope for each of the pressure's `changes`.

        Without the flows, only the two loads are there.
        """
        loads, *load_slopes = (_loads(self._squeezes, each) for each in (pressure, *changes))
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
            "around": _weighted(lines, around / self._cell_angles),
            "along": (along[..., 1:] + along[..., :-1]) / 2,
            "drag": _weighted(lines, drag * self._hand),
            "dragged": _weighted(zones, drag),
            "shear": _weighted(zones, (shear * self._cell_angles).sum(3)),
        }

    def _gradients(self, pressure: Pressure) -> Array:
        """Returns the rise of the pressure over each cell, with none where the film has ruptured."""
        return xp.diff(with_edges(pressure * self._is_pressed))

    def _passing(self, form: WeakForm, pressure: Pressure, with_drag: bool) -> Array:
        """Returns the flow through each cell, in the sense of the spin."""
        pressed_back = (self._hand * form["around"] * self._gradients(pressure)).sum(0)
        return form["dragged"] - pressed_back if with_drag else -pressed_back

    def _outflow_slopes(self, pressure: Pressure, count: int) -> list[Pressure]:
        """Returns the slope of the flow out of the volume round each node, to the first `count` terms of the shape."""
        whole, sideways = with_edges(pressure), _sideways(self.grid, pressure)
        first, both, second = self._cell_matrices
        back, ahead = first * whole[..., :-1] + both * whole[..., 1:], both * whole[..., :-1] + second * whole[..., 1:]
        return [
            (slope["around"] * back + slope["drag"])[..., 1:]
            + (slope["around"] * ahead - slope["drag"])[..., :-1]
            + (slope["along"][:, None] * sideways).sum(0)
            for slope in self._form_slopes[:count]
        ]

    @cached_property
    def _cell_matrices(self) -> CellMatrices:
        """Each cell's matrix for a unit conductance.

        It is [[1, -1], [-1, 1]], plus the penalty times the mass matrix of the cell's ruptured part.
        """
        (first, both, second), penalty = self._wetted, self._penalty
        return 1 + penalty * (1 / 3 - first), penalty * (1 / 6 - both) - 1, 1 + penalty * (1 / 3 - second)

    @cached_property
    def _squeezes(self) -> list[Array]:
        return _squeezes(self.grid, self._wetted)

    @cached_property
    def _conduction(self) -> "_Conduction":
        first, both, second = (self._form["around"] * entry for entry in self._cell_matrices)
        return _Conduction(self.grid, (first, both, second), self._form["along"])


class _Conduction:
    """The flow that a pressure drives out of the volume round each node, as a band matrix for each pad.

    `cells` are the matrices round the pad, and `along` is the weak form's. The lines of a node lie side by side.
    """

    def __init__(self, grid: FilmGrid, cells: CellMatrices, along: Array) -> None:
        self._grid, self._cells, self._along = grid, cells, along
        conductances, (first, both, second), along = stop_gradient((grid.conductances[:, :-1, :-1], cells, along))
        lines = len(first)
        bands = np.zeros((*along.shape[1:], lines, lines + 1))
        for below in range(3):
            bands[..., : lines - below, below] = np.moveaxis(along, 0, -1) @ np.diagonal(conductances, -below, 1, 2)
        bands[..., 0] += (first[..., 1:] + second[..., :-1]).transpose(1, 2, 3, 0)
        bands[:, :, :-1, :, lines] = both[..., 1:-1].transpose(1, 2, 3, 0)
        self._chains = Chains(bands.reshape(*bands.shape[:2], -1, lines + 1), self._outflow)

    def solve(self, inflows: Pressure) -> Pressure:
        """Returns the pressure that drives these flows out of the volumes round the nodes."""
        return _by_line(self._chains.solve(_by_pad(inflows)), len(inflows))

    def _outflow(self, rows: Array) -> Array:
        """Multiplies by the band matrices, in a way that a derivative follows."""
        (first, both, second), pressure = self._cells, _by_line(rows, len(self._cells[0]))
        whole = with_edges(pressure)
        around = both[..., 1:] * whole[..., 2:] + both[..., :-1] * whole[..., :-2]
        around = around + (first[..., 1:] + second[..., :-1]) * pressure
        return _by_pad(around + (self._along[:, None] * _sideways(self._grid, pressure)).sum(0))


def _sideways(grid: FilmGrid, pressure: Pressure) -> Float[Array, "zones lines points pads nodes"]:
    """Returns the flow along the pad out of each line, for a unit conductance in each zone."""
    return _weighted(grid.conductances[:, :-1, :-1], pressure)


def _weighted(weights: Array, values: Array) -> Array:
    """Returns the sums of the values over their first axis, with the weights on their last."""
    return (weights @ values.reshape(len(values), -1)).reshape(*weights.shape[:-1], *values.shape[1:])


def _squeezes(grid: FilmGrid, wetted: Wetted) -> list[Array]:
    """Returns what a unit rate of the curvature, and of the tilt, displaces round each node of the unruptured film."""
    (first, both, second), angles = wetted, grid.angles[None, None]
    areas = grid.widths.sum(0)[:-1, None, None, None] * xp.diff(angles)
    squeezes = []
    for closing in map(xp.asarray, film_squeeze(xp.cos(angles), xp.sin(angles))):
        start, end = areas * closing[..., :-1], areas * closing[..., 1:]
        squeezes.append((first * start + both * end)[..., 1:] + (both * start + second * end)[..., :-1])
    return squeezes


def _loads(squeezes: list[Array], pressure: Pressure) -> Float[Array, "2 points pads"]:
    """Returns the radial and the tangential load of a pressure."""
    return xp.stack([(squeeze * pressure).sum((0, 3)) for squeeze in squeezes])


def _by_pad(values: Pressure) -> Float[Array, "points pads unknowns"]:
    """Returns the values in the order of the band matrices, with one row for each pad."""
    return values.transpose(1, 2, 3, 0).reshape(*values.shape[1:3], -1)


def _by_line(rows: Float[Array, "points pads unknowns"], line_count: int) -> Pressure:
    """Returns the rows of the band matrices in the order of the grid."""
    return rows.reshape(*rows.shape[:2], -1, line_count).transpose(3, 0, 1, 2).copy()


def with_edges(pressure: Pressure) -> Pressure:
    """Returns the pressure with a zero added at both ends of each pad."""
    edge = xp.zeros((*pressure.shape[:-1], 1))
    return xp.concatenate([edge, pressure, edge], axis=-1)


def on_finer_grid(pressure: Pressure) -> np.ndarray:
    """Interpolates a pressure linearly onto the grid with twice the cells and twice the elements."""
    whole = np.pad(pressure, ((0, 1), (0, 0), (0, 0), (1, 1)))
    for axis in (0, 3):
        twice = np.moveaxis(np.repeat(whole, 2, axis), axis, 0)
        whole = np.moveaxis((twice[:-1] + twice[1:]) / 2, 0, axis)
    return whole[:-1, :, :, 1:-1]
