"""The numbers that would mend a failed check with the least change.

The gradient ranks all numbers of the model. The best few are then tried, each alone, until they meet the limit.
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
from rotorjax.design.measure import Measure
from rotorjax.errors import ConvergenceError, InputError, RotorWarning
from rotorjax.model.model import Model, layout_of
from rotorjax.model.probes import Place
from rotorjax.parts.loads.unbalance import Unbalance
from rotorjax.review.variations import ADDED

SHOWN, TRIED, STEPS = 3, 6, 5
# A remedy changes a number by this factor at most, and passes its limit by this share of the way there.
MOST_FACTOR, SPARE = 4.0, 0.05
# Up to this many numbers, differences take less time than compiling the gradient. With a film, that takes minutes.
MOST_DIFFERENCES, STEP = 200, 1e-3
# What a designer may change, by the last word of its address. The rest is given by the process or by nature.
FREE = frozenset(
    {"outer_diameter", "inner_diameter", "length", "width", "mass", "polar_inertia"}
    | {"clearance", "preload", "pad_arc", "viscosity", "inlet_swirl", "pivot_stiffness", "centring_stiffness"}
    | {"kxx", "kyy", "cxx", "cyy", "k", "c", "kp", "kd", "bias_current"}
    | {"stiffness", "torsional_stiffness", "lateral_stiffness", "angular_stiffness"}
)


class Remedy(NamedTuple):
    """Multiply all numbers at this address by the factor. A * stands for any part of that section."""

    address: str
    factor: float


class Goal(NamedTuple):
    model: Model
    result: Callable[[Model], Array]
    target: float
    is_change: bool = False  # whether the target counts from the present value
    # Where the result only stands for the check: whether a changed model passes the check itself.
    confirms: Callable[[Model], bool] = lambda _: True


@dataclass(frozen=True, eq=False)
class OfRoot:
    """The log decrement of the root that is nearest to this one, or else the logarithm of its frequency."""

    speed: float
    root: complex
    kind: str | None
    modes: int
    decrement: bool

    def __call__(self, model: Model) -> Array:
        roots = campbell(model, [self.speed], self.modes, kind=self.kind).in_frame("fixed").eigenvalues[0]
        own = namespace(roots)
        root = roots[own.nan_to_num(abs(roots - self.root), nan=np.inf).argmin()]
        return log_decrement(root) if self.decrement else own.log(root.imag)


@dataclass(frozen=True, eq=False)
class FirstDecrement:
    """The least of the lower half of the lateral modes."""

    speed: float
    modes: int

    def __call__(self, model: Model) -> Array:
        found = campbell(model, [self.speed], max(self.modes // 2, 2), kind="lateral").in_frame("fixed").eigenvalues[0]
        own = namespace(found)
        return log_decrement(found[own.nan_to_num(log_decrement(found), nan=np.inf).argmin()])


@dataclass(frozen=True, eq=False)
class LogAmplitude:
    """The logarithm of the largest amplitude: along a probe that is named, or else of the orbit at a place."""

    loads: list[Unbalance]
    place: Place
    speeds: np.ndarray

    def __call__(self, model: Model) -> Array:
        found = harmonic_response(model, self.loads, self.speeds, nodes=[self.place], check_stability=False)
        sizes = abs(found.probe(self.place)) if isinstance(self.place, str) else found.orbit(self.place).semi_major
        own = namespace(sizes)
        return own.log(own.max(sizes))


def moving(model: Model, speed: float, root: complex, kind: str, factor: float, modes: int) -> Goal:
    """That a mode's frequency change by this factor."""
    return Goal(model, OfRoot(speed, root, kind, modes, False), float(np.log(factor)), is_change=True)


