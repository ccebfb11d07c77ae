"""A shell of orthotropic plies, over the fields of a `shell`. A ply's 1 lies along its fibres."""

import sympy as sp

from rotorjax_derive.generator.kernel import Kernel

from .plate import z
from .shell import DRILLING, STABILISATION, motion, size, strain

ELASTIC = along, across, poisson, shear = sp.symbols("modulus_1 modulus_2 poisson_ratio shear_modulus_12", real=True)
shear_13, shear_23, angle = sp.symbols("shear_modulus_13 shear_modulus_23 angle", real=True)
bottom, top, stretching, bending = sp.symbols("bottom top stretching bending", real=True)
turned = sp.rot_axis3(angle)[:2, :2]
# For bending along the laminate's x, and along its y: a ply's modulus, the height of the laminate's neutral surface,
# and the transverse shear stress at the ply's bottom.
moduli, neutral, below = (sp.symbols(f"{name}_x {name}_y", real=True) for name in ("modulus", "neutral", "below"))
compliance = xx, xy, yy = sp.symbols("compliance_xx compliance_xy compliance_yy", real=True)


def voigt(tensor: sp.Matrix) -> sp.Matrix:
    """Returns a strain along a ply's axes, as a column in Voigt's notation."""
    in_ply = turned * tensor * turned.T
    return sp.Matrix([in_ply[0, 0], in_ply[1, 1], 2 * in_ply[0, 1]])


def plane_stiffness() -> sp.Matrix:
    """Returns a ply's stiffness in plane stress, along its own axes."""
    flexibility = sp.Matrix([[1 / along, -poisson / along, 0], [-poisson / along, 1 / across, 0], [0, 0, 1 / shear]])
    return flexibility.inv().applyfunc(sp.factor)


def energy_density(tensor: sp.Matrix) -> sp.Expr:
    return (plane_stiffness() * voigt(tensor)).dot(voigt(tensor)) / 2


def through_ply(integrand: sp.Expr) -> sp.Expr:
    """Returns the integral of a polynomial in z over the ply's thickness."""
    terms = (integrand.diff(z, power).subs(z, 0) * z**power / sp.factorial(power) for power in range(5))
    return sum(term.subs(z, 1) * sp.integrate(z**power, (z, bottom, top)) for power, term in enumerate(terms))


def ply_moduli() -> dict[str, sp.Expr]:
    """Returns the moduli for a strain along the laminate's x or y alone, and for a shear as a mean over angles."""
    pure = 2 * energy_density(sp.Matrix([[0, 1], [1, 0]]) / 2)
    return {
        "x": 2 * energy_density(sp.diag(1, 0)),
        "y": 2 * energy_density(sp.diag(0, 1)),
        "shear": (pure.subs(angle, 0) + pure.subs(angle, sp.pi / 4)) / 2,
    }


def ply_shear() -> dict[str, sp.Expr]:
    """Returns a ply's share in the transverse shear of a laminate.

    The transverse stress balances the change of the bending stress, in cylindrical bending along x and along y.
    Its complementary energy gives the compliance. For one material, that is the shear factor of 5/6.
    """
    height = sp.Dummy()
    stresses = [
        start - sp.integrate(modulus * (height - middle), (height, bottom, z))
        for modulus, middle, start in zip(moduli, neutral, below, strict=True)
    ]
    flexible = turned.T * sp.diag(1 / shear_13, 1 / shear_23) * turned
    shares = {
        "xy"[i] + "xy"[j]: flexible[i, j] * through_ply(stresses[i] * stresses[j]) for i, j in ((0, 0), (0, 1), (1, 1))
    }
    for axis, stress in zip("xy", stresses, strict=True):
        shares |= {f"above_{axis}": stress.subs(z, top), f"force_{axis}": through_ply(stress)}
    return shares


def transverse_stiffness() -> dict[tuple[int, int], sp.Expr]:
    """Returns the stiffness in transverse shear.

    It has a `shell`'s softer shear for triangles, and its spring about the normal, from the mean shear modulus.
    """
    flexible = turned.T * sp.Matrix([[xx, xy], [xy, yy]]) * turned + sp.eye(2) * STABILISATION * size**2 / (
        12 * bending
    )
    shears, (u_y, v_x, rz) = motion["shear_x shear_y"], motion["u_y v_x rz"]
    shearing = (flexible.adjugate() * shears).dot(shears) / (flexible[0, 0] * flexible[1, 1] - flexible[0, 1] ** 2)
    energy = (shearing + DRILLING * stretching * (rz - (v_x - u_y) / 2) ** 2) / 2
    return dict(sorted(sp.hessian(energy, motion.coordinates).todok().items()))


def kernels() -> list[Kernel]:
    ply = dict.fromkeys(ELASTIC, "Pa") | {
        poisson: "the contraction along 2 under a stress along 1",
        angle: "from x to the fibres, rad",
    }
    heights = dict.fromkeys((bottom, top), "from the surface of the nodes, m")
    strains = voigt(strain()).jacobian(motion.coordinates)
    section = (strains.T * plane_stiffness() * strains).applyfunc(through_ply)
    by_axis = (
        dict.fromkeys(moduli, "Pa") | dict.fromkeys(neutral, "m") | dict.fromkeys(below, "the stress at its bottom")
    )
    whole = dict.fromkeys(compliance, "along the laminate's axes, m/N") | {angle: "from x to those, rad"}
    whole |= {stretching: "N/m", bending: "N m", size: "a triangle's size, or else 0, m"}
    return [
        Kernel(
            "ply_section",
            "Returns a ply's stiffness per unit area, over a shell's fields.",
            ply | heights,
            dict(sorted(section.todok().items())),
        ),
        Kernel(
            "ply_stress",
            "Returns (1, 2 or 12; field) -> the stress for a unit of that field.",
            ply | {z: "from the surface of the nodes, m"},
            dict(sorted((plane_stiffness() * strains).todok().items())),
        ),
        Kernel("ply_moduli", "Returns a ply's moduli in plane stress, Pa.", ply, ply_moduli()),
        Kernel(
            "ply_shear",
            "Returns a ply's share in the compliance and in the shear forces, and the stresses at its top. "
            "All have one scale.",
            {shear_13: "Pa", shear_23: "Pa", angle: ply[angle]} | heights | by_axis,
            ply_shear(),
        ),
        Kernel(
            "laminate_shear",
            "Returns the stiffness per unit area against transverse shear and turning about the normal.",
            whole,
            transverse_stiffness(),
        ),
    ]
