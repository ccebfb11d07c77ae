"""Derivatives of a result that the host has found, which are traced only when wanted, and evaluated in NumPy.

Under a plain `jax.grad`, `jvp`, `jacfwd` or `hessian` all values are known, so a program can run on the host. Its
derivative then stands in JAX's trace as one operation of a primitive, which holds a recipe such as "the transpose of
the tangent of this program". JAX's transformations only add to the recipe. When a value is wanted at last, the recipe
is traced for the outputs that are used, and interpreter.py evaluates that. Nothing is compiled, and each recipe is
traced once for each set of shapes.
"""

import gc
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax.core import ShapedArray, eval_jaxpr
from jax.extend.core import ClosedJaxpr, JaxprEqn, Primitive
from jax.interpreters import ad, batching, mlir, partial_eval

from rotorjax.backend.arrays import Array
from rotorjax.backend.interpreter import Interpreted, dependent_outputs, pruned
from rotorjax.backend.mode import is_traced_for_numpy, tracing_for_numpy

Result = TypeVar("Result")
Types = tuple[ShapedArray, ...]
Places = tuple[int, ...]
# So many traces are kept.
MOST_KEPT = 128


@dataclass(frozen=True)
class _Recipe:
    """A function from a flat list of arrays to another. It is hashable, so that its trace can be kept."""

    inputs: Types
    outputs: Types

    def __call__(self, *arrays: Array) -> Sequence[Array]:
        raise NotImplementedError

    def only(self, places: Places) -> "_Recipe":
        """Returns the recipe for some of the outputs, without the work that only the others need."""
        return _Pruned(self.inputs, _at(self.outputs, places), self, places)


@dataclass(frozen=True)
class _Program(_Recipe):
    """A function with its static arguments, of the leaves of its other arguments.

    The `paths` are those of the leaves of its result on the host. That may have more than a traced one, for checks.
    """

    function: Callable[..., object]
    tree: jax.tree_util.PyTreeDef
    statics: tuple[tuple[str, Hashable], ...]
    paths: tuple[Hashable, ...]

    def __call__(self, *arrays: Array) -> Sequence[Array]:
        result = self.function(**jax.tree.unflatten(self.tree, arrays), **dict(self.statics))
        leaves: dict[Hashable, Array] = dict(jax.tree.leaves_with_path(result))
        assert leaves.keys() <= set(self.paths)
        return [
            _in_place_of(output, leaves[path]) if path in leaves else jnp.zeros_like(output)
            for path, output in zip(self.paths, self.outputs, strict=True)
        ]


@dataclass(frozen=True)
class _Pruned(_Recipe):
    """Some outputs of another recipe."""

    whole: _Recipe
    places: Places

    def __call__(self, *arrays: Array) -> Sequence[Array]:
        traced = _traced(self.whole)
        return eval_jaxpr(pruned(traced.jaxpr, self.places), traced.consts, *arrays)

    def only(self, places: Places) -> _Recipe:
        return self.whole.only(_at(self.places, places))


@dataclass(frozen=True)
class _Tangent(_Recipe):
    """The change of another recipe's outputs. It takes that one's inputs, and then the changes of those `moving`."""

    primal: _Recipe
    moving: Places

    @classmethod
    def of(cls, primal: _Recipe, moving: Places) -> "_Tangent":
        return cls(primal.inputs + _at(primal.inputs, moving), primal.outputs, primal, moving)

    def __call__(self, *arrays: Array) -> Sequence[Array]:
        primals, changes = arrays[: -len(self.moving)], arrays[-len(self.moving) :]
        return jax.jvp(_of_some(self.primal, primals, self.moving), _at(primals, self.moving), changes)[1]

    def only(self, places: Places) -> _Recipe:
        return _Tangent.of(self.primal.only(places), self.moving)


@dataclass(frozen=True)
class _Transpose(_Recipe):
    """The transpose of a recipe in its `linear` inputs. It takes the other inputs, and a weight for each output."""

    forward: _Recipe
    linear: Places

    def __call__(self, *arrays: Array) -> Sequence[Array]:
        given, types = iter(arrays), self.forward.inputs
        inputs = [None if place in self.linear else next(given) for place in range(len(types))]
        return jax.linear_transpose(_of_some(self.forward, inputs, self.linear), *self.outputs)(list(given))


