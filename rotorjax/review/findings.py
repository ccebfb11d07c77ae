"""What a review found, in sentences."""

from collections.abc import Iterator

import numpy as np

from rotorjax.review.margins import Peak, margin, required_margin
from rotorjax.review.results import Review
from rotorjax.review.variations import least_decrement
from rotorjax.speed_units import SPEED_UNITS

# A mesh is fine enough if halving its elements moves no frequency by more.
CONVERGED = 0.01
# The speeds of a response do not resolve a sharper peak.
MOST_AMPLIFICATION = 1000


def speed_text(speed: float, unit: str) -> str:
    value = speed / SPEED_UNITS[unit]
    return f"{value:.0f}" if value >= 1000 else f"{value:.4g}"


def amplification_text(peak: Peak) -> str:
    return f"over {MOST_AMPLIFICATION}" if peak.amplification > MOST_AMPLIFICATION else f"{peak.amplification:.1f}"


def verdict(review: Review, unit: str) -> str:
    if review.operating is None:
        return "No operating range was given, so the margins are not judged."
    low, high = (speed_text(each, unit) for each in review.operating)
    span = f"operation from {low} to {high} {unit}" if low != high else f"operation at {low} {unit}"
    if review.holds:
        return f"The separation margins hold, and the rotor is stable, for {span}."
    faults = ["a separation margin is not kept"] * bool(review.too_close)
    faults += ["the rotor is unstable"] * (review.onset <= review.operating[1])
    return f"For {span}, {' and '.join(faults)}."


def findings(review: Review, unit: str) -> Iterator[tuple[str, bool]]:
    """Each with whether it is a fault."""

    def at(speed: float) -> str:
        return f"{speed_text(speed, unit)} {unit}"

    speeds = np.asarray(review.survey.diagram.speeds)
    sweep = f"from {speed_text(speeds[0], unit)} to {at(speeds[-1])}"
    for peak in (reading.peak for reading in review.too_close):
        assert review.operating is not None
        kept, needed = margin(peak, review.operating), required_margin(peak, review.operating) or 0.0
        place = f"is {100 * kept:.1f} % from the operating range, and needs {100 * needed:.1f} %"
        text = f"The peak at {at(peak.speed)}, with an amplification factor of {amplification_text(peak)},"
        yield f"{text} {place if kept else 'lies in the operating range'}.", True
    if others := [reading.peak for reading in review.resonances if reading not in review.too_close]:
        listed = ", ".join(f"{at(peak.speed)} ({amplification_text(peak)})" for peak in others)
        state = " that keep their margins or need none" * (review.operating is not None)
        yield f"Peaks of the unbalance response{state}, with their amplification factors: {listed}.", False
    elif not review.resonances:
        yield f"The unbalance response has no distinct peak {sweep}.", False
    for peak, _, node in review.humps:
        text = f"The peak at {at(peak.speed)}, {2e6 * peak.amplitude:.2g} µm peak to peak at node {node},"
        yield f"{text} is at no critical speed{'; the rule is applied all the same' * bool(review.operating)}.", False
    if np.isfinite(review.onset):
        yield f"A mode is unstable from {at(review.onset)}.", review.onset <= review.speed
    else:
        yield f"No mode is unstable {sweep}.", False
    text = f"At {at(review.speed)} the least log decrement is {round(least_decrement(review.modes), 4) + 0.0:.3g}."
    if not isinstance(coupling := review.cross_coupling, str) and 0 < coupling.threshold < np.inf:
        text += f" It falls to zero with {coupling.threshold / 1e6:.3g} MN/m of cross-coupling at node {coupling.node}."
    yield text, False
    if not isinstance(review.convergence, str):
        change = abs(review.convergence.change).max()
        advice = "; refine the mesh" * bool(change > CONVERGED)
        yield f"Halving the elements moves the lateral frequencies by up to {100 * change:.2g} %{advice}.", bool(advice)
    for name in ("sag", "stiffness_map", "cross_coupling", "convergence"):
        if isinstance(reason := getattr(review, name), str):
            yield f"The {name.replace('_', ' ')} was not assessed: {reason}.", False
    for caution in review.cautions:
        yield f"Caution: {caution}.", False
