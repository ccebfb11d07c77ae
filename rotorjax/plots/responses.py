"""Figures of harmonic, transient and static responses."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rotorjax.analyses.common import arguments
from rotorjax.analyses.response.base import Response, busiest_node, readings_at
from rotorjax.analyses.response.harmonic import HarmonicResponse
from rotorjax.analyses.response.static import StaticResponse
from rotorjax.analyses.response.transient import TransientResponse
from rotorjax.backend.arrays import Array
from rotorjax.errors import InputError
from rotorjax.model.model import layout_of
from rotorjax.model.numbering import with_constants
from rotorjax.model.probes import with_reference
from rotorjax.plots.style import BLUE, GREY, RED, panels
from rotorjax.units.shown import Shown, in_unit, shown, shown_swing
from rotorjax.units.speeds import SPEED_UNITS, speed_unit

COLOURS = {"x": RED, "y": BLUE, "probe": RED}
# The phases at which an orbit is drawn, five degrees apart.
CYCLE = np.exp(1j * np.linspace(0, 2 * np.pi, 73))


def response_figure(
    result: Response,
    kind: str | None = None,
    node: int | str | None = None,
    index: int | None = None,
    unit: str = "rpm",
    title: str = "",
    length: str = "m",
) -> Figure:
    """Draws one `kind` of figure of a response, from those in FIGURES. The default is the first there.

    The default `node` is the one that moves most, and the default `index` is that of the speed, frequency or time at
    which it does. `length` is the unit of length of the model's numbers. With "m", the axes have the units that the
    user has chosen. Any other text only replaces the unit in their labels, and converts nothing.
    """
    figures = FIGURES[type(result)]
    kind = kind or next(iter(figures))
    arguments.choice("kind", kind, tuple(figures))
    node = busiest_node(result) if node is None else node
    sizes = np.nan_to_num(np.linalg.norm(np.atleast_2d(result.at(node))[:, :3], axis=1))
    if index is not None and not -len(sizes) <= index < len(sizes):
        raise InputError("index", f"is {index}, but the result has {len(sizes)} points")
    view = _View(result, node, int(sizes.argmax()) if index is None else index, speed_unit(unit), title, length)
    return figures[kind](view)


class _View:
    """What every figure of a response needs: the place and the point to show, and the units.

    `swing` is "peak to peak" or "zero to peak", and `amplitude` the unit of a vibration's size when stated so. `motion`
    is the unit of a displacement at one instant, and `position` that of a distance along a shaft. Their labels come
    with their brackets, as in " (µm)".
    """

    def __init__(self, result: Any, node: int | str, index: int, unit: str, title: str, length: str) -> None:
        self.result, self.node, self.index, self.unit, self.title = result, node, index, unit, title
        self.swing, swing_unit = shown_swing()
        self.amplitude, self.motion, self.position = (
            Shown(in_unit(label if length == "m" else length, " ({})"), size)
            for label, size in (swing_unit, shown("vibration"), shown("m"))
        )
        self.place = with_reference(layout_of(result._model), node, node if isinstance(node, str) else f"node {node}")

    def panels(self, heights: list[float], subject: str) -> tuple[Figure, list[Axes]]:
        """Returns a new figure and its axes, with the `subject` in its title."""
        if getattr(self.result, "azimuths", None) is not None:
            subject += ", frozen at an azimuth"
        return panels(heights, f"{self.title}: {subject}" if self.title else subject[0].upper() + subject[1:])

    def probes(self, unit: Shown) -> list[tuple[str, str, np.ndarray]]:
        """Returns the name, the colour and the values in `unit` of each reading at the node.

        The readings are x and y, or the one value of a probe. A complex value's angle is a lead in time.
        """
        curves = readings_at(self.result, self.node)
        if isinstance(self.result, HarmonicResponse):
            curves = {name: np.asarray(self.result._as_leads(values)) for name, values in curves.items()}
        return [(name, COLOURS[name], values / unit.size) for name, values in curves.items()]

    def abscissa(self) -> tuple[Array, str, str]:
        """Returns the values, the name and the unit of what varies: the time, speed, frequency or azimuth."""
        if isinstance(self.result, TransientResponse):
            return self.result.times, "Time", "s"
        if np.ptp(self.result.speeds) == 0 and len(self.result.speeds) > 1:
            if self.result.azimuths is not None and np.ptp(self.result.frequencies) == 0:
                return np.degrees(self.result.azimuths), "Azimuth", "degrees"
            return self.result.frequencies / shown("frequency").size, "Frequency", shown("frequency").label
        return self.result.speeds / SPEED_UNITS[self.unit], "Speed", self.unit

    def point(self) -> str:
        """Returns the point that is shown as text, such as "3000 rpm"."""
        values, _, unit = self.abscissa()
        return f"{values[self.index]:.5g} {unit}"


def _bode(view: _View) -> Figure:
    """Draws the amplitude and the phase of each reading."""
    figure, (top, below) = view.panels([3.6, 2.2], f"response of {view.place}")
    values, name, unit = view.abscissa()
    for label, colour, amplitudes in view.probes(view.amplitude):
        moving = abs(amplitudes) > 0
        curves = np.array([values, abs(amplitudes), np.angle(amplitudes)])[:, moving]
        # A deck goes through its frequencies once for each azimuth.
        restarts = np.flatnonzero(np.diff(curves[0]) < 0) + 1 if view.result.azimuths is not None else np.zeros(0, int)
        for place, (along, size, phase) in enumerate(np.split(curves, restarts, axis=1)):
            top.plot(along, size, color=colour, label=None if place else label)
            below.plot(along, np.degrees(np.unwrap(phase)), color=colour)
    if any(np.size(line.get_xdata()) for line in top.lines):
        top.set_yscale("log")
    top.set_ylabel(f"Amplitude, {view.swing}{view.amplitude.label}")
    top.legend(frameon=False)
    below.set(xlabel=f"{name} ({unit})", ylabel="Phase lead (degrees)")
    return figure


def _polar(view: _View) -> Figure:
    """Draws each reading's complex amplitude as a curve in the plane, with the chosen point marked."""
    figure, (axes,) = view.panels([6.5], f"response of {view.place}, {view.swing}")
    for label, colour, amplitudes in view.probes(view.amplitude):
        axes.plot(amplitudes.real, amplitudes.imag, color=colour, label=label)
        marked = amplitudes[view.index]
        axes.plot(marked.real, marked.imag, "o", color=colour, label=f"{label} at {view.point()}")
    axes.set(xlabel=f"In phase{view.amplitude.label}", ylabel=f"Leading by 90°{view.amplitude.label}")
    axes.set_aspect("equal", "datalim")
    axes.legend(frameon=False)
    return figure


