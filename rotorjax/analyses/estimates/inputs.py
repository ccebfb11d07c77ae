"""An estimate's arguments and results declare their units, which drive its checks and its command."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any, TypeVar, cast

import jax
import jax.numpy as jnp

from rotorjax.analyses.common import arguments
from rotorjax.backend.arrays import Array
from rotorjax.backend.derivatives import solving
from rotorjax.backend.programs import compiled
from rotorjax.backend.tracing import known
from rotorjax.errors import InputError
from rotorjax.model.fields import Option, Quantity
from rotorjax.model.numbering import Numbering

Function = TypeVar("Function", bound=Callable[..., Any])

Length = Annotated[Any, Quantity("m", "positive")]
Distance = Annotated[Any, Quantity("m", "not negative")]
Density = Annotated[Any, Quantity("kg/m^3", "positive")]
Modulus = Annotated[Any, Quantity("Pa", "positive")]
Speed = Annotated[Any, Quantity("rad/s", shapes=None)]
Frequency = Annotated[jax.Array, Quantity("rad/s")]


def declared(function: Any) -> dict[str, Any]:
    """The Quantity or the Option of each argument of an estimate, or of each field of its result."""
    return {name: each.annotation.__metadata__[0] for name, each in inspect.signature(function).parameters.items()}


def estimate(*rules: tuple[str, Callable[..., Any], str]) -> Callable[[Function], Function]:
    """Each rule is an argument, a test that takes the numbers by name, and the reason for it."""

    def decorate(function: Function) -> Function:
        fields = declared(function)

        def passed(numbers: dict[str, Any]) -> list[Any]:
            return [test(*(numbers[name] for name in inspect.signature(test).parameters)) for _, test, _ in rules]

        @compiled(static=("options",))
        def solved(numbers: dict[str, Any], sound: Array, options: tuple[tuple[str, Any], ...]) -> Array:
            def at(speed: dict[str, Any]) -> Array:
                return function(**numbers | speed, **dict(options))

            over_speeds = "speed" in numbers and numbers["speed"].ndim
            result = jax.lax.map(at, {"speed": numbers["speed"]}) if over_speeds else at({})
            return jax.tree.map(lambda x: x * jnp.where(jnp.array([sound, *passed(numbers)]).all(), 1, jnp.nan), result)

        @wraps(function)
        def checked(*positional: Any, **named: Any) -> Array:
            given, numbering = inspect.signature(function).bind(*positional, **named), Numbering()
            given.apply_defaults()
            options = {name: value for name, value in given.arguments.items() if isinstance(fields[name], Option)}
            for name, value in options.items():
                if not fields[name].accepts(value):
                    raise InputError(name, f"is {value!r}, but must be {fields[name].expected}")
            if "speed" in fields:
                arguments.series("speed", given.arguments["speed"])
            slots = {
                n: numbering.number(n, value, fields[n]) for n, value in given.arguments.items() if n not in options
            }
            values, sound = numbering.numbers(), True
            if (plain := known(values)) is None:
                sound = numbering.limits().hold(values)
            else:
                numbering.limits().enforce(plain)
                for (name, _, reason), good in zip(
                    rules, passed({n: plain[at] for n, at in slots.items()}), strict=True
                ):
                    if not good:
                        raise InputError(name, f"is {plain[slots[name]]:.12g} {fields[name].unit}, but {reason}")
            return solved({name: values[at] for name, at in slots.items()}, sound, tuple(options.items()))

        return cast(Function, checked)

    return decorate


def polished(function: Callable[[Any], Any], roots: jax.Array) -> jax.Array:
    """Simple roots that were found with no derivative, after a Newton step and with their derivatives."""
    roots = jax.lax.stop_gradient(roots)
    value, slope = jax.jvp(function, (roots,), (jnp.ones_like(roots),))
    return solving(lambda at: function(at[:, 0])[:, None], (roots - value / slope)[:, None])[:, 0]
