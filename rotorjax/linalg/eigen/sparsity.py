"""The sizes of a sparse pencil that decide which solver suits it. They follow from its pattern, not its numbers."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rotorjax.backend.mode import using_numpy
from rotorjax.linalg.pencil.ordering import block_positions
from rotorjax.linalg.pencil.sparse import Pattern, Pencil, SparsePencil
from rotorjax.linalg.pencil.stacked import StackedBlocks


class BandSize(NamedTuple):
    """The size of a matrix in block tridiagonal order."""

    block: int  # freedoms in one block
    freedoms: int  # with those that pad all blocks to one size


class LayerSizes(NamedTuple):
    """The sizes of a pencil's uncoupled layers: the one that depends on the speed, and the one that does not."""

    layers: int
    largest: int  # freedoms in the larger layer
    band: BandSize  # which all layers share
    is_constant: bool = False  # whether nothing depends on the speed

    def jobs(self, speeds: int) -> int:
        """Returns how many solves of one layer a sweep over so many speeds takes."""
        return (1 if self.is_constant else speeds) + self.layers - 1


def layer_sizes(pencil: Pencil) -> LayerSizes | None:
    """Returns the sizes of a sparse pencil's layers, or None for a dense pencil."""
    if not isinstance(pencil, SparsePencil):
        return None
    pattern = pencil.pattern
    indices = pattern.groups, pattern.rows, pattern.columns, pattern.factors
    return _layer_sizes(*(index.astype(np.int64).tobytes() for index in indices))


@lru_cache(8)
def _layer_sizes(*indices: bytes) -> LayerSizes:
    """Lays out a pencil of ones with this pattern. The answer is kept, since a search asks once in each round."""
    groups, rows, columns, factors = (np.frombuffer(index, np.int64) for index in indices)
    pencil = SparsePencil(np.ones(len(rows)), Pattern(groups, rows, columns, np.zeros_like(rows), factors))
    with using_numpy():
        stacked = StackedBlocks(pencil, np.ones((1, factors.max(initial=0) + 1)), block_positions, None)
    largest = int(np.bincount(stacked.layer_of_freedom).max())
    return LayerSizes(stacked.count, largest, BandSize(stacked.block or 0, stacked.size), pencil.constant)


def band_size(pencil: SparsePencil) -> BandSize:
    """Returns the size of the whole pencil's band, when it is not split into layers."""
    banded = pencil.banded()[0]
    return BandSize(banded.pattern.block or 0, int(banded.size))
