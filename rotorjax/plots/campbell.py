"""The Campbell diagram, with the damping of each mode below it."""

from collections.abc import Iterator, Sequence
from itertools import cycle, product
from typing import Any

import jax
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from rotorjax.analyses.modes.critical_speeds import CriticalSpeeds
from rotorjax.analyses.modes.diagram import Campbell
from rotorjax.analyses.modes.whirl import labels as labels_of
from rotorjax.analyses.modes.whirl import seen_from
from rotorjax.analyses.stability.floquet import Floquet
from rotorjax.analyses.stability.instabilities import Instabilities
from rotorjax.plots.style import AMBER, BLUE, GREEN, GREY, PURPLE, RED, panels
from rotorjax.units.shown import shown
from rotorjax.units.speeds import SPEED_UNITS, speed_unit

COLOURS = {"forward": RED, "backward": BLUE, "linear": GREEN, "axial": AMBER, "torsional": PURPLE}
OF_BLADES = {"flap": "#0f8b8d", "lag": "#c2548a", "extension": "#8c5a2b"}
COLOURS |= OF_BLADES | {"radial": "#5b6b1f", "local": "#c4c4c4"}
# A curve that ends above this damping ratio has passed the limit of its diagram.
HEAVY = 0.55
MOST_DECREMENT, MOST_NUMBERED = 2.5, 40
UNSTABLE = "#fbe3dc"


def campbell_figure(
    result: Campbell,
    unit: str = "rpm",
    orders: Sequence[float] = (1,),
    title: str = "Campbell diagram",
    critical_speeds: Sequence[CriticalSpeeds] = (),
    instabilities: Instabilities | None = None,
) -> Figure:
    unit = speed_unit(unit)
    speeds, abscissa = np.asarray(result.speeds) / SPEED_UNITS[unit], f"Speed ({unit})"
    if result.azimuths is not None:
        title += "\nFrozen at an azimuth, which does not decide stability"
        if np.ptp(speeds) == 0:
            speeds, abscissa = np.degrees(result.azimuths), f"Azimuth (degrees), at {speeds[0]:g} {unit}"
    frequency = "Dominant frequency" if isinstance(result, Floquet) else "Frequency"
    frequency = f"{frequency} in the {result.frame} frame" if result.azimuths is None else "Frozen frequency"
    labels = labels_of(result.whirl, result._kind)
    if set(labels.flat) <= {*OF_BLADES, ""}:
        frequency, title = "Frequency", title.replace("Campbell", "Fan", 1)
    figure, (top, middle, bottom) = panels([4.0, 2.4, 1.4], title)
    frequencies, branch = np.asarray(result.frequency) / shown("frequency").size, np.asarray(result.branch)
    lines = [(name, line / shown("frequency").size) for name, line in _excitations(result, orders)]
    ends, damped = _loose_ends(branch), np.asarray(result.damping_ratio) > HEAVY
    # A curve that leaves the set of the lowest modes should leave the panel too, unless that hides an excitation.
    ceiling = frequencies[ends & ~damped].min(initial=np.inf)
    ceiling = ceiling if ceiling > max((line.max() for _, line in lines), default=np.inf) else np.inf
    decrements = np.asarray((result if result.azimuths is not None else result.in_frame("fixed")).log_decrement)
    is_shown = frequencies <= ceiling
    curves = [
        (top, frequencies, f"{frequency} ({shown('frequency').label})"),
        (middle, np.where(is_shown, decrements, np.nan), "Log decrement"),
        (bottom, np.where(is_shown, result.eigenvalues.real, np.nan), "Real part (1/s)"),
    ]
    for axes, values, name in curves:
        _branches(axes, speeds, np.asarray(values), branch, labels)
        axes.set_ylabel(name)
    top.set_ylim(0, min(top.get_ylim()[1], ceiling))
    if middle.get_ylim()[1] > MOST_DECREMENT > np.nanmin(decrements, initial=np.inf):
        middle.set_ylim(max(middle.get_ylim()[0], min(np.nanmin(decrements), 0) - 0.1, -MOST_DECREMENT), MOST_DECREMENT)
    for axes, values, _ in curves[:2]:
        _number(axes, speeds, values, branch)
    for axes in (middle, bottom):
        axes.axhline(0, color="black", linewidth=0.8)
        # Round-off would fill the panel of an undamped rotor.
        if not abs(np.nan_to_num(result.eigenvalues.real)).max() > 1e-6 * abs(np.nan_to_num(result.eigenvalues)).max():
            axes.set_ylim(-1, 1)
    bottom.set_xlabel(abscissa)

    handles: list[Any] = [
        Line2D([], [], color=colour, label=name) for name, colour in COLOURS.items() if name in labels
    ]
    for chosen, marker, name in ((damped, "x", "overdamped from here"), (~damped, "^", "not among the lowest")):
        if len(rows := np.argwhere(ends & chosen & (frequencies < ceiling))):
            style = {"color": "black", "markersize": 5, "label": name, "scaley": False}
            for axes, values, _ in curves:
                drawn = axes.plot(speeds[rows[:, 0]], values[tuple(rows.T)], marker, **style)
            handles += drawn
    for (name, line), dashes in zip(lines, cycle(["--", ":", "-."])):
        drawn = top.plot(
            speeds,
            line,
            dashes if len(orders) < 3 else "--",
            color=GREY,
            linewidth=1,
            label=name,
        )
        if len(orders) < 3:
            handles += drawn
        else:
            _name_line(top, speeds, line, name.removesuffix(" speed"))
    _name_waves(top, speeds, result)
    points = np.concatenate([np.zeros((2, 0)), *(_crossings(result, each) for each in critical_speeds)], axis=1)
    if points.size:
        style = {"color": "black", "fillstyle": "none", "clip_on": False, "label": "critical speed"}
        visible = points[:, points[1] / shown("frequency").size <= top.get_ylim()[1]]
        handles += top.plot(visible[0] / SPEED_UNITS[unit], visible[1] / shown("frequency").size, "o", **style)
    if instabilities is not None and len(instabilities.start):
        # The bands of several modes may overlap, and are drawn as one.
        edges = np.clip(np.array([instabilities.start, instabilities.end]) / SPEED_UNITS[unit], None, speeds.max())
        for axes, (start, end) in product((top, middle, bottom), edges.T):
            axes.axvspan(start, end, color=UNSTABLE, linewidth=0, zorder=0)
        handles.append(Patch(color=UNSTABLE, label="unstable"))
    legend = top.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    for text in legend.get_texts():
        text.set_parse_math(False)
    return figure


