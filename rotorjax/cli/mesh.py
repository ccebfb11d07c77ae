"""`rotorjax mesh`."""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from rotorjax.analyses.common import arguments
from rotorjax.analyses.common.strength import warn_of_strength
from rotorjax.analyses.modes.campbell import campbell
from rotorjax.analyses.modes.sweep import MOST_MODES
from rotorjax.analyses.stress.centrifugal import centrifugal_stress
from rotorjax.analyses.stress.fields import MeshField, chosen_mesh, mesh_mode, mesh_summary
from rotorjax.assembly.frames.speeds import speeds_of_rotors
from rotorjax.backend.activity import working
from rotorjax.cli import options
from rotorjax.cli.display import print_table
from rotorjax.formats.models import load
from rotorjax.formats.results import json_text, plain
from rotorjax.units.shown import shown
from rotorjax.units.speeds import SPEED_UNITS


def mesh(
    file: options.File,
    speed: Annotated[float, typer.Option(help="For the stress or the mode.")] = 0.0,
    unit: options.Unit = "rpm",
    mode: Annotated[
        int | None, typer.Option(help="Show this mode, counted from 1. Else the centrifugal stress.")
    ] = None,
    part: Annotated[str | None, typer.Option(help="The mesh's name, if there are several.")] = None,
    frame: options.Frame = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the field: .vtu for ParaView, .csv or .json.")
    ] = None,
    plot: options.Plot = None,
    json: options.Json = False,
) -> None:
    """The symmetry of a meshed body, and its centrifugal stress or one of its modes."""
    unit, cycles, stress = options.speed_unit(unit), shown("frequency"), shown("Pa")
    if mode is not None:
        arguments.count("--mode", mode, MOST_MODES)
    rate = arguments.number("--speed", speed) * SPEED_UNITS[unit]
    options.check_plot(plot)
    options.check_output(output, MeshField)
    with working("Solving"):
        model = load(file)
        with options.about(file):
            label = chosen_mesh(model, part).label
            summary, field = mesh_summary(model, label), centrifugal_stress(model, label, rate)
            assert isinstance(field, MeshField)
            if mode is None:
                warn_of_strength(model, abs(np.asarray(speeds_of_rotors(model, rate[None]))[0]).tolist())
            record, title = summary._asdict() | {"largest_stress": field.von_mises.max()}, "Centrifugal stress"
            if mode is not None:
                diagram = campbell(model, [rate], mode, frame=frame)
                field, kind = mesh_mode(model, diagram, 0, mode - 1, label), diagram.kind[0, -1]
                frequency = diagram.frequency[0, -1] / cycles.size
                title = f"Mode {mode}, {kind}, {frequency:.5g} {cycles.label} in the {diagram.frame} frame,"
                record |= {"eigenvalue": diagram.eigenvalues[0, -1], "kind": kind, "frame": diagram.frame}
    title = f"{title} at {speed:g} {unit}"
    options.save(field, output)
    if plot is not None:
        field.plot(plot, title=title, length=options.length_unit(file))
    if json:
        print(json_text({key: plain(value) for key, value in record.items()}))
        return
    rows = {
        "symmetry": summary.symmetry + f" of order {summary.order}" * (summary.order is not None),
        "change over a turn": f"{summary.asymmetry:.2g}",
        "unknowns": str(summary.unknowns),
        "shapes kept": f"{summary.shapes}, with all modes up to {summary.reach / cycles.size:.5g} {cycles.label}",
        f"largest stress at {speed:g} {unit}": f"{record['largest_stress'] / stress.size:.5g} {stress.label}".rstrip(),
    }
    print_table(label, ["", ""], rows.items())
    if mode is not None:
        print(title)
