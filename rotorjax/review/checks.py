"""The verdicts of a review. Each check has its worst case, and for a remedy, what would have to change."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rotorjax.analyses.modes.diagram import Campbell
from rotorjax.analyses.modes.whirl import ASKED_KINDS
from rotorjax.design.metrics import PeakSensitivity
from rotorjax.model.model import Model, layout_of
from rotorjax.model.probes import Place
from rotorjax.parts.seals.impeller import Impeller
from rotorjax.review import remedies
from rotorjax.review.calculations import Range, Review, Screening
from rotorjax.review.margins import Peak, margin, required_margin, spare_margin
from rotorjax.review.places import Gap
from rotorjax.review.remedies import Goal, Remedy
from rotorjax.review.stability import coupling_seal, first_decrements
from rotorjax.review.unbalance import Case, readings, solved
from rotorjax.review.words import amount, amplification_text, gap_text, reading_text, speed_text, variant_text

# A mesh is fine enough if halving its elements moves no frequency by more.
CONVERGED = 0.01


class Check(NamedTuple):
    """`holds` is None where it decides nothing. The texts are in the report's units."""

    name: str
    found: str
    wanted: str
    holds: bool | None
    remedies: tuple[Remedy, ...] = ()


class Judged(NamedTuple):
    check: Check
    goal: Goal | None = None


class Closest(NamedTuple):
    """Where a case's scaled response takes most of a clearance."""

    share: float
    gap: Gap
    case: Case
    speed: float
    scale: float


def judged(review: Review) -> list[Judged]:
    """Without an operating range, nothing is."""
    if review.operating is None:
        return []
    checks = _margins, _amplitude, _clearances, _onset, _levels, _torsion, _loops, _mesh
    return [each for check in checks for each in check(review, review.operating)]


def limit_of(review: Review, case: Case) -> float:
    return review.rules.amplitude(abs(float(review.modes._spins[0, case.plan.rotor])))


def largest_reading(case: Case, operating: Range) -> tuple[float, Place, float]:
    """Its size, its probe and its speed, in the operating range."""
    inside = np.flatnonzero((case.speeds >= (1 - 2e-6) * operating[0]) & (case.speeds <= (1 + 2e-6) * operating[1]))
    probe = max(case.probes, key=lambda probe: abs(case.probes[probe][inside]).max())
    row = inside[abs(case.probes[probe][inside]).argmax()]
    return float(abs(case.probes[probe][row])), probe, float(case.speeds[row])


def closest(review: Review, operating: Range) -> list[Closest]:
    """For each clearance."""
    found: dict[Gap, Closest] = {}
    for case in review.cases:
        scale = min(limit_of(review, case) / (largest_reading(case, operating)[0] + 1e-300), review.rules.most_scale)
        for gap, amplitudes in case.gaps.items():
            row = np.where(case.speeds <= review.rules.trip_ratio * operating[1] * (1 + 2e-6), amplitudes, 0).argmax()
            # A response beyond the limit is not scaled down.
            own = Closest(
                2 * max(scale, 1.0) * amplitudes[row] / gap.diametral, gap, case, case.speeds[row], max(scale, 1.0)
            )
            found[gap] = max(found.get(gap, own), own, key=lambda each: each.share)
    return list(found.values())


def _least_ratio(review: Review, screening: Screening) -> float:
    """Of Q0 to QA. An axial machine needs none."""
    rules, wheels = review.rules, layout_of(review.model).of_kind(Impeller).values()
    if wheels and all(each.axial for each in wheels):
        return 0.0
    return rules.least_ratio_in_b if rules.in_region_b(screening.speed_ratio) else rules.least_ratio


def needs_level_two(review: Review, screening: Screening) -> bool:
    rules, least = review.rules, _least_ratio(review, screening)
    return any(
        x.anticipated < rules.least_decrement or x.threshold < least * screening.anticipated
        for x in screening.curves.values()
    )


def _margins(review: Review, operating: Range) -> Iterator[Judged]:
    name, rules = "Separation margins", review.rules
    if not (worst := min(review.peaks, key=lambda each: spare_margin(each.peak, operating, rules), default=None)):
        yield Judged(Check(name, "no distinct peak", "", True))
        return
    peak, case, needed = worst.peak, review.cases[worst.case], required_margin(worst.peak, operating, rules)
    if needed is None:
        yield Judged(Check(name, "every peak is well damped", f"AF below {rules.least_amplification:g}", True))
        return
    found = (
        f"{100 * margin(peak, operating):.1f} % at {speed_text(peak.speed)}, AF {amplification_text(peak)}"
        f"{variant_text(case.variant)}"
    )
    check = Check(name, found, f"at least {100 * needed:.1f} %", spare_margin(peak, operating, rules) >= 0)
    yield Judged(check, _out_of_the_way(review, operating, peak, case))


