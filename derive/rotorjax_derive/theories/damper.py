"""A short film with open ends: in any motion, and as a squeeze-film damper on a centred circular orbit."""

import sympy as sp

from rotorjax_derive.generator.kernel import Kernel
from rotorjax_derive.theories import journal_bearing as short
from rotorjax_derive.theories.journal_bearing import clearance, diameter, length, ratio, speed, theta, viscosity, z

x, y, vx, vy, cos, sin = sp.symbols("x y velocity_x velocity_y cos sin", real=True)
density = sp.Symbol("density", positive=True)


def line_load() -> sp.Expr:
    """The pressure, summed along the film, for each radian."""
    gap = clearance - x * sp.cos(theta) - y * sp.sin(theta)
    pressure = short.pressure(gap, gap.diff(x) * vx + gap.diff(y) * vy)
    along = sp.integrate(sp.collect(pressure, z), (z, -length / 2, length / 2)) * diameter / 2
    return sp.factor(along.xreplace({sp.cos(theta): cos, sp.sin(theta): sin}))


def added_mass() -> sp.Expr:
    """From the kinetic energy of a full film that a centred journal squeezes out at a unit velocity."""
    height = sp.Symbol("height")
    profile = height * (clearance - height)
    velocity = z * sp.cos(theta) * profile / sp.integrate(profile, (height, 0, clearance))
    ranges = (height, 0, clearance), (z, -length / 2, length / 2), (theta, 0, 2 * sp.pi)
    return density * diameter / 2 * sp.integrate(velocity**2, *ranges)


def kernels() -> list[Kernel]:
    load, film = line_load(), {diameter: "m", length: "m", clearance: "radial, m", viscosity: "Pa s"}
    motion = {speed: "rad/s", x: "m", y: "m", vx: "m/s", vy: "m/s"}
    squeeze = sp.expand(sp.numer(load) / sp.numer(load).diff(cos, vx))
    # Seen from the line of centres, a whirl is a spin of both surfaces the other way.
    radial, ahead = short.moving_force().subs({short.outwards: 0, short.across: 0}).subs(speed, 2 * speed)
    secant = sp.factor(-radial / (ratio * clearance)), sp.factor(ahead / (ratio * clearance * speed))
    return [
        Kernel(
            "short_film_load",
            "The force on the journal for each radian, at one place round it.",
            film | motion | {cos: "of the place's angle", sin: "of that angle"},
            (-load * cos, -load * sin),
        ),
        Kernel(
            "squeeze_direction",
            "The middle of the half that holds pressure.",
            motion,
            (squeeze.diff(cos), squeeze.diff(sin)),
        ),
        Kernel(
            "half_film",
            "The stiffness and the damping, as force over amplitude.",
            film | {speed: "of the whirl, rad/s", ratio: "the orbit's radius over the clearance"},
            secant,
        ),
        Kernel(
            "film_mass", "Of a full film.", {diameter: "m", length: "m", clearance: "m", density: "kg/m³"}, added_mass()
        ),
    ]
