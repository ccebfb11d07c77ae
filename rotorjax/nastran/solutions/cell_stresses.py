"""The stresses of solids and shells, at the centre of each element."""

from collections.abc import Iterator

import numpy as np

from rotorjax.nastran.reading.cells import SHAPES
from rotorjax.nastran.solutions.grids import Grids
from rotorjax.nastran.solutions.requests import Listing
from rotorjax.solids.body import in_chunks
from rotorjax.solids.elements import Elements
from rotorjax.solids.laminates import Laminates
from rotorjax.solids.shells import Shells
from rotorjax.solids.stresses import at_corners, von_mises

# Rows of a response that are worked on at once.
ROWS = 32
Stresses = dict[str, np.ndarray]


def cell_stresses(grids: Grids, wanted: set[int], motion: np.ndarray) -> Iterator[Listing]:
    """`motion` is that of all nodes (rows, nodes, 6)."""
    names = {number: card.name for number, card in grids.deck.bulk.numbered(" ".join(SHAPES)).items()}
    for index, mesh in grids.meshes.items():
        for _, block, elements in in_chunks(mesh.reduced.body, mesh.reduced.numbers):
            if not len(chosen := np.flatnonzero(np.isin(block.numbers, list(wanted)))):
                continue
            pieces = [
                _stresses(elements, grids.elastic(index, rows)[:, block.nodes, : elements.width], mesh.meshed.axes)
                for rows in np.array_split(motion, -(-len(motion) // ROWS))
            ]
            values = np.concatenate([np.stack(list(each.values()), axis=2)[:, chosen] for each in pieces])
            kind = names[block.numbers[0]] + f" of {len(elements.faces) // 2} plies" * isinstance(elements, Laminates)
            rows = dict(zip(block.numbers[chosen].tolist(), values.swapaxes(0, 1), strict=True))
            yield Listing("STRESS", kind, list(pieces[0]), rows)


def _stresses(elements: Elements, moved: np.ndarray, axes: np.ndarray) -> Stresses:
    centre, found = elements.cell.centre, Stresses()
    if isinstance(elements, Laminates):
        # Along the fibres and across them, on each face of each ply.
        for face in range(len(elements.faces)):
            tensor = elements.plane_stresses(moved, centre, face)[:, :, 0]
            found |= _entries(tensor, "11 22 12", f"_ply_{face // 2 + 1}_{('bottom', 'top')[face % 2]}")
        return found
    if isinstance(elements, Shells):
        for face, name in enumerate(("_bottom", "_top")):
            tensor, own = elements.stresses(moved, centre, face)[:, :, 0], _element_axes(elements)
            found |= _entries(own @ tensor @ own.mT, "xx yy xy", name) | {f"von_mises{name}": von_mises(tensor)}
    else:
        tensor = elements.stresses(moved, centre)[:, :, 0]
        found = _entries(axes.T @ tensor @ axes, "xx yy zz xy yz zx", "") | {"von_mises": von_mises(tensor)}
    largest = np.max([von_mises(at_corners(elements, moved, face)) for face in elements.faces], axis=(0, 3))
    return found | {"von_mises_at_grids": largest}


def _entries(tensor: np.ndarray, names: str, ending: str) -> Stresses:
    axes = {name: index % 3 for index, name in enumerate("xyz123")}
    return {name + ending: tensor[..., axes[name[0]], axes[name[1]]] for name in names.split()}


def _element_axes(shells: Shells) -> np.ndarray:
    """Nastran's x runs along a triangle's first edge, and halves the angle between a quadrilateral's diagonals."""
    corners = shells.positions
    spans = (
        [corners[:, 1] - corners[:, 0]]
        if shells.count == 3
        else [corners[:, 2] - corners[:, 0], corners[:, 1] - corners[:, 3]]
    )
    x = sum(each / np.linalg.norm(each, axis=1, keepdims=True) for each in spans)
    x = x / np.linalg.norm(x, axis=1, keepdims=True)
    return np.asarray(np.stack([x, np.cross([0, 0, 1], x)], axis=1) @ shells.axes)
