"""A deck's parts in SI, once the user has named its units."""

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

P = TypeVar("P", bound=Part)


def to_si_from(units: str) -> Callable[[Named], Named]:
    """`units` are those of length and of force, such as "mm,N". Time is in seconds, and so mass follows."""
    names = [each.strip() for each in units.split(",")]
    try:
        length, force = (conversion(name or "?", unit) for name, unit in zip(names, ("m", "N"), strict=True))
    except (InputError, ValueError):
        raise InputError(
            "--deck-units", f"is {units!r}; give its length and its force, such as mm,N or in,lbf"
        ) from None

    @cache
    def size(unit: str) -> float:
        powers = dimensions(unit)
        return float(length ** powers["[length]"] * (force / length) ** powers["[mass]"])

    def converted(part: P) -> P:
        schema, fields = part.schema(), part.given()
        units, mixed = part.units_of(fields), _mixed(part, length, force)
        for key, value in part.given().items():
            if isinstance(field := schema[key], Quantity):
                fields[key] = np.asarray(value) * mixed.get(key, size(units.get(key, field.unit)))
            elif isinstance(field, Nested):
                fields[key] = [*map(converted, value)] if field.many else converted(value)
        return type(part)(**fields)

    return converted


def _mixed(part: Part, length: float, force: float) -> dict[str, np.ndarray]:
    """The factors of those fields whose units go by their freedoms."""

    def motions(freedoms: Sequence[str]) -> np.ndarray:
        return np.where(np.isin(freedoms, FREEDOMS[:3]), length, 1.0)

    if isinstance(part, Constraint):
        return {"coefficients": 1 / motions(part.freedoms)}
    if isinstance(part, Superelement):
        rows = np.r_[np.tile(motions(part.freedoms), len(part.nodes)), np.ones(part.own_freedoms)]
        return {f"{name}_matrix": force * length / np.outer(rows, rows) for name in part.matrices}
    if isinstance(part, Spring) and length != 1 and np.ptp(motions([part.freedom, part.to_freedom or part.freedom])):
        raise InputError(str(part.name), "ties a translation to a rotation, so its units cannot be changed")
    return {}