def _out_of_the_way(review: Review, operating: Range, peak: Peak, case: Case) -> Goal:
    """That the mode of this peak move to the nearer end of its margins."""
    rules, spin = review.rules, abs(review.modes._spins[0, case.plan.rotor]) / review.speed
    below, above = (required_margin(peak._replace(speed=at), operating, rules) or 0.0 for at in (0.0, np.inf))
    end = min((1 - below) * operating[0], (1 + above) * operating[1], key=lambda end: abs(end - peak.speed))
    low, high = 0.9 * min(end, peak.speed), 1.1 * max(end, peak.speed)

    def confirms(model: Model) -> bool:
        speeds = np.union1d(case.speeds, np.linspace(low, high, 400))
        found = (each.peak for each in readings([solved(model, case.plan, case.variant, speeds, ())]))
        return all(spare_margin(each, operating, rules) >= 0 for each in found if low < each.speed < high)

    root, modes = spin * peak.speed * (1j - 0.5 / peak.amplification), review.modes_searched
    goal = remedies.moving(review.variants[case.variant], peak.speed, root, "lateral", end / peak.speed, modes)
    return goal._replace(confirms=confirms)


def _amplitude(review: Review, operating: Range) -> Iterator[Judged]:
    if review.cases:
        case = max(review.cases, key=lambda case: largest_reading(case, operating)[0] / limit_of(review, case))
        (size, probe, speed), limit = largest_reading(case, operating), limit_of(review, case)
        found = (
            f"{amount(2 * size, 'vibration')} at {reading_text(review.model, probe)}, {speed_text(speed)}"
            f"{variant_text(case.variant)}"
        )
        goal = Goal(
            review.variants[case.variant],
            remedies.LogAmplitude(case.plan.loads, probe, np.linspace(*operating, 21)),
            np.log(limit),
        )
        yield Judged(
            Check("Amplitude, peak to peak", found, f"at most {amount(2 * limit, 'vibration')}", size <= limit), goal
        )


def _clearances(review: Review, operating: Range) -> Iterator[Judged]:
    most = review.rules.clearance_share
    if (worst := max(closest(review, operating), key=lambda each: each.share, default=None)) is None:
        yield Judged(Check("Clearances", "none is stated", "", None))
        return
    share, gap, case, speed, scale = worst
    place, near = gap_text(review.model, gap), speed * np.linspace(0.7, 1.3, 61)
    found = f"{100 * share:.0f} % of that at {place}, {speed_text(speed)}{variant_text(case.variant)}"
    goal = Goal(
        review.variants[case.variant],
        remedies.LogAmplitude(case.plan.loads, gap.place, near),
        np.log(most * gap.diametral / 2 / scale),
    )
    yield Judged(Check("Clearances", found, f"at most {100 * most:g} %", bool(share <= most)), goal)


def _damped(review: Review, model: Model, modes: Campbell, decrements: np.ndarray, target: float) -> Goal:
    column = int(decrements.argmin())
    kind = str(modes.kind[0, column]) if modes.kind[0, column] in ASKED_KINDS else None
    return Goal(
        model,
        remedies.OfRoot(review.speed, complex(modes.eigenvalues[0, column]), kind, modes.branch.shape[1], True),
        target,
    )


def onset_text(review: Review) -> str:
    """Empty if nothing grows."""
    if not np.isfinite(review.onset):
        return ""
    if review.onset in np.asarray(review.survey.instabilities.start if review.survey.instabilities else ()):
        return f"unstable from {speed_text(review.onset)}"
    return f"unstable at {speed_text(review.onset)}{variant_text(review.growing[0])}"


def _onset(review: Review, operating: Range) -> Iterator[Judged]:
    found = onset_text(review) or "no mode grows"
    name = min(review.tops, key=lambda name: np.nanmin(review.tops[name].log_decrement))
    decrements = np.nan_to_num(review.tops[name].log_decrement[0], nan=np.inf)
    goal = _damped(review, review.variants[name], review.tops[name], decrements, 0.0) if decrements.min() < 0 else None
    yield Judged(
        Check("Onset of instability", found, f"above {speed_text(operating[1])}", review.onset > operating[1]), goal
    )


