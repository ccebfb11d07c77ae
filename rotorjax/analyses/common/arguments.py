"""Checks of what the user passes to an analysis. What is traced is checked in the result's status instead."""

from typing import Any

import numpy as np

from rotorjax.backend.arrays import Array
from rotorjax.backend.tracing import known
from rotorjax.errors import InputError, suggest
from rotorjax.model.fields import is_integer
from rotorjax.model.model import Model, layout_of
from rotorjax.model.numbering import as_numbers, check_precision, with_constants
from rotorjax.parts.solids.placed import meshes_of

MOST_SPEEDS = 1_000_000


def check_model(model: Any) -> None:
    check_precision()
    if not isinstance(model, Model):
        raise InputError("model", f"is a {type(model).__name__}; give a Model, as rotorjax.load returns")
    if model.numbers.ndim != 1:
        raise InputError("model", "is a batch of designs; run the analysis under jax.vmap")
    if (numbers := known(model.numbers)) is not None:
        layout_of(model).enforce(numbers)
        for meshed in meshes_of(layout_of(model)).values():
            meshed.reduced(with_constants(numbers))


def series(name: str, values: Array, most: int = MOST_SPEEDS) -> Array:
    """One or more finite numbers, as a vector."""
    array = as_numbers(name, values)
    if array.ndim > 1 or not 0 < array.size <= most:
        raise InputError(name, f"has the shape {array.shape}; give a list of 1 to {most} numbers")
    if (plain := known(array)) is not None and not np.isfinite(plain).all():
        raise InputError(name, f"holds {plain[~np.isfinite(plain)].flat[0]}; give finite numbers")
    return array.reshape(-1)


def with_azimuths(points: Array, azimuth: Array) -> tuple[Any, Any]:
    """Both of one length, if there is an azimuth."""
    if azimuth is None:
        return points, None
    azimuths = series("azimuth", azimuth)
    if 1 not in (len(points), len(azimuths)) and len(points) != len(azimuths):
        raise InputError("azimuth", f"has {len(azimuths)} values for {len(points)} points; give one, or one for each")
    return points + np.zeros(len(azimuths)), azimuths + np.zeros(len(points))


def number(name: str, value: Any) -> Array:
    array = as_numbers(name, value)
    if array.ndim or ((plain := known(array)) is not None and not np.isfinite(plain)):
        raise InputError(name, f"is {value}; give one finite number")
    return array


def positive(name: str, value: Any) -> Array:
    array = as_numbers(name, value)
    if array.ndim or ((plain := known(array)) is not None and not 0 < plain < np.inf):
        raise InputError(name, f"is {value}; give one positive number")
    return array


def count(name: str, value: Any, most: int) -> int:
    if not (is_integer(value) and 0 < value <= most):
        raise InputError(name, f"is {value!r}; give a whole number from 1 to {most}")
    return int(value)


def choice(name: str, value: Any, choices: tuple[Any, ...]) -> None:
    if value not in choices:
        raise InputError(name, f"is {value!r}; {suggest(value, map(str, choices))}")
