"""The coefficients of one bearing, damper or seal, as the model has them."""

import equinox as eqx
import jax
import numpy as np
from numpy.typing import ArrayLike

from rotorjax.analyses.common import arguments
from rotorjax.analyses.common.cautions import check_readings, warn_of_readings
from rotorjax.analyses.common.result import Result
from rotorjax.assembly.coefficients.computed import ComputedConnection, LoadedBearing, OperatingPoint
from rotorjax.assembly.coefficients.connections import reading_of
from rotorjax.assembly.coefficients.operation import Operation
from rotorjax.assembly.coefficients.working import WORKING, Readings, duty_of
from rotorjax.assembly.system import System
from rotorjax.backend.arrays import Array, stop_gradient, xp
from rotorjax.backend.programs import program
from rotorjax.backend.tracing import known
from rotorjax.errors import InputError
from rotorjax.model.model import Model, layout_of
from rotorjax.model.tables import WHIRL


class Coefficients(Result):
    """Arrays over the speeds, in the x and y of the part's node. A figure that the part does not have is NaN.

    With tilting pads, the stiffness takes in the pads' inertia at each frequency, and the mass is zero.
    """

    speeds: Array
    frequencies: Array
    stiffness: Array  # (speeds, 2, 2), as are the damping and the mass
    damping: Array
    mass: Array
    position: Array  # (speeds, 2), of the journal from the part's centre
    load: Array  # (speeds, 2), that the journal puts on the part
    least_film: Array
    peak_pressure: Array
    peak_temperature: Array  # of the pads, in K
    power_loss: Array
    flow: Array  # in m³/s: what leaks through a seal, or out of a bearing's sides
    mass_flow: Array
    error: Array  # that its grid leaves in the stiffness or the damping, as a share of the largest entry
    converged: Array
    _model: Model
    _part: int = eqx.field(static=True)


def coefficients(model: Model, part: str, speeds: ArrayLike, frequencies: ArrayLike | None = None) -> Coefficients:
    """Of the bearing, damper or seal with this name. The whirl is synchronous, unless its `frequencies` are given."""
    arguments.check_model(model)
    layout, speeds = layout_of(model), arguments.series("speeds", speeds)
    index = layout.part_index(part, layout.bearings, "bearing, damper or seal")
    if frequencies is not None:
        frequencies = arguments.series("frequencies", frequencies)
        if len(frequencies) != len(speeds) and 1 not in (len(frequencies), len(speeds)):
            raise InputError(
                "frequencies", f"has {len(frequencies)} values for {len(speeds)} speeds; give one, or one for each"
            )
        speeds, frequencies = speeds + 0 * frequencies, frequencies + 0 * speeds
    (found,), readings = _read(model, speeds, frequencies, (index,), True)
    _report(model, readings, index)
    return found


def film_states(model: Model, speeds: ArrayLike, warming: bool = False) -> list[OperatingPoint]:
    """Of each bearing that has an oil film, or only of those in which it is `warming`."""
    arguments.check_model(model)
    layout = layout_of(model)
    films = [index for index, x in layout.of_kind(LoadedBearing).items() if (x.warms if warming else x.has_film)]
    if not films:
        raise InputError(
            "model", f"has no bearing with {'a lubricant' if warming else 'an oil film from its geometry'}"
        )
    readings = _readings(model, arguments.series("speeds", speeds))
    _report(model, readings, None)
    return [readings[WORKING, index] for index in films]


@program()
def pressure_field(result: Coefficients) -> tuple[Array, Array] | None:
    """At its highest speed: the angles and the pressures (pads, nodes), if the part's theory has them."""
    system, row = System.of(result._model), abs(result.speeds).argmax(keepdims=True)
    if not isinstance(part := system.layout.parts[result._part], ComputedConnection):
        return None
    operation = system.at(result.speeds[row], exact=True)
    return part.pressure_field(
        system.context.values, duty_of(system.context, result._part, operation.speeds, operation.readings)
    )


def _report(model: Model, readings: Readings, only: int | None) -> None:
    if (plain := known((model, readings))) is not None:
        check_readings(plain[0], plain[1])
        warn_of_readings(plain[0], plain[1], only)


@program()
def _readings(model: Model, speeds: Array) -> Readings:
    return System.of(model).at(speeds, exact=True).readings


def every_bearing(model: Model, speeds: np.ndarray) -> dict[int, Coefficients]:
    """With the dampers and the seals, by their indices, as a sweep has them."""
    parts = tuple(layout_of(model).bearings)
    return dict(zip(parts, jax.device_get(_read(model, speeds, None, parts, False)[0]), strict=True))


@program(static=("parts", "exact"))
def _read(
    model: Model, speeds: Array, frequencies: Array | None, parts: tuple[int, ...], exact: bool
) -> tuple[list[Coefficients], Readings]:
    system = System.of(model)
    operation = system.at(speeds, whirl=frequencies, exact=exact)
    return [_of_part(system, operation, speeds, index) for index in parts], stop_gradient(operation.readings)


def _of_part(system: System, operation: Operation, speeds: Array, index: int) -> Coefficients:
    layout, model = system.layout, system.model
    whirl = operation.readings[reading_of(layout, index, WHIRL)]
    if (state := operation.readings.get((WORKING, index))) is None:
        own, rows = system.own.where(system.own.table["part"] == index), 6 * layout.node_of(index) + np.arange(3)
        matrices, unknown = own.pencil(rows).at(operation.factors).entries.transpose(3, 0, 1, 2), np.full(2, np.nan)
        state = OperatingPoint(matrices, unknown, unknown).spread()
    else:
        matrices = layout.parts[index].felt(system.context.values, state.matrices, whirl)
    stiffness, damping, mass = matrices[:, :, :2, :2].swapaxes(0, 1)
    figures = {key: value for key, value in state._asdict().items() if key in Coefficients.__annotations__}
    converged = xp.isfinite(stiffness + damping).all((1, 2)) & layout.limits.hold(model.numbers)
    return Coefficients(
        speeds, whirl, stiffness, damping, mass, **figures, converged=converged, _model=model, _part=index
    )
