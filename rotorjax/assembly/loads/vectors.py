"""Each load as fixed vectors, each with a frame in which it stands still and a weight that changes."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from rotorjax.assembly.coefficients.operation import evaluate_waves
from rotorjax.assembly.elements.entries import Stack
from rotorjax.assembly.elements.inertia import ROWS, carried_load, spin_loads, spread_load, to_nodes
from rotorjax.assembly.elements.orientation import turned_about_z
from rotorjax.assembly.elements.schedule import WAVES, Signal
from rotorjax.assembly.frames.speeds import turnings
from rotorjax.assembly.loads.loading import Item, Loading, rotor_of_load
from rotorjax.backend.arrays import Array, with_slope, xp
from rotorjax.errors import InputError
from rotorjax.linalg.interpolation import interpolate
from rotorjax.linalg.pencil.matrices import DAMPING, MASS, STIFFNESS
from rotorjax.model import loads as kinds
from rotorjax.model.assumed_modes import AssumedModesShaft
from rotorjax.model.bodies import Disk
from rotorjax.model.layout import STATOR
from rotorjax.model.numbering import ZERO
from rotorjax.model.part import FREEDOMS
from rotorjax.parts.bearings.bearing import Bearing
from rotorjax.parts.bodies.body import disk_inertias
from rotorjax.parts.shafts.assumed_modes import fitted_field
from rotorjax_kernels.acceleration import point_acceleration, turning_rate
from rotorjax_kernels.disk import rotating_disk

if TYPE_CHECKING:
    from rotorjax.assembly.system import System

Z = np.eye(3)[2]


class Moment(NamedTuple):
    """Arrays over the points of an analysis. Those of rotors are about each one's own axis."""

    speeds: Array
    accelerations: Any = None
    hands: Any = None  # (points, rotors and then the stator): +1 where forward is from x to y of the spin axes
    times: Any = None
    steps: Any = None  # (points, 2): to the time before and to the time after
    angles: Any = None  # with none, a weight that goes with them is its mean


class Pattern(NamedTuple):
    vector: Array  # (ROWS, freedoms)
    weight: Callable[[Moment], Any]
    home: int = STATOR


def patterns(system: "System", loading: Loading, item: Item) -> Iterator[Pattern]:
    def value(key: str, width: int | None = None) -> Array:
        slots = getattr(item.load, key, None)
        return loading.values[np.full(width or (), ZERO) if slots is None else slots]

    return _BUILDERS[type(item.load)](system, item, value)


def steady_loads(system: "System", loading: Loading, speeds: Array) -> Array:
    """(speeds, freedoms), in the fixed frame."""
    total = xp.zeros((len(speeds), system.constraints.size))
    for index, item in enumerate(loading.items):
        for pattern in patterns(system, loading, item) if isinstance(item.load, kinds.STEADY) else ():
            weight = pattern.weight(Moment(speeds)) * (1.0 if loading.scales is None else loading.scales[index])
            total = total + xp.reshape(weight, (-1, 1)) * pattern.vector[:1]
    return total


def _at_node(system: "System", node: Any, six: Any) -> Array:
    return xp.pad(xp.asarray(six, float)[None], ((0, ROWS - 1), (6 * node, system.constraints.size - 6 * node - 6)))


def _force(system: "System", item: Item, value: Any) -> Iterator[Pattern]:
    both = xp.stack([value("force", 3), value("moment", 3)]) @ system.layout.node_axes[item.node].T
    yield Pattern(_at_node(system, item.node, both.ravel()), lambda _: 1.0)


