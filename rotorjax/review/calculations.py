"""The analyses of a design review, which the report judges and shows."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import jax
import numpy as np

from rotorjax.analyses.coefficients import Coefficients, every_bearing
from rotorjax.analyses.common.axis import radial_bearings, shaft_axes
from rotorjax.analyses.common.gravity import has_gravity
from rotorjax.analyses.common.mass import MassProperties, mass_properties
from rotorjax.analyses.control import LoopSensitivity, loop_sensitivity
from rotorjax.analyses.modes.campbell import campbell
from rotorjax.analyses.modes.diagram import Campbell
from rotorjax.analyses.modes.scan import TOLERANCE
from rotorjax.analyses.modes.sweep import Sweep
from rotorjax.analyses.response.base import holding_parts, reactions
from rotorjax.analyses.response.static import static_response
from rotorjax.analyses.stability.survey import Shape, Survey, critical_shapes, survey
from rotorjax.analyses.torsion import Interference, Torques, interference, steady_torques
from rotorjax.assembly.coefficients.computed import ControlLoop, LoadedBearing
from rotorjax.errors import ConvergenceError, InputError, RotorWarning
from rotorjax.model.model import Model, layout_of, own_parts
from rotorjax.parts.loads.base_motion import Gravity
from rotorjax.parts.shafts.coupling import Coupling
from rotorjax.parts.trains.gear_mesh import GearMesh
from rotorjax.parts.trains.inertia import Inertia
from rotorjax.review import stability, unbalance, variations
from rotorjax.review.margins import are_one_resonance, is_critical, spare_margin
from rotorjax.review.places import gaps_of
from rotorjax.review.rules import Rules
from rotorjax.review.unbalance import Case, Reading, readings

SPEEDS = 49
# Beyond the largest margin, there is room for a peak's far flank.
REACH = 1.35
# Of the top speed, where a sweep on films starts.
SLOWEST = 0.1

Range = tuple[float, float]


class Sag(NamedTuple):
    deflection: np.ndarray  # (nodes, 3)
    loads: dict[int, np.ndarray]  # a part's index -> the force that it puts on its node
    has_weight: bool


class Convergence(NamedTuple):
    coarse: np.ndarray  # lateral frequencies in rising order
    fine: np.ndarray

    @property
    def change(self) -> np.ndarray:
        return self.coarse / self.fine - 1


class Screening(NamedTuple):
    """With an `anticipated` cross-coupling, the model has no seals. Without, it is whole."""

    anticipated: float
    models: dict[str, Model]  # by the variant of the bearings, as are the curves
    curves: dict[str, stability.CrossCoupling]
    speed_ratio: float


@dataclass(frozen=True)
class Review:
    """Where an analysis does not suit the model, there is the reason in place of its result. None was not needed."""

    variants: dict[str, Model]  # the model itself has the empty name
    rules: Rules
    operating: Range | None
    masses: dict[int, MassProperties]
    survey: Survey
    tops: dict[str, Campbell]  # of each variant at the top of the operating range, or else of the sweep
    shapes: list[Shape]
    cases: list[Case]
    bearings: dict[int, Coefficients]  # at the speeds of the diagram
    in_operation: dict[int, Coefficients]
    sag: Sag | str
    stiffness_maps: list[variations.StiffnessMap] | str
    screening: Screening | str
    convergence: Convergence | str
    torsion: tuple[Interference, list[Torques]] | str | None
    loops: list[LoopSensitivity] | str | None  # at rest and at the top speed
    modes_searched: int  # as many as it took to reach past the fastest rotor
    cautions: list[str]

    @property
    def model(self) -> Model:
        return self.variants[""]

    @property
    def modes(self) -> Campbell:
        return self.tops[""]

    @property
    def speed(self) -> float:
        return float(self.modes.speeds[0])

    @property
    def growing(self) -> list[str]:
        """The variants in which a mode grows at the top speed."""
        return [name for name, x in self.tops.items() if (x.eigenvalues.real > 1e-6 * abs(x.eigenvalues)).any()]

    @property
    def onset(self) -> float:
        """The lowest speed of the sweep at which a mode grows."""
        bands: Any = self.survey.instabilities
        # The sweep has the lateral modes of the model as it is. The top speed has all of every variant.
        return float(np.min(bands.start, initial=self.speed if self.growing else np.inf))

    @cached_property
    def peaks(self) -> list[Reading]:
        """Each resonance in each case, by rising speed."""
        every = readings(self.cases)
        by_case = ([each for each in every if each.case == case] for case in range(len(self.cases)))
        worst = (each for own in by_case for each in _worst(own, self.cases, self.operating, self.rules))
        return sorted(worst, key=lambda reading: reading.peak)

    @cached_property
    def resonances(self) -> list[Reading]:
        """Each once, whichever cases show it."""
        return _worst(self.peaks, self.cases, self.operating, self.rules)

    @property
    def too_close(self) -> list[Reading]:
        return [
            each
            for each in self.resonances
            if self.operating and spare_margin(each.peak, self.operating, self.rules) < 0
        ]

    @property
    def humps(self) -> list[Reading]:
        """The peaks that are sharp enough to need a margin, but at no critical speed."""
        critical = [float(speed) for line in self.survey.resonances or () for speed in line.found.speeds]
        sharp = (each for each in self.resonances if each.peak.amplification >= self.rules.least_amplification)
        return [each for each in sharp if not is_critical(each.peak, critical)]


def review(model: Model, operating: Range | None, speeds: np.ndarray | None, modes: int, rules: Rules) -> Review:
    layout = layout_of(model)
    if not holding_parts(layout) or (not layout.bearings and layout.of_kind(Inertia)):
        raise InputError("", "the rotor has no bearings, which a report needs; for a train of inertias, use `torsion`")
    if layout.lead not in shaft_axes(model):
        raise InputError("", "a report needs a rotor with nodes on its axis")
    gaps = gaps_of(model, rules)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RotorWarning)
        speeds = (
            _default_speeds(model, operating, modes, rules) if speeds is None else _checked(speeds, operating, rules)
        )
        sweep, masses = Sweep(model, speeds, modes, kind="lateral"), mass_properties(model)
        found, top = survey(sweep, speeds, [1.0], False), operating[1] if operating else float(speeds[-1])
        variants = {"": model} | variations.extremes(model, rules)
        tops = {name: _at_speed(each, top, modes) for name, each in variants.items()}
        lateral, cases = found.diagram.in_frame("fixed"), []
        near_top = jax.tree.map(lambda leaf: leaf[abs(speeds - top).argmin(keepdims=True)], lateral)
        near_top = replace(near_top, speeds=np.array([top]), _spins=tops[""]._spins)
        for plan in unbalance.plans(model, near_top, speeds[-1], rules):
            lines = [line for line in found.resonances or () if line.rotor == layout.rotor_names[plan.rotor]]
            grid = unbalance.response_speeds(speeds, [*(operating or ()), rules.trip_ratio * top], lines)
            cases += [unbalance.solved(each, plan, name, grid, gaps) for name, each in variants.items()]
        bearings = every_bearing(model, speeds), every_bearing(model, np.unique(operating or [top]))
        mass, sag = sum(each.mass for each in masses.values()), _attempt(_sag, model, top)
        is_train = rules.line_frequency is not None or any(isinstance(x, GearMesh | Coupling) for x in layout.parts)
        torsion = _attempt(_torsion, model, operating, rules) if is_train and operating else None
        loops = _attempt(_loops, model, top) if layout.of_kind(ControlLoop) else None
        own = len(caught)
        stiffest = {index: float(each.stiffness.max()) for index, each in bearings[1].items()}
        shapes = critical_shapes(sweep, found)
        stiffness_maps = _attempt(variations.stiffness_maps, model, masses, top, stiffest)
        others = _attempt(_screening, variants, near_top, mass, rules), _attempt(_convergence, model, tops[""])
    cautions = list(dict.fromkeys(str(each.message) for each in caught[:own] if each.category is RotorWarning))
    return Review(
        variants,
        rules,
        operating,
        masses,
        found,
        tops,
        shapes,
        cases,
        *bearings,
        sag,
        stiffness_maps,
        *others,
        torsion,
        loops,
        sweep.count,
        cautions,
    )


def _at_speed(model: Model, speed: float, modes: int) -> Campbell:
    """From the fixed frame, with modes of every kind."""
    found = Sweep(model, np.array([speed]), modes)(np.array([speed]), TOLERANCE, complete=True).diagram
    if "lateral" not in found.kind:
        raise InputError("modes", "none of these is lateral; ask for more")
    return jax.device_get(found).in_frame("fixed")


def _torsion(model: Model, operating: Range, rules: Rules) -> tuple[Interference, list[Torques]]:
    found = interference(model, operating, line_frequency=rules.line_frequency, margin=rules.torsional_margin)
    return found, steady_torques(found)


def _loops(model: Model, top: float) -> list[LoopSensitivity]:
    return [loop_sensitivity(model, speed)._on_host() for speed in (0.0, top)]


def _attempt(analysis: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return analysis(*arguments)
    except (InputError, ConvergenceError) as error:
        return str(error)


def _largest_margins(rules: Rules) -> tuple[float, float]:
    return min(rules.most_below, rules.margin_slope), min(rules.most_above, rules.margin_above + rules.margin_slope)


def _checked(speeds: np.ndarray, operating: Range | None, rules: Rules) -> np.ndarray:
    below, above = _largest_margins(rules)
    if not 0 <= speeds[0] < speeds[-1]:
        raise InputError("--speeds", "must rise, from zero or more")
    if operating and (speeds[0] > (1 - below) * operating[0] or speeds[-1] <= (1 + above) * operating[1]):
        span = f"{below:.0%} below the operating range to more than {above:.0%} above it"
        raise InputError("--speeds", f"must reach from {span}, or a peak within the margins could be missed")
    return speeds


def _default_speeds(model: Model, operating: Range | None, modes: int, rules: Rules) -> np.ndarray:
    """Inside the bearings' tables as far as the margins allow. With nothing to go by, past the lowest modes."""
    parts = [own_parts(model)[index] for index in radial_bearings(model)]
    tables = [part.speeds for part in parts if getattr(part, "speeds", None) and len(layout_of(model).rotors) == 1]
    low, high = max([0.0, *(table[0] for table in tables)]), min([np.inf, *(table[-1] for table in tables)])
    # Near rest, a film does not lift its journal.
    has_film = any(part.has_film for part in layout_of(model).of_kind(LoadedBearing).values())
    if operating is not None:
        reach = max(REACH, 1.07 * (1 + _largest_margins(rules)[1]), rules.trip_ratio)
        low = max(low, SLOWEST * operating[1] * has_film)
        return np.linspace(min(low, operating[0] / reach), reach * operating[1], SPEEDS)
    if not low < high < np.inf:
        low, high = 0.0, REACH * np.nanmax(np.sort(campbell(model, [0.0], modes).frequency[0])[:4])
    return np.linspace(max(low, SLOWEST * high * has_film), high, SPEEDS)


