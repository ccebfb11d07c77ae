"""A JAX primitive that keeps a function's own derivative rule where JAX would drop it."""

from collections.abc import Callable, Sequence
from typing import ParamSpec, TypeVar, cast

import equinox as eqx
import jax
from jax.core import ShapedArray, eval_jaxpr
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from rotorjax.backend.arrays import Array

Arguments = ParamSpec("Arguments")
Tree = TypeVar("Tree")
# A function from a flat list of arrays to another, as a primitive takes and gives them.
Flat = Callable[..., list[Array]]


def keeping_rule(function: Callable[Arguments, Tree]) -> Callable[Arguments, Tree]:
    """Wraps a function that has a derivative rule of its own, so that the rule holds at every order.

    Call every such function through this, also from inside a rule. In the gradient of a loop, JAX 0.10 drops custom
    rules, so the next derivative is silently wrong; but it cannot look inside a primitive. Tangents must not go in,
    since this primitive has no transpose.
    """

    def kept(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Tree:
        arrays, non_arrays = eqx.partition((arguments, keywords), eqx.is_array)
        leaves, tree = jax.tree.flatten(arrays)

        def of_arrays(*leaves: Array) -> Tree:
            arguments, keywords = eqx.combine(jax.tree.unflatten(tree, leaves), non_arrays)
            return function(*arguments, **keywords)

        return cast(Tree, _bound(of_arrays, leaves))

    return kept


def _bound(function: Callable[..., object], operands: Sequence[Array]) -> object:
    """Traces the function, and calls it as one operation of the primitive."""
    traced, shapes = jax.make_jaxpr(function, return_shape=True)(*operands)
    jaxpr, count = traced.jaxpr, len(traced.consts)

    def run(*given: Array) -> list[Array]:
        return eval_jaxpr(jaxpr, given[:count], *given[count:])

    outputs = _KEPT.bind(*traced.consts, *operands, run=run, types=tuple(traced.out_avals))
    return jax.tree.unflatten(jax.tree.structure(shapes), outputs)


def _evaluated(*operands: Array, run: Flat, types: tuple[ShapedArray, ...]) -> list[Array]:
    return run(*operands)


def _batched(
    operands: Sequence[Array], axes: Sequence[int | None], *, run: Flat, types: object
) -> tuple[list[Array], Sequence[object]]:
    """Maps the primitive over a batch by putting it round the mapped function."""
    outputs = cast(list[Array], _bound(jax.vmap(run, tuple(axes)), operands))
    return outputs, [0] * len(outputs)


def _by_its_rule(
    primals: Sequence[Array], tangents: Sequence[Array], *, run: Flat, types: object
) -> tuple[list[Array], Sequence[object]]:
    """Differentiates the primitive by differentiating the function inside it, whose own rule then applies."""
    moving = [place for place, tangent in enumerate(tangents) if not isinstance(tangent, ad.Zero)]

    def of_moving(*given: Array) -> list[Array]:
        changed = dict(zip(moving, given, strict=True))
        return run(*(changed.get(place, primal) for place, primal in enumerate(primals)))

    outputs, changes = jax.jvp(of_moving, [primals[place] for place in moving], [tangents[place] for place in moving])
    return outputs, [ad.Zero(jax.typeof(change)) if change.dtype == jax.dtypes.float0 else change for change in changes]


_KEPT = Primitive("keeping_rule")
_KEPT.multiple_results = True
_KEPT.def_impl(_evaluated)
_KEPT.def_abstract_eval(lambda *operands, run, types: types)
mlir.register_lowering(_KEPT, mlir.lower_fun(_evaluated, multiple_results=True))
batching.primitive_batchers[_KEPT] = _batched
ad.primitive_jvps[_KEPT] = _by_its_rule