def _inertial(system: "System", item: Item, value: Any) -> Iterator[Pattern]:
    """Gravity is a base that accelerates the other way. An unsymmetric body's share changes with its angle."""
    turning, still = system.over_a_turn, xp.zeros(3)
    context, table, size = turning.context, turning.entries.table, turning.constraints.size
    omega, centre, manoeuvre = value("angular_velocity", 3), value("centre", 3), isinstance(item.load, kinds.Manoeuvre)
    base = centre, value("acceleration", 3) * (1 if manoeuvre else -1), omega, value("angular_acceleration", 3)
    arms = (context.positions - centre[None]).T
    velocities = to_nodes(context, xp.stack(turning_rate(omega, arms), axis=1), omega)
    carried = ~np.isin(table["part"], list(system.layout.of_kind(Bearing)))
    for factor, product in enumerate(context.schedule.products):
        weight = partial(_product, turning, product)
        masses, coriolis = (
            turning.entries.where(carried & (table["factor"] == factor) & (table["order"] == order))
            for order in (MASS, DAMPING)
        )
        if len(masses.table) and manoeuvre:
            yield Pattern(carried_load(context, masses, size, *base), weight)
        elif len(masses.table):
            yield Pattern(spread_load(context, masses, to_nodes(context, -base[1], still), size), weight)
        # The Coriolis term of the spinning mass sums to the gyroscopic moments.
        if len(coriolis.table) and manoeuvre and any(signal.kind == "speed" for signal in product):
            yield Pattern(-spread_load(context, coriolis, velocities, size), weight)


def _product(system: "System", signals: tuple[Signal, ...], moment: Moment) -> Any:
    """Of speeds and waves."""
    speeds, weight = moment.speeds @ turnings(system.layout, STATOR), xp.ones(len(moment.speeds))
    for signal in signals:
        weight = weight * (speeds[:, signal.number] if signal.kind == "speed" else 1.0)
    if any(signal.kind in WAVES for signal in signals):
        weight = (
            weight
            * evaluate_waves(system.context, moment.speeds, moment.angles)[:, system.context.schedule.factor(*signals)]
        )
    return weight


def _centrifugal(system: "System", item: Item, value: Any) -> Iterator[Pattern]:
    rotor = rotor_of_load(system.layout, item)
    loads = spin_loads(system.context, system.own, rotor, system.constraints.size)
    yield Pattern(loads["speed*speed"], lambda moment: moment.speeds[:, rotor] ** 2, rotor)
    if system.form.accelerating:
        yield Pattern(loads["acceleration"], lambda moment: moment.accelerations[:, rotor], rotor)


def _spinning(system: "System", item: Item, centrifugal: Array, tangential: Array) -> Iterator[Pattern]:
    """From six loads in the rotor's axes for a unit square of the speed, and six for a unit acceleration."""
    layout, node = system.layout, item.node
    rotor = int(layout.node_rotors[node])
    if rotor == STATOR:
        raise InputError(item.label, f"is on node {layout.node_numbers[node or 0]}, which does not turn")
    turn = np.kron(np.eye(2), layout.node_axes[node] @ layout.rotor_axes[rotor].T)
    yield Pattern(_at_node(system, node, turn @ centrifugal), lambda moment: moment.speeds[:, rotor] ** 2, rotor)
    if system.form.accelerating:
        yield Pattern(_at_node(system, node, turn @ tangential), lambda moment: moment.accelerations[:, rotor], rotor)


def _direction(phase: Array) -> Array:
    return xp.stack([xp.cos(phase), xp.sin(phase), 0 * phase])


def _unbalance(system: "System", item: Item, value: Any) -> Iterator[Pattern]:
    still, axis = xp.zeros(3), xp.asarray(Z)
    terms = point_acceleration(still, axis, axis, value("magnitude") * _direction(value("phase")), still, still)
    return _spinning(system, item, *(-xp.pad(xp.stack(terms[name]), (0, 3)) for name in ("centripetal", "euler")))


def _skew(system: "System", item: Item, value: Any) -> Iterator[Pattern]:
    """The disks' own stiffness in the rotor's frame, acting on a tilt that they keep."""
    disks = [disk for index, disk in system.layout.of_kind(Disk).items() if system.layout.node_of(index) == item.node]
    if not disks:
        raise InputError(item.label, "is on a node that has no rigid disk")
    mass, polar, diametral = disk_inertias(system.context, disks)
    stack = Stack.of(rotating_disk(mass, polar, *diametral.T), (6, 6))
    matrices = dict(
        zip(stack.keys, turned_about_z(system.context, stack, [d.angle for d in disks]).dense().sum(3), strict=True)
    )
    tilt = xp.pad(value("angle") * xp.cross(Z, _direction(value("phase"))), (3, 0))
    return _spinning(system, item, *(-matrices["stiffness", name] @ tilt for name in ("speed*speed", "acceleration")))


