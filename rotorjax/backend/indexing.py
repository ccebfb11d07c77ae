"""XLA's gather and scatter in NumPy, for interpreter.py. Both find the flat place in the operand of each entry."""

import numpy as np
from jax import lax
from jax.extend.core import JaxprEqn

Shape = tuple[int, ...]


class _Windows:
    """The windows of an operand that start at some indices, in the terms of `lax.gather`.

    `shape` is that of all windows together. Most indices are constants of their program, so the last places are kept.
    """

    def __init__(
        self,
        operand: Shape,
        shape: Shape,
        numbers: lax.GatherDimensionNumbers,
        sizes: Shape,
        mode: lax.GatherScatterMode,
    ) -> None:
        self._operand, self._shape, self._numbers, self._sizes = operand, shape, numbers, sizes
        self._drops = mode == lax.GatherScatterMode.FILL_OR_DROP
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


class Gather:
    """The `lax.gather` of one equation of a program."""

    def __init__(self, equation: JaxprEqn) -> None:
        shapes = equation.invars[0].aval.shape, equation.outvars[0].aval.shape
        given = equation.params
        self._windows = _Windows(*shapes, given["dimension_numbers"], given["slice_sizes"], given["mode"])
        self._fill = given["fill_value"]

    def __call__(self, operand: np.ndarray, indices: np.ndarray) -> np.ndarray:
        places, is_inside = self._windows.places(indices)
        taken = operand.take(places)
        return taken if is_inside is None else np.where(is_inside, taken, self._fill)


class Scatter:
    """The `lax.scatter` or `lax.scatter_add` of one equation of a program."""

    def __init__(self, equation: JaxprEqn) -> None:
        operand, _, updates = (variable.aval.shape for variable in equation.invars)
        # A scatter has the same five lists of axes as the gather that it transposes, under other names.
        numbers = lax.GatherDimensionNumbers(*equation.params["dimension_numbers"])
        sizes = [1] * len(operand)
        for axis, of_updates in zip(_window_axes(len(operand), numbers), numbers.offset_dims, strict=True):
            sizes[axis] = updates[of_updates]
        self._windows = _Windows(operand, updates, numbers, tuple(sizes), equation.params["mode"])
        self._adds = equation.primitive.name == "scatter-add"

    def __call__(self, operand: np.ndarray, indices: np.ndarray, updates: np.ndarray) -> np.ndarray:
        places, is_inside = self._windows.places(indices)
        if is_inside is not None:
            places, updates = places[is_inside], updates[is_inside]
        changed = np.array(operand, order="C")
        if self._adds:
            np.add.at(changed.reshape(-1), places.ravel(), updates.ravel())
        else:
            changed.reshape(-1)[places.ravel()] = updates.ravel()
        return changed
