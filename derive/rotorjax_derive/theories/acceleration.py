"""The acceleration of a point that moves in a frame that itself moves and turns.

The point is at origin + R r. Differentiating twice, with R' = R [ω]×, gives five terms.
"""

import sympy as sp

from rotorjax_derive.generator.kernel import Kernel, vector
from rotorjax_derive.mechanics.motion import rate
from rotorjax_derive.mechanics.rotations import cross_matrix

frame_acceleration = vector("frame_acceleration")
omega, alpha = vector("angular_velocity"), vector("angular_acceleration")
position, velocity, acceleration = vector("position"), vector("velocity"), vector("acceleration")


def turning_rate() -> sp.Matrix:
    """Returns the rate of a vector that is fixed in the frame, such as the angular momentum of a body on it."""
    attitude = sp.Matrix(3, 3, sp.symbols("R:3:3", real=True))
    rates = dict(zip(attitude, attitude * cross_matrix(omega), strict=True))
    return rate(attitude * position, rates).xreplace(dict(zip(attitude, sp.eye(3), strict=True)))


def five_terms() -> dict[str, sp.Matrix]:
    """Returns the point's acceleration, split by what causes each term."""
    attitude = sp.Matrix(3, 3, sp.symbols("R:3:3", real=True))
    changes = [(attitude, attitude * cross_matrix(omega)), (omega, alpha)]
    changes += [(position, velocity), (velocity, acceleration)]
    rates = {symbol: change for pair in changes for symbol, change in zip(*pair, strict=True)}

    # Resolved along the frame's axes as they are at this instant, where R = I.
    now = dict(zip(attitude, sp.eye(3), strict=True))
    total = frame_acceleration + rate(rate(attitude * position, rates), rates).xreplace(now)

    def caused_by(cause: sp.Matrix, part: sp.Matrix) -> sp.Matrix:
        return (part - part.xreplace(dict.fromkeys(cause, 0))).expand()

    causes = {
        "frame": frame_acceleration,
        "relative": acceleration,
        "euler": alpha,
        "coriolis": velocity,
        "centripetal": omega,
    }
    terms = {}
    for name, cause in causes.items():
        terms[name] = caused_by(cause, total)
        total = (total - terms[name]).expand()
    return terms


def kernels() -> list[Kernel]:
    summary = "Returns the five terms of a point's acceleration. Every vector is along the frame's axes."
    arguments = {
        frame_acceleration: "the acceleration of the frame's origin",
        omega: "the frame's, rad/s",
        alpha: "the frame's, rad/s²",
        position: "the point's, from the frame's origin",
        velocity: "the point's, as seen in the frame",
        acceleration: "the point's, as seen in the frame",
    }
    carried = {omega: "the frame's, rad/s", position: "any vector that is fixed in the frame"}
    return [
        Kernel("point_acceleration", summary, arguments, five_terms()),
        Kernel("turning_rate", "Returns how fast a vector changes because its frame turns.", carried, turning_rate()),
    ]
