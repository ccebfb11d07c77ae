"""Figures of a sensitivity and of an optimisation."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rotorjax.design.optimum import Optimum, shown_change
from rotorjax.design.sensitivity import Sensitivity
from rotorjax.model.model import Model, layout_of
from rotorjax.model.numbering import with_constants
from rotorjax.model.segments import Segment
from rotorjax.plots.style import BLUE, GREY, RED, panels
from rotorjax.units.shown import shown_unit
from rotorjax.units.speeds import speed_unit


def sensitivity_figure(result: Sensitivity, count: int = 15, unit: str = "rpm") -> Figure:
    shown, size = shown_unit(result.name, result.unit, speed_unit(unit))
    effects = result.effects[:count] / (abs(result.value) or 100 * size)
    title = f"What moves {result.name}, which is {result.value / size:.5g} {shown}"
    figure, (axes,) = panels([0.8 + 0.3 * len(effects)], title)
    axes.barh(np.arange(len(effects)), effects, color=np.where(effects > 0, RED, BLUE), zorder=2)
    axes.set_yticks(np.arange(len(effects)), result.addresses[:count], parse_math=False)
    axes.axvline(0, color="black", linewidth=0.8)
    axes.invert_yaxis()
    axes.set_xlabel(f"Change{' in %' * bool(result.value)}, for a rise by 1 %")
    return figure


def optimum_figure(result: Optimum, unit: str = "rpm", title: str = "Optimisation") -> Figure:
    objective, *variables = (shown_change(each, speed_unit(unit)) for each in (result.objective, *result.variables))
    size = shown_unit(result.objective.name, result.objective.unit, speed_unit(unit))[1]
    outlines = [_outlines(each) for each in (result.initial, result.model)]
    heights = [2.4] * (outlines[0] != outlines[1]) + [0.8 + 0.19 * len(variables), 1.9]
    figures = (f"{np.ravel(each)[0]:.5g}" for each in (objective.before, objective.after))
    figure, (*shafts, bounds, history) = panels(
        heights, f"{title}: {objective.name} from {' to '.join(figures)} {objective.unit}", False
    )
    for axes in shafts:
        for before, after in zip(*outlines, strict=True):
            axes.fill_between(after[0], np.negative(after[1]), after[1], color=BLUE, alpha=0.6, linewidth=0, zorder=2)
            axes.plot(before[0], np.array([before[1], np.negative(before[1])]).T, "--", color=GREY, linewidth=1)
        axes.set(xlabel="Along the shaft", ylabel="Radius")

    rows, (before, after, low, high) = np.arange(len(variables)), np.array([each[2:] for each in variables], float).T
    places = [(np.clip(values, low, high) - low) / (high - low) for values in (before, after)]
    bounds.hlines(rows, *places, color=GREY, linewidth=0.8)
    bounds.plot(places[0], rows, "o", color=GREY, fillstyle="none", label="before", clip_on=False)
    bounds.plot(places[1], rows, "o", color=BLUE, label="after", clip_on=False)
    names = [f"{each.name} = {each.after:.4g} {each.unit}" for each in variables]
    bounds.set_yticks(rows, names, parse_math=False, fontsize=8)
    bounds.set_xticks([0, 1], ["lower bound", "upper bound"])
    bounds.set(xlim=(-0.02, 1.02), ylim=(len(rows) - 0.5, -0.5))
    bounds.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)

    history.plot(result.history[:, 0] / size, ".-", color=BLUE)
    if len(broken := np.flatnonzero(result.history[:, 1] > 1e-4)):
        history.plot(broken, result.history[broken, 0] / size, "x", color=RED, label="breaks a limit")
        history.legend(frameon=False)
    history.set(xlabel="Iteration", ylabel=objective.name)
    history.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


def _outlines(model: Model) -> list[tuple[list[float], list[float]]]:
    """For each rotor: distances along it, and its outer radius there."""
    layout, values = layout_of(model), with_constants(np.asarray(model.numbers))
    found: dict[str | None, tuple[list[float], list[float]]] = {}
    for part in layout.of_kind(Segment).values():
        along, radii = found.setdefault(part.rotor, ([0.0], [0.0]))
        edges = [outline.outer_edge for outline in part.outlines(values)]
        offsets = edges[0][0] if edges else np.array([0.0, values[part.length]])
        along += (along[-1] + offsets).tolist()
        radii += np.max([0 * offsets, *(edge for _, edge in edges)], axis=0).tolist()
    return list(found.values())
