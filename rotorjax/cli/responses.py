"""`rotorjax response`, `rotorjax transient` and `rotorjax static`."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

from rotorjax.analyses.common.memory import check_memory
from rotorjax.analyses.response import harmonic
from rotorjax.analyses.response.base import kept_nodes
from rotorjax.analyses.response.growth import warn_of_growth
from rotorjax.analyses.response.harmonic import HarmonicResponse
from rotorjax.analyses.response.orders import by_excitation
from rotorjax.analyses.response.solves import HARMONICS
from rotorjax.analyses.response.static import static_response
from rotorjax.analyses.response.transient import MOST_STEPS, transient_response
from rotorjax.assembly.loads.loading import Loading
from rotorjax.backend.activity import working
from rotorjax.cli import options
from rotorjax.cli.display import printable
from rotorjax.cli.motion import Output, show_response
from rotorjax.errors import InputError
from rotorjax.formats.results import json_text
from rotorjax.model.answers import Analysis
from rotorjax.model.model import layout_of
from rotorjax.units.speeds import SPEED_UNITS

# For each point and node, as Python's lists and then as text.
BYTES_IN_JSON = 1200


def response(
    file: options.File,
    speeds: options.Speeds,
    frequencies: Annotated[str | None, typer.Option(metavar="START:STOP:COUNT", help="In Hz, at one speed.")] = None,
    order: Annotated[
        float | None, typer.Option(help="The frequency over the speed. Else that of the loads, or 1.")
    ] = None,
    rotor: Annotated[str | None, typer.Option(help="The rotor whose speed the order is of.")] = None,
    unbalances: options.Unbalances = None,
    nodes: options.Nodes = None,
    unit: options.Unit = "rpm",
    frame: options.Frame = None,
    azimuths: options.Azimuths = None,
    reduce: options.Reduce = None,
    plot: options.Plot = None,
    kind: Annotated[str, typer.Option(help="Of the plot: bode, polar, orbit or shape.")] = "bode",
    table: options.Table = None,
    json: options.Json = False,
) -> None:
    """The steady response to unbalance, bow, skew and harmonic forces, at each rotor's speed and each order."""
    output = _output(file, unit, plot, kind, table, json, "HarmonicResponse")
    points = options.sweep("--speeds", speeds) * SPEED_UNITS[output.unit]
    rates = None if frequencies is None else options.sweep("--frequencies", frequencies) * SPEED_UNITS["Hz"]
    reduction, angles = options.reduction(reduce), options.azimuths(azimuths)
    model, loads, named = options.loaded(file, False, unbalances, nodes)
    output = output._replace(nodes=named)
    with working("Solving"), options.about(file):
        kept = kept_nodes(model, None if kind == "shape" else output.nodes)
        _check_json(json, len(points if rates is None else rates), len(kept))
        loading, layout = Loading.of(model, loads, Analysis.HARMONIC), layout_of(model)
        groups = by_excitation(model, loading) if rates is None else []
        exciting = None if rotor is None else layout.rotor_index(rotor)
        chosen = [group for group in groups if group.order.may_be(exciting, order)]
        method = frame, reduction, HARMONICS, angles
        if len(chosen) < 2:
            found = [harmonic.respond(model, loading, points, kept, order, rates, rotor, *method)]
        else:
            found = [harmonic.respond(model, each.loading, points, kept, None, None, None, *method) for each in chosen]
        warn_of_growth(model, points, reduction)
    if len(found) == 1:
        _show(found[0], output, table)
    else:
        titles = [(layout.rotor_names[group.order.rotor], float(group.order.multiple)) for group in chosen]
        _show_orders(dict(zip(titles, found, strict=True)), output, table)


