"""XLA's gather and scatter in NumPy, for interpreter.py. Both find the flat place in the operand of each entry."""

from collections.abc import Callable

import numpy as np
from jax import lax

Shape = tuple[int, ...]
# The treatments of an index out of bounds that are followed here.
MODES = lax.GatherScatterMode.CLIP, lax.GatherScatterMode.FILL_OR_DROP, lax.GatherScatterMode.PROMISE_IN_BOUNDS


class _Windows:
    """The windows of an operand that start at some indices, in the terms of `lax.gather`.

    `shape` is that of all windows together. One that reaches outside is moved inside, and marked if the caller `drops`
    it. Most indices are constants of their program, so the last places are kept.
    """

    def __init__(
        self,
        operand: Shape,
        shape: Shape,
        numbers: lax.GatherDimensionNumbers,
        sizes: Shape,
        drops: bool,
    ) -> None:
        self._operand, self._shape, self._numbers, self._sizes = operand, shape, numbers, sizes
        self._drops = drops
        self._last: tuple[np.ndarray | None, np.ndarray, np.ndarray | None] = None, np.zeros(0, int), None

    def places(self, indices: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        """Returns the flat place of each entry, and which entries lie inside the operand unless all count as such."""
        if (last := self._last)[0] is not indices:
            last = self._last = indices, *self._worked_out(indices)
        return last[1:]

    def _worked_out(self, indices: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        numbers, shape = self._numbers, self._shape
        strides = np.cumprod((1, *self._operand[:0:-1]))[::-1]

        def along(axis: int) -> np.ndarray:
            return np.arange(shape[axis]).reshape(-1, *[1] * (len(shape) - axis - 1))

        places, is_inside = np.zeros((), int), np.ones((), bool)
        starts = np.expand_dims(indices.astype(int), tuple(numbers.offset_dims))
        for column, axis in enumerate(numbers.start_index_map):
            start = np.clip(starts[..., column], 0, self._operand[axis] - self._sizes[axis])
            places, is_inside = places + strides[axis] * start, is_inside & (start == starts[..., column])
        batch_axes = [axis for axis in range(len(shape)) if axis not in numbers.offset_dims]
        for axis, of_indices in zip(numbers.operand_batching_dims, numbers.start_indices_batching_dims, strict=True):
            places = places + strides[axis] * along(batch_axes[of_indices])
        for axis, of_windows in zip(_window_axes(len(self._operand), numbers), numbers.offset_dims, strict=True):
            places = places + strides[axis] * along(of_windows)
        has_outside = self._drops and not is_inside.all()
        return np.broadcast_to(places, shape), np.broadcast_to(is_inside, shape) if has_outside else None


def _window_axes(rank: int, numbers: lax.GatherDimensionNumbers) -> list[int]:
    """Returns the axes of the operand along which a window runs."""
    return [axis for axis in range(rank) if axis not in (*numbers.collapsed_slice_dims, *numbers.operand_batching_dims)]


def gather(
    operand: Shape,
    _: Shape,
    result: Shape,
    *,
    dimension_numbers: lax.GatherDimensionNumbers,
    slice_sizes: Shape,
    mode: lax.GatherScatterMode,
    fill_value: complex,
) -> Callable[..., np.ndarray]:
    """Returns `lax.gather` for operands and a result of these shapes."""
    windows = _Windows(operand, result, dimension_numbers, slice_sizes, mode == lax.GatherScatterMode.FILL_OR_DROP)

    def gathered(operand: np.ndarray, indices: np.ndarray) -> np.ndarray:
        places, is_inside = windows.places(indices)
        taken = operand.take(places)
        return taken if is_inside is None else np.where(is_inside, taken, fill_value)

    return gathered


def scatter(
    *shapes: Shape, dimension_numbers: lax.ScatterDimensionNumbers, mode: lax.GatherScatterMode, update_consts: object
) -> Callable[..., np.ndarray]:
    """Returns `lax.scatter` for operands and a result of these shapes."""
    return _scatter(np.put, shapes[0], shapes[2], dimension_numbers, mode)


def scatter_add(
    *shapes: Shape,
    dimension_numbers: lax.ScatterDimensionNumbers,
    mode: lax.GatherScatterMode,
    update_jaxpr: object,
    update_consts: object,
) -> Callable[..., np.ndarray]:
    """Returns `lax.scatter_add` for operands and a result of these shapes. Its `update_jaxpr` is always a sum."""
    return _scatter(np.add.at, shapes[0], shapes[2], dimension_numbers, mode)


def _scatter(
    update: Callable[[np.ndarray, np.ndarray, np.ndarray], None],
    operand: Shape,
    updates: Shape,
    dimension_numbers: lax.ScatterDimensionNumbers,
    mode: lax.GatherScatterMode,
) -> Callable[..., np.ndarray]:
    # A scatter has the same five lists of axes as the gather that it transposes, under other names.
    numbers = lax.GatherDimensionNumbers(*map(tuple, dimension_numbers))
    sizes = [1] * len(operand)
    for axis, of_updates in zip(_window_axes(len(operand), numbers), numbers.offset_dims, strict=True):
        sizes[axis] = updates[of_updates]
    # Where the promise to stay in bounds is broken, XLA clips a gather but drops an update.
    windows = _Windows(operand, updates, numbers, tuple(sizes), mode != lax.GatherScatterMode.CLIP)

    def scattered(operand: np.ndarray, indices: np.ndarray, updates: np.ndarray) -> np.ndarray:
        places, is_inside = windows.places(indices)
        if is_inside is not None:
            places, updates = places[is_inside], updates[is_inside]
        changed = np.array(operand, order="C")
        if changed.size:
            update(changed.reshape(-1), places.ravel(), updates.ravel())
        return changed

    return scattered
