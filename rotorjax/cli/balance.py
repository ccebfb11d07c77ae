"""The verb `rotorjax balance`."""

from pathlib import Path
from typing import Annotated

import typer

from rotorjax.analyses import balancing
from rotorjax.analyses.field_balancing import Conventions, balance_runs, balanced_mass
from rotorjax.backend.activity import working
from rotorjax.cli import options
from rotorjax.cli.display import show
from rotorjax.errors import InputError
from rotorjax.formats.csv.trial_runs import read_runs
from rotorjax.formats.models import load
from rotorjax.model.model import Model
from rotorjax.results.balancing import field_balance_record
from rotorjax.units.parsing import check_speed, to_si


def balance(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The runs, as CSV.")],
    trials: Annotated[str, typer.Option(help="Before the next run, each is taken-off or left-on.")] = "taken-off",
    phase: Annotated[str, typer.Option(help="What the instrument shows: lag or lead.")] = "lag",
    angles: Annotated[
        str, typer.Option(help="How the weights' angles count: against-spin or with-spin.")
    ] = "against-spin",
    method: Annotated[str, typer.Option(help="least_squares or least_maximum.")] = balancing.METHODS[0],
    max_weight: Annotated[
        list[float] | None, typer.Option(help="In the weights' unit: once, or for each plane.")
    ] = None,
    holes: Annotated[int | None, typer.Option(help="Split each weight between so many holes, the first at 0°.")] = None,
    model: Annotated[Path | None, typer.Option(metavar="FILE", help="For --plane, and for the rotor's mass.")] = None,
    planes: Annotated[
        list[str] | None, typer.Option("--plane", help="A part or node of the model, in place of trial runs.")
    ] = None,
    peak_to_peak: Annotated[
        bool | None, typer.Option("--peak-to-peak/--zero-to-peak", help="What the amplitudes are, for --plane.")
    ] = None,
    grade: Annotated[
        float | None, typer.Option(help="Give the permissible unbalance for this ISO grade, such as 2.5.")
    ] = None,
    mass: Annotated[str | None, typer.Option(help="For --grade, such as '500 kg'. Else the model's.")] = None,
    top_speed: Annotated[str | None, typer.Option(help="For --grade, such as '9000 rpm'.")] = None,
    plot: options.Plot = None,
    table: options.Table = None,
    json: options.Json = False,
) -> None:
    """Correction weights from trial runs, or from one run and a model."""
    conventions = Conventions(trials, phase, angles).checked()
    options.check_plot(plot)
    options.check_output(table)
    runs, machine = read_runs(file), None if model is None else load(model)
    permitted = None if grade is None else (grade, _permissible(grade, mass, top_speed, machine, planes or []))
    with working("Solving"), options.about(file):
        result = balance_runs(
            runs,
            conventions,
            method,
            max_weight=max_weight or None,
            model=machine,
            planes=planes,
            peak_to_peak=peak_to_peak,
        )
    record = field_balance_record(result, holes, permitted)
    options.save(result, record, table)
    if plot is not None:
        result.plot(plot, title=file.name)
    show(record, json)


def _permissible(grade: float, mass: str | None, speed: str | None, model: Model | None, planes: list[str]) -> float:
    """Returns the unbalance that --grade permits at --top-speed, for --mass or else for the model's rotor."""
    if speed is not None and mass is not None:
        kilograms = to_si("--mass", mass, "kg")
    elif speed is not None and model is not None:
        kilograms = balanced_mass(model, planes)
    else:
        raise InputError("--grade", "needs --top-speed, and --mass or --model")
    check_speed("--top-speed", speed)
    return float(balancing.permissible_unbalance(grade, kilograms, to_si("--top-speed", speed, "rad/s")))
