"""SOL 103, 107 and 110: carry out what a subcase asks for."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import jax
import numpy as np

from rotorjax.analyses.common.arguments import with_azimuths
from rotorjax.analyses.common.reduction import ComplexModes, NormalModes, Reduction
from rotorjax.analyses.modes.critical_speeds import undamped
from rotorjax.analyses.modes.diagram import Campbell
from rotorjax.analyses.modes.normal_modes import natural_frequencies
from rotorjax.analyses.modes.scan import Scan
from rotorjax.analyses.modes.sweep import MOST_MODES, Sweep
from rotorjax.analyses.stability.survey import Crossings, Survey, survey
from rotorjax.errors import InputError
from rotorjax.model.model import Model, layout_of
from rotorjax.nastran.reading.cards import Card
from rotorjax.nastran.reading.control import Subcase
from rotorjax.nastran.reading.deck import Deck
from rotorjax.nastran.reading.methods import REAL_METHODS, modes_asked, roots_asked
from rotorjax.nastran.reading.parameters import Parameters
from rotorjax.nastran.reading.rotors import deck_azimuths, deck_speeds, frequency_unit_of, speed_unit_of
from rotorjax.units.speeds import SPEED_UNITS

# With no speeds to run over, critical speeds are looked for up to this many times the highest frequency.
SYNCHRONOUS_REACH = 4


class ComplexRoots(NamedTuple):
    model: Model
    survey: Survey
    shapes: Campbell | None  # at the speeds of CMOUT
    reach: float | None  # where a search for critical speeds alone has ended


def normal_modes(deck: Deck, case: Subcase, model: Model) -> dict[int, float]:
    """The modes that METHOD asks for: their numbers among all of the model's, and their frequencies."""
    low, high, count = modes_asked(card := required(deck, case, "METHOD", REAL_METHODS))
    found = {number: float(each) for number, each in enumerate(natural_frequencies(model), 1) if low <= each <= high}
    if not found:
        raise card.error("the model has no mode in its range; check that it has mass")
    return dict(list(found.items())[:count])


def check_modal(deck: Deck, case: Subcase) -> None:
    modes_asked(required(deck, case, "METHOD", REAL_METHODS))
    vectors, parameter = case.selections.get("RESVEC"), deck.parameters(case).cards.get("RESVEC")
    if card := (
        vectors
        if vectors and vectors.text(0) != "NO"
        else parameter
        if parameter and parameter.text(1) == "YES"
        else None
    ):
        raise card.error("residual vectors are not supported; set it to NO")
    # Rotor solutions do not use it (guide, 2.1.4).
    if (damping := case.selections.get("SDAMPING")) and "RMETHOD" not in case.selections:
        raise damping.error("modal damping is not supported in a deck; use GE or PARAM G")


def modal_basis(deck: Deck, case: Subcase, model: Model) -> NormalModes:
    numbers = list(normal_modes(deck, case, model))
    if selection := case.selections.get("MODSEL"):
        numbers = [numbers[place - 1] for place in case.members(selection, range(1, len(numbers) + 1))]
        if not numbers:
            raise selection.error("its SET keeps none of the modes that METHOD finds")
    return NormalModes(numbers[-1], select=numbers)


def sweep_input(deck: Deck, case: Subcase) -> tuple[np.ndarray, np.ndarray | None, list[tuple[complex, int]]]:
    """The speeds, their azimuths, and the shifts. With NUMSTEP = 0, there is the first speed."""
    rotord, parameters = deck.selected(case, "RMETHOD", "ROTORD"), deck.parameters(case)
    speeds, azimuths = deck_speeds(rotord, 0) if rotord else np.zeros(1), deck_azimuths(rotord, parameters)
    if rotord and not len(speeds):
        if azimuths is not None or parameters.word("ROTSYNC", ("YES", "NO")) == "NO":
            raise rotord.error("NUMSTEP = 0 asks only for the synchronous analysis, which ROTSYNC or ROTCOUP rules out")
        speeds = np.array([rotord.real(1, "RSTART", 0.0) * SPEED_UNITS[speed_unit_of(rotord)]])
    speeds, azimuths = with_azimuths(speeds if azimuths is None or len(azimuths) == 1 else speeds[:1], azimuths)
    return speeds, azimuths, roots_asked(required(deck, case, "CMETHOD", "EIGC"))


