"""The kinds of cell, under meshio's names, with their quadrature."""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from rotorjax.backend.arrays import Array
from rotorjax.solids.arrays import dense
from rotorjax_kernels import cells as kernels


class Cell(NamedTuple):
    name: str
    simplices: tuple[int, ...]  # the dimensions of those whose product it is
    order: int  # points along each direction
    faces: str  # by their corners

    @property
    def is_shell(self) -> bool:
        return sum(self.simplices) == 2

    @property
    def nodes(self) -> np.ndarray:
        return np.array(kernels.natural_nodes()[self.name], float).reshape(-1, 3)

    @property
    def centre(self) -> np.ndarray:
        return self.nodes.mean(0, keepdims=True)

    def functions(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The values (points, functions) and the slopes (points, functions, 3), incompatible modes included."""
        entries = getattr(kernels, self.name)(*points.T)
        table = dense(entries, max(entries)[0] + 1, 4)
        return table[..., 0], table[..., 1:]

    def edge_functions(self, points: np.ndarray) -> Array:
        return dense(getattr(kernels, f"{self.name}_edges")(*points.T), len(self.nodes), 3)


_BRICK, _TETRAHEDRON, _WEDGE = "0321 4567 0154 1265 2376 3047", "021 013 123 203", "021 345 0143 1254 2035"
CELLS = {
    cell.name: cell
    for cell in (
        Cell("hexahedron", (1, 1, 1), 2, _BRICK),
        # With two points, a ring of these has hourglass modes.
        Cell("hexahedron20", (1, 1, 1), 3, _BRICK),
        Cell("tetra", (3,), 2, _TETRAHEDRON),
        Cell("tetra10", (3,), 3, _TETRAHEDRON),
        Cell("wedge", (2, 1), 2, _WEDGE),
        Cell("wedge15", (2, 1), 3, _WEDGE),
        Cell("quad", (1, 1), 2, "0123"),
        Cell("triangle", (2,), 2, "012"),
    )
}


@cache
def extrapolation(cell: Cell) -> np.ndarray:
    """(nodes, points): from a stress at the points of the quadrature to the nodes, by least squares.

    At a node itself, the Jacobian of a curved element may all but vanish.
    """
    (points, weights), basis = quadrature(cell), CELLS["tetra"] if cell.name == "tetra10" else cell
    inside, at_nodes = (basis.functions(each)[0][:, : len(basis.nodes)] for each in (points, cell.nodes))
    return at_nodes @ np.linalg.solve(inside.T * weights @ inside, inside.T * weights)


@cache
def quadrature(cell: Cell) -> tuple[np.ndarray, np.ndarray]:
    """Points (count, 3) and weights. A simplex is a collapsed cube, whose Jacobian Gauss-Jacobi's rule takes in."""
    from scipy.special import roots_jacobi

    def rule(dimension: int) -> list[tuple[list[float], float]]:
        if dimension == 1:
            return [([x], weight) for x, weight in zip(*roots_jacobi(cell.order, 0, 0), strict=True)]
        found: list[tuple[list[float], float]] = [([], 1.0)]
        for power in range(dimension):
            points, weights = roots_jacobi(cell.order, power, 0)
            found = [
                ([*(each * (1 - x) for each in point), x], weight * share / 2 ** (power + 1))
                for (point, weight), (x, share) in product(found, zip((points + 1) / 2, weights, strict=True))
            ]
        return found

    every = list(product(*map(rule, cell.simplices)))
    points = [[*(x for point, _ in parts for x in point), 0.0][:3] for parts in every]
    return np.array(points), np.array([np.prod([weight for _, weight in parts]) for parts in every])
