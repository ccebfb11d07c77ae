"""Where a transient starts: from rest, or from the static equilibrium under its steady loads."""

import numpy as np

from rotorjax.analyses.common import arguments
from rotorjax.analyses.response.ranges import beyond_limits, bounded_parts, state_of
from rotorjax.assembly.coefficients.bounds import swing_of
from rotorjax.assembly.coefficients.computed import LoadedBearing
from rotorjax.assembly.coefficients.working import bearing_offsets, shift_of
from rotorjax.assembly.loads.loading import Loading
from rotorjax.assembly.loads.vectors import steady_loads
from rotorjax.assembly.system import System
from rotorjax.backend.arrays import Array, stop_gradient, xp
from rotorjax.backend.programs import program
from rotorjax.backend.tracing import known, namespace
from rotorjax.errors import InputError
from rotorjax.linalg.pencil.solve import Prepared
from rotorjax.model.answers import Analysis, Answer
from rotorjax.model.model import Model, layout_of
from rotorjax.model.numbering import as_numbers
from rotorjax.model.part import Named

STARTS = "rest", "static"
# Rest counts as outside a part's range from this share of it on, since the motion from there would overshoot.
NEARLY = 0.95


def initial_state(
    model: Model, loading: Loading, speed: Array, start: str | None, displacement: Array, velocity: Array
) -> Array | None:
    """Returns the displacements and velocities (2, freedoms) at the first time, or None for rest.

    With no `start` and no `displacement`, it is the static equilibrium only if rest lies outside a part's range.
    """
    if start is not None:
        arguments.choice("start", start, STARTS)
    initial = None
    if displacement is not None or velocity is not None:
        given = {"displacement": displacement, "velocity": velocity}
        arrays = [_of_nodes(name, value, len(model.nodes)).ravel() for name, value in given.items()]
        initial = namespace(arrays).stack(arrays)
    may_choose = start is None and displacement is None and any(map(_may_exclude_rest, layout_of(model).parts))
    # Without steady loads, the motion counts from the equilibrium already.
    if (steady := loading.steady) is None or not (start == "static" or may_choose):
        return initial
    state, chosen, carried = _from_equilibrium(model, steady, speed, initial, start == "static")
    if (plain := known((chosen, carried))) is not None and not plain[0]:
        return initial
    if plain is not None and not plain[1]:
        problem = "is the static equilibrium, but a steady load acts in a direction in which nothing holds the model"
        raise InputError("start", f'{problem}; add a bearing or a support there, or start from "rest"')
    return state


@program(static=("always",))
def _from_equilibrium(
    model: Model, steady: Loading, speed: Array, initial: Array | None, always: bool
) -> tuple[Array, Array, Array]:
    """Returns the state with the sag added where that is chosen, whether it is, and whether the loads are carried."""
    system = System.of(model)
    operation, size = system.at(speed[None], whirl=xp.zeros(1), loading=steady), system.constraints.size
    offsets = bearing_offsets(system.context, operation.speeds, operation.readings, size)
    loads = sum(offsets.values(), steady_loads(system, steady, operation.speeds))
    prepared, loads = Prepared(system.pencil, operation.factors), system.constraints.contracted(system.freedoms, loads)
    free, _, carried = prepared.solve(operation.factors, xp.zeros(1), loads)

    chosen, values = xp.array(always), stop_gradient(system.context.values)
    for index, part in bounded_parts(system.layout).items():
        if _may_exclude_rest(part):
            state = stop_gradient(state_of(operation, index))
            swing = swing_of(shift_of(part, values, state, np.zeros((1, 2)), under_loads=True))
            used = xp.stack(part.shares_used(values, state._replace(lift=1 + 0 * state.lift), swing), axis=1)
            is_whole = part.answer(Analysis.TRANSIENT) is Answer.ACTS
            chosen = chosen | (used[0, 0] > NEARLY if is_whole else beyond_limits(part, used, NEARLY).any())
    sag = xp.where(chosen, system.constraints.expanded(system.freedoms, free), 0.0)
    given = 0.0 if initial is None else xp.pad(initial, ((0, 0), (0, size - initial.shape[1])))
    # Under `jit`, NaN is what says that there is no equilibrium to start from.
    return given + xp.pad(xp.where(carried[0] | ~chosen, sag, np.nan), ((0, 1), (0, 0))), chosen, carried[0]


def _may_exclude_rest(part: Named) -> bool:
    """A film holds its own centre, and a part that is taken whole has no linear range to leave."""
    if isinstance(part, LoadedBearing):
        return part.alignment is not None or not part.has_film
    return bool(part.steady_states) and part.answer(Analysis.TRANSIENT) is Answer.LINEARISED


def _of_nodes(name: str, value: Array, nodes: int) -> Array:
    array = np.zeros((nodes, 6)) if value is None else as_numbers(name, value)
    if array.shape != (nodes, 6) or ((plain := known(array)) is not None and not np.isfinite(plain).all()):
        raise InputError(name, f"has the shape {array.shape}; give finite numbers in the shape ({nodes}, 6)")
    return array
