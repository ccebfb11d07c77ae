"""`rotorjax estimate`, with a command for each function of `rotorjax.estimates`."""

import inspect
from collections.abc import Callable, Iterator
from typing import Annotated, Any

import numpy as np
import typer

from rotorjax.analyses import estimates
from rotorjax.analyses.estimates.inputs import declared
from rotorjax.cli import options
from rotorjax.cli.display import print_table
from rotorjax.errors import InputError
from rotorjax.formats.results import json_text, plain
from rotorjax.model.fields import Quantity
from rotorjax.units.parsing import check_speed, to_si
from rotorjax.units.speeds import SPEED_UNITS

SHOWN_UNITS = ("rad/s", "Hz", "rpm")


def estimate_commands() -> typer.Typer:
    summary = "Exact solutions and hand formulas. A number may have a unit, as in --length '40 mm'; a speed must."
    commands = typer.Typer(help=summary, no_args_is_help=True, rich_markup_mode=None)
    for name in estimates.__all__:
        commands.command(name.replace("_", "-"))(_command(getattr(estimates, name)))
    return commands


def _command(function: Callable[..., Any]) -> Callable[..., None]:
    fields = declared(function)

    def command(json: bool, **texts: Any) -> None:
        try:
            result = function(**{name: _value(name, fields[name], text) for name, text in texts.items()})
        except InputError as error:
            raise InputError(f"--{error.place.replace('_', '-')}", error.problem) from None
        if json:
            print(json_text({name: plain(value) for name, value in result._asdict().items()}))
        else:
            print_table(inspect.getdoc(function) or "", ["", "", "", ""], _rows(result))

    parameters = []
    for name, parameter in inspect.signature(function).parameters.items():
        if isinstance(field := fields[name], Quantity):
            hint = (
                "With its unit, as in '3000 rpm'." if field.unit == "rad/s" else f"In {field.unit}, or with its unit."
            )
            option = typer.Option(metavar="NUMBER", help=hint)
            default = parameter.default if parameter.default is parameter.empty else f"{parameter.default:g}"
            parameters.append(parameter.replace(annotation=Annotated[str, option], default=default))
        else:
            kind = Annotated[type(parameter.default), typer.Option(help=f"Give {field.expected}.")]  # type: ignore[valid-type]
            parameters.append(parameter.replace(annotation=kind))
    parameters.append(inspect.Parameter("json", inspect.Parameter.KEYWORD_ONLY, default=False, annotation=options.Json))
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__, command.__doc__ = {each.name: each.annotation for each in parameters}, function.__doc__
    return command


def _value(name: str, field: Any, text: Any) -> Any:
    if not isinstance(field, Quantity):
        return text
    if field.unit == "rad/s":
        check_speed(name, text)
    return to_si(name, text, field.unit)


def _rows(result: Any) -> Iterator[list[str]]:
    for name, field in declared(type(result)).items():
        units = {unit: SPEED_UNITS[unit] for unit in SHOWN_UNITS} if field.unit == "rad/s" else {field.unit: 1.0}
        for place, value in enumerate(np.ravel(getattr(result, name))):
            cells = [f"{value / size:.6g} {unit}" for unit, size in units.items()]
            yield ["" if place else name.replace("_", " "), *cells]
