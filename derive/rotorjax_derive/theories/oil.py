"""The viscosity of an oil over temperature, and the balances of heat on a pad, in the journal and in a groove."""

from functools import cache

import sympy as sp

from rotorjax_derive.generator.kernel import Kernel

temperature, cold, hot, thick, thin = sp.symbols("temperature cold hot thick thin", positive=True)
density, specific_heat, conductivity = sp.symbols("density specific_heat conductivity", positive=True)
power, through, side, viscosity, speed, radius = sp.symbols("power through side viscosity speed radius", positive=True)
mean, journal, supply, carried = sp.symbols("mean journal supply carried", positive=True)
carry_over, arriving = sp.symbols("carry_over arriving", positive=True)
# The heat of friction μU²/k, and the oil's mean temperature less the journal's. Both are in kelvins.
friction, excess = sp.symbols("friction excess")


def walther() -> sp.Expr:
    """Returns the kinematic viscosity by ASTM D341: log log (ν + 0.7), with ν in mm²/s, is straight against log T."""
    first, second = (sp.log(sp.log(known * 10**6 + sp.Rational(7, 10))) for known in (thick, thin))
    level = first + (second - first) * sp.log(temperature / cold) / sp.log(hot / cold)
    return (sp.exp(sp.exp(level)) - sp.Rational(7, 10)) / 10**6


@cache
def across_the_film() -> tuple[sp.Expr, sp.Expr]:
    """Returns the slope of the temperature at the journal, and the pad's temperature less the journal's.

    The flow is Couette's, and warms evenly, between a journal of one temperature and a pad that takes no heat.
    """
    height, warming, unknown = sp.Symbol("height"), sp.Symbol("warming"), sp.Function("profile")
    ends, velocity = {unknown(0): 0, unknown(height).diff(height).subs(height, 1): 0}, 1 - height
    profile = sp.dsolve(unknown(height).diff(height, 2) + friction - warming * velocity, unknown(height), ics=ends).rhs
    mixed = sp.integrate(profile * velocity, (height, 0, 1)) / sp.integrate(velocity, (height, 0, 1))
    profile = profile.subs(warming, sp.solve(mixed - excess, warming)[0])
    return profile.diff(height).subs(height, 0), sp.expand(profile.subs(height, 1))


def nusselt() -> sp.Expr:
    """Returns the Nusselt number at the limit in which all the heat of friction goes to the journal."""
    return friction / sp.solve(across_the_film()[0] - friction, excess)[0]


def heat_to_journal() -> sp.Expr:
    """Returns the heat that one pad's oil gives to the journal. It crosses the film as momentum does."""
    area_over_gap = power / (viscosity * (speed * radius) ** 2)
    return nusselt() * conductivity * area_over_gap * (mean - journal)


def along_the_pad() -> dict[str, sp.Expr]:
    """Returns the temperatures of the oil at both edges of a pad, and of the pad's surface at its trailing edge.

    The oil takes the heat of friction, less what it gives to the journal, and so nears a limit exponentially.
    What leaves at the sides has warmed by half as much as what goes through.
    """
    conductance, stream = heat_to_journal().diff(mean), density * specific_heat * (through + side / 2)
    rise = (power - heat_to_journal()) / stream
    # `place` runs from 0 to 1 along the pad, and `units` is the number of transfer units, as of a heat exchanger.
    # `passed` is the share of the whole rise that the oil's mean temperature has reached.
    place, units = sp.symbols("place units", positive=True)
    passed = sp.integrate(1 - sp.exp(-units * place), (place, 0, 1)) / (1 - sp.exp(-units))
    inlet = mean - passed * rise
    at_edge = {friction: nusselt() * power / (stream * units), excess: inlet + rise - journal}
    hottest = inlet + rise + (1 - sp.exp(-units)) * (across_the_film()[1] - excess).subs(at_edge)
    temperatures = {"inlet": inlet, "outlet": inlet + rise, "surface": hottest}
    # Without the thousandth, `passed` would be 0 / 0 for an oil that conducts nothing.
    transfer_units = conductance / stream + sp.Rational(1, 1000)
    return {name: value.subs(units, transfer_units) for name, value in temperatures.items()}


def in_the_groove() -> sp.Expr:
    """Returns the temperature of the oil that enters a pad: some from the pad before, and fresh oil for the rest."""
    inlet, share, inflow = sp.Symbol("inlet"), sp.Symbol("share"), through + side
    (mixed,) = sp.solve(share * (carried - inlet) + (1 - share) * (supply - inlet), inlet)
    # Of the oil that arrives, no more can be carried over than the pad takes in.
    return mixed.subs(share, carry_over * sp.Piecewise((arriving / inflow, arriving < inflow), (1, True)))


def kernels() -> list[Kernel]:
    points = {temperature: "K", cold: "K", hot: "K", thick: "m²/s when cold", thin: "m²/s when hot", density: "kg/m³"}
    film = {power: "the pad's loss by friction, W", viscosity: "Pa s", speed: "rad/s", radius: "m"}
    film |= {mean: "the mean temperature of the pad's oil, K"}
    flows = {through: "the flow over the pad's trailing edge, m³/s", side: "the flow out at its sides, m³/s"}
    oil = {density: "kg/m³", specific_heat: "J/(kg K)", conductivity: "W/(m K)"}
    groove = {
        supply: "the temperature of fresh oil, K",
        carried: "the temperature of the oil from the pad before, K",
        arriving: "the flow from the pad before, m³/s",
        carry_over: "the share of that flow which enters",
    }
    # The conductivity drops out of the journal's balance, which so holds for an oil that conducts nothing too.
    heat = heat_to_journal() / conductivity
    return [
        Kernel("oil_viscosity", "Returns the dynamic viscosity in Pa s, from two points.", points, density * walther()),
        Kernel(
            "journal_heat",
            "Returns the heat that a pad gives to a journal at 0 K, and its slope to the journal's temperature. "
            "Both are for a unit conductivity.",
            film,
            (heat.subs(journal, 0), heat.diff(journal)),
        ),
        Kernel(
            "pad_temperatures",
            "Returns the temperatures of the oil at both edges of a pad, and of the pad at its trailing edge, K.",
            film | flows | oil | {journal: "the journal's temperature, K"},
            along_the_pad(),
        ),
        Kernel(
            "groove_temperature",
            "Returns the temperature of the mixture that enters a pad, K.",
            groove | flows,
            in_the_groove(),
        ),
    ]
