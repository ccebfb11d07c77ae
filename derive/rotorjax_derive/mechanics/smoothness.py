"""The search for kinks, steps and poles that leave an energy with no Taylor series in the undeflected state."""

from collections.abc import Iterable
from itertools import combinations

import sympy as sp


def singular_part(expression: sp.Expr, small: Iterable[sp.Symbol]) -> sp.Expr | None:
    """Returns a part of the expression that is not smooth where all the `small` symbols are zero, if it has one."""
    at_rest = dict.fromkeys(small, sp.Integer(0))
    for part in sp.postorder_traversal(expression):
        is_suspect = isinstance(part, sp.Function | sp.Pow | sp.Max | sp.Min) and not part.free_symbols.isdisjoint(
            at_rest
        )
        if is_suspect and _is_singular(part, at_rest):
            return part
    return None


def _is_singular(part: sp.Expr, at_rest: dict[sp.Symbol, sp.Expr]) -> bool:
    if any(sp.simplify(switch.xreplace(at_rest)) == 0 for switch in _switches(part) if switch.has(*at_rest)):
        return True
    slopes = (part.diff(symbol) for symbol in part.free_symbols.intersection(at_rest))
    return any(value.xreplace(at_rest).has(sp.nan, sp.zoo, sp.oo, -sp.oo) for value in (part, *slopes))


def _switches(part: sp.Expr) -> list[sp.Expr]:
    """Returns the expressions at whose zeros a function changes from one formula to another."""
    if isinstance(part, sp.Pow):
        return [] if part.exp.is_Integer and part.exp > 0 else [part.base]
    if isinstance(part, sp.Max | sp.Min):
        return [first - second for first, second in combinations(part.args, 2)]
    if isinstance(part, sp.Piecewise):
        return [relation.lhs - relation.rhs for _, condition in part.args for relation in condition.atoms(sp.Rel)]
    if isinstance(part, sp.Abs | sp.sign | sp.Heaviside | sp.DiracDelta):
        return [part.args[0]]
    if isinstance(part, sp.floor | sp.ceiling | sp.frac | sp.Mod):
        return [sp.sin(sp.pi * part.args[0] / (part.args[1] if isinstance(part, sp.Mod) else 1))]
    return []
