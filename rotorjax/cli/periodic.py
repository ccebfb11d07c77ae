"""`rotorjax floquet` and `rotorjax periodic`."""

from itertools import groupby
from typing import Annotated, Any

import jax
import numpy as np
import typer

from rotorjax.analyses.common import arguments
from rotorjax.analyses.common.places import described, probes_of
from rotorjax.analyses.response.base import busiest_node, probe_readings
from rotorjax.analyses.response.growth import unstable_speeds
from rotorjax.analyses.response.periodic import periodic_response
from rotorjax.analyses.stability.chart import StabilityChart, stability_chart
from rotorjax.analyses.stability.floquet import FloquetSweep
from rotorjax.analyses.stability.survey import survey
from rotorjax.backend.activity import working
from rotorjax.cli import options
from rotorjax.cli.display import peak_rows, print_table, shown_rows
from rotorjax.cli.summary import plot_survey, print_survey
from rotorjax.design.addresses import unit_of
from rotorjax.errors import InputError
from rotorjax.formats.models import load
from rotorjax.formats.problems import spaced
from rotorjax.formats.results import json_text, plain, survey_record
from rotorjax.units.shown import in_unit, shown, shown_swing, shown_unit
from rotorjax.units.speeds import SPEED_UNITS


def floquet(
    file: options.File,
    speeds: options.Speeds,
    unit: options.Unit = "rpm",
    modes: options.Modes = 8,
    method: Annotated[str, typer.Option(help="monodromy, or hill as a check on it.")] = "monodromy",
    vary: Annotated[
        str | None, typer.Option(metavar="ADDRESS=START:STOP:COUNT[:log]", help="A stability chart over this number.")
    ] = None,
    reduce: options.Reduce = None,
    plot: options.Plot = None,
    table: options.Table = None,
    json: options.Json = False,
) -> None:
    """Exponents and unstable bands where the equations are periodic: unsymmetric rotors on unsymmetric supports."""
    unit, reduction = options.speed_unit(unit), options.reduction(reduce)
    points = options.sweep("--speeds", speeds) * SPEED_UNITS[unit]
    options.check_plot(plot)
    options.check_output(table)
    record: dict[str, Any]
    if vary is None:
        model = load(file)
        with working("Solving"), options.about(file):
            found = survey(FloquetSweep(model, points, modes, None, reduction, method), points, [], False)
        options.save(found.diagram, table)
        plot_survey(found, plot, unit, file.name, [1])
        record = survey_record(found)
        if not json:
            print_survey(found, unit, shown("frequency"))
    else:
        address, _, span = vary.rpartition("=")
        if not address:
            raise InputError("--vary", f"is {vary!r}; write ADDRESS=START:STOP:COUNT, such as bearing.0.kxx=1e8:9e8:9")
        model = load(file)
        values = spaced("--vary", span, unit_of(model, address))
        with working("Solving") as progress, options.about(file):
            choices: Any = {"modes": modes, "method": method, "reduction": reduction, "progress": progress}
            chart = jax.device_get(stability_chart(model, points, address, values, **choices))
        options.save(chart, table)
        if plot is not None:
            chart.plot(plot, unit=unit, title=f"Stability chart of {file.name}")
        record = {key: plain(getattr(chart, key)) for key in ("speeds", "address", "values", "growth_rate", "unstable")}
        if not json:
            _print_chart(chart, unit)
    if json:
        print(json_text(record))


def periodic(
    file: options.File,
    speeds: options.Speeds,
    gravity: options.Weight = False,
    unbalances: options.Unbalances = None,
    nodes: options.Nodes = None,
    order: Annotated[
        list[float] | None,
        typer.Option(help="An order to report; may be repeated. Else 0 to 4, and all that are loaded."),
    ] = None,
    rotor: Annotated[str | None, typer.Option(help="The rotor whose speed the orders are of.")] = None,
    unit: options.Unit = "rpm",
    reduce: options.Reduce = None,
    plot: options.Plot = None,
    table: options.Table = None,
    json: options.Json = False,
) -> None:
    """The steady motion under gravity and unbalance by harmonic balance, at each order of the speed."""
    unit, reduction = options.speed_unit(unit), options.reduction(reduce)
    points = options.sweep("--speeds", speeds) * SPEED_UNITS[unit]
    if order:
        arguments.series("--order", order)
    options.check_plot(plot)
    options.check_output(table)
    model, loads, named = options.loaded(file, gravity, unbalances, nodes)
    with working("Solving"), options.about(file):
        method: Any = {"rotor": rotor, "nodes": named, "reduction": reduction, "check_stability": False}
        found = jax.device_get(periodic_response(model, loads, points, **method))
        # The record has the stability of every speed, and not only of a few.
        orders, unstable = order or found.orders, unstable_speeds(model, points, reduction, found._mean._loading.steady)
        parts, watched = (
            [found.order(each) for each in orders],
            named or probes_of(model) or [busiest_node(found._mean)],
        )
    options.save(found, table)
    if plot is not None:
        found.plot(plot, node=watched[0], orders=sorted(filter(None, orders)) or [0], unit=unit, title=file.name)
    if json:
        motion = {str(node): plain(np.stack([part.at(node) for part in parts], axis=1)) for node in found.nodes}
        record = {"speeds": plain(points), "orders": orders, "amplitude": "zero to peak", "displacement": motion}
        if names := probe_readings(parts[0]):
            record["probes"] = {name: plain(np.stack([part.probe(name) for part in parts], axis=1)) for name in names}
        print(json_text(record | {"stable": plain(~unstable)}))
    swing, size = shown_swing()
    for node in () if json else watched:
        sizes = np.array([part.orbit(node).semi_major for part in parts])
        sizes[sizes < 1e-12 * np.nanmax(sizes)] = 0
        # The mean does not swing.
        sizes = sizes[np.argsort(orders)] / np.where(np.sort(orders), size.size, shown("vibration").size)[:, None]
        rows = np.union1d(shown_rows(len(points)), np.concatenate([peak_rows(each) for each in sizes]))
        print_table(
            f"{described(model, node)}: major axis{in_unit(size.label)} at each order, {swing}. Order 0 is the mean",
            [unit, *(f"{each:g}×" for each in sorted(orders))],
            ([f"{points[row] / SPEED_UNITS[unit]:.6g}", *map("{:.5g}".format, sizes[:, row])] for row in rows),
        )


def _print_chart(chart: StabilityChart, unit: str) -> None:
    rows, varied = [], shown_unit(chart.address, chart.unit, unit)
    for value, growth, unstable in zip(chart.values, chart.growth_rate, chart.unstable, strict=True):
        runs = groupby(zip(unstable, chart.speeds / SPEED_UNITS[unit], strict=True), lambda point: point[0])
        bands = [[speed for _, speed in run] for growing, run in runs if growing]
        spans = ", ".join(f"{band[0]:.6g}" + f" to {band[-1]:.6g}" * (len(band) > 1) for band in bands)
        rows.append([f"{value / varied.size:.6g}", f"{growth.max():.4g}", spans or "none"])
    header = [chart.address + in_unit(varied.label), "largest growth rate in 1/s", f"unstable, in {unit}"]
    print_table("Stability at the given speeds. A narrow band can lie between them", header, rows)
