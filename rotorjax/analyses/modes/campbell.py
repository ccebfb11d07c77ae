"""The Campbell diagram: damped modes over speed."""

from numpy.typing import ArrayLike

from rotorjax.analyses.common import arguments
from rotorjax.analyses.common.reduction import Reduction
from rotorjax.analyses.modes.diagram import Campbell
from rotorjax.analyses.modes.sweep import MAX_DAMPING, Sweep
from rotorjax.backend.tracing import known
from rotorjax.errors import warn
from rotorjax.linalg.eigen.jobs import TOLERANCE
from rotorjax.model.model import Model


def campbell(
    model: Model,
    speeds: ArrayLike,
    modes: int = 8,
    *,
    frame: str | None = None,
    max_damping: ArrayLike = MAX_DAMPING,
    reduction: Reduction | None = None,
    method: str = "auto",
    azimuth: ArrayLike | None = None,
    kind: str | None = None,
) -> Campbell:
    """At each speed (rad/s), the `modes` roots of least magnitude with a damping ratio below `max_damping`.

    Rigid-body roots are left out. A branch keeps its column while it stays among the lowest, and a
    newcomer takes the column that came free. A `kind` keeps only the "lateral", "axial" or "torsional" modes.

    `frame` is "fixed", "rotating" or the name of a rotor; unless told, it follows from the model's
    symmetry. With a `reduction` the method is modal. Otherwise it is direct: `method` is "banded",
    "dense" (the reference), or "auto", which is "banded" with "dense" to fall back on. "batched" solves a few
    speeds in full and continues the others from them, with only batched products and solves, as a GPU wants.

    Periodic equations are frozen at an `azimuth` (rad): one for all speeds, one for each, or many at one speed.
    Frozen roots do not decide stability; `floquet` does.
    """
    speeds, azimuths = arguments.with_azimuths(arguments.series("speeds", speeds), azimuth)
    sweep = Sweep(model, speeds, modes, frame, reduction, method, max_damping, azimuths, kind)
    outcome = sweep(speeds, TOLERANCE, complete=True)
    sweep.warn(outcome)
    warn_of_missing_modes(outcome.diagram)
    return outcome.diagram


def warn_of_missing_modes(diagram: Campbell) -> None:
    if (branch := known(diagram.branch)) is not None and (branch < 0).any():
        found = (branch >= 0).sum(1).min()
        warn(
            f"{branch.shape[1]} modes were asked for, but at some speeds the model has only {found} "
            "that are neither rigid-body motion nor damped beyond max_damping; the rest are NaN"
        )
