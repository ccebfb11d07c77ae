"""The decorator `estimate`, and the annotations with which an estimate declares its arguments and results.

Each annotation carries a `Quantity`, with a unit and a limit, or an `Option`. They drive the estimate's checks, and the
options and the table of its command. The part of its docstring before "Args:" is that command's help.
"""

import inspect
from collections.abc import Callable, Hashable, Mapping
from functools import wraps
from typing import Annotated, NamedTuple, ParamSpec, TypeVar

import jax
import jax.numpy as jnp

from rotorjax.analyses.common import arguments
from rotorjax.backend.arrays import Array
from rotorjax.backend.programs import compiled
from rotorjax.backend.tracing import known
from rotorjax.errors import InputError
from rotorjax.model.fields import Option, Quantity
from rotorjax.model.numbering import Numbering

Arguments = ParamSpec("Arguments")
Estimated = TypeVar("Estimated")

Real = Array | float
Length = Annotated[Real, Quantity("m", "positive")]
Distance = Annotated[Real, Quantity("m", "not negative")]
Density = Annotated[Real, Quantity("kg/m^3", "positive")]
Modulus = Annotated[Real, Quantity("Pa", "positive")]
Speed = Annotated[Real, Quantity("rad/s", shapes=None)]
Frequency = Annotated[Array, Quantity("rad/s")]


class Requirement(NamedTuple):
    """A condition between several arguments of an estimate."""

    argument: str  # the one that the error names
    test: Callable[..., Array | bool]  # its parameters have the names of the arguments that it needs
    reason: str  # follows "is 0.05 m, but" in the error

    def holds(self, numbers: Mapping[str, Array]) -> Array | bool:
        return self.test(*(numbers[name] for name in inspect.signature(self.test).parameters))


def declared(function: Callable[..., object]) -> dict[str, Quantity | Option]:
    """Returns the Quantity or the Option of each argument of an estimate, or of each field of its result's class."""
    parameters = inspect.signature(function).parameters
    return {name: parameter.annotation.__metadata__[0] for name, parameter in parameters.items()}


def estimate(*requirements: Requirement) -> Callable[[Callable[Arguments, Estimated]], Callable[Arguments, Estimated]]:
    """Decorates a function of single numbers, so that it checks them, is compiled, and takes a list of speeds."""

    def decorate(function: Callable[Arguments, Estimated]) -> Callable[Arguments, Estimated]:
        fields, formula = declared(function), _compiled_formula(function, requirements)
        quantities = {name: field for name, field in fields.items() if isinstance(field, Quantity)}

        @wraps(function)
        def checked(*positional: Arguments.args, **named: Arguments.kwargs) -> Estimated:
            call = inspect.signature(function).bind(*positional, **named)
            call.apply_defaults()
            for name, field in fields.items():
                if isinstance(field, Option) and not field.accepts(call.arguments[name]):
                    raise InputError(name, f"is {call.arguments[name]!r}, but must be {field.expected}")
            options = tuple((name, value) for name, value in call.arguments.items() if name not in quantities)
            return formula(*_checked_numbers(call.arguments, quantities, requirements), options)

        return checked

    return decorate


def _checked_numbers(
    given: Mapping[str, object], quantities: Mapping[str, Quantity], requirements: tuple[Requirement, ...]
) -> tuple[dict[str, Array], Array | bool]:
    """Returns an estimate's numbers as arrays, and whether they are within their limits. If known, wrong ones raise."""
    if "speed" in quantities:
        arguments.series("speed", given["speed"])
    numbering = Numbering()
    slots = {name: numbering.number(name, given[name], quantity) for name, quantity in quantities.items()}
    values = numbering.numbers()
    numbers = {name: values[slot] for name, slot in slots.items()}
    if (plain := known(values)) is None:
        return numbers, numbering.limits().hold(values)
    numbering.limits().enforce(plain)
    plain_numbers = {name: plain[slot] for name, slot in slots.items()}
    for requirement in requirements:
        if not requirement.holds(plain_numbers):
            name = requirement.argument
            raise InputError(name, f"is {plain_numbers[name]:.12g} {quantities[name].unit}, but {requirement.reason}")
    return numbers, True


def _compiled_formula(
    function: Callable[..., Estimated], requirements: tuple[Requirement, ...]
) -> Callable[..., Estimated]:
    """Returns the function compiled, mapped over a list of speeds, and giving NaN where its numbers are wrong."""

    @compiled(static=("options",))
    def formula(numbers: dict[str, Array], sound: Array | bool, options: tuple[tuple[str, Hashable], ...]) -> Estimated:
        if "speed" in numbers and numbers["speed"].ndim:
            result = jax.lax.map(
                lambda speed: function(**numbers | {"speed": speed}, **dict(options)), numbers["speed"]
            )
        else:
            result = function(**numbers, **dict(options))
        is_valid = jnp.array([sound, *(requirement.holds(numbers) for requirement in requirements)]).all()
        return jax.tree.map(lambda field: field * jnp.where(is_valid, 1, jnp.nan), result)

    return formula
