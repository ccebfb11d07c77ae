"""The figures that only the report has."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from rotorjax.analyses.modes.whirl import direction
from rotorjax.model.model import own_parts
from rotorjax.plots.campbell import COLOURS, campbell_figure
from rotorjax.plots.style import AMBER, BLUE, GREEN, GREY, PURPLE, RED, panels
from rotorjax.review.axis import shaft_axes
from rotorjax.review.margins import peaks
from rotorjax.review.results import Review, Sag
from rotorjax.review.variations import CrossCoupling, StiffnessMap, radial_bearings
from rotorjax.speed_units import SPEED_UNITS

SERIES = (BLUE, RED, GREEN, AMBER, PURPLE, GREY)
OPERATING = {"color": "#0072b2", "alpha": 0.1, "linewidth": 0}
MOST_SHAPES, MOST_ORBITS = 6, 22
CYCLE = np.exp(1j * np.linspace(0, 2 * np.pi, 41))


def _mark_range(span: Any, review: Review, unit: str) -> None:
    if review.operating is not None:
        span(*np.array(review.operating) / SPEED_UNITS[unit], label="operating range", **OPERATING)


def _legend(axes: Axes) -> None:
    for text in axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small").get_texts():
        text.set_parse_math(False)


def sag_figure(review: Review, sag: Sag) -> Figure:
    figure, (axes,) = panels([2.4], "")
    bearings = list(radial_bearings(review.model).values())
    for place, axis in enumerate(shaft_axes(review.model).values()):
        along, deflection, held = 1e3 * axis.along, 1e6 * axis.lateral(sag.deflection), np.isin(axis.nodes, bearings)
        for name, column, colour in (("x", 0, RED), ("y", 1, BLUE)):
            axes.plot(along, deflection[:, column], color=colour, label=None if place else name)
        axes.plot(along[held], deflection[held, 1], "^", color="black")
    axes.set(xlabel="Along the shaft (mm)", ylabel="Deflection (µm)")
    _legend(axes)
    return figure


def map_figure(review: Review, found: StiffnessMap, unit: str) -> Figure:
    figure, (axes,) = panels([4.0], "")
    scale, parts = SPEED_UNITS[unit], own_parts(review.model)
    for mode, speeds in enumerate(found.speeds.T):
        if np.isfinite(speeds).any():
            axes.loglog(found.stiffnesses, speeds / scale, color=SERIES[mode], label=f"critical speed {mode + 1}")
    _mark_range(axes.axhspan, review, unit)
    named: set[str] = set()
    for part in (parts[index] for index in radial_bearings(review.model)):
        if list(getattr(part, "axes", [None])) in ([], ["speeds"]):
            speeds = np.array(part.speeds or review.survey.diagram.speeds)
            for key, dashes in (("kxx", "--"), ("kyy", ":")):
                values, label = (
                    part.all_coefficients.get(key, np.nan) + 0 * speeds,
                    None if key in named else f"bearings' {key}",
                )
                axes.plot(values, np.where(speeds > 0, speeds, np.nan) / scale, dashes, c="black", lw=1, label=label)
                named.add(key)
    axes.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_formatter=NullFormatter())
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.set(xlabel="Stiffness of each bearing (N/m)", ylabel=f"Speed ({unit})")
    _legend(axes)
    return figure


def diagram_figure(review: Review, unit: str) -> Figure:
    diagram, lines, _, bands = review.survey
    found = [line.found for line in lines or ()]
    figure = campbell_figure(diagram.in_frame("fixed"), unit, title="", critical_speeds=found, instabilities=bands)
    for axes in figure.axes:
        _mark_range(axes.axvspan, review, unit)
    return figure


def shapes_figure(review: Review) -> Figure:
    """In an oblique view, with x pointing away from the reader."""
    modes, shafts = review.modes, list(shaft_axes(review.model).values())
    lateral = [mode for mode in np.argsort(modes.frequency[0]) if modes.kind[0, mode] == "lateral"][:MOST_SHAPES]
    figure = Figure(figsize=(9, 1.9 * (rows := -(-len(lateral) // 2))), layout="constrained")
    span = np.ptp(np.concatenate([each.along for each in shafts])) or 1.0
    for place, mode in enumerate(lateral):
        axes, shape = figure.add_subplot(rows, 2, place + 1), np.asarray(modes.shapes[0, mode])
        moving = np.concatenate([each.lateral(shape) for each in shafts])
        largest = moving.flat[abs(moving).argmax()] or 1.0
        whirl, shape = str(direction(modes.whirl[0, mode])), 0.13 * span * shape / largest
        for shaft in shafts:
            along, (x, y) = shaft.along, (shaft.lateral(shape).T[:, :, None] * CYCLE[None, None]).real
            across, up = along[:, None] + 0.38 * x, y + 0.22 * x
            evenly = np.unique(abs(along[:, None] - np.linspace(along[0], along[-1], MOST_ORBITS)[None]).argmin(0))
            axes.plot(along[[0, -1]], [0, 0], "-.", color=GREY, linewidth=0.6)
            axes.plot(across[evenly].T, up[evenly].T, color=COLOURS[whirl], linewidth=0.7, alpha=0.75)
            axes.plot(across[:, 0], up[:, 0], color="black", linewidth=1.3)
        decrement = round(float(modes.log_decrement[0, mode]), 3) + 0.0
        title = f"{modes.frequency[0, mode] / SPEED_UNITS['Hz']:.4g} Hz, {whirl}, log decrement {decrement:.3g}"
        axes.set_title(title, fontsize="medium", loc="left")
        axes.set(aspect="equal", ylim=(-0.17 * span, 0.17 * span))
        axes.set_axis_off()
    return figure


def response_figure(review: Review, unit: str) -> Figure:
    figure, panes = panels([2.0] * len(review.cases), "")
    for index, (axes, case) in enumerate(zip(panes, review.cases, strict=True)):
        for place, (node, amplitudes) in enumerate(case.amplitudes.items()):
            colour = SERIES[place % len(SERIES)]
            axes.plot(case.speeds / SPEED_UNITS[unit], 2e6 * amplitudes, color=colour, label=f"node {node}")
            for peak in peaks(case.speeds, amplitudes):
                axes.plot(peak.speed / SPEED_UNITS[unit], 2e6 * peak.amplitude, ".", color=colour)
        _mark_range(axes.axvspan, review, unit)
        axes.set_title(f"Case {index + 1}: {case.title}", loc="left", fontsize="medium")
        axes.set(ylabel="µm, peak to peak", ylim=(0, None))
        _legend(axes)
    panes[-1].set_xlabel(f"Speed ({unit})")
    return figure


def coupling_figure(found: CrossCoupling) -> Figure:
    figure, (axes,) = panels([2.8], "")
    axes.plot(found.stiffnesses / 1e6, found.decrements, ".-", color=BLUE)
    axes.axhline(0, color="black", linewidth=0.8)
    if np.isfinite(found.threshold):
        axes.plot(found.threshold / 1e6, 0, "o", color=RED)
    axes.set(xlabel=f"Cross-coupled stiffness added at node {found.node} (MN/m)", ylabel="Least log decrement")
    return figure
