"""`rotorjax run`."""

from collections.abc import Iterable
from contextlib import nullcontext, redirect_stdout
from io import StringIO
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
import typer

from rotorjax.analyses.modes.energy import energy_shares
from rotorjax.analyses.modes.normal_modes import mode_shapes
from rotorjax.analyses.modes.sweep import MAX_DAMPING
from rotorjax.analyses.response.base import Response
from rotorjax.backend.activity import working
from rotorjax.cli import options
from rotorjax.cli.display import print_table
from rotorjax.cli.listings import bearings_record, listings_record, print_bearings, print_listings
from rotorjax.cli.modes import Animate, Animation, LeastShare, Mode, ModesOf, Speed, check_share, modes_of
from rotorjax.cli.motion import Output, print_reactions, show_response
from rotorjax.cli.summary import plot_survey, print_survey
from rotorjax.errors import InputError, warn
from rotorjax.files import read_text, write_text
from rotorjax.formats.results import json_text, normal_modes_record, plain, survey_record
from rotorjax.model.model import Model
from rotorjax.nastran.reading.control import Subcase
from rotorjax.nastran.reading.deck import RESPONSES, Deck
from rotorjax.nastran.reading.lines import is_deck
from rotorjax.nastran.reading.rotors import frequency_unit_of, speed_unit_of
from rotorjax.nastran.solutions import campbell_files, eigenvalues, f06, responses, statics
from rotorjax.nastran.solutions.checks import check_deck
from rotorjax.nastran.solutions.grids import Grids
from rotorjax.nastran.solutions.listings import Listings
from rotorjax.nastran.solutions.printout import Printed
from rotorjax.nastran.solutions.punch import punch_text
from rotorjax.nastran.solutions.requests import COMPONENTS, Listing, grids_asked
from rotorjax.units.shown import OWN, Shown, show_results_in
from rotorjax.units.speeds import SPEED_UNITS, show_speeds_in, shown_speeds


class Request(NamedTuple):
    file: Path
    max_damping: float
    rotor: str | None
    least_share: float
    animation: Animation
    plot: Path | None
    csv: Path | None
    gpf: Path | None
    assigned: bool
    json: bool
    lists: bool  # whether a file or the JSON wants all results


class Found(NamedTuple):
    record: dict[str, object]
    printed: Printed
    summary: Iterable[str] = ()  # for the F06 file


def run(
    file: Annotated[Path, typer.Argument(metavar="DECK", help="A Nastran deck.")],
    subcase: Annotated[int | None, typer.Option(help="Run only this subcase.")] = None,
    max_damping: options.MaxDamping = MAX_DAMPING,
    rotor: ModesOf = None,
    least_share: LeastShare = 0.1,
    plot: options.Plot = None,
    animate: Animate = None,
    animate_mode: Mode = 1,
    animate_speed: Speed = None,
    report: Annotated[Path | None, typer.Option("--f06", metavar="FILE", help="All results, as a text report.")] = None,
    punch: Annotated[Path | None, typer.Option(metavar="FILE", help="Responses, shapes and XYPUNCH curves.")] = None,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Campbell data, as PARAM ROTCSV has it.")] = None,
    gpf: Annotated[Path | None, typer.Option(metavar="FILE", help="Campbell data, as PARAM ROTGPF has it.")] = None,
    assigned: Annotated[
        bool, typer.Option("--assigned-files", help="Write those two where the deck says, in its folder.")
    ] = False,
    json: options.Json = False,
) -> None:
    """Carry out the solution that a deck asks for, with its own speeds, frame, units and modal basis."""
    options.check_plot(plot)
    options.check_not_input(file, csv, gpf, report, punch)
    check_share(least_share)
    animation, text = Animation(animate, animate_mode, animate_speed).checked(), read_text(file)
    request = Request(
        file, max_damping, rotor, least_share, animation, plot, csv, gpf, assigned, json, bool(json or report or punch)
    )
    with options.about(file):
        if not is_deck(text):
            raise InputError("", "is not a Nastran deck; for other models, use `rotorjax campbell`")
        with working(f"Reading {file.name}"):
            deck = Deck(file, text)
            cases = [case for case in deck.subcases if subcase in (None, case.number)]
            check_deck(deck, cases)
        if not cases or (len(cases) > 1 and (plot or csv or gpf or animate or assigned)):
            numbers = ", ".join(str(case.number) for case in deck.subcases)
            raise InputError("--subcase", f"must name one of the deck's subcases, which are {numbers}")
        given = {"--plot": plot, "--csv": csv, "--gpf": gpf, "--animate": animate, "--modes-of": rotor}
        for name in (name for name, value in given.items() if value and deck.number not in ("107", "110")):
            if name != "--plot" or deck.number in ("101", "103"):
                raise InputError(name, f"SOL {deck.number} has nothing to write there; leave it out")
        # The files come before the tables, whose reader may leave early.
        tables = StringIO()
        with redirect_stdout(tables) if report or punch else nullcontext():
            found = {str(case.number): _subcase(deck, case, request, len(cases) > 1) for case in cases}
    if report:
        write_text(report, "\n".join(f06.f06_text(each.printed, each.summary) for each in found.values()))
    if punch:
        write_text(punch, punch_text([each.printed for each in found.values()]))
    print(tables.getvalue(), end="")
    if json:
        records = {number: each.record for number, each in found.items()}
        print(json_text(next(iter(records.values())) | ({"subcases": records} if len(records) > 1 else {})))


