"""What an optimisation strives for, and what it must keep to."""

from dataclasses import KW_ONLY, dataclass

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from rotorjax.design.measure import Measure, ModelFunction
from rotorjax.errors import InputError
from rotorjax.model.model import Model


@dataclass(frozen=True)
class Limit:
    """A constraint of an optimisation, which holds for every value of a metric or a function.

    Each bound is in the result's SI unit, and is one number, or one for each of the result's values. It counts as kept
    within a relative 1e-5.

    Args:
        result: A metric, or a JAX function of a model that returns a real number or an array of them. A tuple of two
            is read as `(values, converged)`.
        at_least: The lower bound.
        at_most: The upper bound.
        equal_to: The exact value, in place of both bounds.

    Example:
        >>> rj.Limit(rj.metrics.Frequency(mode=1), at_least=100.0, at_most=120.0).bounds
        {'at_least': 100.0, 'at_most': 120.0}
    """

    result: ModelFunction
    _: KW_ONLY
    at_least: ArrayLike | None = None
    at_most: ArrayLike | None = None
    equal_to: ArrayLike | None = None

    def __post_init__(self) -> None:
        if not self.bounds or (self.equal_to is not None and len(self.bounds) > 1):
            raise InputError("Limit", "takes at_least or at_most or both, or else equal_to")
        for key, bound in self.bounds.items():
            if np.asarray(bound).dtype.kind not in "iuf" or not np.isfinite(bound).all():
                raise InputError(f"Limit.{key}", f"is {bound!r}; give finite numbers")

    @property
    def bounds(self) -> dict[str, ArrayLike]:
        """The bounds that were given, by the names of their arguments."""
        return {key: bound for key in ("at_least", "at_most", "equal_to") if (bound := getattr(self, key)) is not None}


class Misfit(eqx.Module):
    """The relative squared distance of a result from a target: the objective that fits a model to measurements.

    Called with a model, it returns sum(abs(result - target)²) / sum(abs(target)²).

    Args:
        result: A metric, or a JAX function of a model that returns a number or an array, which may be complex. A
            tuple of two is read as `(values, converged)`.
        target: The wanted values, in the result's SI unit and of its shape. They must not all be zero.

    Example:
        >>> misfit = rj.Misfit(lambda model: model["disk.small.width"], 0.05)
        >>> round(float(misfit(rj.example("two_disk"))), 3)      # the width is 0.07 m
        0.16
    """

    _measure: Measure
    target: np.ndarray

    def __init__(self, result: ModelFunction, target: ArrayLike) -> None:
        self._measure, self.target = Measure(result, "Misfit"), np.asarray(target) * 1.0
        if not (np.isfinite(self.target).all() and self.target.any()):
            raise InputError("Misfit.target", "must be finite, and not all zero")

    @property
    def __name__(self) -> str:
        return "misfit"

    def __call__(self, model: Model) -> jax.Array:
        if (value := self._measure.value(model)).shape != self.target.shape:
            raise InputError("Misfit.target", f"has the shape {self.target.shape}, but the result has {value.shape}")
        difference = value - self.target
        return (difference.real**2 + difference.imag**2).sum() / (jnp.abs(self.target) ** 2).sum()
