"""The nodes that parts bring with them, whose freedoms are the amplitudes of their own shapes.

Those shapes vanish at the part's outer nodes, so a rigid motion of the model leaves the amplitudes at zero.
"""

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

from rotorjax.model.assumed_modes import AssumedModesShaft
from rotorjax.model.line import Piece
from rotorjax.model.revolved import Revolved

HUB = "hub"
# The rigidities that a shaft may lack, and the freedom of each.
BARS = {"axial_rigidity": 2, "torsional_rigidity": 5}


class Inner(NamedTuple):
    """Nodes that follow each other. Their x and y go round the axis in `waves`, and their z is the same all round."""

    key: Hashable
    nodes: int
    waves: int = 1
    direction: str = ""  # of a body of revolution
    name: str | None = None  # of the first


def spans(shaft: AssumedModesShaft, pieces: Sequence[Piece]) -> list[Sequence[Piece]]:
    """The pieces that each set of polynomials runs over."""
    return [[piece] for piece in pieces] if shaft.piecewise else [pieces]


def of_shaft(shaft: AssumedModesShaft, pieces: Sequence[Piece]) -> Iterator[Inner]:
    for number, span in enumerate(spans(shaft, pieces)):
        yield Inner(number, shaft.degree_for(len(span) + 1) - 2)


def left_out(shaft: AssumedModesShaft, pieces: Sequence[Piece]) -> list[int]:
    """The freedoms of its outer nodes for which it has no rigidity."""
    missing = [freedom for key, freedom in BARS.items() if not shaft.has(key)]
    return [6 * node + each for node in range(pieces[0].first_node, pieces[-1].first_node + 2) for each in missing]


def of_revolved(part: Revolved, label: str) -> Iterator[Inner]:
    """A node holds two shapes: one in its translations and one in its rotations."""
    for waves in part.wave_numbers:
        for direction, count in part.functions().items():
            yield Inner((waves, direction), (count + 1) // 2, max(waves, 1), direction, f"{label}.{direction}.{waves}")
