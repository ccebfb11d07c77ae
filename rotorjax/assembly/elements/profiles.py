"""A part's profiles at the points of a quadrature."""

from functools import reduce

import numpy as np

from rotorjax.assembly.elements.context import Context
from rotorjax.backend.arrays import Array, xp
from rotorjax.model.profiles import Profile, Profiled


def profiles_at(context: Context, part: Profiled, stretches: np.ndarray, fractions: Array) -> dict[str, Array]:
    """Returns each profile of a part at these `fractions` along its `stretches`, with the shape (stretches, points).

    Changed numbers can take a profile out of its bounds, and then all the values are NaN.
    """
    keys = [key for key, field in part.schema().items() if isinstance(field, Profile)]
    values = {key: part.value(key, context.values, stretches, fractions) for key in keys}
    sound = reduce(xp.logical_and, ((margin > 0).all() for _, margin, _ in part.margins(values.__getitem__)))
    return {key: value * xp.where(sound, 1.0, np.nan) for key, value in values.items()}
