"""The uniform Euler-Bernoulli shaft, solved exactly, and Chatterjee's (2022, section 2) estimates on it."""

from collections.abc import Iterator

import sympy as sp
from sympy.calculus.euler import euler_equations

from rotorjax_derive.generator.kernel import Kernel

ei, rho_a, length, beta = sp.symbols("bending_rigidity line_mass length wave_number", positive=True)
frequency, x, root = sp.symbols("frequency x root", positive=True)
width, mass, inertia, overhang = sp.symbols("width mass tilt_inertia overhang", positive=True)

# The derivatives that vanish at each kind of end.
PINNED, CLAMPED, FREE = (0, 2), (0, 1), (2, 3)
SUPPORTS = {
    "pinned": (PINNED, PINNED),
    "clamped": (CLAMPED, CLAMPED),
    "cantilever": (CLAMPED, FREE),
    "propped": (CLAMPED, PINNED),
}
# Beyond these, the roots are π apart to round-off.
ROOTS = 12


def bending(shape: sp.Expr) -> sp.Expr:
    """Returns the energy of bending, per unit length."""
    return ei * shape.diff(x, 2) ** 2 / 2


def dispersion() -> sp.Expr:
    """Returns the frequency of a wave with `beta` radians in a unit of length."""
    shape = sp.Function("shape")(x)
    (equation,) = euler_equations(bending(shape) - rho_a * frequency**2 * shape**2 / 2, shape, x)
    return sp.solve(equation.subs(shape, sp.sin(beta * x)).doit(), frequency)[0]


def roots(near: tuple[int, int], far: tuple[int, int]) -> Iterator[sp.Expr]:
    """Yields the values of β times the length at which the four solutions of one frequency can meet these ends."""
    solutions = sp.Matrix([[sp.sin(x), sp.cos(x), sp.exp(-x), sp.exp(x - root)]])
    rows = [solutions.diff(x, order).subs(x, end) for end, orders in ((0, near), (root, far)) for order in orders]
    equation = sp.Matrix(rows).det(method="berkowitz")
    brackets = ((start, start + 1) for start in range(1, 4 * ROOTS))
    changes = [ends for ends in brackets if sp.prod(equation.subs(root, float(end)) for end in ends) < 0]
    return (sp.nsolve(equation, root, ends, solver="anderson", prec=30).evalf(17) for ends in changes[:ROOTS])


def end_stiffness(first: sp.Expr, second: sp.Expr, span: sp.Expr) -> sp.Matrix:
    """Returns the force and moment at `span` for its deflection and slope, from two solutions pinned at 0."""
    shapes = sp.Matrix([[first, second]])
    at_end = [shapes.diff(x, order).subs(x, span) for order in range(4)]
    return ei * sp.Matrix([-at_end[3], at_end[2]]) * sp.Matrix(at_end[:2]).inv(method="ADJ")


def dynamic_stiffness() -> dict[tuple[int, int], sp.Expr]:
    """Returns the dynamic stiffness of a pinned span's free end. Dividing by cosh keeps it finite."""
    matrix = end_stiffness(sp.sin(beta * x), sp.sinh(beta * x), length)
    angle = beta * length
    tidy = matrix.subs(sp.sinh(angle), sp.tanh(angle) * sp.cosh(angle)).applyfunc(sp.factor)
    return dict(sorted(tidy.todok().items()))


def effective_mass(shape: sp.Expr, half: sp.Expr) -> sp.Expr:
    """Returns the mass at the middle that has the kinetic energy of both halves."""
    return sp.factor(2 * rho_a * sp.integrate(sp.expand(shape**2), (x, 0, half)) / shape.subs(x, half) ** 2)


def central_cylinder(known: dict[str, sp.Matrix]) -> dict[str, sp.Expr]:
    """Returns estimates of the critical speeds. The cylinder is rigid, so only the rest of the length bends."""
    half = sp.Symbol("half", positive=True)
    stiffness = 2 * end_stiffness(x, x**3, half)

    def natural(supports: str, mode: int, span: sp.Expr) -> sp.Expr:
        return dispersion().subs(beta, known[supports][mode - 1] / span)

    cubic = x**3 + sp.Matrix(sp.symbols("c:3")).dot([1, x, x**2])
    ends = cubic.diff(x, 2).subs(x, 0), cubic.subs(x, overhang), cubic.diff(x).subs(x, half)
    overhung = effective_mass(cubic.subs(sp.solve(ends, sp.symbols("c:3"))), half)
    squares = {
        "massless": stiffness[0, 0] / mass,
        "first": stiffness[0, 0] / (mass + effective_mass(sp.sin(sp.pi * x / (2 * half)), half)),
        # The shaft counts with the inertia that gives the bare shaft its second frequency.
        "second": stiffness[1, 1] / (inertia + stiffness[1, 1] / natural("pinned", 2, length) ** 2),
        "third": natural("propped", 1, half) ** 2,
        "overhung": stiffness[0, 0].subs(half, half - overhang) / (mass + overhung),
    }
    return {name: sp.sqrt(square.subs(half, (length - width) / 2)) for name, square in squares.items()}


def kernels() -> list[Kernel]:
    section = {ei: "EI, N m²", rho_a: "ρA, kg/m"}
    known = {name: sp.Matrix([*roots(*ends)]) for name, ends in SUPPORTS.items()}
    cylinder = {
        length: "the whole shaft's, m",
        width: "the cylinder's, m",
        mass: "the cylinder's, kg",
        inertia: "the cylinder's, less that of the shaft within it, kg m²",
        overhang: "the length of each end beyond its support, m; only `overhung` takes it in",
    }
    return [
        Kernel("beam_roots", "Returns the wave number times the length, for the lowest modes.", {}, known),
        Kernel(
            "beam_frequency", "Returns the frequency of a bending wave, rad/s.", section | {beta: "rad/m"}, dispersion()
        ),
        Kernel(
            "pinned_span",
            "Returns the dynamic stiffness over the deflection and the slope at one end, with a pin at the other.",
            {ei: "EI, N m²", beta: "rad/m", length: "m"},
            dynamic_stiffness(),
        ),
        Kernel(
            "central_cylinder",
            "Returns estimates of the critical speeds of a pinned shaft with a cylinder at its middle.",
            section | cylinder,
            central_cylinder(known),
        ),
    ]
