"""The state-space realisation of a transfer function: first-order equations with the same response.

A polynomial is a list of coefficients, from the constant one up.
"""

from collections.abc import Sequence
from functools import reduce
from itertools import zip_longest
from operator import add
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from rotorjax.backend.arrays import Array, stop_gradient, xp

# In rad/s. Every pole moves to the left by this, so that an integrator has a pivot at rest.
LEAK = 1e-6

Polynomial = Sequence[Array | float]


class Realisation(NamedTuple):
    """First-order equations of a transfer function, as their terms in 1 and in λ, over the input and the states."""

    output: Float[Array, "2 1+states"]  # times the input and the states, it gives the output
    equations: Float[Array, "2 states 1+states"]  # each row, times the input and the states, is zero


def added(*terms: Polynomial) -> Polynomial:
    """Returns the sum of polynomials."""
    return [reduce(add, coefficients) for coefficients in zip_longest(*terms, fillvalue=0.0)]


def times(first: Polynomial, second: Polynomial) -> Polynomial:
    """Returns the product of two polynomials."""
    return added(*([*[0.0] * power, *(term * other for other in second)] for power, term in enumerate(first)))


def realised(numerator: Polynomial, denominator: Polynomial) -> Realisation:
    """Returns the first-order equations of the transfer function numerator / denominator.

    The numerator's degree may pass the denominator's by one; polynomial division splits that direct part off. Each
    state is the one before it times p = 1 + λ / pace, where the pace is the size of a typical pole. Unlike powers of λ,
    that leaves no zero on the diagonal.
    """
    count, remainder = len(denominator) - 1, added(numerator, [0.0] * (len(denominator) + 1))
    direct: list[Array | float] = [0.0, 0.0]
    for power in (1, 0):
        direct[power] = remainder[count + power] / denominator[-1]
        remainder = added(remainder, [0.0] * power + [-direct[power] * term for term in denominator])
    if not count:
        return Realisation(xp.array(direct)[:, None], xp.zeros((2, 0, 1)))
    pace = stop_gradient(_typical_root(denominator))
    numerator_in_p, denominator_in_p = (
        xp.stack(_substituted(polynomial, [LEAK - pace, pace])) for polynomial in (remainder[:count], denominator)
    )
    size = stop_gradient(abs(denominator_in_p).max())
    numerator_in_p, denominator_in_p, last = numerator_in_p / size, denominator_in_p / size, np.eye(count + 1)[-1]
    # Each equation but the last says that the next state is p times this one. The last says that the denominator,
    # applied to the first state, is the input.
    diagonal, chain = np.eye(count, count + 1, 1), np.eye(count, count + 1, 2)
    closing = xp.concatenate([-np.ones(1), denominator_in_p[:-1]]) + denominator_in_p[-1] * last
    standing = xp.concatenate([(diagonal - chain)[:-1], closing[None]])
    moving = xp.concatenate([diagonal[:-1], denominator_in_p[-1] * last[None]]) / pace
    first = np.eye(count + 1)[0]
    return Realisation(
        xp.stack([direct[0] * first + xp.pad(numerator_in_p, (1, 0)), direct[1] * first]), xp.stack([standing, moving])
    )


def at_rest(numerator: Polynomial, denominator: Polynomial) -> tuple[Array, Array]:
    """Returns a transfer function's gain and rate at λ = 0: the coefficients of 1 and of λ in its series there.

    If it has integrators, the series begins with negative powers of λ, and those are left out.
    """
    size = len(denominator) + 1
    above, below = (xp.stack(added(polynomial, [0.0] * 2 * size)) for polynomial in (numerator, denominator))
    integrators = (below != 0).argmax()
    below, series = below[integrators + np.arange(size)], list[Array]()
    for power in range(size):
        series.append((above[power] - sum(below[power - k] * series[k] for k in range(power))) / below[0])
    gain, rate = xp.stack(series)[integrators + np.arange(2)]
    return gain, rate


def _typical_root(polynomial: Polynomial) -> Array:
    """Returns the geometric mean of the sizes of the roots that are not zero, or 1 if there are none."""
    sizes = abs(xp.array(polynomial))
    lowest = (sizes > 0).argmax()
    return (sizes[lowest] / sizes[-1]) ** (1 / xp.maximum(len(sizes) - 1 - lowest, 1))


def _substituted(polynomial: Polynomial, argument: Polynomial) -> Polynomial:
    """Returns polynomial(argument), which is a polynomial too, by Horner's rule."""
    return reduce(
        lambda so_far, coefficient: added(times(so_far, argument), [coefficient]), polynomial[-2::-1], polynomial[-1:]
    )