def _orbit(view: _View) -> Figure:
    """Draws the orbit at the chosen point, or over a whole transient, with an arrow for its direction."""
    x, y = (np.asarray(values) / view.motion.size for values in view.result._lateral(view.node))
    harmonic = isinstance(view.result, HarmonicResponse)
    if harmonic:
        cycle = CYCLE if view.result.frequencies[view.index] >= 0 else CYCLE.conj()
        x, y = (x[view.index] * cycle).real, (y[view.index] * cycle).real
    figure, (axes,) = view.panels([6.5], f"orbit of {view.place}" + (f" at {view.point()}" if harmonic else ""))
    axes.plot(x, y, color=BLUE, linewidth=1.6 if harmonic else 0.5)
    axes.annotate(
        "", (x[-1], y[-1]), (x[-2], y[-2]), arrowprops={"arrowstyle": "-|>", "color": RED, "mutation_scale": 22}
    )
    axes.set(xlabel=f"x{view.motion.label}", ylabel=f"y{view.motion.label}")
    axes.set_aspect("equal", "datalim")
    return figure


def _shape(view: _View) -> Figure:
    """Draws x and y along the shafts at the chosen point, or over the nodes' numbers if there is no shaft.

    Of a harmonic response, each curve is drawn inside its envelope, at the instant when that curve is largest. So x and
    y, and separate shafts, are in general shown at different instants.
    """
    result, static = view.result, isinstance(view.result, StaticResponse)
    model, harmonic = result._model, isinstance(result, HarmonicResponse)
    if result.nodes != model.nodes:
        raise InputError("kind", "a deflected shape needs all of the model's nodes kept")
    figure, panes = view.panels([2.6, 2.6], "deflected shape" + ("" if static else f" at {view.point()}"))
    numbers, physical = with_constants(np.asarray(model.numbers)), np.flatnonzero(layout_of(model).physical)
    lines: list[Any] = [(line.nodes, line.positions(numbers)) for line in layout_of(model).lines.values()]
    lines = [(nodes, along / view.position.size) for nodes, along in lines]
    for nodes, along in lines or [(physical, np.array(model.nodes)[physical])]:
        shape = np.array([np.atleast_2d(result.at(model.nodes[node]))[view.index, :2] for node in nodes])
        for axes, values, (name, colour) in zip(panes, shape.T / view.motion.size, COLOURS.items(), strict=False):
            if harmonic:
                axes.fill_between(along, -abs(values), abs(values), color=colour, alpha=0.15, linewidth=0)
                values = (values * np.exp(-1j * np.angle(values[abs(values).argmax()]))).real
            axes.plot(along, values, ".-" if lines else "o", color=colour)
            axes.axhline(0, color=GREY, linewidth=0.8)
            axes.set_ylabel(f"{name}{', zero to peak' if harmonic else ''}{view.motion.label}")
    panes[-1].set_xlabel(f"Along the shaft{view.position.label}" if lines else "Node")
    return figure


