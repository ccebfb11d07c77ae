"""The bands of speed in which a mode grows."""

from functools import partial

import jax
import numpy as np
from jaxtyping import Bool, Complex, Float
from numpy.typing import ArrayLike

from rotorjax.analyses.common import arguments
from rotorjax.analyses.common.cautions import warn_of_extrapolated
from rotorjax.analyses.common.frames import choose_frame
from rotorjax.analyses.common.reduction import Reduction
from rotorjax.analyses.common.result import Result
from rotorjax.analyses.modes.diagram import Campbell
from rotorjax.analyses.modes.events import EventFunctions, Events, FoundEvents
from rotorjax.analyses.modes.scan import FAR, Scan, crossings, sampled_modes, speed_range
from rotorjax.analyses.modes.sweep import Sweep
from rotorjax.analyses.stability.floquet import Floquet, FloquetSweep
from rotorjax.backend.arrays import Array, xp
from rotorjax.backend.mode import running_in
from rotorjax.backend.tracing import known, namespace
from rotorjax.errors import warn
from rotorjax.linalg.eigen import log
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
# How often the count of modes is doubled, to find where a mode that enters the set began to grow.
MOST_DOUBLINGS = 2
# However low the speeds, a fault in one of so many lowest modes is worth a warning.
FIRST_MODES = 4


class Instabilities(Result):
    """The bands of speed in which a model is unstable, in the order of their starts.

    Each further mode that turns unstable opens a band of its own, and one that recovers closes the latest. The edges,
    the roots and the whirl are differentiable.

    Attributes:
        start: The speed at which each band starts, in rad/s, with shape (bands,). NaN fills a result of fixed length.
            A band that is already open at the lowest speed starts there.
        end: The speed at which each ends, in rad/s. It is infinite for a band that is still open at the highest speed.
        eigenvalues: The root of the growing mode at each start, in rad/s, as seen from the fixed frame.
        whirl: That mode's whirl: +1 for a circle with the spin, -1 against it, and 0 for a straight line.
        converged: One truth value. Under `jit` or `vmap`, it is the only sign of a wrong model or of too few modes.
        extrapolated: Whether each start rests on values beyond the end of a table.

    Example:
        >>> seal = rj.Bearing(node="hub", kxx=1e6, cxx=100.0, speeds=[0, 1000], kxy=[0, 1e5], kyx=[0, -1e5])
        >>> model = rj.Model([rj.Node(name="hub"), rj.PointMass(node="hub", mass=4.0), seal])
        >>> bands = rj.instabilities(model, 1000.0)
        >>> print(np.round(bands.eigenvalues.imag), np.round(bands.whirl))
        [500.] [1.]
    """

    start: Float[Array, " bands"]
    end: Float[Array, " bands"]
    eigenvalues: Complex[Array, " bands"]
    whirl: Float[Array, " bands"]
    converged: Bool[Array, ""]
    extrapolated: Bool[Array, " bands"]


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
    """Finds the bands of speed in which a mode grows, by flutter or by divergence.

    The search watches the lowest `modes`, and all others up to `max_frequency`. Periodic equations are solved by
    `floquet`.

    Args:
        model: The machine.
        max_speed: The top of the range that is searched, in rad/s.
        min_speed: The bottom of the range, in rad/s.
        max_frequency: Every mode up to this frequency is watched, in rad/s. Unless told, it follows the speed, and is
            twice that of the fastest rotor.
        frame: The frame in which the equations are solved, as for `campbell`, or "periodic". Under `jit`, periodic
            equations must be asked for in that way.
        reduction: A basis on which to solve, as for `campbell`.
        modes: How many modes are watched at least. Under `jit`, they must reach as far as `max_frequency`.
        count: Fixes the length of the result: it holds the first so many bands, and NaN fills the rest. Under `jit` or
            `vmap` it is 16 unless told.

    Returns:
        The start and the end of each band, with the mode that grows. For a stable model the arrays are empty, or all
        NaN if their length is fixed.

    Raises:
        InputError: If an argument is wrong.
        ConvergenceError: If the roots miss their tolerance, or the range has more events than a search can follow.

    Example:
        A seal drives forward whirl once its cross-coupling exceeds the damping times the natural frequency.

        >>> seal = rj.Bearing(node="hub", kxx=1e6, cxx=100.0, speeds=[0, 1000], kxy=[0, 1e5], kyx=[0, -1e5])
        >>> model = rj.Model([rj.Node(name="hub"), rj.PointMass(node="hub", mass=4.0), seal])
        >>> bands = rj.instabilities(model, 1000.0)
        >>> print(np.round(bands.start), bands.end)
        [500.] [inf]
    """
    low, high = speed_range(min_speed, max_speed)
    if max_frequency is not None:
        max_frequency = arguments.positive("max_frequency", max_frequency)
    arguments.check_model(model)
    speeds = low + (high - low) * np.linspace(0, 1, 9)
    chosen = choose_frame(model, speeds, frame, periodic=True)
    sweep = (FloquetSweep if chosen.form.periodic else Sweep)(model, speeds, modes, chosen, reduction)
    scan = Scan(sweep, low, high)
    bands = unstable_bands(scan, max_frequency, count)
    scan.warn()
    if (untraced := known((bands.start, bands.extrapolated))) is not None:
        starts, extrapolated = untraced
        warn_of_extrapolated("unstable bands that start", starts[extrapolated])
    return bands


