"""Rotations and angular velocity. z is the spin axis, and a positive angle turns x towards y."""

import sympy as sp

from rotorjax_derive.mechanics.motion import Motion


def cross_matrix(vector: sp.Matrix) -> sp.Matrix:
    """Returns the matrix that takes v to `vector` × v."""
    return sp.Matrix.hstack(*(vector.cross(sp.eye(3)[:, axis]) for axis in range(3)))


def spin(angle: sp.Expr) -> sp.Matrix:
    """Returns the matrix of a finite rotation about z."""
    return sp.rot_ccw_axis3(angle)


def tilt(rotation: sp.Matrix) -> sp.Matrix:
    """Returns the matrix of a small rotation, to second order.

    Gyroscopic moments are second order in the kinetic energy, so first order would lose them. A
    rotation vector, unlike two tilts in turn, favours neither x nor y.
    """
    generator = cross_matrix(rotation)
    return sp.eye(3) + generator + generator**2 / 2


def at_arm(node: sp.Matrix, arm: sp.Matrix) -> sp.Matrix:
    """Returns the six displacements of a point that a rigid arm joins to a node, to first order."""
    translation, rotation = node[:3, :], node[3:, :]
    return sp.Matrix([*(translation + rotation.cross(arm)), *rotation])


def angular_velocity(motion: Motion, of_frame: sp.Matrix, *turns: sp.Matrix) -> sp.Matrix:
    """Returns a body's angular velocity in its own axes, to second order.

    Its attitude is the product of the `turns`, in a frame that has the angular velocity `of_frame`.
    """
    total = of_frame
    for turn in turns:
        skew = turn.T * motion.rate(turn)
        total = turn.T * total + sp.Matrix([skew[2, 1], skew[0, 2], skew[1, 0]])
        total = total.applyfunc(lambda component: pythagoras(motion.truncate(component)))
    return total


def pythagoras(expression: sp.Expr) -> sp.Expr:
    """Uses sin² = 1 - cos² throughout, so that what does not depend on an angle loses it."""
    expanded = sp.expand(expression)
    powers = [power.as_base_exp() for power in expanded.atoms(sp.Pow) if isinstance(power.base, sp.sin)]
    lowered = {sine**n: sine ** (n % 2) * (1 - sp.cos(sine.args[0]) ** 2) ** (n // 2) for sine, n in powers}
    return sp.expand(expanded.xreplace(lowered))
