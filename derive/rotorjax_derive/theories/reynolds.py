"""The oil film on one pad: its thickness, the weak form of Reynolds's equation, and how both change.

Nothing has a dimension. The gap is over the pad's machined clearance c, time is in radians of the spin Ω, the
pressure is over μΩ(R/c)², and the axial distance ζ is over half the length. φ runs round from the pad's pivot.
"""

import sympy as sp

from rotorjax_derive.generator.kernel import Kernel

x, y, angle, preload, lever, deflection = sp.symbols("x y angle preload lever deflection", real=True)
cos, sin, curvature, tilt, depth = sp.symbols("cos sin curvature tilt depth", real=True)
aspect, reynolds = sp.symbols("aspect reynolds", positive=True)
# Turbulence sets in between Reynolds numbers of 500 and 1,000.
TRANSITION = 700

gap = 1 + depth - curvature * cos - tilt * sin


def film_shape() -> sp.Matrix:
    """The curvature and the tilt that the motions of the journal and of the pad give the gap."""
    outwards, ahead = sp.Matrix([sp.cos(angle), sp.sin(angle)]), sp.Matrix([-sp.sin(angle), sp.cos(angle)])
    pad_centre = (deflection - preload) * outwards - lever * ahead
    thickness = sp.expand(1 - (sp.Matrix([x, y]) - pad_centre).dot(cos * outwards + sin * ahead))
    return -sp.Matrix([thickness.diff(cos), thickness.diff(sin)])


def eddy_factors() -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """On the resistance round and along the pad, and on the drag: Constantinescu's fits to Ng and Pan (1965)."""
    local = reynolds * gap
    onset = 1 / (1 + (TRANSITION / local) ** 8)
    fits = (sp.Rational(136, 120000), 90), (sp.Rational(43, 120000), 96), (sp.Rational(12, 10000), 94)
    around, along, drag = (1 + onset * size * local ** sp.Rational(power, 100) for size, power in fits)
    return around, along, drag


def terms(factors: tuple[sp.Expr, sp.Expr, sp.Expr]) -> dict[str, sp.Expr]:
    """The coefficients of the weak form of continuity, and the shear on the journal where the pressure is uniform."""
    height, resistance, gradient, wall = sp.symbols("height resistance gradient wall")
    # Across the film, the shear stress balances the gradient of the pressure.
    velocity = wall * height / gap + gradient / resistance * height * (height - gap) / 2
    h = sp.Symbol("h")
    flow = sp.integrate(velocity.subs(gap, h), (height, 0, h)).subs(h, gap)

    p_phi, p_zeta, v_phi, v_zeta = sp.symbols("p_phi p_zeta v_phi v_zeta")
    around = flow.subs({wall: 1, gradient: p_phi, resistance: factors[0]})
    along = flow.subs({wall: 0, gradient: aspect * p_zeta, resistance: factors[1]})
    weak = -around * v_phi - along * aspect * v_zeta
    return {
        "around": weak.diff(p_phi, v_phi),
        "along": weak.diff(p_zeta, v_zeta),
        "drag": -weak.diff(v_phi).subs(p_phi, 0),
        "shear": factors[2] * velocity.diff(height).subs({wall: 1, gradient: 0}),
    }


def with_slopes(found: dict[str, sp.Expr], *variables: sp.Symbol) -> dict[str, dict[str, sp.Expr]]:
    slopes = {str(variable): {name: term.diff(variable) for name, term in found.items()} for variable in variables}
    return {"value": found} | slopes


def kernels() -> list[Kernel]:
    shape, one = film_shape(), sp.Integer(1)
    place = {x: "of the journal", y: "of the journal", angle: "of the pivot, rad", preload: "1 - assembled clearance"}
    place |= {deflection: "of the pivot, outwards", lever: "the pad's tilt times the radius of its pivot"}
    motions = dict(sorted(shape.jacobian([x, y, lever, deflection]).todok().items()))
    film = {cos: "of φ", sin: "of φ", curvature: "of the gap", tilt: "of the gap", depth: "of a pocket"}
    film |= {aspect: "the diameter over the length"}
    summary = "The weak form of Reynolds's equation, and its slopes."
    return [
        Kernel("film_shape", "The curvature and the tilt of the gap.", place, shape),
        Kernel("film_motions", "Their slopes to x, y, the lever and the deflection.", {angle: "rad"}, motions),
        Kernel("film_gap", "On the land.", {key: film[key] for key in (cos, sin, curvature, tilt)}, gap.subs(depth, 0)),
        Kernel(
            "film_squeeze",
            "How a unit curvature, and a unit tilt, close the gap. A pressure does work on each by this weight.",
            {cos: "of φ", sin: "of φ"},
            (-gap.diff(curvature), -gap.diff(tilt)),
        ),
        Kernel("laminar_film", summary, film, with_slopes(terms((one, one, one)), curvature, tilt)),
        Kernel(
            "turbulent_film",
            summary,
            film | {reynolds: "of the machined clearance"},
            with_slopes(terms(eddy_factors()), curvature, tilt, reynolds),
        ),
    ]
