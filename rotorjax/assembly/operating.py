"""The readings that take an iteration: the steady states of parts, and films and seals that are costly to solve.

Costly parts are solved in NumPy at few speeds, and interpolated. A traced program calls back for the same, so only a
derivative is traced, and it is that of the equations at each speed. One that NumPy will evaluate calls back for the
steady states of other parts too.
"""

from functools import lru_cache, partial

import equinox as eqx
import numpy as np
from jaxtyping import Float

from rotorjax.assembly.assembled import Assembled, Numbered
from rotorjax.assembly.coefficients.computed import FIGURES, ComputedConnection, OperatingPoint
from rotorjax.assembly.coefficients.hosted import hosted_rows
from rotorjax.assembly.coefficients.operation import speed_readings, with_whirl
from rotorjax.assembly.coefficients.working import WORKING, Readings, duty_of, workings
from rotorjax.assembly.elements.context import Context, Form
from rotorjax.assembly.equilibrium import StateKeys, moving_states, settled_readings, steady_keys
from rotorjax.assembly.loads.loading import Loading
from rotorjax.assembly.loads.roles import SteadyLoad
from rotorjax.assembly.loads.vectors import steady_loads
from rotorjax.backend.arrays import Array, xp
from rotorjax.backend.derivatives import with_derivative_of, without_derivative
from rotorjax.backend.jacobians import from_host
from rotorjax.backend.mode import is_traced_for_numpy, on_host
from rotorjax.backend.programs import in_chunks
from rotorjax.linalg.lattice import Lattice
from rotorjax.model.layout import STATOR, Layout
from rotorjax.model.model import Model, layout_of
from rotorjax.model.tables import SETTINGS

# A row for each speed, with the steady states, and then each costly part's `OperatingPoint.as_rows`.
Rows = Float[Array, "speeds columns"]

# Films are solved for at most this many speeds in one batch, which bounds their memory.
POINTS_AT_ONCE = 256


class LoadedModel(eqx.Module):
    """A model under steady loads, with the steady states that are to be found."""

    model: Model
    loading: Loading | None  # None if no part has a steady state, or no steady load acts
    keys: StateKeys = eqx.field(static=True, default=())


def operating_readings(
    system: Assembled,
    loading: Loading | None,
    speeds: Array,
    speeds_by_rotor: Array,
    readings: Readings,
    exact: bool,
    nonlinear: bool,
) -> Readings:
    """Returns the parts' steady states, and the operating points of the costly parts, at each speed.

    The steady loads are those of `loading`, or with None the model's own. If `exact`, nothing is interpolated. With
    `nonlinear`, the parts whose whole force a transient takes get no position.
    """
    loaded = LoadedModel(system.model, None)
    if keys := steady_keys(system.layout, nonlinear):
        loading = Loading.own(system.model, SteadyLoad) if loading is None else loading
        loaded = LoadedModel(system.model, loading, keys) if loading.items else loaded
    is_costly = bool(_costly(system.layout))
    if not is_costly and loaded.loading is None:
        return {}
    settings = readings[SETTINGS, STATOR]
    if on_host():
        return _as_readings(loaded, _on_host(exact, loaded, np.asarray(speeds), np.asarray(settings)))
    readings = with_whirl(readings, 0 * speeds)
    if not is_costly and not is_traced_for_numpy():
        assert loaded.loading is not None
        fixed = system.in_fixed_frame
        return settled_readings(
            fixed, keys, speeds_by_rotor, readings, steady_loads(fixed, loaded.loading, speeds_by_rotor)
        )
    rows = from_host(partial(_on_host, exact), (len(speeds), sum(_widths(loaded))), loaded, speeds, settings)
    if is_costly:
        readings[SETTINGS, STATOR] = 0 * speeds
    solved = _as_readings(
        loaded, with_derivative_of(rows, _traced_rows(system, loaded, speeds_by_rotor, readings, rows))
    )
    for index in (index for index, part in _costly(system.layout).items() if part.untraceable):
        error = without_derivative(solved[WORKING, index].error, system.context.values, "an estimate of error")
        solved[WORKING, index] = solved[WORKING, index]._replace(error=error)
    return solved


def _costly(layout: Layout) -> dict[int, ComputedConnection]:
    """Returns the parts that are worth interpolating over speed, by their indices."""
    return {index: part for index, part in layout.of_kind(ComputedConnection).items() if part.is_costly}


