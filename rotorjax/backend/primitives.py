"""NumPy's versions of JAX's primitives, for interpreter.py.

Each takes a primitive's operands, and by keyword those of its parameters that it needs. Its results are cast to the
types that the trace has for them. None changes an operand, so a result may be a view of one.
"""

import inspect
import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import jax
import numpy as np
from jax import lax
from jax.extend.core import JaxprEqn

from rotorjax.backend.arrays import xp
from rotorjax.backend.indexing import Gather, Scatter
from rotorjax.backend.mode import using_numpy

Shape = tuple[int, ...]


def in_numpy(equation: JaxprEqn) -> Callable[..., Sequence[np.ndarray]] | None:
    """Returns the function from an equation's operands to the list of its results, or None if NumPy has none."""
    name, parameters = equation.primitive.name, equation.params
    types = [variable.aval.dtype for variable in (*equation.invars, *equation.outvars)]
    if not all(isinstance(dtype, np.dtype) and dtype.kind in "biufc" for dtype in types):
        return None
    function: Callable[..., Any]
    if name in _UFUNCS:
        function = _UFUNCS[name]
    elif name in _FUNCTIONS:
        function = partial(_FUNCTIONS[name], **{key: parameters[key] for key in _keywords(_FUNCTIONS[name])})
    elif name == "gather":
        function = Gather(equation)
    elif name in ("scatter", "scatter-add"):
        function = Scatter(equation)
    else:
        return None
    result_types = types[len(equation.invars) :]
    if equation.primitive.multiple_results:
        return lambda *operands: list(map(np.asarray, function(*operands), result_types))
    return lambda *operands: (np.asarray(function(*operands), result_types[0]),)


@cache
def _keywords(function: Callable[..., object]) -> list[str]:
    parameters = inspect.signature(function).parameters.values()
    return [parameter.name for parameter in parameters if parameter.kind is parameter.KEYWORD_ONLY]


def _divide(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    if numerator.dtype.kind in "iu":
        # XLA rounds towards zero.
        return (numerator - np.fmod(numerator, denominator)) // denominator
    return numerator / denominator


def _complex(real: np.ndarray, imaginary: np.ndarray) -> np.ndarray:
    """Returns real + i imaginary, without the product that would make NaN of an infinity."""
    joined = np.empty(np.broadcast_shapes(real.shape, imaginary.shape), complex)
    joined.real, joined.imag = real, imaginary
    return joined


def _select(which: np.ndarray, *cases: np.ndarray) -> np.ndarray:
    return np.where(which, cases[1], cases[0]) if len(cases) == 2 else np.choose(which, cases, mode="clip")


def _convert(operand: np.ndarray, *, new_dtype: np.dtype) -> np.ndarray:
    return operand if np.dtype(new_dtype).kind == "c" else operand.real


def _round(operand: np.ndarray, *, rounding_method: lax.RoundingMethod) -> np.ndarray:
    if rounding_method == lax.RoundingMethod.TO_NEAREST_EVEN:
        return np.round(operand)
    return np.copysign(np.floor(np.abs(operand) + 0.5), operand)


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


def _cumulative(function: np.ufunc) -> Callable[..., np.ndarray]:
    def accumulated(operand: np.ndarray, *, axis: int, reverse: bool) -> np.ndarray:
        flipped = (axis,) if reverse else ()
        return np.flip(function.accumulate(np.flip(operand, flipped), axis), flipped)

    return accumulated


def _sort(*operands: np.ndarray, dimension: int, num_keys: int) -> list[np.ndarray]:
    order = np.lexsort(operands[:num_keys][::-1], dimension)
    return [np.take_along_axis(operand, order, dimension) for operand in operands]


def _dot(left: np.ndarray, right: np.ndarray, *, dimension_numbers: tuple[tuple[Shape, Shape], ...]) -> np.ndarray:
    """Returns the general product, as one batch of matrix products."""
    (summed_left, summed_right), (batch_left, batch_right) = dimension_numbers
    free_left = [axis for axis in range(left.ndim) if axis not in (*summed_left, *batch_left)]
    free_right = [axis for axis in range(right.ndim) if axis not in (*summed_right, *batch_right)]

    def as_matrices(array: np.ndarray, *groups: Sequence[int]) -> np.ndarray:
        sizes = [math.prod(array.shape[axis] for axis in group) for group in groups]
        return np.ascontiguousarray(array.transpose([axis for group in groups for axis in group])).reshape(sizes)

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
    return next(place for place, names in enumerate(platforms) if names is None or jax.default_backend() in names)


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
    **{"rem": np.fmod, "pow": np.power, "max": np.maximum, "min": np.minimum, "is_finite": np.isfinite},
    **{"eq": np.equal, "ne": np.not_equal, "lt": np.less, "le": np.less_equal},
    **{"gt": np.greater, "ge": np.greater_equal},
    **{"and": np.bitwise_and, "or": np.bitwise_or, "xor": np.bitwise_xor, "not": np.invert},
    **{"complex": _complex, "select_n": _select, "dynamic_update_slice": _update_slice},
    **{"rsqrt": lambda operand: 1 / np.sqrt(operand), "clamp": lambda low, operand, high: np.clip(operand, low, high)},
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
    "reduce_max": _reduction(np.maximum.reduce),
    "reduce_min": _reduction(np.minimum.reduce),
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
