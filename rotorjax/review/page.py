"""A review as one HTML page, which leads with its verdicts."""

import hashlib
from collections.abc import Iterator
from datetime import date
from importlib.metadata import version

import numpy as np

from rotorjax.analyses.modes.whirl import labels
from rotorjax.errors import InputError
from rotorjax.formats.native.writing import native_text
from rotorjax.model.model import layout_of
from rotorjax.plots.loops import loops_figure
from rotorjax.plots.shapes import shapes_figure
from rotorjax.plots.torsion import torsion_figure
from rotorjax.review import figures
from rotorjax.review.calculations import Review
from rotorjax.review.checks import Check, closest, largest_reading, limit_of
from rotorjax.review.findings import findings, remedy_text, verdict
from rotorjax.review.html import Html, page, picture, table, tag
from rotorjax.review.inputs import figures_table, inputs
from rotorjax.review.margins import margin, required_margin, spare_margin
from rotorjax.review.rules import SOURCES, UNCONFIRMED
from rotorjax.review.stability import first_decrements
from rotorjax.review.words import (
    amount,
    amplification_text,
    case_text,
    gap_text,
    label,
    number_text,
    reading_text,
    speed_number,
    speed_text,
    variant_text,
)
from rotorjax.units.speeds import shown_speed_unit


def report_page(review: Review, checks: list[Check], name: str, mended: bool) -> str:
    """`mended` says whether remedies were looked for."""
    sections = {
        "Verdict": _verdicts(review, checks, mended),
        "Inputs": inputs(review),
        "Static sag and bearing loads": _sag(review),
        "Undamped critical speed map": _map(review),
        "Campbell diagram and log decrements": _diagram(review),
        "Mode shapes": _shapes(review),
        "Unbalance response": _response(review),
        "Amplitudes and clearances": _amplitudes(review),
        "Stability": _stability(review),
        "Torsion": _torsion(review),
        "Magnetic bearings": _loops(review),
        "Mesh convergence": _convergence(review),
        "The rules that were applied": _rules(review),
    }
    filled = [(title, content) for title, each in sections.items() if (content := list(each))]
    about = f"{name} · {date.today().isoformat()} · rotorjax {version('rotorjax')} · model digest {_digest(review)}"
    return page(
        f"Rotordynamic review of {name}",
        tag(
            "header",
            tag("h1", "Rotordynamic design review"),
            tag("p", f"After API 617, {review.rules.edition}th edition, and API 684"),
            tag("p", about),
        ),
        *(
            tag("section", tag("h2", f"{number}. {title}"), *content)
            for number, (title, content) in enumerate(filled, 1)
        ),
    )


def _digest(review: Review) -> str:
    """Of the model as `save` would write it. One that cannot be saved is known by its addresses and its numbers."""
    try:
        text = native_text(review.model)
    except InputError:
        text = repr((review.model.addresses, np.asarray(review.model.numbers).tolist()))
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def _left_out(reason: str) -> Html:
    return tag("p", f"Not assessed: {reason}.")


def _state(holds: bool | None) -> Html:
    return tag(
        "span", {True: "holds", False: "fails", None: "–"}[holds], class_={True: "good", False: "bad", None: ""}[holds]
    )


def _verdicts(review: Review, checks: list[Check], mended: bool) -> Iterator[Html]:
    failed = [each for each in checks if each.holds is False]
    yield tag("p", verdict(review, checks), class_="verdict " + ("bad" if failed else "good" * bool(checks)))
    if checks:
        yield tag(
            "div",
            table(["Check", "Worst case", "Limit", "Verdict"], ([*each[:3], _state(each.holds)] for each in checks)),
            class_="words",
        )
    if mended and failed:
        yield tag("h3", "What would mend them")
        yield tag("ul", *(tag("li", f"{each.name}: {remedy_text(each)}.") for each in failed))
        yield tag(
            "p",
            "Each change was tried by itself on the worst case of its check. Run the review again with it, "
            "since it may spoil another.",
            class_="note",
        )
    yield tag("h3", "Findings")
    yield tag("ul", *(tag("li", text) for text in findings(review)))


