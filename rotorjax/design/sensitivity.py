"""Sensitivity analysis: which of a model's numbers matter most to a result."""

from collections.abc import Sequence

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Float

from rotorjax.analyses.common import arguments
from rotorjax.analyses.common.result import Result
from rotorjax.design.addresses import slots_matching
from rotorjax.design.measure import Measure, ModelFunction
from rotorjax.errors import ConvergenceError, InputError
from rotorjax.model.model import Model


class Sensitivity(Result):
    """A model's addresses, ranked by their effect on one result, as `sensitivity` returns them.

    Attributes:
        value: The result itself, in `unit`.
        effects: For each address, the derivative of the value by the logarithm of its numbers, in `unit`, with shape
            (addresses,). A hundredth of it is the change for a rise by 1 %. The numbers of a table rise together.
        gradient: A model that holds, at each address, the derivative by that number, in `unit` over the number's own.
        addresses: The addresses, by falling size of their effects.
        name: The name of the metric or the function.
        unit: The SI unit of a metric. It is empty for a function.

    Example:
        >>> ranking = rj.sensitivity(rj.example("two_disk"), rj.metrics.Mass(), "disk.*.width")
        >>> round(float(ranking.gradient["disk.large.width"]))      # in kg/m
        736
    """

    value: float
    effects: Float[np.ndarray, " addresses"]
    gradient: Model
    addresses: tuple[str, ...] = eqx.field(static=True)
    name: str = eqx.field(static=True)
    unit: str = eqx.field(static=True)


def sensitivity(model: Model, result: ModelFunction, addresses: str | Sequence[str] = "*") -> Sensitivity:
    """Ranks a model's numbers by the change of a result that a relative change of each makes, from one gradient.

    Args:
        model: The design at which the gradient is taken.
        result: A metric, or a JAX function of a model, with one real value.
        addresses: The address to rank, or a list of them. A `*` stands for any text.

    Returns:
        A `Sensitivity`. A number that is zero has no effect in it, but has its derivative in `gradient`.

    Raises:
        ConvergenceError: If the result or its gradient is not finite.

    Example:
        >>> ranking = rj.sensitivity(rj.example("two_disk"), rj.metrics.Mass(), "disk.*")
        >>> ranking.addresses[0], round(float(ranking.effects[0]) / 100, 2)      # kg for each 1 %
        ('disk.large.outer_diameter', 1.05)
    """
    arguments.check_model(model)
    measure, slots_by_address = Measure(result, "result"), slots_matching(model, addresses)

    def single_value(design: Model) -> jax.Array:
        value = measure.value(design)
        if value.size != 1 or np.iscomplexobj(value):
            problem = f"has {value.size} {value.dtype} values; choose one real one, such as a mode"
            raise InputError(measure.name, problem)
        return value.reshape(())

    value, gradient = jax.value_and_grad(single_value)(model)
    slot_effects = np.asarray(gradient.numbers) * np.asarray(model.numbers)
    if not (np.isfinite(value) and np.isfinite(slot_effects).all()):
        raise ConvergenceError(f"{measure.name} or its gradient is not finite; check that the model has such a result")
    effects = {address: float(slot_effects[slots].sum()) for address, slots in slots_by_address.items()}
    ranked = tuple(sorted(effects, key=lambda address: -abs(effects[address])))
    ranked_effects = np.array([effects[address] for address in ranked])
    return Sensitivity(float(value), ranked_effects, gradient, ranked, measure.name, measure.unit)
