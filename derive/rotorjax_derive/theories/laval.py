"""The Laval rotor: a disk on a massless spring, solved in closed form."""

import sympy as sp

from rotorjax_derive.generator.kernel import Kernel
from rotorjax_derive.mechanics.bodies import FIXED, Z, kinetic_energy, rotating
from rotorjax_derive.mechanics.lagrange import equations_of_motion, matrices
from rotorjax_derive.mechanics.motion import ACCELERATION, NODE, SPEED, Motion
from rotorjax_derive.mechanics.whirl import FREQUENCY, both_roots, dynamic_stiffness, in_whirl

mass, polar, diametral = sp.symbols("mass polar_inertia diametral_inertia", positive=True)
k, kx, ky, tilting = sp.symbols("stiffness stiffness_x stiffness_y tilt_stiffness", positive=True)
external, internal, eccentricity = sp.symbols("external_damping internal_damping eccentricity", positive=True)

motion = Motion(NODE)
place, tilts = sp.Matrix([*motion["ux uy"], 0]), motion["rx ry"]


def dissipation(damping: sp.Expr, turning: sp.Expr) -> sp.Expr:
    """Returns the dissipation function of a damper against which our frame turns at this rate."""
    velocity = motion.rate(place) + turning * Z.cross(place)
    return damping * velocity.dot(velocity) / 2


def disk_in_whirl(strain: sp.Expr) -> sp.Matrix:
    """Returns the dynamic stiffness of the disk on springs, for circles of its centre and of its tilt."""
    terms = matrices(motion, kinetic_energy(motion, mass, sp.diag(diametral, diametral, polar), FIXED), strain)
    return in_whirl(motion, terms, "ux uy", "rx ry")


def response() -> dict[str, sp.Expr]:
    """Returns the response to unbalance, for which the disk stands still in the rotor's frame."""
    kinetic = kinetic_energy(motion, mass, sp.zeros(3), rotating(), offset=sp.Matrix([eccentricity, 0, 0]))
    forces = equations_of_motion(motion, kinetic, k * place.dot(place) / 2, dissipation(external, SPEED))[:2, :]
    still = dict.fromkeys([*motion.velocities, *motion.accelerations, *motion.coordinates[2:], ACCELERATION], 0)
    (solution,) = sp.linsolve(list(forces.xreplace(still)), place[:2])
    # The denominator is a sum of two squares, which would cancel at resonance if it were multiplied out.
    below = sp.Symbol("below")
    tidy = (sp.factor(part.subs(k, below + mass * SPEED**2)).subs(below, k - mass * SPEED**2) for part in solution)
    return dict(zip(("along", "ahead"), tidy, strict=True))


def onset() -> dict[str, sp.Expr]:
    """Returns the speed and the frequency at the onset of instability, where a root lies on the imaginary axis."""
    kinetic, strain = kinetic_energy(motion, mass, sp.zeros(3), FIXED), place.dot(sp.diag(kx, ky, 0) * place) / 2
    terms = matrices(motion, kinetic, strain, dissipation(external, 0) + dissipation(internal, -SPEED))
    real, imaginary = sp.expand(dynamic_stiffness(motion, terms)[:2, :2].det()).as_real_imag()
    (frequency,) = sp.solve(sp.cancel(imaginary / FREQUENCY), FREQUENCY**2)
    (speed,) = sp.solve(real.subs(FREQUENCY**2, frequency), SPEED**2)
    return {"speed": sp.sqrt(sp.factor(speed)), "frequency": sp.sqrt(frequency)}


def kernels() -> list[Kernel]:
    disk = {mass: "kg", polar: "kg m²", diametral: "kg m²", SPEED: "rad/s"}
    sprung, free = disk_in_whirl((k * place.dot(place) + tilting * tilts.dot(tilts)) / 2), disk_in_whirl(sp.Integer(0))
    return [
        Kernel(
            "laval_frequencies",
            "Returns the backward whirl as a negative frequency, and then the forward one.",
            disk | {k: "N/m", tilting: "N m/rad"},
            {"translation": both_roots(sprung[0, 0]), "tilt": both_roots(sprung[1, 1])},
        ),
        Kernel(
            "laval_response",
            "Returns the deflection along the eccentricity, and a quarter turn ahead of it.",
            {mass: "kg", k: "N/m", external: "N s/m", eccentricity: "m", SPEED: "rad/s"},
            response(),
        ),
        Kernel(
            "laval_onset",
            "Returns the speed from which rotating damping makes the whirl grow, and the whirl's frequency there.",
            {mass: "kg", kx: "stationary, N/m", ky: "stationary, N/m", external: "N s/m", internal: "N s/m"},
            onset(),
        ),
        Kernel(
            "disk_in_whirl",
            "Returns the dynamic stiffness of a free disk.",
            disk | {FREQUENCY: "positive for forward whirl, rad/s"},
            {"translation": free[0, 0], "tilt": free[1, 1]},
        ),
    ]
