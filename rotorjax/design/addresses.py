"""Patterns of addresses, such as "shaft.*.outer_diameter"."""

import re
from collections.abc import Sequence

import numpy as np

from rotorjax.errors import InputError, first_of, suggest
from rotorjax.model.model import Model, layout_of


def matching(model: Model, patterns: str | Sequence[str]) -> dict[str, np.ndarray]:
    """Address -> its slots. A * stands for any text."""
    found: dict[str, np.ndarray] = {}
    for pattern in [patterns] if isinstance(patterns, str) else patterns:
        if not isinstance(pattern, str):
            raise InputError("address", f"is {pattern!r}; give text, such as bearing.0.kxx")
        expression = re.compile(".*".join(map(re.escape, pattern.split("*"))), re.S)
        names = [name for name in model.addresses if expression.fullmatch(name)] if "*" in pattern else [pattern]
        if not names:
            raise InputError(pattern, f"matches no address of this model; {suggest(pattern, model.addresses)}")
        found |= {name: model._slots(name).ravel() for name in names}
    if not found:
        raise InputError("address", "is empty; name at least one")
    return found


def unit_of(model: Model, patterns: str | Sequence[str]) -> str:
    units = {layout_of(model).limits.units[slots[0]] for slots in matching(model, patterns).values()}
    if len(units) > 1:
        raise InputError(str(patterns), f"takes in numbers of different units: {', '.join(sorted(units))}")
    return units.pop()


def check_apart(model: Model, groups: Sequence[np.ndarray]) -> None:
    slots, counts = np.unique(np.concatenate(groups), return_counts=True)
    if (slot := first_of(slots[counts > 1])) is not None:
        raise InputError(layout_of(model).limits.labels[slot], "is varied twice; leave it out of one")
