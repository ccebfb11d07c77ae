"""`rotorjax report`."""

from pathlib import Path
from typing import Annotated

import typer

from rotorjax.cli import options
from rotorjax.cli.display import printable
from rotorjax.errors import InputError
from rotorjax.formats.models import has_own_units, load
from rotorjax.formats.results import json_text
from rotorjax.review.findings import remedy_text
from rotorjax.review.report import Report
from rotorjax.review.rules import Rules, read_rules
from rotorjax.units.parsing import has_unit, to_si
from rotorjax.units.speeds import SPEED_UNITS

CHECK_FAILED = 3
STATES = {True: "holds", False: "FAILS", None: "-"}


def report(
    file: options.File,
    operating: Annotated[
        str | None, typer.Option(metavar="MIN[:MAX]", help="The operating speeds, to judge by.")
    ] = None,
    speeds: Annotated[
        str | None, typer.Option(metavar="START:STOP:COUNT", help="Else to 35 % above the operating range.")
    ] = None,
    edition: Annotated[int | None, typer.Option(help="Of API 617: 7, 8 or 9. Else 9.")] = None,
    rules: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Other figures for the rules, and clearances.")
    ] = None,
    cross_coupling: Annotated[
        str | None, typer.Option(help="The anticipated one, such as '2 MN/m'. Else the impellers'.")
    ] = None,
    line_frequency: options.LineFrequency = None,
    remedies: Annotated[bool, typer.Option(help="Look for the changes that mend each failed check.")] = True,
    unit: options.Unit = "rpm",
    modes: options.Modes = 8,
    output: Annotated[Path | None, typer.Option(metavar="FILE", help="Else the model's name with .html, here.")] = None,
    strict: Annotated[bool, typer.Option("--strict", help=f"Exit with {CHECK_FAILED} if any check fails.")] = False,
    json: options.Json = False,
) -> None:
    """A design review in the manner of API 617 and 684, as one HTML page."""
    unit, output = options.speed_unit(unit), output or Path(f"{file.stem}.html")
    span = None if operating is None else options.operating(operating, unit)
    points = None if speeds is None else options.sweep("--speeds", speeds) * SPEED_UNITS[unit]
    if strict and span is None:
        raise InputError("--strict", "needs an operating range to judge; add --operating MIN:MAX")
    if cross_coupling is not None and not has_unit(cross_coupling):
        raise InputError("--cross-coupling", f"is {cross_coupling!r}; give it a unit, as in '{cross_coupling} N/m'")
    stiffness = None if cross_coupling is None else to_si("--cross-coupling", cross_coupling, "N/m")
    given = {"edition": edition, "cross_coupling": stiffness, "line_frequency": options.line_frequency(line_frequency)}
    chosen = (
        (Rules() if rules is None else read_rules(rules))
        .changed(**{key: x for key, x in given.items() if x is not None})
        .checked()
    )
    options.check_not_input(file, output)
    if has_own_units(file):
        raise InputError(str(file), "is a deck, whose units are not known; name them, as in --deck-units mm,N")
    model = load(file)
    with options.about(file):
        found = Report(model, span, points, modes, chosen, remedies)
        found.save(output, file.name)
    if json:
        print(json_text(found.record()))
    else:
        lines = [found.verdict]
        for each in found.checks:
            lines.append(
                f"  {STATES[each.holds]:5}  {each.name}: {each.found}" + f"; wanted {each.wanted}" * bool(each.wanted)
            )
            lines += [f"         To mend it, {remedy_text(each)}"] * (remedies and each.holds is False)
        print(printable("\n".join([*lines, *(f"- {text}" for text in found.findings), f"Wrote {output}."])))
    if strict and not found.holds:
        raise typer.Exit(CHECK_FAILED)
