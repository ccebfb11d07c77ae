"""A flexible coupling: springs midway between two hubs, on rigid arms. Each hub's inertia is a disk."""

import sympy as sp

from rotorjax_derive.generator.kernel import Kernel
from rotorjax_derive.mechanics.lagrange import matrices
from rotorjax_derive.mechanics.motion import NODE, Motion
from rotorjax_derive.mechanics.rotations import at_arm

length = sp.Symbol("length", real=True)
lateral, axial, angular, torsional = sp.symbols(
    "lateral_stiffness axial_stiffness angular_stiffness torsional_stiffness", real=True
)


def kernels() -> list[Kernel]:
    motion = Motion(" ".join(f"{name}_{hub}" for hub in ("near", "far") for name in NODE.split()))

    near, far, half = motion.coordinates[:6, :], motion.coordinates[6:, :], sp.Matrix([0, 0, length / 2])
    deflection = at_arm(far, -half) - at_arm(near, half)
    springs = sp.diag(lateral, lateral, axial, angular, angular, torsional)
    strain = deflection.dot(springs * deflection) / 2

    arguments = {length: "m", lateral: "N/m", axial: "N/m", angular: "N m/rad", torsional: "N m/rad"}
    summary = "Returns a coupling's stiffness, over the six freedoms of the near hub and then of the far one."
    return [Kernel("coupling", summary, arguments, matrices(motion, strain=strain))]
