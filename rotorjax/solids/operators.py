"""A body's matrices times fields (points, width, count): assembled in SciPy, or element by element in JAX."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from rotorjax.backend.arrays import Array
from rotorjax.solids.body import CHUNK, Body, Numbers, in_chunks
from rotorjax.solids.elements import Elements
from rotorjax.solids.laminates import elements_of

Operator = Callable[[Any], Any]
# The matrices of some elements, from those and their nodes.
Matrices = Callable[[Elements, Any], Any]


class Operators:
    """`stiffness` and `mass` have one for each damping group. Those over nodes alone take any number of components."""

    def __init__(self, body: Body, numbers: Numbers) -> None:
        self.body, self.numbers = body, numbers
        self.stiffness = self._operators(lambda elements, _: elements.stiffness(), body.width)
        self.mass = self._operators(lambda elements, _: elements.mass(body.lumped), 1)

    def geometric(self, displacement: Array) -> list[Operator]:
        return self._operators(lambda elements, nodes: elements.geometric(displacement[nodes, : elements.width]), 1)

    def _operators(self, matrices: Matrices, width: int) -> list[Operator]:
        return [
            partial(self._times, matrices, width, damping_group) for damping_group in range(self.body.damping_groups)
        ]

    def _times(self, matrices: Matrices, width: int, damping_group: int, fields: Array) -> Array:
        total, fields, points = jnp.zeros(fields.shape), jnp.asarray(fields), jnp.asarray(self.numbers.points)

        def add(
            cell: Any, section: Any, total: jax.Array, nodes: jax.Array, angles: jax.Array, real: jax.Array
        ) -> jax.Array:
            elements = elements_of(cell, points[nodes], section, angles)
            own = slice(None) if width == 1 else slice(elements.width)
            blocks, moved = matrices(elements, nodes) * real[:, None, None], fields[nodes, own]
            return total.at[nodes, own].add((blocks @ moved.reshape(*blocks.shape[:2], -1)).reshape(moved.shape))

        for block, section in zip(self.body.blocks, self.numbers.sections, strict=True):
            if block.damping_group == damping_group:
                count, step = len(block.nodes), jax.checkpoint(partial(add, block.cell, section))
                places = np.arange(count + -count % min(count, CHUNK)).reshape(-1, min(count, CHUNK))
                chunks = block.nodes[places % count], block.cell_angles[places % count], places < count
                total = jax.lax.scan(lambda total, chunk: (step(total, *chunk), None), total, chunks)[0]  # noqa: B023
        return total


class SparseOperators(Operators):
    def _operators(self, matrices: Matrices, width: int) -> list[Operator]:
        from scipy import sparse

        size, found = self.body.count * width, [list[Any]() for _ in range(self.body.damping_groups)]
        for _, block, elements in in_chunks(self.body, self.numbers):
            blocks = matrices(elements, block.nodes)
            places = (block.nodes[:, :, None] * width + np.arange(min(width, elements.width))).astype(np.int32)
            rows = np.broadcast_to(places.reshape(len(blocks), -1, 1), blocks.shape)
            found[block.damping_group].append((blocks.ravel(), rows.ravel(), rows.mT.ravel()))
        every = (map(np.concatenate, zip(*damping_group, strict=True)) for damping_group in found)
        return [Sparse(sparse.csr_array((values, (rows, columns)), (size, size))) for values, rows, columns in every]


class Sparse:
    def __init__(self, matrix: Array) -> None:
        self.matrix = matrix

    def __call__(self, fields: np.ndarray) -> np.ndarray:
        return (self.matrix @ fields.reshape(self.matrix.shape[1], fields.size // self.matrix.shape[1])).reshape(
            fields.shape
        )


def whole(operators: list[Operator], fields: Array) -> Array:
    return sum(operator(fields) for operator in operators)
