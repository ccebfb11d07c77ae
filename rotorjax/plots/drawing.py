"""A model drawn to scale."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from rotorjax.model.assumed_modes import AssumedModesShaft
from rotorjax.model.bodies import Disk, PointMass, RigidBody
from rotorjax.model.layout import STATOR
from rotorjax.model.model import Model
from rotorjax.model.nodes import Support
from rotorjax.model.numbering import with_constants
from rotorjax.model.profiles import Profiled
from rotorjax.model.revolved import Blades, FlexibleDisk
from rotorjax.model.segments import Shaft
from rotorjax.model.structure import Beam, Spring
from rotorjax.parts.bearings.bearing import Bearing, JournalBearing, Seal
from rotorjax.parts.solids.mesh import Mesh
from rotorjax.plots.style import AMBER, BLUE, GREEN, GREY, PURPLE, RED, panels
from rotorjax.review.variations import own_parts

EDGE = {"edgecolor": "#33414d", "linewidth": 0.5}
FILLS = ("#b9c6d2", "#e3d5b8", "#c5d9c0", "#dcc5d6", "#d9d9d9")
# The first that fits: kinds, name, marker and colour.
SYMBOLS: tuple[tuple[Any, str, str, str], ...] = (
    (Seal, "seal", "s", GREEN),
    (Bearing | JournalBearing, "bearing", "^", BLUE),
    (Support, "rigid support", "^", "black"),
    (Spring, "spring", "d", PURPLE),
    (Disk, "disk, by its inertias", "o", RED),
    (PointMass | RigidBody, "mass", "o", AMBER),
)
MOST_NUMBERED = 16


def drawing(model: Model, title: str = "", length: str = "mm") -> Figure:
    """A section through each shaft, and a side view of any beams and meshes. With no `length`, numbers are bare."""
    layout, scale = model._layout, 1e3 if length else 1.0
    others = not layout.lines or any(isinstance(part, Beam | Mesh) for part in layout.parts)
    figure, panes = panels([2.9] * (len(layout.lines) + others), title, shared=False)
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


def _mark(axes: Any, part: Any, x: float, y: float, legend: dict[str, Any]) -> None:
    for _, name, marker, colour in [each for each in SYMBOLS if isinstance(part, each[0])][:1]:
        style: Any = {"marker": marker, "color": colour, "linestyle": "", "markersize": 9 if marker == "^" else 5}
        axes.plot(x, y, zorder=5, **style)
        legend.setdefault(name, Line2D([], [], **style))


class _Section:
    def __init__(self, axes: Any, model: Model, rotor: int, scale: float, legend: dict[str, Any]) -> None:
        self.axes, self.model, self.scale, self.legend = axes, model, scale, legend
        self.values, self.line = with_constants(np.asarray(model.numbers)), model._layout.lines[rotor]
        self.along = dict(zip(self.line.nodes, self.line.positions(self.values), strict=True))
        self.radii = dict.fromkeys(self.along, 0.0)

    def draw(self) -> None:
        layout, parts = self.model._layout, own_parts(self.model)
        for index in dict.fromkeys(piece.part for piece in self.line.pieces):
            self._segment(index, parts[index])
        along, span = self.scale * np.array(list(self.along.values())), max(self.along.values())
        self.axes.plot(along, 0 * along, "|-", color=GREY, linewidth=0.5, markersize=3, markeredgewidth=0.5)
        for index, part in enumerate(parts):
            placed = index in layout.stations or getattr(part, "node", None) is not None
            if placed and (node := layout.node_of(index)) in self.along:
                self._standing(layout.parts[index], part, self.along[node], self.radii[node], 0.014 * span)
        step = -(-len(along) // MOST_NUMBERED)
        numbers = self.axes.secondary_xaxis("top")
        numbers.set_ticks(along[::step], [str(self.model.nodes[node]) for node in self.line.nodes[::step]])
        numbers.tick_params(labelsize="x-small", colors=GREY)
        numbers.set_xlabel("Node", fontsize="small", color=GREY)

    def _segment(self, index: int, part: Any) -> None:
        _, pieces = self.model._layout.pieces_of(index)
        nodes = range(pieces[0].first_node, pieces[-1].first_node + pieces[-1].elements + 1)
        ends = np.array([self.along[nodes[0]], self.along[nodes[-1]]])
        outlines: list[tuple[Any, ...]] = []
        if isinstance(part, Shaft):
            for layer in (part, *(part.layers or ())):
                inner, outer = (np.ones(2) * (each or 0.0) / 2 for each in (layer.inner_diameter, layer.outer_diameter))
                outlines.append((ends, inner, outer, layer.material))
        elif isinstance(part, AssumedModesShaft) and part.outer_diameter is not None:
            along, *diameters = self._profiles(self.model._layout.parts[index], "inner_diameter", "outer_diameter")
            outlines.append((ends[0] + along, diameters[0] / 2, diameters[1] / 2, part.material))
        else:
            (drawn,) = self.axes.plot(self.scale * ends, [0, 0], ".-", color=PURPLE, linewidth=2.5)
            self.legend.setdefault("shaft, by its rigidity" if isinstance(part, Profiled) else "coupling", drawn)
        for along, inner, outer, material in outlines:
            for node in nodes:
                self.radii[node] = max(self.radii[node], float(np.interp(self.along[node], along, outer)))
            self._ring(np.r_[along, along[::-1]], np.r_[inner, outer[::-1]], material)

    def _standing(self, slotted: Any, part: Any, at: float, radius: float, gap: float) -> None:
        if isinstance(part, Disk) and part.width is not None:
            radii = np.repeat([part.inner_diameter or 0.0, part.outer_diameter], 2) / 2
            self._ring(at + part.width / 2 * np.array([-1, 1, 1, -1]), radii, part.material)
        elif isinstance(part, FlexibleDisk):
            radii, thickness = self._profiles(slotted, "thickness")
            self._ring(at + np.r_[thickness, -thickness[::-1]] / 2, np.r_[radii, radii[::-1]], part.material)
            if part.blades is not None:
                self._blades(at, part.outer_radius, part.blades.length)
        elif isinstance(part, Blades):
            self._blades(at, part.hub_radius or 0.0, part.length)
        else:
            side = 1 if isinstance(part, Disk | PointMass | RigidBody) else -1
            _mark(self.axes, part, self.scale * at, self.scale * side * (radius + gap), self.legend)

    def _blades(self, at: float, root: float, length: float) -> None:
        for side in (-1, 1):
            radii = self.scale * side * np.array([root, root + length])
            self.legend["blades"] = self.axes.plot([self.scale * at] * 2, radii, color=AMBER, linewidth=2)[0]

    def _profiles(self, slotted: Profiled, *keys: str) -> list[np.ndarray]:
        """The positions, and each profile there."""
        edges, fractions = self.values[slotted.edges], np.linspace(0, 1, 25)[None]
        rows = [slotted.value(key, self.values, np.arange(len(edges) - 1), fractions) for key in keys]
        return [np.ravel(each) for each in (edges[:-1, None] + np.diff(edges)[:, None] * fractions, *rows)]

    def _ring(self, along: np.ndarray, radii: np.ndarray, material: Any) -> None:
        name = getattr(material, "name", None) or "material"
        used = sum(isinstance(each, Patch) for each in self.legend.values())
        style: Any = EDGE | {"facecolor": FILLS[used % len(FILLS)]}
        # A legend leaves out a name that starts with an underscore.
        style["facecolor"] = self.legend.setdefault(f" {name}", Patch(**style)).get_facecolor()
        for side in (-1, 1):
            self.axes.fill(self.scale * along, self.scale * side * radii, **style)


def _side_view(axes: Any, model: Model, scale: float, unit: str, legend: dict[str, Any]) -> None:
    """Along the direction in which the model is thinnest."""
    layout, values = model._layout, with_constants(np.asarray(model.numbers))
    nodes = scale * np.asarray(layout.positions(values))
    clouds = [scale * values[mesh.points].reshape(-1, 3) for mesh in layout.of_kind(Mesh).values()]
    shown = np.argsort(-np.ptp(np.concatenate([nodes, *clouds]), axis=0), kind="stable")[:2]
    for cloud in clouds:
        legend["points of a mesh"] = axes.scatter(*np.unique(cloud[:, shown], axis=0).T, s=1, c=GREY, rasterized=True)
    for index, part in enumerate(layout.parts):
        if isinstance(part, Beam):
            ends = layout.nodes_of(index, "nodes")
            name, colour = ("beam at rest", GREY) if layout.rotor_of(ends) == STATOR else ("beam", "#33414d")
            legend[name] = axes.plot(*nodes[ends][:, shown].T, ".-", color=colour, markersize=3)[0]
        elif any(isinstance(part, kind) for kind, *_ in SYMBOLS):
            x, y = nodes[layout.node_of(index), shown]
            _mark(axes, part, x, y, legend)
    axes.set(xlabel="xyz"[shown[0]] + unit, ylabel="xyz"[shown[1]] + unit)
