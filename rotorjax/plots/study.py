"""The figure of a design study: a panel for each result."""

from collections.abc import Hashable
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rotorjax.design.study import Study
from rotorjax.errors import InputError
from rotorjax.plots.style import SERIES, panels
from rotorjax.units.shown import shown_unit
from rotorjax.units.speeds import speed_unit

if TYPE_CHECKING:
    from xarray import DataArray

# The most curves that one panel can tell apart: each of the six colours once in a full line, and once dashed.
MOST_CURVES = 12


def study_figure(result: Study, along: str | None = None, unit: str = "rpm", title: str = "Design study") -> Figure:
    """Draws each result of a study as curves `along` an address, which by default is the first that varies.

    An address names a number of the model. A study of tolerances gets percentile bands for a result over speed, and
    histograms for any other.
    """
    figure, panes = panels([4.2] * len(result.results), title, False)
    for axes, name in zip(panes, result.results, strict=True):
        array = result[name]
        if array.dtype.kind == "c":
            array = abs(array).assign_attrs(array.attrs).rename(f"size of {name}")
        if result.data.attrs["designs"] != "tolerances":
            _draw_curves(axes, array, result[along or result.design_axes[0]], speed_unit(unit))
        elif over := [axis for axis in array.dims[1:] if str(axis).endswith("speed")]:
            _draw_bands(axes, array, array[over[0]], speed_unit(unit))
        else:
            _draw_histograms(axes, array, speed_unit(unit))
        if axes.get_legend_handles_labels()[0]:
            for text in axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8).get_texts():
                text.set_parse_math(False)
    return figure


def _in_shown_unit(array: "DataArray", unit: str) -> tuple[np.ndarray, str]:
    """Returns an array's values in the unit that is shown, and its label. `unit` is that of speeds."""
    name = str(array.name)
    label, size = shown_unit(name, array.attrs.get("units", "1"), unit)
    return array.values / size, name if label == "1" else f"{name} ({label})"


def _slices(array: "DataArray", kept: tuple[Hashable, ...], unit: str) -> list[tuple["DataArray", str, str]]:
    """Returns the array over its `kept` axes at each point of the other axes, with a label and a colour for each.

    Of more than MOST_CURVES points, it takes that many, evenly spaced.
    """
    fixed = [axis for axis in array.dims if axis not in kept]
    points = list(np.ndindex(*(array.sizes[axis] for axis in fixed)))
    chosen = np.unique(np.linspace(0, len(points) - 1, MOST_CURVES).round().astype(int))
    slices = []
    for row, colour in zip(chosen, cycle(SERIES)):
        indices, labels = dict(zip(fixed, points[row], strict=True)), []
        for axis, index in indices.items():
            values, name = _in_shown_unit(array[axis], unit)
            labels.append(f"{name} {values[index]:.4g}")
        slices.append((array.isel(indices), ", ".join(labels), colour))
    return slices


def _draw_curves(axes: Axes, array: "DataArray", abscissa: "DataArray", unit: str) -> None:
    """Draws a result over one address, on logarithmic axes if that spans two decades or more."""
    if abscissa.ndim != 1 or abscissa.dims[0] not in array.dims:
        raise InputError("along", f"is {abscissa.name!r}, which is no axis of {array.name}")
    x, name = _in_shown_unit(abscissa, unit)
    for number, (curve, label, colour) in enumerate(_slices(array, abscissa.dims, unit)):
        dashes = "--" if number >= len(SERIES) else "-"
        # A list of designs has no order in which to join them.
        style = "o" if abscissa.dims == ("design",) else dashes
        axes.plot(x, _in_shown_unit(curve, unit)[0], style, color=colour, label=label or None, markersize=4)
    if x.min() > 0 and x.max() >= 100 * x.min():
        axes.set_xscale("log")
        axes.set_yscale("log" if np.nanmin(array) > 0 else "linear")
    axes.set_xlabel(name, parse_math=False)
    axes.set_ylabel(_in_shown_unit(array, unit)[1])


def _draw_bands(axes: Axes, array: "DataArray", speeds: "DataArray", unit: str) -> None:
    """Draws the median of a result over speed, inside the band from its 5th to its 95th percentile."""
    x, name = _in_shown_unit(speeds, unit)
    for samples, label, colour in _slices(array, ("design", speeds.name), unit):
        low, middle, high = np.nanpercentile(_in_shown_unit(samples, unit)[0], [5, 50, 95], axis=0)
        axes.fill_between(x, low, high, color=colour, alpha=0.25, linewidth=0)
        axes.plot(x, middle, color=colour, label=label or None)
    axes.set(xlabel=name, ylabel=f"{_in_shown_unit(array, unit)[1]}: median, and 5 to 95 %")


def _draw_histograms(axes: Axes, array: "DataArray", unit: str) -> None:
    """Draws the histogram of a result over the designs, shaded from its 5th to its 95th percentile."""
    for samples, label, colour in _slices(array, ("design",), unit):
        values = _in_shown_unit(samples, unit)[0]
        if len(values := values[np.isfinite(values)]):
            axes.hist(values, 30, color=colour, alpha=0.6, label=label or None, zorder=2)
            axes.axvspan(*np.percentile(values, [5, 95]), color=colour, alpha=0.12, linewidth=0)
    axes.set(xlabel=f"{_in_shown_unit(array, unit)[1]}, shaded from 5 to 95 %", ylabel="Designs")
