"""Results as Matplotlib figures. No window is opened, and pyplot's state is left alone.

Matplotlib is slow to load, so no package imports this one before it has something to draw. `Result.plot` comes here
through `results/pictures.py`. `draw` picks the figure by the result's class, and hands it the user's options, so the
keyword arguments of each `..._figure` function are public. The figures that are not in `_FIGURES` (a model's drawing,
mode shapes and the animation) are called by name, from that module or from `review/`.

Results arrive as NumPy arrays in SI units. `shown("Pa")` of `units/shown.py` gives the unit that the user has chosen
for a quantity, as a `label` and a `size` by which to divide SI values. A figure's `unit` argument is that of speeds.

Read `style.py` first, for the colours and the panels that all figures share, and then `stresses.py`, the smallest
figure. Each other module stands alone:

- Modes and stability: `campbell.py`, `speeds.py`, `shapes.py`, `whirl.py` (an animation) and `periodic.py`.
- Responses: `responses.py`, `torsion.py`, `balance.py`, and `decks.py` for the run of a Nastran deck.
- The model and its parts: `drawing.py`, `bearings.py`, `loops.py` and `meshes.py`.
- Design: `design.py` and `study.py`.

To give a new result a figure, write a function that takes the result and returns a `Figure`, and enter it in
`_FIGURES`. Draw a name that comes from a user with `parse_math=False`, or its dollar signs start a formula.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from rotorjax.analyses.balancing import Balance
from rotorjax.analyses.coefficients import Coefficients
from rotorjax.analyses.common import arguments
from rotorjax.analyses.common.result import Result
from rotorjax.analyses.control import LoopSensitivity
from rotorjax.analyses.field_balancing import FieldBalance
from rotorjax.analyses.modes.critical_speeds import CriticalSpeeds
from rotorjax.analyses.modes.diagram import Campbell
from rotorjax.analyses.response.periodic import PeriodicResponse
from rotorjax.analyses.stability.chart import StabilityChart
from rotorjax.analyses.stability.floquet import Floquet
from rotorjax.analyses.stability.instabilities import Instabilities
from rotorjax.analyses.stress.centrifugal import CentrifugalStress
from rotorjax.analyses.stress.fields import MeshField
from rotorjax.analyses.torsion import TorsionalInterference
from rotorjax.design.optimum import Optimum
from rotorjax.design.sensitivity import Sensitivity
from rotorjax.design.study import Study
from rotorjax.errors import InputError, suggest
from rotorjax.files import check_writable, replacing
from rotorjax.nastran.run import DeckRun
from rotorjax.plots.balance import balance_figure, field_balance_figure
from rotorjax.plots.bearings import coefficients_figure
from rotorjax.plots.campbell import campbell_figure
from rotorjax.plots.decks import deck_figure
from rotorjax.plots.design import optimum_figure, sensitivity_figure
from rotorjax.plots.loops import loops_figure
from rotorjax.plots.meshes import field_figure
from rotorjax.plots.periodic import chart_figure, orders_figure
from rotorjax.plots.responses import FIGURES, response_figure
from rotorjax.plots.speeds import bands_figure, critical_figure
from rotorjax.plots.stresses import stress_figure
from rotorjax.plots.study import study_figure
from rotorjax.plots.torsion import interference_figure

# The class of a result -> the function that draws it.
_FIGURES: dict[type, Callable[..., Figure]] = {
    Campbell: campbell_figure,
    Floquet: campbell_figure,
    Balance: balance_figure,
    FieldBalance: field_balance_figure,
    TorsionalInterference: interference_figure,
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
    DeckRun: deck_figure,
    **dict.fromkeys(FIGURES, response_figure),
}


def draw(result: Result, path: str | Path | None, **options: Any) -> Figure:
    """Returns the figure of a result, with these `options`, and saves it if there is a path."""
    figure = _FIGURES[type(result)](result, **options)
    if path is not None:
        save_figure(figure, Path(path))
    return figure


def save_figure(figure: Figure, path: Path) -> None:
    """Saves a figure in the format of the path's suffix. A failure leaves an existing file as it was."""
    check_picture(path)
    with replacing(path) as draft:
        figure.savefig(draft, dpi=130)


def check_kind(result: str, kind: str) -> None:
    """Raises if the class of response named `result` has no such kind of figure, before any work is done."""
    kinds = {response.__name__: tuple(figures) for response, figures in FIGURES.items()}
    arguments.choice("kind", kind, kinds[result])


def check_picture(path: Path) -> None:
    """Raises if a picture cannot be saved at this path."""
    kinds = [f".{kind}" for kind in FigureCanvasBase.get_supported_filetypes() if kind != "pgf"]
    if path.suffix.lower() not in kinds:
        raise InputError(str(path), f"its suffix names no picture format; {suggest(path.suffix, kinds)}")
    check_writable(path)
