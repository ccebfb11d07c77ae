"""JAX's loops and branches, which on the host are Python's own."""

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


def while_loop(unfinished: Callable[[State], Array], step: Callable[[State], State], state: State) -> State:
    if not on_host():
        return lax.while_loop(unfinished, step, state)
    while unfinished(state):
        state = step(state)
    return state


def fori_loop(start: int, stop: int, step: Callable[[Array, State], State], state: State) -> State:
    if not on_host():
        return lax.fori_loop(start, stop, step, state)
    for index in range(start, stop):
        state = step(index, state)
    return state


def cond(chosen: Array, if_true: Callable[[], Result], if_false: Callable[[], Result]) -> Result:
    if not on_host():
        return lax.cond(chosen, if_true, if_false)
    return if_true() if chosen else if_false()


def scan(
    step: Callable[[State, Rows], tuple[State, Result]], state: State, rows: Rows, reverse: bool = False
) -> tuple[State, Result]:
    """The last state, and the results of all steps. Each step takes one row of every array in `rows`."""
    leaves, structure = jax.tree.flatten(rows)
    if not on_host():
        return lax.scan(step, state, rows, reverse=reverse)
    if not len(leaves[0]):
        # One step on zeros gives the shapes of the results.
        blank = step(state, jax.tree.unflatten(structure, [np.zeros(leaf.shape[1:], leaf.dtype) for leaf in leaves]))[1]
        return state, jax.tree.map(lambda leaf: np.asarray(leaf)[None][:0], blank)
    way, results = -1 if reverse else 1, []
    for row in range(len(leaves[0]))[::way]:
        state, result = step(state, jax.tree.unflatten(structure, [leaf[row] for leaf in leaves]))
        results.append(result)
    return state, jax.tree.map(lambda *leaves: np.stack(leaves), *results[::way])


def map_rows(function: Callable[[Rows], Result], rows: Rows) -> Result:
    """Applies a function to one row of every array after another, and stacks the results."""
    return scan(lambda _, row: (None, function(row)), None, rows)[1]


def vmap(function: Callable[..., Result]) -> Callable[..., Result]:
    """Over the first axis of every argument. On the host it is a loop, so keep that axis short."""
    if not on_host():
        return jax.vmap(function)
    return lambda *arguments: scan(lambda _, row: (None, function(*row)), None, arguments)[1]


def checkpoint(function: Callable[..., Result]) -> Callable[..., Result]:
    """A gradient works through the function again, and does not keep what it made on the way."""
    return function if on_host() else jax.checkpoint(function)