def remedies(goal: Goal) -> tuple[Remedy, ...]:
    """By rising change. Each mends this check by itself, and may spoil another."""
    # Each trial starts with the effort that the ones before it needed.
    with warnings.catch_warnings(), choices.making(frozenset()):
        warnings.simplefilter("ignore", RotorWarning)
        now = float(goal.result(goal.model))
        needed = (1 + SPARE) * (goal.target - now * (not goal.is_change))
        slopes = _slopes(goal, now)
        found: list[Remedy] = []
        for address in sorted(slopes, key=lambda address: -abs(slopes[address][1]))[:TRIED]:
            if len(found) < SHOWN and (factor := _factor(goal, *slopes[address], now, needed)) is not None:
                found.append(Remedy(address, factor))
    return tuple(sorted(found, key=lambda each: abs(np.log(each.factor))))


def _slopes(goal: Goal, now: float) -> dict[str, tuple[np.ndarray, float]]:
    """Address -> its numbers, and the result's derivative by their logarithm."""
    model, numbers, slopes = goal.model, np.asarray(goal.model.numbers), {}
    groups = {
        name: {address: slots for address, slots in members.items() if numbers[slots].any()}
        for name, members in _groups(model).items()
    }
    has_film = any(part.is_costly for part in layout_of(model).of_kind(ComputedConnection).values())
    effects = None
    if sum(map(len, groups.values())) > MOST_DIFFERENCES and not has_film:
        measure = Measure(goal.result, "remedy").rehearsed([model])
        effects = np.asarray(eqx.filter_jit(jax.grad(measure.value))(model).numbers) * numbers

    def slope(slots: np.ndarray) -> tuple[np.ndarray, float]:
        found = (_result_after(goal, slots, STEP) - now) / STEP if effects is None else effects[slots].sum()
        return slots, float(np.nan_to_num(found))

    for name, members in groups.items():
        if len(members) > 1:
            slopes[name] = slope(np.concatenate(list(members.values())))
        # Each trial solves the films again, so there like parts only change together.
        if len(members) == 1 or not has_film:
            slopes |= {address: slope(slots) for address, slots in members.items()}
    return slopes


def _groups(model: Model) -> dict[str, dict[str, np.ndarray]]:
    """The free addresses that share a section and a key. A seal's coefficients are not for choosing."""
    groups: dict[str, dict[str, np.ndarray]] = {}
    for address, slots in layout_of(model).addresses.items():
        section, key = address.partition(".")[0], address.rpartition(".")[2]
        is_seal_table = section == "seal" and key[0] in "kc" and key != "clearance"
        # The table of a bearing would not follow a change of its clearance.
        is_tied = key == "clearance" and section == "bearing" and address.removesuffix(key) + "kxx" in model.addresses
        if (
            key in FREE
            and section not in ("load", "impeller")
            and ADDED not in address
            and not (is_seal_table or is_tied)
        ):
            groups.setdefault(f"{section}.*.{key}", {})[address] = np.ravel(slots)
    return groups


def _changed(model: Model, slots: np.ndarray, step: float) -> Model:
    """By a step in the logarithm of these numbers."""
    numbers = np.array(model.numbers)
    numbers[slots] *= np.exp(step)
    layout_of(model).enforce(numbers)
    changed: Model = eqx.tree_at(lambda each: each.numbers, model, numbers)
    return changed


def _result_after(goal: Goal, slots: np.ndarray, step: float) -> float:
    """NaN if the step spoils the model."""
    try:
        return float(goal.result(_changed(goal.model, slots, step)))
    except (InputError, ConvergenceError):
        return np.nan


def _factor(goal: Goal, slots: np.ndarray, slope: float, now: float, needed: float) -> float | None:
    """By secants on its logarithm, starting from the gradient."""
    before = reached = 0.0
    for _ in range(STEPS if slope else 0):
        step = float(np.clip(before + (needed - reached) / slope, -np.log(MOST_FACTOR), np.log(MOST_FACTOR)))
        change = _result_after(goal, slots, step) - now
        if abs(change / needed - 1) < SPARE / (1 + SPARE):
            return float(np.exp(step)) if goal.confirms(_changed(goal.model, slots, step)) else None
        if step == before or not np.isfinite(change) or change == reached:
            return None
        slope, before, reached = (change - reached) / (step - before), step, change
    return None