def _levels(review: Review, _: Range) -> Iterator[Judged]:
    screening, least = review.screening, review.rules.least_decrement
    if isinstance(screening, str):
        is_asked = review.rules.cross_coupling is not None or bool(layout_of(review.model).of_kind(Impeller))
        yield Judged(Check("Stability, Level I", f"not assessed: {screening}", "", False if is_asked else None))
        return
    if not screening.anticipated:
        yield Judged(Check("Stability, Level I", "no impeller or cross-coupling is stated", "", None))
        return
    name, curve = min(screening.curves.items(), key=lambda item: item[1].anticipated)
    ratio = min(each.threshold for each in screening.curves.values()) / screening.anticipated
    found, is_needed = (
        f"log decrement {curve.anticipated:.3f}{variant_text(name)}, Q0/QA {ratio:.3g}",
        needs_level_two(review, screening),
    )
    ratios = _least_ratio(review, screening)
    wanted, has_seals = (
        f"at least {least:g}" + f" and {ratios:g}" * bool(ratios),
        any(part.is_seal for part in layout_of(review.model).parts),
    )
    if is_needed and not has_seals:
        model = screening.models[name]
        # The threshold is high enough once the rotor is stable with that multiple.
        stiffness, target = (
            (screening.anticipated, least) if curve.anticipated < least else (ratios * screening.anticipated, 0.0)
        )
        coupled = Model([*model.parts, coupling_seal(model, curve.node, review.speed, stiffness)])
        goal = Goal(coupled, remedies.FirstDecrement(review.speed, review.modes.branch.shape[1]), target)
        yield Judged(Check("Stability, Level I", f"{found}; Level II needs the seals", wanted, False), goal)
        return
    yield Judged(
        Check("Stability, Level I", found + "; Level II decides" * is_needed, wanted, None if is_needed else True)
    )
    if has_seals:
        name = min(review.tops, key=lambda name: first_decrements(review.tops[name]).min())
        decrements = first_decrements(review.tops[name])[0]
        found = f"log decrement {decrements.min():.3f}{variant_text(name)}" + "; not required" * (not is_needed)
        holds = bool(decrements.min() > least) if is_needed else None
        yield Judged(
            Check("Stability, Level II", found, f"above {least:g}", holds),
            _damped(review, review.variants[name], review.tops[name], decrements, least),
        )


def _torsion(review: Review, operating: Range) -> Iterator[Judged]:
    if isinstance(review.torsion, str):
        yield Judged(Check("Torsional margins", f"not assessed: {review.torsion}", "", None))
    elif review.torsion is not None and (train := review.torsion[0]).nearest:
        worst = min(train.nearest, key=lambda each: each.margin)
        line = next(each.frequencies for each in train.lines if each.name == worst.excitation)
        target = min(
            ((1 - train.margin) * line.min(), (1 + train.margin) * line.max()),
            key=lambda end: abs(end - worst.frequency),
        )
        goal = remedies.moving(
            review.model,
            worst.speed,
            1j * worst.frequency,
            "torsional",
            target / worst.frequency,
            train.nearest.index(worst) + 2,
        )
        found = f"{100 * worst.margin:.1f} % between {amount(worst.frequency, 'frequency', 4)} and {worst.excitation}"
        yield Judged(
            Check("Torsional margins", found, f"at least {100 * train.margin:g} %", worst.margin >= train.margin), goal
        )


def _loops(review: Review, _: Range) -> Iterator[Judged]:
    name, most = "Magnetic bearings", review.rules.most_sensitivity
    if isinstance(review.loops, str):
        yield Judged(Check(name, f"not assessed: {review.loops}", "", False))
    elif review.loops is not None:
        worst, speed = max(
            zip(review.loops, (0.0, review.speed), strict=True), key=lambda x: (not x[0].stable, x[0].peak)
        )
        found = f"sensitivity {worst.peak:.3g}, zone {worst.zone}" if worst.stable else "unstable"
        goal = Goal(review.model, PeakSensitivity(speed=speed), most) if worst.stable else None
        yield Judged(
            Check(
                name, f"{found}, at {speed_text(speed)}", f"below {most:g}", bool(worst.stable and worst.peak < most)
            ),
            goal,
        )


def _mesh(review: Review, _: Range) -> Iterator[Judged]:
    if not isinstance(review.convergence, str):
        change = abs(review.convergence.change).max()
        found = f"halving the elements moves a frequency by {100 * change:.2g} %"
        yield Judged(Check("Fineness of the mesh", found, f"at most {100 * CONVERGED:g} %", bool(change <= CONVERGED)))
