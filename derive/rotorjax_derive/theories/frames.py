"""A part whose matrices are constant in one frame, seen from a frame that turns against it.

The part moves by H p, where p is the motion that we see and H turns by the angle between the frames.
Its forces do work on H δp. For a damper that is the derivative of the dissipation function, and so the
circulatory stiffness comes out here, as do the Coriolis and centrifugal terms of a mass.
"""

import sympy as sp

from rotorjax_derive.generator.kernel import Kernel, vector
from rotorjax_derive.mechanics.lagrange import linearise, sort_by_speed
from rotorjax_derive.mechanics.motion import ANGLE, Motion
from rotorjax_derive.mechanics.rotations import spin

rows = [vector(f"row_{axis}") for axis in "xyz"]


def kernels() -> list[Kernel]:
    motion, block = Motion("x y z"), sp.Matrix.hstack(*rows).T
    displacement = spin(ANGLE) * motion.coordinates
    velocity = motion.rate(displacement)
    causes = {"stiffness": displacement, "damping": velocity, "mass": motion.rate(velocity)}
    summary = (
        "Returns the matrices that a 3 by 3 block of a {} matrix makes in our frame. "
        "The angle and its rates are those of our frame less the part's."
    )
    return [
        Kernel(
            f"turned_{matrix}",
            summary.format(matrix),
            dict.fromkeys(rows, "a row of the block, with z along the axis"),
            sort_by_speed(linearise(motion, spin(ANGLE).T * block * cause)),
        )
        for matrix, cause in causes.items()
    ]
