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
    """Computes the Campbell diagram: the damped natural frequencies and modes of a model at each speed.

    At each speed these are the `modes` roots of least magnitude with a damping ratio below `max_damping`. Rigid-body
    roots are left out. The columns rise in magnitude at the first speed only. From there each mode is followed by its
    root and shape: its curve, a branch, keeps its column while it stays among the lowest, and a newcomer takes the
    column that came free.

    Args:
        model: The machine.
        speeds: One speed or a list of them, in rad/s.
        modes: How many modes to return at each speed. If the model has fewer, the rest are NaN, with a warning.
        frame: The frame in which the modes are solved and returned: "fixed", "rotating" or the name of a rotor. Unless
            told, it follows from the model's symmetry. The result's `frame` tells which, and `in_frame` changes it.
        max_damping: The damping ratio from which a root is left out.
        reduction: `NormalModes`, `CraigBampton` or `ComplexModes`, to solve on that basis. Unless told, the whole
            model is solved.
        method: How the whole model is solved: "banded", "dense" (the reference), or "auto", which is "banded" with
            "dense" to fall back on. "batched" solves a few speeds in full and continues the others from them, with
            only batched products and solves, as a GPU wants.
        azimuth: The angle at which to freeze periodic equations, in rad: one for all speeds, one for each, or many
            at one speed. Frozen roots do not decide stability; `floquet` does.
        kind: Returns the lowest "lateral", "axial" or "torsional" modes only. Where the motions are coupled, as by
            gears, a mode counts if over a quarter of its kinetic energy is of that kind.

    Returns:
        The roots, whirl and shapes, as arrays over (speeds, modes). Their `frequency` is in rad/s.

    Raises:
        InputError: If an argument is wrong, or the equations are constant in no frame.
        ConvergenceError: If the roots miss their tolerance. Under `jit` or `vmap`, check `converged` instead.

    Example:
        >>> diagram = rj.campbell(rj.example("two_disk"), [400.0], modes=4, method="dense")
        >>> print(np.round(diagram.frequency[0], 1))
        [ 86.   88.4 265.1 317.1]
    """
    speeds, azimuths = arguments.with_azimuths(arguments.series("speeds", speeds), azimuth)
    sweep = Sweep(model, speeds, modes, frame, reduction, method, max_damping, azimuths, kind)
    outcome = sweep(speeds, TOLERANCE, complete=True)
    sweep.warn(outcome)
    warn_of_missing_modes(outcome.diagram)
    return outcome.diagram


def warn_of_missing_modes(diagram: Campbell) -> None:
    """Warns if the model has fewer modes than were asked for, at any speed."""
    if (branch := known(diagram.branch)) is not None and (branch < 0).any():
        fewest = (branch >= 0).sum(1).min()
        warn(
            f"{branch.shape[1]} modes were asked for, but at some speeds the model has only {fewest} "
            "that are neither rigid-body motion nor damped beyond max_damping; the rest are NaN"
        )
