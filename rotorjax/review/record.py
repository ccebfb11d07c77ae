"""A design review as a record for JSON."""

from dataclasses import asdict

from rotorjax.formats.results import plain
from rotorjax.model.model import layout_of
from rotorjax.model.probes import Relative
from rotorjax.review.calculations import Review
from rotorjax.review.checks import Check
from rotorjax.review.findings import findings
from rotorjax.review.margins import margin, required_margin
from rotorjax.review.stability import least_decrement
from rotorjax.review.words import case_text


def review_record(review: Review, checks: list[Check]) -> dict[str, object]:
    """A section that does not suit the model is null."""
    peaks, span, found, screening = [], review.operating, review.stiffness_maps, review.screening
    for peak, case, place in review.peaks:
        margins = (
            {}
            if span is None
            else {"margin": margin(peak, span), "required": required_margin(peak, span, review.rules)}
        )
        nodes = asdict(place) if isinstance(place, Relative) else {"node": place, "to": None}
        peaks.append(peak._asdict() | margins | {"case": case_text(review.model, review.cases[case])} | nodes)
    stability = {"log_decrement": plain(least_decrement(review.modes)), "threshold": None}
    if not isinstance(screening, str):
        stability |= {"threshold": plain(screening.curves[""].threshold), "node": screening.curves[""].node}
        if screening.anticipated:
            stability |= {
                "log_decrement_with_it": plain(screening.curves[""].anticipated),
                "anticipated": screening.anticipated,
            }
    leading = None
    if not isinstance(found, str):
        leading = {"stiffnesses": plain(found[0].stiffnesses), "speeds": plain(found[0].speeds)}
    reactions = None
    if not isinstance(review.sag, str):
        reactions = {layout_of(review.model).labels[index]: plain(force) for index, force in review.sag.loads.items()}
    return {
        "edition": review.rules.edition,
        "checks": [each._asdict() | {"remedies": [x._asdict() for x in each.remedies]} for each in checks],
        "findings": list(findings(review)),
        "peaks": peaks,
        "amplitude_limit": review.rules.amplitude(abs(review.modes._spins[0, layout_of(review.model).lead])),
        "onset": plain(review.onset),
        "reactions": reactions,
        "critical_speed_map": leading,
        "stability": stability,
    }
