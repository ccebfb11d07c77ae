"""The conversion of a deck's parts to SI, once the user has named its units."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import TypeVar

import numpy as np

from rotorjax.errors import InputError
from rotorjax.model.fields import FREEDOMS, Quantity
from rotorjax.model.part import Named, Nested, Part
from rotorjax.parts.links.linear import Constraint
from rotorjax.parts.structure.spring import Spring
from rotorjax.parts.structure.superelement import Superelement
from rotorjax.units.parsing import conversion, dimensions

AnyPart = TypeVar("AnyPart", bound=Part)


def to_si_from(units: str) -> Callable[[Named], Named]:
    """Returns the function that converts a part from a deck's units to SI.

    `units` are those of length and of force, such as "mm,N". Time is in seconds, and so mass follows.
    """
    names = [name.strip() for name in units.split(",")]
    try:
        length, force = (conversion(name or "?", unit) for name, unit in zip(names, ("m", "N"), strict=True))
    except (InputError, ValueError):
        remedy = "give the deck's units of length and of force, such as mm,N or in,lbf"
        raise InputError("deck_units", f"is {units!r}; {remedy}") from None

    @cache
    def in_si(unit: str) -> float:
        """Returns the size in SI of the deck's unit for a quantity, which is named by its SI unit."""
        powers = dimensions(unit)
        return float(length ** powers["[length]"] * (force / length) ** powers["[mass]"])

    def converted(part: AnyPart) -> AnyPart:
        schema, fields = part.schema(), part.given()
        field_units, factors = part.units_of(fields), _factors_by_freedom(part, length, force)
        for key, value in part.given().items():
            if isinstance(field := schema[key], Quantity):
                fields[key] = np.asarray(value) * factors.get(key, in_si(field_units.get(key, field.unit)))
            elif isinstance(field, Nested):
                fields[key] = [*map(converted, value)] if field.many else converted(value)
        return type(part)(**fields)

    return converted


def _factors_by_freedom(part: Part, length: float, force: float) -> dict[str, np.ndarray]:
    """Returns the factors to SI of those fields whose units differ between translations and rotations."""

    def motion_sizes(freedoms: Sequence[str]) -> np.ndarray:
        return np.where(np.isin(freedoms, FREEDOMS[:3]), length, 1.0)

    if isinstance(part, Constraint):
        return {"coefficients": 1 / motion_sizes(part.freedoms)}
    if isinstance(part, Superelement):
        rows = np.r_[np.tile(motion_sizes(part.freedoms), len(part.nodes)), np.ones(part.own_freedoms)]
        return {f"{name}_matrix": force * length / np.outer(rows, rows) for name in part.matrices}
    if (
        isinstance(part, Spring)
        and length != 1
        and np.ptp(motion_sizes([part.freedom, part.to_freedom or part.freedom]))
    ):
        raise InputError(str(part.name), "ties a translation to a rotation, so its units cannot be changed")
    return {}
