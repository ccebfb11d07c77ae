"""Torsion of a drive train: its interference diagram, its twist in each mode, and its torques."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rotorjax.analyses.torsion import REACH, Interference, Torques, TorsionalInterference
from rotorjax.model.model import layout_of
from rotorjax.plots.style import GREY, OPERATING, PURPLE, RED, SERIES, legend, panels
from rotorjax.units.shown import shown
from rotorjax.units.speeds import SPEED_UNITS, speed_unit

# How many modes show their twist, and how many parts their torque, before a panel is too crowded to read.
MOST_SHAPES, MOST_PARTS = 4, 6


def interference_figure(result: TorsionalInterference, unit: str = "rpm", title: str = "") -> Figure:
    """Draws the result of `torsional_interference`, with speeds in `unit`."""
    return torsion_figure(result._interference, result._torques, speed_unit(unit), title)


def torsion_figure(interference: Interference, responses: Sequence[Torques], unit: str, title: str = "") -> Figure:
    """Draws a train's interference diagram, the twist of its lowest modes, and a panel for each of the `responses`."""
    figure, (top, shapes, *below) = panels([3.8, 2.4, *[2.4] * len(responses)], title, shared=False)
    _draw_interference(top, interference, unit)
    _draw_twists(shapes, interference)
    for axes, response in zip(below, responses, strict=True):
        _draw_torques(axes, response, interference.speeds[[0, -1]], unit)
    return figure


def _draw_interference(axes: Axes, interference: Interference, unit: str) -> None:
    """Draws the torsional modes and the excitations over speed, and circles each approach within the margin.

    Outside the operating range, each mode's curve goes on level, and each excitation along its own line.
    """
    (label, size), speeds = shown("frequency"), interference.speeds / SPEED_UNITS[unit]
    ends, highest = np.array([0, REACH * speeds[-1]]), max(line.frequencies.max() for line in interference.lines) / size
    ceiling = max(1.3 * highest, 1.15 * min((nearest.frequency / size for nearest in interference.nearest), default=0))
    curves = np.sort(interference.diagram.frequency, axis=1).T / size
    for number, (curve, nearest) in enumerate(zip(curves, interference.nearest, strict=False), 1):
        axes.plot(np.r_[0, speeds, ends[1]], np.r_[curve[0], curve, curve[-1]], color=PURPLE)
        axes.annotate(
            f"mode {number}", (0, curve[0]), (4, 3), textcoords="offset points", fontsize="small", color=PURPLE
        )
        if nearest.margin < interference.margin:
            axes.plot(nearest.speed / SPEED_UNITS[unit], nearest.frequency / size, "o", color=RED, fillstyle="none")
    for line, colour in zip(interference.lines, cycle(SERIES)):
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


def _draw_twists(axes: Axes, interference: Interference) -> None:
    """Draws the twist of the lowest modes over the turning nodes, with a line of its own for each rotor.

    Each twist is divided by its rotor's speed, so that a shape has no jump at a rigid gear.
    """
    layout = layout_of(interference.model)
    twists, turning = interference.twists(), np.flatnonzero(layout.physical & (layout.node_rotors >= 0))
    nodes = turning[np.argsort(layout.node_rotors[turning], kind="stable")]
    places_by_rotor = np.split(np.arange(len(nodes)), np.flatnonzero(np.diff(layout.node_rotors[nodes])) + 1)
    for number, (twist, colour) in enumerate(zip(twists[:MOST_SHAPES], SERIES, strict=False), 1):
        for rotor, places in enumerate(places_by_rotor):
            label = None if rotor else f"mode {number}"
            axes.plot(places, twist[nodes[places]], ".-", color=colour, markersize=3, label=label)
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
    axes.set_ylabel("Twist / rotor speed")
    legend(axes)


def _draw_torques(axes: Axes, response: Torques, operating: np.ndarray, unit: str) -> None:
    """Draws the torque in the most loaded parts: its amplitude over speed, or its history in a transient."""
    (label, size), is_steady = shown("N*m"), response.speeds is None
    largest = sorted(response.parts, key=lambda name: -np.abs(response.parts[name].torque).max())[:MOST_PARTS]
    for name, colour in zip(largest, SERIES, strict=False):
        torque = response.parts[name].torque / size
        curve = (response.along / SPEED_UNITS[unit], np.abs(torque)) if is_steady else (response.along, torque)
        axes.plot(*curve, color=colour, linewidth=1.3 if is_steady else 0.6, label=name)
    if is_steady:
        axes.axvspan(*operating / SPEED_UNITS[unit], **OPERATING)
    axes.set_title(
        f"At {response.title}, zero to peak" if is_steady else f"In {response.title}",
        loc="left",
        fontsize="medium",
        parse_math=False,
    )
    axes.set(xlabel=f"Speed ({unit})" if is_steady else "Time (s)", ylabel=f"Torque ({label})")
    legend(axes)
