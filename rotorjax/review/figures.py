"""The figures that only the report has."""

from collections.abc import Callable
from itertools import cycle
from textwrap import fill

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from rotorjax.analyses.common.axis import radial_bearings, shaft_axes
from rotorjax.model.model import layout_of
from rotorjax.plots.campbell import campbell_figure
from rotorjax.plots.style import BLUE, GREY, OPERATING, RED, SERIES, legend, panels, tidy
from rotorjax.review.calculations import Review, Sag, Screening
from rotorjax.review.checks import limit_of
from rotorjax.review.unbalance import Case
from rotorjax.review.variations import StiffnessMap
from rotorjax.review.words import label, part_text, place_text, reading_text
from rotorjax.units.shown import shown
from rotorjax.units.speeds import SPEED_UNITS, shown_speed_unit

MOST_CURVES = 4


def _speeds(values: np.ndarray) -> np.ndarray:
    return values / SPEED_UNITS[shown_speed_unit()]


def _mark_range(span: Callable[..., object], review: Review) -> None:
    if review.operating is not None:
        span(*_speeds(np.array(review.operating)), **OPERATING)


def sag_figure(review: Review, sag: Sag) -> Figure:
    shafts, bearings = shaft_axes(review.model), list(radial_bearings(review.model).values())
    figure, panes = panels([2.0] * len(shafts), "", shared=False)
    for axes, (rotor, axis) in zip(panes, shafts.items(), strict=True):
        along, held = axis.along / shown("m").size, np.isin(axis.nodes, bearings)
        deflection = axis.lateral(sag.deflection) / shown("vibration").size
        for name, column, colour in (("x", 0, RED), ("y", 1, BLUE)):
            axes.plot(along, deflection[:, column], color=colour, label=name)
        axes.plot(along[held], deflection[held, 1], "^", color="black", label="bearing")
        name = f" of {layout_of(review.model).rotor_names[rotor]}" * (len(shafts) > 1)
        axes.set_xlabel(f"Along the shaft{name} ({label('m')})", parse_math=False)
        axes.set_ylabel(f"Deflection ({label('vibration')})")
        legend(axes)
    return figure


def map_figure(review: Review, found: StiffnessMap) -> Figure:
    figure, (axes,) = panels([3.8], "")
    size = shown("N/m").size
    for mode, speeds in enumerate(found.speeds.T):
        if np.isfinite(speeds).any():
            axes.plot(found.stiffnesses / size, _speeds(speeds), color=SERIES[mode], label=f"critical speed {mode + 1}")
    _mark_range(axes.axhspan, review)
    for index, marker in zip(found.bearings[:MOST_CURVES], "os^v", strict=False):
        own = review.bearings[index]
        for axis, dashes in enumerate(("--", ":")):
            shown_rows = (own.speeds > 0) & (own.stiffness[:, axis, axis] > 0)
            name = f"{part_text(review.model, index)[:20]}, {('kxx', 'kyy')[axis]}"
            curve = own.stiffness[shown_rows, axis, axis] / size, _speeds(own.speeds[shown_rows])
            axes.plot(*curve, dashes, c="black", lw=1, marker=marker, markevery=[-1], markersize=4, label=name)
    axes.set(
        xscale="log",
        yscale="log",
        xlabel=f"Stiffness of each bearing ({label('N/m')})",
        ylabel=f"Speed ({shown_speed_unit()})",
    )
    axes.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_formatter=NullFormatter())
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    legend(axes)
    return figure


def diagram_figure(review: Review) -> Figure:
    diagram, lines, _, bands = review.survey
    found = [line.found for line in lines or ()]
    figure = campbell_figure(
        diagram.in_frame("fixed"), shown_speed_unit(), title="", critical_speeds=found, instabilities=bands
    )
    for axes in figure.axes:
        _mark_range(axes.axvspan, review)
    return figure


