"""Arguments that several verbs take."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
import typer

from rotorjax.analyses.common import arguments
from rotorjax.analyses.common.arguments import MOST_SPEEDS
from rotorjax.analyses.common.places import with_places
from rotorjax.analyses.common.reduction import ComplexModes, CraigBampton, NormalModes, Reduction
from rotorjax.analyses.common.result import Result
from rotorjax.assembly.loads.roles import Load
from rotorjax.design.metrics import KINDS_OF_METRIC
from rotorjax.errors import InputError
from rotorjax.files import check_writable
from rotorjax.formats.exports import check_export
from rotorjax.formats.models import has_own_units, load
from rotorjax.model.model import Model
from rotorjax.parts.loads.base_motion import Gravity
from rotorjax.parts.loads.unbalance import Unbalance
from rotorjax.units import speeds as speed_units
from rotorjax.units.parsing import has_unit, to_si
from rotorjax.units.speeds import SPEED_UNITS, show_speeds_in

REDUCTIONS = {"normal": NormalModes, "craig-bampton": CraigBampton, "complex": ComplexModes}
RESULT = f"Such as 'frequency:mode=1,speed=3000 rpm'. One of {', '.join(KINDS_OF_METRIC)}."

File = Annotated[Path, typer.Argument(metavar="FILE", help="The model, in any format that rotorjax reads.")]
Speeds = Annotated[str, typer.Option(metavar="START:STOP:COUNT", help="Evenly spaced speeds, or one speed.")]
Unit = Annotated[str, typer.Option(help=f"The unit of the speeds: {', '.join(SPEED_UNITS)}.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object, in rad/s, and nothing else.")]
Force = Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")]
Weight = Annotated[bool, typer.Option("--gravity", help="Along -y. Replaces the model's loads.")]
Table = Annotated[Path | None, typer.Option("--output", metavar="FILE", help="Save the result: .csv or .json, in SI.")]
Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Save a picture: .png, .svg or .pdf.")]
MaxDamping = Annotated[float, typer.Option(help="Leave out modes with a higher damping ratio.")]
Frame = Annotated[str | None, typer.Option(help="fixed, rotating, or a rotor's name. Else chosen by symmetry.")]
Reduce = Annotated[
    str | None, typer.Option(metavar="KIND:COUNT", help=f"A modal method: {', '.join(REDUCTIONS)}; and its modes.")
]
LineFrequency = Annotated[float | None, typer.Option(help="In Hz. It and its double excite torsion.")]
Modes = Annotated[int, typer.Option(help="How many of the lowest modes.")]
Azimuths = Annotated[
    str | None, typer.Option(metavar="START:STOP:COUNT", help="Freeze periodic equations at these, or one, in degrees.")
]
Nodes = Annotated[
    list[str] | None,
    typer.Option("--node", help="A node, a part, a probe or a position such as '700 mm'; may be repeated."),
]
Unbalances = Annotated[
    list[str] | None,
    typer.Option(
        "--unbalance",
        metavar="PLACE:SIZE[:PHASE]",
        help="Such as 'impeller:500 g*mm:90 deg'. Replaces the model's loads.",
    ),
]


def speed_unit(text: str) -> str:
    """That of --unit, in which warnings then give their speeds too."""
    return show_speeds_in(speed_units.speed_unit(text, "--unit"))


def reduction(text: str | None) -> Reduction | None:
    if text is None:
        return None
    kind, _, count = text.partition(":")
    if kind not in REDUCTIONS or not count.isdecimal():
        raise InputError("--reduce", f"is {text!r}; write KIND:COUNT, such as normal:24, from {', '.join(REDUCTIONS)}")
    return REDUCTIONS[kind](int(count))


def sweep(option: str, text: str, most: int = MOST_SPEEDS) -> np.ndarray:
    words = text.split(":")
    try:
        start, stop, count = [*words * 2, "1"] if len(words) == 1 else words
        ends, points = (float(start), float(stop)), int(count)
    except ValueError:
        raise InputError(option, f"is {text!r}; write START:STOP:COUNT, such as 0:6000:61") from None
    if not np.isfinite(ends).all():
        raise InputError(option, f"is {text!r}; START and STOP must be finite")
    if not (1 if ends[0] == ends[1] else 2) <= points <= most:
        raise InputError(option, f"is {text!r}; COUNT includes both ends, and goes up to {most}")
    return np.linspace(*ends, points)


def operating(text: str, unit: str) -> tuple[float, float]:
    try:
        low, high = map(float, text.split(":") if ":" in text else [text, text])
        if 0 < low <= high < float("inf"):
            return SPEED_UNITS[unit] * low, SPEED_UNITS[unit] * high
    except ValueError:
        pass
    raise InputError("--operating", f"is {text!r}; write one speed above zero, or MIN:MAX, such as 7000:9000")


def line_frequency(hertz: float | None) -> float | None:
    return None if hertz is None else float(arguments.positive("--line-frequency", hertz)) * SPEED_UNITS["Hz"]


def azimuths(text: str | None) -> np.ndarray | None:
    return None if text is None else np.radians(sweep("--azimuths", text))


def _unbalances(texts: list[str], file: Path) -> list[Unbalance]:
    found = []
    for text in texts:
        node, *values = text.split(":")
        if len(values) not in (1, 2):
            raise InputError(
                "--unbalance", f"is {text!r}; write PLACE:SIZE or PLACE:SIZE:PHASE, such as '3:500 g*mm:90 deg'"
            )
        if has_unit(values[0]) and has_own_units(file):
            raise InputError(
                "--unbalance", f"is {text!r}, but the deck's units are not known; give a bare size in them"
            )
        if values[1:] and not has_unit(values[1]) and to_si("--unbalance", values[1], "rad"):
            raise InputError("--unbalance", f"is {text!r}; give the phase its unit, as in '{values[1]} deg'")
        size, phase = (
            to_si("--unbalance", value, unit) for value, unit in zip([*values, "0"], ("kg*m", "rad"), strict=False)
        )
        found.append(Unbalance(node=node, magnitude=size, phase=phase))
    return found


def check_not_input(source: Path, *paths: Path | None) -> None:
    named = list(filter(None, paths))
    for place, path in enumerate(named):
        check_writable(path)
        if path.resolve() in (each.resolve() for each in named[:place]):
            raise InputError(str(path), "is named for two results; give each its own file")
        if path.exists() and source.exists() and path.samefile(source):
            raise InputError(str(path), "is the input file; choose another name")


def check_output(path: Path | None, kind: type | None = None) -> None:
    if path is not None:
        check_export(path, kind)


def save(result: Result, path: Path | None) -> None:
    if path is not None:
        result.save(path)


def length_unit(file: Path) -> str:
    """Empty for a deck, which does not name its own."""
    return "" if has_own_units(file) else "m"


class ModelAndLoads(NamedTuple):
    model: Model
    loads: list[Load] | None  # those of --gravity and --unbalance, or None for the model's own
    nodes: list[int | str] | None  # those of --node


def loaded(file: Path, gravity: bool, unbalances: list[str] | None, nodes: list[str] | None) -> ModelAndLoads:
    """The model, with a node wherever the options need one."""
    if gravity and has_own_units(file):
        raise InputError("--gravity", "is in m/s², but the deck's units are not known; use GRAV and `rotorjax run`")
    given, model, bare = _unbalances(unbalances or [], file), load(file), has_own_units(file)
    with about(file):
        with_places(model, "--node", nodes or [], bare)
        model, places = with_places(model, "--unbalance", [*(str(each.node) for each in given), *(nodes or [])], bare)
    loads = [*[Gravity()] * gravity, *(each.changed(node=places[str(each.node)]) for each in given)]
    return ModelAndLoads(model, loads or None, [places[text] for text in nodes] if nodes else None)


def check_plot(path: Path | None) -> None:
    if path is not None:
        from rotorjax.plots import check_picture

        check_picture(path)


@contextmanager
def about(file: Path) -> Iterator[None]:
    """Name the file in what an analysis finds wrong with its model."""
    try:
        yield
    except InputError as error:
        raise error.within(str(file)) from None
