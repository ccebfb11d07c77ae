"""Gravity and manoeuvres: the loads of a base that accelerates."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from rotorjax.assembly.assembled import Assembled
from rotorjax.assembly.coefficients.operation import evaluate_waves
from rotorjax.assembly.elements.inertia import carried_load, spread_load, to_nodes
from rotorjax.assembly.elements.schedule import WAVES, Signal
from rotorjax.assembly.frames.speeds import turnings
from rotorjax.assembly.loads.roles import Instants, Item, LoadVector, Lookup, SteadyLoad
from rotorjax.backend.arrays import Array, xp
from rotorjax.linalg.pencil.matrices import DAMPING, MASS
from rotorjax.model.fields import VECTOR, Number, number
from rotorjax.model.layout import STATOR
from rotorjax_kernels.acceleration import turning_rate


class BaseMotion(SteadyLoad):
    def carries(self, system: Assembled, table: np.ndarray) -> np.ndarray:
        """Which entries have an inertia that the base must carry."""
        return ~np.isin(table["part"], system.layout.bearings)


class Gravity(BaseMotion):
    """The weight of every part but bearings and seals."""

    kind = "gravity"
    is_gravity = True

    acceleration: Number = number("m/s^2", shapes=VECTOR, default=(0.0, -9.80665, 0.0))

    def vectors(self, system: Assembled, item: Item, value: Lookup) -> Iterator[LoadVector]:
        return _inertial(self, system, value, manoeuvre=False)


class Manoeuvre(BaseMotion):
    """The base moves steadily: its point `centre` accelerates, and it turns about that point."""

    kind = "manoeuvre"

    acceleration: Number = number("m/s^2", shapes=VECTOR, default=None)
    angular_velocity: Number = number("rad/s", shapes=VECTOR, default=None)
    angular_acceleration: Number = number("rad/s^2", shapes=VECTOR, default=None)
    centre: Number = number("m", shapes=VECTOR, default=None)

    def vectors(self, system: Assembled, item: Item, value: Lookup) -> Iterator[LoadVector]:
        return _inertial(self, system, value, manoeuvre=True)


def _inertial(load: BaseMotion, system: Assembled, value: Lookup, manoeuvre: bool) -> Iterator[LoadVector]:
    """Gravity is a base that accelerates the other way. An unsymmetric body's share changes with its angle."""
    turning, still = system.over_a_turn, xp.zeros(3)
    context, table, size = turning.context, turning.entries.table, turning.constraints.size
    omega, centre = value("angular_velocity", 3), value("centre", 3)
    base = centre, value("acceleration", 3) * (1 if manoeuvre else -1), omega, value("angular_acceleration", 3)
    arms = (context.positions - centre[None]).T
    velocities = to_nodes(context, xp.stack(turning_rate(omega, arms), axis=1), omega)
    carried = load.carries(system, table)
    for factor, product in enumerate(context.schedule.products):
        weight = partial(_product, turning, product)
        masses, coriolis = (
            turning.entries.where(carried & (table["factor"] == factor) & (table["order"] == order))
            for order in (MASS, DAMPING)
        )
        if len(masses.table) and manoeuvre:
            yield LoadVector(carried_load(context, masses, size, *base), weight)
        elif len(masses.table):
            yield LoadVector(spread_load(context, masses, to_nodes(context, -base[1], still), size), weight)
        # The Coriolis term of the spinning mass sums to the gyroscopic moments.
        if len(coriolis.table) and manoeuvre and any(signal.kind == "speed" for signal in product):
            yield LoadVector(-spread_load(context, coriolis, velocities, size), weight)


def _product(system: Assembled, signals: tuple[Signal, ...], moment: Instants) -> Array:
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
