"""Results as Matplotlib figures. No window is opened, and pyplot's state is left alone."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from rotorjax.analyses.balancing import Balance
from rotorjax.analyses.coefficients import Coefficients
from rotorjax.analyses.common import arguments
from rotorjax.analyses.control import LoopSensitivity
from rotorjax.analyses.modes.critical_speeds import CriticalSpeeds
from rotorjax.analyses.modes.diagram import Campbell
from rotorjax.analyses.response.periodic import PeriodicResponse
from rotorjax.analyses.stability.chart import StabilityChart
from rotorjax.analyses.stability.floquet import Floquet
from rotorjax.analyses.stability.instabilities import Instabilities
from rotorjax.analyses.stress.centrifugal import CentrifugalStress
from rotorjax.analyses.stress.fields import MeshField
from rotorjax.design.optimum import Optimum
from rotorjax.design.sensitivity import Sensitivity
from rotorjax.design.study import Study
from rotorjax.errors import InputError, suggest
from rotorjax.files import check_writable, replacing
from rotorjax.plots.balance import balance_figure
from rotorjax.plots.bearings import coefficients_figure
from rotorjax.plots.campbell import campbell_figure
from rotorjax.plots.design import optimum_figure, sensitivity_figure
from rotorjax.plots.loops import loops_figure
from rotorjax.plots.meshes import field_figure
from rotorjax.plots.periodic import chart_figure, orders_figure
from rotorjax.plots.responses import FIGURES, response_figure
from rotorjax.plots.speeds import bands_figure, critical_figure
from rotorjax.plots.stresses import stress_figure
from rotorjax.plots.study import study_figure

_FIGURES: dict[type, Callable[..., Figure]] = {
    Campbell: campbell_figure,
    Floquet: campbell_figure,
    Balance: balance_figure,
    LoopSensitivity: loops_figure,
    Coefficients: coefficients_figure,
    CriticalSpeeds: critical_figure,
    Instabilities: bands_figure,
    CentrifugalStress: stress_figure,
    MeshField: field_figure,
    StabilityChart: chart_figure,
    PeriodicResponse: orders_figure,
    Sensitivity: sensitivity_figure,
    Optimum: optimum_figure,
    Study: study_figure,
    **dict.fromkeys(FIGURES, response_figure),
}


def draw(result: Any, path: str | Path | None, **options: Any) -> Figure:
    figure = _FIGURES[type(result)](result, **options)
    if path is not None:
        save_figure(figure, Path(path))
    return figure


def save_figure(figure: Figure, path: Path) -> None:
    check_picture(path)
    with replacing(path) as draft:
        figure.savefig(draft, dpi=130)


def check_kind(result: str, kind: str) -> None:
    """Before the work is done. `result` is the name of its class."""
    arguments.choice("--kind", kind, next(tuple(kinds) for each, kinds in FIGURES.items() if each.__name__ == result))


def check_picture(path: Path) -> None:
    kinds = [f".{kind}" for kind in FigureCanvasBase.get_supported_filetypes() if kind != "pgf"]
    if path.suffix.lower() not in kinds:
        raise InputError(str(path), f"its suffix names no picture format; {suggest(path.suffix, kinds)}")
    check_writable(path)
