"""The options that several verbs share without naming them, and the checks that come before any work."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated

import typer

from rotorjax.cli.options import check_not_input
from rotorjax.formats.kernels import using_kernels
from rotorjax.formats.models import has_own_units
from rotorjax.shown_units import OWN, show_results_in

_KERNELS = typer.Option(metavar="MODULE", help="Your own kernels: a file, a folder or a module. They are run.")
# Name -> annotation and default.
Added = dict[str, tuple[object, object]]
KERNELS: Added = {"kernels": (Annotated[list[str] | None, _KERNELS], None)}
UNITS: Added = {
    "system": (Annotated[str, typer.Option("--units", help="Of tables and pictures: metric or us.")], "metric")
}
FREQUENCIES: Added = {"frequency_unit": (Annotated[str, typer.Option(help="Of tables and pictures: Hz or cpm.")], "Hz")}


def with_options(verb: Callable[..., None], added: Added) -> Callable[..., None]:
    @wraps(verb)
    def call(kernels: list[str] | None = None, system: str = "", frequency_unit: str = "Hz", **own: object) -> None:
        if system:
            show_results_in(system, frequency_unit)
        if isinstance(file := own.get("file"), Path):
            paths = [own.get(name) for name in ("plot", "table", "output")]
            check_not_input(file, *(path for path in paths if isinstance(path, Path)))
            if system and has_own_units(file):
                show_results_in(OWN, frequency_unit)
        with using_kernels(kernels or []):
            verb(**own)

    signature, keyword = inspect.signature(verb), inspect.Parameter.KEYWORD_ONLY
    more = [
        inspect.Parameter(name, keyword, default=default, annotation=kind) for name, (kind, default) in added.items()
    ]
    call.__signature__ = signature.replace(parameters=[*signature.parameters.values(), *more])  # type: ignore[attr-defined]
    call.__annotations__ = verb.__annotations__ | {each.name: each.annotation for each in more}
    return call
