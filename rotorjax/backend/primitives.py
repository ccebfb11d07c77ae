"""NumPy's versions of JAX's primitives, for interpreter.py.

Each takes a primitive's operands, and by keyword those of its parameters that it needs. Its results are cast to the
types that the trace has for them. None changes an operand, so a result may be a view of one. An equation with any
further parameter is left to JAX, unless that is unset or is known to change no value.
"""

import inspect
import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import numpy as np
from jax import lax
from jax.core import ShapedArray
from jax.extend.core import JaxprEqn, Literal, Var

from rotorjax.backend.arrays import xp
from rotorjax.backend.indexing import MODES, gather, scatter, scatter_add
from rotorjax.backend.mode import using_numpy

Shape = tuple[int, ...]
# The parameters that change no value, but only a result's type, which the trace tells, or how XLA goes about its work.
_IMMATERIAL = {
    *("dtype", "index_dtype", "input_dtype", "weak_type", "sharding", "out_sharding", "accuracy", "precision"),
    *("devices", "srcs", "copy_semantics", "indices_are_sorted", "unique_indices", "is_stable", "unroll"),
    *("result_avals", "vmap_method", "branches_platforms", "memory_space"),
}


def in_numpy(equation: JaxprEqn) -> Callable[..., Sequence[np.ndarray]] | None:
    """Returns the function from an equation's operands to the list of its results, or None if NumPy has none."""
    name, parameters = equation.primitive.name, equation.params
    if not all(map(is_numeric, (*equation.invars, *equation.outvars))):
        return None
    function: Callable[..., Any]
    if name in _UFUNCS and has_only(equation):
        function = _UFUNCS[name]
    elif name in _FUNCTIONS and has_only(equation, *_keywords(_FUNCTIONS[name])):
        function = partial(_FUNCTIONS[name], **{key: parameters[key] for key in _keywords(_FUNCTIONS[name])})
    elif name in _INDEXING and has_only(equation, *_keywords(_INDEXING[name])) and parameters["mode"] in MODES:
        shapes = [type_of(variable).shape for variable in (*equation.invars, *equation.outvars)]
        function = _INDEXING[name](*shapes, **{key: parameters[key] for key in _keywords(_INDEXING[name])})
    else:
        return None
    result_types = [type_of(variable).dtype for variable in equation.outvars]
    if equation.primitive.multiple_results:
        return lambda *operands: list(map(np.asarray, function(*operands), result_types))
    return lambda *operands: (np.asarray(function(*operands), result_types[0]),)


def has_only(equation: JaxprEqn, *followed: str) -> bool:
    """Returns whether an equation has these parameters, and sets no other that could change its result.

    JAX's primitives gain parameters from one release to the next, and some are renamed.
    """
    given = equation.params
    others = given.keys() - _IMMATERIAL - set(followed)
    return all(key in given for key in followed) and all(given[key] is None for key in others)


def is_numeric(variable: Var | Literal) -> bool:
    """Returns whether NumPy computes with a variable's type, which it does not with a random key or a bfloat16."""
    dtype = getattr(variable.aval, "dtype", None)
    return isinstance(dtype, np.dtype) and dtype.kind in "biufc"


def type_of(variable: Var | Literal) -> ShapedArray:
    """Returns the shape and the type of a variable that is an array."""
    assert isinstance(variable.aval, ShapedArray)
    return variable.aval


@cache
def _keywords(function: Callable[..., object]) -> list[str]:
    parameters = inspect.signature(function).parameters.values()
    return [parameter.name for parameter in parameters if parameter.kind is parameter.KEYWORD_ONLY]


