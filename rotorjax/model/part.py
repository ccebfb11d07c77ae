"""What every part shares: a schema of its fields, which drives checking, addressing and the file format."""

import dataclasses
import re
from collections.abc import Callable, Iterator
from dataclasses import MISSING, dataclass
from functools import cache
from typing import Any, ClassVar, Literal, Self

import equinox as eqx
import numpy as np

from rotorjax.errors import InputError, suggest

# A physical value in SI units. Inside a Layout it is instead a slot: an index into Model.numbers.
Number = Any
Bound = Literal["any", "positive", "not negative"]
Shapes = tuple[tuple[int, ...], ...] | None

SINGLE: Shapes = ((),)
SINGLE_OR_PAIR: Shapes = ((), (2,))
VECTOR: Shapes = ((3,),)
FREEDOMS = ("ux", "uy", "uz", "rx", "ry", "rz")


@dataclass(frozen=True)
class Quantity:
    """A field that holds physical numbers. With `shapes` None, the part checks the shape itself."""

    unit: str
    bound: Bound = "any"
    shapes: Shapes = SINGLE


@dataclass(frozen=True)
class Option:
    """A field that shapes the model: a name, a switch, a count."""

    expected: str
    accepts: Callable[[Any], bool]


@dataclass(frozen=True)
class Nested:
    """A field that holds another part, or several."""

    kind: type["Part"]
    many: bool = False


Field = Quantity | Option | Nested


def is_integer(value: Any) -> bool:
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


def list_of(item: Option, expected: str, count: int | None = None) -> Option:
    def accepts(value: Any) -> bool:
        filled = isinstance(value, tuple) and len(value) > 0 and count in (None, len(value))
        return filled and all(map(item.accepts, value))

    return Option(expected, accepts)


def one_of(*choices: str) -> Option:
    return Option(" or ".join(map(repr, choices)), lambda value: value in choices)


NAME = Option(
    "a name, with no control characters",
    lambda value: isinstance(value, str) and bool(value.strip()) and not re.search(r"[\x00-\x1f\x7f-\x9f]", value),
)
SWITCH = Option("true or false", lambda value: isinstance(value, bool))
NODE_NUMBER = Option("a whole number from 0", lambda value: is_integer(value) and value >= 0)
NODE = Option("a node's number or name", lambda value: NODE_NUMBER.accepts(value) or NAME.accepts(value))
NODES = list_of(NODE, "a list of the numbers or names of nodes")
FREEDOM = one_of(*FREEDOMS)
FREEDOM_LIST = Option(
    f"a list from {', '.join(FREEDOMS)}, with none twice",
    lambda value: list_of(FREEDOM, "").accepts(value) and len(set(value)) == len(value),
)


def number(unit: str, bound: Bound = "any", shapes: Shapes = SINGLE, default: Any = MISSING) -> Any:
    return eqx.field(default=default, kw_only=True, metadata={"schema": Quantity(unit, bound, shapes)})


def option(kind: Option, default: Any = MISSING) -> Any:
    return eqx.field(default=default, kw_only=True, static=True, converter=frozen, metadata={"schema": kind})


def nested(kind: type["Part"], many: bool = False, default: Any = MISSING) -> Any:
    return eqx.field(default=default, kw_only=True, metadata={"schema": Nested(kind, many)})


class MeshCounts(tuple[int, ...]):
    """The elements of each piece of a shaft, as a model meshed it. If other parts cut it otherwise, their sum holds."""


def frozen(value: Any) -> Any:
    """Lists as tuples and NumPy values as Python's, so that an option can be hashed and saved."""
    if isinstance(value, MeshCounts):
        return value
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    return tuple(map(frozen, value)) if isinstance(value, list | tuple) else value


class Part(eqx.Module):
    """A description only. `Model` checks it."""

    section: ClassVar[str]

    # Equinox builds a module round a method at each call, which took most of the time to walk a model's parts.
    __getattribute__ = object.__getattribute__

    @classmethod
    def schema(cls) -> dict[str, Field]:
        return _declared(cls)

    @classmethod
    def defaults(cls) -> dict[str, Any]:
        """What a field holds unless it is given. A field that is not listed is required."""
        declared = {field.name: field.default for field in dataclasses.fields(cls)}
        return {key: declared.get(key) for key in cls.schema() if declared.get(key) is not MISSING}

    @classmethod
    def units_of(cls, fields: dict[str, object]) -> dict[str, str]:
        """The units of those fields whose unit depends on the others."""
        return {}

    def given(self) -> dict[str, Any]:
        values = {key: getattr(self, key) for key in _declared(type(self))}
        return {key: value for key, value in values.items() if value is not None}

    def changed(self, **values: Any) -> Self:
        return type(self)(**(self.given() | values))

    def check(self) -> None:
        """Raise an InputError if the fields that are given do not fit together."""

    def orderings(self) -> Iterator[tuple[Number, Number, str]]:
        """Pairs of which the first must stay below the second, each with the reason."""
        yield from ()

    def choose(self, *ways: str) -> None:
        """Require the fields of exactly one way to describe the part. Those in brackets are optional."""
        given = set(self.given())
        fields = [{key.strip("[]") for key in way.split()} for way in ways]
        used = [index for index, keys in enumerate(fields) if keys & given]
        advice = f"give {'either ' * (len(ways) > 1)}" + ", or ".join(" and ".join(way.split()) for way in ways)
        if len(used) != 1:
            clash = " and ".join(min(fields[index] & given) for index in used)
            raise InputError("", f"{clash} exclude each other; {advice}" if used else advice)
        for key in ways[used[0]].split():
            if not key.startswith("[") and key not in given:
                raise InputError(key, f"is missing; {advice}")


class Named(Part):
    """A part that stands in a model by itself. Its name goes into the addresses of its numbers."""

    name: str | None = option(NAME, None)


class Located(Named):
    """A part at one node: `at` a distance from the start of its rotor, or on a `node`."""

    at: Number = number("m", default=None)
    node: int | str | None = option(NODE, None)
    rotor: str | None = option(NAME, None)

    def check(self) -> None:
        self.choose("at [rotor]", "node")


def unknown_key(key: str, kind: type[Part]) -> InputError:
    return InputError(key, f"is not a key of a {kind.section}; {suggest(key, kind.schema())}")


@cache
def _declared(kind: Any) -> dict[str, Field]:
    return {field.name: field.metadata["schema"] for field in dataclasses.fields(kind) if "schema" in field.metadata}


def nested_in(part: Part) -> Iterator[Part]:
    """The part, and every part inside it."""
    yield part
    for value in part.given().values():
        for inner in value if isinstance(value, tuple) else (value,):
            if isinstance(inner, Part):
                yield from nested_in(inner)
