"""Whether a rotor ever reaches the steady motion that a response shows, or stays at its static equilibrium."""

import warnings
from functools import lru_cache
from typing import NamedTuple

import jax
import numpy as np

from rotorjax.analyses.common import choices
from rotorjax.analyses.common.frames import choose_frame
from rotorjax.analyses.common.reduction import Reduction
from rotorjax.analyses.modes.sweep import Sweep
from rotorjax.analyses.stability.floquet import FloquetSweep
from rotorjax.analyses.stability.instabilities import neutral_growth
from rotorjax.assembly.assembled import FIXED_FRAME, Numbered
from rotorjax.assembly.loads.loading import Loading
from rotorjax.backend.arrays import Array
from rotorjax.backend.mode import Mode, plain_calls_in
from rotorjax.backend.tracing import is_eager, known
from rotorjax.errors import ConvergenceError, InputError, RotorWarning, warn
from rotorjax.linalg.eigen.jobs import TOLERANCE
from rotorjax.model.model import Model
from rotorjax.units.speeds import shown_speeds

MODES_WATCHED = 8
# So many of a response's speeds are tried for a mode that grows.
SPEEDS_TRIED = 5


class Growth(NamedTuple):
    """What the lowest modes do at some speeds."""

    unstable: np.ndarray  # (speeds,): whether a mode grows
    diverging: np.ndarray  # whether one grows without oscillating
    doubt: str = ""  # why the roots could not be found


def warn_of_growth(model: Model, speeds: Array, reduction: Reduction | None, steady: Loading | None = None) -> None:
    """Warns if the rotor is unstable at any of a few speeds across this range, unless the numbers are traced.

    The modes are those about the equilibrium under the `steady` loads, or else under the model's own.
    """
    if is_eager(model, speeds, steady):
        distinct = np.unique(known(speeds))
        tried = np.linspace(0, len(distinct) - 1, min(len(distinct), SPEEDS_TRIED)).round().astype(int)
        unstable_speeds(model, distinct[tried], reduction, steady)


def unstable_speeds(
    model: Model, speeds: np.ndarray, reduction: Reduction | None, steady: Loading | None = None
) -> np.ndarray:
    """Marks the speeds at which a mode grows, and warns of them."""
    unstable, diverging, doubt = _growth(Numbered(*known((model, steady))), tuple(speeds.tolist()), reduction)
    if doubt:
        warn(f"whether the rotor is stable is not known: {doubt}")
    elif unstable.any():
        span = shown_speeds(*np.unique([speeds[unstable].min(), speeds[unstable].max()]), joint=" to ")
        tried = f"{unstable.sum()} of the {len(speeds)} speeds that were tried, " if len(speeds) > 1 else ""
        outcome = "and never settles there"
        if diverging.any():
            outcome = "where it is pulled away from its equilibrium; look for a negative stiffness, such as a magnet's"
        warn(f"the rotor is unstable at {tried}{span}, {outcome}")
    return unstable


@lru_cache(8)
def _growth(case: Numbered, speeds: tuple[float, ...], reduction: Reduction | None) -> Growth:
    """The last few are kept, since a model is usually asked for its response to one load after another."""
    model, points = case.model, np.array(speeds)
    try:
        # A few speeds are solved before a compiler could start. What this sweep chooses is nothing to a traced run.
        with (
            warnings.catch_warnings(action="ignore", category=RotorWarning),
            plain_calls_in(Mode.NUMPY),
            choices.making(frozenset()),
        ):
            frame = choose_frame(model, points, None, periodic=True, steady=case.loads)
            sweep = (FloquetSweep if frame.form.periodic else Sweep)(model, points, MODES_WATCHED, frame, reduction)
            sweep.loading = case.loads
            diagram, noise, *_ = jax.device_get(sweep(points, TOLERANCE))
    except (ConvergenceError, InputError) as error:
        return Growth(np.ones(len(points), bool), np.zeros(len(points), bool), str(error))
    growing = diagram.eigenvalues.real > neutral_growth(diagram, noise)
    is_standing = (diagram.eigenvalues.imag == 0) & (frame.form == FIXED_FRAME)
    return Growth(growing.any(1), (growing & is_standing).any(1))
