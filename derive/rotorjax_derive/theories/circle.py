"""The inertia that rings, disks and rows of blades share: mass on a circle, which rides on a hub."""

import sympy as sp

from rotorjax_derive.generator.kernel import Kernel
from rotorjax_derive.mechanics.bodies import kinetic_energy, rotating
from rotorjax_derive.mechanics.lagrange import matrices
from rotorjax_derive.mechanics.waves import OVER, RADIUS, centrifugal_force, circle_energy, motion

mass, depth = sp.symbols("mass axial_moment", real=True)


def kernels() -> list[Kernel]:
    circle = {mass: "the whole circle's, kg", RADIUS: "m"}
    kinetic = circle_energy(mass) + kinetic_energy(motion, sp.Integer(0), sp.diag(depth, depth, 0), rotating())
    return [
        Kernel(
            "circle_inertia",
            f"Returns the matrices in the rotor's frame, {OVER} With two waves or more, leave out the hub.",
            circle | {depth: "∫ z² dm about its middle plane, which only the hub's tilt moves, kg m²"},
            matrices(motion, kinetic),
        ),
        Kernel("centrifugal_force", "Returns the outward force at a unit speed.", circle, centrifugal_force(mass)),
    ]
