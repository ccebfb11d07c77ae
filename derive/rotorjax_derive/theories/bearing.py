"""One coefficient of a bearing or seal between two nodes.

A cross-coupled force has no potential, so this theory states virtual work instead of an energy.
"""

import sympy as sp

from rotorjax_derive.generator.kernel import Kernel
from rotorjax_derive.mechanics.lagrange import linearise, sort_by_speed
from rotorjax_derive.mechanics.motion import Motion

stiffness, damping, mass = sp.symbols("stiffness damping mass", real=True)


def kernels() -> list[Kernel]:
    motion = Motion("journal housing")
    journal, housing = motion.coordinates
    gap = journal - housing
    reaction = -(stiffness * gap + damping * motion.rate(gap) + mass * motion.rate(motion.rate(gap)))

    virtual_journal, virtual_housing = virtual = sp.symbols("virtual_journal virtual_housing")
    work = reaction * (virtual_journal - virtual_housing)
    forces = -sp.Matrix([work]).jacobian(virtual).T

    summary = "Returns the matrices over journal and housing, with rows along the force and columns along the motion."
    arguments = {stiffness: "N/m", damping: "N s/m", mass: "kg"}
    return [Kernel("bearing", summary, arguments, sort_by_speed(linearise(motion, forces)))]
