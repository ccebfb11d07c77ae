"""Peaks, their amplification factors and their separation margins."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rotorjax.review.rules import Rules

# A smaller share of the highest amplitude is round-off.
NEGLIGIBLE = 1e-6
# Speeds this close, as a share of their size, belong to one resonance. Those of sharp peaks must be closer.
TOGETHER, LEAST_APART = 0.04, 0.005


class Peak(NamedTuple):
    speed: float
    amplitude: float
    amplification: float


def peaks(speeds: np.ndarray, amplitudes: np.ndarray) -> list[Peak]:
    """Over rising speeds. The amplification factor is the peak's speed over its width at half power."""
    tops = np.flatnonzero((amplitudes[1:-1] > amplitudes[:-2]) & (amplitudes[1:-1] >= amplitudes[2:])) + 1
    found = []
    for top in tops[amplitudes[tops] > NEGLIGIBLE * amplitudes.max()]:
        sides = [_flank(speeds[top::way], amplitudes[top::way]) for way in (-1, 1)]
        # A flank that ends early, at a higher peak or with the sweep, is at least as wide as the other.
        if fallen := [width for width, fell in sides if fell]:
            width = sum(width if fell else max(width, *fallen) for width, fell in sides)
            found.append(Peak(float(speeds[top]), float(amplitudes[top]), float(speeds[top] / width)))
    return found


def _flank(speeds: np.ndarray, amplitudes: np.ndarray) -> tuple[float, bool]:
    """From the peak outwards: how far it goes, and whether it falls to half power."""
    level = amplitudes[0] / np.sqrt(2)
    for end in np.flatnonzero((amplitudes <= level) | (amplitudes > amplitudes[0]))[:1]:
        if amplitudes[end] <= level:
            return abs(np.interp(level, amplitudes[[end, end - 1]], speeds[[end, end - 1]]) - speeds[0]), True
        return abs(speeds[amplitudes[:end].argmin()] - speeds[0]), False
    return abs(speeds[amplitudes.argmin()] - speeds[0]), False


def are_one_resonance(lower: Peak, upper: Peak) -> bool:
    width = 1 / max(lower.amplification, upper.amplification)
    return upper.speed <= (1 + min(max(width, LEAST_APART), TOGETHER)) * lower.speed


def is_critical(peak: Peak, critical_speeds: Sequence[float]) -> bool:
    """Whether a critical speed lies within the peak's width. The hump before an antiresonance has none."""
    return any(abs(speed / peak.speed - 1) <= max(0.5 / peak.amplification, TOGETHER) for speed in critical_speeds)


def margin(peak: Peak, operating: tuple[float, float]) -> float:
    """The distance from the operating range as a share of its nearer end, or zero inside it."""
    low, high = operating
    return 1 - peak.speed / low if peak.speed < low else max(peak.speed / high - 1, 0.0)


def required_margin(peak: Peak, operating: tuple[float, float], rules: Rules) -> float | None:
    """None where the response counts as critically damped."""
    if peak.amplification < rules.least_amplification:
        return None
    share = rules.margin_slope * (1 - 1 / (peak.amplification - 1.5))
    return float(
        min(rules.most_below, share) if peak.speed < operating[0] else min(rules.most_above, rules.margin_above + share)
    )


def spare_margin(peak: Peak, operating: tuple[float, float], rules: Rules) -> float:
    """Below zero, the rule is broken."""
    required = required_margin(peak, operating, rules)
    return np.inf if required is None else margin(peak, operating) - required
