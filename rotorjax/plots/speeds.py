"""Critical speeds and unstable bands, along the axis of speed."""

import numpy as np
from matplotlib.figure import Figure

from rotorjax.analyses.modes.critical_speeds import CriticalSpeeds
from rotorjax.analyses.modes.whirl import labels
from rotorjax.analyses.stability.instabilities import Instabilities
from rotorjax.plots.campbell import COLOURS
from rotorjax.plots.style import RED, panels
from rotorjax.units.shown import shown
from rotorjax.units.speeds import SPEED_UNITS, speed_unit


def critical_figure(result: CriticalSpeeds, unit: str = "rpm", title: str = "Critical speeds") -> Figure:
    """Draws a stem at each critical speed, as high as its damping ratio."""
    figure, (axes,) = panels([3.4], title)
    unit, names = speed_unit(unit), labels(result.whirl, result._kind)
    for name in (name for name in COLOURS if name in names):
        speeds, damping = result.speeds[names == name] / SPEED_UNITS[unit], 100 * result.damping_ratio[names == name]
        axes.vlines(speeds, 0, damping, color=COLOURS[name], linewidth=1)
        axes.plot(speeds, damping, "o", color=COLOURS[name], label=name)
        axes.legend(frameon=False)
    axes.axhline(0, color="black", linewidth=0.8)
    axes.set(xlabel=f"Speed ({unit})", ylabel="Damping ratio (%)", xlim=(0, None))
    return figure


def bands_figure(result: Instabilities, unit: str = "rpm", title: str = "Unstable bands") -> Figure:
    """Draws a bar over each band of unstable speeds, beside the frequency of the mode that grows."""
    # A traced search pads its result with NaN.
    is_band, unit = np.isfinite(result.start), speed_unit(unit)
    starts, ends = (np.asarray(speeds)[is_band] / SPEED_UNITS[unit] for speeds in (result.start, result.end))
    figure, (axes,) = panels([1.2 + 0.4 * len(starts)], title if len(starts) else f"{title}: none")
    edge = 1.25 * np.max([*starts, *ends[np.isfinite(ends)]], initial=0) or 1.0
    names = [
        f"{root.imag / shown('frequency').size:.4g} {shown('frequency').label}"
        + (", still open" if np.isinf(end) else "")
        for root, end in zip(result.eigenvalues[is_band], ends, strict=True)
    ]
    axes.barh(range(len(starts)), np.minimum(ends, edge) - starts, 0.5, starts, color=RED)
    axes.set_yticks(range(len(starts)), names)
    axes.set(xlabel=f"Speed ({unit})", xlim=(0, edge))
    return figure
