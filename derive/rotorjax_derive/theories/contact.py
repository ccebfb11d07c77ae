"""A rotor that rubs on a ring which stands still: a spring and a damper on the overlap, and Coulomb friction."""

import sympy as sp

from rotorjax_derive.generator.kernel import Kernel

x, y, vx, vy, radius, spin = sp.symbols("x y velocity_x velocity_y radius spin", real=True)
clearance, stiffness, damping, friction, creep = sp.symbols("clearance stiffness damping friction creep", real=True)
normal_force = sp.Symbol("normal_force", real=True)


def kernels() -> list[Kernel]:
    position, velocity = sp.Matrix([x, y]), sp.Matrix([vx, vy])
    distance = sp.sqrt(position.dot(position))
    outwards = sp.Matrix([distance.diff(x), distance.diff(y)])
    ahead = sp.Matrix([-outwards[1], outwards[0]])

    # Damping that grows with the overlap (Hunt and Crossley) lets the force start from zero.
    overlap, approach = sp.symbols("overlap approach", real=True)
    strain, dissipation = stiffness * overlap**2 / 2, damping * stiffness * overlap * approach**2 / 2
    pressing = strain.diff(overlap) + dissipation.diff(approach)
    pressing = pressing.subs({overlap: distance - clearance, approach: outwards.dot(velocity)})

    # The friction's dissipation is the normal force times the sliding speed, rounded off where that is small.
    sliding = radius * spin + ahead.dot(velocity)
    friction_loss = friction * normal_force * sp.sqrt(sliding**2 + creep**2)
    force = -normal_force * sp.Matrix([*outwards, 0]) - sp.Matrix([friction_loss.diff(rate) for rate in (vx, vy, spin)])

    lateral, still = force[:2, :].subs(normal_force, pressing), {vx: 0, vy: 0}
    tangents = {
        "force": tuple(lateral.subs(still)),
        "stiffness": tuple(-lateral.subs(still).jacobian([x, y])),
        "damping": tuple(-lateral.jacobian([vx, vy]).subs(still)),
    }

    motion = {x: "m", y: "m", vx: "m/s", vy: "m/s"}
    spring = {clearance: "radial, m", stiffness: "N/m", damping: "s/m"}
    sliding_arguments = {
        radius: "the rotor's, at the contact, m",
        spin: "rad/s",
        normal_force: "N",
        friction: "the coefficient",
        creep: "the sliding speed below which friction fades, m/s",
    }
    return [
        Kernel("contact_pressure", "Returns the normal force, wherever there is overlap.", motion | spring, pressing),
        Kernel(
            "contact_force",
            "Returns the force in x and y on the rotor, and the torque.",
            motion | sliding_arguments,
            force,
        ),
        Kernel(
            "contact_tangents",
            "Returns the force on a rotor that rests on the ring, and its slopes xx, xy, yx and yy.",
            {x: "m", y: "m"} | spring | {key: text for key, text in sliding_arguments.items() if key != normal_force},
            tangents,
        ),
    ]
