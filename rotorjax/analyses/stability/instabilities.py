"""The bands of speed in which a mode grows."""

from functools import partial
from typing import cast

import jax
import numpy as np
from numpy.typing import ArrayLike

from rotorjax.analyses.common import arguments
from rotorjax.analyses.common.cautions import warn_of_extrapolated
from rotorjax.analyses.common.frames import choose_frame
from rotorjax.analyses.common.reduction import Reduction
from rotorjax.analyses.common.result import Result
from rotorjax.analyses.modes.diagram import Campbell
from rotorjax.analyses.modes.scan import FAR, EventFunctions, Events, Scan, Seen, crossings, length, speed_range
from rotorjax.analyses.modes.sweep import Sweep
from rotorjax.analyses.stability.floquet import Floquet, FloquetSweep
from rotorjax.backend.arrays import Array, xp
from rotorjax.backend.mode import running_in
from rotorjax.backend.tracing import known, namespace
from rotorjax.errors import warn
from rotorjax.linalg.search.cells import Cells
from rotorjax.linalg.search.sign_changes import first_true
from rotorjax.model.model import Model
from rotorjax.units.speeds import shown_speeds

# Growth below this share of a root is round-off.
NEUTRAL = 2e-9
# Unless told, the modes of interest go up to this many times the speed of the fastest rotor.
ORDERS_OF_INTEREST = 2.0
# Narrow bands are looked for where two frequencies add up to one of these multiples of the rate of the period.
RESONANCES = np.arange(1, 4)
MOST_DOUBLINGS = 2
# However low the speeds, a fault in one of so many lowest modes is worth a warning.
FIRST_MODES = 4


class Instabilities(Result):
    """In the order of their starts. All is differentiable.

    Each further mode that turns unstable opens a band of its own, and one that recovers closes the latest.
    """

    start: jax.Array
    end: jax.Array  # infinite for a band that is still open at the highest speed
    eigenvalues: jax.Array  # of the growing mode at the start, seen from the fixed frame
    whirl: jax.Array
    converged: jax.Array  # under jit or vmap, the only sign of a wrong model or of too few modes
    extrapolated: jax.Array  # whether each start rests on values beyond the end of a table


def instabilities(
    model: Model,
    max_speed: ArrayLike,
    *,
    min_speed: ArrayLike = 0.0,
    max_frequency: ArrayLike | None = None,
    frame: str | None = None,
    reduction: Reduction | None = None,
    modes: int = 8,
    count: int | None = None,
) -> Instabilities:
    """Flutter and divergence of the lowest `modes`, and of all others up to `max_frequency` (rad/s).

    Unless told, that is twice the speed of the fastest rotor. Under `jit`, `modes` must reach as far.
    `count` fixes the length of the result, and NaN fills it. Periodic equations are solved by `floquet`;
    under `jit`, ask for that with the frame "periodic".
    """
    low, high = speed_range(min_speed, max_speed)
    if max_frequency is not None:
        max_frequency = arguments.positive("max_frequency", max_frequency)
    arguments.check_model(model)
    speeds = low + (high - low) * np.linspace(0, 1, 9)
    chosen = choose_frame(model, speeds, frame, periodic=True)
    scan = Scan((FloquetSweep if chosen.form.periodic else Sweep)(model, speeds, modes, chosen, reduction), low, high)
    found = unstable_bands(scan, max_frequency, count)
    scan.warn()
    if (plain := known((found.start, found.extrapolated))) is not None:
        warn_of_extrapolated("unstable bands that start", plain[0][plain[1]])
    return found


def unstable_bands(scan: Scan, max_frequency: Array | None = None, count: int | None = None) -> Instabilities:
    if scan.eager:
        max_frequency = known(max_frequency)

    def reach(diagram: Campbell) -> Array:
        fastest = abs(diagram._spins).max(1)
        wanted = ORDERS_OF_INTEREST * fastest if max_frequency is None else max_frequency
        return wanted + fastest * scan.widest_shift

    def watched(diagram: Campbell) -> np.ndarray:
        sizes = abs(diagram.eigenvalues)
        return (sizes <= reach(diagram).max()) | (sizes.argsort(1).argsort(1) < min(scan.asked, FIRST_MODES))

    with running_in(scan.mode):
        cells, sound = scan.run(_growth, reach, watched, jumps=True)
        # A mode that grows as it enters the set turned unstable before that.
        for _ in range(MOST_DOUBLINGS * scan.eager):
            if cells.changes_at_edge.any() and scan.take_more_modes():
                cells, sound = scan.run(_growth, reach, watched, jumps=True)
        if scan.eager and cells.changes_at_edge.any():
            at = shown_speeds(cells.starts[cells.changes_at_edge][0])
            warn(
                f"near {at} a growing mode enters or leaves the lowest {scan.sweep.count}, "
                "so its band is wider than is shown; raise `modes`"
            )

        size = length(count, scan.eager)
        events, rising, moving, sound_too = _events(cells, None if size is None or scan.eager else 8 * size)
        first, last, found = _paired(events.speeds, rising, size)
        real, size = np.arange(len(first)) < found, len(first)
        # The starts and then the ends.
        chosen = xp.concatenate([first, xp.maximum(last, 0)])
        edges = xp.where(
            xp.tile(real, 2),
            xp.concatenate([events.speeds[first], xp.where(last < 0, np.inf, events.speeds[last])]),
            np.nan,
        )
        moving = moving[chosen] & xp.isfinite(edges)
        near = xp.where(moving, cells.samples.points[events.rows[chosen]], scan.low)
        blank, seen = xp.where(real, 0.0, np.nan), Seen(*(each[chosen] for each in events.seen))
        converged = sound & sound_too & ((found <= size) | (count is not None))
        weights = xp.where(moving, 1.0, 0.0)
    followed, seen = scan.implicit(_growth, near, seen, events.functions[chosen], moving)
    edges = edges + weights * (followed - near)
    extrapolated = real & seen.extrapolated[:size]
    return Instabilities(
        edges[:size], edges[size:], seen.eigenvalues[:size] + blank, seen.whirl[:size] + blank, converged, extrapolated
    )


