"""The options that `campbell` and `run` share: to keep the modes of one rotor, and to animate one mode."""

from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
import typer

from rotorjax.analyses.modes.diagram import Campbell
from rotorjax.backend.activity import working
from rotorjax.errors import InputError
from rotorjax.model.model import Model
from rotorjax.results.pictures import animate_mode
from rotorjax.units.speeds import SPEED_UNITS

ModesOf = Annotated[str | None, typer.Option("--modes-of", help="Show only the modes with energy in this rotor.")]
LeastShare = Annotated[
    float, typer.Option(help="For --modes-of: that rotor's least share of the strain or the kinetic energy.")
]
Animate = Annotated[Path | None, typer.Option(metavar="FILE", help="Save a mode as it whirls: .gif.")]
AnimateMode = Annotated[
    int, typer.Option("--animate-mode", min=1, help="The mode to animate, by its column in the tables.")
]
AnimateSpeed = Annotated[
    float | None, typer.Option("--animate-speed", help="Animate at the speed nearest to this. Else the last.")
]


class Animation(NamedTuple):
    """What --animate, --animate-mode and --animate-speed ask for."""

    path: Path | None
    mode: int
    speed: float | None

    def checked(self) -> "Animation":
        """Returns this request, or raises if its file cannot be written."""
        if self.path is not None:
            from rotorjax.plots.whirl import check_animation

            check_animation(self.path)
        return self

    def save(self, model: Model, diagram: Campbell, unit: str) -> None:
        """Saves the animation, if one is asked for, at the diagram's speed that is nearest to the one asked for."""
        if self.path is None:
            return
        row = -1 if self.speed is None else int(np.abs(diagram.speeds - self.speed * SPEED_UNITS[unit]).argmin())
        if self.mode > diagram.branch.shape[1] or diagram.branch[row, self.mode - 1] < 0:
            raise InputError("--animate-mode", f"is {self.mode}, but there is no such mode at that speed")
        with working("Drawing"):
            animate_mode(model, diagram, row, self.mode - 1, self.path)
