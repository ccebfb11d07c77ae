"""Legendre's polynomials and quadrature on the interval from 0 to 1."""

import numpy as np
from numpy.polynomial import legendre as series

from rotorjax.backend.arrays import Array
from rotorjax.backend.tracing import namespace


def legendre(points: Array, count: int, integrals: int = 0, derivative: int = 0) -> Array:
    """Returns the first `count` Legendre polynomials at the points, with the shape (count, ...).

    They are orthonormal on the interval. They are then integrated `integrals` times from 0, and differentiated
    `derivative` times.
    """
    weights = series.legint(np.diag(np.sqrt(2 * np.arange(count) + 1.0)), integrals, lbnd=-1, scl=0.5)
    weights, xp, x = series.legder(weights, derivative, scl=2), namespace(points), 2 * points - 1
    values = [1 + 0 * x, x]
    for n in range(1, len(weights) - 1):
        values.append(((2 * n + 1) * x * values[n] - n * values[n - 1]) / (n + 1))
    return xp.tensordot(weights.T, xp.stack(values[: len(weights)]), 1)


def lobatto(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Returns the points and the weights of Gauss-Lobatto quadrature, whose points include both ends."""
    last = np.eye(count)[-1]
    # From NumPy 2.5 on, real roots come with a complex type.
    points = np.r_[-1.0, series.legroots(series.legder(last)).real, 1.0]
    return (points + 1) / 2, 1 / (count * (count - 1) * series.legval(points, last) ** 2)


def chebyshev(count: int) -> np.ndarray:
    """Returns Chebyshev's points, which crowd towards the ends, so that a polynomial through them does not swing."""
    return (1 - np.cos(np.linspace(0, np.pi, count))) / 2


def through(values: Array, points: Array) -> Array:
    """Returns the polynomial through each row of values at Chebyshev's points, read at the same row of `points`."""
    count = values.shape[1]
    weights = values @ np.linalg.inv(legendre(chebyshev(count), count))
    return (weights.T[:, :, None] * legendre(points, count)).sum(0)


def running_integral(points: np.ndarray) -> np.ndarray:
    """Returns the matrix by which a row of values at these points becomes their integrals from 0 to each point."""
    return np.linalg.solve(legendre(points, len(points)), legendre(points, len(points), 1))
