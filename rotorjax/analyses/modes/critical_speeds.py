"""Critical speeds: where a mode's frequency is a multiple of a rotor's speed."""

from dataclasses import replace
from functools import partial

import jax
import numpy as np
from numpy.typing import ArrayLike

from rotorjax.analyses.common import arguments
from rotorjax.analyses.common.cautions import warn_of_extrapolated
from rotorjax.analyses.common.reduction import Reduction
from rotorjax.analyses.modes.diagram import Campbell
from rotorjax.analyses.modes.roots import WithRoots
from rotorjax.analyses.modes.scan import FAR, PADDED, EventFunctions, Scan, Seen, crossings, length, speed_range
from rotorjax.analyses.modes.sweep import MAX_DAMPING, Sweep
from rotorjax.analyses.modes.synchronous import is_eigenproblem, synchronous
from rotorjax.backend.arrays import Array, xp
from rotorjax.backend.mode import running_in
from rotorjax.backend.tracing import known, namespace
from rotorjax.linalg.search.sign_changes import first_true
from rotorjax.model.model import Model, layout_of


class CriticalSpeeds(WithRoots):
    """In rising order, and seen from the fixed frame. All is differentiable."""

    speeds: jax.Array
    whirl: jax.Array  # +1 circular with the spin of the leading rotor, -1 against it, 0 a straight line
    eigenvalues: jax.Array
    converged: jax.Array  # under jit or vmap, the only sign of a wrong model or of too few modes
    _kind: jax.Array
    extrapolated: jax.Array  # whether each rests on values beyond the end of a table


def critical_speeds(
    model: Model,
    max_speed: ArrayLike,
    order: ArrayLike = 1,
    damped: bool = True,
    *,
    min_speed: ArrayLike = 0.0,
    rotor: str | None = None,
    frame: str | None = None,
    max_damping: ArrayLike = MAX_DAMPING,
    reduction: Reduction | None = None,
    modes: int = 8,
    count: int | None = None,
    kind: str | None = None,
) -> CriticalSpeeds:
    """The speeds at which a mode's frequency, in the fixed frame, is `order` times the speed of `rotor`.

    Unless `damped`, all damping and all skew stiffness are left out. `count` fixes the length of the
    result, and NaN fills it. The search runs from `min_speed` up. `modes` is how many it starts with: it takes
    more as needed, but under `jit` it cannot. A `kind` keeps only the "lateral", "axial" or "torsional" modes.
    """
    low, high = speed_range(min_speed, max_speed)
    sweep = Sweep(
        model, low + (high - low) * np.linspace(0, 1, 9), modes, frame, reduction, max_damping=max_damping, kind=kind
    )
    index = layout_of(model).lead if rotor is None else layout_of(model).rotor_index(rotor)
    scan = Scan(sweep, low, high)
    found = (resonances if damped else undamped)(scan, arguments.positive("order", order), index, count)
    scan.warn()
    if (plain := known((found.speeds, found.extrapolated))) is not None:
        warn_of_extrapolated("critical speeds", plain[0][plain[1]])
    return found


def undamped(scan: Scan, order: Array, rotor: int, count: int | None = None) -> CriticalSpeeds:
    sweep, form = scan.sweep, scan.sweep.form
    sweep.form = form._replace(conservative=True)
    try:
        if not is_eigenproblem(sweep):
            return resonances(scan, order, rotor, count)
        speeds, seen, sound = synchronous(scan, order, rotor)
        return _lowest(scan, speeds, seen, sound, count)[0]
    finally:
        sweep.form = form


