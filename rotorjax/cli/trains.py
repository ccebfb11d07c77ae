"""`rotorjax torsion` and `rotorjax loops`."""

from typing import Annotated

import numpy as np
import typer

from rotorjax.analyses.common import arguments
from rotorjax.analyses.control import loop_sensitivity
from rotorjax.analyses.response.transient import MOST_STEPS
from rotorjax.analyses.torsion import (
    ORDERS,
    Interference,
    Torques,
    interference,
    steady_torques,
    transient_torques,
)
from rotorjax.backend.activity import working
from rotorjax.cli import options
from rotorjax.cli.display import print_table
from rotorjax.formats.models import load
from rotorjax.formats.results import json_text, plain
from rotorjax.units.shown import shown
from rotorjax.units.speeds import SPEED_UNITS


def torsion(
    file: options.File,
    operating: Annotated[str, typer.Option(metavar="MIN[:MAX]", help="The operating speeds.")],
    order: Annotated[
        list[float] | None, typer.Option(help="Of each shaft's speed; may be repeated. Else 1 and 2.")
    ] = None,
    line_frequency: options.LineFrequency = None,
    modes: options.Modes = 3,
    times: Annotated[
        str | None, typer.Option(metavar="START:STOP:COUNT", help="In s: run the model's start or fault too.")
    ] = None,
    unit: options.Unit = "rpm",
    plot: options.Plot = None,
    json: options.Json = False,
) -> None:
    """Torsional modes and their margins, with the torques and stresses under the model's loads."""
    unit = options.speed_unit(unit)
    span, line = options.operating(operating, unit), options.line_frequency(line_frequency)
    orders = [float(arguments.positive("--order", each)) for each in order or ORDERS]
    steps = None if times is None else options.sweep("--times", times, MOST_STEPS)
    options.check_plot(plot)
    model = load(file)
    with working("Solving"), options.about(file):
        found = interference(model, span, orders, line, modes=modes)
        responses = steady_torques(found) + ([] if steps is None else [transient_torques(model, steps, span[1])])
    if plot is not None:
        from rotorjax.plots import save_figure
        from rotorjax.plots.torsion import torsion_figure

        save_figure(torsion_figure(found, responses, unit, f"Torsion of {file.name}"), plot)
    if json:
        modes_record = [each._asdict() for each in found.nearest]
        print(
            json_text(
                {
                    "modes": modes_record,
                    "nodes": model.nodes,
                    "twists": plain(found.twists()),
                    "responses": [_record(x) for x in responses],
                }
            )
        )
        return
    _print_margins(found, unit)
    for each in responses:
        _print_torques(each, span, unit)


def loops(
    file: options.File,
    speed: Annotated[float, typer.Option(help="Of the rotor.")] = 0.0,
    unit: options.Unit = "rpm",
    plot: options.Plot = None,
    table: options.Table = None,
    json: options.Json = False,
) -> None:
    """The sensitivity of each magnetic bearing's loops, and its zone by ISO 14839-3."""
    unit = options.speed_unit(unit)
    options.check_plot(plot)
    options.check_output(table)
    model = load(file)
    with working("Solving"), options.about(file):
        found = loop_sensitivity(model, speed * SPEED_UNITS[unit])._on_host()
    options.save(found, table)
    if plot is not None:
        found.plot(plot, title=f"Sensitivity of {file.name} at {speed:g} {unit}")
    if json:
        numbers = {key: plain(getattr(found, key)) for key in ("peak", "stable", "frequencies", "values")}
        print(json_text({"zone": found.zone, "loops": found.loops} | numbers))
        return
    sizes, (label, size) = abs(found.values), shown("frequency")
    rows = (
        [name, f"{x.max():.3g}", f"{20 * np.log10(x.max()):.1f}", f"{found.frequencies[x.argmax()] / size:.4g}"]
        for name, x in zip(found.loops, sizes.T, strict=True)
    )
    print_table("Peaks of the sensitivity", ["loop", "peak", "dB", label], rows)
    print(f"The highest is {found.peak:.3g}, in zone {found.zone}." if found.stable else "The loop is unstable.")


def _record(found: Torques) -> dict[str, object]:
    along = {"speeds": found.along} if found.speeds is None else {"times": found.along, "speeds": found.speeds}
    parts = {
        key: {name: plain(getattr(x, key)) for name, x in found.parts.items() if getattr(x, key) is not None}
        for key in ("torque", "stress")
    }
    return {"title": found.title} | {key: plain(each) for key, each in along.items()} | parts


def _print_margins(found: Interference, unit: str) -> None:
    label, size = shown("frequency")
    rows = (
        [
            str(number),
            f"{x.frequency / size:.5g}",
            x.excitation,
            f"{x.speed / SPEED_UNITS[unit]:.6g}",
            f"{100 * x.margin:.1f}",
            f"below {found.margin:.0%}" * (x.margin < found.margin),
        ]
        for number, x in enumerate(found.nearest, 1)
    )
    print_table("Torsional modes", ["mode", label, "nearest excitation", f"at {unit}", "margin %", ""], rows)


def _print_torques(found: Torques, operating: tuple[float, float], unit: str) -> None:
    (torque, per_torque), (stress, per_stress), is_steady = shown("N*m"), shown("Pa"), found.speeds is None
    inside, rows = (found.along >= operating[0]) & (found.along <= operating[1]), []
    for name, each in found.parts.items():
        sizes = abs(each.torque) / per_torque
        where = f"{found.along[sizes.argmax()] / (SPEED_UNITS[unit] if is_steady else 1):.5g}"
        stressed = "" if each.stress is None else f"{abs(each.stress).max() / per_stress:.4g}"
        rows.append(
            [name, f"{sizes.max():.5g}", stressed, where, *([f"{sizes[inside].max():.5g}"] if is_steady else [])]
        )
    header = [
        "part",
        f"largest torque [{torque}]",
        f"stress [{stress}]",
        *([f"at {unit}", "torque in operation"] if is_steady else ["at s"]),
    ]
    print_table(f"At {found.title}, zero to peak" if is_steady else f"In {found.title}", header, rows)
    if found.speeds is not None:
        print(f"The speed ends at {found.speeds[-1] / SPEED_UNITS[unit]:.6g} {unit}.")
