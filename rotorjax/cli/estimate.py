"""The verb `rotorjax estimate`, with a command for each function of `rotorjax.estimates`."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from rotorjax.analyses import estimates
from rotorjax.analyses.estimates.inputs import declared
from rotorjax.cli import options
from rotorjax.cli.common import with_options
from rotorjax.cli.display import show
from rotorjax.model.fields import Quantity
from rotorjax.results.estimates import estimate_record
from rotorjax.units.parsing import check_speed, to_si


def estimate_commands() -> typer.Typer:
    """Returns the group of commands, each made from the signature of its function."""
    summary = "Exact solutions and hand formulas. A number may have a unit, as in --length '40 mm'; a speed must."
    commands = typer.Typer(help=summary, no_args_is_help=True, rich_markup_mode=None)
    for name in estimates.__all__:
        commands.command(name.replace("_", "-"))(with_options(_command(getattr(estimates, name))))
    return commands


def _command(function: Callable[..., Any]) -> Callable[..., None]:
    """Returns a verb that has an option for each argument of an estimate."""
    fields = declared(function)
    # The rest of the docstring is about Python's arguments.
    summary = (inspect.getdoc(function) or "").partition("\n\nArgs:")[0]

    def command(json: bool, **typed: Any) -> None:
        estimate = function(**{name: _value(name, fields[name], value) for name, value in typed.items()})
        show(estimate_record(estimate, summary), json)

    parameters = [
        _option(parameter, fields[name]) for name, parameter in inspect.signature(function).parameters.items()
    ]
    parameters.append(inspect.Parameter("json", inspect.Parameter.KEYWORD_ONLY, default=False, annotation=options.Json))
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    command.__doc__ = summary
    return command


def _option(parameter: inspect.Parameter, field: Any) -> inspect.Parameter:
    """Returns an argument of an estimate as an option. A quantity becomes a text, so that it may have a unit."""
    if not isinstance(field, Quantity):
        option = typer.Option(help=f"Give {field.expected}.")
        return parameter.replace(annotation=Annotated[type(parameter.default), option])
    hint = "With its unit, as in '3000 rpm'." if field.unit == "rad/s" else f"In {field.unit}, or with its unit."
    default = parameter.default if parameter.default is parameter.empty else f"{parameter.default:g}"
    return parameter.replace(annotation=Annotated[str, typer.Option(metavar="NUMBER", help=hint)], default=default)


def _value(name: str, field: object, typed: Any) -> object:
    """Returns what was typed for an argument, with a quantity in SI."""
    if not isinstance(field, Quantity):
        return typed
    if field.unit == "rad/s":
        check_speed(name, typed)
    return to_si(name, typed, field.unit)
