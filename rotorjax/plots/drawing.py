"""A model drawn to scale."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from rotorjax.model.layout import STATOR
from rotorjax.model.model import Model, layout_of
from rotorjax.model.numbering import with_constants
from rotorjax.model.part import Located, Named
from rotorjax.model.probes import with_reference
from rotorjax.model.sketch import Outline, Symbol
from rotorjax.plots.style import AMBER, BLUE, GREEN, GREY, PURPLE, RED, panels
from rotorjax.units.shown import INCH

EDGE: dict[str, Any] = {"edgecolor": "#33414d", "linewidth": 0.5}
FILLS = ("#b9c6d2", "#e3d5b8", "#c5d9c0", "#dcc5d6", "#d9d9d9")
COLOURS = {"blue": BLUE, "green": GREEN, "red": RED, "amber": AMBER, "purple": PURPLE, "black": "black"}
MOST_NUMBERED, MOST_NAMED = 16, 30


def drawing(model: Model, title: str = "", length: str = "mm") -> Figure:
    """A section through each shaft, and a side view of any beams and meshes. With no `length`, numbers are bare."""
    layout, scale = layout_of(model), {"mm": 1e3, "in": 1 / INCH, "": 1.0}[length]
    others = not layout.lines or bool(layout.reduced) or any(map(_is_member, layout.parts))
    figure, panes = panels([3.4] * (len(layout.lines) + others), title, shared=False)
    legend: dict[str, Any] = {}
    for axes, rotor in zip(panes, layout.lines, strict=False):
        _Section(axes, model, rotor, scale, legend).draw()
        name = f" of {layout.rotor_names[rotor]}" * (len(layout.rotors) > 1)
        axes.set_xlabel(f"Along the shaft{name}" + f" ({length})" * bool(length), parse_math=False)
    if others:
        _side_view(panes[-1], model, scale, f" ({length})" * bool(length), legend)
    for axes in panes:
        axes.set_aspect("equal", "datalim")
        axes.grid(False)
    box = figure.legend(legend.values(), legend, loc="outside lower center", ncols=5, frameon=False, fontsize="small")
    for text in box.get_texts():
        text.set_parse_math(False)
    return figure


def _mark(axes: Axes, symbol: Symbol, x: float, y: float, legend: dict[str, Artist]) -> None:
    size = 9 if symbol.marker == "^" else 5
    (drawn,) = axes.plot(x, y, symbol.marker, color=COLOURS[symbol.colour], markersize=size, zorder=5)
    legend.setdefault(symbol.name, drawn)


class _Section:
    def __init__(self, axes: Axes, model: Model, rotor: int, scale: float, legend: dict[str, Any]) -> None:
        self.axes, self.model, self.scale, self.legend = axes, model, scale, legend
        self.values, self.line = with_constants(np.asarray(model.numbers)), layout_of(model).lines[rotor]
        self.along = dict(zip(self.line.nodes, self.line.positions(self.values), strict=True))
        self.radii = dict.fromkeys(self.along, 0.0)

    def draw(self) -> None:
        layout, parts = layout_of(self.model), layout_of(self.model).parts
        for index in dict.fromkeys(piece.part for piece in self.line.pieces):
            self._segment(index, parts[index])
        along, span = self.scale * np.array(list(self.along.values())), max(self.along.values())
        self.axes.plot(along, 0 * along, "|-", color=GREY, linewidth=0.5, markersize=3, markeredgewidth=0.5)
        for index, part in enumerate(parts):
            placed = index in layout.stations or getattr(part, "node", None) is not None
            if placed and (node := layout.node_of(index)) in self.along:
                self._standing(part, self.along[node], self.radii[node], 0.014 * span)
        self._names()
        step = -(-len(along) // MOST_NUMBERED)
        numbers = self.axes.secondary_xaxis("top")
        numbers.set_ticks(along[::step], [str(self.model.nodes[node]) for node in self.line.nodes[::step]])
        numbers.tick_params(labelsize="x-small", colors=GREY)
        numbers.set_xlabel("Node", fontsize="small", color=GREY)

    def _names(self) -> None:
        """Under the shaft, with a line up to their node."""
        layout, named = layout_of(self.model), dict[int, list[str]]()
        for index, part in layout.of_kind(Located).items():
            if part.name and part.section != "load" and (node := layout.node_of(index)) in self.along:
                named.setdefault(node, []).append(with_reference(layout, layout.labels[index], part.name[:24]))
        for node, names in named.items() if len(named) <= MOST_NAMED else ():
            self.axes.axvline(self.scale * self.along[node], 0, 0.5, color=GREY, linewidth=0.4, linestyle=":", zorder=0)
            place = {
                "xycoords": ("data", "axes fraction"),
                "textcoords": "offset points",
                "ha": "right",
                "va": "bottom",
            }
            style: dict[str, Any] = place | {"rotation": 90, "fontsize": "x-small", "parse_math": False}
            self.axes.annotate(
                "\n".join(name[:40] for name in names), (self.scale * self.along[node], 0), (0, 2), **style
            )

    def _segment(self, index: int, part: Named) -> None:
        _, pieces = layout_of(self.model).pieces_of(index)
        nodes = range(pieces[0].first_node, pieces[-1].first_node + pieces[-1].elements + 1)
        ends = np.array([self.along[nodes[0]], self.along[nodes[-1]]])
        outlines = list(part.outlines(self.values))
        if not outlines and part.symbol is not None:
            (drawn,) = self.axes.plot(self.scale * ends, [0, 0], ".-", color=COLOURS[part.symbol.colour], linewidth=2.5)
            self.legend.setdefault(part.symbol.name, drawn)
        for outline in outlines:
            along, radii = outline.outer_edge
            for node in nodes:
                self.radii[node] = max(self.radii[node], float(np.interp(self.along[node], ends[0] + along, radii)))
            self._outline(ends[0], outline)

    def _standing(self, part: Named, at: float, radius: float, gap: float) -> None:
        outlines = list(part.outlines(self.values))
        for outline in outlines:
            self._outline(at, outline)
        if not outlines and part.symbol is not None:
            side = 1 if part.symbol.above else -1
            _mark(self.axes, part.symbol, self.scale * at, self.scale * side * (radius + gap), self.legend)

    def _outline(self, at: float, outline: Outline) -> None:
        along = self.scale * (at + outline.along)
        for radii in (-self.scale * outline.radii, self.scale * outline.radii):
            if outline.material is None:
                self.legend["blades"] = self.axes.plot(along, radii, color=AMBER, linewidth=2)[0]
            else:
                self.axes.fill(along, radii, facecolor=self._fill(outline.material), **EDGE)

    def _fill(self, material: str) -> Any:
        used = sum(isinstance(each, Patch) for each in self.legend.values())
        patch = Patch(facecolor=FILLS[used % len(FILLS)], **EDGE)
        # A legend leaves out a name that starts with an underscore.
        return self.legend.setdefault(f" {material}", patch).get_facecolor()


def _side_view(axes: Axes, model: Model, scale: float, unit: str, legend: dict[str, Any]) -> None:
    """Along the direction in which the model is thinnest."""
    layout, values = layout_of(model), with_constants(np.asarray(model.numbers))
    nodes = scale * np.asarray(layout.positions(values))
    clouds = [scale * values[layout.parts[index].points].reshape(-1, 3) for index in layout.reduced]
    shown = np.argsort(-np.ptp(np.concatenate([nodes, *clouds]), axis=0), kind="stable")[:2]
    for cloud in clouds:
        x, y = np.unique(cloud[:, shown], axis=0).T
        legend["points of a mesh"] = axes.scatter(x, y, s=1, c=GREY, rasterized=True)
    for index, part in enumerate(layout.parts):
        if _is_member(part):
            ends = layout.nodes_of(index, "nodes")
            name, colour = (
                (f"{part.symbol.name} at rest", GREY)
                if layout.rotor_of(ends) == STATOR
                else (part.symbol.name, "#33414d")
            )
            legend[name] = axes.plot(*nodes[ends][:, shown].T, ".-", color=colour, markersize=3)[0]
        elif part.symbol is not None and isinstance(part, Located):
            x, y = nodes[layout.node_of(index), shown]
            _mark(axes, part.symbol, x, y, legend)
    axes.set(xlabel="xyz"[shown[0]] + unit, ylabel="xyz"[shown[1]] + unit)


def _is_member(part: Named) -> bool:
    """Whether it is drawn as a line through its nodes."""
    return part.symbol is not None and "nodes" in part.schema()
