"""The record of a deck's run: for each subcase, its bearings as they were read, and what its solution gave.

Speeds and frequencies in the quantities are in rad/s. Every other number is in the deck's own units.
"""

from collections.abc import Iterator

import numpy as np

from rotorjax.nastran.run import DeckRun
from rotorjax.nastran.solutions.printout import Printout
from rotorjax.nastran.solutions.requests import Listing
from rotorjax.nastran.solutions.solved import GridShapes, SolvedModes, SolvedResponse, SolvedRoots, SolvedSubcase
from rotorjax.parts.bearings.bearing import Bearing
from rotorjax.results.modes import survey_record
from rotorjax.results.record import Block, Quantities, Record, TextTable, shown_rows
from rotorjax.results.responses import reaction_tables, response_record
from rotorjax.units.shown import Shown
from rotorjax.units.speeds import SPEED_UNITS, shown_speeds

# The largest static listing that is shown whole, which fits a screen.
MOST_LISTED_ROWS, MOST_LISTED_COLUMNS = 40, 9


def deck_record(run: DeckRun) -> Record:
    """Returns the record of a deck's run.

    The first subcase's quantities stand where those of a single one do, and with several, `subcases` has all. There
    are no columns, since their titles would name SI units that the deck may not have.
    """
    several = len(run._solved) > 1

    def quantities() -> Quantities:
        with run._checked.naming_file():
            subcases = {str(solved.case.number): _subcase_quantities(solved) for solved in run._solved}
        first = next(iter(subcases.values()))
        return {**first, "subcases": subcases} if several else first

    def tables() -> Iterator[Block]:
        for solved in run._solved:
            if several:
                yield f"Subcase {solved.case.number}\n"
            yield from _subcase_tables(solved)

    return Record(quantities, tables)


def _subcase_quantities(solved: SolvedSubcase) -> Quantities:
    with solved.in_deck_units():
        quantities = _solution_record(solved).quantities()
    if bearings := {str(bearing.name): bearing.axes | bearing.coefficients for bearing in _bearings(solved)}:
        quantities["bearings"] = bearings
    return quantities


def _subcase_tables(solved: SolvedSubcase) -> list[Block]:
    with solved.in_deck_units():
        bearings = [_bearing_table(bearing, solved.units.speed) for bearing in _bearings(solved)]
        return [*bearings, *_solution_record(solved).tables()]


def _solution_record(solved: SolvedSubcase) -> Record:
    if isinstance(solved, SolvedModes):
        return _modes_record(solved)
    if isinstance(solved, SolvedRoots):
        return _roots_record(solved)
    assert isinstance(solved, SolvedResponse)
    return _response_record(solved)


def _modes_record(solved: SolvedModes) -> Record:
    """Returns the record of normal modes, with the keys of a diagram that has the one speed zero."""

    def quantities() -> Quantities:
        row = solved.frequencies[None]
        return {"speeds": [0.0], "eigenvalues": 1j * row, "whirl": 0 * row, **_shape_quantities(solved.shapes)}

    def tables() -> Iterator[Block]:
        rows = [
            [str(number), f"{frequency / SPEED_UNITS['Hz']:#.7g}", f"{frequency:#.7g}"]
            for number, frequency in enumerate(solved.frequencies, 1)
        ]
        yield TextTable("Normal modes", ["mode", "Hz", "rad/s"], rows)

    return Record(quantities, tables)


def _roots_record(solved: SolvedRoots) -> Record:
    speed_unit, frequency_unit = solved.units
    survey = survey_record(solved.survey, speed_unit, Shown(frequency_unit, SPEED_UNITS[frequency_unit]), solved.shares)

    def quantities() -> Quantities:
        reach = {"synchronous_up_to": solved.reach} if solved.reach else {}
        return {**survey.quantities(), **reach, **_shape_quantities(solved.shapes)}

    def tables() -> Iterator[Block]:
        yield from survey.tables()
        if solved.reach:
            yield f"Critical speeds were looked for up to {shown_speeds(solved.reach)}."

    return Record(quantities, tables)


def _shape_quantities(shapes: GridShapes | None) -> Quantities:
    if shapes is None:
        return {}
    return {"shapes": shapes._asdict() | {"displacement": _by_text(shapes.displacement)}}