def _history(view: _View) -> Figure:
    """Draws each reading over time, and the speed below them if it changes."""
    result, varying = view.result, np.ptp(view.result.speeds) > 0
    curves = view.probes(view.motion)
    figure, panes = view.panels([2.4] * len(curves) + ([1.2] if varying else []), f"motion of {view.place}")
    for axes, (name, colour, values) in zip(panes, curves, strict=False):
        axes.plot(result.times, values, color=colour, linewidth=0.6)
        axes.set_ylabel(f"{name}{view.motion.label}")
    if varying:
        panes[-1].plot(result.times, result.speeds / SPEED_UNITS[view.unit], color=GREY)
        panes[-1].set_ylabel(f"Speed ({view.unit})")
    panes[-1].set_xlabel("Time (s)")
    return figure


def _spectra(times: np.ndarray, values: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Returns the spectra of `count` overlapping stretches of a signal, under a Hann window.

    The result is the frequencies in the chosen unit, the middle time of each stretch, and the amplitudes with shape
    (stretches, frequencies).
    """
    even_times = np.linspace(times[0], times[-1], len(times))
    # Each stretch overlaps the next by three quarters.
    samples_per_stretch = max(min(len(even_times), 8), 4 * len(even_times) // (count + 3))
    rows = np.linspace(0, len(even_times) - samples_per_stretch, count).astype(int)[:, None] + np.arange(
        samples_per_stretch
    )
    window = np.hanning(samples_per_stretch + 2)[1:-1]
    stretches = np.nan_to_num(np.interp(even_times, times, values))[rows]
    amplitudes = abs(np.fft.rfft((stretches - stretches.mean(1, keepdims=True)) * window)) * 2 / window.sum()
    # The spectra end at 1.5 times the frequency of the last line that reaches 0.2 % of the highest peak.
    line_count = int(1.5 * np.flatnonzero(amplitudes.max(0) >= 2e-3 * amplitudes.max())[-1]) + 2
    return (
        np.fft.rfftfreq(samples_per_stretch, (even_times[1] - even_times[0]) * shown("frequency").size / (2 * np.pi))[
            :line_count
        ],
        even_times[rows].mean(1),
        amplitudes[:, :line_count],
    )


def _spectrum(view: _View) -> Figure:
    """Draws the spectrum of each reading over the whole run."""
    figure, (axes,) = view.panels([4.5], f"spectrum of {view.place}")
    for name, colour, values in view.probes(view.amplitude):
        frequencies, _, amplitudes = _spectra(view.result.times, values, 1)
        axes.plot(frequencies, amplitudes[0], color=colour, label=name)
    axes.set(xlabel=f"Frequency ({shown('frequency').label})", ylabel=f"Amplitude, {view.swing}{view.amplitude.label}")
    axes.legend(frameon=False)
    return figure


def _waterfall(view: _View) -> Figure:
    """Draws the first reading's spectra behind each other, over speed if that only rises or falls, or else time."""
    result = view.result
    reading, _, values = view.probes(view.amplitude)[0]
    frequencies, times, amplitudes = _spectra(result.times, values, 40)
    levels, name = times, "Time (s)"
    speeds = np.interp(times, result.times, result.speeds)
    if (np.diff(speeds) > 0).all() or (np.diff(speeds) < 0).all():
        levels, name = speeds / SPEED_UNITS[view.unit], f"Speed ({view.unit})"
    largest = f"the highest peak is {amplitudes.max():.3g}{view.amplitude.label}, {view.swing}"
    figure, (axes,) = view.panels([6], f"waterfall of {view.place}{' in x' if reading == 'x' else ''}; {largest}")
    scale = 0.2 * np.ptp(levels) / (amplitudes.max() or 1)
    for depth, row in enumerate(np.argsort(-levels)):
        ridge = levels[row] + scale * amplitudes[row]
        axes.fill_between(frequencies, levels[row], ridge, color="white", zorder=2 * depth + 3)
        axes.plot(frequencies, ridge, color=BLUE, linewidth=0.8, zorder=2 * depth + 4)
    axes.set(xlabel=f"Frequency ({shown('frequency').label})", ylabel=name)
    return figure


# The class of a response -> its kinds of figure, with the default first.
FIGURES: dict[type, dict[str, Callable[[_View], Figure]]] = {
    HarmonicResponse: {"bode": _bode, "polar": _polar, "orbit": _orbit, "shape": _shape},
    TransientResponse: {
        "history": _history,
        "orbit": _orbit,
        "shape": _shape,
        "spectrum": _spectrum,
        "waterfall": _waterfall,
    },
    StaticResponse: {"shape": _shape},
}
