"""A mass with no size."""

import sympy as sp

from rotorjax_derive.generator.kernel import Kernel
from rotorjax_derive.mechanics.bodies import FIXED, kinetic_energy, rotating
from rotorjax_derive.mechanics.lagrange import matrices
from rotorjax_derive.mechanics.motion import NODE, Motion

mass = sp.Symbol("mass", real=True)


def kernels() -> list[Kernel]:
    motion = Motion(NODE)
    fixed, turning = (kinetic_energy(motion, mass, sp.zeros(3), frame) for frame in (FIXED, rotating()))
    return [
        Kernel(
            "point_mass",
            f"Returns the matrices in the fixed frame, over {NODE}.",
            {mass: "kg"},
            matrices(motion, fixed),
        ),
        Kernel(
            "rotating_mass",
            f"Returns the matrices in the rotor's frame, over {NODE}.",
            {mass: "kg"},
            matrices(motion, turning),
        ),
    ]