def _bow(system: "System", item: Item, value: Any) -> Iterator[Pattern]:
    layout, table = system.layout, system.own.table
    rotor = rotor_of_load(layout, item)
    line, counts = layout.lines[rotor], np.array([len(item.load.positions)])

    def offsets(along: Array) -> Array:
        return interpolate(
            value("positions")[None], counts, np.array([True]), value("offsets")[None, None], along[None]
        )[0]

    def across(start: Array, positions: Array) -> Array:
        return xp.outer(offsets(start + positions), direction[:2])

    along, direction = line.positions(system.context.values), _direction(value("phase"))
    offset, slope = with_slope(offsets, along, xp.ones_like(along), 1e-9 * along[-1])
    shape = xp.concatenate([xp.outer(offset, direction), xp.outer(slope, xp.cross(Z, direction))], axis=1)
    field = xp.pad(shape, ((line.nodes.start, len(layout.node_numbers) - line.nodes.stop), (0, 0)))
    for index in layout.of_kind(AssumedModesShaft):
        if (found := layout.pieces_of(index))[0] == rotor:
            start = along[found[1][0].first_node - line.nodes.start]
            field = fitted_field(system.context, index, field, partial(across, start))
    shafts = np.isin(table["part"], [piece.part for piece in line.pieces])
    elastic = system.own.where(shafts & (table["order"] == STIFFNESS) & (table["factor"] == 0))
    yield Pattern(spread_load(system.context, elastic, field, system.constraints.size), lambda _: 1.0, rotor)


def _rotating(system: "System", item: Item, value: Any) -> Iterator[Pattern]:
    amplitude = value("amplitude") * xp.exp(1j * value("phase"))
    x, y = (_at_node(system, item.node, np.pad(axis, (0, 3))) for axis in system.spin_axes[item.node, :2])
    rotor, sign = system.layout.node_rotors[item.node], -1 if item.load.backward else 1
    yield Pattern(x, lambda _: amplitude)
    yield Pattern(y, lambda moment: -1j * sign * amplitude * moment.hands[:, rotor])


def _on_freedom(system: "System", item: Item, value: Any) -> Iterator[Pattern]:
    def weight(moment: Moment) -> Array:
        if isinstance(item.load, kinds.SineForce):
            return value("amplitude") * xp.exp(1j * value("phase"))
        if isinstance(item.load, kinds.TableForce):
            return xp.interp(moment.times, value("times"), value("values") + 0 * value("times"), left=0.0, right=0.0)
        # The steps integrate a force by the trapezoidal rule, and so this to the impulse.
        late, (before, after) = value("time") - moment.times, moment.steps.T
        share = 1 - abs(late) / xp.maximum(xp.where(late < 0, before, after), 1e-300)
        return value("impulse") * xp.maximum(share, 0.0) * 2 / (before + after)

    yield Pattern(_at_node(system, item.node, np.eye(6)[FREEDOMS.index(item.load.freedom)]), weight)


_BUILDERS: dict[type, Callable[..., Iterator[Pattern]]] = {
    kinds.Force: _force,
    kinds.Gravity: _inertial,
    kinds.Manoeuvre: _inertial,
    kinds.Unbalance: _unbalance,
    kinds.Skew: _skew,
    kinds.Bow: _bow,
    kinds.Centrifugal: _centrifugal,
    kinds.RotatingForce: _rotating,
    kinds.SineForce: _on_freedom,
    kinds.Impulse: _on_freedom,
    kinds.TableForce: _on_freedom,
    kinds.Rub: lambda *_: iter(()),
}
