"""The time steps of a transient response."""

from collections.abc import Callable
from operator import itemgetter
from typing import Any, NamedTuple

import jax
import numpy as np

from rotorjax.analyses.common.reduction import Reduction, reduced
from rotorjax.analyses.modes.resolution import Coarseness
from rotorjax.analyses.response.coarseness import ResponseSamples, coarseness
from rotorjax.analyses.response.nonlinear_forces import ForceSchedule, NonlinearForces
from rotorjax.analyses.response.ranges import Shares, bounded_parts, motion_across, state_of
from rotorjax.assembly.coefficients.bounds import swing_of
from rotorjax.assembly.coefficients.operation import Operation
from rotorjax.assembly.coefficients.working import WORKING, Readings, bearing_offsets, shift_of
from rotorjax.assembly.elements.context import Context, Form
from rotorjax.assembly.frames.speeds import rotor_speeds
from rotorjax.assembly.frames.turning import carried, turned_by
from rotorjax.assembly.loads import forcing
from rotorjax.assembly.loads.loading import Loading, rotor_of_load
from rotorjax.assembly.loads.roles import Instants, Oscillation, RotorLoad, SteadyLoad, TimedLoad
from rotorjax.assembly.loads.vectors import lookup
from rotorjax.assembly.system import System
from rotorjax.backend import control
from rotorjax.backend.arrays import Array, add_at, stop_gradient, xp
from rotorjax.backend.mode import on_host
from rotorjax.backend.programs import Runner, compiled, program
from rotorjax.linalg.pencil.balance import balanced
from rotorjax.linalg.pencil.banded import padded_factors
from rotorjax.linalg.pencil.matrices import MASS
from rotorjax.linalg.pencil.solve import Prepared
from rotorjax.linalg.stepping import State, advanced, started
from rotorjax.linalg.sums import spread
from rotorjax.model.layout import STATOR
from rotorjax.model.model import Model

# Steps whose matrices are factorised together. A gradient keeps one state for each batch, and works through it again.
BATCH = 128
# On the host, the loads of so many batches are made together.
BATCHES_ON_HOST = 2
# In NumPy, for each step.
SECONDS_PER_STEP = 4e-3


class History(NamedTuple):
    """Arrays over the times. Those of rotors are about each one's own axis."""

    times: Array
    steps: Array  # (times, 2): to the time before and to the time after
    speeds: Array  # as they were given
    accelerations: Array
    angles: Array
    sampled: Array


class MarchSettings(NamedTuple):
    form: Form
    reduction: Reduction | None
    kept: tuple[int, ...]


class Peaks(NamedTuple):
    """The instant of each batch at which the displacement is largest."""

    size: Array
    factors: Array
    motion: Array  # (batches, 3, nodes, 6)
    spin: Array  # of the frame


class Marched(NamedTuple):
    """Arrays over the times, but for the `peaks`."""

    motion: Array  # (times, 3, nodes kept, 6)
    largest: Array  # translation
    fastest: Array  # frequency of a load
    settled: Array  # whether the forces that depend on the motion converged
    readings: Readings  # of a part's matrices only the sum, which shows whether they are finite
    eccentricities: dict[int, Array]  # of the films that are taken whole
    shares: Shares  # of the parts' linear ranges
    peaks: Peaks


@program()
def history_of(model: Model, times: Array, speeds: Array, sampled: Array) -> tuple[History, Array, Array]:
    """Also returns the speeds of the rotors, and the size of the model."""
    context, steps = Context(model, Form()), xp.diff(times)
    own = rotor_speeds(context, speeds)[0]
    slopes = xp.diff(own, axis=0) / steps[:, None]
    before, after = xp.pad(steps, (1, 0))[:, None], xp.pad(steps, (0, 1))[:, None]
    # The slope of the parabola through three points, or at the ends that of the line through two.
    inner = (after[1:-1] * slopes[:-1] + before[1:-1] * slopes[1:]) / (before + after)[1:-1]
    accelerations = xp.concatenate([slopes[:1], inner, slopes[-1:]])
    angles = xp.pad(xp.cumsum((own[1:] + own[:-1]) / 2 * steps[:, None], axis=0), ((1, 0), (0, 0)))
    history = History(times, xp.concatenate([before, after], axis=1), speeds, accelerations, angles, sampled)
    return history, own, xp.ptp(context.positions, axis=0).max()


