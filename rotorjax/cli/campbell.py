"""`rotorjax campbell`."""

from pathlib import Path
from typing import Annotated

import typer

from rotorjax.analyses.common import arguments
from rotorjax.analyses.modes.campbell import warn_of_missing_modes
from rotorjax.analyses.modes.energy import energy_shares
from rotorjax.analyses.modes.sweep import MAX_DAMPING, Sweep
from rotorjax.analyses.modes.synchronous import has_constant_coefficients
from rotorjax.analyses.response.orders import following_speed
from rotorjax.analyses.stability.survey import critical_shapes, survey
from rotorjax.backend.activity import working
from rotorjax.cli import options
from rotorjax.cli.modes import Animate, Animation, LeastShare, Mode, ModesOf, Speed, check_share, modes_of
from rotorjax.cli.summary import plot_survey, print_survey
from rotorjax.formats.models import load
from rotorjax.formats.results import json_text, plain, survey_record
from rotorjax.model.model import layout_of
from rotorjax.units.shown import shown
from rotorjax.units.speeds import SPEED_UNITS


def campbell(
    file: options.File,
    speeds: options.Speeds,
    unit: options.Unit = "rpm",
    modes: options.Modes = 8,
    frame: options.Frame = None,
    azimuths: options.Azimuths = None,
    order: Annotated[
        list[float] | None, typer.Option(help="An excitation order; may be repeated. Else 1 and the loads'.")
    ] = None,
    undamped: Annotated[
        bool | None, typer.Option(help="Also the undamped critical speeds. Else only if no coefficient varies.")
    ] = None,
    max_damping: options.MaxDamping = MAX_DAMPING,
    reduce: options.Reduce = None,
    method: Annotated[str, typer.Option(help="For the direct method: auto, banded, dense or batched.")] = "auto",
    kind: Annotated[str | None, typer.Option(help="Only the lateral, axial or torsional modes.")] = None,
    rotor: ModesOf = None,
    least_share: LeastShare = 0.1,
    plot: options.Plot = None,
    shapes: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save a picture of the shapes at the critical speeds.")
    ] = None,
    animate: Animate = None,
    animate_mode: Mode = 1,
    animate_speed: Speed = None,
    table: options.Table = None,
    json: options.Json = False,
) -> None:
    """Frequencies, whirl and damping over speed, with the critical speeds and the unstable bands."""
    unit, reduction = options.speed_unit(unit), options.reduction(reduce)
    points = options.sweep("--speeds", speeds) * SPEED_UNITS[unit]
    points, angles = arguments.with_azimuths(points, options.azimuths(azimuths))
    orders = [float(arguments.positive("--order", each)) for each in order or ()]
    animation = Animation(animate, animate_mode, animate_speed).checked()
    check_share(least_share)
    options.check_plot(plot)
    options.check_plot(shapes)
    options.check_output(table)
    model, shares = load(file), None
    orders = orders or sorted({1.0, *(float(group.order.multiple) for group in following_speed(model))})
    with working("Solving"), options.about(file):
        if rotor is not None:
            layout_of(model).rotor_index(rotor, "--modes-of")
        sweep = Sweep(model, points, modes, frame, reduction, method, max_damping, angles, kind)
        found = survey(
            sweep, points, orders, has_constant_coefficients(layout_of(model)) if undamped is None else undamped
        )
        warn_of_missing_modes(found.diagram)
        if rotor is not None or (len(layout_of(model).rotors) > 1 and angles is None):
            shares = energy_shares(model, found.diagram)
        if rotor is not None and shares is not None:
            found = found._replace(diagram=modes_of(found.diagram, shares, rotor, least_share))
    options.save(found.diagram, table)
    plot_survey(found, plot, unit, file.name, orders)
    if shapes is not None:
        from rotorjax.plots import save_figure
        from rotorjax.plots.shapes import shapes_figure

        save_figure(shapes_figure(model, critical_shapes(sweep, found), unit, f"Modes of {file.name}"), shapes)
    animation.save(model, found.diagram, unit)
    if json:
        energies = {} if shares is None else shares._asdict()
        record = {f"{kind}_shares": {name: plain(x) for name, x in each.items()} for kind, each in energies.items()}
        print(json_text(survey_record(found) | record))
    else:
        print_survey(found, unit, shown("frequency"), shares)