def _worst(rising: list[Reading], cases: list[Case], operating: Range | None, rules: Rules) -> list[Reading]:
    """Each resonance with the speed and amplification of its worst reading, and the largest amplitude that is read."""
    groups: list[list[Reading]] = []
    for reading in rising:
        if not groups or not are_one_resonance(groups[-1][-1].peak, reading.peak):
            groups.append([])
        groups[-1].append(reading)

    def severity(reading: Reading) -> tuple[float, float]:
        return spare_margin(reading.peak, operating, rules) if operating else 0.0, -reading.peak.amplification

    def merged(group: list[Reading]) -> Reading:
        at_peaks = (
            (float(np.interp(each.peak.speed, cases[each.case].speeds, amplitudes)), each.case, place)
            for each in group
            for place, amplitudes in cases[each.case].amplitudes.items()
        )
        amplitude, case, place = max(at_peaks, key=lambda candidate: candidate[:2])
        return Reading(min(group, key=severity).peak._replace(amplitude=amplitude), case, place)

    return [merged(group) for group in groups]


def _sag(model: Model, speed: float) -> Sag:
    """Solves the equilibrium from which the bearings have their coefficients, in which seals carry load too.

    A model without gravity is given it, unless a bearing follows the steady loads and would then be another.
    """
    layout = layout_of(model)
    if not has_gravity(model) and not layout.having(lambda part: part.follows_steady_loads):
        model = Model([*model.parts, Gravity()])
    response, holding = static_response(model, None, speed, check_stability=False), tuple(holding_parts(layout))
    forces, response = jax.device_get((reactions(response, holding), response))
    deflection = np.array([response.at(node)[:3] for node in model.nodes])
    loads = {part: force[:3] for part, force in zip(holding, forces, strict=True)}
    return Sag(deflection, loads, has_gravity(model))