def transient(
    file: options.File,
    times: Annotated[str, typer.Option(metavar="START:STOP:COUNT", help="In seconds. Each is a step.")],
    speed: Annotated[str, typer.Option(metavar="START[:STOP]", help="One speed, or the ends of an even run-up.")],
    gravity: options.Weight = False,
    unbalances: options.Unbalances = None,
    nodes: options.Nodes = None,
    unit: options.Unit = "rpm",
    frame: options.Frame = None,
    reduce: options.Reduce = None,
    spectral_radius: Annotated[float, typer.Option(help="1 keeps all energy; less damps what the steps miss.")] = 0.9,
    plot: options.Plot = None,
    kind: Annotated[str, typer.Option(help="Of the plot: history, orbit, shape, spectrum or waterfall.")] = "history",
    table: options.Table = None,
    json: options.Json = False,
    start: Annotated[
        str | None,
        typer.Option(
            help="rest, or static for the equilibrium. Else rest, unless that lies outside a bearing's range."
        ),
    ] = None,
) -> None:
    """The motion over time under all of the model's loads."""
    output, points = (
        _output(file, unit, plot, kind, table, json, "TransientResponse"),
        options.sweep("--times", times, MOST_STEPS),
    )
    if speed.count(":") > 1:
        raise InputError("--speed", f"is {speed!r}; write one speed, or START:STOP")
    speeds = options.sweep("--speed", f"{speed}:{len(points)}" if ":" in speed else speed, MOST_STEPS)
    reduction, (model, loads, named) = options.reduction(reduce), options.loaded(file, gravity, unbalances, nodes)
    output = output._replace(nodes=named)
    with working("Stepping") as progress, options.about(file):
        _check_json(json, len(points), len(named or model.nodes))
        found = transient_response(
            model,
            loads,
            points,
            speeds * SPEED_UNITS[output.unit],
            start=start,
            nodes=None if kind == "shape" else output.nodes,
            frame=frame,
            reduction=reduction,
            spectral_radius=spectral_radius,
            progress=progress,
        )
    _show(found, output, table)


def static(
    file: options.File,
    speed: Annotated[float, typer.Option(help="For gyroscopic moments, and for bearings that depend on it.")] = 0.0,
    gravity: options.Weight = False,
    nodes: options.Nodes = None,
    unit: options.Unit = "rpm",
    frame: options.Frame = None,
    reduce: options.Reduce = None,
    plot: options.Plot = None,
    table: options.Table = None,
    json: options.Json = False,
) -> None:
    """Sag and reactions under gravity, steady forces and manoeuvres."""
    output, reduction = _output(file, unit, plot, "shape", table, json, "StaticResponse"), options.reduction(reduce)
    model, loads, named = options.loaded(file, gravity, None, nodes)
    output = output._replace(nodes=named)
    with working("Solving"), options.about(file):
        found = static_response(
            model,
            loads,
            speed * SPEED_UNITS[output.unit],
            frame=frame,
            reduction=reduction,
        )
    _show(found, output, table)


def _check_json(json: bool, points: int, nodes: int) -> None:
    if json:
        work = f"as JSON, {points:,} points at {nodes:,} nodes"
        check_memory(BYTES_IN_JSON * points * nodes, work, "name the nodes with --node, or take fewer points")


def _output(
    file: Path,
    unit: str,
    plot: Path | None,
    kind: str,
    table: Path | None,
    json: bool,
    result: str,
) -> Output:
    options.check_plot(plot)
    options.check_output(table)
    if plot is not None or kind not in ("bode", "history", "shape"):
        from rotorjax.plots import check_kind

        check_kind(result, kind)
    return Output(file, options.speed_unit(unit), None, plot, kind, json, options.length_unit(file))


def _show(found: Any, output: Output, table: Path | None) -> None:
    options.save(found, table)
    with options.about(output.file):
        record = show_response(found, output)
    if output.json:
        print(json_text(record))


def _show_orders(found: dict[tuple[str, float], HarmonicResponse], output: Output, table: Path | None) -> None:
    """The first goes to the files that are named. Each further one has its rotor and its order added to their names."""
    records: list[dict[str, object]] = []
    for (rotor, order), response in found.items():
        tag = re.sub(r"[^\w.-]", "_", f"-{rotor}-{order:g}x") if records else ""
        plot, saved = (path and path.with_stem(path.stem + tag) for path in (output.plot, table))
        if not output.json:
            files = " and ".join(str(path) for path in (plot, saved) if path)
            print(printable(f"At {order:g}× the speed of {rotor}") + f", saved as {files}" * bool(files) + "\n")
        options.save(response, saved)
        with options.about(output.file):
            records.append({"rotor": rotor, "order": order} | show_response(response, output._replace(plot=plot)))
    if output.json:
        print(json_text(records[0] | {"orders": records}))
