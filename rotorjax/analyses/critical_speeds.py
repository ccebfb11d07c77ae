"""Critical speeds: where a mode's frequency is a multiple of a rotor's speed."""

from dataclasses import replace
from functools import partial
from typing import Any

import jax
import numpy as np

from rotorjax.analyses import arguments
from rotorjax.analyses.diagram import Campbell
from rotorjax.analyses.reduction import Reduction
from rotorjax.analyses.roots import WithRoots
from rotorjax.analyses.scan import FAR, PADDED, Measure, Scan, Seen, length, seen_at, speed_range
from rotorjax.analyses.sweep import MAX_DAMPING, Sweep
from rotorjax.analyses.synchronous import is_eigenproblem, synchronous
from rotorjax.backend.tracing import namespace
from rotorjax.linalg.search import first_true, interpolated, positive
from rotorjax.model.model import Model


class CriticalSpeeds(WithRoots):
    """In rising order, and seen from the fixed frame. Speeds and eigenvalues are differentiable."""

    speeds: jax.Array
    whirl: jax.Array  # +1 circular with the spin of the exciting rotor, -1 against it, 0 a straight line
    eigenvalues: jax.Array
    converged: jax.Array  # under jit or vmap, the only sign of a wrong model or of too few modes
    _kind: jax.Array


def critical_speeds(
    model: Model,
    max_speed: Any,
    order: Any = 1,
    damped: bool = True,
    *,
    min_speed: Any = 0.0,
    rotor: str | None = None,
    frame: str | None = None,
    max_damping: Any = MAX_DAMPING,
    reduction: Reduction | None = None,
    modes: int = 8,
    count: int | None = None,
) -> CriticalSpeeds:
    """The speeds at which a mode's frequency, in the fixed frame, is `order` times the speed of `rotor`.

    Unless `damped`, all damping and all skew stiffness are left out. `count` fixes the length of the
    result, and NaN fills it. `modes` is how many the search starts with: it takes more as needed, but
    under `jit` it cannot.
    """
    low, high = speed_range(min_speed, max_speed)
    sweep = Sweep(model, low + (high - low) * np.linspace(0, 1, 9), modes, frame, reduction, max_damping=max_damping)
    index = model._layout.lead if rotor is None else model._layout.rotor_index(rotor)
    scan = Scan(sweep, low, high)
    found = (resonances if damped else undamped)(scan, arguments.positive("order", order), index, count)
    scan.warn()
    return found


def undamped(scan: Scan, order: Any, rotor: int, count: int | None = None) -> CriticalSpeeds:
    sweep, form = scan.sweep, scan.sweep.form
    sweep.form = form._replace(conservative=True)
    try:
        if not is_eigenproblem(sweep):
            return resonances(scan, order, rotor, count)
        speeds, seen, sound = synchronous(scan, order, rotor)
        return _lowest(scan, speeds, seen, sound, count)[0]
    finally:
        sweep.form = form


def resonances(scan: Scan, order: Any, rotor: int, count: int | None = None) -> CriticalSpeeds:
    """The j-th lowest frequency is continuous in the speed, whichever mode has it, so no tracking is needed."""
    measure, max_damping = partial(_distances, order=order, rotor=rotor), scan.sweep.max_damping

    def reach(diagram: Campbell) -> Any:
        xp, spins = namespace(diagram), abs(diagram._spins)
        frequency = order * spins[:, rotor] / xp.sqrt(1 - xp.minimum(max_damping, 0.95) ** 2)
        return frequency + spins[:, diagram._turning] * scan.widest_shift

    samples, sound = scan.run(measure, reach)
    xp, signs, signed = namespace(samples), positive(samples), samples.signed
    # A mode that enters the set below the line makes a jump, not a crossing.
    smooth = abs(signed[1:] - signed[:-1]) < 1e-3 * order * xp.maximum(abs(scan.low), abs(scan.high))
    crossed = (signs[1:] != signs[:-1]) & smooth

    modes, hands = samples.more
    # One more than there are, so that the arrays are never empty.
    cells, functions, real = first_true(crossed, int(crossed.sum()) + 1 if scan.eager else 4 * (count or PADDED))
    # At the edge of a stretch with no frequency, only the outer side has a slope. It has the larger noise.
    side = cells + (samples.noise[cells, functions] < samples.noise[cells + 1, functions])
    values = modes.eigenvalues[side, functions]
    speeds = xp.where(
        real & (-values.real < max_damping * abs(values)), interpolated(samples, cells, functions), np.nan
    )
    # Where a mode only passes through the line, the second copy of the functions finds it again.
    together, second = abs(speeds[:, None] - speeds[None]) < 1e-5 * abs(speeds[None]), functions >= scan.sweep.count
    again = xp.tril(together & second[None]).sum(1) <= (together & ~second[None]).sum(1)
    speeds = xp.where(second & again, np.nan, speeds)
    # Modes that cross together swap places from sample to sample, so they are all read from one.
    together = abs(speeds[:, None] - speeds[None]) < 1e-6 * abs(speeds[None])
    side = xp.where(together, side[None], side[:, None]).min(1)
    seen = seen_at(samples, side, xp.where(side > cells, cells, cells + 1), functions, speeds)
    result, kept = _lowest(scan, speeds, seen._replace(whirl=seen.whirl * hands[side, rotor]), sound, count)
    moving = xp.isfinite(result.speeds)
    near = xp.where(moving, samples.points[side[kept]], np.nan)
    followed, values = scan.implicit(measure, near, result.eigenvalues, functions[kept], moving)
    return replace(result, speeds=result.speeds + (followed - near), eigenvalues=values)


def _distances(diagram: Campbell, noise: Any, order: Any, rotor: int) -> Measure:
    """How far each frequency lies above the line, in rising order."""
    xp, line = namespace(diagram), order * abs(diagram._spins[:, rotor, None])
    above = xp.where(diagram.branch >= 0, diagram.in_frame("fixed").frequency - line, FAR)
    modes = xp.argsort(above, axis=1)
    above, least = xp.take_along_axis(above, modes, 1), 1e-9 * line + 0 * modes
    if diagram.frame == "rotating":
        # A diverging mode stays on the line from one critical speed to the next. One copy finds each end.
        on_line = (abs(above) <= 1e-12 * line) & xp.take_along_axis(diagram.frequency == 0, modes, 1)
        above = xp.concatenate([xp.where(on_line, hand * 1e-6 * line, above) for hand in (-1, 1)], axis=1)
        least, modes = xp.tile(xp.where(on_line, 0.0, least), (1, 2)), xp.tile(modes, (1, 2))
    return Measure(above, least, modes, above[:, :0])


def _lowest(scan: Scan, speeds: Any, seen: Seen, sound: Any, count: int | None) -> tuple[CriticalSpeeds, Any]:
    """The speeds that are not NaN, in order and at the length asked for. Also returns where each came from."""
    xp, size = namespace(speeds), length(count, scan.eager)
    found = xp.isfinite(speeds).sum()
    size = int(found) if size is None else size
    kept = xp.argsort(xp.where(xp.isfinite(speeds), speeds, np.inf))[np.minimum(np.arange(size), len(speeds) - 1)]
    real = np.arange(size) < found
    speeds, values, whirl = (xp.where(real, each[kept], np.nan) for each in (speeds, seen.eigenvalues, seen.whirl))
    converged = sound & ((found <= size) | (count is not None))
    return CriticalSpeeds(speeds, whirl, values, converged, xp.where(real, seen.kind[kept], -1)), kept
