"""SOL 103, 107 and 110: carry out what a subcase asks for."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from rotorjax.analyses.common.arguments import with_azimuths
from rotorjax.analyses.common.reduction import ComplexModes, NormalModes, Reduction
from rotorjax.analyses.modes.normal_modes import natural_frequencies
from rotorjax.analyses.modes.sweep import Sweep
from rotorjax.analyses.stability.survey import Survey, survey
from rotorjax.errors import InputError
from rotorjax.model.model import Model, layout_of
from rotorjax.nastran.reading.cards import Card
from rotorjax.nastran.reading.control import Subcase
from rotorjax.nastran.reading.deck import Deck
from rotorjax.nastran.reading.rotors import deck_azimuths, deck_speeds, speed_unit_of
from rotorjax.speed_units import SPEED_UNITS


def normal_modes(deck: Deck, case: Subcase, model: Model) -> dict[int, float]:
    """The modes that EIGRL asks for: their numbers among all of the model's, and their frequencies."""
    eigrl = required(deck, case, "METHOD", "EIGRL")
    low, high, count = eigrl.real(1, "V1", -np.inf), eigrl.real(2, "V2", None), eigrl.integer(3, "ND", None)
    if count is not None and count < 1:
        raise eigrl.error(f"ND is {count}, but must be positive")
    found = {
        number: float(frequency)
        for number, frequency in enumerate(natural_frequencies(model), 1)
        if low <= frequency / (2 * np.pi) <= (np.inf if high is None else high)
    }
    if not found:
        raise eigrl.error("the model has no mode in its range; check that it has mass")
    return dict(list(found.items())[: 1 if count is None and high is None else count])


def modal_basis(deck: Deck, case: Subcase, model: Model) -> NormalModes:
    if (vectors := case.selections.get("RESVEC")) and vectors.text(0) != "NO":
        raise vectors.error("residual vectors are not supported; set it to NO")
    numbers = list(normal_modes(deck, case, model))
    if selection := case.selections.get("MODSEL"):
        numbers = [numbers[place - 1] for place in case.members(selection, range(1, len(numbers) + 1))]
        if not numbers:
            raise selection.error("its SET keeps none of the modes that EIGRL finds")
    return NormalModes(numbers[-1], select=numbers)


def complex_eigenvalues(deck: Deck, case: Subcase, modal: bool, max_damping: float) -> Survey:
    model, rotord, parameters = (deck.model(case), deck.selected(case, "RMETHOD", "ROTORD"), deck.parameters(case))
    speeds, azimuths = deck_speeds(rotord) if rotord else np.zeros(1), deck_azimuths(rotord, parameters)
    speeds, azimuths = with_azimuths(speeds if azimuths is None or len(azimuths) == 1 else speeds[:1], azimuths)
    count = _roots_asked(required(deck, case, "CMETHOD", "EIGC"))
    reduction: Reduction | None = None
    if modal:
        reduction = modal_basis(deck, case, model)
        count = min(count, len(reduction.select or ()))
    elif rotord and (method := case.selections["RMETHOD"]).text(1) == "CMR":
        speed = parameters.real("ROTCMRF", 0.0) * SPEED_UNITS[speed_unit_of(rotord)]
        reduction = ComplexModes(_roots_asked(deck.bulk.one("EIGC", method.integer(2, "CMR"), method)), speed=speed)
    frame = layout_of(model).rotors[0].frame if azimuths is None else None
    with in_deck_frame(rotord):
        sweep = Sweep(model, speeds, count, frame, reduction, max_damping=max_damping, azimuths=azimuths)
    found = survey(sweep, speeds, [1.0], parameters.word("ROTSYNC", ("YES", "NO")) == "YES")
    # A deck asks for at most so many roots, so the columns that stay empty are dropped.
    filled = np.flatnonzero((found.diagram.branch >= 0).any(0))
    keys = "eigenvalues", "whirl", "branch", "residual", "shapes", "reduction_error", "extrapolated", "_kind"
    columns = {key: value[:, filled] for key in keys if (value := getattr(found.diagram, key)) is not None}
    return found._replace(diagram=replace(found.diagram, **columns))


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
        raise InputError(f"subcase {case.number}", f"this solution needs the command {command}, which names a {name}")
    return card


def _roots_asked(eigc: Card) -> int:
    """A Lanczos card may give its count, and a shift, on a line of its own."""
    eigc.refuse(8, "ALPHAA1 OMEGAA1")
    eigc.ends_at(16)
    if (count := eigc.integer(6, "ND0", None) or eigc.integer(14, "ND1")) < 1:
        raise eigc.error(f"asks for {count} roots; give a positive number")
    return int(count)
