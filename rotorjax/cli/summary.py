"""A Campbell diagram and what is read from it, as tables and as a picture."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from rotorjax.analyses.modes.diagram import Campbell
from rotorjax.analyses.modes.energy import EnergyShares
from rotorjax.analyses.modes.roots import log_decrement
from rotorjax.analyses.modes.whirl import direction, labels
from rotorjax.analyses.stability.floquet import Floquet
from rotorjax.analyses.stability.survey import Crossings, Survey
from rotorjax.cli.display import print_table, shown_rows
from rotorjax.formats.results import FROZEN, crossing_records
from rotorjax.units.shown import Shown
from rotorjax.units.speeds import SPEED_UNITS

LETTERED = ("forward", "backward", "linear", "axial", "torsional")


def plot_survey(survey: Survey, path: Path | None, unit: str, name: str, orders: Sequence[float]) -> None:
    if path is not None:
        marks = {
            "critical_speeds": [line.found for line in survey.resonances or ()],
            "instabilities": survey.instabilities,
        }
        survey.diagram.plot(path, unit=unit, orders=orders, title=f"Campbell diagram of {name}", **marks)


def print_survey(survey: Survey, unit: str, rate: Shown, shares: EnergyShares | None = None) -> None:
    diagram, damped, undamped, bands = survey
    _print_modes(diagram, unit, rate, shares)
    if diagram.azimuths is not None:
        print(f"{FROZEN}\n")
    if isinstance(diagram, Floquet):
        error = np.nanmax(diagram.error, initial=0)
        print(f"Each frequency is a mode's dominant one. The exponents are within about {error:.0e} 1/s.\n")
    elif diagram.reduction_error is not None:
        worst = np.nanmax(diagram.reduction_error, axis=0, initial=0)
        print(f"The reduction moves each mode by at most: {', '.join(f'{100 * x:.2g} %' for x in worst)}\n")
    for title, lines in (("Critical speeds", damped), ("Undamped critical speeds", undamped)):
        if lines is not None:
            _print_crossings(title, lines, unit, len(diagram._rotors) > 1)
    if bands is not None:
        ends = ["open" if np.isinf(end) else f"{end / SPEED_UNITS[unit]:.6g}" for end in bands.end]
        starts, frequencies = (bands.start / SPEED_UNITS[unit], bands.eigenvalues.imag / rate.size)
        columns = map("{:.6g}".format, starts), ends, map("{:.5g}".format, frequencies), direction(bands.whirl)
        header, rows = [f"from {unit}", f"to {unit}", rate.label, "whirl"], map(list, zip(*columns, strict=True))
        _print_events("Unstable bands", header, list(rows), list(bands.extrapolated))


def _print_modes(diagram: Campbell, unit: str, rate: Shown, shares: EnergyShares | None) -> None:
    rows, speeds = shown_rows(len(diagram.speeds)), diagram.speeds / SPEED_UNITS[unit]
    points = {unit: speeds} | ({} if diagram.azimuths is None else {"azimuth": np.degrees(diagram.azimuths)})
    header = [*points, *(f"mode {column + 1}" for column in range(diagram.branch.shape[1]))]

    def table(title: str, cells: np.ndarray) -> None:
        filled = np.where(diagram.branch >= 0, cells, "-")
        print_table(title, header, ([*(f"{each[row]:.6g}" for each in points.values()), *filled[row]] for row in rows))

    kinds, waves = labels(diagram.whirl, diagram._kind), np.asarray(diagram.waves)
    letters = np.where(np.isin(kinds, LETTERED), np.char.upper(kinds.astype("U1")), kinds)
    letters = np.char.add(letters, np.where(waves > 1, waves.astype(str), ""))
    key = [f"{name[0].upper()} {name}" for name in LETTERED if name in kinds] + ["then the waves"] * int(
        waves.max() > 1
    )
    table(
        f"Frequency in {rate.label}, {diagram.frame} frame. {', '.join(key)}".removesuffix(". "),
        np.char.add(np.char.mod("%#.5g ", diagram.frequency / rate.size), letters),
    )
    decrements = np.round(diagram.in_frame("fixed").log_decrement, 4) + 0.0
    meaning = "fixed frame. Below zero is unstable" if diagram.azimuths is None else "frozen"
    table(f"Log decrement, {meaning}", np.char.mod("%.4f", decrements))
    if isinstance(diagram, Floquet):
        table("Growth rate in 1/s", np.char.mod("%.4f", np.round(diagram.eigenvalues.real, 4) + 0.0))
    for name in shares.strain if shares else ():
        strain, kinetic = (100 * np.asarray(each[name]) for each in shares or ())
        cells = np.char.add(np.char.mod("%.0f /", strain), np.char.mod(" %3.0f", kinetic))
        table(f"Share of rotor {name} in the strain / the kinetic energy, in %", cells)
    if len(rows) < len(speeds):
        print(f"The tables show {len(rows)} of {len(speeds)} rows; --json gives all.\n")


def _print_crossings(title: str, lines: list[Crossings], unit: str, several_rotors: bool) -> None:
    rows, records = [], crossing_records(lines)
    for record in records:
        root, order, waves = np.complex128(*record["eigenvalue"]), f"{record['order']:g}×", record["waves"]
        rows.append([
            f"{record['speed'] / SPEED_UNITS[unit]:.6g}",
            f"{order} {record['rotor']}" if several_rotors else order,
            record["whirl"] + f", {waves} waves" * (waves > 1) if waves else record["kind"],
            f"{round(log_decrement(root), 4) + 0.0:.4f}",
        ])  # fmt: skip
    # With no damping there is no decrement to show.
    width = 4 if any(line.found.eigenvalues.real.any() for line in lines) else 3
    header, beyond = [unit, "order", "mode", "log decrement"][:width], [each["extrapolated"] for each in records]
    _print_events(title, header, [row[:width] for row in rows], beyond)


def _print_events(title: str, header: list[str], rows: list[list[str]], extrapolated: list[bool]) -> None:
    if any(extrapolated):
        header = [*header, ""]
        rows = [[*row, "beyond a table" * bool(beyond)] for row, beyond in zip(rows, extrapolated, strict=True)]
    print_table(title, header, rows)
