"""Materials, and the damping that is spread through a part."""

from rotorjax.model.fields import Number, fraction, number
from rotorjax.model.part import Named, Part, nested


class Damping(Part):
    """The damping of a material or a part, as Rayleigh's coefficients or as a loss factor.

    Rayleigh damping is alpha times the part's mass matrix plus beta times its stiffness matrix. Damping that turns with
    a rotor can make it unstable above its first critical speed. What is left out is zero, and a part's damping adds to
    its material's.

    Args:
        alpha: The factor on the mass matrix for damping that stands still, in 1/s.
        beta: The factor on the stiffness matrix for damping that stands still, in s.
        internal_alpha: The factor on the mass matrix for damping that turns with the part, in 1/s.
        internal_beta: The factor on the stiffness matrix for damping that turns with the part, in s.
        loss_factor: Hysteretic damping that turns with the part, as a fraction of its stiffness. It is twice the
            damping ratio.
        reference_frequency: With a `loss_factor`: the frequency in rad/s at which viscous damping is to equal it. That
            viscous damping then takes its place.

    Example:
        >>> spring = rj.Spring(node="bob", freedom="ux", k=1e4, damping=rj.Damping(beta=1e-3))
        >>> model = rj.Model([rj.Node(name="bob"), rj.PointMass(node="bob", mass=1.0), spring])
        >>> rj.campbell(model, [0.0], modes=1).damping_ratio.round(3).tolist()
        [[0.05]]
    """

    section = "damping"

    alpha: Number = number("1/s", "not negative", default=None)
    beta: Number = number("s", "not negative", default=None)
    internal_alpha: Number = number("1/s", "not negative", default=None)
    internal_beta: Number = number("s", "not negative", default=None)
    loss_factor: Number = fraction(1, "not negative", default=None)
    reference_frequency: Number = number("rad/s", "positive", default=None)

    def check(self) -> None:
        if self.reference_frequency is not None:
            self.choose("loss_factor reference_frequency")


class Material(Named):
    """An isotropic elastic material. Give either Poisson's ratio or the shear modulus.

    Parts that are given the same material share its numbers, at addresses such as "materials.steel.density".

    Args:
        density: The density, in kg/m³.
        youngs_modulus: Young's modulus, in Pa.
        poisson_ratio: Poisson's ratio, above -1 and at most 0.5.
        shear_modulus: In place of `poisson_ratio`: the shear modulus, in Pa.
        strength: The stress in Pa above which an analysis warns of a centrifugal stress. By default there is no such
            check.
        damping: A `Damping` for every part of this material. By default there is none.
        name: Its name in the addresses of its numbers. By default they are "material_0", "material_1" and so on.

    Example:
        >>> steel = rj.Material(name="steel", density=7850, youngs_modulus=205e9, poisson_ratio=0.3)
        >>> model = rj.Model([rj.Shaft(length=1.0, outer_diameter=0.05, material=steel)])
        >>> float(model["materials.steel.density"])
        7850.0
    """

    section = "materials"

    density: Number = number("kg/m^3", "not negative")
    youngs_modulus: Number = number("Pa", "positive")
    poisson_ratio: Number = number("", default=None)
    shear_modulus: Number = number("Pa", "positive", default=None)
    strength: Number = number("Pa", "positive", default=None)
    damping: Damping | None = nested(Damping, default=None)

    def check(self) -> None:
        self.choose("poisson_ratio", "shear_modulus")