def complex_eigenvalues(deck: Deck, case: Subcase, max_damping: float) -> ComplexRoots:
    (speeds, azimuths, shifts), model = sweep_input(deck, case), deck.model(case)
    rotord, parameters = deck.selected(case, "RMETHOD", "ROTORD"), deck.parameters(case)
    reduction, frame = _reduction(deck, case, model), layout_of(model).rotors[0].frame if azimuths is None else None
    most = len(reduction.select or ()) if isinstance(reduction, NormalModes) else MOST_MODES

    def sweep_at(speeds: np.ndarray, count: int, azimuths: np.ndarray | None) -> Sweep:
        with in_deck_frame(rotord):
            return Sweep(model, speeds, count, frame, reduction, max_damping=max_damping, azimuths=azimuths)

    def at_speed(speed: float, count: int) -> Campbell:
        sweep = sweep_at(np.array([speed]), count, None if azimuths is None else azimuths[:1])
        return survey(sweep, np.array([speed]), [], False).diagram

    count = _count_for(shifts, most, lambda count: np.asarray(at_speed(speeds[0], count).eigenvalues[0]))
    sweep, reach = sweep_at(speeds, count, azimuths), None
    found = survey(sweep, speeds, [1.0], parameters.word("ROTSYNC", ("YES", "NO")) == "YES")
    if rotord and not len(deck_speeds(rotord, 0)):
        reach = SYNCHRONOUS_REACH * float(np.nanmax(abs(found.diagram.eigenvalues), initial=1.0))
        scan = Scan(sweep_at(np.linspace(0, reach, 9), count, None), np.float64(0), np.float64(reach))
        rotors = enumerate(layout_of(model).rotor_names)
        found = found._replace(
            synchronous=[Crossings(name, 1.0, undamped(scan, np.float64(1), i)) for i, name in rotors]
        )
    diagram = _filtered(found.diagram, rotord, parameters)
    shapes: Campbell | None = diagram if rotord is None and case.request("DISPLACEMENT") else None
    if rotord and (speed := rotord.real(5, "CMOUT", 0.0) * SPEED_UNITS[speed_unit_of(rotord)]):
        rows = np.flatnonzero((rotord.real(5, "CMOUT") == -1) | np.isclose(speeds, speed, rtol=1e-5, atol=0))
        shapes = (
            jax.tree.map(lambda x: x[rows], diagram)
            if len(rows)
            else _filtered(at_speed(speed, count), rotord, parameters)
        )
    return ComplexRoots(model, found._replace(diagram=diagram), shapes, reach)


def _reduction(deck: Deck, case: Subcase, model: Model) -> Reduction | None:
    rotord = deck.selected(case, "RMETHOD", "ROTORD")
    if deck.number == "110":
        return modal_basis(deck, case, model)
    if rotord is None or (method := case.selections["RMETHOD"]).text(1) != "CMR":
        return None
    count = sum(each for _, each in roots_asked(deck.bulk.one("EIGC", method.integer(2, "CMR"), method)))
    return ComplexModes(count, speed=deck.parameters(case).real("ROTCMRF", 0.0) * SPEED_UNITS[speed_unit_of(rotord)])


def _count_for(shifts: list[tuple[complex, int]], most: int, lowest: Callable[[int], np.ndarray]) -> int:
    """How many of the `lowest` roots take in those that are nearest to each shift."""
    count = asked = min(sum(each for _, each in shifts), most)
    while any(shift for shift, _ in shifts):
        roots = (every := lowest(count))[np.isfinite(every)]
        distances = [abs(roots - complex(shift.real, abs(shift.imag))) for shift, _ in shifts]
        nearest = [np.argsort(each)[:wanted] for each, (_, wanted) in zip(distances, shifts, strict=True)]
        reach = max(
            abs(shift) + each[own].max(initial=0)
            for (shift, _), each, own in zip(shifts, distances, nearest, strict=True)
        )
        if len(roots) < count or count == most or abs(roots).max() >= reach:
            needed = abs(roots[np.concatenate(nearest)]).max(initial=0)
            return max(asked, int((abs(roots) <= needed * (1 + 1e-9)).sum()))
        count = min(2 * count, most)
    return count


def _filtered(diagram: Campbell, rotord: Card | None, parameters: Parameters) -> Campbell:
    """By MTRFMAX, which is in FUNIT, and MTRRMAX. Critical speeds and instabilities are never filtered."""
    top = parameters.real("MTRFMAX", 0.0) * SPEED_UNITS[frequency_unit_of(rotord)] or np.inf
    roots, most = diagram.eigenvalues, parameters.real("MTRRMAX", 0.0) or np.inf
    return _without_empty(diagram.where((abs(roots.imag) <= top) & (abs(roots.real) <= most)))


def _without_empty(diagram: Campbell) -> Campbell:
    """A deck asks for at most so many roots, so the columns that stay empty are dropped. One is always left."""
    filled = np.flatnonzero((diagram.branch >= 0).any(0))
    filled = filled if len(filled) else np.arange(1)
    keys = "eigenvalues", "whirl", "branch", "residual", "shapes", "reduction_error", "extrapolated", "_kind"
    return replace(diagram, **{key: value[:, filled] for key in keys if (value := getattr(diagram, key)) is not None})


@contextmanager
def in_deck_frame(rotord: Card | None) -> Iterator[None]:
    """Say in the deck's words that its equations are not constant."""
    try:
        yield
    except InputError as error:
        if error.place != "frame" or rotord is None:
            raise
        remedy = "change REFSYS, or for periodic equations use ROT with PARAM ROTCOUP"
        raise rotord.error(error.problem.replace("leave the frame out to have one chosen", remedy)) from None


def required(deck: Deck, case: Subcase, command: str, name: str) -> Card:
    if (card := deck.selected(case, command, name)) is None:
        raise InputError(
            f"subcase {case.number}", f"this solution needs the command {command}, which names a {name.split()[0]}"
        )
    return card