def _screening(variants: dict[str, Model], modes: Campbell, mass: float, rules: Rules) -> Screening:
    model, speed, count = variants[""], float(modes.speeds[0]), modes.branch.shape[1]
    stated, rotor = stability.anticipated(model, speed, rules)
    node, first = stability.place_of_coupling(model, modes, rotor), stability.first_decrements(modes)[0].argmin()
    # Of the order of the threshold of a rotor with one mass.
    guess = float(mass * abs(modes.eigenvalues[0, first]) ** 2 * max(abs(modes.damping_ratio[0, first]), 0.01) / 2)
    models = (
        {name: variations.without(each, lambda x: x.is_seal) for name, each in variants.items()}
        if stated
        else {"": model}
    )
    curves = {name: stability.cross_coupling(each, node, speed, count, guess, stated) for name, each in models.items()}
    return Screening(stated, models, curves, stability.speed_ratio(model, speed, mass, rotor) if stated else np.nan)


def _convergence(model: Model, modes: Campbell) -> Convergence:
    fine = campbell(variations.refined(model), modes.speeds, modes.branch.shape[1]).in_frame("fixed")
    # By magnitude, since it is by magnitude that the lowest are chosen.
    roots = [np.asarray(each.eigenvalues)[each.kind == "lateral"] for each in (modes, fine)]
    count = min(map(len, roots))
    return Convergence(*(np.sort(each[np.argsort(abs(each))][:count].imag) for each in roots))
