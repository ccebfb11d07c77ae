"""The bands of speed in which a mode grows."""

from typing import Any

import jax
import numpy as np

from rotorjax.analyses import arguments
from rotorjax.analyses.diagram import Campbell
from rotorjax.analyses.floquet import Floquet, FloquetSweep
from rotorjax.analyses.frames import choose_frame
from rotorjax.analyses.reduction import Reduction
from rotorjax.analyses.result import Result
from rotorjax.analyses.scan import FAR, Measure, Scan, length, seen_at, speed_range
from rotorjax.analyses.sweep import Sweep
from rotorjax.backend.tracing import namespace
from rotorjax.linalg.search import first_true, interpolated, positive
from rotorjax.model.model import Model

# Growth below this share of a root is round-off.
NEUTRAL = 2e-9
# Unless told, the modes of interest go up to this many times the speed of the fastest rotor.
ORDERS_OF_INTEREST = 2.0
# Narrow bands are looked for where two frequencies add up to one of these multiples of the rate of the period.
RESONANCES = np.arange(1, 4)


class Instabilities(Result):
    """In the order of their starts, which with the ends and the eigenvalues are differentiable.

    Each further mode that turns unstable opens a band of its own, and one that recovers closes the latest.
    """

    start: jax.Array
    end: jax.Array  # infinite for a band that is still open at the highest speed
    eigenvalues: jax.Array  # of the growing mode at the start, seen from the fixed frame
    whirl: jax.Array
    converged: jax.Array  # under jit or vmap, the only sign of a wrong model or of too few modes


def instabilities(
    model: Model,
    max_speed: Any,
    *,
    min_speed: Any = 0.0,
    max_frequency: Any = None,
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
    return found


def unstable_bands(scan: Scan, max_frequency: Any = None, count: int | None = None) -> Instabilities:
    """The j-th largest growth rate is continuous in the speed, whichever mode has it."""

    def reach(diagram: Campbell) -> Any:
        fastest = abs(diagram._spins).max(1)
        wanted = ORDERS_OF_INTEREST * fastest if max_frequency is None else max_frequency
        return wanted + fastest * scan.widest_shift

    samples, sound = scan.run(_growth, reach)
    xp, size = namespace(samples), length(count, scan.eager)
    # With stable rows before and after, each function's rises and falls pair up in order.
    unstable = xp.pad(positive(samples), ((1, 1), (0, 0)))
    rises, falls = (unstable[1:] & ~unstable[:-1]).T, (unstable[:-1] & ~unstable[1:]).T
    found, last = rises.sum(), len(samples.points) - 1
    slots = int(found) + 1 if scan.eager else 4 * (size or 1)
    (functions, first, real), (_, beyond, _) = first_true(rises, slots), first_true(falls, slots)

    def edge(rows: Any) -> Any:
        return interpolated(samples, xp.clip(rows - 1, 0, xp.isfinite(samples.points).sum() - 2), functions)

    start, end = xp.where(first == 0, scan.low, edge(first)), xp.where(beyond > last, np.inf, edge(beyond))
    size = int(found) if size is None else size
    kept = xp.argsort(xp.where(real, start, np.inf), stable=True)[np.minimum(np.arange(size), slots - 1)]
    real = np.arange(size) < found

    # The starts and then the ends, each taken on its unstable side.
    rows, functions = (xp.minimum(xp.concatenate([first[kept], beyond[kept] - 1]), last), xp.tile(functions[kept], 2))
    edges = xp.where(xp.tile(real, 2), xp.concatenate([start[kept], end[kept]]), np.nan)
    moving = xp.isfinite(edges) & (rows > 0)
    near = xp.where(xp.isfinite(edges), samples.points[rows], 0.0)
    seen = seen_at(samples, rows, xp.maximum(rows - 1, 0), functions, edges)
    followed, values = scan.implicit(_growth, xp.where(moving, near, scan.low), seen.eigenvalues, functions, moving)
    edges = edges + xp.where(moving, 1.0, 0.0) * (followed - near)
    blank = xp.where(real, 0.0, np.nan)
    converged = sound & ((found <= size) | (count is not None)) & (found <= slots)
    return Instabilities(edges[:size], edges[size:], values[:size] + blank, seen.whirl[:size] + blank, converged)


def neutral_growth(diagram: Campbell, noise: Any) -> Any:
    """(speeds, modes): the growth that round-off can account for."""
    xp = namespace(diagram)
    turning = abs(diagram._spins[:, diagram._turning, None]) * (diagram.frame == "rotating")
    return xp.where(diagram.branch >= 0, NEUTRAL * (abs(diagram.eigenvalues) + turning) + 10 * noise, FAR)


def _growth(diagram: Campbell, noise: Any) -> Measure:
    """Growth rates beyond round-off, in falling order. Two modes flutter where their roots nearly meet."""
    xp, present = namespace(diagram), diagram.branch >= 0
    values = xp.where(present, diagram.eigenvalues, FAR * 1j)
    neutral = neutral_growth(diagram, noise)
    modes = xp.argsort(neutral - values.real, axis=1)
    growth, least = (xp.take_along_axis(x, modes, 1) for x in (values.real - neutral, neutral / 2))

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
    return Measure(growth, least, modes, xp.concatenate(gaps, axis=1))
