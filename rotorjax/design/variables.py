"""The numbers that an optimisation may change, each scaled to run from 0 to 1."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from rotorjax.analyses.common import arguments
from rotorjax.design.addresses import check_apart, matching, unit_of
from rotorjax.errors import InputError, first_of
from rotorjax.model.model import Model, layout_of
from rotorjax.model.numbering import with_constants

# A number keeps this share of its size from one that it must stay below.
CLEARANCE = 1e-3


@dataclass(frozen=True)
class Variable:
    """One value between bounds, for all the numbers at `address`. That may be a list, and may hold a `*`.

    With `each`, every address has a value of its own. A `relative` value is a factor on the model's numbers.
    """

    address: str | Sequence[str]
    low: float
    high: float
    _: KW_ONLY
    each: bool = False
    relative: bool = False


class Space(NamedTuple):
    """numbers[slots] = weights * values[owners]. Between positive bounds, the scale is logarithmic."""

    slots: np.ndarray
    owners: np.ndarray
    weights: np.ndarray
    low: np.ndarray
    high: np.ndarray

    def values(self, scaled: Any, xp: Any = np) -> Any:
        ratio = xp.where(self.low > 0, self.high / xp.where(self.low > 0, self.low, 1.0), 1.0)
        return xp.where(self.low > 0, self.low * ratio**scaled, self.low + (self.high - self.low) * scaled)

    def scaled(self, values: np.ndarray) -> np.ndarray:
        both = np.array([self.low, np.clip(values, self.low, self.high), self.high])
        low, middle, high = np.where(self.low > 0, np.log(np.where(self.low > 0, both, 1.0)), both)
        return (middle - low) / (high - low)

    def applied(self, model: Model, scaled: Any) -> Model:
        numbers = model.numbers.at[self.slots].set(self.weights * self.values(scaled, jnp)[self.owners])
        return eqx.tree_at(lambda model: model.numbers, model, numbers)


class Variables(NamedTuple):
    space: Space
    names: tuple[str, ...]
    units: tuple[str, ...]
    start: np.ndarray  # the model's values; their mean where several are tied
    pairs: np.ndarray  # (2, limits): the slots of the model's own limits that the bounds alone do not keep


def variables_of(model: Model, variables: Any) -> Variables:
    given, numbers = list(variables) if isinstance(variables, list | tuple) else [variables], np.asarray(model.numbers)
    if not given or not all(isinstance(each, Variable) for each in given):
        raise InputError("variables", f"is {variables!r}; give one or more rotorjax.Variable")
    groups: list[tuple[str, np.ndarray, Variable]] = []
    for variable in given:
        found = matching(model, variable.address)
        name = variable.address if isinstance(variable.address, str) else ", ".join(variable.address)
        if not arguments.number(f"{name}: low", variable.low) < arguments.number(f"{name}: high", variable.high):
            raise InputError(name, f"has the bounds {variable.low} and {variable.high}; the first must be the lower")
        tied = found if variable.each else {name: np.concatenate(list(found.values()))}
        groups += [(label, slots, variable) for label, slots in tied.items()]
    names, slots, owners = zip(*groups, strict=True)
    check_apart(model, slots)
    for name, each, variable in groups:
        if variable.relative and not numbers[each].any():
            raise InputError(name, "is zero, so no factor can change it; give bounds that are not relative")
    weights = [numbers[each] if variable.relative else np.ones(len(each)) for _, each, variable in groups]
    low, high = np.array([[variable.low, variable.high] for variable in owners], float).T
    places = np.repeat(np.arange(len(groups)), [len(each) for each in slots])
    space = Space(np.concatenate(slots), places, np.concatenate(weights), low, high)
    units = ["" if each.relative else unit_of(model, name if each.each else each.address) for name, _, each in groups]
    start = np.array([1.0 if variable.relative else numbers[each].mean() for _, each, variable in groups])
    return Variables(space, names, tuple(units), start, _open_limits(model, space, names))


def clearances(model: Model, pairs: Any, sizes: Any) -> jax.Array:
    """Not negative where the model keeps its own limits, such as a bore below its diameter."""
    lower, upper = with_constants(model.numbers)[pairs]
    return (upper - lower) / sizes - CLEARANCE


def _open_limits(model: Model, space: Space, names: Sequence[str]) -> np.ndarray:
    limits, ends = layout_of(model).limits, np.tile(with_constants(np.asarray(model.numbers)), (2, 1))
    ends[:, space.slots] = np.sort(space.weights[None] * np.array([space.low, space.high])[:, space.owners], axis=0)
    most, least = ends[1, limits.lower], ends[0, limits.upper]
    loose = ~((most < least) | (limits.may_equal & (most == least)))
    if (pair := first_of(np.flatnonzero(loose & ((limits.lower < 0) | (limits.upper < 0))))) is not None:
        slot = max(limits.lower[pair], limits.upper[pair])
        name = names[space.owners[space.slots == slot][0]]
        raise InputError(name, f"has bounds that take in values which are not allowed: {limits.reasons[pair]}")
    return np.array([limits.lower[loose], limits.upper[loose]])
