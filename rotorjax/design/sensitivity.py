"""Which of a model's numbers matter most to a result."""

from collections.abc import Callable, Sequence
from typing import Any

import equinox as eqx
import jax
import numpy as np

from rotorjax.analyses.common import arguments
from rotorjax.analyses.common.result import Result
from rotorjax.design.addresses import matching
from rotorjax.design.measure import Measure
from rotorjax.errors import ConvergenceError, InputError
from rotorjax.model.model import Model


class Sensitivity(Result):
    """By falling effect. An address with several numbers, such as a table, has them all scaled together."""

    value: float
    effects: np.ndarray  # the change of the value for a unit relative change: a hundredth of it is that for 1 %
    gradient: Model  # by address, per unit of each number
    addresses: tuple[str, ...] = eqx.field(static=True)
    name: str = eqx.field(static=True)
    unit: str = eqx.field(static=True)


def sensitivity(model: Model, result: Callable[[Model], Any], addresses: str | Sequence[str] = "*") -> Sensitivity:
    """Of a metric or a function with one real value, from one gradient."""
    arguments.check_model(model)
    measure, slots = Measure(result, "result"), matching(model, addresses)

    def single(model: Model) -> jax.Array:
        if (value := measure.value(model)).size != 1 or np.iscomplexobj(value):
            raise InputError(
                measure.name, f"has {value.size} {value.dtype} values; choose one real one, such as a mode"
            )
        return value.reshape(())

    value, gradient = jax.value_and_grad(single)(model)
    products = np.asarray(gradient.numbers) * np.asarray(model.numbers)
    if not (np.isfinite(value) and np.isfinite(products).all()):
        raise ConvergenceError(f"{measure.name} or its gradient is not finite; check that the model has such a result")
    effects = {address: float(products[each].sum()) for address, each in slots.items()}
    ranked = sorted(effects, key=lambda address: -abs(effects[address]))
    return Sensitivity(
        float(value), np.array([effects[a] for a in ranked]), gradient, tuple(ranked), measure.name, measure.unit
    )
