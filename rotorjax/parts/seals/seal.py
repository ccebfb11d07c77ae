"""A seal that is given by its linear coefficients."""

from rotorjax.model.sketch import Symbol
from rotorjax.parts.bearings.bearing import Bearing


class Seal(Bearing):
    """The same coefficients as a bearing, under their own name."""

    section = kind = "seal"
    is_seal = True
    symbol = Symbol("seal", "s", "green")
