"""The events of a search over speed, such as critical speeds, and their derivatives.

An event is a zero of some function f of a mode. By the implicit function theorem, f(speed, model) = 0 gives
d speed = -df / (∂f/∂speed). The mode then changes both with the model and with that speed.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float, Int

from rotorjax.analyses.modes.diagram import Campbell
from rotorjax.analyses.modes.outcome import Outcome
from rotorjax.analyses.modes.sweep import SolvedSweep
from rotorjax.backend.arrays import Array
from rotorjax.backend.deferred import without_unused
from rotorjax.backend.programs import program
from rotorjax.backend.rules import keeping_rule
from rotorjax.model.model import Model


class FixedModes(NamedTuple):
    """Modes as seen from the fixed frame. The arrays share one shape: (speeds, functions) or (events,)."""

    eigenvalues: Array
    whirl: Array
    kind: Array
    extrapolated: Array

    def at(self, index: Array | tuple[Array | slice, ...]) -> "FixedModes":
        """Returns the modes at an index into all the arrays."""
        return FixedModes(*(array[index] for array in self))


class EventFunctions(NamedTuple):
    """The functions whose sign changes are sought, one for each mode.

    There may be several such sets side by side, called families. A curve is followed only within its own family.
    """

    signed: Float[Array, "speeds functions"]
    noise: Float[Array, "speeds functions"]  # within this of zero, a function keeps the sign that it had
    gaps: Float[Array, "speeds gaps"]  # never negative. Where one comes near zero, a sign may change twice


class Events(NamedTuple):
    """Speeds at which functions change sign. Each event's mode is seen at one sample beside it."""

    speeds: Float[Array, " events"]
    modes: FixedModes
    rows: Int[Array, " events"]  # of that sample
    functions: Int[Array, " events"]  # the function's place at that sample


# Takes a diagram and the noise of its roots.
EventMeasure = Callable[[Campbell, Array], EventFunctions]
_RootsAndWhirl = tuple[Array, Array]


class FoundEvents(NamedTuple):
    """The events that a search returns, with all that their derivatives need."""

    speeds: Float[Array, " events"]
    modes: FixedModes
    sampled: Float[Array, " events"]  # the sample beside each, at which its derivatives are taken
    functions: Int[Array, " events"]  # the place of its function at that sample
    moving: Bool[Array, " events"]  # whether it moves with the model, unlike the end of a range


class _Watched(NamedTuple):
    """The functions whose zeros are followed. All of it is a pytree, since a derivative rule may close over nothing."""

    sweep: Callable[[Model, Array], Outcome]
    functions: Int[Array, " events"]
    moving: Bool[Array, " events"]


@program()
def following_solved(
    sweep: SolvedSweep, measure: EventMeasure, model: Model, events: FoundEvents
) -> tuple[Array, Array, Array]:
    """Does what `following` does, as one program, for a sweep that has been solved at the events' samples."""
    return following(sweep, measure, model, events)


def following(
    sweep: Callable[[Model, Array], Outcome], measure: EventMeasure, model: Model, events: FoundEvents
) -> tuple[Array, Array, Array]:
    """Returns the speeds, the roots and the whirl of the events, with derivatives by the model and the measure."""
    events = jax.tree.map(jnp.asarray, events)
    watched, modes = _Watched(sweep, events.functions, events.moving), (events.modes.eigenvalues, events.modes.whirl)
    followed = keeping_rule(_zeros)(model, measure, events.sampled, watched)
    # The derivatives are taken at the samples, where each function's place is known. The difference adds only them.
    return events.speeds + (followed - events.sampled), *keeping_rule(_modes_at)(model, followed, watched, modes)


@jax.custom_jvp
def _zeros(model: Model, measure: EventMeasure, speeds: Array, watched: _Watched) -> Array:
    return speeds


@_zeros.defjvp
def _zeros_move(
    primals: tuple[Model, EventMeasure, Array, _Watched], tangents: tuple[Model, EventMeasure, Array, object]
) -> tuple[Array, Array]:
    # The speeds come from this rule's own function, which is what makes the next order right.
    (model, measure, _, (sweep, functions, moving)), speeds = primals, keeping_rule(_zeros)(*primals)

    def signed(model: Model, measure: EventMeasure, speeds: Array) -> Array:
        diagram, noise, *_ = sweep(model, speeds)
        return measure(diagram, jax.lax.stop_gradient(noise)).signed[np.arange(len(speeds)), functions]

    _, linear = jax.linearize(without_unused(signed), model, measure, speeds)
    slope = linear(*jax.tree.map(jnp.zeros_like, (model, measure)), jnp.ones_like(speeds))
    change = linear(*tangents[:2], jnp.zeros_like(speeds))
    return speeds, jnp.where(moving, -change / jnp.where(moving, slope, 1.0), 0.0)


@jax.custom_jvp
def _modes_at(model: Model, speeds: Array, watched: _Watched, modes: _RootsAndWhirl) -> _RootsAndWhirl:
    return modes


@_modes_at.defjvp
def _modes_move(
    primals: tuple[Model, Array, _Watched, _RootsAndWhirl], tangents: tuple[Model, Array, object, object]
) -> tuple[_RootsAndWhirl, _RootsAndWhirl]:
    sweep, functions, _ = primals[2]

    def modes(model: Model, speeds: Array) -> _RootsAndWhirl:
        fixed = sweep(model, speeds).diagram.in_frame("fixed")
        places = np.arange(len(speeds)), functions % fixed.branch.shape[1]
        return fixed.eigenvalues[places], fixed.whirl[places]

    return keeping_rule(_modes_at)(*primals), jax.jvp(without_unused(modes), primals[:2], tangents[:2])[1]
