"""Profiles from sampled data, by least squares."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rotorjax.analyses.common import arguments
from rotorjax.backend.arrays import Array
from rotorjax.backend.tracing import known, namespace
from rotorjax.errors import InputError, first_of
from rotorjax.linalg.polynomials import legendre, lobatto
from rotorjax.model.fields import is_integer
from rotorjax_kernels.sections import curvature

MOST_DEGREE = 16
# A fit is followed this share of the sampled length beyond its ends.
MOST_BEYOND = 0.1


def fit_profile(
    positions: ArrayLike, values: ArrayLike, degree: int = 4, steps: ArrayLike | None = None
) -> Callable[[Any], Any]:
    """A function of position, to give as a profile: one polynomial of `degree` on each stretch between `steps`.

    A position that is at a step counts for the stretch after it, unless it is listed twice: then once for each.
    """
    pieces = _Pieces(positions, degree, steps)
    design = pieces.at(pieces.positions, pieces.doubled)
    weights = _solved(design, pieces.samples("values", values), degree)
    return lambda at: pieces.value(weights, at)


def fit_rigidity(
    positions: ArrayLike, deflections: ArrayLike, moments: ArrayLike, degree: int = 2, steps: ArrayLike | None = None
) -> Callable[[Any], Any]:
    """EI as a function of position, from a static deflection and the bending moment that caused it.

    The moment is linear between the positions, and of either sign. 1 / EI is the polynomial, and its deflection
    is what is fitted, since differentiating twice would amplify the noise. Shear counts as bending.
    """
    pieces = _Pieces(positions, degree, steps)
    moments, deflections = pieces.samples("moments", moments), pieces.samples("deflections", deflections)
    xp, cuts, (points, shares) = (
        namespace(moments, deflections),
        np.union1d(pieces.positions, pieces.edges),
        lobatto(degree + 4),
    )
    at = (cuts[:-1, None] + np.diff(cuts)[:, None] * np.clip(points, 1e-12, 1 - 1e-12)).ravel()
    bent = curvature(xp.interp(at, pieces.positions, moments), 1.0) * np.outer(np.diff(cuts), shares).ravel()
    levers = np.maximum(pieces.positions[:, None] - at[None], 0.0)
    design = [levers @ (bent[:, None] * pieces.at(at)), np.vander(pieces.positions - cuts[0], 2)]
    weights = _solved(xp.concatenate(design, axis=1), deflections, degree)[:-2]
    weights = weights * xp.sign(pieces.value(weights, at).sum())
    if (compliance := known(pieces.value(weights, at))) is not None and not (compliance > 0).all():
        problem = f"bend against the moment at {at[compliance.argmin()]:.6g} m"
        raise InputError("deflections", f"{problem}; lower the degree, or check the moments")
    return lambda at: 1 / pieces.value(weights, at)


class _Pieces:
    def __init__(self, positions: Array, degree: int, steps: Array) -> None:
        if not (is_integer(degree) and 0 <= degree <= MOST_DEGREE):
            raise InputError("degree", f"is {degree!r}; give a whole number from 0 to {MOST_DEGREE}")
        plain = known(
            (arguments.series("positions", positions), [] if steps is None else arguments.series("steps", steps))
        )
        if plain is None:
            raise InputError("positions", "and steps cannot be traced; the values can")
        self._order, self._count = np.argsort(plain[0], kind="stable"), degree + 1
        self.positions = plain[0][self._order]
        self.edges = np.r_[self.positions[0], plain[1], self.positions[-1]]
        if not (np.diff(self.edges) > 0).all():
            raise InputError("positions", "must differ, and reach past the steps, which must rise")
        # A change of units may leave a sample a little off its step.
        for step in self.edges[1:-1]:
            self.positions[abs(self.positions - step) < 1e-9 * np.ptp(self.edges)] = step
        self.doubled = np.r_[np.diff(self.positions) == 0, False]

    def samples(self, name: str, values: Array) -> Array:
        if len(values := arguments.series(name, values)) != len(self.positions):
            raise InputError(name, f"has {len(values)} values for {len(self.positions)} positions")
        return values[self._order]

    def at(self, positions: Array, before: Array = False) -> Array:
        """(positions, functions). At a step, those marked `before` belong to the stretch that ends there."""
        xp, inner = namespace(positions), self.edges[1:-1]
        stretch = xp.where(
            before, (inner[None] < positions[:, None]).sum(1), (inner[None] <= positions[:, None]).sum(1)
        )
        start, end = xp.asarray(self.edges)[stretch], xp.asarray(self.edges)[stretch + 1]
        values, own = legendre((positions - start) / (end - start), self._count).T, xp.eye(len(inner) + 1)[stretch]
        return (own[:, :, None] * values[:, None]).reshape(len(positions), -1)

    def value(self, weights: Array, positions: Array) -> Array:
        positions, (first, last) = namespace(positions).asarray(positions, float), self.edges[[0, -1]]
        if (plain := known(positions)) is not None:
            beyond = plain[abs(plain - np.clip(plain, first, last)) > MOST_BEYOND * (last - first)]
            if (far := first_of(beyond)) is not None:
                raise InputError("positions", f"is wanted at {far:.6g} m, but was sampled from {first:g} to {last:g} m")
        return (self.at(positions.ravel()) @ weights).reshape(positions.shape)


def _solved(design: Any, values: Array, degree: int) -> Array:
    xp = namespace(design, values)
    sizes = xp.sqrt((design**2).sum(0) + 1e-300)
    if (plain := known(design / sizes[None])) is not None and np.linalg.matrix_rank(plain, 1e-9) < design.shape[1]:
        raise InputError("degree", f"is {degree}, more than the samples of some stretch determine; lower it")
    orthogonal, triangle = xp.linalg.qr(design / sizes[None])
    return xp.linalg.solve(triangle, orthogonal.T @ values) / sizes
