"""One axis of a magnetic bearing: two opposed horseshoes, whose currents are the bias plus and minus the control."""

import sympy as sp

from rotorjax_derive.generator.kernel import Kernel

turns, area, bias, gap = sp.symbols("turns pole_area bias_current gap", positive=True)
pole_angle, control, motion = sp.symbols("pole_angle control motion", real=True)
PERMEABILITY = 4 * sp.pi / 10**7


def pull(current: sp.Expr, distance: sp.Expr) -> sp.Expr:
    """From the co-energy of two air gaps in series. The iron takes none of the field."""
    each = sp.Symbol("each", positive=True)
    inductance = PERMEABILITY * turns**2 * area / (2 * each)
    return -(inductance * current**2 / 2).diff(each).subs(each, distance)


def kernels() -> list[Kernel]:
    # As is usual, the poles' angle lessens the force, and the gaps change by the whole motion.
    force = sp.cos(pole_angle) * (pull(bias + control, gap - motion) - pull(bias - control, gap + motion))
    slopes = tuple(force.diff(each).subs({control: 0, motion: 0}) for each in (control, motion))
    arguments = {turns: "of one horseshoe", area: "m²", bias: "A", gap: "m", pole_angle: "from the axis, rad"}
    return [Kernel("magnet_stiffnesses", "The force for a unit current, and for a unit motion.", arguments, slopes)]
