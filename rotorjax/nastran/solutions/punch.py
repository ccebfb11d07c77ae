"""Responses and curves in the layout of Nastran's punch file: 72 columns, and then the line's number."""

from collections.abc import Iterator, Sequence

import numpy as np

from rotorjax.nastran.solutions.curves import is_polar, two_parts
from rotorjax.nastran.solutions.printout import Printed
from rotorjax.nastran.solutions.requests import Listing

HEADINGS = {
    "DISPLACEMENT": "DISPLACEMENTS",
    "SPCFORCES": "SPCF",
    "FORCE": "ELEMENT FORCES",
    "STRESS": "ELEMENT STRESSES",
}


def punch_text(subcases: Sequence[Printed]) -> str:
    lines = (line for each in subcases for line in _lines(each))
    return "".join(f"{line[:72]:72}{number % 10**8:8}\n" for number, line in enumerate(lines, 1))


def _lines(printed: Printed) -> Iterator[str]:
    for listing in printed.listings:
        for row in printed.rows:
            yield from _block(printed, listing, row)
    for number, (curve, values) in enumerate(printed.curves, 1):
        yield f"$SUBCASE {printed.case.number:8}  {curve.request} CURVE {curve.grid}({curve.component}){number:8}"
        abscissa = next(iter(printed.points.values()))
        for row, (x, y) in enumerate(zip(abscissa, values, strict=True), 1):
            yield f"{row:10}{x:26.6E}{y:20.6E}"


def _block(printed: Printed, listing: Listing, row: int) -> Iterator[str]:
    polar, is_complex = is_polar(printed.case, listing.request), any(map(np.iscomplexobj, listing.rows.values()))
    yield from (f"${name:8}= {printed.text(name)}" for name in ("TITLE", "SUBTITLE", "LABEL"))
    yield f"${HEADINGS.get(listing.request, listing.request)}"
    yield f"${'REAL' if not is_complex else 'MAGNITUDE-PHASE' if polar else 'REAL-IMAGINARY'} OUTPUT"
    yield f"$SUBCASE ID ={printed.case.number:12}"
    yield from [f"$ELEMENT TYPE = {listing.kind}"] * (listing.kind != "GRID")
    yield from (f"${name} = {values[row]:15.7E}" for name, values in printed.points.items())
    for number, rows in listing.rows.items():
        values = np.concatenate(two_parts(rows[row], polar)) if is_complex else rows[row]
        first = f"{number:10}{'G' * (listing.kind == 'GRID'):>8}"
        for start in range(0, len(values), 3):
            yield f"{'-CONT-' if start else first:18}" + "".join(f"{x + 0.0:18.6E}" for x in values[start : start + 3])
