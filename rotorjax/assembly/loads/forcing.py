"""The loads on a System's freedoms: as amplitudes of a harmonic motion, or over time."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rotorjax.assembly.frames.speeds import slip_number, turnings
from rotorjax.assembly.frames.turning import circles, turned_by
from rotorjax.assembly.loads.loading import Item, Loading
from rotorjax.assembly.loads.vectors import Moment, Pattern, patterns
from rotorjax.assembly.system import Operation, System
from rotorjax.backend.arrays import Array, add_at, xp
from rotorjax.errors import InputError
from rotorjax.linalg.sums import spread
from rotorjax.model.layout import STATOR
from rotorjax.model.loads import Bow, Centrifugal, Force, Gravity, Manoeuvre, OnFreedom, Oscillation, Rub
from rotorjax.model.part import FREEDOMS
from rotorjax_kernels.contact import contact_force, contact_pressure

# Friction fades below this share of the contact's surface speed, so that it has a slope.
CREEP = 1e-3


def hands(operation: Operation) -> Array:
    return xp.where(xp.pad(operation.spins, ((0, 0), (0, 1))) < 0, -1.0, 1.0) * operation.hand[:, None]


def amplitudes(system: System, loading: Loading, operation: Operation, frequencies: Array, rows: int) -> Array:
    """(points, rows, freedoms), in the fixed frame. What is fixed in a rotor has its speed as the frequency."""
    moment = Moment(operation.speeds, hands=hands(operation) * xp.where(frequencies < 0, -1.0, 1.0)[:, None])
    total = xp.zeros((len(frequencies), rows, system.constraints.size), complex)
    for _, pattern, scale in _each(system, loading):
        vector = pattern.vector[:rows]
        if pattern.home != STATOR:
            vector = 2 * circles(system.spin_axes, vector)[0 if system.senses[pattern.home] > 0 else 2]
        total = total + xp.reshape(scale * pattern.weight(moment), (-1, 1, 1)) * vector[None]
    return total


def forces(system: System, loading: Loading, moment: Moment, rows: int) -> Array:
    """(times, rows, freedoms), in the System's frame."""
    layout, total = system.layout, xp.zeros((len(moment.angles), rows, system.constraints.size))
    slips = moment.angles @ turnings(layout, system.form.view)
    for item, pattern, scale in _each(system, loading):
        weight, vector = scale * pattern.weight(moment), pattern.vector[None, :rows]
        if isinstance(item.load, Oscillation):
            weight = (weight * xp.exp(1j * oscillation(system, loading, item, moment)[0])).real
        if pattern.home != system.form.view:
            vector = turned_by(system.spin_axes, vector, -slips[:, slip_number(layout, pattern.home)])
        total = total + xp.reshape(weight, (-1, 1, 1)) * vector
    return total


def oscillation(system: System, loading: Loading, item: Item, moment: Moment) -> tuple[Any, Any]:
    """Its angle and its frequency at each time."""
    load, values, times = item.load, loading.values, moment.times
    if load.order is not None:
        rotor = int(system.layout.node_rotors[item.node])
        rotor = system.layout.lead if rotor == STATOR else rotor
        return values[load.order] * abs(moment.angles[:, rotor]), values[load.order] * abs(moment.speeds[:, rotor])
    if load.frequency is None:
        raise InputError(item.label, "needs an order or a frequency for a transient response")
    if not np.ndim(load.frequency):
        return values[load.frequency] * times, values[load.frequency] + 0 * times
    (first, last), duration = values[load.frequency], values[load.duration]
    swept = xp.clip(times, 0, duration)
    frequency = first + (last - first) * swept / duration
    return (first + frequency) / 2 * swept + frequency * (times - swept), frequency


