"""`rotorjax sensitivity` and `rotorjax optimize`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from rotorjax.backend.activity import working
from rotorjax.cli import options
from rotorjax.cli.display import print_table
from rotorjax.design import optimum as optimisation
from rotorjax.design import sensitivity as sensitivities
from rotorjax.design.measure import Measure
from rotorjax.files import write_text
from rotorjax.formats.conversion import with_design
from rotorjax.formats.models import load
from rotorjax.formats.problems import metric_of_text, read_problem
from rotorjax.formats.results import json_text, plain
from rotorjax.units.shown import shown_unit


def sensitivity(
    file: options.File,
    result: Annotated[str, typer.Option(metavar="NAME[:KEY=VALUE,...]", help=options.RESULT)],
    address: Annotated[list[str] | None, typer.Option(help="Only these, such as 'bearing.*'; may be repeated.")] = None,
    top: Annotated[int, typer.Option(min=1, help="How many to show.")] = 15,
    unit: options.Unit = "rpm",
    plot: options.Plot = None,
    table: options.Table = None,
    json: options.Json = False,
) -> None:
    """Rank a model's numbers by their effect on a result."""
    metric, unit = metric_of_text("--result", result), options.speed_unit(unit)
    options.check_plot(plot)
    options.check_output(table)
    model = load(file)
    with working("Differentiating"), options.about(file):
        found = sensitivities.sensitivity(model, metric, address or "*")
    options.save(found, table)
    if plot is not None:
        found.plot(plot, count=top, unit=unit)
    if json:
        effects = dict(zip(found.addresses, plain(found.effects), strict=True))
        gradient = {each: plain(np.asarray(found.gradient.numbers)[model._slots(each)]) for each in found.addresses}
        print(json_text({"result": found.name, "value": found.value, "effects": effects, "gradient": gradient}))
        return
    shown, size = shown_unit(found.name, found.unit, unit)
    rows = [
        [each, f"{effect / size / 100:+.4g}", f"{effect / abs(found.value):+.4f}" if found.value else "-"]
        for each, effect in zip(found.addresses[:top], found.effects, strict=False)
    ]
    title = (
        f"{found.name} is {found.value / size:.6g} {shown}".rstrip() + ". A rise by 1 % of each of these changes it by:"
    )
    print_table(title, ["address", shown or "change", "%"], rows)


def optimize(
    file: Annotated[Path, typer.Argument(metavar="PROBLEM", help="A TOML file with the model, variables and goals.")],
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the model's file with the new numbers.")
    ] = None,
    unit: options.Unit = "rpm",
    plot: options.Plot = None,
    json: options.Json = False,
) -> None:
    """Find the best design by gradients. Nothing is written unless it converges within its limits."""
    unit = options.speed_unit(unit)
    options.check_plot(plot)
    source, problem = read_problem(file)
    for each in (file, source):
        options.check_not_input(each, output)

    def progress(iteration: int, objective: float, violation: float) -> None:
        goal = Measure(problem.get("minimize") or problem["maximize"], "")
        shown, size = shown_unit(goal.name, goal.unit, unit)
        reached = f"{goal.name} {objective / size:.7g} {shown}".rstrip()
        print(f"iteration {iteration:3}: {reached}, worst violation {violation:.1e}", file=sys.stderr)

    try:
        with working("Optimising"), options.about(file):
            found = optimisation.optimize(**problem, progress=progress)
    except optimisation.OptimizationError as error:
        _show(error.last, unit, json)
        raise
    if output is not None:
        write_text(output, with_design(source, found.model, output))
    if plot is not None:
        found.plot(plot, unit=unit, title=file.name)
    _show(found, unit, json)


def _show(found: optimisation.Optimum, unit: str, json: bool) -> None:
    groups = {"objective": [found.objective], "limits": found.limits, "variables": found.variables}
    if json:
        record: dict[str, Any] = {
            key: [{field: plain(value) for field, value in each._asdict().items()} for each in changes]
            for key, changes in groups.items()
        }
        record |= {"objective": record["objective"][0], "status": found.status, "history": plain(found.history)}
        record["local_optima"] = plain(found.local_optima)
        print(json_text(record))
        return
    for key, changes in groups.items():
        shown = (optimisation.shown_change(each, unit) for each in changes)
        rows = [[each.name, each.unit, *map(_figures, each[2:])] for each in shown]
        width = 4 if key == "objective" else 6
        print_table(
            key.capitalize(), ["", "unit", "before", "after", "low", "high"][:width], (row[:width] for row in rows)
        )
    if len(found.local_optima) > 1:
        reached = optimisation.shown_change(found.objective._replace(after=found.local_optima), unit)
        print(f"The starts led to {_figures(reached.after)} {reached.unit}".rstrip() + ".")
    print(f"Status: {found.status}, after {len(found.history) - 1} iterations. Final values are by the direct solver.")


def _figures(values: Any) -> str:
    return "" if values is None else ", ".join(f"{value:.6g}" for value in np.ravel(values))
