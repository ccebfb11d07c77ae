"""Two gears on parallel shafts, whose teeth touch at the pitch point and press along one line."""

import sympy as sp

from rotorjax_derive.generator.kernel import Kernel
from rotorjax_derive.mechanics.lagrange import matrices
from rotorjax_derive.mechanics.motion import NODE, Motion
from rotorjax_derive.mechanics.rotations import at_arm, spin

first, second, angle, pressure, helix = sp.symbols("first second angle pressure_angle helix_angle", real=True)
flank, side, stiffness, damping = sp.symbols("flank side stiffness damping", real=True)


def closure(motion: Motion) -> sp.Expr:
    """How far one tooth presses into the other. Both are taken at one point, so a rigid motion gives zero."""
    outwards, ahead, along = (spin(angle)[:, axis] for axis in range(3))
    normal = side * sp.sin(pressure) * outwards + flank * sp.cos(pressure) * (
        sp.cos(helix) * ahead - sp.sin(helix) * along
    )
    near, far = (
        at_arm(motion.coordinates[:6, :], first * outwards),
        at_arm(motion.coordinates[6:, :], second * outwards),
    )
    return normal.dot((near - far)[:3, :])


def kernels() -> list[Kernel]:
    motion = Motion(" ".join(f"{name}_{gear}" for gear in ("first", "second") for name in NODE.split()))
    slopes = tuple(sp.trigsimp(closure(motion).diff(each)) for each in motion.coordinates)
    geometry = {
        first: "from the first gear's centre to the pitch point, m",
        second: "from the second's, in the same direction, m",
        angle: "of that direction, rad",
        pressure: "in the normal section, rad",
        helix: "of the first gear, rad",
        flank: "+1 if the first drives from x towards y, and else -1",
        side: "-1 if the first has internal teeth, and else +1",
    }
    weights = sp.Matrix(sp.symbols("w:12", real=True))
    closed = weights.dot(motion.coordinates)
    terms = matrices(motion, strain=stiffness * closed**2 / 2, dissipation=damping * motion.rate(closed) ** 2 / 2)
    teeth = {stiffness: "N/m", damping: "N s/m"} | dict.fromkeys(weights, "from mesh_closure")
    return [
        Kernel(
            "mesh_closure", "For each of the six freedoms of the first gear, and then of the second.", geometry, slopes
        ),
        Kernel("gear_mesh", "The teeth as a spring and a damper.", teeth, terms),
    ]
