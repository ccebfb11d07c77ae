"""A mode as it whirls, as an animated picture."""

from itertools import pairwise
from pathlib import Path

import numpy as np
from matplotlib.animation import PillowWriter
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d import Axes3D
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection

from rotorjax.analyses.modes.diagram import Campbell
from rotorjax.analyses.modes.whirl import labels
from rotorjax.analyses.stress.fields import check_mode, mesh_mode
from rotorjax.errors import InputError
from rotorjax.files import check_writable, replacing
from rotorjax.model.layout import Layout
from rotorjax.model.model import Model, layout_of
from rotorjax.model.numbering import with_constants
from rotorjax.plots.meshes import outer_faces
from rotorjax.plots.style import BLUE, GREY, RED
from rotorjax.units.shown import shown
from rotorjax.units.speeds import shown_speeds

FRAMES, FRAMES_A_SECOND = 30, 15
# The largest motion, as a share of the model's size.
SHOWN = 0.1
MOST_ORBITS = 60


def check_animation(path: Path) -> None:
    if path.suffix.lower() != ".gif":
        raise InputError(str(path), "an animation is saved as .gif")
    check_writable(path)


def save_animation(model: Model, diagram: Campbell, row: int, column: int, path: Path) -> None:
    check_animation(path)
    check_mode(model, diagram, row, column)
    layout, shape = layout_of(model), np.asarray(diagram.shapes[row, column])
    nodes, positions = np.flatnonzero(layout.physical), layout.positions(with_constants(np.asarray(model.numbers)))
    moved = np.einsum("ni,nij->nj", shape[:, :3], layout.node_axes)
    fields = [mesh_mode(model, diagram, row, column, layout.labels[index]) for index in layout.reduced]
    everywhere = np.concatenate([positions[nodes], *(each.points for each in fields)])
    size = np.ptp(everywhere, axis=0).max() or 1.0
    # A cross on each node shows its tilt and its twist.
    arms = 0.04 * size * np.concatenate([layout.rotor_axes[layout.lead, :2], -layout.rotor_axes[layout.lead, :2]])
    turned = np.cross(np.einsum("ni,nij->nj", shape[:, 3:], layout.node_axes)[:, None], arms[None])
    sizes = abs(moved[nodes]).max(), *(abs(each.displacement).max() for each in fields), 4 * abs(turned[nodes]).max()
    scale, watched = SHOWN * size / (max(sizes) + 1e-300), nodes[:: -(-len(nodes) // MOST_ORBITS)]
    # The spin axis lies along the page.
    view, edges = np.roll(layout.rotor_axes[layout.lead], 1, axis=0).T, _edges(layout)

    def at(points: np.ndarray, amplitudes: np.ndarray, turn: complex | np.ndarray) -> np.ndarray:
        return np.asarray((points + scale * (amplitudes * turn).real) @ view)

    figure = Figure(figsize=(7, 4.5))
    axes: Axes3D = figure.add_axes((0, 0, 1, 0.92), projection="3d")
    figure.suptitle(_title(diagram, row, column), x=0.02, ha="left")
    turns = np.exp(2j * np.pi * np.arange(FRAMES + 1) / FRAMES)
    low, high = (everywhere @ view).min(0) - SHOWN * size, (everywhere @ view).max(0) + SHOWN * size
    with replacing(path) as draft, (writer := PillowWriter(FRAMES_A_SECOND)).saving(figure, draft, 90):
        for turn in turns[:-1]:
            axes.clear()
            tips = at(positions[:, None] + arms, moved[:, None] + turned, turn)[watched]
            lines = [
                (at(positions[watched, None], moved[watched, None], turns[:, None]), GREY, 0.5),
                (at(positions, 0 * moved, 0)[edges], GREY, 0.8),
                (at(positions, moved, turn)[edges], BLUE, 2.5),
                (tips[:, [[0, 2], [1, 3]]].reshape(-1, 2, 3), RED, 1),
            ]
            for segments, colour, width in lines:
                axes.add_collection3d(Line3DCollection(segments, colors=colour, linewidths=width), autolim=False)
            for field in fields:
                faces, motion = outer_faces(field), np.linalg.norm(field.displacement, axis=1)
                corners = at(np.asarray(field.points), np.asarray(field.displacement), turn)[faces]
                axes.add_collection3d(
                    Poly3DCollection(corners, array=motion[faces].mean(1), cmap="viridis"), autolim=False
                )
            axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), zlim=(low[2], high[2]))
            axes.set_box_aspect(high - low, zoom=1.25)
            axes.set_axis_off()
            writer.grab_frame()


def _edges(layout: Layout) -> np.ndarray:
    """Pairs of nodes: along the shafts, and those of each part that lies between two."""
    pairs = [pair for line in layout.lines.values() for pair in pairwise(line.nodes)]
    pairs += [
        (ends[0], ends[1]) for index in range(len(layout.parts)) if len(ends := layout.nodes_of(index, "nodes")) == 2
    ]
    return np.array(pairs, int).reshape(-1, 2)


def _title(diagram: Campbell, row: int, column: int) -> str:
    rate, kind = shown("frequency"), labels(diagram.whirl, diagram._kind)[row, column]
    frequency = f"{diagram.frequency[row, column] / rate.size:.5g} {rate.label}"
    speed = shown_speeds(float(diagram.speeds[row]))
    return f"Mode {column % diagram.branch.shape[1] + 1} at {speed}: {frequency}, {kind}, {diagram.frame} frame"
