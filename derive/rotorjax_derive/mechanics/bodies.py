"""The kinetic energy of a rigid body that is displaced and tilted in a frame, which may itself turn."""

from typing import NamedTuple

import sympy as sp

from rotorjax_derive.mechanics.motion import ANGLE, SPEED, Motion
from rotorjax_derive.mechanics.rotations import angular_velocity, spin, tilt

Z = sp.ImmutableMatrix([0, 0, 1])
ORIGIN = sp.ImmutableMatrix([0, 0, 0])


class Frame(NamedTuple):
    """A frame's angular velocity, and a body's own spin about its z in that frame, for a unit speed of the rotor."""

    turning: sp.Matrix
    spin: sp.Expr

    def with_spin(self, ratio: sp.Expr) -> "Frame":
        """Returns the same frame, for a body that spins at this share of the rotor's speed."""
        return Frame(self.turning, ratio - self.turning[2])


FIXED = Frame(ORIGIN, sp.Integer(1))


def rotating(axis: sp.Matrix = Z) -> Frame:
    """Returns the frame that turns with the rotor about this axis."""
    return Frame(axis, sp.Integer(0))


def kinetic_energy(
    motion: Motion,
    mass: sp.Expr,
    inertia: sp.Matrix,
    frame: Frame,
    node: sp.Matrix = ORIGIN,
    offset: sp.Matrix = ORIGIN,
) -> sp.Expr:
    """Returns the kinetic energy of a rigid body on a node, to second order in the node's motion.

    `node` is measured from a point on the axis, and `offset` from the node to the centre of mass. `inertia` is about
    that centre, in the body's axes.
    """
    turning, tilted, spun = SPEED * frame.turning, tilt(motion["rx ry rz"]), spin(frame.spin * ANGLE)
    centre = node + motion["ux uy uz"] + tilted * offset
    velocity = motion.rate(centre) + turning.cross(centre)
    omega = angular_velocity(motion, turning, tilted, spun)
    return (mass * motion.square(velocity, sp.eye(3)) + motion.square(omega, inertia)) / 2
