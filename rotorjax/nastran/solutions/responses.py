"""SOL 101, 108, 109, 111 and 112: carry out what a subcase asks for.

Results are in the deck's own frame, or with PARAM ROTCOUP in the fixed one.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from rotorjax.analyses.common.frames import PERIODIC_FRAME
from rotorjax.analyses.response.harmonic import HarmonicResponse, solve_harmonic
from rotorjax.analyses.response.solves import Excitation
from rotorjax.analyses.response.static import StaticResponse, solve_static
from rotorjax.analyses.response.transient import MOST_STEPS, TransientResponse, solve_transient
from rotorjax.errors import InputError, warn
from rotorjax.model.model import Model, layout_of
from rotorjax.nastran.reading.cards import Card
from rotorjax.nastran.reading.control import Subcase
from rotorjax.nastran.reading.deck import Deck
from rotorjax.nastran.reading.rotors import MOST_STEPS as MOST_POINTS
from rotorjax.nastran.reading.rotors import deck_azimuths, deck_speeds
from rotorjax.nastran.solutions.eigenvalues import in_deck_frame, modal_basis, required
from rotorjax.nastran.solutions.loads import dynamic_loading, static_loading


def static(deck: Deck, case: Subcase) -> StaticResponse:
    model, rotord = _model(deck, case, hysteretic=True)
    if rotord is not None and rotord.text(4) != "FIX":
        raise rotord.error("REFSYS must be FIX for a manoeuvre load")
    speed = deck_speeds(rotord)[0] if rotord else 0.0
    return solve_static(model, static_loading(deck, _command(case, "LOAD"), model), speed, "fixed", None)


def frequency_response(deck: Deck, case: Subcase, modal: bool) -> HarmonicResponse:
    model, rotord = _model(deck, case, hysteretic=True)
    azimuths = deck_azimuths(rotord, deck.parameters(case))
    if rotord is not None and _switch(rotord, 11, "SYNC"):
        speeds = deck_speeds(rotord)[: 1 if azimuths is not None and len(azimuths) > 1 else None]
        frequencies = rotord.real(13, "EORDER", 1.0) * speeds
    else:
        frequencies = 2 * np.pi * _frequencies(deck, _command(case, "FREQUENCY"))
        speeds = np.full(len(frequencies), deck_speeds(rotord)[0] if rotord else 0.0)
    if azimuths is not None:
        if len(azimuths) * len(speeds) > MOST_POINTS:
            raise (
                deck.parameters(case)
                .cards["ROTCOUP"]
                .error(f"the azimuths times the frequencies are over {MOST_POINTS}")
            )
        (speeds, frequencies), azimuths = (
            np.tile([speeds, frequencies], len(azimuths)),
            np.repeat(azimuths, len(speeds)),
        )
    hertz, factors = frequencies / (2 * np.pi), _load_factors(rotord, speeds)
    loading = dynamic_loading(deck, _dynamic(case), model, hertz, factors, over_time=False)
    excitation = Excitation(speeds, frequencies, np.float64(0), azimuths)
    reduction = modal_basis(deck, case, model) if modal else None
    frame = layout_of(model).rotors[0].frame if azimuths is None else None
    with in_deck_frame(rotord):
        return solve_harmonic(model, loading, excitation, frame, reduction, kept(deck, case, model))


def transient(
    deck: Deck, case: Subcase, modal: bool, progress: Callable[[float], None]
) -> tuple[TransientResponse, Any]:
    """Also returns which of the times TSTEP wants to see."""
    model, rotord = _model(deck, case, hysteretic=False)
    times, shown = _times(required(deck, case, "TSTEP", "TSTEP"))
    speeds = deck_speeds(rotord) if rotord else np.zeros(1)
    if rotord is None or not _switch(rotord, 11, "SYNC") or len(speeds) == 1:
        speeds = speeds[:1]
    elif len(speeds) in (len(times) - 1, len(times)):
        speeds = speeds[0] + (speeds[1] - speeds[0]) * np.arange(len(times))
    else:
        raise rotord.error(f"with SYNC = 1, NUMSTEP must be the number of time steps, which is {len(times) - 1}")
    loading = dynamic_loading(deck, _dynamic(case), model, times, _load_factors(rotord, speeds), over_time=True)
    reduction, frame = modal_basis(deck, case, model) if modal else None, layout_of(model).rotors[0].frame
    if deck_azimuths(rotord, deck.parameters(case)) is not None:
        frame = PERIODIC_FRAME
        for name in ("PHIBGN", "PHIDEL"):
            if deck.parameters(case).real(name, 0.0):
                raise (
                    deck.parameters(case)
                    .cards[name]
                    .error("a transient is not frozen, and starts at azimuth zero; take it out")
                )
    with in_deck_frame(rotord):
        return solve_transient(
            model, loading, times, speeds, kept(deck, case, model), frame, reduction, progress=progress
        ), shown


def kept(deck: Deck, case: Subcase, model: Model) -> tuple[int, ...]:
    """The grids of DISPLACEMENT, or else all of them."""
    grids, request = list(deck.geometry.grids), case.selections.get("DISPLACEMENT")
    names_a_set = request is not None and request.is_integer(0) and request.integer(0, "the set")
    if request and names_a_set and not (grids := case.members(request, grids)):
        raise request.error("its SET holds no grid")
    if len(shown := [grid for grid in grids if grid in model.nodes]) < len(grids):
        warn("the grids inside a mesh have no results unless a SET of DISPLACEMENT names them")
    return tuple(map(layout_of(model).node_index, shown)) or tuple(np.flatnonzero(layout_of(model).physical).tolist())


def _model(deck: Deck, case: Subcase, hysteretic: bool) -> tuple[Model, Card | None]:
    if "SPC" in case.selections:
        for card in deck.bulk.all("SPC"):
            # An eigenvalue does not notice an enforced displacement, but a response does.
            card.refuse(3, "D1")
            card.refuse(6, "D2")
    return deck.model(case, hysteretic), deck.selected(case, "RMETHOD", "ROTORD")


def _command(case: Subcase, name: str) -> Card:
    if name not in case.selections:
        raise InputError(f"subcase {case.number}", f"this solution needs the command {name}")
    return case.selections[name]


def _dynamic(case: Subcase) -> Card:
    if static_load := case.selections.get("LOAD"):
        raise static_load.error("a static load is not supported beside DLOAD; give it as a dynamic one")
    return _command(case, "DLOAD")


def _switch(rotord: Card, index: int, name: str) -> bool:
    if (value := rotord.real(index, name, 1.0)) not in (0, 1):
        raise rotord.error(f"{name} is {value:g}, but must be 0 or 1")
    return bool(value)


def _load_factors(rotord: Card | None, speeds: np.ndarray) -> np.ndarray:
    """With ETYPE = 1 the loads are unbalances."""
    return speeds**2 if rotord is not None and _switch(rotord, 12, "ETYPE") else np.ones(1)


def _frequencies(deck: Deck, selection: Card) -> np.ndarray:
    found: list[float] = []
    for card in deck.bulk.in_set("FREQ FREQ1 FREQ2 FREQ3 FREQ4 FREQ5", selection.integer(0, "the set")):
        if card.name == "FREQ":
            found += [card.real(index, "F") for index in range(1, len(card.fields)) if card.text(index)]
        elif card.name != "FREQ1":
            raise card.error(f"{card.name} is not supported; use FREQ or FREQ1")
        elif not 1 <= (count := card.integer(3, "NDF", 1)) <= MOST_POINTS:
            raise card.error(f"NDF is {count}, but must lie from 1 to {MOST_POINTS}")
        else:
            found += list(card.real(1, "F1", 0.0) + card.real(2, "DF") * np.arange(count + 1))
    if not found or min(found) < 0:
        raise selection.error("must name a FREQ or a FREQ1 whose frequencies are not negative")
    hertz = np.unique(found)
    return hertz[np.r_[True, np.diff(hertz) > 1e-12 * hertz[-1]]]


def _times(tstep: Card) -> tuple[np.ndarray, np.ndarray]:
    times, shown = np.zeros(1), np.ones(1, bool)
    for start in (
        start for start in range(0, len(tstep.fields), 8) if start == 0 or any(tstep.fields[start : start + 8])
    ):
        count, step, every = (
            tstep.integer(start + 1, "N"),
            tstep.real(start + 2, "DT"),
            tstep.integer(start + 3, "NO", 1),
        )
        if min(count, step, every) <= 0 or len(times) + count > MOST_STEPS:
            raise tstep.error(f"N, DT and NO must be positive, and the steps at most {MOST_STEPS}")
        numbers = np.arange(1, count + 1)
        times, shown = np.r_[times, times[-1] + step * numbers], np.r_[shown, numbers % every == 0]
    return times, shown
