"""Any rigid body on a node, and the rigid arm between two nodes."""

import sympy as sp

from rotorjax_derive.generator.kernel import Kernel, vector
from rotorjax_derive.mechanics.bodies import kinetic_energy, rotating
from rotorjax_derive.mechanics.lagrange import matrices
from rotorjax_derive.mechanics.motion import NODE, Motion
from rotorjax_derive.mechanics.rotations import at_arm

mass = sp.Symbol("mass", real=True)
moments, products, node, offset = map(vector, ("moments", "products", "node", "offset"))


def kernels() -> list[Kernel]:
    motion = Motion(NODE)
    (xx, yy, zz), (xy, xz, yz) = moments, products
    inertia = sp.Matrix([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])
    arguments = {
        mass: "kg",
        moments: "the entries xx, yy and zz of the inertia tensor about the centre of mass, kg m²",
        products: "its entries xy, xz and yz",
        node: "from a point on the spin axis, m",
        offset: "from the node to the centre of mass, m",
    }
    body = matrices(motion, kinetic_energy(motion, mass, inertia, rotating(), node, offset))
    arm = at_arm(motion.coordinates, offset).jacobian(motion.coordinates)
    return [
        Kernel("rigid_body", f"Returns the matrices in the rotor's frame, over {NODE}.", arguments, body),
        Kernel(
            "rigid_arm",
            "Returns (freedom of the tip, freedom of the node) -> the motion of the tip.",
            {offset: "from the node to the tip, m"},
            dict(sorted(arm.todok().items())),
        ),
    ]
