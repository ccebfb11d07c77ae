"""A text report with the tables of the guide's F06 file (4.1, and Tables 5 and 6), and those of responses."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from rotorjax.analyses.modes.whirl import direction
from rotorjax.analyses.stability.survey import Crossings, Survey
from rotorjax.backend.arrays import Array
from rotorjax.nastran.solutions.campbell_files import Units
from rotorjax.nastran.solutions.curves import is_polar, two_parts
from rotorjax.nastran.solutions.printout import Printed
from rotorjax.units.speeds import SPEED_UNITS

TITLES = {"SPCFORCES": "FORCES OF SINGLE-POINT CONSTRAINT", "FORCE": "FORCES IN", "STRESS": "STRESSES IN"}


def f06_text(printed: Printed, summary: Iterable[str] = ()) -> str:
    heading = [printed.text(name) for name in ("TITLE", "SUBTITLE", "LABEL")]
    lines = [*filter(None, heading), f"SUBCASE {printed.case.number}", "", *summary, *_listings(printed)]
    return "".join(f"{line}".rstrip() + "\n" for line in lines)


def real_eigenvalues(frequencies: Sequence[float]) -> Iterator[str]:
    rows = ([number, each**2, each, each / (2 * np.pi)] for number, each in enumerate(frequencies, 1))
    return _table(_spaced("REAL EIGENVALUES"), ["MODE", "EIGENVALUE", "RADIANS", "CYCLES"], rows)


def campbell_summary(survey: Survey, units: Units) -> Iterator[str]:
    diagram, speed = survey.diagram, f"SPEED {units.speed.upper()}"
    header = ["STEP", speed, "REAL", "IMAG", f"FREQUENCY {units.frequency.upper()}", "DAMPING", "WHIRL"]
    yield from (_spaced("CAMPBELL DIAGRAM SUMMARY"), "DAMPING IS REAL OVER IMAG, SO NEGATIVE IS STABLE", "")
    for column, roots in enumerate(np.asarray(diagram.eigenvalues).T):
        whirls = np.char.upper(direction(diagram.whirl[:, column]))
        rows = (
            [
                row + 1,
                diagram.speeds[row] / SPEED_UNITS[units.speed],
                x.real,
                x.imag,
                x.imag / SPEED_UNITS[units.frequency],
                x.real / (x.imag or np.inf),
                whirls[row],
            ]
            for row, x in enumerate(roots)
            if np.isfinite(x)
        )
        yield from _table(f"SOLUTION NUMBER {column + 1}", header, rows)
    yield from ("DETECTION OF RESONANCES AND INSTABILITIES", f"ANALYSIS IN {diagram.frame.upper()} SYSTEM", "")
    header, fixed = ["SOLUTION", speed, "WHIRL"], diagram.in_frame("fixed")

    def events(speeds: Array, roots: Array, whirls: Array) -> list[list[object]]:
        """Each with the solution that is nearest to it, or 0 if that is not among those shown."""
        rows = []
        for at, root, whirl in zip(*map(np.asarray, (speeds, roots, whirls)), strict=True):
            order, column = np.argsort(fixed.speeds), 0
            curves = [np.interp(at, fixed.speeds[order], each[order]) for each in np.asarray(fixed.eigenvalues).T]
            misses = np.nan_to_num(abs(np.imag(curves) - root.imag) / (abs(root) + 1e-300), nan=np.inf)
            unlike = np.sign(np.asarray(fixed.whirl)[abs(fixed.speeds - at).argmin()]) != np.sign(whirl)
            column = (misses + 1e-3 * unlike).argmin() + 1 if misses.min() < 0.1 else 0
            rows.append([int(column), at / SPEED_UNITS[units.speed], str(direction(whirl)).upper()])
        return rows

    def crossings(lines: list[Crossings]) -> list[list[object]]:
        return [row for *_, found in lines for row in events(found.speeds, found.eigenvalues, found.whirl)]

    if survey.resonances is not None:
        found = crossings(survey.resonances)
        for whirl in ("FORWARD", "BACKWARD", "LINEAR"):
            yield from _table(f"{whirl} WHIRL RESONANCE", header, (row for row in found if row[2] == whirl))
    if (bands := survey.instabilities) is not None:
        yield from _table("INSTABILITIES", header, events(bands.start, bands.eigenvalues, bands.whirl))
    if survey.synchronous is not None:
        yield from _table("CRITICAL SPEEDS FROM SYNCHRONOUS ANALYSIS", header, crossings(survey.synchronous))


def _listings(printed: Printed) -> Iterator[str]:
    for listing in printed.listings:
        polar, names = is_polar(printed.case, listing.request), [name.upper() for name in listing.columns]
        title = TITLES.get(listing.request, f"{listing.request} VECTOR") + f" {listing.kind.upper()}" * (
            listing.kind != "GRID"
        )
        is_complex = any(map(np.iscomplexobj, listing.rows.values()))
        parts = ("MAGNITUDE", "PHASE") if polar else ("REAL", "IMAGINARY")
        for row in printed.rows:
            lines: list[list[object]] = []
            for number, rows in listing.rows.items():
                first, second = two_parts(rows[row], polar and is_complex)
                lines += [[number, parts[0], *first], ["", parts[1], *second]] if is_complex else [[number, *first]]
            place = "".join(f"   {name} = {_cell(values[row])}" for name, values in printed.points.items())
            yield from _table(_spaced(title) + place, ["ID", *[""] * is_complex, *names], lines)
    for curve, values in printed.curves:
        name, abscissa = next(iter(printed.points.items()))
        title = f"XY OUTPUT   {curve.request} {curve.grid}({curve.component})"
        yield from _table(title, [name, "VALUE"], zip(abscissa, values, strict=True))


def _spaced(title: str) -> str:
    return " ".join(title)


def _cell(value: object) -> str:
    return f"{value + 0.0:.6E}" if isinstance(value, float) else str(value)


def _table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    widths = [max(15, len(name) + 2) for name in header]
    lines = [
        "".join(_cell(each).rjust(width) for each, width in zip(row, widths, strict=True)) for row in (header, *rows)
    ]
    yield from (title, *lines, *["NONE FOUND".rjust(15)] * (len(lines) == 1), "")
