"""The forces of a transient that depend on its motion: contacts, the user's functions, and whole films."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import numpy as np

from rotorjax.assembly.coefficients.computed import Working
from rotorjax.assembly.coefficients.operation import Operation
from rotorjax.assembly.coefficients.working import WORKING, across, excess_force, journal_position, nonlinear_films
from rotorjax.assembly.frames.turning import carried, turned_by
from rotorjax.assembly.loads.loading import Loading
from rotorjax.assembly.loads.roles import Contact, Moment, SteadyLoad
from rotorjax.assembly.loads.vectors import lookup
from rotorjax.assembly.system import System
from rotorjax.backend.arrays import Array, add_at, xp
from rotorjax.errors import InputError
from rotorjax.linalg.stepping import Feedback
from rotorjax.model.layout import STATOR, Layout


class Instants(NamedTuple):
    """Arrays over the times."""

    times: Array
    speeds: Array  # of the rotors, as are the angles
    angles: Array
    films: dict[int, Working]

    @classmethod
    def of(cls, layout: Layout, times: Array, angles: Array, operation: Operation) -> "Instants":
        return cls(
            times, operation.speeds, angles, {i: operation.readings[WORKING, i] for i in nonlinear_films(layout)}
        )


def feedback_nodes(layout: Layout, loading: Loading) -> list[int]:
    """The nodes whose motion sets a force."""
    named = [layout.node_index(node, "ForceFunction") for each in loading.functions for node in each.nodes]
    of_films = [
        node for index in nonlinear_films(layout) for node in (layout.node_of(index), *layout.nodes_of(index, "to"))
    ]
    return sorted({*named, *of_films, *(item.node or 0 for item in loading.of_kind(Contact))})


class Fed:
    """Its vectors are (times, 6 for each of the feedback nodes), in the System's frame."""

    def __init__(self, system: System, loading: Loading) -> None:
        self.system, self.loading, self.nodes = system, loading, feedback_nodes(system.layout, loading)
        self.rows = (6 * np.array(self.nodes, int)[:, None] + np.arange(6)).ravel()

    def feedback(self, inside: Callable[[Array], Array]) -> Feedback | None:
        def force(now: Instants, position: Array, velocity: Array) -> Array:
            return self._forces(*jax.tree.map(lambda leaf: leaf[None], (now, position, velocity)))[0]

        selection = np.equal.outer(self.rows, self.system.whole)
        return Feedback(inside(xp.asarray(selection, float)), force) if self.nodes else None

    def film_forces(self, now: Instants, position: Array, velocity: Array) -> dict[int, Array]:
        """What each film adds to the force of its matrices."""
        found = {}
        for index, (journal, rate) in self._journals(now, position, velocity).items():
            excess = excess_force(self.system.context, index, now.films[index], now.speeds, journal, rate)
            found[index] = self._turned(now, excess @ self._across(index), -1)
        return found

    def eccentricities(self, now: Instants, position: Array) -> dict[int, Array]:
        """Of each film's journal, over its clearance."""
        values, parts = self.system.context.values, self.system.layout.parts
        journals = self._journals(now, position, 0 * position)
        return {i: xp.hypot(*journal.T) / values[parts[i].clearance] for i, (journal, _) in journals.items()}

    def _forces(self, now: Instants, position: Array, velocity: Array) -> Array:
        """At one time."""
        motion = xp.stack(self._in_fixed_frame(now, position, velocity)).reshape(2, -1, 6)
        layout, total = self.system.layout, xp.zeros_like(motion[0])
        for function in self.loading.functions:
            places = np.array([self.nodes.index(layout.node_index(node)) for node in function.nodes])
            found = xp.asarray(function(now.times[0], *motion[:, places]))
            if found.shape != (len(places), 6):
                raise InputError(
                    "ForceFunction", f"returned the shape {found.shape}, but must return ({len(places)}, 6)"
                )
            total = add_at(total, places, found)
        moment = Moment(now.speeds[0], times=now.times[0], angles=now.angles[0])
        for item in self.loading.of_kind(Contact):
            place, value = self.nodes.index(item.node or 0), lookup(self.loading, item.load)
            total = add_at(total, place, item.load.forces(self.system, item, value, moment, motion[:, place]))
        return sum(self.film_forces(now, position, velocity).values(), self._turned(now, total.reshape(1, -1), -1))

    def _journals(self, now: Instants, position: Array, velocity: Array) -> dict[int, tuple[Array, Array]]:
        """The position and the velocity of each, in its clearance."""
        found, under_loads = {}, bool(self.loading.of_kind(SteadyLoad))
        for index, state in now.films.items():
            moved, rate = (each @ self._across(index).T for each in self._in_fixed_frame(now, position, velocity))
            found[index] = journal_position(self.system.context, index, state, moved, under_loads), rate
        return found

    def _across(self, film: int) -> np.ndarray:
        return across(self.system.context, film, self.system.constraints.size)[:2, self.rows]

    def _in_fixed_frame(self, now: Instants, position: Array, velocity: Array) -> tuple[Array, Array]:
        if (view := self.system.form.view) != STATOR:
            spin = now.speeds[:, view, None] * self.system.senses[view]
            velocity = velocity + spin * carried(self.system.spin_axes[self.nodes], position)
        return self._turned(now, position, 1), self._turned(now, velocity, 1)

    def _turned(self, now: Instants, vectors: Array, sign: int) -> Array:
        if (view := self.system.form.view) == STATOR:
            return vectors
        return turned_by(
            self.system.spin_axes[self.nodes], vectors, sign * now.angles[:, view] * self.system.senses[view]
        )
