"""A rigid disk. Its gyroscopic, Coriolis and softening matrices all come out of the kinetic energy."""

import sympy as sp

from rotorjax_derive.generator.kernel import Kernel
from rotorjax_derive.mechanics.bodies import FIXED, kinetic_energy, rotating
from rotorjax_derive.mechanics.lagrange import matrices
from rotorjax_derive.mechanics.motion import NODE, Motion

mass, polar, diametral = sp.symbols("mass polar_inertia diametral_inertia", real=True)
about_x, about_y = sp.symbols("inertia_x inertia_y", real=True)


def kernels() -> list[Kernel]:
    motion = Motion(NODE)
    fixed = kinetic_energy(motion, mass, sp.diag(diametral, diametral, polar), FIXED)
    turning = kinetic_energy(motion, mass, sp.diag(about_x, about_y, polar), rotating())

    both = {mass: "kg", polar: "about the spin axis, kg m²"}
    return [
        Kernel(
            "rigid_disk",
            f"Returns the matrices of a round disk in the fixed frame, over {NODE}.",
            both | {diametral: "about a diameter, kg m²"},
            matrices(motion, fixed),
        ),
        Kernel(
            "rotating_disk",
            f"Returns the matrices of a disk in the rotor's frame, over {NODE} along its principal axes.",
            both | dict.fromkeys((about_x, about_y), "about that axis, kg m²"),
            matrices(motion, turning),
        ),
    ]
