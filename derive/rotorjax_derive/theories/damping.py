"""Damping that is spread through a part in proportion to its mass and its stiffness, or that is given by mode."""

import sympy as sp

from rotorjax_derive.generator.kernel import Kernel
from rotorjax_derive.mechanics.lagrange import matrices
from rotorjax_derive.mechanics.motion import Motion

alpha, beta, mass, stiffness = sp.symbols("alpha beta mass stiffness", real=True)
ratio, frequency = sp.symbols("ratio frequency", positive=True)


def kernels() -> list[Kernel]:
    motion = Motion("q")
    (velocity,) = motion.velocities
    kinetic, strain_of_velocity = mass * velocity**2 / 2, stiffness * velocity**2 / 2
    rayleigh = matrices(motion, dissipation=alpha * kinetic + beta * strain_of_velocity)["damping", "1"][0, 0]

    arguments = {alpha: "1/s", beta: "s", mass: "an entry of the mass matrix", stiffness: "the same entry of K"}

    # At its critical damping, the characteristic equation of a mode of unit mass has a double root.
    root, damping = sp.symbols("root damping", positive=True)
    (critical,) = sp.solve(sp.discriminant(root**2 + damping * root + frequency**2, root), damping)
    of_mode = {ratio: "the share of the critical damping", frequency: "undamped, rad/s"}
    return [
        Kernel("rayleigh", "Returns an entry of the damping matrix.", arguments, rayleigh),
        Kernel("modal", "Returns the damping of a mode of unit mass.", of_mode, ratio * critical),
    ]
