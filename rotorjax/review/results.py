"""The analyses of a lateral design review, which the report shows."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import jax
import numpy as np

from rotorjax.analyses.common.mass import MassProperties, mass_properties
from rotorjax.analyses.modes.campbell import campbell
from rotorjax.analyses.modes.diagram import Campbell
from rotorjax.analyses.modes.scan import TOLERANCE
from rotorjax.analyses.modes.sweep import Sweep
from rotorjax.analyses.modes.whirl import STRAIGHT
from rotorjax.analyses.response.base import holding_parts, reactions
from rotorjax.analyses.response.static import static_response
from rotorjax.analyses.stability.survey import Survey, survey
from rotorjax.errors import ConvergenceError, InputError, RotorWarning
from rotorjax.model.model import Model, layout_of
from rotorjax.parts.loads.base_motion import Gravity
from rotorjax.parts.seals.seal import Seal
from rotorjax.review import variations
from rotorjax.review.axis import antinode, shaft_axes
from rotorjax.review.margins import MOST_ABOVE, MOST_BELOW, TOGETHER, is_critical, spare_margin
from rotorjax.review.unbalance import Case, Reading, readings, unbalance_cases

SPEEDS = 49
# Beyond the largest margin, there is room for a peak's far flank.
REACH = 1.35

Range = tuple[float, float]


class Sag(NamedTuple):
    deflection: np.ndarray  # (nodes, 3)
    loads: dict[int, np.ndarray]  # part -> the force that it puts on its node


class Convergence(NamedTuple):
    coarse: np.ndarray  # lateral frequencies in rising order
    fine: np.ndarray

    @property
    def change(self) -> np.ndarray:
        return self.coarse / self.fine - 1


@dataclass(frozen=True)
class Review:
    """Where an analysis does not suit the model, there is the reason in place of its result."""

    model: Model
    operating: Range | None
    masses: dict[int, MassProperties]
    survey: Survey
    modes: Campbell  # at the top of the operating range, or else of the sweep, from the fixed frame
    cases: list[Case]
    sag: Sag | str
    stiffness_map: variations.StiffnessMap | str
    cross_coupling: variations.CrossCoupling | str
    convergence: Convergence | str
    cautions: list[str]

    @property
    def speed(self) -> float:
        return float(self.modes.speeds[0])

    @property
    def onset(self) -> float:
        """The lowest speed of the sweep at which a mode grows."""
        bands: Any = self.survey.instabilities
        return float(np.min(bands.start, initial=np.inf))

    @cached_property
    def peaks(self) -> list[Reading]:
        """Each resonance in each case, by rising speed."""
        every = readings(self.cases)
        by_case = ([each for each in every if each.case == case] for case in range(len(self.cases)))
        return sorted(each for own in by_case for each in _worst(own, self.cases, self.operating))

    @cached_property
    def resonances(self) -> list[Reading]:
        """Each once, whichever cases show it."""
        return _worst(self.peaks, self.cases, self.operating)

    @property
    def too_close(self) -> list[Reading]:
        return [each for each in self.resonances if self.operating and spare_margin(each.peak, self.operating) < 0]

    @property
    def humps(self) -> list[Reading]:
        """The peaks that are at no critical speed."""
        critical = [float(speed) for line in self.survey.resonances or () for speed in line.found.speeds]
        return [each for each in self.resonances if not is_critical(each.peak, critical)]

    @property
    def holds(self) -> bool | None:
        """Whether every margin is kept, and no mode grows up to the top of the operating range."""
        return None if self.operating is None else not self.too_close and self.onset > self.operating[1]


def review(model: Model, operating: Range | None, speeds: np.ndarray | None, modes: int) -> Review:
    if layout_of(model).lead not in shaft_axes(model):
        raise InputError("", "a report needs a rotor with nodes on its axis")
    if not holding_parts(layout_of(model)):
        raise InputError("", "the rotor is free; a report needs its bearings")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RotorWarning)
        speeds = _default_speeds(model, operating, modes) if speeds is None else _checked(speeds, operating)
        sweep, masses = Sweep(model, speeds, modes, None, None), mass_properties(model)
        found, top = survey(sweep, speeds, [1.0], False), operating[1] if operating else float(speeds[-1])
        at_top = jax.device_get(sweep(np.array([top]), TOLERANCE, complete=True).diagram).in_frame("fixed")
        variations.least_decrement(at_top)
        cases = list(unbalance_cases(model, speeds, at_top, found.resonances or [], masses))
        mass, sag = sum(each.mass for each in masses.values()), _attempt(_sag, model, top)
        own = len(caught)
        others = (
            _attempt(variations.stiffness_map, model, mass, top),
            _attempt(_cross_coupling, model, at_top, mass),
            _attempt(_convergence, model, at_top),
        )
    cautions = list(dict.fromkeys(str(each.message) for each in caught[:own] if each.category is RotorWarning))
    return Review(model, operating, masses, found, at_top, cases, sag, *others, cautions)


def _attempt(analysis: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return analysis(*arguments)
    except (InputError, ConvergenceError) as error:
        return str(error)


def _checked(speeds: np.ndarray, operating: Range | None) -> np.ndarray:
    if not 0 <= speeds[0] < speeds[-1]:
        raise InputError("--speeds", "must rise, from zero or more")
    if operating and (speeds[0] > (1 - MOST_BELOW) * operating[0] or speeds[-1] <= (1 + MOST_ABOVE) * operating[1]):
        span = f"{MOST_BELOW:.0%} below the operating range to more than {MOST_ABOVE:.0%} above it"
        raise InputError("--speeds", f"must reach from {span}, or a peak within the margins could be missed")
    return speeds


def _default_speeds(model: Model, operating: Range | None, modes: int) -> np.ndarray:
    """Inside the bearings' tables as far as the margins allow. With nothing to go by, past the lowest modes."""
    parts = [variations.own_parts(model)[index] for index in variations.radial_bearings(model)]
    tables = [part.speeds for part in parts if getattr(part, "speeds", None) and len(layout_of(model).rotors) == 1]
    low, high = max([0.0, *(table[0] for table in tables)]), min([np.inf, *(table[-1] for table in tables)])
    if operating is not None:
        return np.linspace(min(low, operating[0] / REACH), REACH * operating[1], SPEEDS)
    if not low < high < np.inf:
        low, high = 0.0, REACH * np.nanmax(np.sort(campbell(model, [0.0], modes).frequency[0])[:4])
    return np.linspace(low, high, SPEEDS)


