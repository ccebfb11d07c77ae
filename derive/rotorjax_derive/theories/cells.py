"""The shape functions of solid and shell elements, each solved for from its nodes and its polynomials.

Nodes are in VTK's order. JAX or NumPy does the quadrature.
"""

from collections.abc import Callable, Sequence
from itertools import product

import sympy as sp

from rotorjax_derive.generator.kernel import Kernel

NATURAL = xi, eta, zeta = sp.symbols("xi eta zeta", real=True)
SQUARE, TRIANGLE = [(-1, -1), (1, -1), (1, 1), (-1, 1)], [(0, 0), (1, 0), (0, 1)]
CUBE = [(*corner, level) for level in (-1, 1) for corner in SQUARE]
PRISM = [(*corner, level) for level in (-1, 1) for corner in TRIANGLE]
TETRAHEDRON = [*((*corner, 0) for corner in TRIANGLE), (0, 0, 1)]


def with_middles(corners: Sequence[tuple[int, ...]], edges: str) -> list[tuple[sp.Expr, ...]]:
    """Returns the corners, and then the middle of each edge. An edge is named by the digits of its two corners."""
    ends = ([sp.Matrix(corners[int(end)]) for end in edge] for edge in edges.split())
    return [*corners, *(tuple((first + second) / 2) for first, second in ends)]


def monomials(rule: Callable[..., bool]) -> list[sp.Expr]:
    """Returns the products of powers up to two of the natural coordinates, whose three powers pass the rule."""
    return [xi**a * eta**b * zeta**c for a, b, c in product(range(3), repeat=3) if rule(a, b, c)]


CELLS = {
    "hexahedron": (CUBE, monomials(lambda *powers: max(powers) < 2)),
    "hexahedron20": (
        with_middles(CUBE, "01 12 23 30 45 56 67 74 04 15 26 37"),
        monomials(lambda *powers: powers.count(2) < 2),
    ),
    "tetra": (TETRAHEDRON, monomials(lambda *powers: sum(powers) < 2)),
    "tetra10": (with_middles(TETRAHEDRON, "01 12 20 03 13 23"), monomials(lambda *powers: sum(powers) < 3)),
    "wedge": (PRISM, monomials(lambda a, b, c: a + b < 2 and c < 2)),
    "wedge15": (with_middles(PRISM, "01 12 20 34 45 53 03 14 25"), monomials(lambda a, b, c: a + b < 3 - c // 2)),
    "quad": ([(*corner, 0) for corner in SQUARE], [sp.Integer(1), xi, eta, xi * eta]),
    "triangle": ([(*corner, 0) for corner in TRIANGLE], [sp.Integer(1), xi, eta]),
}
# Wilson's incompatible modes let an element with straight edges bend without shear.
BUBBLES = {"hexahedron": [1 - axis**2 for axis in NATURAL], "quad": [1 - xi**2, 1 - eta**2]}
# The transverse shear of a shell is taken from its edges (Dvorkin and Bathe's MITC), and so cannot lock.
SHEARS = {"quad": [(1, 0), (eta, 0), (0, 1), (0, xi)], "triangle": [(1, 0), (0, 1), (-eta, xi)]}


def functions(name: str) -> sp.Matrix:
    """Returns a cell's shape functions, each as a row of its value and then its slopes."""
    nodes, space = CELLS[name]
    at_nodes = sp.Matrix([[term.subs(dict(zip(NATURAL, node, strict=True))) for node in nodes] for term in space])
    values = sp.Matrix([*at_nodes.solve(sp.Matrix(space)), *BUBBLES.get(name, [])])
    return sp.Matrix.hstack(values, values.jacobian(NATURAL))


def edge_functions(name: str) -> sp.Matrix:
    """Returns the assumed shear strains. Row i has a unit integral along the edge from node i, and 0 on others."""
    corners, space, share = [sp.Matrix(node[:2]) for node in CELLS[name][0]], sp.Matrix(SHEARS[name]), sp.Symbol("s")
    integrals = []
    for start, end in zip(corners, [*corners[1:], corners[0]], strict=True):
        along = space.subs(dict(zip((xi, eta), start + share * (end - start), strict=True))) * (end - start)
        integrals.append(along.integrate((share, 0, 1)))
    return sp.Matrix.hstack(*integrals).solve(space)


def kernels() -> list[Kernel]:
    def entries(matrix: sp.Matrix) -> dict[tuple[int, int], sp.Expr]:
        return {place: sp.factor(entry) for place, entry in sorted(matrix.todok().items())}

    point = dict.fromkeys(NATURAL, "a natural coordinate")
    nodal = "Returns (function, 0) -> its value, and (function, 1 + axis) -> its slope. Incompatible modes come last."
    places = {name: sp.Matrix(nodes) for name, (nodes, _) in CELLS.items()}
    return [
        Kernel("natural_nodes", "Returns the three natural coordinates of each node in turn.", {}, places),
        *(Kernel(name, nodal, point, entries(functions(name))) for name in CELLS),
        *(
            Kernel(
                f"{name}_edges", "Returns (edge, axis) -> a natural shear strain.", point, entries(edge_functions(name))
            )
            for name in SHEARS
        ),
    ]