def _response_record(solved: SolvedResponse) -> Record:
    """Returns the record of a response, in which the listings at the deck's grids replace the nodes' displacements."""
    printout, is_static = solved.printout, not solved.printout.points
    motion = response_record(solved.response, solved.units.speed, solved.watched_grids or None, solved.rows)

    def quantities() -> Quantities:
        listings: Quantities = {key: _by_text(rows) for key, rows in printout.by_key().items()}
        if columns := printout.columns():
            listings["columns"] = columns
        if printout.curves:
            listings["curves"] = {
                f"{curve.request.lower()} {curve.grid}({curve.component})": values for curve, values in printout.curves
            }
        return motion.quantities() | listings

    def tables() -> Iterator[Block]:
        if not is_static:
            yield from motion.tables()
        yield from _listing_tables(printout)
        if is_static and not solved.case.request("SPCFORCES"):
            yield from reaction_tables(solved.response)

    return Record(quantities, tables)


def _by_text(by_number: dict[int, np.ndarray]) -> dict[str, np.ndarray]:
    """Returns the arrays of grids or elements under the keys that JSON gives them."""
    return {str(number): values for number, values in by_number.items()}


def _listing_tables(printout: Printout) -> Iterator[Block]:
    """Yields a table for each small static listing, and one with the largest values of all the others."""
    largest = []
    for listing in (listing for listing in printout.listings if listing.rows):
        title = listing.key.replace("_", " ").replace("spc", "SPC")
        if listing.of_elements:
            title += f" in {listing.kind}"
        is_small = len(listing.rows) <= MOST_LISTED_ROWS and len(listing.columns) <= MOST_LISTED_COLUMNS
        if is_small and not printout.points:
            # Adding zero turns -0.0 into 0.0.
            rows = [[str(number), *(f"{value + 0.0:.5g}" for value in row)] for number, (row,) in listing.rows.items()]
            header = ["element" if listing.of_elements else "grid", *listing.columns]
            yield TextTable(title[0].upper() + title[1:], header, rows)
        else:
            largest += [[title, *cells] for cells in _largest_values(listing, printout.points)]
    if largest:
        header = ["", "", "largest", "at number", *(name.lower() for name in printout.points)]
        yield TextTable("The largest results; --f06, --punch and --json give all", header, largest)


def _largest_values(listing: Listing, points: dict[str, np.ndarray]) -> Iterator[list[str]]:
    """Yields each column's name, its largest magnitude, and the grid or element and the point that have it.

    One stress in all the plies of a laminate counts as one column. A column of round-off is left out.
    """
    sizes, numbers = np.nan_to_num(np.abs(np.array(list(listing.rows.values())))), list(listing.rows)
    kinds = np.array([name.partition("_ply")[0] for name in listing.columns])
    for kind in dict.fromkeys(kinds):
        place, row, column = np.unravel_index((sizes * (kinds == kind)).argmax(), sizes.shape)
        if kinds[column] == kind and sizes[place, row, column] > 1e-12 * sizes.max():
            point = (f"{values[row]:.6g}" for values in points.values())
            yield [listing.columns[column], f"{sizes[place, row, column]:.5g}", str(numbers[place]), *point]


def _bearings(solved: SolvedSubcase) -> list[Bearing]:
    return [part for part in solved.deck.builder(solved.case).parts if isinstance(part, Bearing)]


def _bearing_table(bearing: Bearing, speed_unit: str) -> TextTable:
    """Returns a CBEAR's coefficients at each speed and level, so that the user can check the order of its terms."""
    axes = {}
    for name, values in bearing.axes.items():
        title, size = (speed_unit, SPEED_UNITS[speed_unit]) if name == "speeds" else (name, 1.0)
        axes[title] = np.divide(values, size)
    columns = dict(zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True)) | bearing.coefficients
    table = np.stack([column.ravel() for column in np.broadcast_arrays(*map(np.asarray, columns.values()))], axis=1)
    rows = [[f"{value:.6g}" for value in table[row]] for row in shown_rows(len(table))]
    return TextTable(f"{bearing.name} as it was read; kxy is the force in x for a motion in y", list(columns), rows)
