"""`rotorjax balance`."""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from rotorjax.analyses import balancing
from rotorjax.analyses.common import arguments
from rotorjax.analyses.common.mass import mass_properties
from rotorjax.analyses.trial_runs import influence_from_trials
from rotorjax.assembly.frames.speeds import speeds_of_rotors
from rotorjax.backend.activity import working
from rotorjax.cli import options
from rotorjax.cli.display import print_table
from rotorjax.errors import InputError, warn
from rotorjax.formats.csv.trial_runs import Runs, read_runs
from rotorjax.formats.models import load
from rotorjax.formats.results import json_text, plain
from rotorjax.model.model import Model, layout_of
from rotorjax.units.parsing import check_speed, conversion, to_si
from rotorjax.units.shown import in_unit, shown
from rotorjax.units.speeds import SPEED_UNITS, show_speeds_in, shown_speeds

TRIALS, PHASES, ANGLES = ("taken-off", "left-on"), ("lag", "lead"), ("against-spin", "with-spin")


def balance(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The runs, as CSV.")],
    trials: Annotated[str, typer.Option(help="Before the next run, each is taken-off or left-on.")] = TRIALS[0],
    phase: Annotated[str, typer.Option(help="What the instrument shows: lag or lead.")] = PHASES[0],
    angles: Annotated[str, typer.Option(help="How the weights' angles count: against-spin or with-spin.")] = ANGLES[0],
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
    for name, value, known in (("--trials", trials, TRIALS), ("--phase", phase, PHASES), ("--angles", angles, ANGLES)):
        arguments.choice(name, value, known)
    options.check_plot(plot)
    options.check_output(table)
    runs, machine = read_runs(file), None if model is None else load(model)
    show_speeds_in(next((each for each in SPEED_UNITS if each.lower() == runs.speed_unit.lower()), "rad/s"))
    # A lag goes with angles against the spin, and a lead with angles along it. Here all count as the weights do.
    is_mixed = PHASES.index(phase) != ANGLES.index(angles)
    runs = runs._replace(readings=runs.readings.conj() if is_mixed else runs.readings)
    permissible = None if grade is None else _permissible(grade, mass, top_speed, machine, planes)
    with working("Solving"), options.about(file):
        if planes:
            influence = _from_model(machine, runs, planes, peak_to_peak)
            influence, runs = (
                influence.conj() if angles == ANGLES[0] else influence,
                runs._replace(planes=planes, units=(runs.units[0], shown("kg*m").label)),
            )
        elif not runs.trials.any():
            raise InputError("", "has too few trial runs; try a weight in each plane, or give --model and --plane")
        else:
            influence = influence_from_trials(
                runs.readings, runs.trials, left_on=trials == "left-on", runs=runs.names, planes=runs.planes
            )
        found = balancing.balance(influence, runs.readings[0], method, max_weight=max_weight or None)
    if is_mixed:
        found = balancing.Balance(found.weights, found.readings.conj(), found.residual.conj())
    # With the trial weights still on the rotor, this is what to add to them.
    further = found.weights - runs.trials.sum(0) if trials == "left-on" and not planes else None
    split = None if holes is None else found.split(holes)
    if split is not None and max_weight and (split.max(1) > 1.001 * np.array(max_weight)).any():
        warn(f"split between {holes} holes, a weight puts more than --max-weight into one; lower that limit")
    names = [
        probe if speed is None else f"{probe} at {shown_speeds(speed)}"
        for speed in ([None] if runs.speeds is None else runs.speeds)
        for probe in runs.probes
    ]
    captions = (
        f"Readings{in_unit(runs.units[0])}, phase {phase}",
        f"Weights{in_unit(runs.units[1])}, {angles.replace('-', ' the ')}",
    )
    options.save(found, table)
    if plot is not None:
        found.plot(plot, title=file.name, names=(names, runs.planes), captions=captions)
    if json:
        record = {
            "weights": found.weights,
            "residual": found.residual,
            "influence": influence,
            "beside_trials": further,
            "holes": split,
            "permissible_unbalance": permissible,
        }
        stated = {"planes": runs.planes, "readings": names, "units": runs.units, "phase": phase, "angles": angles}
        print(json_text(stated | {key: plain(each) for key, each in record.items() if each is not None}))
        return
    columns = {"weight": found.weights} | ({} if further is None else {"or add to the trials": further})
    _print(f"{captions[1]}, with no trial weight on", "plane", runs.planes, columns)
    if split is not None:
        rows = (
            [runs.planes[plane], str(hole + 1), f"{360 * hole / len(split.T):.4g}", f"{split[plane, hole]:.4g}"]
            for plane, hole in np.argwhere(split > 1e-9 * split.max())
        )
        print_table(f"In {holes} holes, with no trial weight on", ["plane", "hole", "degrees", "weight"], rows)
    _print(captions[0], "probe", names, {"before": found.readings, "predicted": found.residual})
    if planes and machine is not None and runs.speeds is not None:
        _print_own_speeds(machine, planes[0], runs.speeds)
    if permissible is not None:
        print(f"G {grade:g} permits {permissible / shown('kg*m').size:.5g} {shown('kg*m').label} on the whole rotor.")


def _print(title: str, kind: str, names: list[str], columns: dict[str, np.ndarray]) -> None:
    largest = max(abs(each).max() for each in columns.values())
    cells = (
        [f"{abs(x):.4g} at {np.degrees(np.angle(x)) % 360:5.1f}°" if abs(x) > 1e-9 * largest else "0" for x in each]
        for each in columns.values()
    )
    print_table(title, [kind, *columns], zip(names, *cells, strict=True))


def _print_own_speeds(model: Model, plane: str, speeds: np.ndarray) -> None:
    """A tachometer may stand on any shaft of a train."""
    layout, rotor = layout_of(model), _rotor_of(model, plane)
    if rotor != layout.lead:
        own = shown_speeds(*abs(np.asarray(speeds_of_rotors(model, speeds))[:, rotor]))
        lead, name = layout.rotor_names[layout.lead], layout.rotor_names[rotor]
        print(f"The file's speeds are taken as those of {lead}, so that {name} turns at {own}.")


def _place(name: str) -> int | str:
    return int(name) if name.isdecimal() else name


def _rotor_of(model: Model, plane: str) -> int:
    layout = layout_of(model)
    return int(layout.node_rotors[layout.node_index(_place(plane), "--plane")])


def _from_model(model: Model | None, runs: Runs, planes: list[str], peak_to_peak: bool | None) -> np.ndarray:
    """In the unit of the amplitudes, for each of the shown unit of unbalance."""
    needed = {
        "--model": model,
        "a column speed": runs.speeds,
        "a unit for the amplitudes": runs.units[0] or None,
        "--peak-to-peak or --zero-to-peak": peak_to_peak,
    }
    if missing := [name for name, value in needed.items() if value is None]:
        raise InputError("--plane", f"needs {' and '.join(missing)}")
    assert model is not None
    assert runs.speeds is not None
    places = (list(map(_place, names)) for names in (planes, runs.probes))
    scale = (1 + bool(peak_to_peak)) * shown("kg*m").size / conversion(runs.units[0], "m")
    return scale * np.asarray(balancing.influence_coefficients(model, next(places), next(places), runs.speeds))


def _permissible(
    grade: float, mass: str | None, speed: str | None, model: Model | None, planes: list[str] | None
) -> float:
    if speed is None or (mass is None and model is None):
        raise InputError("--grade", "needs --top-speed, and --mass or --model")
    check_speed("--top-speed", speed)
    if mass is None and model is not None:
        masses = mass_properties(model)
        if (rotor := _rotor_of(model, planes[0]) if planes else layout_of(model).lead) not in masses:
            raise InputError("--plane", "must lie on a rotor")
        if len(masses) > 1 and not planes:
            raise InputError("--grade", "needs --mass, since the model has several rotors")
        kilograms = masses[rotor].mass
    else:
        kilograms = to_si("--mass", mass or "", "kg")
    return float(balancing.permissible_unbalance(grade, kilograms, to_si("--top-speed", speed, "rad/s")))
