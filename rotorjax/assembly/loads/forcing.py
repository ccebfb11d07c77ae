"""The loads on a System's freedoms: as amplitudes of a harmonic motion, or over time."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rotorjax.assembly.assembled import Assembled
from rotorjax.assembly.coefficients.operation import Operation
from rotorjax.assembly.frames.speeds import slip_number, turnings
from rotorjax.assembly.frames.turning import circles, turned_by
from rotorjax.assembly.loads.loading import Loading
from rotorjax.assembly.loads.roles import Instants, Item, LoadVector, OnFreedom, Oscillation
from rotorjax.assembly.loads.vectors import load_vectors
from rotorjax.backend.arrays import Array, xp
from rotorjax.errors import InputError
from rotorjax.linalg.sums import spread
from rotorjax.model.fields import FREEDOMS
from rotorjax.model.layout import STATOR


def hands(operation: Operation) -> Array:
    return xp.where(xp.pad(operation.spins, ((0, 0), (0, 1))) < 0, -1.0, 1.0) * operation.hand[:, None]


def amplitudes(system: Assembled, loading: Loading, operation: Operation, frequencies: Array, rows: int) -> Array:
    """(points, rows, freedoms), in the fixed frame. What is fixed in a rotor has its speed as the frequency."""
    moment = Instants(operation.speeds, hands=hands(operation), frequencies=abs(frequencies))
    total = xp.zeros((len(frequencies), rows, system.constraints.size), complex)
    for item, part, scale in _each(system, loading):
        vector, weight = part.vector[:rows], scale * part.weight(moment)
        if part.home != STATOR:
            vector = 2 * circles(system.spin_axes, vector)[0 if system.senses[part.home] > 0 else 2]
        if isinstance(item.load, Oscillation):
            # Its phase is a lead in time, also where a rotor that turns backwards makes the frequency negative.
            weight = xp.where(frequencies < 0, xp.conj(weight), weight)
        total = total + xp.reshape(weight, (-1, 1, 1)) * vector[None]
    return total


def forces(system: Assembled, loading: Loading, moment: Instants, rows: int) -> Array:
    """(times, rows, freedoms), in the System's frame."""
    layout, total = system.layout, xp.zeros((len(moment.angles), rows, system.constraints.size))
    slips = moment.angles @ turnings(layout, system.form.view)
    for item, part, scale in _each(system, loading):
        vector = part.vector[None, :rows]
        if isinstance(item.load, Oscillation):
            angles, frequencies = oscillation(system, loading, item, moment)
            weight = (scale * part.weight(moment._replace(frequencies=frequencies)) * xp.exp(1j * angles)).real
        else:
            weight = scale * part.weight(moment)
        if part.home != system.form.view:
            vector = turned_by(system.spin_axes, vector, -slips[:, slip_number(layout, part.home)])
        total = total + xp.reshape(weight, (-1, 1, 1)) * vector
    return total


def oscillation(system: Assembled, loading: Loading, item: Item, moment: Instants) -> tuple[Any, Any]:
    """Its angle and its frequency at each time."""
    load, values, times = item.load, loading.values, moment.times
    if (order := loading.order_of(item)) is not None:
        rotor = int(system.layout.node_rotors[item.node])
        rotor = system.layout.lead if rotor == STATOR else rotor
        return order * abs(moment.angles[:, rotor]), order * abs(moment.speeds[:, rotor])
    if load.frequency is None:
        raise InputError(item.label, "needs an order or a frequency for a transient response")
    if not np.ndim(load.frequency):
        return values[load.frequency] * times, values[load.frequency] + 0 * times
    (first, last), duration = values[load.frequency], values[load.duration]
    swept = xp.clip(times, 0, duration)
    frequency = first + (last - first) * swept / duration
    return (first + frequency) / 2 * swept + frequency * (times - swept), frequency


def sampled_forces(system: Assembled, loading: Loading, values: Array, rows: int, angles: Array = None) -> Array:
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


def loaded_freedoms(system: Assembled, loading: Loading) -> np.ndarray | None:
    """The free freedoms on which the loads can act, or None for all."""
    if not all(item.load.is_local for item in loading.items) or loading.functions:
        return None
    touched = list(loading.sampled.freedoms if loading.sampled else ())
    if system.form.periodic:
        touched = [3 * (freedom // 3) + axis for freedom in touched for axis in range(3)]
    for _, load, node, _ in loading.items:
        across = np.flatnonzero(np.tile(abs(system.spin_axes[node, 2]) < 1, 2))
        if isinstance(load, OnFreedom):
            along = FREEDOMS.index(load.freedom)
            across = np.r_[along, across] if along in across else np.array([along])
        touched += list(6 * (node or 0) + across)
    followers, leaders, *_ = system.constraints.resolved
    return np.flatnonzero(np.isin(system.freedoms, np.r_[touched, leaders[np.isin(followers, touched)]]))


def _each(system: Assembled, loading: Loading) -> Iterator[tuple[Item, LoadVector, Any]]:
    for index, item in enumerate(loading.items):
        for part in load_vectors(system, loading, item):
            yield item, part, 1.0 if loading.scales is None else loading.scales[index]
