"""A thin disk in plane stress, whose normals stay normal, under the stress of its own spin."""

import sympy as sp

from rotorjax_derive.generator.kernel import Kernel
from rotorjax_derive.mechanics.lagrange import matrices
from rotorjax_derive.mechanics.motion import SPEED
from rotorjax_derive.mechanics.waves import OVER, RADIUS, WAVES, around, displacement, mean, motion, outwards

thickness, density, young = sp.symbols("thickness density youngs_modulus", real=True)
poisson, radial, hoop, z = sp.symbols("poisson_ratio radial_stress hoop_stress z", real=True)


def strain_of(moved: sp.Matrix) -> sp.Matrix:
    """Returns the linear strain in the disk's plane, for a displacement along the local axes."""
    gradient = sp.Matrix.hstack(outwards(moved), around(moved))[:2, :]
    return (gradient + gradient.T) / 2


def stress_of(strain: sp.Matrix) -> sp.Matrix:
    """Returns the stress of a strain, by Hooke's law in plane stress."""
    return young / (1 + poisson) * (strain + poisson / (1 - poisson) * strain.trace() * sp.eye(2))


def through(integrand: sp.Expr) -> sp.Expr:
    """Returns the integral over the thickness and the circumference."""
    powers = sp.collect(sp.expand(integrand), z, evaluate=False).items()
    across = (sp.integrate(power, (z, -thickness / 2, thickness / 2)) * factor for power, factor in powers)
    return 2 * sp.pi * RADIUS * sum(across)


def strain_energy() -> sp.Expr:
    """Returns the energy of a ring of unit width, from its stretch, its bending and the stress of the spin."""
    middle = displacement()
    along_radius, along_circle = outwards(middle), around(middle)
    strain = strain_of(middle - z * sp.Matrix([along_radius[2], along_circle[2], 0]))
    elastic = (stress_of(strain) * strain).trace()
    # The steady stresses work on the second-order part of Green's strain.
    steady = radial * along_radius.dot(along_radius) + hoop * along_circle.dot(along_circle)
    return through(mean(elastic + SPEED**2 * steady)) / 2


def kernels() -> list[Kernel]:
    place, elastic = {RADIUS: "m", thickness: "m"}, {young: "Pa", poisson: "no unit"}
    stressed = {WAVES: "no unit", **place, **elastic, **dict.fromkeys((radial, hoop), "at a unit speed, Pa")}
    stress = stress_of(strain_of(sp.Matrix([*motion["u_0"], 0, 0]))).applyfunc(sp.factor)
    return [
        Kernel(
            "plate_slice",
            f"Returns the stiffness per unit of the radius, {OVER}",
            stressed,
            matrices(motion, strain=strain_energy()),
        ),
        Kernel(
            "plate_mass",
            "Returns the mass, and its second moment along the axis, per unit of the radius.",
            place | {density: "kg/m³"},
            {"mass": through(density), "axial_moment": through(density * z**2)},
        ),
        Kernel(
            "plate_stress",
            "Returns the stresses in a uniform expansion.",
            {RADIUS: "m", **elastic, **dict(zip(motion["u_0 u_r_0"], ("m", "no unit"), strict=True))},
            {"radial": stress[0, 0], "hoop": stress[1, 1]},
        ),
    ]
