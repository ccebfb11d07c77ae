"""What describes a body. Everything is along axes whose z is the spin axis, from a point on it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rotorjax.errors import InputError, first_of
from rotorjax.solids.cells import Cell
from rotorjax.solids.elements import CellProperties, Elements
from rotorjax.solids.laminates import elements_of

# Elements that are worked on at once.
CHUNK = 1024
# A corner's Jacobian below this share of the element's largest is a collapse.
FLAT = 1e-6


class CellBlock(NamedTuple):
    cell: Cell
    nodes: np.ndarray
    numbers: np.ndarray  # by which the user knows them
    damping_group: int  # blocks that are damped alike share their matrices
    angles: np.ndarray | None = None  # from each cell's first edge to the x of its laminate

    @property
    def cell_angles(self) -> np.ndarray:
        return np.zeros(len(self.nodes)) if self.angles is None else self.angles


class Weights(NamedTuple):
    """A sparse matrix over the points of a joint."""

    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray


class Tie(NamedTuple):
    """A joint. If it is rigid, its points follow its node in the directions that `followed` projects on."""

    points: np.ndarray
    followed: np.ndarray  # (points, 6, 6)
    weights: Weights | None  # of an averaging joint
    firmness: float  # its share in carrying an unbalance


class Numbers(NamedTuple):
    points: Any
    sections: list[CellProperties]  # of the blocks
    nodes: Any  # the places of the hub and of the joints' nodes


@dataclass(frozen=True, eq=False)
class Body:
    blocks: tuple[CellBlock, ...]
    ties: tuple[Tie, ...]
    count: int  # of its points
    modes: int
    lumped: bool
    turns: bool
    symmetric: bool | None
    local_modes: bool

    @property
    def width(self) -> int:
        return 6 if any(block.cell.is_shell for block in self.blocks) else 3

    @property
    def damping_groups(self) -> int:
        return max(block.damping_group for block in self.blocks) + 1

    @cached_property
    def active(self) -> np.ndarray:
        """(points, width). Only the points of shells have rotations."""
        active = np.zeros((self.count, self.width), bool)
        for block in self.blocks:
            active[block.nodes, : 6 if block.cell.is_shell else 3] = True
        return active


def in_chunks(body: Body, numbers: Numbers) -> Iterator[tuple[int, CellBlock, Elements]]:
    """Each with the place of its block, and a block of only its own cells."""
    for index, (block, section) in enumerate(zip(body.blocks, numbers.sections, strict=True)):
        for start in range(0, len(block.nodes), CHUNK):
            own = slice(start, start + CHUNK)
            part = block._replace(nodes=block.nodes[own], numbers=block.numbers[own], angles=block.cell_angles[own])
            yield index, part, elements_of(block.cell, numbers.points[part.nodes], section, part.angles)


def check_cells(body: Body, numbers: Numbers) -> None:
    """A block may have all its cells numbered the other way round, as some programs do."""
    for block, section in zip(body.blocks, numbers.sections, strict=True):
        with np.errstate(all="ignore"):
            elements = elements_of(block.cell, numbers.points[block.nodes], section)
            sizes = np.stack(
                [np.linalg.det(elements.jacobians(x[None])[:, 0]) for x in (*block.cell.nodes, *elements.points)]
            )
            sizes *= np.sign(np.sign(np.nan_to_num(sizes)).sum() + 0.5)
            extent = np.ptp(numbers.points[block.nodes], axis=1).max(1) ** sum(block.cell.simplices)
            wrong = np.flatnonzero(~(sizes.min(0) > np.maximum(FLAT * sizes.max(0), 1e-12 * extent)))
        if (first := first_of(wrong)) is not None:
            fault = "inverted" if sizes[:, first].min() < -FLAT * extent[first] else "collapsed"
            others = f", and so are {len(wrong) - 1} more" * (len(wrong) > 1)
            problem = f"is {fault}{others}; check the order and the places of its nodes"
            raise InputError("", f"element {block.numbers[first]} ({block.cell.name}) {problem}")