def _divide(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    if numerator.dtype.kind in "iu":
        # XLA rounds towards zero, and sets every bit of a quotient by zero.
        quotient = (numerator - np.fmod(numerator, denominator)) // denominator
        return np.where(denominator == 0, ~np.zeros_like(quotient), quotient)
    return numerator / denominator


def _remainder(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    remainder = np.fmod(numerator, denominator)
    return np.where(denominator == 0, numerator, remainder) if numerator.dtype.kind in "iu" else remainder


def _complex(real: np.ndarray, imaginary: np.ndarray) -> np.ndarray:
    """Returns real + i imaginary, without the product that would make NaN of an infinity."""
    joined = np.empty(np.broadcast_shapes(real.shape, imaginary.shape), complex)
    joined.real, joined.imag = real, imaginary
    return joined


def _select(which: np.ndarray, *cases: np.ndarray) -> np.ndarray:
    return np.where(which, cases[1], cases[0]) if len(cases) == 2 else np.choose(which, cases, mode="clip")


def _convert(operand: np.ndarray, *, new_dtype: np.dtype) -> np.ndarray:
    """Returns what a cast turns into XLA's result, in which a float saturates an integer and NaN becomes zero."""
    kind = np.dtype(new_dtype).kind
    operand = operand if kind == "c" else operand.real
    if kind not in "iu" or operand.dtype.kind != "f":
        return operand
    least, most = np.array([np.iinfo(new_dtype).min, np.iinfo(new_dtype).max], new_dtype)
    whole = np.where(np.isnan(operand), 0, operand).astype(new_dtype)
    return np.where(operand <= least, least, np.where(operand >= most, most, whole))


def _round(operand: np.ndarray, *, rounding_method: lax.RoundingMethod) -> np.ndarray:
    if rounding_method == lax.RoundingMethod.TO_NEAREST_EVEN:
        return np.round(operand)
    whole = np.trunc(operand)
    return whole + np.copysign(np.abs(operand - whole) >= 0.5, operand)


def _power(operand: np.ndarray, *, y: int) -> np.ndarray:
    """Returns a whole power by products, since NumPy's own is a hundred times as slow on negative numbers."""
    if y < 0:
        return 1 / _power(operand, y=-y)
    if y < 2:
        return operand if y else np.ones_like(operand)
    half = _power(operand, y=y // 2)
    return half * half * operand if y % 2 else half * half


def _broadcast(operand: np.ndarray, *, shape: Shape, broadcast_dimensions: Shape) -> np.ndarray:
    sizes = [1] * len(shape)
    for axis, size in zip(broadcast_dimensions, operand.shape, strict=True):
        sizes[axis] = size
    return operand.reshape(sizes) if tuple(sizes) == shape else np.broadcast_to(operand.reshape(sizes), shape)


def _reshape(operand: np.ndarray, *, new_sizes: Shape, dimensions: Shape | None) -> np.ndarray:
    return (operand if dimensions is None else operand.transpose(dimensions)).reshape(new_sizes)


def _slice(operand: np.ndarray, *, start_indices: Shape, limit_indices: Shape, strides: Shape | None) -> np.ndarray:
    return operand[tuple(map(slice, start_indices, limit_indices, strides or [1] * operand.ndim))]


def _window(shape: Shape, starts: Sequence[np.ndarray], sizes: Shape) -> tuple[slice, ...]:
    """Returns the slices of these sizes, with their starts moved so that they lie within the shape."""
    inside = (min(max(int(start), 0), whole - size) for start, whole, size in zip(starts, shape, sizes, strict=True))
    return tuple(slice(start, start + size) for start, size in zip(inside, sizes, strict=True))


def _update_slice(operand: np.ndarray, update: np.ndarray, *starts: np.ndarray) -> np.ndarray:
    updated = np.array(operand)
    updated[_window(operand.shape, starts, update.shape)] = update
    return updated


def _pad(operand: np.ndarray, value: np.ndarray, *, padding_config: Sequence[tuple[int, int, int]]) -> np.ndarray:
    """Pads each axis before, after and between its entries. A negative padding cuts entries off."""
    places, kept, sizes = [], [], []
    for size, (before, after, between) in zip(operand.shape, padding_config, strict=True):
        start, span = max(before, 0), max(size + (size - 1) * between, 0)
        sizes.append(start + span + max(after, 0))
        places.append(slice(start, start + span, between + 1))
        kept.append(slice(start - before, sizes[-1] + min(after, 0)))
    padded = np.full(sizes, value, operand.dtype)
    padded[tuple(places)] = operand
    return padded[tuple(kept)]


def _iota(*, shape: Shape, dimension: int) -> np.ndarray:
    return _broadcast(np.arange(shape[dimension]), shape=shape, broadcast_dimensions=(dimension,))


def _reduction(function: Callable[..., np.ndarray]) -> Callable[..., np.ndarray]:
    return lambda operand, *, axes: function(operand, tuple(axes))


def _extreme(function: np.ufunc, end: int) -> Callable[..., np.ndarray]:
    """Returns the reduction to an extreme. That of nothing is the type's least value for `end` 0, its largest for 1."""

    def reduced(operand: np.ndarray, *, axes: Shape) -> np.ndarray:
        if operand.size:
            return function.reduce(operand, tuple(axes))
        dtype = operand.dtype
        if dtype.kind in "iu":
            return function.reduce(operand, tuple(axes), initial=(np.iinfo(dtype).min, np.iinfo(dtype).max)[end])
        return function.reduce(operand, tuple(axes), initial=end if dtype.kind == "b" else (-np.inf, np.inf)[end])

    return reduced


def _cumulative(function: np.ufunc) -> Callable[..., np.ndarray]:
    def accumulated(operand: np.ndarray, *, axis: int, reverse: bool) -> np.ndarray:
        flipped = (axis,) if reverse else ()
        return np.flip(function.accumulate(np.flip(operand, flipped), axis), flipped)

    return accumulated


def _sort(*operands: np.ndarray, dimension: int, num_keys: int) -> list[np.ndarray]:
    # NumPy would put a complex number last whichever part of it is NaN.
    keys = [part for key in operands[:num_keys] for part in ((key.real, key.imag) if np.iscomplexobj(key) else (key,))]
    order = np.lexsort(keys[::-1], dimension)
    return [np.take_along_axis(operand, order, dimension) for operand in operands]


def _dot(
    left: np.ndarray,
    right: np.ndarray,
    *,
    dimension_numbers: tuple[tuple[Shape, Shape], ...],
    preferred_element_type: np.dtype | None,
) -> np.ndarray:
    """Returns the general product, as one batch of matrix products."""
    (summed_left, summed_right), (batch_left, batch_right) = dimension_numbers
    dtype = np.result_type(left, right, left if preferred_element_type is None else preferred_element_type)
    free_left = [axis for axis in range(left.ndim) if axis not in (*summed_left, *batch_left)]
    free_right = [axis for axis in range(right.ndim) if axis not in (*summed_right, *batch_right)]

    def as_matrices(array: np.ndarray, *groups: Sequence[int]) -> np.ndarray:
        sizes = [math.prod(array.shape[axis] for axis in group) for group in groups]
        return np.ascontiguousarray(array.transpose([axis for group in groups for axis in group]), dtype).reshape(sizes)

    products = as_matrices(left, batch_left, free_left, summed_left) @ as_matrices(
        right, batch_right, summed_right, free_right
    )
    sizes = [left.shape[axis] for axis in (*batch_left, *free_left)] + [right.shape[axis] for axis in free_right]
    return products.reshape(sizes)


def _triangular_solve(
    triangle: np.ndarray,
    sides: np.ndarray,
    *,
    left_side: bool,
    lower: bool,
    transpose_a: bool,
    conjugate_a: bool,
    unit_diagonal: bool,
) -> np.ndarray:
    from scipy.linalg import get_blas_funcs

    triangle = triangle.conj() if conjugate_a else triangle
    solve, solutions = get_blas_funcs("trsm", (triangle, sides)), np.empty_like(sides)
    options = {"side": not left_side, "lower": lower, "trans_a": transpose_a, "diag": unit_diagonal}
    for index in np.ndindex(sides.shape[:-2]) if sides.size else ():
        solutions[index] = solve(1.0, triangle[index], sides[index], **options)
    return solutions


def _lu(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Returns the LU factors of each matrix, its row swaps, and the order of rows that those make."""
    from scipy.linalg import get_lapack_funcs

    *batch, rows, columns = matrices.shape
    factorise, factors = get_lapack_funcs("getrf", (matrices,)), np.empty_like(matrices)
    swaps, orders = np.empty((*batch, min(rows, columns)), int), np.tile(np.arange(rows), (*batch, 1))
    for index in np.ndindex(*batch) if matrices.size else ():
        factors[index], swaps[index], _ = factorise(matrices[index])
        order = orders[index]
        for row, other in enumerate(swaps[index]):
            order[row], order[other] = order[other], order[row]
    return factors, swaps, orders


def _cholesky(matrices: np.ndarray) -> np.ndarray:
    with using_numpy():
        return xp.linalg.cholesky(matrices)


def _platform(*, platforms: Sequence[Sequence[str] | None]) -> int:
    """Returns the branch for the host, whichever device JAX has."""
    return next(place for place, names in enumerate(platforms) if names is None or "cpu" in names)


_UFUNCS: dict[str, Callable[..., Any]] = {
    **{
        name: getattr(np, name)
        for name in ["abs", "add", "sign", "floor", "ceil", "square", "sqrt", "cbrt", "real", "imag", "conj"]
    },
    **{
        name: getattr(np, name)
        for name in ["exp", "expm1", "log", "log1p", "sin", "cos", "tan", "sinh", "cosh", "tanh"]
    },
    **{name: getattr(np, f"arc{name[1:]}") for name in ["asin", "acos", "atan", "atan2", "asinh", "acosh", "atanh"]},
    **{"add_any": np.add, "sub": np.subtract, "mul": np.multiply, "div": _divide, "neg": np.negative},
    **{"rem": _remainder, "pow": np.power, "max": np.maximum, "min": np.minimum, "is_finite": np.isfinite},
    **{"eq": np.equal, "ne": np.not_equal, "lt": np.less, "le": np.less_equal},
    **{"gt": np.greater, "ge": np.greater_equal},
    **{"and": np.bitwise_and, "or": np.bitwise_or, "xor": np.bitwise_xor, "not": np.invert},
    **{"complex": _complex, "select_n": _select, "dynamic_update_slice": _update_slice},
    **{"rsqrt": lambda operand: 1 / np.sqrt(operand), "clamp": lambda low, operand, high: np.clip(operand, low, high)},
    **{"one_minus_square": lambda operand: (1 + operand) * (1 - operand), "empty2": lambda: 0},
    **dict.fromkeys(("stop_gradient", "copy"), lambda operand: operand),
    **dict.fromkeys(("optimization_barrier", "device_put"), lambda *operands: operands),
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "convert_element_type": _convert,
    "round": _round,
    "integer_pow": _power,
    "broadcast_in_dim": _broadcast,
    "reshape": _reshape,
    "squeeze": lambda operand, *, dimensions: operand.squeeze(tuple(dimensions)),
    "transpose": lambda operand, *, permutation: operand.transpose(permutation),
    "rev": lambda operand, *, dimensions: np.flip(operand, tuple(dimensions)),
    "slice": _slice,
    "dynamic_slice": lambda operand, *starts, slice_sizes: operand[_window(operand.shape, starts, slice_sizes)],
    "concatenate": lambda *operands, dimension: np.concatenate(operands, dimension),
    "stack": lambda *operands, axis: np.stack(operands, axis),
    "unstack": lambda operand, *, axis: list(np.moveaxis(operand, axis, 0)),
    "split": lambda operand, *, sizes, axis: np.split(operand, np.cumsum(sizes)[:-1], axis),
    "tile": lambda operand, *, reps: np.tile(operand, reps),
    "pad": _pad,
    "iota": _iota,
    "reduce_sum": _reduction(np.add.reduce),
    "reduce_prod": _reduction(np.multiply.reduce),
    "reduce_max": _extreme(np.maximum, 0),
    "reduce_min": _extreme(np.minimum, 1),
    "reduce_and": _reduction(np.bitwise_and.reduce),
    "reduce_or": _reduction(np.bitwise_or.reduce),
    "argmax": lambda operand, *, axes: operand.argmax(*axes),
    "argmin": lambda operand, *, axes: operand.argmin(*axes),
    "cumsum": _cumulative(np.add),
    "cumprod": _cumulative(np.multiply),
    "cummax": _cumulative(np.maximum),
    "sort": _sort,
    "dot_general": _dot,
    "triangular_solve": _triangular_solve,
    "lu": _lu,
    "cholesky": _cholesky,
    "platform_index": _platform,
}
# These take the shapes of the operands and of the result, and return the function of the operands.
_INDEXING: dict[str, Callable[..., Callable[..., np.ndarray]]] = {
    "gather": gather,
    "scatter": scatter,
    "scatter-add": scatter_add,
}