def sampled_forces(system: System, loading: Loading, values: Any, rows: int, angles: Any = None) -> Any:
    """In a periodic form, those on a rotor that names its own frame are turned by its angle."""
    if loading.sampled is None:
        return 0.0
    whole = spread(values, np.array(loading.sampled.freedoms), system.constraints.size)
    layout = system.layout
    for rotor, part in enumerate(layout.rotors if system.form.periodic else ()):
        if part.frame == "rotating":
            on_rotor = np.isin(system.whole // 6, np.flatnonzero(layout.node_rotors == rotor))[None]
            turned = turned_by(system.spin_axes, whole, angles[:, rotor] * system.senses[rotor])
            whole = xp.where(on_rotor, turned, whole)
    return xp.pad(whole[:, None], ((0, 0), (0, rows - 1), (0, 0)))


def loaded_freedoms(system: System, loading: Loading) -> np.ndarray | None:
    """The free freedoms on which the loads can act, or None for all."""
    if loading.of_kind((Gravity, Manoeuvre, Bow, Centrifugal, Force, Rub)) or loading.functions:
        return None
    touched = list(loading.sampled.freedoms if loading.sampled else ())
    if system.form.periodic:
        touched = [3 * (freedom // 3) + axis for freedom in touched for axis in range(3)]
    for _, load, node in loading.items:
        across = np.flatnonzero(np.tile(abs(system.spin_axes[node, 2]) < 1, 2))
        if isinstance(load, OnFreedom):
            along = FREEDOMS.index(load.freedom)
            across = np.r_[along, across] if along in across else np.array([along])
        touched += list(6 * (node or 0) + across)
    followers, leaders, *_ = system.constraints.resolved
    return np.flatnonzero(np.isin(system.freedoms, np.r_[touched, leaders[np.isin(followers, touched)]]))


def feedback_nodes(system: System, loading: Loading) -> list[int]:
    """The nodes whose motion sets a force."""
    named = [system.layout.node_index(node, "ForceFunction") for each in loading.functions for node in each.nodes]
    return sorted({*named, *(item.node or 0 for item in loading.of_kind(Rub))})


def feedback_forces(system: System, loading: Loading, time: Any, speeds: Any, position: Any, velocity: Any) -> Array:
    """At one time, over (feedback nodes, 6), all in the fixed frame."""
    layout, nodes, total = system.layout, feedback_nodes(system, loading), xp.zeros_like(position)
    for function in loading.functions:
        places = np.array([nodes.index(layout.node_index(node)) for node in function.nodes])
        found = xp.asarray(function(time, position[places], velocity[places]))
        if found.shape != (len(places), 6):
            raise InputError("ForceFunction", f"returned the shape {found.shape}, but must return ({len(places)}, 6)")
        total = add_at(total, places, found)
    for _, rub, node in loading.of_kind(Rub):
        keys = "clearance", "stiffness", "damping", "friction", "radius"
        clearance, stiffness, damping, friction, radius = (
            0.0 if (slot := getattr(rub, key)) is None else loading.values[slot] for key in keys
        )
        place, axes, rotor = nodes.index(node or 0), system.spin_axes[node], layout.node_rotors[node]
        (x, y, _), (vx, vy, _) = axes @ position[place, :3], axes @ velocity[place, :3]
        touching = x**2 + y**2 > clearance**2
        # Away from the ring the force is zero, and a position on it keeps the slopes finite.
        x, y = xp.where(touching, x, clearance), xp.where(touching, y, 0.0)
        pressing = xp.where(touching, xp.maximum(contact_pressure(x, y, vx, vy, clearance, stiffness, damping), 0), 0)
        spin = (0.0 if rotor == STATOR else speeds[rotor] * system.senses[rotor]) + axes[2] @ velocity[place, 3:]
        creep = CREEP * radius * (xp.abs(speeds).max() + 1) + 1e-12
        fx, fy, torque = contact_force(x, y, vx, vy, radius, spin, pressing, friction, creep)
        total = add_at(total, place, xp.concatenate([xp.stack([fx, fy]) @ axes[:2], torque * axes[2]]))
    return total


def _each(system: System, loading: Loading) -> Iterator[tuple[Item, Pattern, Any]]:
    for index, item in enumerate(loading.items):
        for pattern in patterns(system, loading, item):
            yield item, pattern, 1.0 if loading.scales is None else loading.scales[index]
