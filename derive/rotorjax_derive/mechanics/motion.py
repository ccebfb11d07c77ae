"""Coordinates and their rates.

Rates are plain symbols tied together by a table, not functions of time: SymPy differentiates
with respect to symbols far faster.
"""

from collections import Counter
from collections.abc import Mapping
from typing import TypeVar

import sympy as sp

Expression = TypeVar("Expression", sp.Expr, sp.Matrix)

# The rotor's spin: its speed, the angle that it has turned through, and its angular acceleration.
SPEED = sp.Symbol("speed", real=True)
ANGLE = sp.Symbol("angle", real=True)
ACCELERATION = sp.Symbol("acceleration", real=True)

# The six freedoms of a node, as `Motion` takes names: one string, with spaces between them.
NODE = "ux uy uz rx ry rz"


def rate(expression: Expression, rates: Mapping[sp.Symbol, sp.Expr]) -> Expression:
    """Returns the time derivative, by the chain rule over the symbols that change."""
    changing = expression.free_symbols
    terms = (expression.diff(symbol) * change for symbol, change in rates.items() if symbol in changing)
    return sum(terms, 0 * expression)


class Motion:
    """Small generalised coordinates on a rotor whose angle has a speed and an acceleration."""

    def __init__(self, names: str) -> None:
        self.names = tuple(names.split())
        taken = Counter([*self.names, *(symbol.name for symbol in (SPEED, ANGLE, ACCELERATION))])
        if repeated := [name for name, count in taken.items() if count > 1]:
            raise ValueError(f"the name {repeated[0]!r} is taken; give each coordinate of a Motion a name of its own")
        self.coordinates, self.velocities, self.accelerations = (
            sp.Matrix([sp.Symbol(name + suffix, real=True) for name in self.names]) for suffix in ("", "_dot", "_ddot")
        )
        self._rates = {
            ANGLE: SPEED,
            SPEED: ACCELERATION,
            **dict(zip(self.coordinates, self.velocities, strict=True)),
            **dict(zip(self.velocities, self.accelerations, strict=True)),
        }

    def __getitem__(self, names: str) -> sp.Matrix:
        """Returns the named coordinates, as a column."""
        return sp.Matrix([self.coordinates[self.names.index(name)] for name in names.split()])

    @property
    def small(self) -> list[sp.Symbol]:
        """The quantities that are small: the coordinates and their first two rates."""
        return [*self.coordinates, *self.velocities, *self.accelerations]

    def rate(self, expression: Expression) -> Expression:
        """Returns the time derivative, in which the coordinates and the rotor's angle change."""
        return rate(expression, self._rates)

    def truncate(self, expression: sp.Expr) -> sp.Expr:
        """Drops the terms of a polynomial that are beyond second order in the small quantities."""
        return sp.Add(*self._by_order(expression))

    def square(self, vector: sp.Matrix, weights: sp.Matrix) -> sp.Expr:
        """Returns vectorᵀ weights vector to second order, without forming the terms that would be dropped."""
        parts = [sp.Matrix(part) for part in zip(*map(self._by_order, vector), strict=True)]
        return sp.Add(*(parts[a].dot(weights * parts[b]) for a in range(3) for b in range(3 - a)))

    def _by_order(self, expression: sp.Expr) -> list[sp.Expr]:
        """Returns the terms of order 0, 1 and 2 in the small quantities."""
        small, terms = set(self.small), sp.Add.make_args(sp.expand(expression))
        orders = [sum(power for base, power in term.as_powers_dict().items() if base in small) for term in terms]
        return [sp.Add(*(term for term, n in zip(terms, orders, strict=True) if n == order)) for order in range(3)]
