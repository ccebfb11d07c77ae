"""Influence coefficients from trial runs, and the checks that say whether the runs can be trusted."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Complex, Float
from numpy.typing import ArrayLike

from rotorjax.analyses.balancing import complex_array
from rotorjax.errors import InputError, warn

# A trial weight should move some reading by this share of it. A reading that is 2 % off then errs its weight by 10 %.
LEAST_EFFECT = 0.2
# A reading may miss the linear fit of all runs by this share of it.
MOST_MISFIT = 0.15
# A small reading is mostly noise, so each counts as at least this share of the largest.
NOISE_FLOOR = 0.25
# No one would keep a machine running at this many times the vibration that it was to be balanced for.
MOST_GROWTH = 30.0


class Runs(NamedTuple):
    """The measured runs of a balancing job, less any runout.

    Angles count as they were written, and sizes keep their units. The first run has no trial weight. Each run's
    readings are those of all probes at its first speed, then at the next.
    """

    names: list[str]
    probes: list[str]
    planes: list[str]
    speeds: Float[np.ndarray, " speeds"] | None
    readings: Complex[np.ndarray, "runs readings"]
    trials: Complex[np.ndarray, "runs planes"]  # the weights that each run adds
    units: tuple[str, str]  # of the amplitudes and of the weights
    speed_unit: str  # as it was written


def influence_from_trials(
    readings: ArrayLike,
    trials: ArrayLike,
    *,
    left_on: bool = False,
    runs: Sequence[str] | None = None,
    planes: Sequence[str] | None = None,
) -> Complex[np.ndarray, "readings planes"]:
    """Returns the influence coefficients that trial runs have measured, for `balance`.

    All angles must count in one sense. Further runs than one for each plane are fitted by least squares. It warns of a
    trial weight that hardly moves the readings, and of runs that contradict each other.

    Args:
        readings: The complex readings, in any unit, with shape (runs, readings). The first run is the original one.
        trials: The complex weights that were added for each run, in any unit, with shape (runs, planes). The first row
            is zero.
        left_on: Whether each run's weights stayed on for the later runs. Otherwise they were taken off.
        runs, planes: Their names, for messages. Otherwise they are counted from 1.

    Returns:
        The complex change of each reading for a unit weight in each plane, with shape (readings, planes).

    Raises:
        InputError: If the shapes do not agree, or the runs are too few to tell the planes apart.

    Example:
        >>> rj.influence_from_trials([[100j], [50 + 120j]], trials=[[0], [10]]).round(3)
        array([[5.+2.j]])
    """
    readings = np.asarray(complex_array("readings", readings, 2))
    trials = np.asarray(complex_array("trials", trials, 2))
    if len(trials) != len(readings):
        raise InputError("trials", f"has {len(trials)} rows for {len(readings)} runs; give a row for each")
    runs, planes = _labels("run", runs, len(readings)), _labels("plane", planes, trials.shape[1])
    if trials[0].any():
        raise InputError("trials", "must be zero in its first row, which is the run with no trial weight")
    weights = np.cumsum(trials, axis=0) if left_on else trials
    if np.linalg.matrix_rank(weights / np.maximum(abs(weights).max(0), 1e-300)) < len(planes):
        raise InputError("", "there are too few trial runs to tell the planes apart; try a weight in each")
    influence = np.linalg.lstsq(weights, readings - readings[0])[0].T
    _warn_of_unlikely_readings(readings, runs)
    if (contradiction := _contradiction(readings, trials, left_on, runs)) is not None:
        warn(contradiction)
    elif readings[0].any():
        _warn_of_weak_trials(readings, weights, influence, planes)
    return influence


def _labels(kind: str, names: Sequence[str] | None, count: int) -> list[str]:
    """Returns what messages call each run or plane."""
    if names is None:
        return [f"{kind} {number + 1}" for number in range(count)]
    if len(names) != count:
        raise InputError(f"{kind}s", f"has {len(names)} names for {count} {kind}s; give one for each")
    return [f"the {kind} {name!r}" for name in names]


def _scales(sizes: np.ndarray) -> np.ndarray:
    """Returns the size against which a change of each reading is measured, which is never below the noise floor."""
    return np.asarray(np.maximum(sizes, NOISE_FLOOR * sizes.max() or 1.0))


def _warn_of_unlikely_readings(readings: np.ndarray, runs: list[str]) -> None:
    """Warns of a run that reads only zeros, or far more than the first."""
    largest = abs(readings).max(1)
    for run, size in zip(runs, largest, strict=True):
        if not size:
            warn(f"every reading of {run} is zero, as on no running machine; check that it was measured")
        elif size > MOST_GROWTH * largest[0] > 0:
            warn(f"{run} reads {size / largest[0]:.0f} times as much as the first; check its decimal marks and units")


def _warn_of_weak_trials(readings: np.ndarray, weights: np.ndarray, influence: np.ndarray, planes: list[str]) -> None:
    """Warns of each plane whose trial weights moved the readings too little."""
    # The one trial weight that would measure a plane's coefficients as well as all these runs together do.
    spread = np.linalg.pinv(weights - weights.mean(0))
    equivalent = np.sqrt(2) / np.linalg.norm(spread, axis=1)
    effects = equivalent * (abs(influence) / _scales(abs(readings[0]))[:, None]).max(0)
    for plane, effect in zip(planes, effects, strict=True):
        if effect < LEAST_EFFECT:
            warn(
                f"the trial weight in {plane} moves the readings by only {100 * effect:.2g} %, so a small error in "
                f"them can make the correction far wrong; repeat it with one that moves them by {LEAST_EFFECT * 100:g} "
                "% or more"
            )


def _misfits(readings: np.ndarray, trials: np.ndarray, left_on: bool) -> np.ndarray:
    """Returns the share by which each run misses the fit, enlarged for as much as it draws the fit to itself."""
    weights = np.cumsum(trials, axis=0) if left_on else trials
    unexplained = np.eye(len(weights)) - weights @ np.linalg.pinv(weights)
    residuals = abs(unexplained @ (readings - readings[0])) / _scales(abs(readings).max(0))[None]
    return np.asarray(residuals.max(1) / np.sqrt(np.maximum(unexplained.diagonal().real, 1e-12)))


def _contradiction(readings: np.ndarray, trials: np.ndarray, left_on: bool, runs: list[str]) -> str | None:
    """Says which runs no linear rotor can have made together, and what may be the cause."""
    misfits = _misfits(readings, trials, left_on)
    if misfits.max() <= MOST_MISFIT:
        return None
    # Runs that only check each other miss by the same share, and nothing tells which of them is wrong.
    suspects = np.flatnonzero(misfits > 0.99 * misfits.max())
    if _misfits(readings, trials, not left_on).max() <= MOST_MISFIT:
        remedy = f"they agree if the trial weights were {'taken off' if left_on else 'left on'}"
    elif _misfits(readings, trials.conj(), left_on).max() <= MOST_MISFIT:
        remedy = "they agree if the weights' angles count the other way round"
    elif not trials[: suspects[0] + 1].any():
        remedy = 'the first counts as the original; if it is the runout, subtract it, or in a file name it "runout"'
    else:
        remedy = "check the readings, the weights and their angles"
    named = " or ".join(runs[run] for run in suspects)
    return f"the runs contradict each other: {named} is {100 * misfits.max():.0f} % off their linear fit; {remedy}"
