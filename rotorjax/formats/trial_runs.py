"""The runs of a balancing job in CSV: a row for each run, or for each run and speed.

A probe has the columns `NAME amplitude` and `NAME phase`, and a plane `NAME weight` and `NAME angle`.
"""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rotorjax.errors import InputError, warn
from rotorjax.formats.columns import Table, key_of, split_title

EXAMPLE = "run, DE amplitude [um], DE phase [deg], fan weight [g], fan angle [deg]"
# The word for a size -> that for its angle.
PAIRS = {"amplitude": "phase", "weight": "angle"}
RUNOUT = re.compile(r"run\W?_?out|slow\W?_?roll", re.IGNORECASE)
# Two runs with the same weights may differ by this share.
REPEATABLE = 0.2


class Runs(NamedTuple):
    """Angles count as they were written, and sizes keep their units. The runout has been taken off."""

    probes: list[str]
    planes: list[str]
    speeds: np.ndarray | None
    readings: np.ndarray  # (runs, speeds * probes), the first with no trial weight
    trials: np.ndarray  # (runs, planes): the weights that each run adds
    units: tuple[str, str]  # of the amplitudes and of the weights
    speed_unit: str  # as it was written

    def influence(self, left_on: bool) -> np.ndarray:
        """(readings, planes). Further runs than planes are fitted by least squares."""
        weights = (np.cumsum(self.trials, axis=0) if left_on else self.trials)[1:]
        if not self.planes or np.linalg.matrix_rank(weights / np.maximum(abs(weights).max(0, initial=0), 1e-300)) < len(
            self.planes
        ):
            raise InputError(
                "", "has too few trial runs to tell its planes apart; try a weight in each, or give --model"
            )
        changes = self.readings[1:] - self.readings[0]
        if (abs(changes[~weights.any(1)]) > REPEATABLE * abs(self.readings[0]).max()).any():
            remedy = 'the first counts as the original, so if it is the runout, name it "runout"'
            warn(f"a later run has no trial weight, yet its readings differ from those of the first; {remedy}")
        return np.asarray(np.linalg.lstsq(weights, changes)[0].T)


def read_runs(path: Path) -> Runs:
    units: dict[str, str] = {}

    def meaning(title: str) -> tuple[str, str | None]:
        (name, unit), key = split_title(title), key_of(title)
        owner, _, word = name.rpartition(" ")
        if key in ("run", "speed"):
            units[key] = unit
            return key, None if key == "run" else "rad/s"
        if not owner or (word := word.lower()) not in (*PAIRS, *PAIRS.values()):
            raise InputError("", f"is not known; write the header as: {EXAMPLE}")
        # The first column of its kind sets the unit, and an angle is in degrees unless told.
        return f"{owner} {word}", units.setdefault(word, unit) if word in PAIRS else "deg"

    table = Table(path, lambda titles: "run" in map(key_of, titles), meaning, EXAMPLE)
    columns, names = (
        {key: each.values for key, each in table.numbers(gaps=True).items()},
        np.array(table.columns["run"]),
    )
    (probes, readings), (planes, trials) = (_complex(path, table.lines, columns, *pair) for pair in PAIRS.items())
    if not probes or np.isnan(readings).any():
        row = np.isnan(readings).any(1).argmax()
        raise InputError(
            f"{path}, line {table.lines[row]}",
            "lacks a reading; every run needs an amplitude and a phase for each probe",
        )
    is_runout = np.array([bool(RUNOUT.match(name)) for name in names])
    if is_runout.sum() > 1 or is_runout.all():
        raise InputError(str(path), "must have a run, and one row of runout at most")
    readings, speeds = readings - readings[is_runout].sum(0), columns.get("speed", np.zeros(len(names)))
    runs = [np.flatnonzero(names == name) for name in dict.fromkeys(names[~is_runout])]
    runs = [rows[np.argsort(speeds[rows])] for rows in runs]
    for rows in runs:
        place, own = f"{path}, line {table.lines[rows[0]]}", trials[rows]
        if (
            len(np.unique(speeds[rows])) < len(rows)
            or len(rows) != len(runs[0])
            or not np.allclose(speeds[rows], speeds[runs[0]], rtol=0.02)
        ):
            raise InputError(place, "must have one row for each speed of the first run, within 2 %")
        if any(len(np.unique(each[np.isfinite(each)])) > 1 for each in own.T):
            raise InputError(place, "has other weights at other speeds; give each set of weights a run of its own")
    weights = np.array([np.nansum(trials[rows], 0) / np.maximum(np.isfinite(trials[rows]).sum(0), 1) for rows in runs])
    if weights[0].any():
        raise InputError(f"{path}, line {table.lines[runs[0][0]]}", "is the first run, which must have no trial weight")
    at = speeds[runs[0]] if "speed" in columns else None
    if at is not None and not units["speed"]:
        warn(f'the column speed of {path.name} has no unit, so it is read in rad/s; is it "speed [rpm]"?')
    return Runs(
        probes,
        planes,
        at,
        np.array([readings[rows].ravel() for rows in runs]),
        weights,
        (units["amplitude"], units.get("weight", "")),
        units.get("speed", ""),
    )


def _complex(
    path: Path, lines: list[int], columns: dict[str, np.ndarray], size: str, angle: str
) -> tuple[list[str], np.ndarray]:
    """The names, and their values (rows, names), which are NaN where the cells are empty."""
    names = list(dict.fromkeys(key.rpartition(" ")[0] for key in columns if key.endswith((f" {size}", f" {angle}"))))
    found = np.zeros((len(lines), len(names)), complex)
    for place, name in enumerate(names):
        if missing := [word for word in (size, angle) if f"{name} {word}" not in columns]:
            raise InputError(str(path), f"has no column '{name} {missing[0]}'")
        sizes, angles = columns[f"{name} {size}"], columns[f"{name} {angle}"]
        if (half := (np.isnan(sizes) != np.isnan(angles)) & (sizes != 0)).any():
            raise InputError(f"{path}, line {lines[half.argmax()]}", f"needs both the {size} and the {angle} of {name}")
        found[:, place] = sizes * np.exp(1j * np.radians(np.nan_to_num(angles)))
    return names, found
