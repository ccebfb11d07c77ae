"""Give results their `plot` and `save`. Matplotlib and pandas load only once one of them is called."""

from pathlib import Path
from typing import Any

from rotorjax.analyses.common.result import Result
from rotorjax.analyses.modes.diagram import Campbell
from rotorjax.backend.activity import working
from rotorjax.model.model import Model


def draw(result: Result, path: str | Path | None, **options: Any) -> Any:
    with working("Drawing"):
        from rotorjax import plots

        return plots.draw(result, path, **options)


def export(result: Result, path: Path) -> None:
    with working(f"Writing {path.name}"):
        from rotorjax.formats import exports

        exports.export(result, path)


def connect() -> None:
    Result._draw, Result._export = draw, export


def animate_mode(model: Model, diagram: Campbell, row: int, column: int, path: str | Path) -> None:
    """Save the mode `diagram.shapes[row, column]` as it whirls, in a .gif file."""
    from rotorjax.plots.whirl import save_animation

    save_animation(model, diagram._on_host(), row, column, Path(path))
