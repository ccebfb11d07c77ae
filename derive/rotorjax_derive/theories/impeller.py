"""The cross-coupling of a compressor's stage, by Wachel's rule as API 617 has it."""

import sympy as sp

from rotorjax_derive.generator.kernel import Kernel

power, rated, speed, diameter, width = sp.symbols("power rated_speed speed diameter width", real=True)
density_ratio, x, y = sp.symbols("density_ratio x y", real=True)
FACTORS = {"centrifugal": 3 * density_ratio, "axial": sp.Rational(3, 2)}


def stiffness(factor: sp.Expr) -> dict[tuple[int, int], sp.Expr]:
    """Returns the slopes of a force that leads the displacement by a quarter turn, and goes with the torque."""
    torque = power / rated * speed * abs(speed) / rated**2
    force = factor * torque / (diameter * width) * sp.Matrix([-y, x])
    return dict(sorted((-force.jacobian([x, y])).todok().items()))


def kernels() -> list[Kernel]:
    stage = {power: "at the rated speed, W", rated: "rad/s", speed: "rad/s", diameter: "m", width: "m"}
    stage |= {density_ratio: "discharge over suction"}
    summary = "Returns the stiffness over x and y of a centrifugal stage, and of an axial one, N/m."
    return [Kernel("cross_coupling", summary, stage, {kind: stiffness(factor) for kind, factor in FACTORS.items()})]
