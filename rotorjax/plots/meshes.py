"""A mesh in its deflected shape."""

import numpy as np
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from rotorjax.analyses.common import arguments
from rotorjax.analyses.stress.fields import MeshField
from rotorjax.units.shown import Shown, shown

# The largest displacement is drawn as this share of the size.
SHOWN = 0.08
MOST_OUTLINED = 6000


def field_figure(result: MeshField, kind: str | None = None, title: str | None = None, length: str = "m") -> Figure:
    """The colour is the "stress" or the "displacement": unless told, the second in a mode.

    With no unit of `length`, the numbers are in the model's own units.
    """
    is_mode, moved = np.iscomplexobj(result.displacement), np.asarray(result.displacement)
    arguments.choice("kind", kind := kind or ("displacement" if is_mode else "stress"), ("stress", "displacement"))
    sizes = np.linalg.norm(moved, axis=1)
    # At the moment when a mode is largest.
    shape = (moved * np.exp(-0.5j * np.angle((moved**2).sum()))).real
    points = result.points + shape * SHOWN * np.ptp(result.points, axis=0).max() / (abs(shape).max() + 1e-300)
    stress, motion = shown("Pa") if shown("Pa").size > 1 else Shown("MPa", 1e6), shown("vibration")
    values, label = sizes / motion.size, f"Displacement ({motion.label})"
    if kind == "stress":
        values, label = result.von_mises / stress.size, f"von Mises stress ({stress.label})"
    if not length:
        values, label = result.von_mises if kind == "stress" else sizes, label.partition(" (")[0]
    if is_mode:
        values, label = values / values.max(), label.partition(" (")[0] + ", relative"
    faces = outer_faces(result)
    lines = {"edgecolors": "#00000050", "linewidths": 0.2 if len(faces) < MOST_OUTLINED else 0}
    surface = Poly3DCollection(points[faces], array=np.asarray(values)[faces].mean(1), cmap="viridis", **lines)
    figure = Figure(figsize=(8, 6), layout="constrained")
    axes = figure.add_subplot(projection="3d")
    axes.add_collection3d(surface)
    axes.auto_scale_xyz(*points.T)
    axes.set_box_aspect(np.maximum(np.ptp(points, axis=0), 1e-3 * np.ptp(points)), zoom=0.95)
    axes.set_axis_off()
    axes.set_title(title or ("Mode" if is_mode else "Centrifugal stress"), loc="left", parse_math=False)
    figure.colorbar(surface, ax=axes, label=label, shrink=0.7)
    return figure


def outer_faces(result: MeshField) -> np.ndarray:
    """The faces that only one cell has. A triangle repeats its last corner."""
    blocks = result._meshed.body.blocks
    faces = np.concatenate(
        [x.nodes[:, [*map(int, face.ljust(4, face[-1]))]] for x in blocks for face in x.cell.faces.split()]
    )
    keys = np.sort(np.where(np.diff(faces, prepend=-1) == 0, -1, faces))
    _, first, counts = np.unique(keys, axis=0, return_index=True, return_counts=True)
    return faces[first[counts == 1]]
