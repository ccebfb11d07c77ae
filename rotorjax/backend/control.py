"""Loops and branches that work in every mode: JAX's when traced, and Python's own on the host."""

from collections.abc import Callable
from typing import TypeVar

import jax
import numpy as np
from jax import lax

from rotorjax.backend.arrays import Array
from rotorjax.backend.mode import on_host

State = TypeVar("State")
Rows = TypeVar("Rows")
Result = TypeVar("Result")
Condition = Array | np.bool_ | bool


def while_loop(unfinished: Callable[[State], Condition], step: Callable[[State], State], state: State) -> State:
    """Applies `step` to the state while it is `unfinished`, and returns the last state."""
    if not on_host():
        return lax.while_loop(unfinished, step, state)
    while unfinished(state):
        state = step(state)
    return state


def fori_loop(start: int, stop: int, step: Callable[[Array, State], State], state: State) -> State:
    """Applies `step` to each index from `start` up to `stop` and the state, and returns the last state."""
    if not on_host():
        return lax.fori_loop(start, stop, step, state)
    for index in range(start, stop):
        state = step(index, state)  # type: ignore[arg-type]  # An integer indexes as a traced counter does.
    return state


def cond(chosen: Condition, if_true: Callable[[], Result], if_false: Callable[[], Result]) -> Result:
    """Returns the result of the branch that `chosen` selects."""
    if not on_host():
        return lax.cond(chosen, if_true, if_false)
    return if_true() if chosen else if_false()


def scan(
    step: Callable[[State, Rows], tuple[State, Result]], state: State, rows: Rows, reverse: bool = False
) -> tuple[State, Result]:
    """Carries a state along the rows of some arrays, and returns the last state and the stacked results of all steps.

    Each step takes the state and one row of every array in `rows`.
    """
    leaves, structure = jax.tree.flatten(rows)
    if not on_host():
        return lax.scan(step, state, rows, reverse=reverse)
    if not len(leaves[0]):
        # One step on zeros gives the shapes of the results.
        blank = step(state, jax.tree.unflatten(structure, [np.zeros(leaf.shape[1:], leaf.dtype) for leaf in leaves]))[1]
        return state, jax.tree.map(lambda leaf: np.asarray(leaf)[None][:0], blank)
    direction, results = -1 if reverse else 1, []
    for row in range(len(leaves[0]))[::direction]:
        state, result = step(state, jax.tree.unflatten(structure, [leaf[row] for leaf in leaves]))
        results.append(result)
    return state, jax.tree.map(lambda *leaves: np.stack(leaves), *results[::direction])


def map_rows(function: Callable[[Rows], Result], rows: Rows) -> Result:
    """Applies a function to one row of every array after another, and stacks the results."""
    return scan(lambda _, row: (None, function(row)), None, rows)[1]


def vmap(function: Callable[..., Result]) -> Callable[..., Result]:
    """Returns the function mapped over the first axis of every argument.

    On the host that is a Python loop, so keep the axis short.
    """
    if not on_host():
        return jax.vmap(function)
    return lambda *arguments: map_rows(lambda row: function(*row), arguments)


def checkpoint(function: Callable[..., Result]) -> Callable[..., Result]:
    """Wraps a function so that a gradient runs it again, in place of keeping its intermediate values."""
    return function if on_host() else jax.checkpoint(function)
