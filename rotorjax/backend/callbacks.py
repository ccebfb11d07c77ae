"""Leaves an iteration out of a trace that NumPy will evaluate, since tracing it would take longer than running it."""

from collections.abc import Callable
from typing import TypeVar

import jax
import numpy as np

from rotorjax.backend.mode import Mode, is_traced_for_numpy, running_in

Result = TypeVar("Result")


def iterated(function: Callable[..., Result], like: Result, *arguments: object) -> Result:
    """Returns `function(*arguments)`, through which no derivative may pass. The result has the shapes of `like`.

    A trace for NumPy calls back to the host for it. So the function must get all its arrays as arguments.
    """
    if not is_traced_for_numpy():
        return function(*arguments)

    def on_host(*arguments: object) -> Result:
        with running_in(Mode.NUMPY):
            result = function(*jax.tree.map(np.asarray, arguments))
        return jax.tree.map(lambda leaf, wanted: np.asarray(leaf, wanted.dtype), result, types)

    types = jax.tree.map(lambda leaf: jax.ShapeDtypeStruct(leaf.shape, leaf.dtype), like)
    result: Result = jax.pure_callback(on_host, types, *arguments, vmap_method="sequential")
    return result