def _loose_ends(branch: np.ndarray) -> np.ndarray:
    """Where a curve starts or stops inside the range of speeds."""
    changes = branch[1:] != branch[:-1]
    return np.asarray((np.pad(changes, ((1, 0), (0, 0))) | np.pad(changes, ((0, 1), (0, 0)))) & (branch >= 0))


def _number(axes: Axes, speeds: np.ndarray, values: np.ndarray, branch: np.ndarray) -> None:
    """Each curve gets its column's number. Neighbours get theirs at different speeds."""
    low, high = axes.get_ylim()
    for each in np.unique(branch[branch >= 0])[:MOST_NUMBERED]:
        if len(places := np.argwhere((branch == each) & (values >= low) & (values < high))):
            row, column = places[int((0.93 - 0.07 * (places[0, 1] % 6)) * len(places))]
            box = {"boxstyle": "circle,pad=0.15", "facecolor": "white", "edgecolor": GREY, "linewidth": 0.5}
            axes.text(
                speeds[row], values[row, column], str(column + 1), size="x-small", ha="center", va="center", bbox=box
            )


def _name_line(axes: Axes, speeds: np.ndarray, line: np.ndarray, name: str) -> None:
    """Near where it leaves the panel."""
    last = np.where(line <= 0.98 * axes.get_ylim()[1], abs(speeds), -1).argmax()
    style: dict[str, Any] = {"color": GREY, "fontsize": "small", "ha": "right", "parse_math": False}
    axes.annotate(name, (speeds[last], line[last]), (-3, 0), textcoords="offset points", **style)


def _name_waves(axes: Axes, speeds: np.ndarray, result: Campbell) -> None:
    """At the middle of each branch that has two or more."""
    for branch in np.unique(result.branch[result.waves > 1]):
        places = np.argwhere(result.branch == branch)
        row, column = places[len(places) // 2]
        point, text = (
            (speeds[row], result.frequency[row, column] / shown("frequency").size),
            f"n = {result.waves[row, column]}",
        )
        axes.annotate(text, point, (0, 4), textcoords="offset points", fontsize="small", ha="center")


def _excitations(result: Campbell, orders: Sequence[float]) -> Iterator[tuple[str, np.ndarray]]:
    """In the rotating frame, an order has one line for forward whirl and one for backward.

    Blades and higher waves meet the engine orders as they are.
    """
    spins = abs(np.asarray(result._spins))
    for (rotor, name), order in product(enumerate(result._rotors), orders):
        label = f"{order:g}× {name if len(result._rotors) > 1 else 'speed'}"
        if spins[:, rotor].any() and (result.frame == "fixed" or "lateral" not in result.kind):
            yield label, order * spins[:, rotor]
        elif spins[:, rotor].any():
            for sign, whirl in ((-1, "forward"), (1, "backward")):
                yield f"{label}, {whirl}", abs(order * spins[:, rotor] + sign * spins[:, result._turning])


def _crossings(result: Campbell, found: CriticalSpeeds) -> np.ndarray:
    """Their speeds, and their frequencies in the diagram's frame."""
    order = np.argsort(result.speeds)
    rate = np.interp(found.speeds, result.speeds[order], result._spins[order, result._turning])
    found = jax.device_get(found)
    values = seen_from(found.eigenvalues, found.whirl, found._kind, -np.abs(rate) * (result.frame == "rotating"))[0]
    return np.array([found.speeds, values.imag])


def _branches(axes: Axes, speeds: np.ndarray, values: np.ndarray, branch: np.ndarray, labels: np.ndarray) -> None:
    """Join each entry to the next on its branch. One that stands alone gets a dot."""
    points = np.stack(np.broadcast_arrays(speeds[:, None], values), axis=2)
    shown = np.isfinite(values)
    joined = (branch[1:] == branch[:-1]) & shown[1:] & shown[:-1]
    segments = np.stack([points[:-1][joined], points[1:][joined]], axis=1)
    # At rest the direction of whirl means nothing, so a segment takes it from its faster end.
    faster = np.where((abs(speeds[1:]) > abs(speeds[:-1]))[:, None], labels[1:], labels[:-1])
    colours = [COLOURS[label] for label in faster[joined]]
    axes.add_collection(LineCollection(list(segments), colors=colours, linewidths=1.7, capstyle="round"))
    alone = shown & ~np.pad(joined, ((1, 0), (0, 0))) & ~np.pad(joined, ((0, 1), (0, 0)))
    axes.scatter(points[alone, 0], points[alone, 1], s=12, color=[COLOURS[label] for label in labels[alone]])
    axes.margins(x=0.01)
    axes.autoscale_view()
