"""The shapes of lateral modes along their shaft, with the bearings marked."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from rotorjax.analyses.common.axis import radial_bearings, semi_major, shaft_axes
from rotorjax.analyses.modes.roots import log_decrement
from rotorjax.analyses.modes.whirl import direction
from rotorjax.analyses.stability.survey import Shape
from rotorjax.model.model import Model, layout_of
from rotorjax.plots.campbell import COLOURS
from rotorjax.plots.style import GREY, tidy
from rotorjax.units.shown import in_unit, shown
from rotorjax.units.speeds import SPEED_UNITS


def shapes_figure(model: Model, shapes: Sequence[Shape], unit: str, title: str = "") -> Figure:
    """Draws each mode along the rotor that moves most in it, two to a row.

    The line is the mode at the instant of its largest deflection, and the band is the envelope of its orbits.
    """
    layout, shafts, bearings = layout_of(model), shaft_axes(model), list(radial_bearings(model).values())
    rows, length, rate = max(-(-len(shapes) // 2), 1), shown("m"), shown("frequency")
    figure = Figure(figsize=(9, 0.3 + 1.9 * rows), layout="constrained")
    figure.suptitle(title, x=0.01, ha="left", parse_math=False)
    for place, (speed, root, whirl, shape) in enumerate(shapes if shafts else ()):
        sense = str(direction(np.asarray(whirl)))
        axes, colour = figure.add_subplot(rows, 2, place + 1), COLOURS[sense]
        rotor = max(shafts, key=lambda rotor: semi_major(shafts[rotor].lateral(shape)).max())
        shaft, envelope = shafts[rotor], semi_major(shafts[rotor].lateral(shape))
        along, curve = shaft.along / length.size, shaft.widest(shape) / envelope.max()
        has_bearing = np.isin(shaft.nodes, bearings)
        axes.fill_between(along, *np.outer([-1, 1], envelope / envelope.max()), color=colour, alpha=0.12, linewidth=0)
        axes.axhline(0, color=GREY, linewidth=0.6, linestyle="-.")
        axes.plot(along, curve, color=colour, linewidth=2)
        axes.plot(along[has_bearing], 0 * along[has_bearing], "^", color="black", markersize=7)
        where = f"{speed / SPEED_UNITS[unit]:.5g} {unit}: {root.imag / rate.size:.4g} {rate.label}, {sense}"
        decrement = round(float(log_decrement(np.asarray(root, complex))), 2) + 0.0
        axes.set_title(f"{where}, log decrement {decrement:g}", fontsize="small", loc="left")
        name = f" of {layout.rotor_names[rotor]}" if len(shafts) > 1 else ""
        axes.set_xlabel(f"Along the shaft{name}{in_unit(length.label, ' ({})')}", fontsize="small", parse_math=False)
        axes.set(yticks=[], ylim=(-1.1, 1.1))
        axes.tick_params(labelsize="small")
        tidy(axes)
    return figure
