"""The computed parts of a model at their duties, and the forces that their matrices leave out."""

from collections.abc import Callable

import numpy as np

from rotorjax.assembly.coefficients.computed import CRAWL, ComputedConnection, Duty, LoadedBearing, ShortFilm, Working
from rotorjax.assembly.coefficients.connections import reading_of
from rotorjax.assembly.coefficients.states import conservative
from rotorjax.assembly.elements.context import Context
from rotorjax.backend.arrays import Array, xp
from rotorjax.model.layout import STATOR, Layout
from rotorjax.model.tables import WHIRL

# (what, of which rotor or part) -> its value at each speed. Tables are read at these.
Readings = dict[tuple[str, int], Array]
# Among the readings: a part's Working, and the radius of its orbit.
WORKING, ORBIT = "working", "orbit"


def spin_of(layout: Layout, part: int, own: Array) -> Array:
    """As a Duty has it, from the speeds of the rotors."""
    nodes = np.array([layout.node_of(part), *layout.nodes_of(part, "to")])
    rotors = layout.node_rotors[nodes][layout.node_rotors[nodes] != STATOR]
    return own[:, rotors] @ (layout.rotor_axes[rotors, 2] @ layout.node_axes[nodes[0], 2])


def duty_of(context: Context, index: int, own: Array, readings: Readings, is_final: bool = True) -> Duty:
    layout, load = context.layout, xp.zeros((len(own), 2))
    if isinstance(part := layout.parts[index], LoadedBearing) and part.load is not None:
        load = load + context.values[part.load][None]
    elif isinstance(part, LoadedBearing):
        load = xp.stack([readings["load_x", index], readings["load_y", index]], axis=1)
    whirl, orbit = readings[reading_of(layout, index, WHIRL)], readings.get((ORBIT, index), xp.zeros(len(own)))
    return Duty(spin_of(layout, index, own), whirl, load, orbit, is_final)


def workings(
    context: Context,
    own: Array,
    readings: Readings,
    wanted: Callable[[ComputedConnection], bool] = lambda _: True,
    is_final: bool = True,
) -> Readings:
    """Of the parts that are wanted, unless the readings have them already."""
    return {
        (WORKING, index): part.working(context.values, duty_of(context, index, own, readings, is_final)).spread()
        for index, part in context.layout.of_kind(ComputedConnection).items()
        if wanted(part) and (WORKING, index) not in readings
    }


def computed_signals(context: Context, own: Array, readings: Readings) -> Array:
    """(speeds, signals), in the order in which the parts' entries number them."""
    found = []
    for index, part in context.layout.of_kind(ComputedConnection).items():
        matrices = readings[WORKING, index].matrices
        if context.form.conservative:
            matrices = conservative(matrices, spin_of(context.layout, index, own))
        found.append(matrices.reshape(len(own), -1)[:, np.flatnonzero(part.pattern)])
    return xp.concatenate(found, axis=1)


def across(context: Context, bearing: int, size: int) -> np.ndarray:
    """(3, freedoms): takes all displacements to a bearing's own."""
    layout = context.layout
    near, matrix = layout.node_of(bearing), np.zeros((3, size))
    for sign, node in ((1, near), *((-1, far) for far in layout.nodes_of(bearing, "to"))):
        matrix[:, 6 * node : 6 * node + 3] = sign * layout.node_axes[near] @ layout.node_axes[node].T
    return matrix


def bearing_offsets(context: Context, own: Array, readings: Readings, size: int) -> dict[int, Array]:
    """Bearing -> (speeds, freedoms). Its load is its tangent stiffness times the displacement, less this."""
    found = {}
    for index, bearing in context.layout.of_kind(LoadedBearing).items():
        state, load = readings[WORKING, index], duty_of(context, index, own, readings).load
        position = state.position + _times(state.compliance, load - state.load) + bearing.centre(context.values)
        found[index] = (_times(state.matrices[:, 0], position) - load) @ across(context, index, size)[:2]
    return found


def nonlinear_films(layout: Layout) -> dict[int, ShortFilm]:
    return {index: film for index, film in layout.of_kind(ShortFilm).items() if film.nonlinear}


def journal_position(context: Context, index: int, state: Working, displacement: Array, under_loads: bool) -> Array:
    """In its clearance. A motion counts from the steady position, unless it is one `under_loads` that are steady."""
    if under_loads and isinstance(bearing := context.layout.parts[index], LoadedBearing):
        return displacement - bearing.centre(context.values)
    return displacement + state.position


def excess_force(context: Context, index: int, state: Working, own: Array, position: Array, velocity: Array) -> Array:
    """(points, 2): what a short film puts on its journal beyond what its matrices and its offset do."""
    speed = spin_of(context.layout, index, own)
    speed = xp.where(speed < 0, -1.0, 1.0) * xp.maximum(abs(speed), CRAWL) / state.lift
    linear = (
        state.load + _times(state.matrices[:, 0], position - state.position) + _times(state.matrices[:, 1], velocity)
    )
    return context.layout.parts[index].force(context.values, speed, position, velocity) + linear


def _times(matrices: Array, vectors: Array) -> Array:
    """In x and y."""
    return (matrices[:, :2, :2] * vectors[:, None]).sum(2)
