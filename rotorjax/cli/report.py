"""`rotorjax report`."""

from pathlib import Path
from typing import Annotated

import typer

from rotorjax.activity import working
from rotorjax.cli import options
from rotorjax.errors import InputError
from rotorjax.files import write_text
from rotorjax.formats.models import has_own_units, load
from rotorjax.formats.results import json_text
from rotorjax.speed_units import SPEED_UNITS

MARGINS_BROKEN = 3


def report(
    file: options.File,
    operating: Annotated[
        str | None, typer.Option(metavar="MIN[:MAX]", help="The operating speeds, for the margins.")
    ] = None,
    speeds: Annotated[
        str | None, typer.Option(metavar="START:STOP:COUNT", help="Else to 35 % above the operating range.")
    ] = None,
    unit: options.Unit = "rpm",
    modes: options.Modes = 8,
    output: Annotated[Path | None, typer.Option(metavar="FILE", help="Else the model's name with .html, here.")] = None,
    strict: Annotated[
        bool, typer.Option("--strict", help=f"Exit with {MARGINS_BROKEN} unless the margins hold and it is stable.")
    ] = False,
    json: options.Json = False,
) -> None:
    """A lateral design review as one HTML page, with separation margins in the manner of API 617 and 684."""
    from rotorjax.review.findings import findings, verdict
    from rotorjax.review.page import report_page
    from rotorjax.review.record import review_record
    from rotorjax.review.results import review

    unit, output = options.speed_unit(unit), output or Path(f"{file.stem}.html")
    span = None if operating is None else options.operating(operating, unit)
    points = None if speeds is None else options.sweep("--speeds", speeds) * SPEED_UNITS[unit]
    if strict and span is None:
        raise InputError("--strict", "needs an operating range to judge; add --operating MIN:MAX")
    options.check_not_input(file, output)
    if has_own_units(file):
        raise InputError(str(file), "is a deck, whose units are not known; name them, as in --deck-units mm,N")
    model = load(file)
    with working("Reviewing"), options.about(file):
        found = review(model, span, points, modes)
    with working("Drawing"), options.about(file):
        write_text(output, report_page(found, file.name, unit))
    sentences = [text for text, _ in findings(found, unit)]
    if json:
        print(json_text(review_record(found) | {"findings": sentences}))
    else:
        print(verdict(found, unit), *(f"- {text}" for text in sentences), f"Wrote {output}.", sep="\n")
    if strict and not found.holds:
        raise typer.Exit(MARGINS_BROKEN)
