"""The values of a System's factors at given speeds."""

from typing import NamedTuple

import numpy as np

from rotorjax.assembly.coefficients.working import Readings, computed_signals, workings
from rotorjax.assembly.elements.context import Context
from rotorjax.assembly.elements.schedule import WAVES
from rotorjax.assembly.frames.speeds import rotor_speeds, turnings
from rotorjax.backend.arrays import Array, xp
from rotorjax.model.layout import STATOR
from rotorjax.model.tables import SETTINGS, WHIRL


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


def evaluate_factors(
    context: Context,
    own: Array,
    readings: Readings,
    accelerations: Array | None = None,
    frequencies: Array = None,
) -> tuple[Array, Readings]:
    """(speeds, factors) without their waves, and the readings with the Working of each computed part.

    `frequencies` are those in the frame.
    """
    turning, readings = turnings(context.layout, context.form.view), readings | workings(context, own, readings)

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
        "computed": lambda: computed_signals(context, own, readings),
        "table": lambda: context.tables.look_up(context.values, readings),
        "loss": lambda: xp.ones((len(own), 1)) if frequencies is None else abs(per_frequency()),
        # Unless the form is periodic, a part keeps its own loss term, and this is only what the turning adds.
        "loss_in_phase": lambda: circles(1) * per_frequency() - abs(per_frequency()) * (not context.form.periodic),
        "loss_across": lambda: circles(-1),
    }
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
