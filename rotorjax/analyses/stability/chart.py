"""The stability chart: the growth rate over speed and one number of the model."""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import numpy as np
from numpy.typing import ArrayLike

from rotorjax.analyses.common import arguments
from rotorjax.analyses.common.reduction import Reduction
from rotorjax.analyses.common.result import Result
from rotorjax.analyses.stability.floquet import FloquetSweep
from rotorjax.analyses.stability.instabilities import neutral_growth
from rotorjax.backend.tracing import namespace
from rotorjax.errors import InputError
from rotorjax.model.model import Model, layout_of

MOST_VALUES = 10_000


class StabilityChart(Result):
    speeds: jax.Array
    values: jax.Array
    growth_rate: jax.Array  # (values, speeds), in 1/s
    unstable: jax.Array  # where that is beyond round-off
    converged: jax.Array
    address: str = eqx.field(static=True)
    unit: str = eqx.field(static=True)  # of the values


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
    """`floquet` at these speeds, for each of the `values` of the number at `address`."""
    arguments.check_model(model)
    speeds, values = arguments.series("speeds", speeds), arguments.series("values", values, MOST_VALUES)
    if (shape := model[address].shape) != ():
        raise InputError(address, f"is more than one number; name one, as in {address}{'.0' * len(shape)}")
    models, rows = [model.replace({address: value}) for value in values], []
    sweep = FloquetSweep(models[0], speeds, modes, None, reduction, method)
    for each in models:
        outcome: Any = sweep(speeds, complete=True, model=each)
        sweep.warn(outcome)
        xp, diagram = namespace(outcome), outcome.diagram
        growing = (diagram.eigenvalues.real > neutral_growth(diagram, outcome.noise)).any(1)
        rows.append((diagram.growth_rate, growing, diagram.converged))
        if progress is not None:
            progress(len(rows) / len(models))
    unit = layout_of(model).limits.units[int(np.asarray(model._slots(address)))]
    growth, unstable, converged = (xp.stack(each) for each in zip(*rows, strict=True))
    return StabilityChart(speeds, values, growth, unstable, converged, address, unit)
