"""A rotating body that rides on a point which stands still, but translates and tilts.

The point translates by σ and tilts by β. The body lies at `arm` from it in the rotor's frame, where it translates by ρ
and tilts by α. With H for the rotor's turn and R(β) for the point's tilt, the body is at σ + R(β) H (arm + ρ), as in
section 2.12 of the Simcenter Nastran Rotor Dynamics User's Guide.

A System's unknowns are absolute motions instead, so that any bearing can act on them. In those, the equations
of `riding_body` are the body's own and the terms of `mounting`, and `riding_rates` leads back.
"""

import sympy as sp

from rotorjax_derive.generator.kernel import Kernel, vector
from rotorjax_derive.mechanics.bodies import ORIGIN
from rotorjax_derive.mechanics.lagrange import Terms, equations_of_motion, linearise, matrices, sort_by_speed
from rotorjax_derive.mechanics.motion import ACCELERATION, ANGLE, NODE, Motion
from rotorjax_derive.mechanics.rotations import angular_velocity, at_arm, spin, tilt

POINT = "sx sy sz bx by bz"

mass = sp.Symbol("mass", real=True)
moments, arm, force, moment = map(vector, ("moments", "arm", "force", "moment"))
motion = Motion(f"{POINT} {NODE}")
point, body = motion[POINT], motion[NODE]


def place(turn: sp.Matrix, relative: sp.Matrix) -> sp.Matrix:
    """Returns where the body is, to second order, for the rotor's `turn` H and the body's motion in the rotor."""
    return (point[:3, :] + tilt(point[3:, :]) * turn * (arm + relative[:3, :])).applyfunc(motion.truncate)


def riding_body() -> Terms:
    """Returns the equations of motion over σ, β, ρ and α, with the load of the spin."""
    velocity = motion.rate(place(spin(ANGLE), body))
    omega = angular_velocity(motion, ORIGIN, tilt(point[3:, :]), spin(ANGLE), tilt(body[3:, :]))
    kinetic = (mass * motion.square(velocity, sp.eye(3)) + motion.square(omega, sp.diag(*moments))) / 2
    forces = equations_of_motion(motion, kinetic)
    return sort_by_speed(linearise(motion, forces) | {"load": -forces.xreplace(dict.fromkeys(motion.small, 0))})


def mounting() -> Terms:
    """Returns the stiffness of the spin's load, which works on a second order that absolute motions hide."""
    relative = body - at_arm(point, arm)
    shift = place(sp.eye(3), relative) - arm - body[:3, :]
    beyond = tilt(point[3:, :]) * tilt(relative[3:, :]) - tilt(body[3:, :])
    turn = sp.Matrix([beyond[2, 1] - beyond[1, 2], beyond[0, 2] - beyond[2, 0], beyond[1, 0] - beyond[0, 1]]) / 2
    return matrices(motion, strain=-force.dot(shift) - moment.dot(turn))


def riding_rates() -> Terms:
    """Returns T' T⁻¹ and T'' T⁻¹, where the absolute motion is T (σ, β, ρ, α), and T changes as the rotor turns."""
    turn = sp.diag(spin(ANGLE), spin(ANGLE))
    carried = at_arm(point, spin(ANGLE) * arm)
    absolute = (carried + turn * body).jacobian(motion.coordinates)
    back = sp.Matrix([*point, *(turn.T * (body - carried))]).jacobian(motion.coordinates)
    first = motion.rate(absolute)
    second = motion.rate(first).subs(ACCELERATION, 0)
    rates = {"velocity": first * back, "acceleration": second * back}
    return sort_by_speed({name: sp.Matrix.vstack(sp.zeros(6, 12), rate) for name, rate in rates.items()})


def frozen_weights() -> dict[tuple[str, str, str], sp.Expr]:
    """Returns what each matrix adds to the others if z is held at an azimuth, where q = T z and z = z₀ exp(λt)."""
    time, root = sp.symbols("time root")
    carrier, names = sp.Function("T")(time), ("stiffness", "damping", "mass")
    rates = {"velocity": carrier.diff(time), "acceleration": carrier.diff(time, 2)}
    weights = {}
    for order, matrix in enumerate(names):
        motion_rate = sp.expand((carrier * sp.exp(root * time)).diff(time, order) * sp.exp(-root * time))
        for name, rate in rates.items():
            for (power,), weight in sp.Poly(motion_rate.coeff(rate), root).as_dict().items():
                weights[matrix, name, names[power]] = weight
    return weights


def kernels() -> list[Kernel]:
    to_body = {arm: "from the point to the body, in the rotor's frame, m"}
    return [
        Kernel(
            "riding_body",
            "Returns the matrices over σ, β, ρ and α, as Fourier terms in the rotor's angle. The load is one column.",
            {mass: "kg", moments: "the principal moments of inertia, about the rotor's axes, kg m²"} | to_body,
            riding_body(),
        ),
        Kernel(
            "mounting",
            "Returns the stiffness by which the spin's load follows the point's tilt. It is in the rotor's frame, "
            "over the absolute motions of the point and the body.",
            {force: "the spin's force on the body, N", moment: "the spin's moment on the body, N m"} | to_body,
            mounting(),
        ),
        Kernel(
            "riding_rates",
            "Returns T' T⁻¹ and T'' T⁻¹ at a steady speed, over the absolute motions of the point and the body.",
            to_body,
            riding_rates(),
        ),
        Kernel(
            "frozen_weights",
            "Returns (matrix, rate of riding_rates, other matrix) -> the weight with which the product of the first "
            "two adds to the third, once the motion against the point is held at an azimuth.",
            {},
            frozen_weights(),
        ),
    ]
