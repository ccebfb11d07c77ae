"""Operations whose gradient stays whole where one entry of many has none."""

import numpy as np

from rotorjax.backend.arrays import Array
from rotorjax.backend.tracing import namespace


def quotient(top: Array, bottom: Array) -> Array:
    """NaN where the bottom is zero."""
    xp = namespace(top, bottom)
    return xp.where(bottom == 0, np.nan, top / xp.where(bottom == 0, 1.0, bottom))


def safe_root(squares: Array) -> Array:
    """With a finite slope at zero."""
    xp = namespace(squares)
    return xp.where(squares == 0, 0.0, xp.sqrt(xp.where(squares == 0, 1.0, squares)))
