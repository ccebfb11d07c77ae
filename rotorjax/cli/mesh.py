"""The verb `rotorjax mesh`."""

from pathlib import Path
from typing import Annotated

import typer

from rotorjax.analyses.mesh_inspection import inspect_mesh
from rotorjax.analyses.stress.fields import MeshField
from rotorjax.backend.activity import working
from rotorjax.cli import options
from rotorjax.cli.display import show
from rotorjax.formats.models import load
from rotorjax.results.stresses import field_title, inspection_record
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
    unit = options.speed_unit(unit)
    options.check_plot(plot)
    options.check_output(output, MeshField)
    with working("Solving"):
        # Reading a mesh can take as long as solving it.
        model = load(file)
        with options.about(file):
            inspection = inspect_mesh(model, speed * SPEED_UNITS[unit], part, mode, frame)
    record = inspection_record(inspection, unit)
    options.save(inspection.field, record, output)
    if plot is not None:
        inspection.field.plot(plot, title=field_title(inspection, unit), length=options.length_unit(file))
    show(record, json)
