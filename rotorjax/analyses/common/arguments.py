"""Checks of the arguments that a user passes to an analysis.

A wrong argument raises an InputError, whose message starts with its `name`. A traced value can be checked only for its
shape, so a wrong one shows in the result's `converged` instead.
"""

import numpy as np

from rotorjax.backend.arrays import Array
from rotorjax.backend.tracing import is_traced, known
from rotorjax.errors import InputError, suggest
from rotorjax.model.fields import is_integer
from rotorjax.model.model import Model, layout_of
from rotorjax.model.numbering import as_numbers, check_precision, with_constants
from rotorjax.parts.solids.lookup import meshes_of

# The longest list of speeds, frequencies or angles that an analysis takes.
MOST_SPEEDS = 1_000_000


def check_model(model: object) -> None:
    """Raises unless this is one model, whose numbers are within their limits and whose meshes can be reduced."""
    check_precision()
    if not isinstance(model, Model):
        raise InputError("model", f"is a {type(model).__name__}; give a Model, as rotorjax.load returns")
    if model.numbers.ndim != 1:
        raise InputError("model", "is a batch of designs; run the analysis under jax.vmap")
    if (numbers := known(model.numbers)) is not None:
        layout_of(model).enforce(numbers)
        for meshed in meshes_of(layout_of(model)).values():
            meshed.reduced(with_constants(numbers))


def check_untraced_model(model: Model, remedy: str) -> None:
    """Raises unless this is a sound model outside `jit`, `vmap` and `grad`, for a job that gives plain numbers."""
    check_model(model)
    if is_traced(model):
        raise InputError("model", f"is under jit, vmap or grad, which this function cannot follow; {remedy}")


def series(name: str, values: object, most: int = MOST_SPEEDS) -> Array:
    """Returns one finite number, or a list of up to `most`, as a vector."""
    array = as_numbers(name, values)
    if array.ndim > 1 or not 0 < array.size <= most:
        raise InputError(name, f"has the shape {array.shape}; give a list of 1 to {most} numbers")
    if (plain := known(array)) is not None and not np.isfinite(plain).all():
        raise InputError(name, f"holds {plain[~np.isfinite(plain)].flat[0]}; give finite numbers")
    return array.reshape(-1)


def with_azimuths(points: Array, azimuth: object) -> tuple[Array, Array | None]:
    """Returns the speeds or frequencies of an analysis and their azimuths, repeated to one length.

    If `azimuth` is None, it returns the `points` as they are, and None.
    """
    if azimuth is None:
        return points, None
    azimuths = series("azimuth", azimuth)
    if 1 not in (len(points), len(azimuths)) and len(points) != len(azimuths):
        raise InputError("azimuth", f"has {len(azimuths)} values for {len(points)} points; give one, or one for each")
    return points + np.zeros(len(azimuths)), azimuths + np.zeros(len(points))


def number(name: str, value: object) -> Array:
    """Returns one finite number, as an array with no axes."""
    array = as_numbers(name, value)
    if array.ndim or ((plain := known(array)) is not None and not np.isfinite(plain)):
        raise InputError(name, f"is {value}; give one finite number")
    return array


def positive(name: str, value: object) -> Array:
    """Returns one finite number above zero, as an array with no axes."""
    array = as_numbers(name, value)
    if array.ndim or ((plain := known(array)) is not None and not 0 < plain < np.inf):
        raise InputError(name, f"is {value}; give one positive number")
    return array


def count(name: str, value: int, most: int) -> int:
    """Returns a whole number from 1 to `most`."""
    if not (is_integer(value) and 0 < value <= most):
        raise InputError(name, f"is {value!r}; give a whole number from 1 to {most}")
    return int(value)


def choice(name: str, value: object, choices: tuple[object, ...]) -> None:
    """Raises unless the value is one of the `choices`, and suggests the nearest."""
    if value not in choices:
        raise InputError(name, f"is {value!r}; {suggest(value, map(str, choices))}")