def unstable_bands(scan: Scan, max_frequency: Array | None = None, count: int | None = None) -> Instabilities:
    """Returns the unstable bands within a scan's range. The other arguments are those of `instabilities`."""
    if scan.on_host:
        max_frequency = known(max_frequency)

    with running_in(scan.mode), log.summary("The search for unstable bands"):
        cells, sound = _search_for_growth(scan, max_frequency)
        length = scan.result_length(count)
        events, rising, moving, all_fit = _events(cells, None if length is None or scan.on_host else 8 * length)
        first, last, total = _paired(events.speeds, rising, length)
        filled, length = np.arange(len(first)) < total, len(first)
        # From here on, the arrays hold the starts and then the ends.
        edge_events = xp.concatenate([first, xp.maximum(last, 0)])
        edges = xp.concatenate([events.speeds[first], xp.where(last < 0, np.inf, events.speeds[last])])
        edges = xp.where(xp.tile(filled, 2), edges, np.nan)
        moving = moving[edge_events] & xp.isfinite(edges)
        sampled = xp.where(moving, cells.samples.points[events.rows[edge_events]], scan.low)
        blank, modes = xp.where(filled, 0.0, np.nan), events.modes.at(edge_events)
        converged = sound & all_fit & ((total <= length) | (count is not None))
    found = FoundEvents(edges, modes, sampled, events.functions[edge_events], moving)
    edges, modes = scan.with_derivatives(jax.tree_util.Partial(_growth), found)
    return Instabilities(
        start=edges[:length],
        end=edges[length:],
        eigenvalues=modes.eigenvalues[:length] + blank,
        whirl=modes.whirl[:length] + blank,
        converged=converged,
        extrapolated=filled & modes.extrapolated[:length],
    )


def take_watched_modes(scan: Scan) -> None:
    """Raises a scan's count of modes to what `unstable_bands` needs at the top speed, before any grid is solved."""
    scan.take_modes_for(partial(_reach, scan, None))


def _reach(scan: Scan, max_frequency: Array | None, diagram: Campbell) -> Float[Array, " speeds"]:
    """Returns the largest root that is watched at each speed, in the frame of the equations."""
    fastest = xp.abs(diagram._spins).max(1)
    wanted = ORDERS_OF_INTEREST * fastest if max_frequency is None else max_frequency
    return wanted + fastest * scan.widest_shift


def _search_for_growth(scan: Scan, max_frequency: Array | None) -> tuple[Cells, Array]:
    """Searches for where growth rates change sign, with more modes if one is already growing as it enters the set."""
    reach = partial(_reach, scan, max_frequency)

    def watched(diagram: Campbell) -> Array:
        sizes = xp.abs(diagram.eigenvalues)
        return (sizes <= reach(diagram).max()) | (sizes.argsort(1).argsort(1) < min(scan.modes_asked, FIRST_MODES))

    cells, sound = scan.run(_growth, reach, watched, jumps=True)
    if not scan.on_host:
        return cells, sound
    for _ in range(MOST_DOUBLINGS):
        if cells.changes_at_edge.any() and scan.take_more_modes():
            cells, sound = scan.run(_growth, reach, watched, jumps=True)
    if cells.changes_at_edge.any():
        speed = shown_speeds(cells.starts[cells.changes_at_edge][0])
        warn(
            f"near {speed} a growing mode enters or leaves the lowest {scan.sweep.count}, "
            "so its band is wider than is shown; raise `modes`"
        )
    return cells, sound


