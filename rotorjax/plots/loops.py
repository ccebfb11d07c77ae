"""The sensitivity of magnetic bearings over frequency, with the zones of ISO 14839-3."""

from itertools import cycle

from matplotlib.figure import Figure

from rotorjax.analyses.control import ZONES, LoopSensitivity
from rotorjax.plots.style import GREY, SERIES, legend, panels
from rotorjax.units.shown import shown


def loops_figure(result: LoopSensitivity, title: str = "Sensitivity of the loops") -> Figure:
    """Draws the magnitude of each control loop's sensitivity over frequency, with the limit of each zone."""
    figure, (axes,) = panels([3.6], title)
    label, size = shown("frequency")
    for name, values, colour, dashes in zip(result.loops, result.values.T, cycle(SERIES), cycle(("-", "--"))):
        axes.semilogx(result.frequencies / size, abs(values), dashes, color=colour, label=name)
    for name, end in list(ZONES.items())[:-1]:
        axes.axhline(end, color=GREY, linewidth=0.8, linestyle=":")
        axes.annotate(
            f"zone {name}",
            (0.01, end),
            (0, -11),
            xycoords=("axes fraction", "data"),
            textcoords="offset points",
            color=GREY,
        )
    axes.set(xlabel=f"Frequency ({label})", ylabel="Size of the sensitivity", ylim=(0, None))
    legend(axes)
    return figure
