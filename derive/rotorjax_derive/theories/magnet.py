"""One axis of a magnetic bearing, and the controller that drives it.

Two horseshoes face each other, and their currents are the bias plus and minus the control current. That current is
-C(s) times what the sensor reads.
"""

from itertools import product

import sympy as sp

from rotorjax_derive.generator.kernel import Kernel

turns, area, bias, gap = sp.symbols("turns pole_area bias_current gap", positive=True)
pole_angle, control, motion = sp.symbols("pole_angle control motion", real=True)
by_current, by_position = sp.symbols("current_stiffness position_stiffness", real=True)
s, kp, ki, kd, filtering, bandwidth = sp.symbols("s kp ki kd filter_frequency bandwidth", real=True)
PERMEABILITY = 4 * sp.pi / 10**7


def pull(current: sp.Expr, distance: sp.Expr) -> sp.Expr:
    """Returns one horseshoe's pull, from the co-energy of two air gaps in series. The iron takes none of the field."""
    air_gap = sp.Symbol("air_gap", positive=True)
    inductance = PERMEABILITY * turns**2 * area / (2 * air_gap)
    return -(inductance * current**2 / 2).diff(air_gap).subs(air_gap, distance)


def stiffnesses() -> tuple[sp.Expr, ...]:
    """Returns the slopes of the force to the control current and to the motion, at the centre."""
    # As is usual, the poles' angle lessens the force, and the gaps change by the whole motion.
    force = sp.cos(pole_angle) * (pull(bias + control, gap - motion) - pull(bias - control, gap + motion))
    return tuple(force.diff(cause).subs({control: 0, motion: 0}) for cause in (control, motion))


def closed_loop() -> dict[str, sp.Expr]:
    """Returns the slopes of the force that the journal needs, to its motion and to C(s) times the reading."""
    output = sp.Symbol("output")
    needed = -(by_current * control + by_position * motion).subs(control, -output)
    return {"motion": needed.diff(motion), "output": needed.diff(output)}


def coefficients(polynomial: sp.Expr) -> tuple[sp.Expr, ...]:
    """Returns the coefficients of a polynomial in s, from the constant one up."""
    return tuple(sp.Poly(polynomial, s).all_coeffs()[::-1])


def pid(has_integrator: bool, has_filter: bool) -> dict[str, tuple[sp.Expr, ...]]:
    """Returns the polynomials of a PID controller. Each term that it lacks leaves it one pole fewer."""
    lag = 1 + s / filtering if has_filter else sp.Integer(1)
    controller = kp + (ki / s if has_integrator else 0) + kd * s / lag
    denominator = s * lag if has_integrator else lag
    return {"numerator": coefficients(sp.cancel(controller * denominator)), "denominator": coefficients(denominator)}


def kernels() -> list[Kernel]:
    magnets = {turns: "on one horseshoe", area: "m²", bias: "A", gap: "m", pole_angle: "from the axis, rad"}
    return [
        Kernel(
            "magnet_stiffnesses", "Returns the force for a unit current, and for a unit motion.", magnets, stiffnesses()
        ),
        Kernel(
            "closed_loop",
            "Returns the force that the journal needs for a unit of its motion, and of C(s) times the reading.",
            {by_current: "N/A", by_position: "N/m"},
            closed_loop(),
        ),
        Kernel(
            "pid_controller",
            "Returns (has an integrator, has a filter) -> the polynomials of C(s), from the constant term up.",
            {kp: "A/m", ki: "A/(m s)", kd: "A s/m", filtering: "rad/s"},
            {terms: pid(*terms) for terms in product((False, True), repeat=2)},
        ),
        Kernel(
            "amplifier_lag",
            "Returns the polynomial by which an amplifier divides C(s), from the constant term up.",
            {bandwidth: "rad/s"},
            coefficients(1 + s / bandwidth),
        ),
    ]
