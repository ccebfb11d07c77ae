"""The short journal bearing (Ocvirk), whose film holds no pressure where it widens.

Its stiffness and damping are the derivatives of the film force. θ runs from the widest gap with the spin.
"""

from functools import cache

import sympy as sp

from rotorjax_derive.generator.kernel import Kernel
from rotorjax_derive.mechanics.rotations import spin

diameter, length, clearance, viscosity, speed = sp.symbols("diameter length clearance viscosity speed", positive=True)
ratio = sp.Symbol("eccentricity_ratio", positive=True)
# The journal's velocity over the clearance: outwards along the line of centres, and across it.
outwards, across = sp.symbols("outwards across", real=True)
theta, z = sp.symbols("theta z", real=True)
# `root` stands for √(1 - ε²), where ε is the eccentricity `ratio`.
root = sp.Symbol("root", positive=True)
NARROWING, WIDENING = (0, sp.pi), (sp.pi, 2 * sp.pi)

eccentric_gap = clearance * (1 + ratio * sp.cos(theta))


def pressure(gap: sp.Expr, squeeze: sp.Expr) -> sp.Expr:
    """Returns the pressure in a short film, whose flow along θ is by drag alone. `squeeze` is the rate of the gap."""
    curvature = 6 * viscosity * (speed * gap.diff(theta) + 2 * squeeze) / gap**3
    return curvature * (z**2 - length**2 / 4) / 2


def over_film(integrand: sp.Expr, half: tuple[sp.Expr, sp.Expr]) -> sp.Expr:
    """Returns the integral over one half of the film, which Sommerfeld's substitution makes that of a polynomial."""
    gamma = sp.Symbol("gamma", real=True)
    cos, sin = sp.symbols("cos sin")
    change = {sp.cos(theta): (cos - ratio) / (1 - ratio * cos), sp.sin(theta): root * sin / (1 - ratio * cos)}
    along = sp.integrate(sp.collect(integrand, z), (z, -length / 2, length / 2)) * diameter / 2
    polynomial = sp.Poly(sp.cancel(sp.factor(along).xreplace(change) * root / (1 - ratio * cos)), cos, sin)
    total: sp.Expr = sum(
        coefficient * sp.integrate(sp.cos(gamma) ** m * sp.sin(gamma) ** n, (gamma, *half))
        for (m, n), coefficient in polynomial.terms()
    )
    return total.xreplace({root: sp.sqrt(1 - ratio**2)})


@cache
def moving_force(half: tuple[sp.Expr, sp.Expr] = NARROWING) -> sp.ImmutableMatrix:
    """Returns the force of one half of the film on the journal: along its displacement, and 90 degrees ahead."""
    squeeze = clearance * (outwards * sp.cos(theta) + across * sp.sin(theta))
    sides = sp.cos(theta), sp.sin(theta)
    return sp.ImmutableMatrix([over_film(pressure(eccentric_gap, squeeze) * side, half) for side in sides])


def factored_entries(matrix: sp.Matrix) -> dict[tuple[int, int], sp.Expr]:
    """Returns the entries of a matrix, factored in powers of 1 - ε², which is positive."""
    signed = {sp.sqrt(1 - ratio**2): root, ratio**2 - 1: -(root**2)}
    entries = {place: sp.factor(entry.subs(signed)) for place, entry in sorted(matrix.todok().items())}
    return {place: entry.xreplace({root: sp.sqrt(1 - ratio**2)}) for place, entry in entries.items()}


def kernels() -> list[Kernel]:
    moving, turn = moving_force(), sp.Symbol("turn")
    force = moving.subs({outwards: 0, across: 0})
    # A step across the line of centres turns that line, and the force with it.
    turned = (spin(turn)[:2, :2] * force).diff(turn).subs(turn, 0) / ratio
    stiffness = -sp.Matrix.hstack(force.diff(ratio), turned) / clearance
    damping = -moving.jacobian([outwards, across]) / clearance

    position = {clearance: "radial, m", ratio: "the journal's displacement over the clearance"}
    arguments = {diameter: "m", length: "m", clearance: "radial, m", viscosity: "Pa s", speed: "rad/s, positive"}
    axes = "along the journal's displacement and 90 degrees ahead of it"
    return [
        Kernel(
            "film_force",
            f"Returns the film's force on the journal, {axes}.",
            arguments | position,
            tuple(factored_entries(force).values()),
        ),
        Kernel(
            "film_coefficients",
            f"Returns the film's stiffness and damping, {axes}.",
            arguments | position,
            {"stiffness": factored_entries(stiffness), "damping": factored_entries(damping)},
        ),
        Kernel("least_film", "Returns the least thickness of the film, m.", position, eccentric_gap.subs(theta, sp.pi)),
    ]