def _events(cells: Cells, slots: int | None) -> tuple[Events, Array, Array, Array]:
    """Returns the speeds at which modes start or cease to grow, each seen on its unstable side. NaN fills the `slots`.

    Also returns whether each event is a start, whether it moves with the model, and whether all found a slot.
    """
    positive, jumps = cells.positive, cells.jumps[:, None]
    # Modes that come and go in one cell are the same ones, seen otherwise. Only the difference counts.
    arriving, leaving = cells.arriving & positive[1:], cells.leaving & positive[:-1]
    arriving, leaving = arriving & (arriving.cumsum(1) <= jumps), leaving & (leaving.cumsum(1) <= -jumps)
    from_the_start = positive[:-1] & (np.arange(len(jumps)) == 0)[:, None]
    by_cause = xp.concatenate([from_the_start, cells.crossed, arriving, leaving], axis=1)
    slots = slots or int(by_cause.sum()) + 1
    cell, columns, filled = first_true(by_cause, slots)
    cause, functions = xp.divmod(columns, positive.shape[1])
    initial, crossed, arrived = cause == 0, cause == 1, cause == 2

    rising = xp.where(crossed, ~positive[cell, functions], initial | arrived)
    smooth = crossings(cells, cell, functions, rising)
    rows = cell + arrived
    speeds = cells.starts[cell] + xp.where(initial, 0.0, cells.widths[cell] / 2)
    sudden = Events(speeds, sampled_modes(cells).at((rows, functions)), rows, functions)
    events = jax.tree.map(partial(xp.where, crossed), smooth, sudden)
    events = events._replace(speeds=xp.where(filled, events.speeds, np.nan))
    moving = ~initial & (crossed | ~cells.jumps_at_edge[cell])
    return events, rising, moving, by_cause.sum() <= slots


def _paired(speeds: Array, rising: Array, length: int | None) -> tuple[Array, Array, Array]:
    """Returns for each band the event that starts it, and the one that ends it or -1; and how many bands there are."""
    filled = xp.isfinite(speeds)
    order = xp.argsort(xp.where(filled, speeds, np.inf))
    starts, ends = (filled & rising)[order], (filled & ~rising)[order]
    unstable_modes = xp.cumsum(starts) - xp.cumsum(ends)
    closes = ends[None] & (unstable_modes[None] == unstable_modes[:, None] - 1) & ~np.tri(len(order), dtype=bool)
    last = xp.where(closes.any(1), order[closes.argmax(1)], -1)
    length = int(starts.sum()) if length is None else length
    kept = xp.argsort(~starts)[np.minimum(np.arange(length), len(order) - 1)]
    return order[kept], last[kept], starts.sum()


def neutral_growth(diagram: Campbell, noise: Array) -> Float[Array, "speeds modes"]:
    """Returns for each mode the growth rate that round-off can account for, in 1/s."""
    xp = namespace(diagram)
    return xp.where(diagram.branch >= 0, NEUTRAL * (xp.abs(diagram.eigenvalues) + diagram._carrier) + 10 * noise, FAR)


def _growth(diagram: Campbell, noise: Array) -> EventFunctions:
    """Returns the growth rates beyond round-off, and the gaps between roots: modes flutter where two nearly meet."""
    present = diagram.branch >= 0
    values = xp.where(present, diagram.eigenvalues, FAR * 1j)
    neutral = neutral_growth(diagram, noise)

    # Below the lowest root lies its own conjugate, which it meets at a divergence.
    rising = xp.take_along_axis(values, xp.argsort(values.imag, axis=1), 1)
    below = xp.concatenate([rising[:, :1].conj(), rising[:, :-1]], axis=1)
    gaps = [rising.imag - below.imag + xp.abs(rising.real) + xp.abs(below.real)]
    if isinstance(diagram, Floquet):
        # A period also brings a root together with the conjugate of another, or with that other itself.
        first, second = (rising[:, columns] for columns in np.triu_indices(rising.shape[1]))
        rate, damping = 2 * np.pi / diagram.period[:, None], xp.abs(first.real) + xp.abs(second.real)
        gaps += [xp.abs(first.imag + second.imag - multiple * rate) + damping for multiple in RESONANCES]
        gaps.append(xp.abs(second.imag - first.imag - rate) + damping)
    return EventFunctions(values.real - neutral, neutral / 2, xp.concatenate(gaps, axis=1))
