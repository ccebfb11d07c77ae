"""The numbers of a model that would mend a failed check with the least change.

A check states a `Goal`: a smooth function of the model, and the value that it must reach. Its slopes rank all the
numbers that a designer may change. The best few are then tried, each alone, until they meet the goal.
A `step` here is a change of the logarithm of those numbers.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import equinox as eqx
import jax
import numpy as np

from rotorjax.analyses.common import choices
from rotorjax.analyses.modes.campbell import campbell
from rotorjax.analyses.modes.roots import log_decrement
from rotorjax.analyses.response.harmonic import harmonic_response
from rotorjax.assembly.coefficients.computed import ComputedConnection
from rotorjax.backend.arrays import Array
from rotorjax.backend.tracing import namespace
from rotorjax.errors import ConvergenceError, InputError, RotorWarning
from rotorjax.model.model import Model, layout_of
from rotorjax.model.probes import Place
from rotorjax.parts.loads.unbalance import Unbalance
from rotorjax.review.variations import ADDED

# The most remedies that are named for a check, the most addresses that are tried, and the most secants for each.
MOST_SHOWN, MOST_TRIED, MOST_SECANTS = 3, 6, 5
# A remedy changes a number by this factor at most.
MOST_FACTOR = 4.0
# A remedy aims past the goal by this share of the way there.
OVERSHOOT = 0.05
# Up to this many addresses, differences with this step take less time than tracing the gradient, unless a film or a
# seal must be solved again for each.
MOST_DIFFERENCES, DIFFERENCE_STEP = 40, 1e-3
# What a designer may change, by the last word of its address. The rest is given by the process or by nature.
FREE_KEYS = frozenset(
    {"outer_diameter", "inner_diameter", "length", "width", "mass", "polar_inertia"}
    | {"clearance", "preload", "pad_arc", "viscosity", "inlet_swirl", "pivot_stiffness", "centring_stiffness"}
    | {"kxx", "kyy", "cxx", "cyy", "k", "c", "kp", "kd", "bias_current"}
    | {"stiffness", "torsional_stiffness", "lateral_stiffness", "angular_stiffness"}
)


class Remedy(NamedTuple):
    """A change that mends a check: all numbers at the address times the factor. A * stands for any part's name."""

    address: str
    factor: float


class Goal(NamedTuple):
    """What would mend a check: that a result of a model, in its worst variant, reach a target."""

    model: Model
    result: Callable[[Model], Array]
    target: float
    is_change: bool = False  # whether the target counts from the present value
    # Where the result only stands for the check: whether a changed model passes the check itself.
    confirms: Callable[[Model], bool] = lambda _: True


class _Lever(NamedTuple):
    """Numbers that change together, and the derivative of a goal's result by their logarithm."""

    slots: np.ndarray
    slope: float


@dataclass(frozen=True, eq=False)
class _OfNearestRoot:
    """A result of one mode, which is followed through changes of the model as the root nearest to `root`."""

    speed: float
    root: complex
    kind: str | None
    modes: int

    def nearest(self, model: Model) -> Array:
        roots = campbell(model, [self.speed], self.modes, kind=self.kind).in_frame("fixed").eigenvalues[0]
        xp = namespace(roots)
        return roots[xp.nan_to_num(xp.abs(roots - self.root), nan=np.inf).argmin()]


class DecrementOfMode(_OfNearestRoot):
    """The log decrement of one mode, as a function of the model."""

    def __call__(self, model: Model) -> Array:
        return log_decrement(self.nearest(model))


class LogFrequency(_OfNearestRoot):
    """The logarithm of the frequency of one mode, as a function of the model."""

    def __call__(self, model: Model) -> Array:
        root = self.nearest(model)
        return namespace(root).log(root.imag)