def _subcase(deck: Deck, case: Subcase, request: Request, several: bool) -> Found:
    rotord = deck.selected(case, "RMETHOD", "ROTORD")
    units = campbell_files.Units(show_speeds_in(speed_unit_of(rotord) if rotord else "rpm"), frequency_unit_of(rotord))
    show_results_in(OWN)
    if not request.json:
        print(f"Subcase {case.number}\n\n" * several, end="")
        print_bearings(deck.builder(case), units.speed)
    solve = _response if deck.number in RESPONSES else _normal_modes if deck.number == "103" else _complex_eigenvalues
    found, bearings = solve(deck, case, request, units), bearings_record(deck.builder(case))
    return found._replace(record=found.record | ({"bearings": bearings} if bearings else {}))


def _normal_modes(deck: Deck, case: Subcase, request: Request, _: campbell_files.Units) -> Found:
    with working("Solving"):
        model = deck.model(case)
        modes = eigenvalues.normal_modes(deck, case, model)
    frequencies, printed = list(modes.values()), Printed(case, [], {})
    record = normal_modes_record(frequencies)
    if not request.json:
        rows = ([str(n), f"{each / SPEED_UNITS['Hz']:#.7g}", f"{each:#.7g}"] for n, each in enumerate(frequencies, 1))
        print_table("Normal modes", ["mode", "Hz", "rad/s"], rows)
    if request.lists and case.request("DISPLACEMENT"):
        shapes = np.asarray(mode_shapes(model, tuple(modes)))[None]
        record["shapes"], printed = _shapes(deck, case, model, shapes, np.zeros(1), 1j * np.array([frequencies]), False)
    return Found(record, printed, f06.real_eigenvalues(frequencies))


def _complex_eigenvalues(deck: Deck, case: Subcase, request: Request, units: campbell_files.Units) -> Found:
    paths = campbell_files.assigned_paths(deck, case, request.file, request.assigned)
    paths |= {kind: path for kind, path in (("csv", request.csv), ("gpf", request.gpf)) if path}
    options.check_not_input(request.file, *paths.values())
    if paths and (azimuths := eigenvalues.sweep_input(deck, case)[1]) is not None and np.ptp(azimuths):
        raise InputError(f"--{next(iter(paths))}", f"SOL {deck.number} over azimuths has nothing to write there")
    if request.rotor not in (None, *(names := [str(each.part.name) for each in deck.builder(case).rotors])):
        raise InputError("--modes-of", f"is {request.rotor!r}; give the RID of a rotor: {', '.join(names)}")
    with working("Solving"):
        model, found, shown, reach = eigenvalues.complex_eigenvalues(deck, case, request.max_damping)
        shares = energy_shares(model, found.diagram) if request.rotor else None
    if shares and request.rotor:
        found = found._replace(diagram=modes_of(found.diagram, shares, request.rotor, request.least_share))
    plot_survey(found, request.plot, units.speed, request.file.name, [1])
    at_cmout = shown is not None and request.animation.speed is None
    request.animation.save(model, shown if shown is not None and at_cmout else found.diagram, units.speed)
    by_quantity = deck.parameters(case).real("MODTRK", 2) == 1
    if "csv" in paths:
        write_text(paths["csv"], campbell_files.csv_text(found.diagram, units, by_quantity))
    if "gpf" in paths:
        write_text(paths["gpf"], campbell_files.gpf_text(found.diagram, units))
    record, printed = survey_record(found) | ({"synchronous_up_to": reach} if reach else {}), Printed(case, [], {})
    if not request.json:
        print_survey(found, units[0], Shown(units[1], SPEED_UNITS[units[1]]), shares)
        print(f"Critical speeds were looked for up to {shown_speeds(reach or 0)}.\n" if reach else "", end="")
        if deck.assigned and not request.assigned and {"ROTCSV", "ROTGPF"} & deck.parameters(case).cards.keys():
            print("The files that ASSIGN names are written only with --assigned-files.")
    if shown is None and case.request("DISPLACEMENT"):
        warn("DISPLACEMENT will not be given, since CMOUT on the ROTORD is 0; give it a speed, or -1. for all")
    elif shown is not None and request.lists:
        arrays = np.asarray(shown.shapes), np.asarray(shown.speeds), np.asarray(shown.eigenvalues)
        record["shapes"], printed = _shapes(deck, case, model, *arrays, shown.azimuths is not None, units.speed)
    return Found(record, printed, f06.campbell_summary(found, units))