def bode_figure(review: Review, case: Case) -> Figure:
    """With fixed margins, since a report has many of these, and fitting the layout takes most of a figure's time."""
    figure = Figure(figsize=(9, 4.2))
    margins = {"left": 0.105, "right": 0.79, "top": 0.98, "bottom": 0.11, "hspace": 0.12}
    top, middle, bottom = figure.subplots(3, sharex=True, height_ratios=[2.2, 1, 1.2], gridspec_kw=margins)
    speeds, size = _speeds(case.speeds), shown("vibration").size / 2
    for (place, read), colour in zip(case.probes.items(), cycle(SERIES)):
        top.plot(speeds, abs(read) / size, color=colour, label=fill(reading_text(review.model, place)[:48], 24))
        middle.plot(speeds, np.degrees(np.unwrap(np.angle(read))), color=colour)
    for (index, force), colour in zip(case.forces.items(), cycle(SERIES)):
        bottom.plot(speeds, force / shown("N").size, color=colour, label=part_text(review.model, index)[:24])
    if case.forces:
        legend(bottom)
    for axes in (top, middle, bottom):
        _mark_range(axes.axvspan, review)
        tidy(axes)
    # Far above the curves, the limit would flatten them.
    if review.operating is not None and limit_of(review, case) / size < 4 * top.get_ylim()[1]:
        top.plot(
            _speeds(np.array(review.operating)), [limit_of(review, case) / size] * 2, "_-", color="black", label="limit"
        )
    top.set(ylabel=f"{label('vibration')}, peak to peak", ylim=(0, None))
    middle.set_ylabel("Lead (degrees)")
    bottom.set(xlabel=f"Speed ({shown_speed_unit()})", ylabel=f"Force ({label('N')})", ylim=(0, None))
    legend(top)
    return figure


def screening_figure(review: Review, found: Screening) -> Figure:
    figure, size, rules = Figure(figsize=(9, 3.3), layout="constrained"), shown("N/m").size, review.rules
    axes, *charts = figure.subplots(1, 1 + bool(found.anticipated), squeeze=False)[0]
    for (name, curve), colour in zip(found.curves.items(), SERIES, strict=False):
        axes.plot(curve.stiffnesses / size, curve.decrements, color=colour, label=name or "as drawn")
        axes.plot([curve.threshold / size], [0], "o", color=colour)
    axes.axhline(0, color="black", linewidth=0.8)
    axes.set_xlabel(f"Cross-coupling at {place_text(review.model, curve.node)} ({label('N/m')})", parse_math=False)
    axes.set_ylabel("Log decrement")
    for chart in charts:
        axes.axvline(found.anticipated / size, color="black", linestyle="--", linewidth=1, label="anticipated")
        axes.axhline(rules.least_decrement, color=GREY, linestyle=":", linewidth=1)
        axes.legend(frameon=False, fontsize="small")
        scale, highest = shown("kg/m^3").size, max(1.5 * rules.region_ratios[0], 1.2 * found.speed_ratio)
        densities = (
            np.array([0, *rules.region_densities, max(2 * rules.region_densities[1], 1.2 * (rules.gas_density or 0))])
            / scale
        )
        chart.fill_between(
            densities[[0, 1, 2, 2, 3]],
            [rules.region_ratios[0], *rules.region_ratios, 0, 0],
            highest,
            color=RED,
            alpha=0.12,
            lw=0,
        )
        for name, place in (("Region A", (0.05, 0.08)), ("Region B", (0.75, 0.9))):
            chart.annotate(name, place, xycoords="axes fraction")
        if rules.gas_density is None:
            chart.axhline(found.speed_ratio, color=BLUE, label="this rotor; no density is stated")
        else:
            chart.plot(rules.gas_density / scale, found.speed_ratio, "o", color=BLUE, label="this rotor")
        chart.set(
            xlabel=f"Mean density of the gas ({label('kg/m^3')})",
            ylabel="Critical speed ratio",
            xlim=(0, densities[-1]),
            ylim=(0, highest),
        )
        chart.legend(frameon=False, fontsize="small", loc="lower right")
    for each in figure.axes:
        tidy(each)
    return figure
