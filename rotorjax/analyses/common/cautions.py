"""What several analyses check in the speeds and loads at which a model was read."""

from collections.abc import Container, Iterator

import numpy as np

from rotorjax.analyses.common.strength import warn_of_strength
from rotorjax.assembly.coefficients.computed import ComputedConnection, OperatingPoint
from rotorjax.assembly.coefficients.table_axes import table_axes, whirl_parts
from rotorjax.assembly.coefficients.working import WORKING, Readings
from rotorjax.assembly.period import MOST_CYCLES
from rotorjax.backend.arrays import Array
from rotorjax.backend.tracing import known
from rotorjax.errors import ConvergenceError, InputError, warn
from rotorjax.model.layout import STATOR, Layout
from rotorjax.model.model import Model, layout_of
from rotorjax.model.numbering import with_constants
from rotorjax.model.tables import WHIRL
from rotorjax.parts.solids.placed import meshes_of
from rotorjax.units.speeds import SPEED_UNITS, shown_speeds

MOST_LISTED = 6
# The error of a film's grid that is worth a warning.
MOST_GRID_ERROR = 0.02


def check_readings(model: Model, readings: Readings) -> None:
    layout = layout_of(model)
    if np.isnan(readings["nominal", STATOR]).any():
        problem = "never reaches some of these speeds; a reference rotor's speed must keep rising or falling"
        raise InputError(f"rotor.{layout.rotor_names[layout.lead]}", problem)
    for (name, part), values in readings.items():
        if name == WORKING and (failed := np.isnan(values.matrices).any((1, 2, 3))).any():
            at = shown_speeds(readings["nominal", STATOR][failed.argmax()])
            advice = _why_unsteady(model, part, values.load[failed.argmax()]) or "check the units of its numbers"
            raise ConvergenceError(f"{layout.labels[part]} has no steady state at {at}; {advice}")
        if name not in (WHIRL, WORKING) and np.isnan(values).any():
            advice = "check that the bearings can carry the loads, and that their forces rise with their displacements"
            if cause := _why_unsteady(model, part, np.full(2, np.nan)):
                advice = f"on this bearing or another, most likely {cause}"
            problem = f"did not settle at {np.isnan(values).sum()} speed(s)"
            raise ConvergenceError(f"the steady load on {layout.labels[part]} {problem}; {advice}")


def _why_unsteady(model: Model, index: int, load: np.ndarray) -> str | None:
    part = layout_of(model).of_kind(ComputedConnection).get(index)
    return None if part is None else part.why_unsteady(with_constants(known(model.numbers)), load)


def check_periods(related: np.ndarray, spins: np.ndarray) -> None:
    if not related.all():
        speeds = shown_speeds(*abs(spins[related.argmin()]))
        raise InputError(
            "speeds",
            f"the rotors turn at {speeds}, which share no period of {MOST_CYCLES} cycles or fewer, "
            "so the motion is not periodic; round their ratio to a simple fraction, or run a transient response",
        )


def warn_of_readings(model: Model, readings: Readings, only: int | None = None) -> None:
    """Of the tables that a sweep has left and the theories that it strains: for all parts, or `only` for one."""
    layout = layout_of(model)
    if only is None:
        warn_of_strength(model, [float(abs(readings["speeds", rotor]).max()) for rotor in range(len(layout.rotors))])
    for index in range(len(layout.parts)) if only is None else [only]:
        for caution in layout.parts[index].cautions(known(model.numbers)):
            warn(f"{layout.labels[index]} {caution}")
    if left := dict(_tables_left(model, readings, only)):
        owner, problem = next(iter(left.items()))
        others = f", and {len(left) - 1} more table(s) are left too" if len(left) > 1 else ""
        outcome = "values go on with their end slope, short of a change of sign, and may be far off"
        warn(f"the table of {owner} {problem}{others}; {outcome}")
    _warn_of_workings(
        layout, {index: x for (name, index), x in readings.items() if name == WORKING and only in (None, index)}
    )


def _warn_of_workings(layout: Layout, states: dict[int, OperatingPoint]) -> None:
    if sunk := [layout.labels[index] for index, state in states.items() if (state.lift < 0.999).any()]:
        outcome = "there it is taken at the speed that lifts the journal"
        warn(f"at the lowest speeds the film of {' and '.join(sunk)} cannot carry its load; {outcome}")
    for index, state in states.items():
        for reason, doubt in zip(layout.parts[index].doubts, state.doubt.max(0), strict=False):
            if doubt > 1:
                warn(f"{layout.labels[index]} {reason}")
        # Just above the speed at which it lifts, the warning above says enough.
        afloat = ~(state.least_film < 4 * np.where(state.lift < 0.999, state.least_film, 0.0).max())
        if (error := np.nan_to_num(state.error[afloat]).max(initial=0)) > MOST_GRID_ERROR:
            warn(f"the grid of {layout.labels[index]} leaves an error of about {error:.0%}; raise its `refinement`")


def warn_of_reach(model: Model, frequency: float) -> None:
    """A response has no estimate of what a mesh's reduction leaves out, so it must stay well below that."""
    values = with_constants(known(model.numbers))
    for meshed in meshes_of(layout_of(model)).values():
        if 2 * frequency > (reach := meshed.reduced(values).own.beyond):
            problem = f"keeps its modes up to {reach / SPEED_UNITS['Hz']:.5g} Hz, less than twice the highest frequency"
            warn(f"{meshed.label} {problem} of this response; raise its `modes`")


def warn_of_whirl_tables(model: Model, reason: str, instead: str, spared: Container[int] = ()) -> None:
    """For an analysis that cannot read a table at each frequency of the motion."""
    if labels := [layout_of(model).labels[index] for index in whirl_parts(layout_of(model)) if index not in spared]:
        warn(f"{reason}, so the table of {' and '.join(labels)} over whirl frequencies is read at {instead}")


def warn_of_extrapolated(events: str, speeds: Array) -> None:
    """`speeds` are those of the events that rest on values beyond the end of a table."""
    if len(speeds):
        listed = shown_speeds(*speeds[:MOST_LISTED], joint=", ") + " and more" * (len(speeds) > MOST_LISTED)
        warn(f"the {events} at {listed} rest on values beyond the end of a table; extend it, or narrow the speeds")


def _tables_left(model: Model, readings: Readings, only: int | None) -> Iterator[tuple[str, str]]:
    layout, numbers = layout_of(model), known(model.numbers)
    for axis in (each for each in table_axes(layout) if only in (None, each.part)):
        points = readings[axis.reading].ravel()
        if (beyond := axis.beyond(numbers, points)).any():
            point, ends, unit = (
                points[beyond.argmax()],
                numbers[axis.knots[[0, -1]]],
                layout.limits.units[axis.knots[0]],
            )
            at, span = f"{point:.6g} {unit}", f"{ends[0]:.6g} to {ends[1]:.6g} {unit}"
            if unit == "rad/s":
                at, span = shown_speeds(point), shown_speeds(*ends, joint=" to ")
            yield layout.labels[axis.part], f"is read at {at}, but its {axis.name} run from {span}"
