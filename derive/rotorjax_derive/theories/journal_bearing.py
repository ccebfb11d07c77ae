"""The short journal bearing (Ocvirk), whose film holds no pressure where it widens.

Its stiffness and damping are the derivatives of the film force.
"""

import sympy as sp

from rotorjax_derive.generator.kernel import Kernel

diameter, length, clearance, viscosity, speed = sp.symbols("diameter length clearance viscosity speed", positive=True)
ratio = sp.Symbol("eccentricity_ratio", positive=True)
# The journal's velocity over the clearance: outwards along the line of centres, and across it.
outwards, across = sp.symbols("outwards across", real=True)
theta, z = sp.symbols("theta z", real=True)
root = sp.Symbol("root", positive=True)


def pressure(gap: sp.Expr, squeeze: sp.Expr) -> sp.Expr:
    """`squeeze` is the rate of the gap. In a short film, flow along θ is by drag alone."""
    curvature = 6 * viscosity * (speed * gap.diff(theta) + 2 * squeeze) / gap**3
    return curvature * (z**2 - length**2 / 4) / 2


def over_film(integrand: sp.Expr) -> sp.Expr:
    """Sommerfeld's substitution turns the integral over 0 < θ < π into one of a polynomial."""
    gamma = sp.Symbol("gamma", real=True)
    cos, sin = sp.symbols("cos sin")
    change = {sp.cos(theta): (cos - ratio) / (1 - ratio * cos), sp.sin(theta): root * sin / (1 - ratio * cos)}
    along = sp.integrate(sp.collect(integrand, z), (z, -length / 2, length / 2)) * diameter / 2
    polynomial = sp.Poly(sp.cancel(sp.factor(along).xreplace(change) * root / (1 - ratio * cos)), cos, sin)
    total: sp.Expr = sum(
        coefficient * sp.integrate(sp.cos(gamma) ** m * sp.sin(gamma) ** n, (gamma, 0, sp.pi))
        for (m, n), coefficient in polynomial.terms()
    )
    return total.xreplace({root: sp.sqrt(1 - ratio**2)})


def moving_force() -> sp.Matrix:
    """On the journal: along its displacement, and 90 degrees ahead. θ runs from the widest gap with the spin."""
    gap = clearance * (1 + ratio * sp.cos(theta))
    squeeze = clearance * (outwards * sp.cos(theta) + across * sp.sin(theta))
    return sp.Matrix([over_film(pressure(gap, squeeze) * side) for side in (sp.cos(theta), sp.sin(theta))])


def kernels() -> list[Kernel]:
    moving = moving_force()
    force = moving.subs({outwards: 0, across: 0})
    # A step across the line of centres turns that line, and the force with it.
    turned = sp.Matrix([-force[1], force[0]]) / ratio
    stiffness = -sp.Matrix.hstack(force.diff(ratio), turned) / clearance
    damping = -moving.jacobian([outwards, across]) / clearance

    def tidy(matrix: sp.Matrix) -> dict[tuple[int, int], sp.Expr]:
        """With powers of 1 - ε², which is positive."""
        signed = {sp.sqrt(1 - ratio**2): root, ratio**2 - 1: -(root**2)}
        entries = {place: sp.factor(entry.subs(signed)) for place, entry in sorted(matrix.todok().items())}
        return {place: entry.xreplace({root: sp.sqrt(1 - ratio**2)}) for place, entry in entries.items()}

    arguments = {
        diameter: "m",
        length: "m",
        clearance: "radial, m",
        viscosity: "Pa s",
        speed: "rad/s, positive",
        ratio: "the journal's displacement over the clearance",
    }
    axes = "along the journal's displacement and 90 degrees ahead of it"
    coefficients = {"stiffness": tidy(stiffness), "damping": tidy(damping)}
    return [
        Kernel("film_force", f"On the journal, {axes}.", arguments, tuple(tidy(force).values())),
        Kernel("film_coefficients", f"In the axes {axes}.", arguments, coefficients),
    ]
