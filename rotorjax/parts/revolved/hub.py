"""What the bodies that are clamped to a hub share: their radial elements."""

import math
from collections.abc import Hashable
from typing import Self

import numpy as np

from rotorjax.assembly.elements.context import Context
from rotorjax.assembly.elements.profiles import profiles_at
from rotorjax.assembly.elements.quadrature import Shapes, side_by_side
from rotorjax.backend.arrays import Array, xp
from rotorjax.errors import InputError
from rotorjax.linalg.polynomials import legendre, lobatto, running_integral
from rotorjax.model.fields import COUNT, option
from rotorjax.model.inner import Polynomial
from rotorjax.model.layout import Layout
from rotorjax.model.part import Located, nested_in
from rotorjax.model.profiles import DEGREE, Profiled
from rotorjax.parts.revolved.radial import DERIVATIVES
from rotorjax.parts.revolved.revolved import Revolved

# Of one direction of motion in one wave.
MOST_FUNCTIONS = 120


class OnHub(Revolved, Located, Profiled, Polynomial):
    """Clamped to a node of a shaft, or with neither `at` nor `node` to a hub that only spins.

    Each stretch between steps has this many `elements`, whose deflections are polynomials of `degree`.
    """

    elements: int = option(COUNT, 2)
    degree: int = option(DEGREE, 5)

    @property
    def mounted(self) -> bool:
        return self.at is not None or self.node is not None

    @property
    def degree_is_free(self) -> bool:
        own = all(getattr(self, key) == self.defaults()[key] for key in ("elements", "degree"))
        return own and all(
            each.degree_is_free for each in nested_in(self) if each is not self and isinstance(each, OnHub)
        )

    def bends(self) -> tuple[bool, ...]:
        """For each direction, whether its slope is continuous. Stretching needs a lower degree."""
        return False, False, True

    def functions(self) -> dict[str, int]:
        elements = self.elements * (len(self.edges) - 1)
        return {
            name: elements * (self.degree - 2 + bends)
            for name, bends in zip(self.directions, self.bends(), strict=True)
        }

    def check(self) -> None:
        Profiled.check(self)
        if self.mounted:
            Located.check(self)
        if (most := max(self.functions().values())) > MOST_FUNCTIONS:
            raise InputError("elements", f"with this degree makes {most} shapes, and the limit is {MOST_FUNCTIONS}")

    def raised(self, layout: Layout, index: int, degrees: int) -> Self:
        inside = {
            key: part.raised(layout, index, degrees) for key, part in self.given().items() if isinstance(part, OnHub)
        }
        return self.changed(degree=self.degree + degrees, **inside)

    def places_in(self, finer: Self, key: Hashable, count: int) -> np.ndarray:
        """The functions follow each other element by element, and each has three freedoms."""
        places = np.arange(count)
        if not isinstance(key, tuple):
            return places
        before, after = self.functions()[key[1]], finer.functions()[key[1]]
        elements = (after - before) // (finer.degree - self.degree)
        element, function = np.divmod(places // 3, before // elements)
        return np.where(element < elements, 3 * (element * (after // elements) + function) + places % 3, -1)


class RadialElements:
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
