"""Whether a response stays within the range in which its linearised parts are linear."""

from collections.abc import Mapping
from typing import cast

import numpy as np

from rotorjax.assembly.coefficients.computed import Bounded, OperatingPoint
from rotorjax.assembly.coefficients.operation import Operation
from rotorjax.assembly.coefficients.working import WORKING, across
from rotorjax.assembly.system import System
from rotorjax.backend.arrays import Array, stop_gradient, xp
from rotorjax.backend.programs import program
from rotorjax.errors import warn
from rotorjax.model.answers import Analysis, Answer
from rotorjax.model.layout import Layout
from rotorjax.model.model import Model, layout_of
from rotorjax.model.numbering import with_constants
from rotorjax.units.speeds import shown_speeds

# A part's index -> (points, its bounds): the share of each bound that the motion uses.
Shares = dict[int, Array]


def bounded_parts(layout: Layout) -> dict[int, Bounded]:
    """Returns the parts whose coefficients hold only for a limited motion, by their indices."""
    return {index: part for index, part in layout.of_kind(Bounded).items() if part.has_bounds}


def state_of(operation: Operation, part: int) -> OperatingPoint:
    """Returns a part's steady state. One that is given by its coefficients stands at its centre."""
    if (WORKING, part) in operation.readings:
        return cast(OperatingPoint, operation.readings[WORKING, part])
    return OperatingPoint(xp.zeros((len(operation.speeds), 3, 0, 0))).spread()


def linearised(layout: Layout, shares: Shares, analysis: Analysis) -> Shares:
    """Keeps the shares of the parts that this analysis does not take whole."""
    return {index: used for index, used in shares.items() if layout.parts[index].answer(analysis) is Answer.LINEARISED}


def motion_across(system: System, part: int, motion: Array) -> Array:
    """Returns the x and y (..., 2) of a part's node against its housing, from the motion (..., nodes, 6) of all."""
    flat = motion.reshape(*motion.shape[:-2], -1)
    picks = across(system.context, part, flat.shape[-1])[:2]
    freedoms = np.flatnonzero(picks.any(0))
    return stop_gradient(flat[..., freedoms]) @ picks[:, freedoms].T


@program()
def shares_used(model: Model, states: Mapping[int, OperatingPoint], swings: Mapping[int, Array]) -> Shares:
    """Returns how much of its bounds each part uses, at its state and with its swing about that."""
    parts, (values, states) = layout_of(model).parts, stop_gradient((with_constants(model.numbers), states))
    return {i: xp.stack(parts[i].shares_used(values, states[i], swing), axis=1) for i, swing in swings.items()}


def within_walls(layout: Layout, shares: Shares) -> Array:
    """Marks the points at which the motion is possible: no journal passes its wall, and no rub opens or closes."""
    possible = True
    for index, used in shares.items():
        possible = possible & ~(used > np.array([[bound.wall for bound in layout.parts[index].bounds]])).any(1)
    return possible


def beyond_limits(part: Bounded, used: Array, leeway: float = 1.0) -> Array:
    """Marks each share (points, bounds) that passes the limit of its bound."""
    return used > leeway * np.array([[bound.limit for bound in part.bounds]])


def warn_of_bounds(layout: Layout, shares: Shares, points: np.ndarray, are_times: bool = False) -> None:
    """Warns of the gravest bound that each part passes. The `points` are speeds, unless they `are_times`."""
    for index, used in shares.items():
        part = layout.parts[index]
        if not (beyond := beyond_limits(part, used)).any():
            continue
        place = int(beyond.any(0).argmax())
        ends = np.unique([points[beyond[:, place]].min(), points[beyond[:, place]].max()])
        span = " to ".join(f"{end:.6g}" for end in ends) + " s" if are_times else shown_speeds(*ends, joint=" to ")
        remedy = "no analysis here takes its whole force, so lighten the load, or add damping"
        if part.answer(Analysis.TRANSIENT) is Answer.ACTS:
            remedy = "run a transient response, which takes its whole force"
        elif getattr(part, "nonlinear", None) is False:
            remedy = "run a transient response with its `nonlinear` set, which takes its whole force"
        problem = part.bounds[place].problem.format(np.nanmax(used[:, place]))
        warn(f"at {span}, {layout.labels[index]} {problem}, so a linear result does not hold there; {remedy}")
