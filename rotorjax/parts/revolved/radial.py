"""A body of revolution along its radius: the points at which it is integrated, and its shapes there."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rotorjax.assembly.elements.context import Context
from rotorjax.assembly.elements.entries import Terms
from rotorjax.assembly.elements.profiles import profiles_at
from rotorjax.assembly.elements.quadrature import Shapes, side_by_side
from rotorjax.backend.arrays import Array, xp
from rotorjax.model.revolved import OnHub, Revolved
from rotorjax.polynomials import legendre, lobatto, running_integral

# How many of the kernels' fields u, v and w each have, counting their derivatives.
DERIVATIVES = (2, 3, 3)
FIELDS = sum(DERIVATIVES)


class Body(NamedTuple):
    """Arrays have the shape (1, points). The functions take a column of wave numbers."""

    part: Revolved
    radii: Array
    weights: Array
    mass: Any  # like the terms, for a unit of the weight
    axial_moment: Any
    stiffness: Callable[[np.ndarray], Terms]
    shapes: Callable[[np.ndarray], Shapes]  # for the functions of the whole part up to this body's own
    radial_stress: Array  # at a unit speed
    hoop_stress: Array


class Mesh:
    """Each element has points at both its ends. `graded` elements grow in proportion to their position."""

    def __init__(self, context: Context, part: OnHub, graded: bool) -> None:
        self.part, edges = part, context.values[part.edges]
        self._points, shares = lobatto(part.degree + 5 + part.most_samples)
        start, end, cuts = edges[:-1, None], edges[1:, None], np.linspace(0, 1, part.elements + 1)[None]
        bounds = start * (end / start) ** cuts if graded else start + (end - start) * cuts
        self._starts, self._lengths = bounds[:, :-1].ravel(), xp.diff(bounds).ravel()
        positions = self._starts[:, None] + self._lengths[:, None] * self._points[None]
        self.positions, self.weights = positions.reshape(1, -1), (self._lengths[:, None] * shares[None]).reshape(1, -1)
        fractions = (positions.reshape(len(start), -1) - start) / (end - start)
        values = profiles_at(context, part, np.arange(len(start)), fractions)
        self.profiles = {key: value.reshape(1, -1) for key, value in values.items()}

    def beyond(self, density: Array) -> Array:
        """Its integral from each point to the outer end."""
        within = density.reshape(len(self._lengths), -1) @ running_integral(self._points) * self._lengths[:, None]
        return (xp.cumsum(within[::-1, -1:], axis=0)[::-1] - within).reshape(1, -1)

    def functions(self, order: int, count: int, derivatives: int) -> Array:
        """(derivatives, functions, 1, points), clamped at the inner end. Only the first moves the outer end, by 1.

        The derivative of this `order` is one of `count` Legendre polynomials in one element, and zero in the others.
        """
        lengths, elements = self._lengths[:, None, None, None], len(self._lengths)
        own, later = (each[:, None, :, None] for each in (np.eye(elements), np.tri(elements, k=-1).T))
        past = self.positions.reshape(1, 1, elements, -1) - self._starts[:, None, None, None] - lengths
        whole = self._lengths.sum()
        along, rows = (self.positions - self._starts[0]) / whole, []

        def scaled(points: np.ndarray, derivative: int) -> Array:
            return legendre(points, count, order, derivative)[None, :, None] / lengths**derivative

        for derivative in range(derivatives):
            carried = sum(scaled(np.ones(1), j) * past ** (j - derivative) for j in range(derivative, order))
            rows.append((own * scaled(self._points, derivative) + later * carried).reshape(elements * count, 1, -1))
        powers = [math.perm(order, d) * along ** max(order - d, 0) / whole**d for d in range(derivatives)]
        first, others = xp.stack(powers)[:, None], xp.stack(rows)[:, 1:]
        return xp.concatenate([first, others - others[:1, :, :, -1:] * first], axis=1)

    def shapes(self) -> Shapes:
        """Of the part's own three directions."""
        every = (
            self.functions(1 + bends, self.part.degree - 2 + bends, derivatives)
            for bends, derivatives in zip(self.part.bends(), DERIVATIVES, strict=True)
        )
        return side_by_side([Shapes.full(each) for each in every])