@dataclass(frozen=True)
class _Batch(_Recipe):
    """Another recipe mapped over these `axes` of its inputs. The batch is the first axis of each output."""

    single: _Recipe
    axes: tuple[int | None, ...]

    def __call__(self, *arrays: Array) -> Sequence[Array]:
        return jax.vmap(self.single, self.axes)(*arrays)

    def only(self, places: Places) -> _Recipe:
        return replace(self, outputs=_at(self.outputs, places), single=self.single.only(places))


@dataclass(frozen=True)
class _Known(_Recipe):
    """Another recipe at the one set of inputs for which its `values` are known."""

    recipe: _Recipe
    values: Sequence[Array] = field(compare=False)
    is_repeatable: bool  # whether the trace gives these values too, with no choice of its own, as of a sign

    # JAX may keep what it has done for an equal recipe.
    __eq__, __hash__ = object.__eq__, object.__hash__

    def __call__(self, *arrays: Array) -> Sequence[Array]:
        return self.values

    def only(self, places: Places) -> _Recipe:
        return self.recipe.only(places)


def deferring(
    result: Result,
    function: Callable[..., Result],
    arrays: dict[str, object],
    statics: tuple[tuple[str, Hashable], ...],
    is_repeatable: bool,
) -> Result:
    """Returns the known result of `function(**arrays, **statics)`, with its derivatives by the arrays.

    A trace may choose another sign or basis than the host did, and a derivative holds only for its own choice. So
    unless the result `is_repeatable`, the values that have a derivative are taken from the trace.
    """
    (operands, tree), (values, structure) = jax.tree.flatten(arrays), jax.tree.flatten(result)
    # The derivative may be evaluated after the caller has changed an array of NumPy's.
    operands = [operand if isinstance(operand, jax.Array) else np.array(operand) for operand in operands]
    paths = tuple(path for path, _ in jax.tree.leaves_with_path(result))
    program = _Program(_types(operands), _types(values), function, tree, statics, paths)
    outputs = _DEFERRED.bind(*operands, recipe=_Known(program.inputs, program.outputs, program, values, is_repeatable))
    return jax.tree.unflatten(structure, outputs)


def without_unused(function: Callable[..., Result]) -> Callable[..., Result]:
    """Wraps a function of arrays so that what its result does not need is dropped, before a derivative traces that."""

    def call(*arrays: object) -> Result:
        traced, shapes = jax.make_jaxpr(function, return_shape=True)(*arrays)
        needed = pruned(traced.jaxpr, range(len(traced.out_avals)))
        outputs = eval_jaxpr(needed, traced.consts, *jax.tree.leaves(arrays))
        result: Result = jax.tree.unflatten(jax.tree.structure(shapes), outputs)
        return result

    return lambda *arrays: call(*arrays) if is_traced_for_numpy() else function(*arrays)


def _in_place_of(output: ShapedArray, leaf: Array) -> Array:
    """Returns a traced leaf with the type that it has on the host.

    A solver's own state may have another size there, as with padding. Such a leaf must not be used with a derivative,
    so it then becomes NaN. Without one, it keeps the host's value.
    """
    if jnp.size(leaf) != output.size:
        return (jnp.sum(leaf) * jnp.full(output.shape, np.nan)).astype(output.dtype)
    return jnp.asarray(leaf, output.dtype).reshape(output.shape)


def _at(items: Sequence[Result], places: Places) -> tuple[Result, ...]:
    return tuple(items[place] for place in places)


def _types(arrays: Sequence[Array]) -> Types:
    return tuple(ShapedArray(np.shape(array), jax.typeof(array).dtype) for array in arrays)


def _of_some(recipe: _Recipe, inputs: Sequence[Array | None], places: Places) -> Callable[..., list[Array]]:
    """Returns the recipe as a function of its inputs at these places alone."""

    def call(*arrays: Array) -> list[Array]:
        changed = dict(zip(places, arrays, strict=True))
        return list(recipe(*(changed.get(place, given) for place, given in enumerate(inputs))))  # type: ignore[arg-type]

    return call


