"""The transient response: run-ups, blows, and forces that depend on the motion."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import jax
import numpy as np
from numpy.typing import ArrayLike

from rotorjax.analyses.common import arguments
from rotorjax.analyses.common.cautions import check_readings, warn_of_reach, warn_of_readings, warn_of_whirl_tables
from rotorjax.analyses.common.frames import choose_frame
from rotorjax.analyses.common.memory import check_memory
from rotorjax.analyses.common.reduction import CraigBampton, LossBasis, Reduction, checked
from rotorjax.analyses.modes.resolution import warn_of_elements
from rotorjax.analyses.response.base import Conditions, Nodes, Response, kept_nodes, on_all_freedoms, readings
from rotorjax.analyses.response.coarseness import MOST_ERROR
from rotorjax.analyses.response.marching import (
    BATCH,
    History,
    Marched,
    MarchSettings,
    history_of,
    loads_over,
    march,
    march_with_feedback,
    peak_coarseness,
    reduction_error,
)
from rotorjax.analyses.response.nonlinear_forces import ForceSchedule, NonlinearForces, Source, sources_of, taken_whole
from rotorjax.analyses.response.ranges import Shares, beyond_limits, linearised, warn_of_bounds, within_walls
from rotorjax.analyses.response.settling import Settling, driving_frequencies, settling_of
from rotorjax.analyses.response.start import initial_state
from rotorjax.assembly.coefficients.computed import TOUCHING
from rotorjax.assembly.elements.damping import has_hysteresis
from rotorjax.assembly.elements.inertia import ROWS
from rotorjax.assembly.frames.speeds import senses
from rotorjax.assembly.frames.turning import turned_by
from rotorjax.assembly.loads.loading import Loading, Loads
from rotorjax.assembly.loads.roles import Contact
from rotorjax.assembly.system import System
from rotorjax.backend.arrays import Array, add_at, stop_gradient, xp
from rotorjax.backend.programs import program
from rotorjax.backend.tracing import is_eager, is_traced, known, namespace, sliced
from rotorjax.errors import ConvergenceError, InputError, warn
from rotorjax.linalg.stepping import State
from rotorjax.linalg.sums import spread
from rotorjax.model.answers import Analysis
from rotorjax.model.layout import STATOR, Layout
from rotorjax.model.model import Model, layout_of
from rotorjax.model.probes import Place
from rotorjax_kernels.acceleration import point_acceleration, turning_rate

MOST_STEPS = 20_000_000
# With fewer steps in a period, the method's error in frequency nears 1 %.
LEAST_STEPS_PER_PERIOD = 20
# For a loss factor with no reference frequency, unless there is a reduction.
MODES_FOR_LOSS = 60
REPORTS = 25
# A reduction is checked at so many times, and may miss this share of the deflection.
CHECKED_TIMES, MOST_MISSED = 17, 0.05


# For each step and node that is kept, and for each step, as measured; and for each step and node, in the peaks.
BYTES_PER_NODE, BYTES_PER_STEP, BYTES_IN_PEAKS = 300, 400, 3


class TransientResponse(Response):
    """Values at each time."""

    times: Array
    speeds: Array
    diverged_at: Array  # the first time at which a displacement was beyond its limit, or else NaN
    _history: History
    _spins: Array  # the speeds of the rotors
    _motion: Array

    def at(self, node: Place) -> Array:
        """(times, 6) displacements."""
        return self._derivative(node, 0)

    def velocity(self, node: int | str) -> Array:
        return self._derivative(node, 1)

    def acceleration(self, node: int | str) -> Array:
        return self._derivative(node, 2)

    def probe(self, node: Place, angle: Array = 0.0, derivative: int = 0) -> Array:
        """What a probe at `angle` from x towards y reads: the displacement, or its first or second derivative."""
        arguments.choice("derivative", derivative, (0, 1, 2))
        return self._along(self._derivative(node, derivative), node, angle)

    def settling(self, node: Place) -> Settling:
        """Tells whether the motion at a node or a probe has settled, and gives its size apart from the start.

        The result has a `state`, such as "settled" or "dying away", and `stretches` of time, each with the motion's
        `peak_to_peak`. The last stretch is the end of the run. It cannot be traced.
        """
        if is_traced(self):
            raise InputError("response", "is traced, but `settling` needs its values; call it outside jit and grad")
        host = jax.device_get(self)
        signals = readings(host, node) | {"z": np.asarray(host._axial(node))}
        frequencies = driving_frequencies(layout_of(host._model), host._loading, host._spins[-1])
        return settling_of(host.times, host.speeds, signals, frequencies, bool(np.isfinite(host.diverged_at)))

    @property
    def _turns(self) -> bool:
        """A deck's results stay in its own frame."""
        return self._form.view != STATOR and self._loading.sampled is None

    def _derivative(self, node: Place, order: int) -> Array:
        if self._turns:
            return self._read(node, lambda place: _from_rotating(self, place)[order])
        return self._read(node, lambda place: sliced(self._motion, np.s_[:, order, place]))

    def _conditions(self, system: System) -> Conditions:
        operation, applied, offsets, _ = loads_over(system, self._loading, self._history, ROWS)
        layout, size, nonlinear = system.layout, system.constraints.size, NonlinearForces(system, self._loading)
        if nonlinear.sources:
            # A load is needed only where a support takes it up. The nodes of a force are kept together or not at all.
            held = {freedom // 6 for freedom in (*system.constraints.held, *system.constraints.resolved[0])}
            wanted = (held | set(map(layout.node_of, taken_whole(layout)))) & set(map(layout.node_index, self.nodes))
            now = ForceSchedule.of(layout, self.times, self._history.angles, operation)
            moved = [on_all_freedoms(self, system, self._motion[:, order])[:, nonlinear.rows] for order in range(2)]
            for source, force in nonlinear.forces(now, moved[0], moved[1], on=wanted):
                applied = add_at(applied, np.s_[:, 0], whole := spread(force, nonlinear.rows, size))
                if source.place is not None:
                    offsets = offsets | {source.place: offsets.get(source.place, 0.0) + whole}
        return Conditions(
            operation.factors, (self._motion[:, 0], self._motion[:, 1], self._motion[:, 2]), applied, offsets
        )

    def _in_fixed_frame(self, vectors: Array, axes: np.ndarray) -> Array:
        view = self._form.view
        angles = self._history.angles[:, view] * senses(layout_of(self._model))[view]
        return turned_by(axes, vectors, angles) if self._turns else vectors


def transient_response(
    model: Model,
    load: Loads | None,
    times: ArrayLike,
    speed: ArrayLike,
    *,
    start: str | None = None,
    displacement: ArrayLike | None = None,
    velocity: ArrayLike | None = None,
    nodes: Nodes | None = None,
    frame: str | None = None,
    reduction: Reduction | None = None,
    spectral_radius: ArrayLike = 0.9,
    max_displacement: ArrayLike | None = None,
    progress: Callable[[float], None] | None = None,
) -> TransientResponse:
    """The motion at `times`, each a step, under a load, a list of them, or with None the model's own.

    `speed` is one number, or one for each time. The `start` is "rest", or the "static" equilibrium under the steady
    loads, and any `displacement` and `velocity` (nodes, 6) add to it. Unless told it is rest, but for a rotor that
    cannot be there, such as one in raised bearings.

    A `spectral_radius` of 1 keeps all energy, and a lower one damps what the steps are too coarse for. A run has
    diverged beyond `max_displacement`: unless told, the model's size or 1, whichever is more. `progress` is called
    with the share that is done.
    """
    kept, loading = kept_nodes(model, nodes), Loading.of(model, load, Analysis.TRANSIENT)
    first_speed = arguments.series("speed", speed, MOST_STEPS)[0]
    initial = initial_state(model, loading, first_speed, start, displacement, velocity)
    options = initial, spectral_radius, max_displacement, progress
    return solve_transient(model, loading, times, speed, kept, frame, checked(reduction), *options)


def solve_transient(
    model: Model,
    loading: Loading,
    times: Array,
    speed: Array,
    kept: tuple[int, ...],
    frame: str | None,
    reduction: Reduction | None,
    initial: Array | None = None,
    radius: Array = 0.9,
    limit: Array | None = None,
    progress: Callable[[float], None] | None = None,
) -> TransientResponse:
    times, speeds = arguments.series("times", times, MOST_STEPS), arguments.series("speed", speed, MOST_STEPS)
    if len(times) < 2 or ((plain := known(times)) is not None and not (np.diff(plain) > 0).all()):
        raise InputError("times", "must be two or more, each later than the one before")
    if len(speeds) not in (1, len(times)):
        raise InputError("speed", f"has {len(speeds)} values for {len(times)} times; give one, or one for each")
    if (plain := known(radius := arguments.number("spectral_radius", radius))) is not None and not 0 <= plain <= 1:
        raise InputError("spectral_radius", f"is {plain}, but must lie from 0 to 1")
    layout = layout_of(model)
    sources = sources_of(layout, loading)
    _check_boundary(layout, sources, reduction)
    together = (node for source in sources if set(source.nodes) & set(kept) for node in source.nodes)
    kept = tuple(dict.fromkeys([*kept, *together]))
    work, remedy = f"{len(times):,} steps at {len(kept):,} nodes", "keep fewer nodes, or take fewer steps"
    per_step = BYTES_PER_NODE * len(kept) + BYTES_PER_STEP + BYTES_IN_PEAKS * len(model.nodes)
    check_memory(len(times) * per_step, work, remedy)
    limit = None if limit is None else arguments.positive("max_displacement", limit)
    accelerating, speeds = len(speeds) > 1, speeds + np.zeros(len(times))
    form, sound = choose_frame(model, speeds, frame, periodic=True, loaded=True, steady=loading.steady)
    if reduction is None and has_hysteresis(layout):
        middle = known(speeds.mean())
        reduction = LossBasis(MODES_FOR_LOSS, speed=None if middle is None else float(middle))
    warn_of_whirl_tables(model, "a transient has no single frequency", "the rotor's speed", taken_whole(layout))
    plan = MarchSettings(form._replace(accelerating=accelerating), reduction, kept)

    history, spins, size = history_of(model, times, speeds, getattr(loading.sampled, "values", None))
    extremes = namespace(speeds).stack([speeds.min(), speeds.max()])
    bare = loading if loading.sampled is None else replace(loading, sampled=replace(loading.sampled, values=None))
    has_feedback = bool(sources)

    def run(part: History, state: State | None) -> tuple[State, Marched]:
        marching = march_with_feedback if has_feedback else march
        return marching(model, bare, part, extremes, initial, state, radius, plan, len(times))

    if progress is not None and not is_traced((model, loading, history, initial, radius)) and is_eager():
        found = _in_stages(run, history, progress, has_feedback)
    else:
        found = run(history, None)[1]

    watched = found.largest, found.settled, found.fastest, history.steps, times, size if limit is None else limit
    largest, settled, fastest, steps, plain_times, most = known(watched) or stop_gradient(watched)
    xp = namespace(largest)
    beyond = ~(largest <= (xp.maximum(most, 1.0) if limit is None else most))
    diverged_at = xp.where(beyond.any(), plain_times[beyond.argmax()], np.nan)
    if xp is np:
        _report(model, known(found.readings), plain_times, diverged_at, settled | beyond, (fastest * steps[:, 0]).max())
        warn_of_reach(model, fastest.max())
        _warn_of_touches(model, plain_times, known(found.eccentricities))
        shares = known(found.shares)
        warn_of_bounds(layout, linearised(layout, shares, Analysis.TRANSIENT), plain_times, are_times=True)
        if not beyond.any():
            errors = known(peak_coarseness(known(model), known(found.peaks), plan.form))
            warn_of_elements(layout, errors, MOST_ERROR, "the response")
        if reduction is not None:
            _warn_of_reduction(known(model), known(bare), known(history), plan, _pushing(layout, sources, shares))
    else:
        sound &= layout.limits.hold(model.numbers) & (xp.diff(plain_times) > 0).all()
        sound &= xp.all(within_walls(layout, linearised(layout, found.shares, Analysis.TRANSIENT)))
    return TransientResponse(
        converged=sound & settled.all() & ~beyond.any(),
        nodes=tuple(model.nodes[index] for index in kept),
        _model=model,
        _loading=bare,
        _form=plan.form,
        times=times,
        speeds=speeds,
        diverged_at=diverged_at,
        _history=history,
        _spins=spins,
        _motion=found.motion,
    )


def _check_boundary(layout: Layout, sources: list[Source], reduction: Reduction | None) -> None:
    """A boundary that was chosen by hand must hold each contact, since no kept mode gives way at a single node."""
    if isinstance(reduction, CraigBampton) and reduction.nodes is not None:
        boundary = {layout.node_index(node, "nodes") for node in reduction.nodes}
        for source in sources:
            if isinstance(source.part, Contact) and source.nodes[0] not in boundary:
                problem = f"stands on node {layout.node_numbers[source.nodes[0]]}, which the reduction lacks"
                raise InputError(source.label, f"{problem}; add it to the reduction's `nodes`")


def _pushing(layout: Layout, sources: list[Source], shares: Shares) -> tuple[str, ...]:
    """Names the nonlinear forces that may have differed from what a basis was made for."""
    return tuple(
        source.label
        for source in sources
        if source.place is None or beyond_limits(layout.parts[source.place], shares[source.place]).any()
    )


def _warn_of_reduction(
    model: Model, loading: Loading, history: History, plan: MarchSettings, pushing: tuple[str, ...]
) -> None:
    rows = np.unique(np.linspace(0, len(history.times) - 1, CHECKED_TIMES).astype(int))
    some = jax.tree.map(lambda leaf: leaf[rows], history)
    if (error := float(reduction_error(model, loading, some, plan, pushing))) > MOST_MISSED:
        warn(f"the reduction misses about {error:.0%} of the deflection under the loads; give it more modes")


def _in_stages(run: Callable[..., Any], history: History, progress: Callable[[float], None], whole: bool) -> Marched:
    """Stages of equal length, so that one program serves them all if it is compiled `whole`."""
    history, total = jax.device_get(history), len(history.times) - 1
    length = BATCH * -(-total // (REPORTS * BATCH))

    def stage(start: int) -> History:
        return jax.tree.map(lambda leaf: leaf[np.minimum(np.arange(start, start + length + 1), total)], history)

    shapes = jax.eval_shape(lambda: run(stage(0), None)[0]) if whole else None
    state = jax.tree.map(lambda leaf: np.zeros(leaf.shape), shapes)
    pieces = []
    for start in range(0, total, length):
        state, found = jax.device_get(run(stage(start), state))
        pieces.append(jax.tree.map(lambda leaf, first=start == 0: leaf if first else leaf[1:], found))
        progress(min(start + length, total) / total)
    return jax.tree.map(lambda *leaves: np.concatenate(leaves)[: total + 1], *pieces)


def _report(
    model: Model, readings: Any, times: np.ndarray, diverged_at: Array, settled: np.ndarray, turn: float
) -> None:
    check_readings(model, readings)
    if not settled.all():
        at = times[settled.argmin()]
        raise ConvergenceError(
            f"the forces that depend on the motion did not converge at {at:.6g} s; take shorter steps"
        )
    warn_of_readings(model, readings)
    if not np.isnan(diverged_at):
        warn(
            f"the run diverged at {diverged_at:.6g} s, where a displacement passed max_displacement; "
            "see whether the rotor is unstable there, or free to drift"
        )
    if turn > 2 * np.pi / LEAST_STEPS_PER_PERIOD:
        steps = 2 * np.pi / turn
        warn(f"a period of the fastest load has only {steps:.1f} steps; give it {LEAST_STEPS_PER_PERIOD} or more")


def _warn_of_touches(model: Model, times: np.ndarray, eccentricities: dict[int, np.ndarray]) -> None:
    for index, ratios in eccentricities.items():
        if (touching := ratios > TOUCHING).any():
            outcome = "from there on the motion is not that of a film; lighten the load, or take shorter steps"
            label, time = layout_of(model).labels[index], times[touching.argmax()]
            warn(f"the journal of {label} reaches its wall at {time:.6g} s; {outcome}")


@program(static=("place",))
def _from_rotating(response: TransientResponse, place: int) -> Array:
    """The displacement, velocity and acceleration of one node, by the five terms."""
    view, axes = response._form.view, response._axes([place])
    axis = senses(layout_of(response._model))[view] * axes[0, 2, :, None, None]
    omega, alpha = (axis * rate[None, :, view, None] for rate in (response._spins, response._history.accelerations))
    position, velocity, acceleration = response._motion[:, :, place].reshape(-1, 3, 2, 3).transpose(1, 3, 0, 2)
    terms = point_acceleration(0 * position, omega, alpha, position, velocity, acceleration).values()
    derivatives = [position, velocity + xp.stack(turning_rate(omega, position)), sum(map(xp.stack, terms))]
    return response._in_fixed_frame(xp.stack(derivatives).transpose(2, 0, 3, 1).reshape(-1, 3, 6), axes).swapaxes(0, 1)
