"""The figure of a balancing: the readings and the correction weights, on polar plots."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.figure import Figure

from rotorjax.analyses.balancing import Balance
from rotorjax.analyses.field_balancing import FieldBalance, captions_of
from rotorjax.plots.style import SERIES, legend


def balance_figure(
    result: Balance,
    title: str = "Balancing",
    names: tuple[Sequence[str], Sequence[str]] | None = None,
    captions: Sequence[str] = ("Readings", "Weights"),
) -> Figure:
    """Draws each reading before and after the correction, and the weights beside them.

    `names` are those of the readings and of the planes. Angles rise clockwise from the top, as on an instrument.
    """
    readings, planes = names or (
        [f"{kind} {number + 1}" for number in range(len(values))]
        for kind, values in (("reading", result.readings), ("plane", result.weights))
    )
    figure = Figure(figsize=(10, 4.6), layout="constrained")
    left, right = figure.subplots(
        1, 2, subplot_kw={"projection": "polar", "theta_offset": np.pi / 2, "theta_direction": -1}
    )
    for name, before, after, colour in zip(readings, result.readings, result.residual, cycle(SERIES)):
        left.plot(np.angle(before), abs(before), "o", color=colour, fillstyle="none")
        left.plot(np.angle(after), abs(after), "o", color=colour, label=name)
        left.annotate(
            "",
            (np.angle(after), abs(after)),
            (np.angle(before), abs(before)),
            arrowprops={"arrowstyle": "->", "color": colour, "shrinkA": 4, "shrinkB": 4},
        )
    for name, weight, colour in zip(planes, result.weights, cycle(SERIES)):
        right.plot([np.angle(weight)] * 2, [0, abs(weight)], "o-", markevery=[1], color=colour, label=name)
    for axes, caption in zip((left, right), (f"{captions[0]}\nbefore (open) and predicted", captions[1]), strict=True):
        axes.set_title(caption, fontsize="medium", parse_math=False)
        axes.set_ylim(0, None)
        axes.tick_params(labelsize="small")
        legend(axes)
    figure.suptitle(title, x=0.01, ha="left", parse_math=False)
    return figure


def field_balance_figure(result: FieldBalance, title: str = "Balancing") -> Figure:
    """Draws a balance from a file of trial runs, with the file's own names, units and senses of angle."""
    return balance_figure(result, title, (result.reading_names, result.planes), captions_of(result))