def _events(cells: Cells, slots: int | None) -> tuple[Events, Array, Array, Array]:
    """Where modes start or cease to grow, each seen on its unstable side, and NaN in the slots that are left.

    Also returns whether each is a start, whether it moves with the model, and whether all found a slot.
    """
    positive, jumps = cells.positive, cells.jumps[:, None]
    # Modes that come and go in one cell are the same ones, seen otherwise. Only the difference counts.
    arriving, leaving = cells.arriving & positive[1:], cells.leaving & positive[:-1]
    arriving, leaving = arriving & (arriving.cumsum(1) <= jumps), leaving & (leaving.cumsum(1) <= -jumps)
    from_the_start = positive[:-1] & (np.arange(len(jumps)) == 0)[:, None]
    every = xp.concatenate([from_the_start, cells.crossed, arriving, leaving], axis=1)
    slots = slots or int(every.sum()) + 1
    at, columns, real = first_true(every, slots)
    cause, functions = xp.divmod(columns, positive.shape[1])
    initial, crossed, arrived = cause == 0, cause == 1, cause == 2

    rising = xp.where(crossed, ~positive[at, functions], initial | arrived)
    smooth = crossings(cells, at, functions, rising)
    rows = at + arrived
    speeds = cells.starts[at] + xp.where(initial, 0.0, cells.widths[at] / 2)
    sudden = Events(speeds, Seen(*(each[rows, functions] for each in cast(Seen, cells.samples.more))), rows, functions)
    events = jax.tree.map(partial(xp.where, crossed), smooth, sudden)
    events = events._replace(speeds=xp.where(real, events.speeds, np.nan))
    return events, rising, ~initial & (crossed | ~cells.jumps_at_edge[at]), every.sum() <= slots


def _paired(speeds: Array, rising: Array, size: int | None) -> tuple[Array, Array, Array]:
    """For each band, the event that starts it, and the one that ends it or -1. Also returns how many there are."""
    real = xp.isfinite(speeds)
    order = xp.argsort(xp.where(real, speeds, np.inf))
    starts, ends = (real & rising)[order], (real & ~rising)[order]
    unstable = xp.cumsum(starts) - xp.cumsum(ends)
    closes = ends[None] & (unstable[None] == unstable[:, None] - 1) & ~np.tri(len(order), dtype=bool)
    last = xp.where(closes.any(1), order[closes.argmax(1)], -1)
    size = int(starts.sum()) if size is None else size
    kept = xp.argsort(~starts)[np.minimum(np.arange(size), len(order) - 1)]
    return order[kept], last[kept], starts.sum()


def neutral_growth(diagram: Campbell, noise: Array) -> Array:
    """(speeds, modes): the growth that round-off can account for."""
    return namespace(diagram).where(
        diagram.branch >= 0, NEUTRAL * (abs(diagram.eigenvalues) + diagram._carrier) + 10 * noise, FAR
    )


def _growth(diagram: Campbell, noise: Array) -> EventFunctions:
    """Growth rates beyond round-off. Two modes flutter where their roots nearly meet."""
    present = diagram.branch >= 0
    values = xp.where(present, diagram.eigenvalues, FAR * 1j)
    neutral = neutral_growth(diagram, noise)

    # Below the lowest root lies its own conjugate, which it meets at a divergence.
    rising = xp.take_along_axis(values, xp.argsort(values.imag, axis=1), 1)
    below = xp.concatenate([rising[:, :1].conj(), rising[:, :-1]], axis=1)
    gaps = [rising.imag - below.imag + abs(rising.real) + abs(below.real)]
    if isinstance(diagram, Floquet):
        # A period also brings a root together with the conjugate of another, or with that other itself.
        first, second = (rising[:, each] for each in np.triu_indices(rising.shape[1]))
        rate, damping = 2 * np.pi / diagram.period[:, None], abs(first.real) + abs(second.real)
        gaps += [abs(first.imag + second.imag - multiple * rate) + damping for multiple in RESONANCES]
        gaps.append(abs(second.imag - first.imag - rate) + damping)
    return EventFunctions(values.real - neutral, neutral / 2, xp.concatenate(gaps, axis=1))
