"""How a surface weighs the motions of its points."""

from collections.abc import Sequence

import numpy as np

from rotorjax.solids.body import CellBlock, Weights
from rotorjax.solids.cells import CELLS, quadrature


def surface_weights(blocks: Sequence[CellBlock], points: np.ndarray, chosen: np.ndarray) -> Weights:
    """The integrals of the products of two shape functions, over the faces whose corners are all `chosen`.

    Their row sums would do for a force, but not for a moment: those of a quadratic face's corners are negative.
    With no such face it is the edges of shells that count, and with none of those each point alike.
    """
    places = np.full(len(points), -1)
    places[chosen] = np.arange(len(chosen))
    faces, edges, inside = [], [], places >= 0
    for cell, nodes, *_ in blocks:
        for face in cell.faces.split():
            corners, flat = [*map(int, face)], CELLS["quad" if len(face) == 4 else "triangle"]
            on, (samples, weights) = nodes[inside[nodes[:, corners]].all(1)], quadrature(flat._replace(order=3))
            shares, along = flat.functions(samples)
            values, slopes = (
                each[:, : nodes.shape[1]] for each in cell.functions(shares[:, : len(face)] @ cell.nodes[corners])
            )
            tangents = (along[:, : len(face), :2].mT @ cell.nodes[corners] @ slopes.mT)[None] @ points[on][:, None]
            areas = np.linalg.norm(np.cross(tangents[:, :, 0], tangents[:, :, 1]), axis=2) * weights
            faces.append((places[on], np.einsum("eq,qi,qj->eij", areas, values, values)))
        if cell.is_shell:
            ends = np.unique(np.sort(np.stack([nodes, np.roll(nodes, 1, axis=1)], 2).reshape(-1, 2)), axis=0)
            ends = ends[inside[ends].all(1)]
            lengths = np.linalg.norm(np.diff(points[ends], axis=1), axis=2)
            edges.append((places[ends], lengths[:, :, None] * (1 + np.eye(2))))
    for pieces in (faces, edges):
        if any(len(on) for on, _ in pieces):
            entries = [np.broadcast_arrays(on[:, :, None], on[:, None], each) for on, each in pieces]
            rows, columns, values = (np.concatenate([*map(np.ravel, each)]) for each in zip(*entries, strict=True))
            kept = (rows >= 0) & (columns >= 0)
            return Weights(rows[kept], columns[kept], values[kept] / values[kept].sum())
    return point_weights(np.ones(len(chosen)))


def point_weights(values: Sequence[float] | np.ndarray) -> Weights:
    return Weights(np.arange(len(values)), np.arange(len(values)), np.array(values, float))