def _sag(review: Review) -> Iterator[Html]:
    if isinstance(sag := review.sag, str):
        yield _left_out(sag)
        return
    loads = "the weight and the steady loads" if sag.has_weight else "the steady loads, among which there is no weight"
    caption = (
        f"Under {loads}, on the bearings and seals as they are at {speed_text(review.speed)}. Motions are absolute."
    )
    yield picture(figures.sag_figure(review, sag), caption)
    largest = max(abs(force).max() for force in sag.loads.values())
    forces = {index: force * (abs(force) > 1e-6 * largest) for index, force in sag.loads.items()}
    layout = layout_of(review.model)
    rows = [
        [layout.labels[index], *force, np.hypot(*force[:2])]
        for index, force in forces.items()
        if force.any() or not layout.parts[index].is_seal
    ]
    yield from figures_table("Reactions", ["Part"], dict.fromkeys(("In x", "In y", "In z", "Radial"), "N"), rows)


def _map(review: Review) -> Iterator[Html]:
    if isinstance(found := review.stiffness_maps, str):
        yield _left_out(found)
        return
    caption = (
        "Forward critical speeds on equal bearings, with no damping and no seals. Expect them where the bearings' "
        "own curves cross."
    )
    layout = layout_of(review.model)
    for each in found:
        name, lead = layout.rotor_names[each.rotor], layout.rotor_names[layout.lead]
        which = f" They are those that {name} excites, as speeds of {lead}." * (len(layout.rotors) > 1)
        yield picture(figures.map_figure(review, each), caption + which + " The teeth are left out." * (len(found) > 1))


def _diagram(review: Review) -> Iterator[Html]:
    caption = "The lateral modes. One grows where its log decrement is below zero."
    yield picture(
        figures.diagram_figure(review), caption + " The blue band is the operating range." * bool(review.operating)
    )
    rows = sorted(
        (float(speed), rotor, str(name) + ", beyond a table" * bool(beyond), float(decrement))
        for rotor, _, found in review.survey.resonances or ()
        for speed, name, decrement, beyond in zip(
            found.speeds, labels(found.whirl, found._kind), found.log_decrement, found.extrapolated, strict=True
        )
    )
    yield table(
        [f"Damped critical speed ({shown_speed_unit()})", "Excited by", "Whirl", "Log decrement"],
        ([speed_number(speed), f"1× {rotor}", name, f"{round(x, 3) + 0.0:.3f}"] for speed, rotor, name, x in rows),
    )


def _shapes(review: Review) -> Iterator[Html]:
    where = (
        "at the critical speeds"
        if any(len(x.found.speeds) for x in review.survey.resonances or ())
        else "at the last speed"
    )
    caption = (
        f"The modes {where}, each at its widest instant. The band is the envelope of the orbits, and triangles mark "
        "the bearings."
    )
    yield picture(shapes_figure(review.model, review.shapes, shown_speed_unit()), caption)


def _numbers(review: Review) -> list[int]:
    """For each case, the number of its set of unbalances, which its variants share."""
    return np.cumsum([not case.variant for case in review.cases]).tolist()  # type: ignore[no-any-return]