def resonances(scan: Scan, order: Array, rotor: int, count: int | None = None) -> CriticalSpeeds:
    measure = partial(_distances, order=order, rotor=rotor)
    order, max_damping = known((order, scan.sweep.max_damping)) if scan.eager else (order, scan.sweep.max_damping)

    def reach(diagram: Campbell) -> Array:
        spins = abs(diagram._spins)
        frequency = order * spins[:, rotor] / xp.sqrt(1 - xp.minimum(max_damping, 0.95) ** 2)
        return frequency + spins[:, diagram._turning] * scan.widest_shift

    def watched(diagram: Campbell) -> np.ndarray:
        return diagram.in_frame("fixed").frequency <= 1.1 * order * abs(diagram._spins[:, rotor]).max()

    with running_in(scan.mode):
        cells, sound = scan.run(partial(_distances, order=order, rotor=rotor), reach, watched)
        # In the fixed frame, a frequency jumps where its orbit's larger circle changes. That is no crossing.
        smooth = abs(cells.right - cells.left) < 1e-2 * cells.samples.curves.sizes[:-1]
        crossed = cells.crossed & smooth
        # One more than there are, so that the arrays are never empty.
        slots = int(crossed.sum()) + 1 if scan.eager else 4 * (count or PADDED)
        at, functions, real = first_true(crossed, slots)
        # At the edge of a stretch with no frequency, only the outer side has a slope. It has the larger noise.
        noise = cells.samples.noise
        events = crossings(cells, at, functions, cells.at_right(noise)[at, functions] > 2 * noise[at, functions])
        values = events.seen.eigenvalues
        speeds = xp.where(real & (-values.real < max_damping * abs(values)), events.speeds, np.nan)

        # Where a mode only passes through the line, the second family of functions finds it again.
        together, second = abs(speeds[:, None] - speeds[None]) < 1e-5 * abs(speeds[None]), functions >= scan.sweep.count
        again = xp.tril(together & second[None]).sum(1) <= (together & ~second[None]).sum(1)
        speeds = xp.where(second & again, np.nan, speeds)
        result, kept = _lowest(scan, speeds, events.seen, sound & (crossed.sum() <= slots), count)
        moving = xp.isfinite(result.speeds)
        near = xp.where(moving, cells.samples.points[events.rows[kept]], np.nan)
    seen = Seen(result.eigenvalues, result.whirl, result._kind, result.extrapolated)
    followed, seen = scan.implicit(measure, near, seen, events.functions[kept], moving)
    return replace(result, speeds=result.speeds + (followed - near), eigenvalues=seen.eigenvalues, whirl=seen.whirl)


def _distances(diagram: Campbell, noise: Array, order: Array, rotor: int) -> EventFunctions:
    """How far each frequency lies above the line."""
    line = order * abs(diagram._spins[:, rotor, None])
    above = xp.where(diagram.branch >= 0, diagram.in_frame("fixed").frequency - line, FAR)
    least = xp.broadcast_to(1e-9 * line, above.shape)
    if diagram.frame == "rotating":
        # A diverging mode stays on the line from one critical speed to the next. One family finds each end.
        on_line = (abs(above) <= 1e-12 * line) & (diagram.frequency == 0)
        above = xp.concatenate([xp.where(on_line, hand * 1e-6 * line, above) for hand in (-1, 1)], axis=1)
        least = xp.tile(xp.where(on_line, 0.0, least), (1, 2))
    return EventFunctions(above, least, above[:, :0])


def _lowest(scan: Scan, speeds: Array, seen: Seen, sound: Array, count: int | None) -> tuple[CriticalSpeeds, Array]:
    """The speeds that are not NaN, in order and at the length asked for. Also returns where each came from."""
    own, size = namespace(speeds), length(count, scan.eager)
    found = own.isfinite(speeds).sum()
    size = int(found) if size is None else size
    rising = own.argsort(own.where(own.isfinite(speeds), speeds, np.inf), stable=True)
    kept, real = rising[np.minimum(np.arange(size), len(speeds) - 1)], np.arange(size) < found
    speeds, values, whirl = (own.where(real, each[kept], np.nan) for each in (speeds, seen.eigenvalues, seen.whirl))
    converged = sound & ((found <= size) | (count is not None))
    kinds = own.where(real, seen.kind[kept], -1)
    return CriticalSpeeds(speeds, whirl, values, converged, kinds, real & seen.extrapolated[kept]), kept
