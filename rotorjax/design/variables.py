"""The numbers that an optimisation may change, each scaled to run from 0 to 1."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from rotorjax.analyses.common import arguments
from rotorjax.design.addresses import check_varied_once, slots_matching, unit_of
from rotorjax.errors import InputError, first_of
from rotorjax.model.model import Model, layout_of
from rotorjax.model.numbering import with_constants

# A number that must stay below another, as a bore below its diameter, keeps a gap of this share of the larger.
LEAST_GAP = 1e-3


@dataclass(frozen=True)
class Variable:
    """A design variable: one value between bounds, which an optimisation gives to all the numbers at an address.

    It starts at the mean of those numbers in the model, or at 1 if it is `relative`. A start beyond the bounds is moved
    to the nearer one.

    Args:
        address: An address, or a list of them. A `*` stands for any text.
        low, high: The bounds, in the SI unit of those numbers. If both are positive, the search is on a logarithmic
            scale.
        each: Whether every address that matches is a variable of its own.
        relative: Whether the value and its bounds are factors on the model's numbers, which suits a table.

    Example:
        >>> widths = rj.Variable("disk.*.width", 0.03, 0.1, each=True)
        >>> best = rj.optimize(rj.example("two_disk"), widths, minimize=rj.metrics.Mass())
        >>> [(variable.name, round(float(variable.after), 3)) for variable in best.variables]
        [('disk.small.width', 0.03), ('disk.large.width', 0.03)]
    """

    address: str | Sequence[str]
    low: float
    high: float
    _: KW_ONLY
    each: bool = False
    relative: bool = False


class Space(NamedTuple):
    """The map from scaled variables to a model's numbers: numbers[slots] = weights * values[owners].

    A scaled variable runs from 0 to 1 between its bounds, logarithmically if those are positive.
    """

    slots: Int[np.ndarray, " slots"]
    owners: Int[np.ndarray, " slots"]  # the variable that sets each slot
    weights: Float[np.ndarray, " slots"]  # the model's own number for a relative variable, and else 1
    low: Float[np.ndarray, " variables"]
    high: Float[np.ndarray, " variables"]

    def values(self, scaled: np.ndarray) -> np.ndarray:
        """Returns the values of the variables in their own units."""
        return np.where(self.low > 0, self.low * self._ratios**scaled, self.low + (self.high - self.low) * scaled)

    def scaled(self, values: np.ndarray) -> np.ndarray:
        """Returns the scaled variables for these values. One beyond its bounds is moved to the nearer."""
        linear = np.array([self.low, np.clip(values, self.low, self.high), self.high])
        low, value, high = np.where(self.low > 0, np.log(np.where(self.low > 0, linear, 1.0)), linear)
        return (value - low) / (high - low)

    def directions(self, scaled: np.ndarray, count: int) -> Float[np.ndarray, "variables numbers"]:
        """Returns the derivative of a model's `count` numbers by each scaled variable."""
        slopes = np.where(self.low > 0, self.values(scaled) * np.log(self._ratios), self.high - self.low)
        directions = np.zeros((len(scaled), count))
        directions[self.owners, self.slots] = self.weights * slopes[self.owners]
        return directions

    @property
    def _ratios(self) -> np.ndarray:
        """The upper bound over the lower for each logarithmic variable, and 1 for the others."""
        return np.where(self.low > 0, self.high / np.where(self.low > 0, self.low, 1.0), 1.0)


class Variables(NamedTuple):
    """All the variables of an optimisation, resolved against its model."""

    space: Space
    names: tuple[str, ...]
    units: tuple[str, ...]
    start: Float[np.ndarray, " variables"]  # the model's values; their mean where several are tied
    # The slots of each number that must stay below another, such as a bore and its diameter, and of that other.
    # Only pairs that the bounds alone do not keep in order are listed.
    orderings: Int[np.ndarray, "2 orderings"]


class _Tie(NamedTuple):
    """The numbers that take one value together: all that a `Variable` names, or with `each` those of one address."""

    name: str
    slots: np.ndarray
    variable: Variable


