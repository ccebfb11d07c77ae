"""A quotient and a square root whose gradient stays finite where one entry of many has none."""

import numpy as np

from rotorjax.backend.arrays import Array
from rotorjax.backend.tracing import namespace


def quotient(numerator: Array, denominator: Array) -> Array:
    """Returns the quotient, which is NaN where the denominator is zero."""
    xp = namespace(numerator, denominator)
    return xp.where(denominator == 0, np.nan, numerator / xp.where(denominator == 0, 1.0, denominator))


def safe_root(squares: Array) -> Array:
    """Returns the square root, with a finite slope at zero."""
    xp = namespace(squares)
    return xp.where(squares == 0, 0.0, xp.sqrt(xp.where(squares == 0, 1.0, squares)))
