"""What a review found beside its checks, in sentences."""

from collections.abc import Iterator

import numpy as np

from rotorjax.analyses.common.axis import radial_bearings
from rotorjax.assembly.coefficients.computed import LoadedBearing
from rotorjax.model.model import layout_of
from rotorjax.parts.shafts.coupling import Coupling
from rotorjax.review.calculations import Review, Sag
from rotorjax.review.checks import Check, onset_text
from rotorjax.review.margins import margin, required_margin
from rotorjax.review.places import misses_housing
from rotorjax.review.stability import least_decrement
from rotorjax.review.words import (
    amount,
    amplification_text,
    part_text,
    place_text,
    reading_text,
    speed_number,
    speed_text,
)

# Loads that differ by this share make another bearing of a film.
NOTABLE_LOAD = 0.1


def verdict(review: Review, checks: list[Check]) -> str:
    if review.operating is None:
        return "No operating range was given, so nothing is judged."
    low, high = review.operating
    span = (
        f"operation from {speed_number(low)} to {speed_text(high)}"
        if low != high
        else f"operation at {speed_text(low)}"
    )
    if failed := [each.name for each in checks if each.holds is False]:
        return f"For {span}, {len(failed)} check{'s fail' if len(failed) > 1 else ' fails'}: {'; '.join(failed)}."
    return f"Every check that applies holds for {span}."


def remedy_text(check: Check) -> str:
    changes = (f"{address} by {100 * (factor - 1):+.1f} %" for address, factor in check.remedies)
    return f"change {', or '.join(changes)}" if check.remedies else "no single change was found that is enough"


def findings(review: Review) -> Iterator[str]:
    speeds = np.asarray(review.survey.diagram.speeds)
    sweep = f"from {speed_number(speeds[0])} to {speed_text(speeds[-1])}"
    for peak in (reading.peak for reading in review.too_close):
        assert review.operating is not None
        kept, needed = margin(peak, review.operating), required_margin(peak, review.operating, review.rules) or 0.0
        distance = f"is {100 * kept:.1f} % from the operating range, and needs {100 * needed:.1f} %"
        text = f"The peak at {speed_text(peak.speed)}, with an amplification factor of {amplification_text(peak)},"
        yield f"{text} {distance if kept else 'lies in the operating range'}."
    if others := [reading.peak for reading in review.resonances if reading not in review.too_close]:
        listed = ", ".join(f"{speed_text(peak.speed)} ({amplification_text(peak)})" for peak in others)
        state = " that keep their margins or need none" * (review.operating is not None)
        yield f"Peaks of the unbalance response{state}, with their amplification factors: {listed}."
    elif not review.resonances:
        yield f"The unbalance response has no distinct peak {sweep}."
    for peak, _, place in review.humps:
        size = f"{amount(2 * peak.amplitude, 'vibration', 2)} peak to peak at {reading_text(review.model, place)}"
        yield (
            f"The peak at {speed_text(peak.speed)}, {size}, is at no lateral critical "
            f"speed{'; the rule is applied all the same' * bool(review.operating)}."
        )
    yield f"A mode is {onset}." if (onset := onset_text(review)) else f"No mode is unstable {sweep}."
    text = (
        f"At {speed_text(review.speed)} the least log decrement is {round(least_decrement(review.modes), 4) + 0.0:.3g}."
    )
    if not isinstance(screening := review.screening, str) and 0 < (curve := screening.curves[""]).threshold < np.inf:
        subject = "Without seals, that of the first mode" if screening.anticipated else "That of the first mode"
        text += (
            f" {subject} falls to zero with {amount(curve.threshold, 'N/m')} of cross-coupling at "
            f"{place_text(review.model, curve.node)}."
        )
    yield text
    yield from _absolute_readings(review)
    if not isinstance(review.sag, str):
        yield from _bearing_loads(review, review.sag)
    sections = review.sag, review.stiffness_maps, review.screening, review.convergence
    for name, reason in zip(("sag", "stiffness map", "screening", "convergence"), sections, strict=True):
        if isinstance(reason, str):
            yield f"The {name} was not assessed: {reason}."
    if layout_of(review.model).of_kind(Coupling):
        yield "No case has the unbalance of a coupling. To assess that, give it as a load to `rotorjax response`."
    for caution in review.cautions:
        yield f"Caution: {caution}."


def _absolute_readings(review: Review) -> Iterator[str]:
    """Names the probes and the clearances that are judged with the motion of the housing in them."""
    model, names = review.model, []
    for case in review.cases:
        names += [f"the probe {name}" for name in case.probes if isinstance(name, str) and misses_housing(model, name)]
        names += [f"the clearance at {gap.name}" for gap in case.gaps if misses_housing(model, gap.place)]
    if names:
        yield (
            f"These readings are absolute, although the bearings stand on something that moves: "
            f"{', '.join(dict.fromkeys(names))}. To read against a housing, name it as `to`."
        )


def _bearing_loads(review: Review, sag: Sag) -> Iterator[str]:
    """Says where a bearing's coefficients are not for the load that the rotor's weight alone would suggest."""
    model, layout = review.model, layout_of(review.model)
    radial = {index: float(np.hypot(*force[:2])) for index, force in sag.loads.items()}
    bearings = radial_bearings(model)
    on_seals = sum(radial[index] for index in layout.having(lambda part: part.is_seal))
    following = [index for index in bearings if layout.parts[index].follows_steady_loads]
    if following and on_seals > NOTABLE_LOAD * sum(radial[index] for index in bearings):
        left = " and ".join(f"{amount(radial[index], 'N')} on {part_text(model, index)}" for index in following)
        yield (
            f"At {speed_text(review.speed)} the seals, which are taken as centred on the unbent axis, carry part of "
            f"the steady load. That leaves {left}, and the bearings' coefficients are for those loads."
        )
    for index, bearing in layout.of_kind(LoadedBearing).items():
        if bearing.load is not None:
            # The reaction on the journal opposes the load that the journal puts on the bearing.
            stated, carried = np.asarray(model.numbers)[bearing.load], -sag.loads[index][:2]
            if np.hypot(*(stated - carried)) > NOTABLE_LOAD * max(np.hypot(*stated), radial[index]):
                vectors = (", ".join(amount(value, "N") for value in load.round(6)) for load in (stated, carried))
                yield (
                    f"The coefficients of {part_text(model, index)} are for its stated load of ({next(vectors)}) in x "
                    f"and y, but in the sag it carries ({next(vectors)})."
                )
