"""A point of an elastic body in the rotor's frame (Genta and Silvagni, 2012, section 5)."""

import sympy as sp

from rotorjax_derive.generator.kernel import Kernel, vector
from rotorjax_derive.mechanics.bodies import Z
from rotorjax_derive.mechanics.lagrange import linearise, matrices, sort_by_speed
from rotorjax_derive.mechanics.motion import ACCELERATION, NODE, SPEED, Motion
from rotorjax_derive.mechanics.rotations import tilt

from . import acceleration

young, poisson = sp.symbols("youngs_modulus poisson_ratio", real=True)
rows = [vector(f"stress_{axis}") for axis in "xyz"]
stress = sp.Matrix.hstack(*rows).T
force, moment, arm = map(vector, ("force", "moment", "arm"))

slopes = Motion(" ".join(f"{component}_{axis}" for component in "uvw" for axis in "xyz"))
gradient = slopes.coordinates.reshape(3, 3)


def inertia() -> dict[tuple[str, str], dict[tuple[int, int], sp.Expr]]:
    """Returns the matrices of a unit mass, whose force is the sum of its five accelerations."""
    motion, frame = Motion("x y z"), acceleration
    given = [(frame.frame_acceleration, 0 * Z), (frame.omega, SPEED * Z), (frame.alpha, ACCELERATION * Z)]
    given += [(frame.position, motion.coordinates), (frame.velocity, motion.velocities)]
    given += [(frame.acceleration, motion.accelerations)]
    total = sum(frame.five_terms().values(), sp.zeros(3, 1))
    return sort_by_speed(
        linearise(motion, total.xreplace({a: b for pair in given for a, b in zip(*pair, strict=True)}))
    )


def elastic_energy() -> sp.Expr:
    strain = (gradient + gradient.T) / 2
    return young / (1 + poisson) * ((strain**2).trace() + poisson / (1 - 2 * poisson) * strain.trace() ** 2) / 2


def prestress_energy() -> sp.Expr:
    """Returns the work of a steady stress on Green's strain."""
    deformation = sp.eye(3) + gradient
    return (stress * (deformation.T * deformation - sp.eye(3))).trace() / 2


def carried() -> dict[tuple[int, int], sp.Expr]:
    """Returns the stiffness of a steady load, which works on the second-order motion of a point on a tilting hub."""
    motion = Motion(f"{NODE} dx dy dz drx dry drz")
    rotation = motion["rx ry rz"]
    work = (
        force.dot(tilt(rotation) * (arm + motion["dx dy dz"])) + moment.dot(rotation.cross(motion["drx dry drz"])) / 2
    )
    return matrices(motion, strain=-work)["stiffness", "1"]


def kernels() -> list[Kernel]:
    geometric = matrices(slopes, strain=prestress_energy())["stiffness", "1"]
    deviator, tensor = stress - stress.trace() / 3 * sp.eye(3), dict.fromkeys(rows, "a row of the tensor, Pa")
    return [
        Kernel("point_inertia", "Returns the matrices of a unit mass, over its three displacements.", {}, inertia()),
        Kernel(
            "elasticity",
            f"Returns the stiffness per unit volume, over {' '.join(slopes.names)}. Times those, it is the stress.",
            {young: "Pa", poisson: "no unit"},
            matrices(slopes, strain=elastic_energy())["stiffness", "1"],
        ),
        Kernel(
            "geometric_stiffness",
            "Returns the stiffness per unit volume, over the gradient of one displacement. All three have the same.",
            tensor,
            {place: entry for place, entry in geometric.items() if max(place) < 3},
        ),
        Kernel(
            "carried_load",
            "Returns the stiffness over the six motions of a hub, and then the six of a loaded point against it.",
            {force: "N", moment: "N m", arm: "from the hub to the point, m"},
            carried(),
        ),
        Kernel(
            "von_mises_squared",
            "Returns the square of von Mises's equivalent stress.",
            tensor,
            sp.expand(3 * (deviator * deviator.T).trace() / 2),
        ),
    ]
