"""The options that several verbs share without naming them, and the checks that come before any work."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated

import typer

from rotorjax.cli.options import check_not_input
from rotorjax.formats.models import has_own_units
from rotorjax.formats.native.kernels import using_kernels
from rotorjax.nastran.reading.options import DeckOptions, reading_decks_with
from rotorjax.units.shown import OWN, show_results_in

_KERNELS = typer.Option(metavar="MODULE", help="Your own kernels: a file, a folder or a module. They are run.")
# Name -> annotation and default.
Added = dict[str, tuple[object, object]]
KERNELS: Added = {"kernels": (Annotated[list[str] | None, _KERNELS], None)}
_ORDER = typer.Option(metavar="TERMS", help="Of a PBEAR's fields, such as xx,xy,yx,yy.", rich_help_panel="Decks")
_REFERENCE = typer.Option(metavar="RID", help="What a ROTPARM has as REFROT, or none.", rich_help_panel="Decks")
_OWN = typer.Option(
    metavar="LENGTH,FORCE", help="A deck's own, such as mm,N. It is then read in SI.", rich_help_panel="Decks"
)
DECKS: Added = {
    "pbear_order": (Annotated[str | None, _ORDER], None),
    "reference_rotor": (Annotated[str | None, _REFERENCE], None),
}
DECK_UNITS: Added = {"deck_units": (Annotated[str | None, _OWN], None)}
UNITS: Added = {
    "system": (Annotated[str, typer.Option("--units", help="Of tables and pictures: metric or us.")], "metric")
}
FREQUENCIES: Added = {"frequency_unit": (Annotated[str, typer.Option(help="Of tables and pictures: Hz or cpm.")], "Hz")}


def with_options(verb: Callable[..., None], added: Added) -> Callable[..., None]:
    @wraps(verb)
    def call(
        kernels: list[str] | None = None,
        system: str = "",
        frequency_unit: str = "Hz",
        pbear_order: str | None = None,
        reference_rotor: str | None = None,
        deck_units: str | None = None,
        **own: object,
    ) -> None:
        if system:
            show_results_in(system, frequency_unit)
        if isinstance(file := own.get("file"), Path):
            paths = [own.get(name) for name in ("plot", "shapes", "table", "output")]
            check_not_input(file, *(path for path in paths if isinstance(path, Path)))
            if system and not deck_units and has_own_units(file):
                show_results_in(OWN, frequency_unit)
        with using_kernels(kernels or []), reading_decks_with(DeckOptions(pbear_order, reference_rotor, deck_units)):
            verb(**own)

    signature, keyword = inspect.signature(verb), inspect.Parameter.KEYWORD_ONLY
    more = [
        inspect.Parameter(name, keyword, default=default, annotation=kind) for name, (kind, default) in added.items()
    ]
    call.__signature__ = signature.replace(parameters=[*signature.parameters.values(), *more])  # type: ignore[attr-defined]
    call.__annotations__ = verb.__annotations__ | {each.name: each.annotation for each in more}
    return call
