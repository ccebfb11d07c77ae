"""Properties of sections and cylinders, and of isotropic materials."""

import sympy as sp

from rotorjax_derive.generator.kernel import Kernel

outer, inner, width, height = sp.symbols("outer_diameter inner_diameter width height", real=True)
density, young, shear, poisson = sp.symbols("density youngs_modulus shear_modulus poisson_ratio", real=True)

radius, azimuth, z = sp.symbols("radius azimuth z", real=True)
y = radius * sp.sin(azimuth)

area, second_moment, polar_moment = sp.symbols("area second_moment polar_moment", real=True)
torsion_constant, shear_factor = sp.symbols("torsion_constant shear_factor", real=True)

RING = {outer: "m", inner: "m"}
SHAPE = {
    area: "m²",
    second_moment: "about the axis of bending, m⁴",
    polar_moment: "m⁴",
    torsion_constant: "m⁴",
    shear_factor: "no unit",
}


def over_ring(integrand: sp.Expr) -> sp.Expr:
    """Returns the integral over a tube's section."""
    limits = (radius, inner / 2, outer / 2), (azimuth, 0, 2 * sp.pi)
    return sp.factor(sp.integrate(sp.expand(integrand * radius), *limits))


def over_cylinder(integrand: sp.Expr) -> sp.Expr:
    """Returns the integral over a hollow cylinder, whose centre is the origin."""
    return over_ring(sp.integrate(integrand, (z, -width / 2, width / 2)))


def rectangle() -> dict[str, sp.Expr]:
    """Returns the properties of a solid rectangle. The torsion constant is Saint-Venant's series, to 1e-5."""
    x, y = sp.symbols("x y", real=True)
    limits = (x, -width / 2, width / 2), (y, -height / 2, height / 2)
    long, short = ((width + height + sign * abs(width - height)) / 2 for sign in (1, -1))
    series = sum(sp.tanh(n * sp.pi * long / (2 * short)) / n**5 for n in range(1, 15, 2))
    return {
        "area": sp.integrate(1, *limits),
        "second_moment_x": sp.integrate(y**2, *limits),
        "second_moment_y": sp.integrate(x**2, *limits),
        "torsion_constant": long * short**3 / 3 * (1 - 192 / sp.pi**5 * short / long * series),
    }


def cowper() -> sp.Expr:
    """Returns the shear factor of a tube (Cowper, 1966)."""
    bore = (inner / outer) ** 2
    s = (1 + bore) ** 2
    return 6 * s * (1 + poisson) / (s * (7 + 6 * poisson) + bore * (20 + 12 * poisson))


def per_length() -> dict[str, sp.Expr]:
    """Returns a beam's inertias and rigidities.

    Plane sections stay plane, so each fibre's strain and velocity are linear in its distance from the centre.
    """
    along, across, twist, slide, distance = sp.symbols("along across twist slide distance", real=True)
    fibre = sp.Poly((along + distance * across) ** 2, distance)
    # The integrals of 1, of the distance and of its square over the section.
    squared = sum(fibre.nth(power) * moment for power, moment in enumerate((area, 0, second_moment)))
    kinetic = density * (squared + polar_moment * twist**2) / 2
    strain = (young * squared + shear * (torsion_constant * twist**2 + shear_factor * area * slide**2)) / 2
    inertias = {"line_mass": along, "diametral_inertia": across, "polar_inertia": twist}
    rigidities = {"axial": along, "bending": across, "shear": slide, "torsional": twist}
    return {name: kinetic.diff(rate, 2) for name, rate in inertias.items()} | {
        f"{name}_rigidity": strain.diff(cause, 2) for name, cause in rigidities.items()
    }


def tube() -> dict[str, sp.Expr]:
    """Returns the inertias and rigidities of a tube, per unit length."""
    polar = over_ring(radius**2)
    values = over_ring(1), over_ring(y**2), polar, polar, cowper()
    shape = dict(zip(SHAPE, values, strict=True))
    return {name: term.xreplace(shape) for name, term in per_length().items() if name != "diametral_inertia"}


def kernels() -> list[Kernel]:
    section = {"area": over_ring(1), "second_moment": over_ring(y**2), "polar_moment": over_ring(radius**2)}
    cylinder = {
        "mass": over_cylinder(density),
        "polar_inertia": over_cylinder(density * radius**2),
        "diametral_inertia": over_cylinder(density * (y**2 + z**2)),
    }
    moment, rigidity = sp.symbols("moment bending_rigidity", real=True)
    # Plane sections stay plane, so all layers share one curvature.
    curvature = sp.Symbol("curvature")
    (curvature,) = sp.solve(rigidity * curvature - moment, curvature)
    stress, polar = young * outer / 2 * curvature, sp.Symbol("polar_inertia", real=True)
    diametral = polar * over_ring(y**2) / over_ring(radius**2)
    made_of = {density: "kg/m³", young: "Pa", shear: "Pa", poisson: "no unit"}
    bent = {
        moment: "N m",
        rigidity: "that of all the layers together, N m²",
        young: "this layer's, Pa",
        outer: "this layer's, m",
    }
    isotropy = sp.Eq(young, 2 * shear * (1 + poisson))
    return [
        Kernel("round_section", "Returns the area of a tube's section, and its moments.", RING, section),
        Kernel(
            "cylinder",
            "Returns the inertia of a hollow cylinder about its centre.",
            {**RING, width: "m", density: "kg/m³"},
            cylinder,
        ),
        Kernel(
            "per_length",
            "Returns the inertias and rigidities of a beam of any section, for one plane of bending.",
            {density: "kg/m³", young: "Pa", shear: "Pa"} | SHAPE,
            per_length(),
        ),
        Kernel("tube", "Returns the properties of a round shaft, per unit length.", RING | made_of, tube()),
        Kernel(
            "diametral_of_slice",
            "Returns the inertia of a thin round slice about a diameter.",
            {polar: "kg m"},
            diametral,
        ),
        Kernel(
            "curvature", "Returns the curvature of a bent shaft, 1/m.", {moment: "N m", rigidity: "N m²"}, curvature
        ),
        Kernel(
            "rectangle",
            "Returns the properties of a solid rectangular section.",
            {width: "along x, m", height: "along y, m"},
            rectangle(),
        ),
        Kernel(
            "youngs_modulus",
            "Returns Young's modulus of an isotropic material.",
            {shear: "Pa", poisson: "no unit"},
            isotropy.rhs,
        ),
        Kernel("bending_stress", "Returns the bending stress at the surface of a layer, Pa.", bent, stress),
        Kernel("shear_factor", "Returns Cowper's shear factor of a tube.", {**RING, poisson: "no unit"}, cowper()),
        Kernel(
            "shear_modulus",
            "Returns the shear modulus of an isotropic material.",
            {young: "Pa", poisson: "no unit"},
            sp.solve(isotropy, shear)[0],
        ),
        Kernel(
            "poisson_ratio",
            "Returns Poisson's ratio of an isotropic material.",
            {young: "Pa", shear: "Pa"},
            sp.solve(isotropy, poisson)[0],
        ),
    ]
