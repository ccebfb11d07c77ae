"""A design review as a record for JSON."""

from rotorjax.formats.results import plain
from rotorjax.review.margins import margin, required_margin
from rotorjax.review.results import Review
from rotorjax.review.variations import least_decrement


def review_record(review: Review) -> dict[str, object]:
    """A section that does not suit the model is null."""
    peaks, span = [], review.operating
    for peak, case, node in review.peaks:
        margins = {} if span is None else {"margin": margin(peak, span), "required": required_margin(peak, span)}
        peaks.append(peak._asdict() | margins | {"case": review.cases[case].title, "node": node})
    found, coupling = review.stiffness_map, review.cross_coupling
    return {
        "holds": review.holds,
        "peaks": peaks,
        "onset": plain(review.onset),
        "critical_speed_map": None if isinstance(found, str) else {key: plain(x) for key, x in found._asdict().items()},
        "stability": {
            "log_decrement": plain(least_decrement(review.modes)),
            "threshold": None if isinstance(coupling, str) else plain(coupling.threshold),
        },
    }
