"""The verbs `rotorjax sensitivity` and `rotorjax optimize`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from rotorjax.backend.activity import working
from rotorjax.cli import options
from rotorjax.cli.display import show
from rotorjax.design import optimum as optimisation
from rotorjax.design import sensitivity as sensitivities
from rotorjax.design.measure import Measure
from rotorjax.design.metrics import KINDS_OF_METRIC
from rotorjax.files import check_outputs, write_text
from rotorjax.formats.conversion import with_design
from rotorjax.formats.models import load
from rotorjax.formats.problems import metric_of_text, read_problem
from rotorjax.results.design import MOST_ADDRESSES, optimum_record, sensitivity_record
from rotorjax.units.shown import shown_unit

RESULT_HELP = f"Such as 'frequency:mode=1,speed=3000 rpm'. One of {', '.join(KINDS_OF_METRIC)}."


def sensitivity(
    file: options.File,
    result: Annotated[str, typer.Option(metavar="NAME[:KEY=VALUE,...]", help=RESULT_HELP)],
    address: Annotated[list[str] | None, typer.Option(help="Only these, such as 'bearing.*'; may be repeated.")] = None,
    top: Annotated[int, typer.Option(min=1, help="How many to show.")] = MOST_ADDRESSES,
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
        ranking = sensitivities.sensitivity(model, metric, address or "*")
    record = sensitivity_record(ranking, unit, top)
    options.save(ranking, record, table)
    if plot is not None:
        ranking.plot(plot, count=top, unit=unit)
    show(record, json)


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
    check_outputs([output], [file, source])

    def progress(iteration: int, objective: float, violation: float) -> None:
        goal = Measure(problem.get("minimize") or problem["maximize"], "")
        label, size = shown_unit(goal.name, goal.unit, unit)
        reached = f"{goal.name} {objective / size:.7g} {label}".rstrip()
        print(f"iteration {iteration:3}: {reached}, worst violation {violation:.1e}", file=sys.stderr)

    try:
        with working("Optimising"), options.about(file):
            optimum = optimisation.optimize(**problem, progress=progress)
    except optimisation.OptimizationError as error:
        show(optimum_record(error.last, unit), json)
        raise
    if output is not None:
        write_text(output, with_design(source, optimum.model, output))
    if plot is not None:
        optimum.plot(plot, unit=unit, title=file.name)
    show(optimum_record(optimum, unit), json)