def variables_of(model: Model, variables: Variable | Sequence[Variable]) -> Variables:
    """Checks the variables that a user has stated, and resolves their addresses."""
    stated = list(variables) if isinstance(variables, Sequence) else [variables]
    if not stated or not all(isinstance(variable, Variable) for variable in stated):
        raise InputError("variables", f"is {variables!r}; give one or more rotorjax.Variable")
    numbers, ties = np.asarray(model.numbers), [tie for variable in stated for tie in _ties_of(model, variable)]
    check_varied_once(model, [tie.slots for tie in ties])
    for name, slots, variable in ties:
        if variable.relative and not numbers[slots].any():
            raise InputError(name, "is zero, so no factor can change it; give bounds that are not relative")

    weights = [numbers[slots] if variable.relative else np.ones(len(slots)) for _, slots, variable in ties]
    low, high = np.array([[tie.variable.low, tie.variable.high] for tie in ties], float).T
    owners = np.repeat(np.arange(len(ties)), [len(tie.slots) for tie in ties])
    space = Space(np.concatenate([tie.slots for tie in ties]), owners, np.concatenate(weights), low, high)
    names = tuple(tie.name for tie in ties)
    units = tuple(
        "" if variable.relative else unit_of(model, name if variable.each else variable.address)
        for name, _, variable in ties
    )
    start = np.array([1.0 if variable.relative else numbers[slots].mean() for _, slots, variable in ties])
    return Variables(space, names, units, start, _open_orderings(model, space, names))


def ordering_slacks(
    numbers: np.ndarray, directions: np.ndarray, orderings: np.ndarray, sizes: np.ndarray
) -> tuple[Float[np.ndarray, " orderings"], Float[np.ndarray, "orderings variables"]]:
    """Returns a relative slack that is not negative while a pair of numbers stays in order, and its slopes."""
    lower, upper = with_constants(numbers)[orderings]
    # No variable moves the constants, which follow the numbers.
    moves = np.pad(directions, ((0, 0), (0, len(with_constants(numbers)) - len(numbers)))).T
    return (upper - lower) / sizes - LEAST_GAP, (moves[orderings[1]] - moves[orderings[0]]) / sizes[:, None]


def _ties_of(model: Model, variable: Variable) -> list[_Tie]:
    """Checks a variable's bounds, and returns the groups of numbers that it sets."""
    matches = slots_matching(model, variable.address)
    name = variable.address if isinstance(variable.address, str) else ", ".join(variable.address)
    if not arguments.number(f"{name}: low", variable.low) < arguments.number(f"{name}: high", variable.high):
        raise InputError(name, f"has the bounds {variable.low} and {variable.high}; the first must be the lower")
    if variable.each:
        return [_Tie(address, slots, variable) for address, slots in matches.items()]
    return [_Tie(name, np.concatenate(list(matches.values())), variable)]


def _open_orderings(model: Model, space: Space, names: Sequence[str]) -> Int[np.ndarray, "2 orderings"]:
    """Returns the model's own orderings that a design within the bounds could break, which become constraints.

    Raises if one of those is against a constant, as that a length is positive, since the bounds could keep it.
    """
    limits = layout_of(model).limits
    extents = np.tile(with_constants(np.asarray(model.numbers)), (2, 1))
    extents[:, space.slots] = np.sort(space.weights[None] * np.array([space.low, space.high])[:, space.owners], axis=0)
    most_of_lower, least_of_upper = extents[1, limits.lower], extents[0, limits.upper]
    is_kept = (most_of_lower < least_of_upper) | (limits.may_equal & (most_of_lower == least_of_upper))
    # A negative slot stands for a constant.
    has_constant = (limits.lower < 0) | (limits.upper < 0)
    if (pair := first_of(np.flatnonzero(~is_kept & has_constant))) is not None:
        slot = max(limits.lower[pair], limits.upper[pair])
        name = names[space.owners[space.slots == slot][0]]
        raise InputError(name, f"has bounds that take in values which are not allowed: {limits.reasons[pair]}")
    return np.array([limits.lower[~is_kept], limits.upper[~is_kept]])
