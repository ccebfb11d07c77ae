"""The flow of an ideal gas through a labyrinth seal, at one temperature.

Each cavity is one control volume (Iwatsubo, 1980; Childs and Scharrer, 1986), and each tooth is a throttle.
"""

import sympy as sp

from rotorjax_derive.generator.kernel import Kernel

from .seals import (
    RATES,
    ROTOR,
    SLOPES,
    SYMBOLS,
    WHIRL,
    circumference,
    entering_swirl,
    gap,
    in_symbols,
    perturbed,
    pressure,
    radius,
    surface_speed,
    swirl,
    t,
    viscosity,
    wall_drag,
    x,
)

pitch, height, discharge = sp.symbols("pitch height discharge_coefficient", positive=True)
teeth, tip, straight, rotor_flanks = sp.symbols("teeth tip_width straight rotor_flanks", real=True)
gas_constant, temperature, heats = sp.symbols("gas_constant temperature heat_capacity_ratio", positive=True)
# The pressures in the cavities on either side, and the swirl that comes from the one before.
before, after, entering, choked = sp.symbols("before after entering choked", real=True)
inlet, outlet, passed, tooth_head = sp.symbols("inlet outlet passed head", positive=True)

# The ratio of the pressures over a tooth at which its jet is sonic.
critical = (2 / (heats + 1)) ** (heats / (heats - 1))


def density_at(gas_pressure: sp.Expr) -> sp.Expr:
    """Returns the density of an ideal gas."""
    return gas_pressure / (gas_constant * temperature)


def carried_energy() -> sp.Expr:
    """Returns the share of a jet's kinetic energy that reaches the next tooth.

    The fit is that of Vermes (1961), as ROSS and NeqSim both quote it. It follows the local gap, so a whirl perturbs
    it too. Interlocking teeth break each jet up.
    """
    return straight * sp.Rational(852, 100) / ((pitch - tip) / gap + sp.Rational(723, 100))


def carry_over_factor() -> sp.Expr:
    """Returns the factor on the flow over a tooth, where each jet carries a share of its energy to the next tooth.

    The first tooth has to make its whole jet, and each other one only what was lost. As in Neumann's equation,
    every tooth is given the mean of those resistances.
    """
    return 1 / sp.sqrt((1 + (teeth - 1) * (1 - carried_energy())) / teeth)


def head(upstream: sp.Expr, downstream: sp.Expr) -> sp.Expr:
    """Returns what drives the flow over a tooth. The heads of teeth in a row add up."""
    return upstream**2 - downstream**2


def over_tooth(upstream: sp.Expr, downstream: sp.Expr) -> sp.Expr:
    """Returns the flow of mass over a tooth, for each metre round the seal."""
    return discharge * carry_over_factor() * gap * sp.sqrt(head(upstream, downstream) * density_at(sp.Integer(1)))


def steady_pressure(teeth_passed: sp.Expr) -> sp.Expr:
    """Returns the pressure behind so many teeth. One flow passes all teeth, so each has the same head."""
    square, unknown = sp.symbols("square unknown", positive=True)
    return sp.sqrt(sp.solve(head(inlet, unknown).subs(unknown**2, square) - teeth_passed * tooth_head, square)[0])


def tooth_heads() -> dict[str, sp.Expr]:
    """Returns the head of each tooth if the flow is free, and if the last tooth chokes. The lesser one holds."""
    ratio, last = sp.Symbol("ratio", positive=True), steady_pressure(teeth - 1)
    (sonic,) = sp.solve(head(last, ratio * last) - tooth_head, tooth_head)
    return {"free": head(inlet, outlet) / teeth, "choked": sonic.subs(ratio, critical)}


def equations() -> dict[str, sp.Expr]:
    """Returns the balances of momentum round a cavity and of its mass."""
    inflow = over_tooth(before, pressure)
    outflow = over_tooth(pressure, after + choked * (critical * pressure - after))
    area, density = (height + gap) * pitch, density_at(pressure)
    diameter = 2 * area / (height + gap + pitch)
    # A millimetre a second keeps the slope finite where the gas moves with a wall.
    stator, rotor = (
        slip * wall_drag(density, slip**2 + sp.Rational(1, 10**6), diameter) for slip in (swirl, swirl - surface_speed)
    )
    walls = (pitch + (2 - rotor_flanks) * height) * stator + (pitch + rotor_flanks * height) * rotor
    inertia = density * area * (swirl.diff(t) + swirl * swirl.diff(x)) + inflow * (swirl - entering)
    return {
        "around": inertia + area * pressure.diff(x) + walls,
        "continuity": (density * area).diff(t) + (density * area * swirl).diff(x) + outflow - inflow,
    }


def kernels() -> list[Kernel]:
    jet = {SYMBOLS[gap]: "m", pitch: "m", tip: "m", straight: "1 for teeth on one side, and 0 for interlocking ones"}
    throttle = jet | {teeth: "their count", discharge: "no unit", gas_constant: "J/(kg K)", temperature: "K"}
    walls = {height: "the teeth's height, m", rotor_flanks: "how many of a cavity's two flanks are the rotor's"}
    seal = throttle | walls | {viscosity: "Pa s"} | ROTOR
    state = {
        SYMBOLS[swirl]: "m/s",
        SYMBOLS[pressure]: "Pa",
        entering: "the swirl that comes from the cavity before, m/s",
        before: "the pressure there, Pa",
    }
    downstream = {after: "the pressure behind the next tooth, Pa", choked: "1 if that tooth chokes, and else 0"}
    gas = {heats: "no unit"}
    steady = in_symbols(equations()["around"].xreplace(dict.fromkeys(RATES, 0)))
    leakage = in_symbols(circumference * over_tooth(inlet, after))
    return [
        Kernel(
            "carried_energy",
            "Returns the share of a jet's kinetic energy that reaches the next tooth.",
            jet,
            in_symbols(carried_energy()),
        ),
        Kernel("entering_swirl", "Returns the swirl before the first tooth, m/s.", ROTOR, entering_swirl),
        Kernel(
            "tooth_heads",
            "Returns the head of each tooth if the flow is free, and if the last tooth chokes. The lesser one holds.",
            {inlet: "Pa", outlet: "Pa", teeth: "their count"} | gas,
            tooth_heads(),
        ),
        Kernel(
            "steady_pressure",
            "Returns the steady pressure behind a tooth, Pa.",
            {inlet: "Pa", passed: "the count of teeth from the inlet", tooth_head: "from tooth_heads"},
            steady_pressure(passed),
        ),
        Kernel(
            "gas_leakage",
            "Returns the flow of mass through a centred seal, and its volume at the inlet.",
            {inlet: "Pa", after: "the pressure behind the first tooth, Pa", radius: "m"} | throttle,
            {"mass": leakage, "volume": leakage / density_at(inlet)},
        ),
        Kernel(
            "cavity_swirl",
            "Returns the steady balance of momentum in a cavity, and its slopes to the swirl and to that which enters.",
            state | seal,
            (steady, steady.diff(SYMBOLS[swirl]), steady.diff(entering)),
        ),
        Kernel(
            "cavity",
            f"Returns momentum and continuity in a cavity. {SLOPES}",
            state | downstream | gas | WHIRL | seal,
            {name: perturbed(equation, [], before, after, entering) for name, equation in equations().items()},
        ),
    ]
