"""Harmonic motion at a steady speed."""

import sympy as sp

from rotorjax_derive.mechanics.lagrange import Terms
from rotorjax_derive.mechanics.motion import ACCELERATION, SPEED, Motion

FREQUENCY = sp.Symbol("frequency", real=True)
POWERS = {"stiffness": 0, "damping": 1, "mass": 2}


def dynamic_stiffness(motion: Motion, terms: Terms) -> sp.Matrix:
    """Returns K + iωC - ω²M at a steady speed."""
    total, size = sp.zeros(len(motion.names)), len(motion.names)
    for (matrix, factor), entries in terms.items():
        scale = sp.sympify(factor, {"speed": SPEED, "acceleration": ACCELERATION}).subs(ACCELERATION, 0)
        total += sp.SparseMatrix(size, size, entries) * scale * (sp.I * FREQUENCY) ** POWERS[matrix]
    return total


def in_whirl(motion: Motion, terms: Terms, *pairs: str) -> sp.Matrix:
    """Returns the dynamic stiffness for circles in these pairs of coordinates, forward for a positive frequency."""
    circles = sp.Matrix([motion[pair].dot([1, -sp.I]) for pair in pairs]).jacobian(motion.coordinates).T
    return sp.expand(circles.H * dynamic_stiffness(motion, terms) * circles / 2)


def both_roots(quadratic: sp.Expr, unknown: sp.Symbol = FREQUENCY) -> sp.Matrix:
    """Returns both roots, in rising order if the square's coefficient is negative, as a dynamic stiffness has it."""
    a, b, c = sp.symbols("a b c", positive=True)
    roots = sp.solve(-a * unknown**2 + b * unknown + c, unknown)
    roots.sort(key=lambda root: root.subs({a: 1, b: 1, c: 1}))
    square, linear, constant = map(sp.factor, sp.Poly(quadratic, unknown).all_coeffs())
    return sp.Matrix(roots).subs({a: 1, b: sp.factor(-linear / square), c: sp.factor(-constant / square)})
