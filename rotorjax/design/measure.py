"""What a design is judged by: one of the metrics, or any JAX function of a model."""

import math
import warnings
from collections.abc import Callable, Iterable
from contextlib import nullcontext, suppress
from typing import Any, ClassVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from rotorjax.analyses.common import choices
from rotorjax.backend.mode import Mode, plain_calls_in
from rotorjax.backend.tracing import known, namespace
from rotorjax.errors import InputError, RotorWarning
from rotorjax.model.model import Model
from rotorjax.model.numbering import Numbering
from rotorjax.model.part import Part

LEAST, MOST = -1, 1


class Metric(Part):
    """Call it with a model. Under `jit` or `vmap`, a result that missed its tolerance is NaN."""

    unit: ClassVar[str] = ""
    # Whether the value is the least or the most of its pieces. An optimiser works on those, which are smooth.
    extreme: ClassVar[int] = 0

    def checked(self) -> None:
        numbering = Numbering()
        numbering.part(self, self.section)
        if (numbers := known(numbering.numbers())) is not None:
            numbering.limits().enforce(numbers)

    def __call__(self, model: Model) -> jax.Array:
        return Measure(self, self.section).value(model)

    def pieces(self, model: Model) -> tuple[Any, Any]:
        """Also returns whether they converged."""
        raise NotImplementedError

    @property
    def axes(self) -> dict[str, Any]:
        """The name of each axis of the value -> its coordinates."""
        return {}

    def direct(self, model: Model) -> "Metric":
        """The same by the reference method, where there is one."""
        return self


class Measure(eqx.Module):
    """A metric or a function, as an argument of a compiled program. A function may return (value, converged)."""

    _arrays: list[Any]
    _rest: Any = eqx.field(static=True)
    _choices: choices.Choices = eqx.field(static=True)

    def __init__(self, result: Callable[[Model], Any], place: str, made: choices.Choices = frozenset()) -> None:
        if isinstance(result, type) or not callable(result):
            raise InputError(place, f"is {result!r}; give a metric, such as metrics.Mass(), or a function of a model")
        if isinstance(result, Metric):
            result.checked()
        leaves, tree = jax.tree.flatten(result)
        self._choices = made
        self._arrays = [leaf if eqx.is_array(leaf) else None for leaf in leaves]
        self._rest = tree, tuple(None if eqx.is_array(leaf) else leaf for leaf in leaves)

    def __reduce__(self) -> Any:
        # A tree's structure holds marks that only this process knows.
        return Measure, (self.result, "", self._choices)

    @property
    def result(self) -> Any:
        tree, others = self._rest
        return tree.unflatten(
            [other if array is None else array for array, other in zip(self._arrays, others, strict=True)]
        )

    @property
    def name(self) -> str:
        name = self.result.section if isinstance(self.result, Metric) else getattr(self.result, "__name__", "")
        return name if name.isidentifier() else "result"

    @property
    def unit(self) -> str:
        return self.result.unit if isinstance(self.result, Metric) else ""

    @property
    def extreme(self) -> int:
        return self.result.extreme if isinstance(self.result, Metric) else 0

    def pieces(self, model: Model) -> jax.Array:
        """NaN unless they converged."""
        with choices.making(self._choices) if self._choices else nullcontext():
            found = self._found(model)
        value, converged = found if isinstance(found, tuple) and len(found) == 2 else (found, True)
        try:
            value = jnp.asarray(value)
        except (TypeError, ValueError):
            raise InputError(self.name, f"returned a {type(value).__name__}, but must return numbers") from None
        return value * jnp.where(jnp.all(jnp.asarray(converged)), 1.0, jnp.nan)

    def rehearsed(self, designs: Iterable[Model]) -> "Measure":
        """With the frames, the counts of modes and the effort that plain runs on these designs need, or else itself."""
        with choices.making(self._choices) as made, plain_calls_in(Mode.NUMPY), warnings.catch_warnings():
            warnings.simplefilter("ignore", RotorWarning)
            for design in designs:
                # What is wrong shows in the traced run, and a function need not work outside one.
                with suppress(Exception):
                    self._found(design)
        return self if made == dict(self._choices) else Measure(self.result, "", frozenset(made.items()))

    def count_on(self, model: Model) -> int:
        """Returns how many real numbers the value has. A function is called to find out, and counts 1 if that fails."""
        if isinstance(self.result, Metric):
            return math.prod(map(len, self.result.axes.values()))
        with plain_calls_in(Mode.NUMPY), warnings.catch_warnings(), suppress(Exception):
            warnings.simplefilter("ignore", RotorWarning)
            value = self._found(model)
            value = np.asarray(value[0] if isinstance(value, tuple) and len(value) == 2 else value)
            return value.size * (2 if np.iscomplexobj(value) else 1)
        return 1

    def _found(self, model: Model) -> Any:
        return self.result.pieces(model) if isinstance(self.result, Metric) else self.result(model)

    def value(self, model: Model) -> jax.Array:
        return self.combined(self.pieces(model))

    def combined(self, pieces: Any) -> Any:
        own = namespace(pieces)
        return pieces if not self.extreme else own.max(pieces) if self.extreme == MOST else own.min(pieces)

    def direct(self, model: Model) -> "Measure":
        return Measure(self.result.direct(model), "") if isinstance(self.result, Metric) else self