def _response(review: Review) -> Iterator[Html]:
    rows, operating, rules, numbers = [], review.operating, review.rules, _numbers(review)
    for peak, case, place in review.peaks:
        row = [
            speed_number(peak.speed),
            f"{numbers[case]}{variant_text(review.cases[case].variant)}",
            reading_text(review.model, place),
        ]
        row += [number_text(2 * peak.amplitude, "vibration", 3), amplification_text(peak)]
        if operating is not None:
            needed = required_margin(peak, operating, rules)
            row += [f"{100 * margin(peak, operating):.1f}", "none" if needed is None else f"{100 * needed:.1f}"]
            row.append(_state(spare_margin(peak, operating, rules) >= 0))
        rows.append(row)
    yield tag(
        "p",
        "Peaks are read at the bearings and at the unbalances. Each has the largest amplitude of those, and the "
        "worst amplification factor, AF. A journal is read against what its bearing stands on, and a seal against its "
        "casing. A reading that names no such node is absolute. Phases lead.",
    )
    judged = ["Margin (%)", "Required (%)", "Verdict"] * (operating is not None)
    yield table(
        [f"Peak ({shown_speed_unit()})", "Case", "Largest at", f"{label('vibration')}, peak to peak", "AF", *judged],
        rows,
    )
    for number, own in zip(numbers, review.cases, strict=True):
        if not own.variant:
            read = (
                "along the probes"
                if isinstance(next(iter(own.probes)), str)
                else "as major axes at the bearings, with the phase of x"
            )
            yield picture(
                figures.bode_figure(review, own),
                f"Case {number}: {case_text(review.model, own)}. The motion is {read}.",
            )


def _amplitudes(review: Review) -> Iterator[Html]:
    if (operating := review.operating) is None or not review.cases:
        return
    rows: list[list[object]] = []
    for number, case in zip(_numbers(review), review.cases, strict=True):
        size, probe, speed = largest_reading(case, operating)
        inside = (case.speeds >= 0.999 * operating[0]) & (case.speeds <= 1.001 * operating[1])
        force = max((each[inside].max() for each in case.forces.values()), default=np.nan)
        rows.append(
            [
                f"{number}{variant_text(case.variant)}",
                reading_text(review.model, probe),
                speed_number(speed),
                2 * size,
                2 * limit_of(review, case),
                force,
            ]
        )
    units = {"Peak to peak": "vibration", "Limit": "vibration", "Largest bearing force": "N"}
    yield from figures_table("In the operating range", ["Case", "Probe", shown_speed_unit()], units, rows)
    rows = [
        [
            gap_text(review.model, x.gap),
            speed_number(x.speed),
            x.scale,
            x.share * x.gap.diametral,
            x.gap.diametral,
            100 * x.share,
        ]
        for x in closest(review, operating)
    ]
    units = {"Scale": "", "Major axis": "vibration", "Diametral clearance": "vibration", "Share (%)": ""}
    yield from figures_table(
        "The scaled response at each clearance, up to the trip speed", ["Place", shown_speed_unit()], units, rows
    )


def _stability(review: Review) -> Iterator[Html]:
    if isinstance(found := review.screening, str):
        yield _left_out(found)
        return
    caption = f"The first mode at {speed_text(review.speed)}, with a cross-coupling that drives forward whirl."
    if found.anticipated:
        caption += (
            f" Level I has no seals, and anticipates QA = {amount(found.anticipated, 'N/m')}. Beside it is the "
            "screening chart."
        )
    yield picture(figures.screening_figure(review, found), caption)
    if found.anticipated:
        units = {"Log decrement, no QA": "", "With QA": "", "Q0": "N/m", "Q0/QA": "", "Level II, with the seals": ""}
        has_seals = any(part.is_seal for part in review.model.parts)
        rows = [
            [
                name or "as drawn",
                x.decrements[0],
                x.anticipated,
                x.threshold,
                x.threshold / found.anticipated,
                first_decrements(review.tops[name]).min() if has_seals else np.nan,
            ]
            for name, x in found.curves.items()
        ]
        yield from figures_table("Levels I and II", ["Bearings"], units, rows)


