"""The stress in a fibre of a beam whose sections stay plane. Its z runs along it, through their centroids."""

import sympy as sp

from rotorjax_derive.generator.kernel import Kernel

area, about_x, about_y, product = sp.symbols("area second_moment_x second_moment_y product_moment", real=True)
x, y, torsion, radius = sp.symbols("x y torsion_constant radius", real=True)
LOADS = force, moment_x, moment_y = sp.symbols("force moment_x moment_y", real=True)


def over_section(integrand: sp.Expr) -> sp.Expr:
    """Returns the integral over the section, of a polynomial in x and y up to the second degree."""
    moments = {(0, 0): area, (2, 0): about_y, (0, 2): about_x, (1, 1): product}
    return sum(moments.get(powers, 0) * factor for powers, factor in sp.Poly(integrand, x, y).terms())


def normal_stress() -> sp.Expr:
    """Returns the normal stress that is linear over the section, and has the loads as its resultants."""
    unknowns = sp.symbols("mean slope_x slope_y")
    stress = sp.Matrix(unknowns).dot([1, x, y])
    torque = sp.Matrix([x, y, 0]).cross(sp.Matrix([0, 0, stress]))
    resultants = map(over_section, (stress, torque[0], torque[1]))
    misfits = [resultant - load for resultant, load in zip(resultants, LOADS, strict=True)]
    return stress.subs(sp.solve(misfits, unknowns))


def kernels() -> list[Kernel]:
    section = {area: "m²", about_x: "m⁴", about_y: "m⁴", product: "the integral of x y, m⁴", x: "m", y: "m"}
    return [
        Kernel(
            "fibre_stress",
            "Returns the normal stress for a unit of each load on a cut that faces along z.",
            section,
            {load.name: sp.factor(normal_stress().diff(load)) for load in LOADS},
        ),
        Kernel(
            "twist_stress",
            "Returns the shear stress in a round bar, for a unit torque.",
            {torsion: "m⁴", radius: "m"},
            radius / torsion,
        ),
    ]
