"""The figure of a design study: a panel for each result."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rotorjax.design.study import Study
from rotorjax.errors import InputError
from rotorjax.plots.style import AMBER, BLUE, GREEN, GREY, PURPLE, RED, panels
from rotorjax.units.shown import shown_unit
from rotorjax.units.speeds import speed_unit

COLOURS = BLUE, RED, GREEN, AMBER, PURPLE, GREY
MOST_CURVES = 12


def study_figure(result: Study, along: str | None = None, unit: str = "rpm", title: str = "Design study") -> Figure:
    """Curves `along` an address, or else the first; or for tolerances, percentile bands over speed or histograms."""
    figure, panes = panels([4.2] * len(result.results), title, False)
    for axes, name in zip(panes, result.results, strict=True):
        array = result[name]
        if array.dtype.kind == "c":
            array = abs(array).assign_attrs(array.attrs).rename(f"size of {name}")
        if result.data.attrs["designs"] != "tolerances":
            _curves(axes, array, result[along or result.design_axes[0]], speed_unit(unit))
        elif over := [axis for axis in array.dims[1:] if axis.endswith("speed")]:
            _bands(axes, array, array[over[0]], speed_unit(unit))
        else:
            _histograms(axes, array, speed_unit(unit))
        if axes.get_legend_handles_labels()[0]:
            for text in axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8).get_texts():
                text.set_parse_math(False)
    return figure


def _shown(array: Any, unit: str) -> tuple[np.ndarray, str]:
    """Its values and its label."""
    shown, size = shown_unit(array.name, array.attrs.get("units", "1"), unit)
    return array.values / size, array.name + f" ({shown})" * (shown != "1")


def _slices(array: Any, kept: tuple[str, ...], unit: str) -> list[tuple[Any, str, str]]:
    """One for each point of the other axes, or an even choice of them, with its label and its colour."""
    others = [axis for axis in array.dims if axis not in kept]
    places = list(np.ndindex(*(array.sizes[axis] for axis in others)))
    found = []
    for row, colour in zip(np.unique(np.linspace(0, len(places) - 1, MOST_CURVES).round().astype(int)), cycle(COLOURS)):
        at = dict(zip(others, places[row], strict=True))
        labels = [(*_shown(array[axis], unit), place) for axis, place in at.items()]
        found.append(
            (array.isel(at), ", ".join(f"{name} {values[place]:.4g}" for values, name, place in labels), colour)
        )
    return found


def _curves(axes: Axes, array: Any, abscissa: Any, unit: str) -> None:
    if abscissa.ndim != 1 or abscissa.dims[0] not in array.dims:
        raise InputError("along", f"is {abscissa.name!r}, which is no axis of {array.name}")
    x, name = _shown(abscissa, unit)
    for number, (each, label, colour) in enumerate(_slices(array, abscissa.dims, unit)):
        style = "o" if abscissa.dims == ("design",) else "--" if number >= len(COLOURS) else "-"
        axes.plot(x, _shown(each, unit)[0], style, color=colour, label=label or None, markersize=4)
    if x.min() > 0 and x.max() >= 100 * x.min():
        axes.set_xscale("log")
        axes.set_yscale("log" if np.nanmin(array) > 0 else "linear")
    axes.set_xlabel(name, parse_math=False)
    axes.set_ylabel(_shown(array, unit)[1])


def _bands(axes: Axes, array: Any, speeds: Any, unit: str) -> None:
    x, name = _shown(speeds, unit)
    for each, label, colour in _slices(array, ("design", speeds.name), unit):
        low, middle, high = np.nanpercentile(_shown(each, unit)[0], [5, 50, 95], axis=0)
        axes.fill_between(x, low, high, color=colour, alpha=0.25, linewidth=0)
        axes.plot(x, middle, color=colour, label=label or None)
    axes.set(xlabel=name, ylabel=f"{_shown(array, unit)[1]}: median, and 5 to 95 %")


def _histograms(axes: Axes, array: Any, unit: str) -> None:
    for each, label, colour in _slices(array, ("design",), unit):
        values = _shown(each, unit)[0]
        if len(values := values[np.isfinite(values)]):
            axes.hist(values, 30, color=colour, alpha=0.6, label=label or None, zorder=2)
            axes.axvspan(*np.percentile(values, [5, 95]), color=colour, alpha=0.12, linewidth=0)
    axes.set(xlabel=f"{_shown(array, unit)[1]}, shaded from 5 to 95 %", ylabel="Designs")
