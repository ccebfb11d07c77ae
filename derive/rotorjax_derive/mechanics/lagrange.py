"""The way from energies to the matrices of M q'' + C q' + K q = 0, sorted by powers of the speed."""

import sympy as sp

from rotorjax_derive.mechanics.motion import ACCELERATION, ANGLE, SPEED, Motion
from rotorjax_derive.mechanics.rotations import pythagoras

# (matrix, factor) -> (row, column) -> entry. Zero entries are left out. A factor is "1", or a product
# of speed, acceleration, and one of cos1, sin1, cos2 and sin2, which are of that multiple of the angle.
Terms = dict[tuple[str, str], dict[tuple[int, int], sp.Expr]]

ZERO = sp.Integer(0)


def equations_of_motion(
    motion: Motion, kinetic: sp.Expr = ZERO, strain: sp.Expr = ZERO, dissipation: sp.Expr = ZERO
) -> sp.Matrix:
    """Returns the generalised force that each coordinate needs, by Lagrange's equations."""
    lagrangian = pythagoras(motion.truncate(kinetic - strain))
    dissipation = pythagoras(motion.truncate(dissipation))
    return sp.Matrix(
        [
            motion.rate(lagrangian.diff(velocity)) - lagrangian.diff(coordinate) + dissipation.diff(velocity)
            for coordinate, velocity in zip(motion.coordinates, motion.velocities, strict=True)
        ]
    )


def linearise(motion: Motion, forces: sp.Matrix) -> dict[str, sp.Matrix]:
    """Returns the mass, damping and stiffness, which are the derivatives of the forces in the undeflected state."""
    undeflected = dict.fromkeys(motion.small, ZERO)
    variables = {"mass": motion.accelerations, "damping": motion.velocities, "stiffness": motion.coordinates}
    return {name: forces.jacobian(variable).xreplace(undeflected) for name, variable in variables.items()}


def sort_by_speed(matrices: dict[str, sp.Matrix]) -> Terms:
    """Splits each matrix by its factors: the gyroscopic matrix is ("damping", "speed")."""
    names = sp.symbols("cos1 sin1 cos2 sin2")
    cos1, sin1, cos2, sin2 = names
    factors, terms = (*names, SPEED, ACCELERATION), Terms()
    for name, matrix in matrices.items():
        for place, entry in sorted(matrix.todok().items()):
            entry = pythagoras(entry).xreplace({sp.cos(ANGLE): cos1, sp.sin(ANGLE): sin1})
            if entry.has(ANGLE) or sp.Poly(entry, cos1, sin1).total_degree() > 2:
                raise ValueError(f"entry {place} of the {name} matrix goes beyond twice the rotor angle")
            entry = entry.subs({cos1**2: (1 + cos2) / 2, cos1 * sin1: sin2 / 2})
            for powers, coefficient in sp.Poly(entry, *factors).terms():
                factor = "*".join(str(base) for base, power in zip(factors, powers, strict=True) for _ in range(power))
                if coefficient != 0:
                    terms.setdefault((name, factor or "1"), {})[place] = sp.factor(coefficient)
    return terms


def matrices(motion: Motion, kinetic: sp.Expr = ZERO, strain: sp.Expr = ZERO, dissipation: sp.Expr = ZERO) -> Terms:
    """Returns the linear equations of motion that follow from these energies, as sorted matrices."""
    return sort_by_speed(linearise(motion, equations_of_motion(motion, kinetic, strain, dissipation)))
