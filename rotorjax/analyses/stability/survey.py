"""A Campbell diagram with all that is read from it: critical speeds and unstable bands."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Complex

from rotorjax.analyses.common.cautions import warn_of_extrapolated
from rotorjax.analyses.modes.critical_speeds import CriticalSpeeds, resonances, undamped
from rotorjax.analyses.modes.diagram import Campbell
from rotorjax.analyses.modes.scan import BATCH, FEWEST_OFFERED, TOLERANCE, Scan
from rotorjax.analyses.modes.sweep import Sweep
from rotorjax.analyses.stability.instabilities import Instabilities, take_watched_modes, unstable_bands
from rotorjax.linalg.eigen import log

# If the diagram's count of speeds is in this range, the searches take batches of that size, and so use the program that
# was compiled for it.
SHARED_BATCH = range(24, 200)
# As many mode shapes as one figure can show.
MOST_SHAPES = 8


class Crossings(NamedTuple):
    """The critical speeds at which modes cross one order of one rotor's speed."""

    rotor: str
    order: float
    critical: CriticalSpeeds


class Shape(NamedTuple):
    """One mode at one speed, as seen from the fixed frame."""

    speed: float
    root: complex
    whirl: float
    motion: Complex[np.ndarray, "nodes 6"]


class Survey(NamedTuple):
    """A Campbell diagram with its critical speeds and unstable bands. A field is None if it was not looked for."""

    diagram: Campbell
    resonances: list[Crossings] | None = None  # the damped critical speeds
    synchronous: list[Crossings] | None = None  # the undamped ones
    instabilities: Instabilities | None = None


def survey(sweep: Sweep, speeds: np.ndarray, orders: Sequence[float], synchronous: bool) -> Survey:
    """Returns the diagram at these speeds, with the critical speeds and the unstable bands in their range.

    Critical speeds are found at each of the `orders` of each rotor that turns, and also without damping if
    `synchronous`. Nothing is read from a single speed, or from frozen equations.
    """
    low, high, asked = speeds.min(), speeds.max(), sweep.count
    scan = Scan(sweep, low, high, len(speeds) if sweep.needs_equal_batches and len(speeds) in SHARED_BATCH else BATCH)
    searches = low < high and not sweep.form.frozen
    # One sweep, with the modes that the searches need, can serve both the diagram and the searches' first grid.
    is_shared = searches and len(speeds) >= FEWEST_OFFERED and sweep.can_be_cut
    if is_shared:
        sweep.solve_films(speeds)
        take_watched_modes(scan)
    whole = jax.device_get(sweep(speeds, TOLERANCE, complete=True))
    outcome = whole if sweep.count == asked else jax.device_get(sweep.cut_to(asked, speeds))
    sweep.warn(outcome)
    diagram = outcome.diagram
    if not searches:
        return Survey(diagram)
    scan.offer(whole)
    turning = [(rotor, name) for rotor, name in enumerate(diagram._rotors) if diagram._spins[:, rotor].any()]

    def on_each_line(search: Callable[[Scan, float, int], CriticalSpeeds]) -> list[Crossings]:
        return [
            Crossings(name, order, search(scan, np.float64(order), rotor))
            for rotor, name in turning
            for order in orders
        ]

    with log.summary("The searches over speed"):
        if len(speeds) < FEWEST_OFFERED:
            take_watched_modes(scan)
        # This search needs the most modes, so the others can use its samples.
        bands = unstable_bands(scan)
        with_damping = on_each_line(resonances) if len(orders) else None
        without_damping = on_each_line(undamped) if synchronous else None
    beyond_tables = [line.critical.speeds[line.critical.extrapolated] for line in with_damping or ()]
    warn_of_extrapolated("critical speeds", np.sort(np.concatenate([[], *beyond_tables])))
    warn_of_extrapolated("unstable bands that start", np.asarray(bands.start[bands.extrapolated]))
    return Survey(diagram, with_damping, without_damping, bands)


def critical_shapes(sweep: Sweep, surveyed: Survey) -> list[Shape]:
    """Returns the shapes of the lateral modes at their critical speeds. Of many, it takes the least damped.

    With no critical speed, they are the lowest lateral modes at the last speed.
    """
    events = [
        (float(speed), complex(root))
        for line in surveyed.resonances or ()
        for speed, root, kind in zip(line.critical.speeds, line.critical.eigenvalues, line.critical.kind, strict=True)
        if kind == "lateral"
    ]
    least_damped = sorted(events, key=lambda event: -event[1].real / abs(event[1]))[:MOST_SHAPES]
    if least_damped:
        speeds, roots = map(np.array, zip(*sorted(least_damped, key=lambda event: event[0]), strict=True))
        diagram = jax.device_get(sweep(speeds, TOLERANCE, complete=True).diagram).in_frame("fixed")
        distances = np.nan_to_num(abs(diagram.eigenvalues - roots[:, None]), nan=np.inf)
        places = list(enumerate(distances.argmin(1)))
    else:
        diagram = surveyed.diagram.in_frame("fixed")
        lateral = [column for column in np.argsort(diagram.frequency[-1]) if diagram.kind[-1, column] == "lateral"]
        places = [(-1, column) for column in lateral[:MOST_SHAPES]]
    return [
        Shape(float(diagram.speeds[place[0]]), diagram.eigenvalues[place], diagram.whirl[place], diagram.shapes[place])
        for place in places
    ]