@dataclass(frozen=True, eq=False)
class FirstDecrement:
    """The least log decrement of the lowest `modes // 2` lateral modes (at least two), as a function of the model."""

    speed: float
    modes: int

    def __call__(self, model: Model) -> Array:
        roots = campbell(model, [self.speed], max(self.modes // 2, 2), kind="lateral").in_frame("fixed").eigenvalues[0]
        least = namespace(roots).nan_to_num(log_decrement(roots), nan=np.inf).argmin()
        return log_decrement(roots[least])


@dataclass(frozen=True, eq=False)
class LogAmplitude:
    """The logarithm of the largest unbalance response at some speeds, as a function of the model.

    It is read along a probe if `place` names one, and is else the semi-major axis of the orbit there.
    """

    loads: list[Unbalance]
    place: Place
    speeds: np.ndarray

    def __call__(self, model: Model) -> Array:
        response = harmonic_response(model, self.loads, self.speeds, nodes=[self.place], check_stability=False)
        motion = response.probe(self.place) if isinstance(self.place, str) else response.orbit(self.place).semi_major
        xp = namespace(motion)
        return xp.log(xp.max(xp.abs(motion)))


def frequency_goal(model: Model, speed: float, root: complex, kind: str, factor: float, modes: int) -> Goal:
    """Returns the goal that the frequency of the mode nearest to `root` change by this factor."""
    return Goal(model, LogFrequency(speed, root, kind, modes), float(np.log(factor)), is_change=True)


def remedies_for(goal: Goal) -> tuple[Remedy, ...]:
    """Returns remedies by the rising size of their change. Each meets the goal by itself, and may spoil another."""
    # Each trial starts with the effort that the ones before it needed.
    with warnings.catch_warnings(), choices.making(frozenset()):
        warnings.simplefilter("ignore", RotorWarning)
        present = float(goal.result(goal.model))
        needed = (1 + OVERSHOOT) * (goal.target if goal.is_change else goal.target - present)
        levers, remedies = _levers(goal, present), list[Remedy]()
        for address in sorted(levers, key=lambda address: -abs(levers[address].slope))[:MOST_TRIED]:
            if len(remedies) < MOST_SHOWN and (factor := _factor(goal, levers[address], present, needed)) is not None:
                remedies.append(Remedy(address, factor))
    return tuple(sorted(remedies, key=lambda remedy: abs(np.log(remedy.factor))))


def _levers(goal: Goal, present: float) -> dict[str, _Lever]:
    """Returns the lever of each free address, and of each group of like ones. `present` is the result as it is."""
    model, numbers, levers = goal.model, np.asarray(goal.model.numbers), {}
    groups = {
        pattern: {address: slots for address, slots in members.items() if numbers[slots].any()}
        for pattern, members in _free_groups(model).items()
    }
    is_costly = any(part.is_costly for part in layout_of(model).of_kind(ComputedConnection).values())
    effects = None
    if is_costly or sum(map(len, groups.values())) > MOST_DIFFERENCES:
        effects = np.asarray(jax.grad(goal.result)(model).numbers) * numbers

    def lever_of(slots: np.ndarray) -> _Lever:
        if effects is None:
            slope = (_result_after(goal, slots, DIFFERENCE_STEP) - present) / DIFFERENCE_STEP
        else:
            slope = effects[slots].sum()
        return _Lever(slots, float(np.nan_to_num(slope)))

    for pattern, members in groups.items():
        if len(members) > 1:
            levers[pattern] = lever_of(np.concatenate(list(members.values())))
        levers |= {address: lever_of(slots) for address, slots in members.items()}
    return levers


def _free_groups(model: Model) -> dict[str, dict[str, np.ndarray]]:
    """Returns the slots of each address that a designer may change, grouped by patterns such as "bearing.*.kxx"."""
    groups: dict[str, dict[str, np.ndarray]] = {}
    for address, slots in layout_of(model).addresses.items():
        section, key = address.partition(".")[0], address.rpartition(".")[2]
        is_given = key not in FREE_KEYS or section in ("load", "impeller") or ADDED in address
        # A seal's coefficients follow from the process, and are not for choosing.
        is_seal_table = section == "seal" and key[0] in "kc" and key != "clearance"
        # The table of a bearing would not follow a change of its clearance.
        is_tied = key == "clearance" and section == "bearing" and address.removesuffix(key) + "kxx" in model.addresses
        if not (is_given or is_seal_table or is_tied):
            groups.setdefault(f"{section}.*.{key}", {})[address] = np.ravel(slots)
    return groups


def _changed(model: Model, slots: np.ndarray, step: float) -> Model:
    """Returns the model after a step in these numbers, and raises if that breaks one of its limits."""
    numbers = np.array(model.numbers)
    numbers[slots] *= np.exp(step)
    layout_of(model).enforce(numbers)
    changed: Model = eqx.tree_at(lambda model: model.numbers, model, numbers)
    return changed


def _result_after(goal: Goal, slots: np.ndarray, step: float) -> float:
    """Returns the goal's result after a step in these numbers, or NaN if the step spoils the model."""
    try:
        return float(goal.result(_changed(goal.model, slots, step)))
    except (InputError, ConvergenceError):
        return np.nan


def _factor(goal: Goal, lever: _Lever, present: float, needed: float) -> float | None:
    """Returns the factor on a lever's numbers that changes the result by what is `needed`, or None if none is found.

    It takes secants on the factor's logarithm, starting from the lever's slope.
    """
    slots, slope = lever
    if not slope:
        return None
    last_step = last_change = 0.0
    for _ in range(MOST_SECANTS):
        step = float(np.clip(last_step + (needed - last_change) / slope, -np.log(MOST_FACTOR), np.log(MOST_FACTOR)))
        change = _result_after(goal, slots, step) - present
        # This near to its aim, the result is still past the goal itself.
        if abs(change / needed - 1) < OVERSHOOT / (1 + OVERSHOOT):
            return float(np.exp(step)) if goal.confirms(_changed(goal.model, slots, step)) else None
        if step == last_step or not np.isfinite(change) or change == last_change:
            return None
        slope, last_step, last_change = (change - last_change) / (step - last_step), step, change
    return None
