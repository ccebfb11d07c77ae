"""A review as one HTML page, which leads with its findings."""

from collections.abc import Iterator
from datetime import date
from importlib.metadata import version

from rotorjax.analyses.modes.whirl import labels
from rotorjax.model.layout import STATOR
from rotorjax.model.model import layout_of
from rotorjax.plots.drawing import drawing
from rotorjax.review import figures
from rotorjax.review.findings import amplification_text, findings, speed_text, verdict
from rotorjax.review.html import Html, page, picture, table, tag
from rotorjax.review.margins import LEAST_AMPLIFICATION, margin, required_margin, spare_margin
from rotorjax.review.results import Review
from rotorjax.speed_units import SPEED_UNITS

RULE = (
    "The amplification factor AF is a peak's speed over its width at 0.707 of its height. A peak with an AF below "
    f"{LEAST_AMPLIFICATION} needs no margin. Any other must lie below the operating range by 17 (1 − 1 / (AF − 1.5)) % "
    "of its lowest speed, or 16 % if that is less; or above it by 10 + 17 (1 − 1 / (AF − 1.5)) % of its highest "
    "speed, or 26 % if that is less."
)
SOURCE = (
    "The rule is that of API 684, SP6.8.2.1 and SP6.8.2.10, as quoted by the report package of the open-source "
    "program ROSS. It has not been checked against the text of API 617 or API 684, and this report is no certificate "
    "of compliance. Amplitude limits, clearances and the stability screening of those standards are not judged."
)
CASES = (
    "Each added unbalance is 2 × 6350 W / N g·mm, for the rotor's mass W in kg and its highest operating speed N in "
    "rpm, and stands where a mode moves most. Amplitudes are the major axes of the orbits, at the bearings and at "
    "the unbalance. For each case and peak, the table has the largest amplitude, and the AF of the worst reading."
)


def report_page(review: Review, name: str, unit: str) -> str:
    state = {True: "good", False: "bad", None: ""}[review.holds]
    listed = (tag("li", text, class_="bad" * fault) for text, fault in findings(review, unit))
    sections = {
        "Findings": [tag("p", verdict(review, unit), class_=f"verdict {state}"), tag("ul", *listed)],
        "The rotor": _rotor(review),
        "Static sag and bearing loads": _sag(review, unit),
        "Undamped critical speed map": _map(review, unit),
        "Campbell and stability diagrams": _diagram(review, unit),
        "Mode shapes": _shapes(review, unit),
        "Unbalance response and separation margins": _response(review, unit),
        "Stability with added cross-coupling": _coupling(review, unit),
        "Mesh convergence": _convergence(review, unit),
    }
    about = f"{name} · {date.today().isoformat()} · rotorjax {version('rotorjax')}"
    return page(
        f"Lateral analysis of {name}",
        tag("header", tag("h1", "Lateral rotordynamic analysis"), tag("p", about)),
        *(
            tag("section", tag("h2", f"{number}. {title}"), *content)
            for number, (title, content) in enumerate(sections.items(), 1)
        ),
    )


def _left_out(reason: str) -> Html:
    return tag("p", f"Not assessed: {reason}.")


def _at_top(review: Review, unit: str) -> str:
    return f"at {speed_text(review.speed, unit)} {unit}"


def _rotor(review: Review) -> Iterator[Html]:
    yield picture(drawing(review.model), "A section to scale. Symbols mark the parts that have no geometry.")
    names = dict(enumerate(layout_of(review.model).rotor_names)) | {STATOR: "parts at rest"}
    yield table(
        ["Rotor", "Mass (kg)", "Centre of mass (mm)", "Polar inertia (kg·m²)", "Diametral inertia (kg·m²)"],
        (
            [names[rotor], f"{mass:.5g}", f"{1e3 * centre:.1f}", f"{polar:.4g}", f"{diametral:.4g}"]
            for rotor, (mass, centre, polar, diametral) in review.masses.items()
        ),
    )


