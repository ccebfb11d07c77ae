"""The mesh of a shaft line: its segments cut into elements, with a node wherever a part stands.

A station is a point that must have a node: the end of a segment, or the place of a part. The stretch of a segment
between two stations is a piece.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

from rotorjax.backend.arrays import Array
from rotorjax.backend.tracing import known
from rotorjax.errors import InputError, naming
from rotorjax.model.fields import Number, Quantity
from rotorjax.model.numbering import ZERO, Numbering, as_numbers

# Positions this close, as a share of the rotor's length, are one station.
SNAP = 1e-6
# The limit on a model's shaft elements, so that a mistyped count is refused before it fills the memory.
MOST_ELEMENTS = 100_000


class Piece(NamedTuple):
    """A run of equal elements between two stations of a segment.

    Attributes:
        part: The index of the segment.
        start, end: The slots of the distances of its ends from the segment's start.
        elements: How many elements it has.
        first_node: The index of the node at its start.
    """

    part: int
    start: int
    end: int
    elements: int
    first_node: int


@dataclass(frozen=True)
class ShaftLine:
    """The mesh of one rotor. Its nodes have consecutive indices."""

    pieces: tuple[Piece, ...]

    @property
    def nodes(self) -> range:
        """The indices of the line's nodes, from its start to its end."""
        return range(self.pieces[0].first_node, self.pieces[-1].first_node + self.pieces[-1].elements + 1)

    def positions(self, values: Array) -> Float[Array, " nodes"]:
        """Returns the distance of each node from the first."""
        # Each element gets the row of its piece. The zero that is put in front is the first node.
        _, starts, ends, counts, _ = np.repeat(self.pieces, [piece.elements for piece in self.pieces], axis=0).T
        piece_lengths = values[np.r_[ZERO, ends]] - values[np.r_[ZERO, starts]]
        return (piece_lengths / np.r_[1, counts]).cumsum()


class SlottedPart(NamedTuple):
    """A part while its model is built: its label, the part as the user gave it, and the same part with slots."""

    address: str
    original: Any
    slotted: Any


def mesh_line(
    segments: dict[int, SlottedPart], standing: dict[int, SlottedPart], first_node: int, numbering: Numbering
) -> tuple[ShaftLine, dict[int, int]]:
    """Returns the mesh of one rotor's segments, and the index of the node under each part that is `standing` on it.

    A station inside a segment is kept as its offset from the segment's start, and a station between
    segments as no number at all. So a changed length moves all that stands beyond it.
    """
    lengths = [_known_number(f"{segment.address}.length", segment.original.length) for segment in segments.values()]
    starts = np.cumsum([0.0, *lengths])
    snap = SNAP * starts[-1]
    positions = {index: _checked_position(part, starts[-1], snap) for index, part in standing.items()}
    along_line = [(positions[index], standing[index]) for index in sorted(positions, key=positions.__getitem__)]

    pieces: list[Piece] = []
    stations, node = [(0.0, first_node)], first_node
    for (part, segment), start, length in zip(segments.items(), starts, lengths, strict=False):
        cuts = _cuts(segment, start, length, along_line, snap, numbering)
        # A coupling of no length still has one piece, between its two hubs.
        offsets = sorted(cuts) if length else [0.0, 0.0]
        slots = [ZERO, *(cuts[offset] for offset in offsets[1:])]
        if len(slots) > 2:
            numbering.order(slots[:-1], slots[1:], "stations must keep their order inside their segment")
        with naming(segment.address):
            counts = segment.original.element_counts(np.diff(offsets), starts[-1])
        for (near, far), offset, count in zip(pairwise(slots), offsets[1:], counts, strict=True):
            pieces.append(Piece(part, near, far, count, node))
            node += count
            stations.append((start + offset, node))
        if node > MOST_ELEMENTS:
            raise InputError(f"{segment.address}.elements", f"makes {node} elements; the limit is {MOST_ELEMENTS}")
    nodes = {index: _node_at(standing[index], position, stations, snap) for index, position in positions.items()}
    return ShaftLine(tuple(pieces)), nodes


def _cuts(
    segment: SlottedPart,
    start: float,
    length: float,
    standing: list[tuple[float, SlottedPart]],
    snap: float,
    numbering: Numbering,
) -> dict[float, int]:
    """Returns the slot of each of a segment's stations, by its offset from the segment's `start`.

    `standing` has the position of each part along the whole line. A part that needs a new station gets a new number,
    at its address `station`.
    """
    cuts = {0.0: ZERO, length: int(segment.slotted.length), **_own_cuts(segment)}
    for position, part in standing:
        offset = position - start
        if 0 < offset < length and min(abs(offset - cut) for cut in cuts) > snap:
            if not segment.original.takes_stations:
                problem = f"is {position:g} m, inside {segment.address}, a {segment.original.kind}"
                raise InputError(f"{part.address}.at", f"{problem}; move it to one of its ends")
            # Unlike `offset`, this keeps any derivative that `at` carries.
            value = as_numbers(part.address, part.original.at) - start
            cuts[offset] = int(numbering.number(f"{part.address}.station", value, Quantity("m")))
    return cuts


def _own_cuts(segment: SlottedPart) -> dict[float, int]:
    """Returns the slot of each station that a segment asks for itself, by its offset from the segment's start."""
    if segment.original.offsets_of_nodes is None:
        return {}
    offsets = as_numbers("steps", segment.original.offsets_of_nodes).ravel()
    return {
        _known_number(f"{segment.address}.steps", offset): int(slot)
        for offset, slot in zip(offsets, segment.slotted.offsets_of_nodes.ravel(), strict=True)
    }


def _known_number(place: str, value: Number) -> float:
    """Returns one finite number that the mesh depends on, and raises an InputError if it is traced."""
    plain = known(as_numbers(place, value))
    if plain is None:
        raise InputError(place, "is traced, but the mesh depends on it; build the model first, then use replace")
    if plain.shape or not np.isfinite(plain):
        raise InputError(place, f"is {plain}; give one finite number")
    return float(plain)


def _checked_position(part: SlottedPart, total: float, snap: float) -> float:
    """Returns a part's `at`, and raises an InputError if that is off a shaft of the `total` length."""
    place = f"{part.address}.at"
    position = _known_number(place, part.original.at)
    if not -snap <= position <= total + snap:
        raise InputError(place, f"is {position:.12g} m, off the shaft, which runs from 0 to {total:.12g} m")
    return position


def _node_at(part: SlottedPart, position: float, stations: list[tuple[float, int]], snap: float) -> int:
    """Returns the node of the station that is nearest to a part. `stations` has each one's position and node."""
    nearest = min(abs(at - position) for at, _ in stations)
    # Two stations are equally near only at a coupling of no length.
    nodes = [node for at, node in stations if abs(at - position) <= nearest + 1e-3 * snap]
    if len(nodes) > 1:
        choice = " or ".join(map(str, nodes))
        problem = f"is {position:.12g} m, where a coupling has both its hubs; give node = {choice} instead"
        raise InputError(f"{part.address}.at", problem)
    return nodes[0]
