"""A train's interference diagram, its twist in each mode, and its torques."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rotorjax.analyses.torsion import REACH, Interference, Torques
from rotorjax.model.model import layout_of
from rotorjax.plots.style import GREY, OPERATING, PURPLE, RED, SERIES, legend, panels
from rotorjax.units.shown import shown
from rotorjax.units.speeds import SPEED_UNITS

MOST_SHAPES, MOST_PARTS = 4, 6


def torsion_figure(found: Interference, responses: Sequence[Torques], unit: str, title: str = "") -> Figure:
    figure, (top, shapes, *below) = panels([3.8, 2.4, *[2.4] * len(responses)], title, shared=False)
    _interference(top, found, unit)
    _shapes(shapes, found)
    for axes, response in zip(below, responses, strict=True):
        _torques(axes, response, found.speeds[[0, -1]], unit)
    return figure


def _interference(axes: Axes, found: Interference, unit: str) -> None:
    """Outside the operating range, each curve goes on straight."""
    (label, size), speeds = shown("frequency"), found.speeds / SPEED_UNITS[unit]
    ends, highest = np.array([0, REACH * speeds[-1]]), max(line.frequencies.max() for line in found.lines) / size
    ceiling = max(1.3 * highest, 1.15 * min((each.frequency / size for each in found.nearest), default=0))
    for number, (curve, nearest) in enumerate(
        zip(np.sort(found.diagram.frequency, axis=1).T / size, found.nearest, strict=False), 1
    ):
        axes.plot(np.r_[0, speeds, ends[1]], np.r_[curve[0], curve, curve[-1]], color=PURPLE)
        axes.annotate(
            f"mode {number}", (0, curve[0]), (4, 3), textcoords="offset points", fontsize="small", color=PURPLE
        )
        if nearest.margin < found.margin:
            axes.plot(nearest.speed / SPEED_UNITS[unit], nearest.frequency / size, "o", color=RED, fillstyle="none")
    for line, colour in zip(found.lines, cycle(SERIES)):
        values = line.frequencies[-1] / size * (np.ones(2) if line.is_level else ends / speeds[-1])
        axes.plot(
            ends,
            values,
            ":" if line.is_level else "--",
            color=GREY if line.is_level else colour,
            linewidth=1.1,
            label=line.name,
        )
    axes.axvspan(speeds[0], speeds[-1], **OPERATING)
    axes.set(xlabel=f"Speed ({unit})", ylabel=f"Frequency ({label})", xlim=ends, ylim=(0, ceiling))
    legend(axes)


def _shapes(axes: Axes, found: Interference) -> None:
    layout = layout_of(found.model)
    twists, turning = found.twists(), np.flatnonzero(layout.physical & (layout.node_rotors >= 0))
    nodes = turning[np.argsort(layout.node_rotors[turning], kind="stable")]
    for number, (twist, colour) in enumerate(zip(twists[:MOST_SHAPES], SERIES, strict=False), 1):
        for place, own in enumerate(
            np.split(np.arange(len(nodes)), np.flatnonzero(np.diff(layout.node_rotors[nodes])) + 1)
        ):
            axes.plot(
                own, twist[nodes[own]], ".-", color=colour, markersize=3, label=None if place else f"mode {number}"
            )
    names = {node: name for node, name in layout.names_of_nodes().items() if node in nodes}
    axes.set_xticks(
        [list(nodes).index(node) for node in names],
        list(names.values()),
        rotation=25,
        ha="right",
        fontsize="small",
        parse_math=False,
    )
    axes.axhline(0, color="black", linewidth=0.8)
    axes.set_ylabel("Twist over speed")
    legend(axes)


def _torques(axes: Axes, found: Torques, operating: np.ndarray, unit: str) -> None:
    (label, size), is_steady = shown("N*m"), found.speeds is None
    largest = sorted(found.parts, key=lambda name: -abs(found.parts[name].torque).max())[:MOST_PARTS]
    for name, colour in zip(largest, SERIES, strict=False):
        torque = found.parts[name].torque / size
        curve = (found.along / SPEED_UNITS[unit], abs(torque)) if is_steady else (found.along, torque)
        axes.plot(*curve, color=colour, linewidth=1.3 if is_steady else 0.6, label=name)
    if is_steady:
        axes.axvspan(*operating / SPEED_UNITS[unit], **OPERATING)
    axes.set_title(
        f"At {found.title}, zero to peak" if is_steady else f"In {found.title}",
        loc="left",
        fontsize="medium",
        parse_math=False,
    )
    axes.set(xlabel=f"Speed ({unit})" if is_steady else "Time (s)", ylabel=f"Torque ({label})")
    legend(axes)
