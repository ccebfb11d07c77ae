"""A deck's results and its bearings, as tables and as records for JSON."""

from collections.abc import Iterator, Sequence

import numpy as np

from rotorjax.cli.display import print_table, shown_rows
from rotorjax.formats.results import plain
from rotorjax.nastran.reading.builder import Builder
from rotorjax.nastran.solutions.printout import Printed
from rotorjax.nastran.solutions.requests import Listing
from rotorjax.parts.bearings.bearing import Bearing
from rotorjax.units.speeds import SPEED_UNITS

MOST_ROWS, MOST_COLUMNS = 40, 9


def listings_record(listings: Sequence[Listing]) -> dict[str, object]:
    record: dict[str, dict[str, object]] = {}
    columns: dict[str, dict[str, Sequence[str]]] = {}
    for each in listings:
        record.setdefault(each.key, {}).update({str(number): plain(rows) for number, rows in each.rows.items()})
        if each.kind != "GRID":
            columns.setdefault(each.key, {})[each.kind] = list(each.columns)
    return {**record, **({"columns": columns} if columns else {})}


def print_listings(printed: Printed) -> None:
    """A small static result is shown whole, and any other by its largest values."""
    largest = []
    for each in (each for each in printed.listings if each.rows):
        title = each.key.replace("_", " ").replace("spc", "SPC") + f" in {each.kind}" * (each.kind != "GRID")
        if not printed.points and len(each.rows) <= MOST_ROWS and len(each.columns) <= MOST_COLUMNS:
            rows = ([str(number), *(f"{x + 0.0:.5g}" for x in values[0])] for number, values in each.rows.items())
            print_table(
                title[0].upper() + title[1:], ["grid" if each.kind == "GRID" else "element", *each.columns], rows
            )
        else:
            largest += [[title, *row] for row in _largest(each, printed.points)]
    if largest:
        header = ["", "", "largest", "at number", *(name.lower() for name in printed.points)]
        print_table("The largest results; --f06, --punch and --json give all", header, largest)


def _largest(listing: Listing, points: dict[str, np.ndarray]) -> Iterator[list[str]]:
    """In each column. Those of plies count as one if their stress is of one kind."""
    values, numbers = np.nan_to_num(abs(np.array(list(listing.rows.values())))), list(listing.rows)
    kinds = np.array([name.partition("_ply")[0] for name in listing.columns])
    for kind in dict.fromkeys(kinds):
        place, row, column = np.unravel_index((values * (kinds == kind)).argmax(), values.shape)
        if kinds[column] == kind and values[place, row, column] > 1e-12 * values.max():
            at = (f"{each[row]:.6g}" for each in points.values())
            yield [listing.columns[column], f"{values[place, row, column]:.5g}", str(numbers[place]), *at]


def bearings_record(builder: Builder) -> dict[str, dict[str, object]]:
    """As they were read: speeds in rad/s, and all else in the deck's units."""
    bearings = [part for part in builder.parts if isinstance(part, Bearing)]
    return {str(x.name): {key: plain(value) for key, value in (x.axes | x.coefficients).items()} for x in bearings}


def print_bearings(builder: Builder, unit: str) -> None:
    for bearing in (part for part in builder.parts if isinstance(part, Bearing)):
        axes = {
            unit if key == "speeds" else key: np.divide(x, SPEED_UNITS[unit] if key == "speeds" else 1)
            for key, x in bearing.axes.items()
        }
        columns = dict(zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True)) | bearing.coefficients
        rows = np.stack([each.ravel() for each in np.broadcast_arrays(*map(np.asarray, columns.values()))], axis=1)
        title = f"{bearing.name} as it was read; kxy is the force in x for a motion in y"
        print_table(title, list(columns), ([f"{x:.6g}" for x in rows[row]] for row in shown_rows(len(rows))))
