"""The readings that take an iteration: the steady states of parts, and films and seals that are costly to solve.

Costly parts are solved in NumPy at few speeds, and interpolated. Under `jit` a callback does the same, so only a
derivative is traced, and it is that of the equations at each speed.
"""

from functools import lru_cache, partial

import equinox as eqx
import jax
import numpy as np

from rotorjax.assembly.assembled import Assembled, Numbered
from rotorjax.assembly.coefficients.computed import ComputedConnection, OperatingPoint
from rotorjax.assembly.coefficients.operation import speed_readings, with_whirl
from rotorjax.assembly.coefficients.working import WORKING, Readings, workings
from rotorjax.assembly.elements.context import Context, Form
from rotorjax.assembly.equilibrium import StateKeys, settled_readings, steady_keys
from rotorjax.assembly.loads.loading import Loading
from rotorjax.assembly.loads.roles import SteadyLoad
from rotorjax.assembly.loads.vectors import steady_loads
from rotorjax.backend.arrays import Array, xp
from rotorjax.backend.mode import on_host, using_numpy
from rotorjax.backend.programs import in_chunks
from rotorjax.backend.rules import keeping_rule
from rotorjax.linalg.lattice import Lattice
from rotorjax.model.layout import STATOR, Layout
from rotorjax.model.model import Model, layout_of
from rotorjax.model.tables import SETTINGS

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
    if _costly(system.layout) and on_host():
        return _on_host(exact, loaded, np.asarray(speeds))
    if _costly(system.layout):
        return keeping_rule(_called_back)((loaded, speeds), exact=exact)
    if loaded.loading is None:
        return {}
    if on_host() and not readings[SETTINGS, STATOR].any():
        distinct, places = np.unique(speeds, return_inverse=True)
        states = _kept_states(Numbered(loaded.model, loaded.loading), keys, distinct.astype(float).tobytes())
        return {key: values[places] for key, values in states.items()}
    fixed = system.in_fixed_frame
    loads = steady_loads(fixed, loaded.loading, speeds_by_rotor)
    return settled_readings(fixed, keys, speeds_by_rotor, with_whirl(readings, 0 * speeds), loads)


@lru_cache(8)
def _kept_states(case: Numbered, keys: StateKeys, speeds: bytes) -> Readings:
    """Returns the steady states. They are kept, since a response and its checks ask for the same speeds."""
    return _solved(LoadedModel(case.model, case.loads, keys), np.frombuffer(speeds))


def _costly(layout: Layout) -> dict[int, ComputedConnection]:
    """Returns the parts that are worth interpolating over speed, by their indices."""
    return {index: part for index, part in layout.of_kind(ComputedConnection).items() if part.is_costly}


def _solved(loaded: LoadedModel, speeds: Array, start: Readings | None = None) -> Readings:
    """Returns the steady states and the costly parts' operating points, solved at each of these speeds.

    If `start` has the steady states already, only their derivative is left to find.
    """
    context = Context(loaded.model, Form())
    readings, speeds_by_rotor = speed_readings(context, speeds)
    readings = with_whirl(readings, 0 * speeds)
    solved = workings(context, speeds_by_rotor, readings, lambda part: part.is_costly and not part.steady_states)
    if loaded.loading is not None:
        system = Assembled.of(loaded.model)
        loads = steady_loads(system, loaded.loading, speeds_by_rotor)
        solved |= settled_readings(system, loaded.keys, speeds_by_rotor, readings | solved, loads, start)
    return solved | workings(context, speeds_by_rotor, readings | solved, lambda part: part.is_costly)


def _blank(loaded: LoadedModel, points: int) -> Readings:
    """Returns readings of the right shapes, without their values."""
    layout = layout_of(loaded.model)
    with using_numpy():
        states: Readings = {
            (WORKING, index): OperatingPoint(np.zeros((points, *part.pattern.shape))).spread()
            for index, part in _costly(layout).items()
        }
    return states | {key: np.zeros(points) for key in loaded.keys}


def _on_host(exact: bool, loaded: LoadedModel, speeds: np.ndarray) -> Readings:
    """Returns the readings of a model with costly parts: solved at each speed if `exact`, and else interpolated."""
    leaves, tree = jax.tree.flatten(_blank(loaded, 1))
    rows = _as_rows(loaded, speeds) if exact else _lattice(Numbered(loaded.model, loaded.loading), loaded.keys)(speeds)
    columns = np.split(rows, np.cumsum([leaf.size for leaf in leaves])[:-1], axis=1)
    return jax.tree.unflatten(
        tree, [values.reshape(-1, *leaf.shape[1:]) for values, leaf in zip(columns, leaves, strict=True)]
    )


def _as_rows(loaded: LoadedModel, speeds: np.ndarray) -> np.ndarray:
    """Returns all readings at each speed, flattened into one row."""
    readings = in_chunks(partial(_solved, loaded), (speeds,), POINTS_AT_ONCE)
    return np.hstack([leaf.reshape(len(speeds), -1) for leaf in jax.tree.leaves(readings)])


@lru_cache(8)
def _lattice(case: Numbered, keys: StateKeys) -> Lattice:
    """Returns the interpolation of the readings over speed, which is kept for an analysis and its checks.

    Its error is judged on each part's stiffness and damping.
    """
    loaded = LoadedModel(case.model, case.loads, keys)
    leaves, start, groups = jax.tree.leaves(_blank(loaded, 1)), 0, []
    for leaf in leaves:
        # Only the matrices have four axes. Their K and their C each make a group.
        if leaf.ndim == 4:
            groups += list(start + np.arange(leaf.size).reshape(3, -1)[:2])
        start += leaf.size
    return Lattice(partial(_as_rows, loaded), groups)


@eqx.filter_custom_jvp
def _called_back(inputs: tuple[LoadedModel, Array], *, exact: bool) -> Readings:
    """Returns the readings to a traced program, which calls back to the host for them."""

    def on_numpy(*inputs: object) -> Readings:
        with using_numpy():
            return _on_host(exact, *jax.tree.map(np.asarray, inputs))

    blank = _blank(inputs[0], len(inputs[1]))
    types = jax.tree.map(lambda leaf: jax.ShapeDtypeStruct(leaf.shape, float), blank)
    readings: Readings = jax.pure_callback(on_numpy, types, *inputs, vmap_method="sequential")
    return readings


@_called_back.def_jvp
def _by_the_equations(
    primals: tuple[tuple[LoadedModel, Array]], tangents: tuple[object], *, exact: bool
) -> tuple[Readings, Readings]:
    """Differentiates the readings through the equations that they solve, and not through the interpolation."""
    readings = keeping_rule(_called_back)(*primals, exact=exact)
    changes = eqx.filter_jvp(lambda inputs: _solved(inputs[0], inputs[1], readings), primals, tangents)[1]
    return readings, jax.tree.map(
        lambda leaf, change: xp.zeros_like(leaf) if change is None else change, readings, changes
    )