@contextmanager
def _without_collection() -> Iterator[None]:
    """Pauses the garbage collector, which would take a fifth of a trace's time to look through objects that live."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@lru_cache(MOST_KEPT)
def _traced(recipe: _Recipe) -> ClosedJaxpr:
    with tracing_for_numpy(), _without_collection():
        return jax.make_jaxpr(recipe)(*recipe.inputs)


@lru_cache(MOST_KEPT)
def _interpreted(recipe: _Recipe) -> Interpreted:
    return Interpreted.of(_traced(recipe))


def _evaluate(*operands: Array, recipe: _Recipe) -> Sequence[Array]:
    if isinstance(recipe, _Known):
        return recipe.values
    with np.errstate(all="ignore"):
        return jax.device_put(_interpreted(recipe)(*map(np.asarray, operands)))


def _differentiate(
    primals: Sequence[Array], tangents: Sequence[Array], *, recipe: _Recipe
) -> tuple[Sequence[Array], list[object]]:
    """Returns the outputs and their changes. An output that does not depend on what moves stays a plain array."""
    moving = tuple(place for place, tangent in enumerate(tangents) if not isinstance(tangent, ad.Zero))
    changing = dependent_outputs(_traced(recipe.recipe if isinstance(recipe, _Known) else recipe).jaxpr, moving)
    changes: list[object] = [ad.Zero(output.to_tangent_aval()) for output in recipe.outputs]
    if changing:
        tangent = _Tangent.of(recipe.only(changing), moving)
        for place, change in zip(
            changing, _DEFERRED.bind(*primals, *_at(tangents, moving), recipe=tangent), strict=True
        ):
            changes[place] = change
    outputs = list(_DEFERRED.bind(*primals, recipe=recipe))
    if changing and isinstance(recipe, _Known) and not recipe.is_repeatable:
        for place, value in zip(changing, _DEFERRED.bind(*primals, recipe=recipe.only(changing)), strict=True):
            outputs[place] = value
    return outputs, changes


def _transpose(weights: Sequence[Array], *operands: Array, recipe: _Recipe) -> list[Array | None]:
    """Returns the weights of the linear operands, from those of the outputs that are used."""
    linear = tuple(place for place, operand in enumerate(operands) if ad.is_undefined_primal(operand))
    if not (used := tuple(place for place, weight in enumerate(weights) if not isinstance(weight, ad.Zero))):
        return [None] * len(operands)
    given = [*(operand for operand in operands if not ad.is_undefined_primal(operand)), *_at(weights, used)]
    transpose = _Transpose(_types(given), _at(recipe.inputs, linear), recipe.only(used), linear)
    by_place = dict(zip(linear, _DEFERRED.bind(*given, recipe=transpose), strict=True))
    return [by_place.get(place) for place in range(len(operands))]


def _map(operands: Sequence[Array], axes: Sequence[int | None], *, recipe: _Recipe) -> tuple[list[Array], list[int]]:
    size = next(operand.shape[axis] for operand, axis in zip(operands, axes, strict=True) if axis is not None)
    outputs = tuple(ShapedArray((size, *output.shape), output.dtype) for output in recipe.outputs)
    return _DEFERRED.bind(*operands, recipe=_Batch(_types(operands), outputs, recipe, tuple(axes))), [0] * len(outputs)


def _drop_unused(is_used: Sequence[bool], *others: object) -> tuple[list[bool], JaxprEqn | None]:
    """Narrows an operation to the outputs that are used, as `jax.linearize` asks."""
    # Newer releases of JAX pass more before the equation.
    equation = others[-1]
    assert isinstance(equation, JaxprEqn)
    if not (used := tuple(place for place, wanted in enumerate(is_used) if wanted)):
        return [False] * len(equation.invars), None
    narrowed = {"recipe": equation.params["recipe"].only(used)}
    return [True] * len(equation.invars), equation.replace(outvars=list(_at(equation.outvars, used)), params=narrowed)


_DEFERRED = Primitive("deferred")
_DEFERRED.multiple_results = True
_DEFERRED.def_impl(_evaluate)
_DEFERRED.def_abstract_eval(lambda *operands, recipe: recipe.outputs)
ad.primitive_jvps[_DEFERRED] = _differentiate
ad.primitive_transposes[_DEFERRED] = _transpose
batching.primitive_batchers[_DEFERRED] = _map
partial_eval.dce_rules[_DEFERRED] = _drop_unused
# A user may compile the function that `jax.vjp` or `jax.linearize` has returned.
mlir.register_lowering(_DEFERRED, mlir.lower_fun(lambda *operands, recipe: recipe(*operands), multiple_results=True))
