"""A Campbell diagram with all that is read from it: critical speeds and unstable bands."""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import numpy as np

from rotorjax.analyses.common.cautions import warn_of_extrapolated
from rotorjax.analyses.modes.critical_speeds import CriticalSpeeds, resonances, undamped
from rotorjax.analyses.modes.diagram import Campbell
from rotorjax.analyses.modes.scan import BATCH, TOLERANCE, Scan
from rotorjax.analyses.modes.sweep import Sweep
from rotorjax.analyses.stability.instabilities import Instabilities, unstable_bands

# With this many speeds, the searches can use the program that was compiled for the diagram.
SHARED_BATCH = range(24, 200)
MOST_SHAPES = 8


class Crossings(NamedTuple):
    rotor: str
    order: float
    found: CriticalSpeeds


class Shape(NamedTuple):
    speed: float
    root: complex
    whirl: float
    motion: np.ndarray  # (nodes, 6)


class Survey(NamedTuple):
    """None stands for what was not looked for."""

    diagram: Campbell
    resonances: list[Crossings] | None = None
    synchronous: list[Crossings] | None = None
    instabilities: Instabilities | None = None


def survey(sweep: Sweep, speeds: np.ndarray, orders: Sequence[float], synchronous: bool) -> Survey:
    """Over the range of the speeds, and for each rotor that turns. Nothing can be read from frozen equations."""
    outcome = jax.device_get(sweep(speeds, TOLERANCE, complete=True))
    sweep.warn(outcome)
    diagram, low, high = outcome.diagram, speeds.min(), speeds.max()
    if low == high or sweep.form.frozen:
        return Survey(diagram)
    scan = Scan(sweep, low, high, len(speeds) if sweep.compiled_whole and len(speeds) in SHARED_BATCH else BATCH)
    scan.offer(outcome)
    lines = [
        (name, order, rotor)
        for rotor, name in enumerate(diagram._rotors)
        for order in orders
        if diagram._spins[:, rotor].any()
    ]
    damped, still = (
        [Crossings(name, order, search(scan, np.float64(order), rotor)) for name, order, rotor in lines]
        if wanted
        else None
        for search, wanted in ((resonances, len(orders)), (undamped, synchronous))
    )
    bands = unstable_bands(scan)
    beyond = [line.found.speeds[line.found.extrapolated] for line in damped or ()]
    warn_of_extrapolated("critical speeds", np.sort(np.concatenate([[], *beyond])))
    warn_of_extrapolated("unstable bands that start", bands.start[bands.extrapolated])
    return Survey(diagram, damped, still, bands)


def critical_shapes(sweep: Sweep, found: Survey) -> list[Shape]:
    """Of the lateral modes at their critical speeds. Of many, it takes the least damped.

    With no critical speed, they are the lowest at the last speed.
    """
    events = [
        (float(speed), complex(root))
        for line in found.resonances or ()
        for speed, root, kind in zip(line.found.speeds, line.found.eigenvalues, line.found.kind, strict=True)
        if kind == "lateral"
    ]
    events = sorted(
        sorted(events, key=lambda each: -each[1].real / abs(each[1]))[:MOST_SHAPES], key=lambda each: each[0]
    )
    if events:
        diagram = jax.device_get(
            sweep(np.array([speed for speed, _ in events]), TOLERANCE, complete=True).diagram
        ).in_frame("fixed")
        gaps = np.nan_to_num(abs(diagram.eigenvalues - np.array([root for _, root in events])[:, None]), nan=np.inf)
        places = list(enumerate(gaps.argmin(1)))
    else:
        diagram = found.diagram.in_frame("fixed")
        places = [(-1, x) for x in np.argsort(diagram.frequency[-1]) if diagram.kind[-1, x] == "lateral"][:MOST_SHAPES]
    return [
        Shape(float(diagram.speeds[at[0]]), diagram.eigenvalues[at], diagram.whirl[at], diagram.shapes[at])
        for at in places
    ]