def loads_over(system: System, loading: Loading, history: History, rows: int) -> tuple[Operation, Array, Any, Instants]:
    """The System at these times, its loads (times, rows, freedoms), and the offsets of its films."""
    steady = loading.steady
    operation = system.at(
        history.speeds,
        accelerations=history.accelerations,
        loading=steady,
        angles=history.angles,
        nonlinear=steady is not None,
    )
    hands = forcing.hands(operation)
    moment = Instants(operation.speeds, history.accelerations, hands, history.times, history.steps, history.angles)
    loads = forcing.forces(system, loading, moment, rows)
    offsets = bearing_offsets(system.context, operation.speeds, operation.readings, loads.shape[2]) if steady else {}
    sampled = forcing.sampled_forces(system, loading, history.sampled, rows, history.angles)
    loads = (add_at(loads, np.s_[:, 0], sum(offsets.values())) if offsets else loads) + sampled
    return operation, loads, offsets, moment


def _march(
    model: Model,
    loading: Loading,
    history: History,
    extremes: Array,
    initial: Array,
    state: State | None,
    radius: Array,
    plan: MarchSettings,
    steps: int,
) -> tuple[State, Marched]:
    """Over all of `history` but its first time, where it has `state`, or else starts from `initial`.

    `initial` is None, or the displacements and velocities (2, freedoms). The `extremes` of the speed set the scales.
    `steps` counts those of the whole run.
    """
    system = System.of(model, plan.form)
    pencil, basis = (system.pencil, None) if plan.reduction is None else reduced(system, plan.reduction)
    loaded = forcing.loaded_freedoms(system, loading) if initial is None else None
    runner = Runner.for_work(SECONDS_PER_STEP * float(steps) if on_host() else 0.0)
    prepared = Prepared(pencil, system.at(extremes, loading=loading.steady, nonlinear=True).factors, loaded, runner)
    turns = plan.form.view != STATOR and loading.sampled is None

    def inside(loads: Array) -> Array:
        free = system.constraints.contracted(system.freedoms, loads)
        return prepared.inside(free if basis is None else free @ basis)

    def at_nodes(vectors: Array) -> Array:
        free = prepared.outside(vectors)
        return system.at_nodes(free if basis is None else free @ basis.T)

    nonlinear = NonlinearForces(system, loading)
    feedback = nonlinear.feedback(inside)

    def instants(now: History, operation: Operation) -> ForceSchedule:
        return ForceSchedule.of(system.layout, now.times, now.angles, operation)

    def recorded(now: History, motion: Array, settled: Array, operation: Operation, moment: Instants) -> Marched:
        nodes = at_nodes(motion)
        largest = stop_gradient(abs(nodes[:, 0, :, :3]).max((1, 2)))
        # The last time has no step after it, and nor have its copies.
        sizes = stop_gradient(abs(motion[:, 0]).max(1)) * (now.steps[:, 1] > 0)
        spins, peak = operation.speeds[:, plan.form.view] * (plan.form.view != STATOR), sizes.argmax()[None]
        return Marched(
            nodes if plan.kept == tuple(range(nodes.shape[2])) else nodes[:, :, np.array(plan.kept)],
            largest,
            _fastest(system, loading, now, moment),
            settled,
            {
                key: x._replace(matrices=x.matrices.sum((1, 2, 3), keepdims=True)) if key[0] == WORKING else x
                for key, x in operation.readings.items()
            },
            stop_gradient(
                nonlinear.eccentricities(
                    instants(now, operation), nodes[:, 0].reshape(len(nodes), -1)[:, nonlinear.rows]
                )
            ),
            _shares(system, loading, now, operation, nodes[:, 0]),
            stop_gradient(Peaks(sizes[peak], operation.factors[peak], nodes[peak], spins[peak])),
        )

    def stepped(state: State, now: History) -> tuple[State, Callable[[], Marched]]:
        """Compiled steps run in the background, until the function that this returns asks for them."""
        operation, loads, _, moment = loads_over(system, loading, now, 1)
        inputs = instants(now, operation) if feedback else None
        rows, found = (padded_factors(operation.factors, runner), now.steps[:, 0], inside(loads[:, 0])), []
        for start in range(0, len(now.times), BATCH):
            own = (each[start : start + BATCH] for each in rows)
            state, motion = runner.start(advanced, feedback, prepared.pencil, *own, state, radius, inputs)
            found.append(motion)

        def finished() -> Marched:
            motion, settled = (xp.concatenate(arrays) for arrays in zip(*found, strict=True))
            return recorded(now, motion, settled, operation, moment)

        return state, finished

    def batch(state: State, now: History) -> tuple[State, Marched]:
        state, finished = stepped(state, now)
        return state, finished()

    first = jax.tree.map(lambda leaf: leaf[:1], history)
    operation, loads, _, moment = loads_over(system, loading, first, 1)
    position = velocity = xp.zeros(prepared.pencil.size)
    if initial is not None:
        whole = xp.pad(initial, ((0, 0), (0, system.constraints.size - initial.shape[1])))
        if turns:
            spin = operation.speeds[0, plan.form.view] * system.senses[plan.form.view]
            whole = add_at(whole, 1, -spin * carried(system.spin_axes, whole[0]))
        free = whole[:, system.freedoms]
        if basis is not None:
            weights = xp.sqrt(stop_gradient(system.pencil.diagonals(operation.factors)[MASS]))
            free = (free * weights[None]) @ xp.linalg.pinv(basis * weights[:, None]).T
        position, velocity = prepared.inside(free, power=-1)
    load = inside(loads[0, 0])
    if feedback is not None:
        select, inputs = feedback.selection, jax.tree.map(itemgetter(0), instants(first, operation))
        load = load + feedback.force(inputs, select @ position, select @ velocity) @ select

    def fresh() -> State:
        factors = padded_factors(operation.factors, runner)
        return runner.call(started, None, prepared.pencil, factors, history.steps[0, 1], load, position, velocity)

    given = state
    state = fresh() if given is None else control.cond(history.steps[0, 0] == 0, fresh, lambda: given)
    start = recorded(first, xp.stack(state[:3])[None], xp.ones(1, bool), operation, moment)

    # The last batch is filled with copies of the last step, which are thrown away.
    total = len(history.times) - 1
    count = -(-total // (BATCH * (BATCHES_ON_HOST if on_host() else 1)))
    length = -(-total // count)
    length += -length % BATCH if on_host() else 0
    rows = 1 + np.minimum(np.arange(count * length), total - 1).reshape(count, -1)
    batches = jax.tree.map(lambda leaf: leaf[rows], history)
    if on_host():
        # Each batch is recorded while the next one is being stepped.
        pieces = [start]
        waiting: list[Callable[[], Marched]] = []
        for number in range(count):
            state, finished = stepped(state, jax.tree.map(itemgetter(number), batches))
            pieces += [each() for each in waiting]
            waiting = [finished]
        pieces += [each() for each in waiting]
    else:
        state, found = control.scan(control.checkpoint(batch), state, batches)
        pieces = [start, jax.tree.map(lambda leaf: leaf.reshape(-1, *leaf.shape[2:]), found)]
    return jax.tree.map(xp.asarray, state), jax.tree.map(lambda *leaves: xp.concatenate(leaves)[: total + 1], *pieces)


march = program(static=("plan",))(_march)
# Forces that depend on the motion are JAX functions, which only a program of their own can hold.
march_with_feedback = compiled(static=("plan",))(_march)


@program(static=("plan", "pushing"))
def reduction_error(
    model: Model, loading: Loading, history: History, plan: MarchSettings, pushing: tuple[str, ...]
) -> Array:
    """How much of the deflection under the loads at these times the basis misses, at the pace of the fastest load.

    A unit force on the first coordinate of each nonlinear force whose label is in `pushing` counts as a load too.
    """
    assert plan.reduction is not None
    system = System.of(model, plan.form)
    operation, loads, _, moment = loads_over(system, loading, history, 1)
    nonlinear, (pencil, basis) = NonlinearForces(system, loading), reduced(system, plan.reduction)
    units = [nonlinear.picks(source)[:1] for source in nonlinear.sources if source.label in pushing]
    loads = xp.vstack([loads[:, 0], *(spread(unit, nonlinear.rows, loads.shape[2]) for unit in units)])
    loads, rows = (
        system.constraints.contracted(system.freedoms, loads),
        np.minimum(np.arange(len(loads)), len(moment.times) - 1),
    )
    factors = (operation.factors * ~(system.with_signal("speed") | system.with_signal("loss"))[None])[rows]
    # A real root has no resonance, at which a slight error would look large.
    roots = xp.maximum(_fastest(system, loading, history, moment)[rows], 0.1 * balanced(system.pencil, factors).shift)
    whole = Prepared(system.pencil, factors).solve(factors, roots, loads).solution
    kept = Prepared(pencil, factors).solve(factors, roots, loads @ basis).solution @ basis.T
    work, missed = ((loads * each).sum(1) for each in (whole, whole - kept))
    return (abs(missed) / xp.where(work == 0, np.inf, abs(work))).max()


@program(static=("form",))
def peak_coarseness(model: Model, peaks: Peaks, form: Form) -> Coarseness:
    """Of the largest displacement of a run, taken as a vibration at the frequency that its acceleration implies."""
    system, (_, factors, motion, spin) = System.of(model, form), (each[peaks.size.argmax(), None] for each in peaks)
    weighed = motion[:, 0] * system.inertias(factors, about_spin=False)
    own = np.sqrt(np.nan_to_num(abs((weighed * motion[:, 2]).sum((1, 2)) / (weighed * motion[:, 0]).sum((1, 2)))))
    return coarseness(system, ResponseSamples(factors, motion[:, 0], own, np.maximum(own, abs(spin))))


def _shares(system: System, loading: Loading, now: History, operation: Operation, displacements: Array) -> Shares:
    """Returns how much of its bounds each part uses, for displacements (times, nodes, 6) in the System's frame."""
    parts, view, values, shares = bounded_parts(system.layout), system.form.view, system.context.values, {}
    if parts and view != STATOR:
        flat, angles = displacements.reshape(len(displacements), -1), now.angles[:, view] * system.senses[view]
        displacements = turned_by(system.spin_axes, flat, angles).reshape(displacements.shape)
    for index, part in parts.items():
        state, moved = state_of(operation, index), motion_across(system, index, displacements)
        shift = shift_of(part, values, state, moved, under_loads=bool(loading.of_kind(SteadyLoad)))
        shares[index] = xp.stack(part.shares_used(*stop_gradient((values, state, swing_of(shift)))), axis=1)
    return shares


def _fastest(system: System, loading: Loading, now: History, moment: Instants) -> Array:
    """The highest frequency that the steps must follow. In a rotating frame, the frame's speed adds to it."""
    rates = [forcing.oscillation(system, loading, item, moment)[1] for item in loading.of_kind(Oscillation)]
    rates += [abs(moment.speeds[:, rotor_of_load(system.layout, item)]) for item in loading.of_kind(RotorLoad)]
    for item in loading.of_kind(TimedLoad):
        rates.append(item.load.highest_frequency(lookup(loading, item.load)) + 0 * now.times)
    if system.form.periodic:
        rates.append(2 * abs(moment.speeds).max(1))
    fastest = xp.stack([0 * now.times, *rates]).max(0)
    return stop_gradient(fastest + abs(moment.speeds[:, system.form.view]) * (system.form.view != STATOR))
