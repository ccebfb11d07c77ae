"""A seal that is given by its linear coefficients."""

from rotorjax.model.sketch import Symbol
from rotorjax.parts.bearings.bearing import Bearing


class Seal(Bearing):
    """A seal that is given by its linear coefficients. It takes the same keywords as a `Bearing`.

    Unlike a bearing it does not count as carrying the rotor.

    Example:
        >>> seal = rj.Seal(at=0.4, kxy=2e5, kyx=-2e5, cxx=300.0)
        >>> print(sorted(seal.all_coefficients))
        ['cxx', 'cyy', 'kxy', 'kyx']
    """

    section = kind = "seal"
    is_seal = True
    symbol = Symbol("seal", "s", "green")
