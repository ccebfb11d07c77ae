"""Reynolds's equation for the oil film on one pad, in its weak form, and how that changes with the gap.

Nothing has a dimension but in `units`. The gap is over the pad's machined clearance c, time is in radians of the spin
Ω, the pressure is over μΩ(R/c)², and the axial distance ζ is over half the length. φ runs round from the pad's pivot.
"""

import sympy as sp

from rotorjax_derive.generator.kernel import Kernel

cos, sin, curvature, tilt, depth = sp.symbols("cos sin curvature tilt depth", real=True)
thickness, aspect, reynolds = sp.symbols("gap aspect reynolds", positive=True)
radius, length, machined = sp.symbols("radius length machined_clearance", positive=True)
viscosity, density, speed = sp.symbols("viscosity density speed", positive=True)
# Turbulence sets in between Reynolds numbers of 500 and 1,000.
TRANSITION = 700

gap = 1 + depth - curvature * cos - tilt * sin

SHAPE = {curvature: "how far the gap is closed at the pivot", tilt: "how far it is closed a quarter turn on"}
PLACE = {cos: "cos φ", sin: "sin φ"}


def units() -> dict[str, sp.Expr]:
    """Returns the units in which the film is solved, from the shear stress of a centred journal."""
    surface_speed = speed * radius
    pressure = viscosity * surface_speed / machined * radius / machined
    force, flow = pressure * radius * length, surface_speed * machined * length
    return {
        "pressure": pressure,
        "force": force,
        "flow": flow,
        "power": pressure * flow,
        "stiffness": force / machined,
        "damping": force / (machined * speed),
    }


def eddy_factors() -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """Returns the factors of turbulence on the resistance round and along the pad, and on the drag.

    They are Constantinescu's fits to Ng and Pan (1965).
    """
    local = reynolds * thickness
    onset = 1 / (1 + (TRANSITION / local) ** 8)
    fits = (sp.Rational(136, 120000), 90), (sp.Rational(43, 120000), 96), (sp.Rational(12, 10000), 94)
    around, along, drag = (1 + onset * size * local ** sp.Rational(power, 100) for size, power in fits)
    return around, along, drag


def weak_form(factors: tuple[sp.Expr, sp.Expr, sp.Expr]) -> dict[str, sp.Expr]:
    """Returns the coefficients of the weak form of continuity, and the shear on the journal at a uniform pressure.

    For a pressure p and a test function v, the form is around p_φ v_φ + along p_ζ v_ζ - drag v_φ. The `factors` are
    those of `eddy_factors`, or ones for a laminar film.
    """
    height, resistance, gradient, wall, h = sp.symbols("height resistance gradient wall h")
    # Across the film, the shear stress balances the gradient of the pressure.
    velocity = wall * height / h + gradient / resistance * height * (height - h) / 2
    flow, wall_shear = sp.integrate(velocity, (height, 0, h)), velocity.diff(height).subs(height, h)
    # The film solver takes "drag" for the shear of a unit gradient of the pressure too.
    if sp.expand(resistance * wall_shear.diff(gradient) - flow.diff(wall)) != 0:
        raise ValueError("the shear of a unit gradient must equal the flow that a unit speed drags, by reciprocity")

    p_phi, p_zeta, v_phi, v_zeta = sp.symbols("p_phi p_zeta v_phi v_zeta")
    around = flow.subs(h, thickness).subs({wall: 1, gradient: p_phi, resistance: factors[0]})
    along = flow.subs(h, thickness).subs({wall: 0, gradient: aspect * p_zeta, resistance: factors[1]})
    weak = -around * v_phi - along * aspect * v_zeta
    return {
        "around": weak.diff(p_phi, v_phi),
        "along": weak.diff(p_zeta, v_zeta),
        "drag": -weak.diff(v_phi).subs(p_phi, 0),
        "shear": factors[2] * wall_shear.subs({wall: 1, gradient: 0, h: thickness}),
    }


def with_slopes(terms: dict[str, sp.Expr], *variables: sp.Symbol) -> dict[str, dict[str, sp.Expr]]:
    """Returns the terms under "value", and under each variable's name their derivatives by that variable."""
    slopes = {str(variable): {name: term.diff(variable) for name, term in terms.items()} for variable in variables}
    return {"value": terms} | slopes


def kernels() -> list[Kernel]:
    one = sp.Integer(1)
    film = {thickness: "from pocketed_gap", aspect: "the diameter over the length"}
    journal = {radius: "m", machined: "radial, m", viscosity: "Pa s", speed: "rad/s"}
    return [
        Kernel("film_units", "Returns the units of a film's results, in SI.", {length: "m"} | journal, units()),
        Kernel(
            "reynolds_number",
            "Returns the Reynolds number of the machined clearance.",
            {density: "kg/m³"} | journal,
            density * speed * radius * machined / viscosity,
        ),
        Kernel(
            "pocketed_gap",
            "Returns the gap over the machined clearance.",
            PLACE | SHAPE | {depth: "the depth of a pocket"},
            gap,
        ),
        Kernel(
            "film_squeeze",
            "Returns how far a unit curvature, and a unit tilt, close the gap. A pressure works on both by these.",
            PLACE,
            (-gap.diff(curvature), -gap.diff(tilt)),
        ),
        Kernel(
            "laminar_film",
            "Returns the coefficients of the weak form of Reynolds's equation, and their slopes to the gap.",
            film,
            with_slopes(weak_form((one, one, one)), thickness),
        ),
        Kernel(
            "turbulent_film",
            "Returns the weak form's coefficients with turbulence, and their slopes to the gap and to `reynolds`.",
            film | {reynolds: "the Reynolds number of the machined clearance"},
            with_slopes(weak_form(eddy_factors()), thickness, reynolds),
        ),
    ]
