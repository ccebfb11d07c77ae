"""The judgement of whether a transient has settled, and the size of its motion apart from the start.

A settled motion has only the frequencies of the rotors and of the periodic loads, and their harmonics. These are
fitted to the end of the run, and what they leave is the part that has not settled. A constant size would prove
nothing, since the start of a lightly damped rotor has one too.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from rotorjax.assembly.loads.loading import Loading, rotor_of_load
from rotorjax.assembly.loads.roles import Oscillation
from rotorjax.model.layout import STATOR, Layout

# The end of a run is this share of its time at a constant speed, but at least so many of the longest period.
END_SHARE, LEAST_PERIODS = 0.25, 2
# The harmonics of each driving frequency that are fitted to that end.
HARMONICS = 8
# A run has settled if what does not repeat is below the first share of the motion at its end, or if that motion is
# below the second share of the whole run's.
SETTLED, DIED_AWAY = 0.02, 1e-4
# What does not repeat has a trend if it changes by this factor from one half of the end to the other.
TREND = 1.2
# The times that the fit takes, which bounds its cost.
MOST_SAMPLES = 10_000
# The stretches into which a run with no settled orbit is cut.
RUN_UP_STRETCHES = 10

SettlingState = Literal["settled", "dying away", "growing", "not repeating", "too short", "speed changes", "diverged"]


class Stretch(NamedTuple):
    """The size of a motion between two times."""

    times: tuple[float, float]
    speeds: tuple[float, float]  # at those times
    peak_to_peak: dict[str, float]  # of a probe's reading, or else of x and y; and of z


class Settling(NamedTuple):
    """How a transient ends at one place.

    At a constant speed, the `stretches` are the start and the end. A run-up has no settled orbit, and is cut into
    ten. `remainder` is how much of the end does not repeat with the loads, peak to peak, or NaN if that is not known.
    """

    state: SettlingState
    stretches: list[Stretch]
    remainder: float = np.nan


def driving_frequencies(layout: Layout, loading: Loading, spins: np.ndarray) -> np.ndarray:
    """Returns the frequencies with which a settled motion may repeat, where the rotors turn at these `spins`."""
    frequencies, values = list(spins), np.asarray(loading.values)
    for item in loading.of_kind(Oscillation):
        if (order := loading.order_of(item)) is not None:
            rotor = rotor_of_load(layout, item)
            frequencies.append(float(order) * spins[layout.lead if rotor == STATOR else rotor])
        elif item.load.frequency is not None:
            frequencies.append(np.ravel(values[item.load.frequency])[-1])
    return np.setdiff1d(np.abs(frequencies), [0.0])


def settling_of(
    times: np.ndarray, speeds: np.ndarray, signals: Mapping[str, np.ndarray], frequencies: np.ndarray, diverged: bool
) -> Settling:
    """Judges whether the `signals` of one place, driven at these `frequencies` in the end, have settled."""

    def stretches(cuts: Sequence[int] | np.ndarray) -> list[Stretch]:
        """Returns the stretches into which these rows cut the run."""
        edges = np.unique([0, *cuts, len(times) - 1]).tolist()
        return [
            Stretch(
                (float(times[first]), float(times[last])),
                (float(speeds[first]), float(speeds[last])),
                {name: float(np.ptp(signal[first : last + 1])) for name, signal in signals.items()},
            )
            for first, last in pairwise(edges)
        ]

    # The speed is held from the row `held_from` on, and the end of the run starts at the row `end`.
    held_from = int(np.flatnonzero(speeds != speeds[-1]).max(initial=-1)) + 1
    held_for = times[-1] - times[held_from]
    duration = max(END_SHARE * held_for, LEAST_PERIODS * 2 * np.pi / frequencies.min(initial=np.inf))
    end = int(np.searchsorted(times, times[-1] - duration, "right")) - 1
    is_short = duration > held_for / 2 or len(times) - end < 8
    tenths = np.searchsorted(times, np.linspace(times[0], times[-1], RUN_UP_STRETCHES + 1)[1:-1] * (1 - 1e-12))
    if diverged:
        return Settling("diverged", stretches(tenths))
    if is_short:
        return Settling("speed changes", stretches(tenths)) if held_from else Settling("too short", stretches([]))

    motion = np.stack(list(signals.values()), axis=1)
    remainder = _not_repeating(times[end:], motion[end:], frequencies)
    size, at_end, whole = (float(np.ptp(values, axis=0).max()) for values in (remainder, motion[end:], motion))
    earlier, later = (np.linalg.norm(half) for half in np.array_split(remainder, 2))
    state: SettlingState = "not repeating"
    if size <= SETTLED * at_end or at_end <= DIED_AWAY * whole:
        state = "settled"
    elif max(earlier, later) > TREND * min(earlier, later):
        state = "growing" if later > earlier else "dying away"
    return Settling(state, stretches([*tenths[tenths < held_from], end]), size)


def _not_repeating(times: np.ndarray, motion: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """Returns what a mean and the harmonics of the frequencies leave of a motion (times, signals)."""
    rates = np.unique(np.outer(frequencies, np.arange(1, HARMONICS + 1)))
    # Faster waves would only be aliases, which could stand in for a free vibration.
    rates = rates[rates * np.diff(times).max() < np.pi / 2]
    if len(times) > MOST_SAMPLES:
        # Even samples could be in step with a vibration. Multiples of the golden ratio never are.
        rows = np.unique((np.arange(MOST_SAMPLES) * (5**0.5 - 1) / 2 % 1 * len(times)).astype(int))
        times, motion = times[rows], motion[rows]
    phases = np.outer(times - times[0], rates)
    waves = np.c_[np.ones(len(times)), np.cos(phases), np.sin(phases)]
    return np.asarray(motion - waves @ np.linalg.lstsq(waves, motion, rcond=1e-3)[0])
