"""`rotorjax bearing`."""

from typing import Annotated

import numpy as np
import typer

from rotorjax.analyses.coefficients import Coefficients, coefficients
from rotorjax.analyses.common.gravity import gravity_in_bearings
from rotorjax.backend.activity import working
from rotorjax.cli import options
from rotorjax.cli.display import print_table, shown_rows
from rotorjax.cli.gravity import print_gravity
from rotorjax.errors import InputError
from rotorjax.formats.csv.bearing_tables import FIGURES
from rotorjax.formats.models import has_own_units, load
from rotorjax.formats.results import json_text, plain
from rotorjax.model.model import layout_of
from rotorjax.units.shown import in_unit, shown, shown_temperature, shown_unit
from rotorjax.units.speeds import SPEED_UNITS

KEYS = "speeds", "frequencies", "stiffness", "damping", "mass", "position", "load", *FIGURES, "converged"


def bearing(
    file: options.File,
    speeds: options.Speeds,
    part: Annotated[str | None, typer.Option(help="The name of a bearing, damper or seal. Else all of them.")] = None,
    frequencies: Annotated[
        str | None, typer.Option(metavar="START:STOP:COUNT", help="Of the whirl, at each speed. Else synchronous.")
    ] = None,
    unit: options.Unit = "rpm",
    plot: options.Plot = None,
    table: options.Table = None,
    json: options.Json = False,
) -> None:
    """The coefficients of a bearing, damper or seal over speed, with its film and its flow."""
    unit, whirl = options.speed_unit(unit), None
    points = options.sweep("--speeds", speeds) * SPEED_UNITS[unit]
    if frequencies is not None:
        grid = np.meshgrid(points, options.sweep("--frequencies", frequencies) * shown("frequency").size, indexing="ij")
        points, whirl = (each.ravel() for each in grid)
    options.check_plot(plot)
    options.check_output(table)
    model = load(file)
    names = [layout_of(model).labels[index] for index in layout_of(model).bearings] if part is None else [part]
    if not names:
        raise InputError(str(file), "has no bearing, damper or seal")
    if len(names) > 1 and (plot or table):
        raise InputError(
            "--part", f"is missing, and a picture or a table is of one part; choose from {', '.join(names)}"
        )
    with working("Solving"), options.about(file):
        found = {name: coefficients(model, name, points, whirl)._on_host() for name in names}
    options.save(found[names[0]], table)
    if plot is not None:
        found[names[0]].plot(plot, unit=unit, title=f"{file.name}: {names[0]}")
    if json:
        downs = {index: plain(down) for index, down in gravity_in_bearings(model).items()}
        records = {
            name: {key: plain(getattr(result, key)) for key in KEYS} | {"gravity": downs.get(result._part)}
            for name, result in found.items()
        }
        print(json_text(records))
        return
    if not has_own_units(file):
        print_gravity(model, [result._part for result in found.values()])
    for name, each in found.items():
        _print(name, each, unit, whirl is not None)


def _print(name: str, found: Coefficients, unit: str, with_frequencies: bool) -> None:
    speeds = {unit: found.speeds / SPEED_UNITS[unit]}
    terms = speeds | (
        {shown("frequency").label: found.frequencies / shown("frequency").size} if with_frequencies else {}
    )
    units = []
    for letter, key, own in (("k", "stiffness", "N/m"), ("c", "damping", "N*s/m"), ("m", "mass", "kg")):
        if (values := getattr(found, key).reshape(-1, 4) / shown(own).size).any():
            # Round-off stands where symmetry makes a term zero.
            values = np.where(abs(values) < 1e-6 * abs(values).max(1, keepdims=True), 0.0, values)
            terms |= {letter + place: each for place, each in zip(("xx", "xy", "yx", "yy"), values.T, strict=True)}
            units.append(key + in_unit(shown(own).label))
    _print_columns(f"{name}: {', '.join(units)}", terms, shown_rows(len(found.speeds)))

    figures = {}
    if np.nan_to_num(found.position).any():
        (label, size), force = shown("vibration"), shown("N")
        position = np.where(abs(found.position) < 1e-6 * abs(found.position).max(), 0.0, found.position)
        figures[f"load [{force.label}]"] = np.hypot(*found.load.T) / force.size
        figures |= {f"{axis} [{label}]": each / size for axis, each in zip("xy", position.T, strict=True)}
    for key, own in FIGURES.items():
        if np.isfinite(values := getattr(found, key)).any():
            label, size = ("%", 0.01) if own == "1" else shown_unit(key, own, unit)
            label, values = shown_temperature(values) if own == "K" else (label, values / size)
            figures[f"{key.replace('_', ' ')} [{label}]"] = values
    if figures:
        rows = np.sort(np.unique(found.speeds, return_index=True)[1])
        _print_columns(f"{name}: in service", speeds | figures, rows[shown_rows(len(rows))])


def _print_columns(title: str, columns: dict[str, np.ndarray], rows: np.ndarray) -> None:
    print_table(title, list(columns), ([f"{each[row]:.5g}" for each in columns.values()] for row in rows))
