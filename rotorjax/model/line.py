"""Cut shafts into elements, with a node wherever a part stands."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from rotorjax.backend.arrays import Array
from rotorjax.backend.tracing import known
from rotorjax.errors import InputError, naming
from rotorjax.model.fields import Quantity
from rotorjax.model.numbering import ZERO, Numbering, as_numbers

# Positions this close, as a share of the rotor's length, are one station.
SNAP = 1e-6
MOST_ELEMENTS = 100_000


class Piece(NamedTuple):
    """Equal elements between two stations. `start` and `end` are slots, measured along the segment."""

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
        return range(self.pieces[0].first_node, self.pieces[-1].first_node + self.pieces[-1].elements + 1)

    def positions(self, values: Array) -> Any:
        """The distance of each node from the first."""
        _, starts, ends, counts, _ = np.repeat(self.pieces, [piece.elements for piece in self.pieces], axis=0).T
        return ((values[np.r_[ZERO, ends]] - values[np.r_[ZERO, starts]]) / np.r_[1, counts]).cumsum()


class Placed(NamedTuple):
    """A part as the user gave it, and as it is with slots."""

    address: str
    original: Any
    slotted: Any


def mesh_line(
    segments: dict[int, Placed], standing: dict[int, Placed], first_node: int, numbering: Numbering
) -> tuple[ShaftLine, dict[int, int]]:
    """Mesh one rotor. Also returns the node index of each part that stands on it.

    A station inside a segment is kept as its offset from the segment's start, and a station between
    segments as no number at all. So a changed length moves all that stands beyond it.
    """
    lengths = [_plain(f"{each.address}.length", each.original.length) for each in segments.values()]
    starts = np.cumsum([0.0, *lengths])
    snap = SNAP * starts[-1]
    positions = {index: _position(each, starts[-1], snap) for index, each in standing.items()}

    pieces: list[Piece] = []
    stations, node = [(0.0, first_node)], first_node
    for (part, segment), start, length in zip(segments.items(), starts, lengths, strict=False):
        cuts = {0.0: ZERO, length: int(segment.slotted.length), **_steps(segment)}
        for index in sorted(positions, key=positions.__getitem__):
            offset = positions[index] - start
            if 0 < offset < length and min(abs(offset - cut) for cut in cuts) > snap:
                address = standing[index].address
                if not segment.original.takes_stations:
                    raise InputError(
                        f"{address}.at",
                        f"is {positions[index]:g} m, inside {segment.address}, a {segment.original.kind}",
                    )
                moving = as_numbers(address, standing[index].original.at) - start
                cuts[offset] = int(numbering.number(f"{address}.station", moving, Quantity("m")))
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
    nodes = {index: _station(standing[index], at, stations, snap) for index, at in positions.items()}
    return ShaftLine(tuple(pieces)), nodes


def _steps(segment: Placed) -> dict[float, int]:
    """The nodes that a segment asks for itself: offset -> slot."""
    if segment.original.offsets_of_nodes is None:
        return {}
    offsets = as_numbers("steps", segment.original.offsets_of_nodes).ravel()
    return {
        _plain(f"{segment.address}.steps", offset): int(slot)
        for offset, slot in zip(offsets, segment.slotted.offsets_of_nodes.ravel(), strict=True)
    }


def _plain(place: str, value: Any) -> float:
    plain = known(as_numbers(place, value))
    if plain is None:
        raise InputError(place, "is traced, but the mesh depends on it; build the model first, then use replace")
    if plain.shape or not np.isfinite(plain):
        raise InputError(place, f"is {plain}; give one finite number")
    return float(plain)


def _position(part: Placed, total: float, snap: float) -> float:
    place = f"{part.address}.at"
    position = _plain(place, part.original.at)
    if not -snap <= position <= total + snap:
        raise InputError(place, f"is {position:.12g} m, off the shaft, which runs from 0 to {total:.12g} m")
    return position


def _station(part: Placed, position: float, stations: list[tuple[float, int]], snap: float) -> int:
    nearest = min(abs(at - position) for at, _ in stations)
    nodes = [node for at, node in stations if abs(at - position) <= nearest + 1e-3 * snap]
    if len(nodes) > 1:
        choice = " or ".join(map(str, nodes))
        problem = f"is {position:.12g} m, where a coupling has both its hubs; give node = {choice} instead"
        raise InputError(f"{part.address}.at", problem)
    return nodes[0]