def _sag(review: Review, unit: str) -> Iterator[Html]:
    if isinstance(sag := review.sag, str):
        yield _left_out(sag)
        return
    caption = f"The deflection under the rotor's weight on its bearings, as they are {_at_top(review, unit)}."
    yield picture(figures.sag_figure(review, sag), caption)
    layout = layout_of(review.model)
    yield table(
        ["Part", "Node", "Reaction in x (N)", "Reaction in y (N)", "Reaction in z (N)"],
        (
            [layout.labels[part], str(layout.node_numbers[layout.node_of(part)])]
            + [f"{round(each, 1) + 0.0:.1f}" for each in force]
            for part, force in sag.loads.items()
        ),
    )


def _map(review: Review, unit: str) -> Iterator[Html]:
    if isinstance(found := review.stiffness_map, str):
        yield _left_out(found)
        return
    caption = "Forward critical speeds on equal isotropic bearings, with no damping and no seals."
    yield picture(figures.map_figure(review, found, unit), caption)


def _diagram(review: Review, unit: str) -> Iterator[Html]:
    caption = "Damped frequencies and their damping. A mode grows where its real part is above zero."
    yield picture(
        figures.diagram_figure(review, unit), caption + " Blue is the operating range." * bool(review.operating)
    )
    rows = sorted(
        (float(speed), rotor, str(label) + ", beyond a table" * bool(beyond), float(decrement))
        for rotor, _, found in review.survey.resonances or ()
        for speed, label, decrement, beyond in zip(
            found.speeds, labels(found.whirl, found._kind), found.log_decrement, found.extrapolated, strict=True
        )
    )
    yield table(
        [f"Damped critical speed ({unit})", "Excited by", "Mode", "Log decrement"],
        (
            [speed_text(speed, unit), f"1× {rotor}", label, f"{round(x, 3) + 0.0:.3f}"]
            for speed, rotor, label, x in rows
        ),
    )


def _shapes(review: Review, unit: str) -> Iterator[Html]:
    caption = f"The lowest lateral modes {_at_top(review, unit)}: the shaft at one instant, and its orbits."
    yield picture(figures.shapes_figure(review), caption)


def _response(review: Review, unit: str) -> Iterator[Html]:
    yield tag("p", CASES)
    rows, operating = [], review.operating
    for peak, case, node in review.peaks:
        row = [speed_text(peak.speed, unit), str(case + 1), str(node), f"{2e6 * peak.amplitude:.4g}"]
        row.append(amplification_text(peak))
        if operating is not None:
            needed, kept = required_margin(peak, operating), spare_margin(peak, operating) >= 0
            row += [f"{100 * margin(peak, operating):.1f}", "none" if needed is None else f"{100 * needed:.1f}"]
            row.append(tag("span", "kept" if kept else "not kept", class_="good" if kept else "bad"))
        rows.append(row)
    judged = ["Margin (%)", "Required (%)", "Verdict"] * (operating is not None)
    yield table([f"Peak ({unit})", "Case", "Node", "µm, peak to peak", "AF", *judged], rows)
    yield picture(figures.response_figure(review, unit), "The response to each unbalance. Dots mark the peaks.")
    yield from (tag("p", RULE), tag("p", SOURCE))


def _coupling(review: Review, unit: str) -> Iterator[Html]:
    if isinstance(found := review.cross_coupling, str):
        yield _left_out(found)
        return
    caption = (
        f"The least log decrement of the lateral modes {_at_top(review, unit)}. The stiffness drives forward whirl, "
        "and acts where the lowest forward mode moves most."
    )
    yield picture(figures.coupling_figure(found), caption)


def _convergence(review: Review, unit: str) -> Iterator[Html]:
    if isinstance(found := review.convergence, str):
        yield _left_out(found)
        return
    yield tag("p", f"Lateral frequencies {_at_top(review, unit)}, before and after each shaft element is cut in two.")
    yield table(
        ["Mode", "As modelled (Hz)", "Refined (Hz)", "Difference (%)"],
        (
            [
                str(mode),
                f"{coarse / SPEED_UNITS['Hz']:.3f}",
                f"{fine / SPEED_UNITS['Hz']:.3f}",
                f"{round(100 * change, 3) + 0.0:+.3f}",
            ]
            for mode, (coarse, fine, change) in enumerate(zip(*found, found.change, strict=True), 1)
        ),
    )
