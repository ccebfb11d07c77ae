"""Whether a rotor ever reaches the steady motion that a command shows."""

import warnings

import jax
import numpy as np

from rotorjax.analyses.common.frames import choose_frame
from rotorjax.analyses.common.reduction import Reduction
from rotorjax.analyses.modes.sweep import Sweep
from rotorjax.analyses.stability.floquet import FloquetSweep
from rotorjax.analyses.stability.instabilities import neutral_growth
from rotorjax.errors import ConvergenceError, InputError, RotorWarning, warn
from rotorjax.linalg.eigen.jobs import TOLERANCE
from rotorjax.model.model import Model
from rotorjax.speed_units import shown_speeds

MODES_WATCHED = 8


def unstable_speeds(model: Model, speeds: np.ndarray, reduction: Reduction | None) -> np.ndarray:
    """Marks the speeds at which a mode grows, and warns of them."""
    try:
        with warnings.catch_warnings(action="ignore", category=RotorWarning):
            frame = choose_frame(model, speeds, None, periodic=True)
            sweep = (FloquetSweep if frame.form.periodic else Sweep)(model, speeds, MODES_WATCHED, frame, reduction)
            diagram, noise, *_ = jax.device_get(sweep(speeds, TOLERANCE))
    except (ConvergenceError, InputError) as error:
        warn(f"whether the motion is stable is not known: {error}")
        return np.ones(len(speeds), bool)
    unstable = (diagram.eigenvalues.real > neutral_growth(diagram, noise)).any(1)
    if unstable.any():
        span = shown_speeds(*np.unique([speeds[unstable].min(), speeds[unstable].max()]), joint=" to ")
        tried = f"{unstable.sum()} of the {len(speeds)} speed(s) that were tried"
        warn(f"the rotor is unstable at {tried}, {span}, and never settles there")
    return unstable
