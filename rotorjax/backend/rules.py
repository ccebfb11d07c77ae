"""A JAX primitive that keeps a function's own derivative rule where JAX would drop it."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import ParamSpec, TypeVar, cast

import equinox as eqx
import jax
from jax.core import eval_jaxpr
from jax.extend.core import Jaxpr, Primitive
from jax.interpreters import ad, batching, mlir

from rotorjax.backend.arrays import Array
from rotorjax.backend.tracing import is_eager

Arguments = ParamSpec("Arguments")
Tree = TypeVar("Tree")


def keeping_rule(function: Callable[Arguments, Tree]) -> Callable[Arguments, Tree]:
    """Wraps a function that has a derivative rule of its own, so that the rule holds at every order.

    Call every such function through this, also from inside a rule. In the gradient of a loop, JAX 0.10 drops custom
    rules, so the next derivative is silently wrong; but it cannot look inside a primitive. Tangents must not go in,
    since this primitive has no transpose.
    """

    def kept(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Tree:
        # With known values there is no loop round the call, and the rule may need to see them.
        if is_eager(eqx.filter((arguments, keywords), eqx.is_array)):
            return function(*arguments, **keywords)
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
    outputs = _KEPT.bind(*traced.consts, *operands, jaxpr=traced.jaxpr)
    return jax.tree.unflatten(jax.tree.structure(shapes), outputs)


def _evaluated(*operands: Array, jaxpr: Jaxpr) -> list[Array]:
    """Runs the traced function. The operands start with its constants."""
    count = len(jaxpr.constvars)
    return eval_jaxpr(jaxpr, operands[:count], *operands[count:])


def _batched(
    operands: Sequence[Array], axes: Sequence[int | None], *, jaxpr: Jaxpr
) -> tuple[list[Array], Sequence[object]]:
    """Maps the primitive over a batch by putting it round the mapped function."""
    outputs = cast(list[Array], _bound(jax.vmap(partial(_evaluated, jaxpr=jaxpr), tuple(axes)), operands))
    return outputs, [0] * len(outputs)


def _by_its_rule(
    primals: Sequence[Array], tangents: Sequence[Array], *, jaxpr: Jaxpr
) -> tuple[list[Array], Sequence[object]]:
    """Differentiates the primitive by differentiating the function inside it, whose own rule then applies."""
    moving = [place for place, tangent in enumerate(tangents) if not isinstance(tangent, ad.Zero)]

    def of_moving(*given: Array) -> list[Array]:
        changed = dict(zip(moving, given, strict=True))
        return _evaluated(*(changed.get(place, primal) for place, primal in enumerate(primals)), jaxpr=jaxpr)

    outputs, changes = jax.jvp(of_moving, [primals[place] for place in moving], [tangents[place] for place in moving])
    return outputs, [ad.Zero(jax.typeof(change)) if change.dtype == jax.dtypes.float0 else change for change in changes]


_KEPT = Primitive("keeping_rule")
_KEPT.multiple_results = True
_KEPT.def_impl(_evaluated)
_KEPT.def_abstract_eval(lambda *operands, jaxpr: [output.aval for output in jaxpr.outvars])
mlir.register_lowering(_KEPT, mlir.lower_fun(_evaluated, multiple_results=True))
batching.primitive_batchers[_KEPT] = _batched
ad.primitive_jvps[_KEPT] = _by_its_rule
