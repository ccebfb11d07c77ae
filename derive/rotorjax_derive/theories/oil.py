"""The viscosity of an oil over temperature, and the balance of heat on a pad and in the groove before it."""

import sympy as sp

from rotorjax_derive.generator.kernel import Kernel

temperature, cold, hot, thick, thin = sp.symbols("temperature cold hot thick thin", positive=True)
power, capacity, through, side = sp.symbols("power capacity through side", positive=True)
stress, conductivity, mean, journal = sp.symbols("stress conductivity mean journal", positive=True)
supply, carried, share = sp.symbols("supply carried share", positive=True)


def walther() -> sp.Expr:
    """ASTM D341: log log (ν + 0.7), with ν in mm²/s, is straight against log T."""
    first, second = (sp.log(sp.log(each * 10**6 + sp.Rational(7, 10))) for each in (thick, thin))
    level = first + (second - first) * sp.log(temperature / cold) / sp.log(hot / cold)
    return (sp.exp(sp.exp(level)) - sp.Rational(7, 10)) / 10**6


def across_the_film(friction: sp.Expr, excess: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Couette flow that warms evenly, between a journal of one temperature and a pad that takes no heat.

    `friction` is μU²/k. From the oil's mean `excess` over the journal come the slope at the journal, and the pad's.
    """
    height, warming, profile = sp.Symbol("height"), sp.Symbol("warming"), sp.Function("profile")
    ends, speed = {profile(0): 0, profile(height).diff(height).subs(height, 1): 0}, 1 - height
    found = sp.dsolve(profile(height).diff(height, 2) + friction - warming * speed, profile(height), ics=ends).rhs
    mixed = sp.integrate(found * speed, (height, 0, 1)) / sp.integrate(speed, (height, 0, 1))
    found = found.subs(warming, sp.solve(mixed - excess, warming)[0])
    return found.diff(height).subs(height, 0), sp.expand(found.subs(height, 1))


def along_the_pad() -> dict[str, sp.Expr]:
    """The oil takes the heat of friction, less what it gives to the journal, and so nears a limit exponentially.

    What leaves at the sides has warmed by half as much as what goes through. Heat crosses the film as momentum does.
    """
    friction, excess = sp.symbols("friction excess")
    slope, at_pad = across_the_film(friction, excess)
    # At the limit, all the heat of friction goes to the journal.
    nusselt = friction / sp.solve(slope - friction, excess)[0]
    conductance, stream = nusselt * conductivity * power / stress, capacity * (through + side / 2)
    rise = (power - conductance * (mean - journal)) / stream
    place, units = sp.symbols("place units", positive=True)
    passed = sp.integrate(1 - sp.exp(-units * place), (place, 0, 1)) / (1 - sp.exp(-units))
    inlet = mean - passed * rise
    at_edge = (at_pad - excess).subs({friction: nusselt * power / (stream * units), excess: inlet + rise - journal})
    hottest = inlet + rise + (1 - sp.exp(-units)) * at_edge
    found = {"inlet": inlet, "outlet": inlet + rise, "surface": hottest}
    # The mean is 0 / 0 for an oil that conducts nothing.
    return {name: each.subs(units, conductance / stream + sp.Rational(1, 1000)) for name, each in found.items()}


def kernels() -> list[Kernel]:
    inlet = sp.Symbol("inlet")
    mixed = sp.solve(share * (carried - inlet) + (1 - share) * (supply - inlet), inlet)[0]
    points = {temperature: "K", cold: "K", hot: "K", thick: "m²/s when cold", thin: "m²/s when hot"}
    pad = {power: "W", capacity: "J/(m³ K)", through: "m³/s over the trailing edge", side: "m³/s"}
    pad |= {stress: "the viscosity times the square of the surface's speed", conductivity: "W/(m K)"}
    pad |= {mean: "K, of the pad's oil", journal: "K"}
    groove = {supply: "K", carried: "K, of the oil from the pad before", share: "of the inflow that this makes up"}
    return [
        Kernel("kinematic_viscosity", "In m²/s, from two points.", points, walther()),
        Kernel("pad_temperatures", "Of the oil at both edges, and of the pad at the last.", pad, along_the_pad()),
        Kernel("groove_temperature", "Of the mixture that enters a pad, in K.", groove, mixed),
    ]