def _widths(loaded: LoadedModel) -> list[int]:
    """Returns how many columns of a row of readings the steady states take, and then each costly part."""
    return [len(loaded.keys), *(part.pattern.size + FIGURES for part in _costly(layout_of(loaded.model)).values())]


def _as_readings(loaded: LoadedModel, rows: Rows) -> Readings:
    states, *points = xp.split(rows, np.cumsum(_widths(loaded))[:-1], axis=1)
    parts = zip(_costly(layout_of(loaded.model)), points, strict=True)
    readings: Readings = {(WORKING, index): OperatingPoint.from_rows(point) for index, point in parts}
    return readings | dict(zip(loaded.keys, xp.unstack(states, axis=1) if loaded.keys else (), strict=True))


def _traced_rows(
    system: Assembled, loaded: LoadedModel, speeds_by_rotor: Array, readings: Readings, rows: Rows
) -> Rows:
    """Returns the host's rows again from the equations that they solve, which give them their derivative."""
    states = rows[:, : len(loaded.keys)]
    if loaded.loading is not None:
        fixed = system.in_fixed_frame
        loads = steady_loads(fixed, loaded.loading, speeds_by_rotor)
        states = moving_states(fixed, loaded.keys, speeds_by_rotor, readings, loads, states)
        readings = readings | dict(zip(loaded.keys, xp.unstack(states, axis=1), strict=True))
    duties = {index: duty_of(system.context, index, speeds_by_rotor, readings) for index in _costly(system.layout)}
    points = [hosted_rows(system.context, index, duty._replace(frame_turns=False)) for index, duty in duties.items()]
    return xp.concatenate([states, *points], axis=1)


def _on_host(exact: bool, loaded: LoadedModel, speeds: np.ndarray, settings: np.ndarray) -> np.ndarray:
    """Returns the rows of readings. Those of a model with costly parts are interpolated unless `exact`."""
    case = Numbered(loaded.model, loaded.loading)
    if _costly(layout_of(loaded.model)):
        return _in_batches(loaded, speeds) if exact else _lattice(case, loaded.keys)(speeds)
    if settings.any():
        return _solved(loaded, speeds, settings)
    distinct, places = np.unique(speeds, return_inverse=True)
    return _kept_states(case, loaded.keys, distinct.astype(float).tobytes())[places]


@lru_cache(8)
def _kept_states(case: Numbered, keys: StateKeys, speeds: bytes) -> np.ndarray:
    """Returns the steady states. They are kept, since a response and its checks ask for the same speeds."""
    return _solved(LoadedModel(case.model, case.loads, keys), np.frombuffer(speeds))


def _solved(loaded: LoadedModel, speeds: np.ndarray, settings: np.ndarray | float = 0.0) -> np.ndarray:
    """Returns the rows of readings, solved at each of these speeds."""
    context = Context(loaded.model, Form())
    readings, speeds_by_rotor = speed_readings(context, speeds)
    readings = with_whirl(readings, 0 * speeds) | {(SETTINGS, STATOR): settings + 0 * speeds}
    readings |= workings(context, speeds_by_rotor, readings, lambda part: part.is_costly and not part.steady_states)
    if loaded.loading is not None:
        system = Assembled.of(loaded.model)
        loads = steady_loads(system, loaded.loading, speeds_by_rotor)
        readings |= settled_readings(system, loaded.keys, speeds_by_rotor, readings, loads)
    readings |= workings(context, speeds_by_rotor, readings, lambda part: part.is_costly)
    points = [readings[WORKING, index].as_rows() for index in _costly(context.layout)]
    return np.column_stack([*(readings[key] for key in loaded.keys), *points])


def _in_batches(loaded: LoadedModel, speeds: np.ndarray) -> np.ndarray:
    return in_chunks(partial(_solved, loaded), (speeds,), POINTS_AT_ONCE)


@lru_cache(8)
def _lattice(case: Numbered, keys: StateKeys) -> Lattice:
    """Returns the interpolation of the readings over speed, which is kept for an analysis and its checks.

    Its error is judged on each part's stiffness and damping.
    """
    loaded = LoadedModel(case.model, case.loads, keys)
    columns = _as_readings(loaded, np.arange(sum(_widths(loaded)))[None])
    matrices = [columns[WORKING, index].matrices for index in _costly(layout_of(case.model))]
    return Lattice(
        partial(_in_batches, loaded), [entries[0, order].ravel() for entries in matrices for order in (0, 1)]
    )
