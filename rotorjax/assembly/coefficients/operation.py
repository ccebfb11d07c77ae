"""The values of a System's factors at given speeds."""

from typing import NamedTuple

import numpy as np

from rotorjax.assembly.coefficients.films import FilmBearing, Films, film_bearings
from rotorjax.assembly.elements.context import Context
from rotorjax.assembly.elements.schedule import WAVES
from rotorjax.assembly.frames.speeds import rotor_speeds, turnings
from rotorjax.backend.arrays import Array, xp
from rotorjax.model.layout import STATOR
from rotorjax.model.tables import SETTINGS, WHIRL

# (what, of which rotor or part) -> its value at each speed. Tables are read at these.
Readings = dict[tuple[str, int], Array]


class Operation(NamedTuple):
    """A System at a batch of speeds."""

    factors: Array
    readings: Readings
    hand: Array  # +1 where the leading rotor turns from x towards y, and -1 where it turns the other way
    spins: Array  # (speeds, rotors): positive where a rotor turns the same way as the leading one
    speeds: Array  # (speeds, rotors), each about its own axis


def speed_readings(context: Context, speeds: Array) -> tuple[Readings, Array]:
    """Also returns the speeds of the rotors. A rotor that always turns backwards reads its tables forwards."""
    own, nominal = rotor_speeds(context, speeds)
    readings = {("nominal", STATOR): nominal, (SETTINGS, STATOR): 0 * speeds}
    for rotor in range(STATOR, own.shape[1]):
        size = abs(speeds if rotor == STATOR else own[:, rotor])
        readings |= {("speeds", rotor): xp.where(speeds < 0, -size, size), ("whirl_frequencies", rotor): size}
    return readings, own


def with_whirl(readings: Readings, frequencies: Array) -> Readings:
    """For a motion that has these frequencies in the fixed frame."""
    return readings | {key: abs(frequencies) for key in readings if key[0] == WHIRL}


def film_states(context: Context, own: Array, readings: Readings) -> Films:
    layout, found = context.layout, []
    for kind, parts in layout.families(FilmBearing, "films").items():
        spins, loads = [], []
        for index, bearing in parts.items():
            # Either surface drags the oil along, so a sleeve that turns adds its speed.
            nodes = np.array([layout.node_of(index), *layout.nodes_of(index, "to")])
            rotors = layout.node_rotors[nodes][layout.node_rotors[nodes] != STATOR]
            spins.append(own[:, rotors] @ (layout.rotor_axes[rotors, 2] @ layout.node_axes[nodes[0], 2]))
            if bearing.load is None:
                loads.append(xp.stack([readings["load_x", index], readings["load_y", index]], axis=1))
            else:
                loads.append(xp.broadcast_to(context.values[bearing.load], (len(own), 2)))
        found.append(kind.films(context, parts, xp.stack(spins, axis=1), xp.stack(loads, axis=1)))
    return Films(*(xp.concatenate(arrays, axis=1) for arrays in zip(*found, strict=True)))


def across(context: Context, bearing: int, size: int) -> np.ndarray:
    """(3, freedoms): takes all displacements to a bearing's own."""
    layout = context.layout
    near, matrix = layout.node_of(bearing), np.zeros((3, size))
    for sign, node in ((1, near), *((-1, far) for far in layout.nodes_of(bearing, "to"))):
        matrix[:, 6 * node : 6 * node + 3] = sign * layout.node_axes[near] @ layout.node_axes[node].T
    return matrix


def film_offsets(context: Context, own: Array, readings: Readings, size: int) -> dict[int, Array]:
    """Journal bearing -> (speeds, freedoms). Its force is its tangent stiffness times the displacement, less this."""
    if not (journals := film_bearings(context.layout)):
        return {}
    state = film_states(context, own, readings)
    offsets = xp.einsum("sbij,sbj->bsi", state.coefficients[:, :, 0], state.displacement) - state.loads.swapaxes(0, 1)
    return {index: offset @ across(context, index, size)[:2] for index, offset in zip(journals, offsets, strict=True)}


def evaluate_factors(
    context: Context,
    own: Array,
    readings: Readings,
    accelerations: Array | None = None,
    frequencies: Array = None,
) -> tuple[Array, Readings]:
    """(speeds, factors) without their waves, and the readings with those that the films add.

    `frequencies` are those in the frame.
    """
    turning = turnings(context.layout, context.form.view)

    def circles(sign: int) -> Array:
        """A loss factor resists each circle of an orbit by the sign of its frequency in the part's frame."""
        rates = (frequencies[:, None] + hand * own @ turning for hand in (1, -1))
        forward, backward = (xp.sign(rate) * (abs(rate) > 1e-12 * abs(frequencies[:, None])) for rate in rates)
        return (forward + sign * backward) / 2

    def per_frequency() -> Array:
        return 1 / xp.where(frequencies == 0, np.inf, frequencies)[:, None]

    signals = {
        "speed": lambda: own @ turning,
        "acceleration": lambda: (0 * own if accelerations is None else accelerations) @ turning,
        "table": lambda: context.tables.look_up(context.values, readings),
        "loss": lambda: xp.ones((len(own), 1)) if frequencies is None else abs(per_frequency()),
        # Unless the form is periodic, a part keeps its own loss term, and this is only what the turning adds.
        "loss_in_phase": lambda: circles(1) * per_frequency() - abs(per_frequency()) * (not context.form.periodic),
        "loss_across": lambda: circles(-1),
    }
    if journals := film_bearings(context.layout):
        state = film_states(context, own, readings)
        signals["film"] = lambda: state.coefficients.reshape(len(own), -1)
        readings = readings | {("lifted", index): state.lifted[:, place] for place, index in enumerate(journals)}
    return context.schedule.evaluate(lambda kind: None if kind in WAVES else signals[kind](), len(own)), readings


def evaluate_waves(context: Context, own: Array, angles: Array | None) -> Array:
    """(speeds, factors) at the rotors' `angles`. With none, it is their mean over time, starting from zero."""
    turning = turnings(context.layout, context.form.view)

    def values(kind: str) -> Array | None:
        if kind not in WAVES:
            return None
        multiple, phasor = WAVES[kind]
        if angles is None:
            return (own @ turning == 0) * phasor.real
        return (xp.cos if phasor.real else xp.sin)(multiple * angles @ turning)

    return context.schedule.evaluate(values, len(own))
