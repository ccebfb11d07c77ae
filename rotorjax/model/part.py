"""What every part shares: a schema of its fields, which drives checking, addressing and the file format."""

import dataclasses
from collections.abc import Iterator
from dataclasses import MISSING, dataclass
from fractions import Fraction
from functools import cache
from typing import Any, ClassVar, Self

import equinox as eqx
import numpy as np

from rotorjax.errors import InputError, suggest
from rotorjax.model.answers import Analysis, Answer
from rotorjax.model.docstrings import with_inherited_arguments
from rotorjax.model.fields import NAME, NODE, Number, Option, Quantity, number, option
from rotorjax.model.sketch import Outline, Symbol


@dataclass(frozen=True)
class Nested:
    """A field that holds another part, or several."""

    kind: type["Part"]
    many: bool = False


Field = Quantity | Option | Nested


def nested(kind: type["Part"], many: bool = False, default: Any = MISSING) -> Any:
    return eqx.field(default=default, kw_only=True, metadata={"schema": Nested(kind, many)})


class Part(eqx.Module):
    """A description only. `Model` checks it."""

    section: ClassVar[str]

    # Equinox builds a module round a method at each call, which took most of the time to walk a model's parts.
    __getattribute__ = object.__getattribute__

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls.__doc__ = with_inherited_arguments(cls)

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


# A section of a model file -> the value of its key `kind` -> the class.
SECTIONS: dict[str, dict[str, type["Named"]]] = {}


class Named(Part):
    """A part that stands in a model by itself, and not inside another.

    Other code asks for the traits below, or for a role such as `Element`, and never for a class. A class that sets
    `kind` can stand in model files.

    Args:
        name: Its name in messages and in the addresses of its numbers. By default it goes by its place among the parts
            of its section, from 0.
    """

    kind: ClassVar[str]
    # Each role that assembly knows sets this.
    is_assembled: ClassVar[bool] = False
    # A bearing, a damper or a seal. Its mass is no part of the machine's weight.
    is_bearing: ClassVar[bool] = False
    is_seal: ClassVar[bool] = False
    has_reaction: ClassVar[bool] = False
    is_steady_load: ClassVar[bool] = False
    # Whether its `acceleration` says which way is down.
    is_gravity: ClassVar[bool] = False
    # Whether it may stand on a node that holds the amplitudes of another part's shapes.
    acts_on_amplitudes: ClassVar[bool] = False
    # Whether it has a mass that a rotor's spin pulls at, once its nodes are off the axis.
    is_loaded_by_spin: ClassVar[bool] = False
    # Whether its centre of mass may lie beside its node.
    may_be_eccentric: ClassVar[bool] = False
    # Whether its `nodes` must all differ.
    has_distinct_nodes: ClassVar[bool] = True
    # How readily it carries the unbalance of a mesh that is joined to its node: 1 if rigid, and 0 if not at all.
    firmness: ClassVar[float] = 1e-3
    symbol: ClassVar[Symbol | None] = None

    name: str | None = option(NAME, None)

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "kind" in vars(cls):
            kinds = SECTIONS.setdefault(cls.section, {})
            # A notebook may define the same class again.
            if (other := kinds.get(cls.kind, cls)).__module__ != cls.__module__ or other.__name__ != cls.__name__:
                raise InputError(f"{cls.__name__}.kind", f"is {cls.kind!r}, which {other.__name__} has already")
            kinds[cls.kind] = cls

    @classmethod
    def usual_kind(cls) -> str:
        """The kind of a table of this section that names none."""
        return cls.section if cls.section in SECTIONS[cls.section] else next(iter(SECTIONS[cls.section]))

    def answer(self, analysis: Analysis) -> Answer:
        """Says how the part enters an analysis. Its role decides that, so that no analysis can pass it over."""
        raise NotImplementedError(f"the role of {type(self).__name__} does not say how it enters {analysis}")

    @property
    def steady_states(self) -> tuple[str, ...]:
        """Names what its coefficients depend on in the static equilibrium, such as its load or its position."""
        return ()

    @property
    def follows_steady_loads(self) -> bool:
        """Whether it has no coefficients at all until the model's steady loads give it a load."""
        return False

    def on_station(self) -> Self:
        """Without its `at`, which the shaft line keeps once it has a node there."""
        return self.changed(at=None)

    @property
    def gear_ratio(self) -> Fraction | None:
        """If it gears the rotors of its two `nodes` together: the second's speed over the first's."""
        return None

    @property
    def carries_torque(self) -> bool:
        """Whether it stands for a shaft or a coupling between two twists."""
        return False

    def is_radial_bearing(self, numbers: np.ndarray) -> bool:
        return False

    def check_numbers(self, values: np.ndarray) -> None:
        """Raise an InputError if its numbers do not fit together in a way that no ordering can state."""

    def cautions(self, numbers: np.ndarray) -> Iterator[str]:
        """Why its theory may not hold for these numbers. Each warning starts with the part's address."""
        yield from ()

    def outlines(self, values: np.ndarray) -> Iterator[Outline]:
        yield from ()


class Located(Named):
    """A part that stands on one node, which is given either by `at` or by `node`.

    Args:
        at: Its distance from the start of its rotor's shaft, in m. The mesh gets a node there.
        node: In place of `at`: the number or the name of a node, or the name of another part that stands there.
        rotor: With `at` in a model of several rotors: the name of the rotor on which it stands.
    """

    at: Number = number("m", default=None)
    node: int | str | None = option(NODE, None)
    rotor: str | None = option(NAME, None)

    def check(self) -> None:
        self.choose("at [rotor]", "node")


def unknown_key(key: str, kind: type[Part]) -> InputError:
    return InputError(key, f"is not a key of a {kind.section}; {suggest(key, kind.schema())}")


@cache
def _declared(kind: type[Part]) -> dict[str, Field]:
    """A subclass may give a field another default by plain assignment, and then it keeps its schema."""
    ancestors = filter(dataclasses.is_dataclass, reversed(kind.__mro__))
    known = {
        x.name: x.metadata["schema"] for each in ancestors for x in dataclasses.fields(each) if "schema" in x.metadata
    }
    return {field.name: known[field.name] for field in dataclasses.fields(kind) if field.name in known}


def nested_in(part: Part) -> Iterator[Part]:
    """The part, and every part inside it."""
    yield part
    for value in part.given().values():
        for inner in value if isinstance(value, tuple) else (value,):
            if isinstance(inner, Part):
                yield from nested_in(inner)


def saved_as(part: Named) -> type[Named]:
    """The class that a file names for it. A subclass that only sets defaults or adds helpers counts as its parent."""
    ancestors = type(part).__mro__
    known = next((each for each in ancestors if "kind" in vars(each)), None)
    place = f"{part.section}.{part.name or type(part).__name__}"
    if known is not None and issubclass(known, Named) and known.schema().keys() == part.schema().keys():
        members = {key for each in ancestors if each not in known.__mro__ for key in vars(each) if key[0] != "_"}
        if not any(hasattr(known, key) for key in members - {"check", *known.schema()}):
            return known
    raise InputError(place, "has fields or behaviour of its own; give its class a `kind` for files to name")
