"""The stability chart: the growth rate over speed and one number of the model."""

from collections.abc import Callable

import equinox as eqx
import numpy as np
from jaxtyping import Bool, Float
from numpy.typing import ArrayLike

from rotorjax.analyses.common import arguments
from rotorjax.analyses.common.reduction import Reduction
from rotorjax.analyses.common.result import Result
from rotorjax.analyses.stability.floquet import Floquet, FloquetSweep
from rotorjax.analyses.stability.instabilities import neutral_growth
from rotorjax.backend.arrays import Array
from rotorjax.backend.tracing import namespace
from rotorjax.errors import InputError
from rotorjax.linalg.eigen import log
from rotorjax.model.model import Model, layout_of

# Each value takes a whole Floquet sweep.
MOST_VALUES = 10_000


class StabilityChart(Result):
    """The growth rate of a model over speed and one of its numbers, as `stability_chart` returns it.

    Attributes:
        speeds: The speeds, in rad/s, with shape (speeds,).
        values: The values of the number, in SI units, with shape (values,).
        growth_rate: The largest real part of the Floquet exponents, in 1/s, with shape (values, speeds).
        unstable: Whether that is positive beyond round-off, with the same shape.
        converged: Whether each point met its tolerance, with the same shape.
        address: The address of the number in the model.
        unit: The unit of the values.

    Example:
        >>> hub = [rj.Node(name="hub"), rj.PointMass(node="hub", mass=4.0)]
        >>> model = rj.Model([*hub, rj.Bearing(name="mount", node="hub", kxx=1e6, cxx=100.0)])
        >>> chart = rj.stability_chart(model, [300.0], "bearing.mount.cxx", [40.0, 80.0], modes=2)
        >>> print(chart.address, chart.unstable[:, 0])
        bearing.mount.cxx [False False]
    """

    speeds: Float[Array, " speeds"]
    values: Float[Array, " values"]
    growth_rate: Float[Array, "values speeds"]
    unstable: Bool[Array, "values speeds"]
    converged: Bool[Array, "values speeds"]
    address: str = eqx.field(static=True)
    unit: str = eqx.field(static=True)


def stability_chart(
    model: Model,
    speeds: ArrayLike,
    address: str,
    values: ArrayLike,
    *,
    modes: int = 8,
    method: str = "monodromy",
    reduction: Reduction | None = None,
    progress: Callable[[float], None] | None = None,
) -> StabilityChart:
    """Computes a stability chart: the growth rate by `floquet`, over speed and one number of the model.

    Args:
        model: The machine.
        speeds: A list of speeds, in rad/s.
        address: The address of the number that is varied, such as "bearing.0.kxy".
        values: A list of values for that number, in SI units.
        modes: How many of the lowest modes are watched.
        method: "monodromy" or "hill", as for `floquet`.
        reduction: A basis on which to solve, as for `floquet`.
        progress: A function that is called after each value, with the share that is done.

    Returns:
        The growth rate, and whether the model is unstable, over (values, speeds).

    Raises:
        InputError: If the address does not name one number, or a value makes the model wrong.
        ConvergenceError: If the exponents miss their tolerance.

    Example:
        >>> hub = [rj.Node(name="hub"), rj.PointMass(node="hub", mass=4.0)]
        >>> model = rj.Model([*hub, rj.Bearing(name="mount", node="hub", kxx=1e6, cxx=100.0)])
        >>> chart = rj.stability_chart(model, [300.0], "bearing.mount.cxx", [40.0, 80.0], modes=2)
        >>> print(np.round(chart.growth_rate[:, 0], 2))
        [ -5. -10.]
    """
    arguments.check_model(model)
    speeds, values = arguments.series("speeds", speeds), arguments.series("values", values, MOST_VALUES)
    if (shape := model[address].shape) != ():
        raise InputError(address, f"is more than one number; name one, as in {address}{'.0' * len(shape)}")
    models, rows = [model.replace({address: value}) for value in values], []
    sweep = FloquetSweep(models[0], speeds, modes, None, reduction, method)
    with log.summary("The stability chart", models, speeds):
        for design in models:
            outcome = sweep(speeds, complete=True, model=design)
            sweep.warn(outcome)
            xp, diagram = namespace(outcome), outcome.diagram
            assert isinstance(diagram, Floquet)
            growing = (diagram.eigenvalues.real > neutral_growth(diagram, outcome.noise)).any(1)
            rows.append((diagram.growth_rate, growing, diagram.converged))
            if progress is not None:
                progress(len(rows) / len(models))
    unit = layout_of(model).limits.units[int(np.asarray(model._slots(address)))]
    growth, unstable, converged = (xp.stack(by_value) for by_value in zip(*rows, strict=True))
    return StabilityChart(speeds, values, growth, unstable, converged, address, unit)
