"""`rotorjax run`."""

from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

from rotorjax.activity import working
from rotorjax.analyses.modes.sweep import MAX_DAMPING
from rotorjax.cli import options
from rotorjax.cli.display import print_table
from rotorjax.cli.motion import Output, show_response
from rotorjax.cli.summary import plot_survey, print_survey
from rotorjax.errors import InputError
from rotorjax.files import read_text, write_text
from rotorjax.formats.results import json_text, normal_modes_record, survey_record
from rotorjax.nastran.reading.control import Subcase
from rotorjax.nastran.reading.deck import Deck
from rotorjax.nastran.reading.lines import is_deck
from rotorjax.nastran.reading.rotors import UNITS, speed_unit_of
from rotorjax.nastran.solutions import campbell_files, eigenvalues, responses
from rotorjax.shown_units import OWN, Shown, show_results_in
from rotorjax.speed_units import SPEED_UNITS, show_speeds_in


class Request(NamedTuple):
    file: Path
    max_damping: float
    plot: Path | None
    csv: Path | None
    gpf: Path | None
    json: bool

    def refuse(self, solution: str, *names: str) -> None:
        for name in names:
            if getattr(self, name) is not None:
                raise InputError(f"--{name}", f"SOL {solution} has nothing to write there; leave it out")


def run(
    file: Annotated[Path, typer.Argument(metavar="DECK", help="A Nastran deck.")],
    subcase: Annotated[int | None, typer.Option(help="Run only this subcase.")] = None,
    max_damping: options.MaxDamping = MAX_DAMPING,
    plot: options.Plot = None,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Campbell data, as PARAM ROTCSV has it.")] = None,
    gpf: Annotated[Path | None, typer.Option(metavar="FILE", help="Campbell data, as PARAM ROTGPF has it.")] = None,
    json: options.Json = False,
) -> None:
    """Carry out the solution that a deck asks for, with its own speeds, frame, units and modal basis."""
    options.check_plot(plot)
    options.check_not_input(file, csv, gpf)
    text, request = read_text(file), Request(file, max_damping, plot, csv, gpf, json)
    with options.about(file):
        if not is_deck(text):
            raise InputError("", "is not a Nastran deck; for other models, use `rotorjax campbell`")
        with working(f"Reading {file.name}"):
            deck = Deck(file, text)
        if deck.solution is None:
            raise InputError("", f"has no SOL statement; add one of {', '.join(SOLUTIONS)} above CEND")
        solve = SOLUTIONS[deck.solution.word(0, "the solution", SOLUTIONS)]
        cases = [case for case in deck.subcases if subcase in (None, case.number)]
        if not cases or (len(cases) > 1 and (plot or csv or gpf)):
            numbers = ", ".join(str(case.number) for case in deck.subcases)
            raise InputError("--subcase", f"must name one of the deck's subcases, which are {numbers}")
        records = {}
        for case in cases:
            if len(cases) > 1 and not json:
                print(f"Subcase {case.number}\n")
            records[str(case.number)] = solve(deck, case, deck.solution.text(0), request)
    if json:
        print(json_text(next(iter(records.values())) | ({"subcases": records} if len(records) > 1 else {})))


def _normal_modes(deck: Deck, case: Subcase, solution: str, request: Request) -> dict[str, Any]:
    request.refuse(solution, "plot", "csv", "gpf")
    with working("Solving"):
        frequencies = list(eigenvalues.normal_modes(deck, case, deck.model(case)).values())
    if not request.json:
        rows = ([str(n), f"{each / SPEED_UNITS['Hz']:#.7g}", f"{each:#.7g}"] for n, each in enumerate(frequencies, 1))
        print_table("Normal modes", ["mode", "Hz", "rad/s"], rows)
    return normal_modes_record(frequencies)


def _complex_eigenvalues(deck: Deck, case: Subcase, solution: str, request: Request) -> dict[str, Any]:
    rotord, units = deck.selected(case, "RMETHOD", "ROTORD"), campbell_files.Units("rpm", "Hz")
    if rotord is not None:
        units = campbell_files.Units(speed_unit_of(rotord), UNITS[rotord.word(7, "FUNIT", UNITS, "RPM")])
    show_speeds_in(units.speed)
    with working("Solving"):
        found = eigenvalues.complex_eigenvalues(deck, case, solution == "110", request.max_damping)
    if found.diagram.azimuths is not None and len(set(found.diagram.azimuths.tolist())) > 1:
        request.refuse(f"{solution} over azimuths", "csv", "gpf")
    plot_survey(found, request.plot, units.speed, request.file.name, [1])
    if request.csv is not None:
        by_quantity = deck.parameters(case).real("MODTRK", 2) == 1
        write_text(request.csv, campbell_files.csv_text(found.diagram, units, by_quantity))
    if request.gpf is not None:
        write_text(request.gpf, campbell_files.gpf_text(found.diagram, units))
    if not request.json:
        print_survey(found, units[0], Shown(units[1], SPEED_UNITS[units[1]]))
    return survey_record(found)


def _response(deck: Deck, case: Subcase, solution: str, request: Request) -> dict[str, Any]:
    request.refuse(solution, "csv", "gpf", *["plot"] * (solution == "101"))
    rotord, rows, nodes = deck.selected(case, "RMETHOD", "ROTORD"), slice(None), None
    unit = show_speeds_in(speed_unit_of(rotord) if rotord else "rpm")
    found: Any
    if solution in ("109", "112"):
        with working("Stepping") as progress:
            found, rows = responses.transient(deck, case, solution == "112", progress)
    else:
        with working("Solving"):
            static = solution == "101"
            found = (
                responses.static(deck, case) if static else responses.frequency_response(deck, case, solution == "111")
            )
    request_of_deck = case.selections.get("DISPLACEMENT")
    if solution == "101" or (request_of_deck is not None and request_of_deck.is_integer(0)):
        nodes = [found._model.nodes[index] for index in responses.kept(deck, case, found._model)]
    show_results_in(OWN)
    return show_response(found, Output(request.file, unit, nodes, request.plot, None, request.json, "", rows))


SOLUTIONS = {
    "103": _normal_modes,
    **dict.fromkeys(("107", "110"), _complex_eigenvalues),
    **dict.fromkeys(("101", "108", "109", "111", "112"), _response),
}