def _shapes(
    deck: Deck,
    case: Subcase,
    model: Model,
    shapes: np.ndarray,
    speeds: np.ndarray,
    roots: np.ndarray,
    frozen: bool,
    unit: str = "",
) -> tuple[dict[str, object], Printed]:
    """`shapes` is (speeds, modes, nodes, 6), and `roots` (speeds, modes)."""
    present, grids = np.isfinite(roots), grids_asked(deck, case, "DISPLACEMENT", model)
    found = Grids(deck, model, {}, frozen).motions(
        grids, model.nodes, np.where(present[:, :, None, None], shapes, np.nan)
    )
    rows, columns = np.nonzero(present)
    points = {"MODE": columns + 1, "FREQUENCY": roots[present].imag / SPEED_UNITS["Hz"]}
    points |= {f"SPEED {unit.upper()}": speeds[rows] / SPEED_UNITS[unit]} if unit else {}
    listing = Listing("DISPLACEMENT", "GRID", COMPONENTS, {grid: each[present] for grid, each in found.items()})
    displacement = {str(grid): plain(each) for grid, each in found.items()}
    return {"speeds": plain(speeds), "eigenvalues": plain(roots), "displacement": displacement}, Printed(
        case, [listing], points
    )


def _response(deck: Deck, case: Subcase, request: Request, units: campbell_files.Units) -> Found:
    rows: np.ndarray | slice = slice(None)
    mesh_loads: dict[int, np.ndarray] = {}
    found: Response
    with working("Stepping" if deck.number in ("109", "112") else "Solving") as progress:
        if deck.number == "101":
            (found, mesh_loads), points = statics.static(deck, case), {}
        elif deck.number in ("108", "111"):
            found = responses.frequency_response(deck, case)
            points = {"FREQUENCY": np.asarray(found.frequencies) / SPEED_UNITS["Hz"]}
            points |= {} if found.azimuths is None else {"AZIMUTH": np.degrees(found.azimuths)}
        else:
            found, rows = responses.transient(deck, case, progress)
            points = {"TIME": np.asarray(found.times)[rows]}
        listings = Listings(deck, case, found, rows, mesh_loads)
        printed = Printed(case, listings.all(), points, list(listings.curves()))
    # The tables of a vibration are for the grids of a SET, or else for the one that moves most.
    own = [grid for grid in printed.listings[0].rows if grid in found.nodes] or [
        x for x in found.nodes if x in deck.geometry.grids
    ]
    if own and not ((asked := case.request("DISPLACEMENT")) and asked.is_integer(0)):
        own = [max(own, key=lambda grid: np.nan_to_num(abs(np.asarray(found.at(grid))[..., :3])).max())]
    quiet = request.json or not points
    record = show_response(found, Output(request.file, units.speed, own or None, request.plot, None, quiet, "", rows))
    if not request.json:
        print_listings(printed)
        if not (points or case.request("SPCFORCES")):
            print_reactions(found)
    curves = {f"{x.request.lower()} {x.grid}({x.component})": plain(values) for x, values in printed.curves}
    return Found(
        record | (listings_record(printed.listings) if request.json else {}) | ({"curves": curves} if curves else {}),
        printed,
    )