def _worst(rising: list[Reading], cases: list[Case], operating: Range | None) -> list[Reading]:
    """Each resonance with the speed and amplification of its worst reading, and the largest amplitude that is read."""
    groups: list[list[Reading]] = []
    for reading in rising:
        if not groups or reading.peak.speed > (1 + TOGETHER) * groups[-1][-1].peak.speed:
            groups.append([])
        groups[-1].append(reading)

    def severity(reading: Reading) -> tuple[float, float]:
        return spare_margin(reading.peak, operating) if operating else 0.0, -reading.peak.amplification

    def merged(group: list[Reading]) -> Reading:
        amplitude, case, node = max(
            (float(np.interp(each.peak.speed, cases[each.case].speeds, amplitudes)), each.case, node)
            for each in group
            for node, amplitudes in cases[each.case].amplitudes.items()
        )
        return Reading(min(group, key=severity).peak._replace(amplitude=amplitude), case, node)

    return [merged(group) for group in groups]


def _sag(model: Model, speed: float) -> Sag:
    """On the bearings alone: a seal is set about the sagged shaft, and carries none of its weight."""
    parts = [part for part in variations.own_parts(model) if isinstance(part, Gravity)]
    layout, seals = layout_of(model), layout_of(model).of_kind(Seal)
    idle = {f"{layout.labels[index]}.{key}": 0.0 for index, seal in seals.items() for key in seal.coefficients}
    found = static_response(model.replace(idle), parts or Gravity(), speed)
    holding = tuple(part for part in holding_parts(layout) if part not in seals)
    forces = jax.device_get(reactions(found, holding))
    found = jax.device_get(found)
    deflection = np.array([found.at(node)[:3] for node in model.nodes])
    return Sag(deflection, {part: force[:3] for part, force in zip(holding, forces, strict=True)})


def _cross_coupling(model: Model, modes: Campbell, mass: float) -> variations.CrossCoupling:
    """At the antinode of the lowest mode that does not whirl backwards."""
    ranks = np.where(modes.kind[0] == "lateral", modes.whirl[0] < -STRAIGHT, 2)
    mode = np.lexsort((modes.frequency[0], ranks))[0]
    node = antinode(model, np.asarray(modes.shapes[0, mode]), layout_of(model).lead)
    # Of the order of the threshold of a rotor with one mass.
    guess = mass * abs(modes.eigenvalues[0, mode]) ** 2 * max(abs(float(modes.damping_ratio[0, mode])), 0.01) / 2
    return variations.cross_coupling(model, node, float(modes.speeds[0]), modes.branch.shape[1], float(guess))


def _convergence(model: Model, modes: Campbell) -> Convergence:
    fine = campbell(variations.refined(model), modes.speeds, modes.branch.shape[1]).in_frame("fixed")
    # By magnitude, since it is by magnitude that the lowest are chosen.
    roots = [np.asarray(each.eigenvalues)[each.kind == "lateral"] for each in (modes, fine)]
    count = min(map(len, roots))
    return Convergence(*(np.sort(each[np.argsort(abs(each))][:count].imag) for each in roots))