def _torsion(review: Review) -> Iterator[Html]:
    if isinstance(review.torsion, str):
        yield _left_out(review.torsion)
    elif review.torsion is not None:
        found, responses = review.torsion
        yield picture(
            torsion_figure(found, responses, shown_speed_unit()),
            "The interference diagram, the twist in each mode, and any steady torques.",
        )
        yield table(
            [
                f"Mode ({label('frequency')})",
                "Nearest excitation",
                f"At ({shown_speed_unit()})",
                "Margin (%)",
                "Verdict",
            ],
            (
                [
                    number_text(x.frequency, "frequency"),
                    x.excitation,
                    speed_number(x.speed),
                    f"{100 * x.margin:.1f}",
                    _state(x.margin >= found.margin),
                ]
                for x in found.nearest
            ),
        )
        for each in responses:
            rows = [
                [name, abs(x.torque).max(), np.nan if x.stress is None else abs(x.stress).max()]
                for name, x in each.parts.items()
            ]
            yield from figures_table(
                f"The largest at {each.title}, zero to peak", ["Part"], {"Torque": "N*m", "Shear stress": "Pa"}, rows
            )


def _loops(review: Review) -> Iterator[Html]:
    if isinstance(review.loops, str):
        yield _left_out(review.loops)
        return
    for found, speed in zip(review.loops or (), (0.0, review.speed), strict=False):
        state = (
            f"The peak is {found.peak:.3g}, in zone {found.zone} of ISO 14839-3."
            if found.stable
            else "The loop is unstable."
        )
        yield picture(loops_figure(found, ""), f"The sensitivity at {speed_text(speed)}. {state}")


def _convergence(review: Review) -> Iterator[Html]:
    if isinstance(found := review.convergence, str):
        yield _left_out(found)
        return
    rows = [
        [mode, *each, round(100 * change, 3)]
        for mode, (*each, change) in enumerate(zip(*found, found.change, strict=True), 1)
    ]
    units = {"As modelled": "frequency", "With each element halved": "frequency", "Difference (%)": ""}
    yield from figures_table(f"Lateral frequencies at {speed_text(review.speed)}", ["Mode"], units, rows)


def _rules(review: Review) -> Iterator[Html]:
    rules, slope = review.rules, f"{100 * review.rules.margin_slope:g} (1 − 1 / (AF − 1.5))"
    texts = [
        f"Each unbalance is {rules.factor:g} times the residual one, which makes "
        f"{amount(rules.eccentricity(review.speed), 'vibration')} of "
        f"eccentricity at {speed_text(review.speed)}. Its mass is the load on the two journals of its span "
        "for one antinode between the bearings, the nearer journal's load for each of a couple, and that beyond the "
        "bearing for an overhang.",
        f"AF is a peak's speed over its width at 0.707 of its height. Below {rules.least_amplification:g}, a "
        "peak needs no margin. Else it needs "
        f"{slope} % below the range, up to {100 * rules.most_below:g} %; or {100 * rules.margin_above:g} % more "
        f"above it, up to {100 * rules.most_above:g} %.",
        f"The limit at the probes is {amount(rules.amplitude_limit, 'vibration')} peak to peak, and falls with "
        "the square root of the speed above "
        f"{speed_text(rules.amplitude_speed)}. The response is scaled up to it, by {rules.most_scale:g} at most. "
        "It may then take "
        f"{100 * rules.clearance_share:g} % of each clearance, up to {rules.trip_ratio:g} times the top speed.",
        f"Level II is needed if the log decrement with QA is below {rules.least_decrement:g}, or if Q0/QA is "
        f"below {rules.least_ratio:g}, or below "
        f"{rules.least_ratio_in_b:g} in region B. Q0 is the cross-coupling that takes all damping. With no "
        "density of the gas, region B is assumed.",
    ]
    if len(review.variants) > 1:
        texts.append(
            f"Films are also taken tight and cold, and loose and hot: {100 * rules.clearance_tolerance:g} % of "
            f"the clearance and {rules.oil_tolerance:g} K to either side."
        )
    if rules.overridden:
        texts.append(f"These figures were set by the user: {', '.join(rules.overridden)}.")
    yield tag("ul", *(tag("li", text) for text in texts))
    yield tag("p", f"{SOURCES} These rules are unconfirmed:")
    yield tag("ul", *(tag("li", text) for text, editions in UNCONFIRMED.items() if rules.edition in editions))
