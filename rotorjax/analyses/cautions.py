"""What several analyses check in the speeds and loads at which a model was read."""

from collections.abc import Iterator

import numpy as np

from rotorjax.analyses.strength import warn_of_strength
from rotorjax.assembly.connections import reading_of
from rotorjax.assembly.films import MOST_ECCENTRICITY
from rotorjax.assembly.period import MOST_CYCLES
from rotorjax.backend.tracing import known
from rotorjax.errors import ConvergenceError, InputError, warn
from rotorjax.model.bearings import Bearing
from rotorjax.model.layout import STATOR
from rotorjax.model.model import Model
from rotorjax.model.rotors import Rotor

# A sweep may pass the end of a table by this share, as a rounded change of units does.
LEEWAY = 1e-6

Readings = dict[tuple[str, int], np.ndarray]


def check_readings(model: Model, readings: Readings) -> None:
    layout = model._layout
    if np.isnan(readings["nominal", STATOR]).any():
        problem = "never reaches some of these speeds; a reference rotor's speed must keep rising or falling"
        raise InputError(f"rotor.{layout.rotor_names[layout.lead]}", problem)
    for (_, part), values in readings.items():
        if np.isnan(values).any():
            raise ConvergenceError(
                f"the steady load on {layout.labels[part]} did not settle at {np.isnan(values).sum()} speed(s); "
                "check that the bearings can carry the loads, and that their forces rise with their displacements"
            )


def check_periods(related: np.ndarray, spins: np.ndarray) -> None:
    if not related.all():
        speeds = " and ".join(f"{abs(spin):.7g}" for spin in spins[related.argmin()])
        raise InputError(
            "speeds",
            f"unsymmetric rotors turn at {speeds} rad/s, which share no period of {MOST_CYCLES} cycles or fewer, "
            "so the equations are not periodic; round their ratio to a simple fraction, or run a transient response",
        )


def warn_of_readings(model: Model, readings: Readings) -> None:
    """One warning for all the tables that a sweep has left, and one for all journals without a film."""
    layout = model._layout
    warn_of_strength(model, [float(abs(readings["speeds", rotor]).max()) for rotor in range(len(layout.rotors))])
    if left := dict(_tables_left(model, readings)):
        owner, problem = next(iter(left.items()))
        others = f", and {len(left) - 1} more table(s) are left too" if len(left) > 1 else ""
        outcome = "values go on with their end slope, which may be far off"
        warn(f"the table of {owner} {problem}{others}; {outcome}")
    if sunk := [
        layout.labels[part] for (name, part), values in readings.items() if name == "lifted" and not values.all()
    ]:
        warn(
            f"at the lowest speeds the film of {' and '.join(sunk)} cannot carry its load; "
            f"there it is taken at an eccentricity ratio of {MOST_ECCENTRICITY}"
        )


def _tables_left(model: Model, readings: Readings) -> Iterator[tuple[str, str]]:
    layout, numbers = model._layout, known(model.numbers)
    for index, part in enumerate(layout.parts):
        if isinstance(part, Rotor) or (isinstance(part, Bearing) and any(map(np.ndim, part.coefficients.values()))):
            for name, axis in part.axes.items():
                points = readings[("nominal", STATOR) if isinstance(part, Rotor) else reading_of(layout, index, name)]
                low, high = numbers[axis[[0, -1]]]
                beyond = np.maximum(low - points, points - high)
                if beyond.max() > LEEWAY * max(abs(low), abs(high)):
                    point = f"{points[beyond.argmax()]:.6g} {layout.limits.units[axis[0]]}"
                    yield (layout.labels[index], f"is read at {point}, but its {name} run from {low:.6g} to {high:.6g}")
