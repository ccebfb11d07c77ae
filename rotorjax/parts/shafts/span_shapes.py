"""The polynomials of an assumed-modes shaft.

A span's deflection and its shear angle are separate polynomials. They are combined so that some have a unit
displacement or rotation at one station, and all the others have roots at every station.
"""

from collections.abc import Mapping

import numpy as np

from rotorjax.assembly.elements.quadrature import FIELDS, Shapes, side_by_side
from rotorjax.backend.arrays import Array, stop_gradient, xp
from rotorjax.backend.tracing import namespace
from rotorjax.linalg.polynomials import legendre
from rotorjax_kernels.shaft import fields_of_deflection

# The rigidities that a shaft may lack, and the freedom of each.
BARS = {"axial_rigidity": 2, "torsional_rigidity": 5}
# The freedoms of a node that a plane's displacement and rotation go to, and the place of its slope in the kernel.
PLANES = ((0, 4, 1), (1, 3, 6))


def span_shapes(
    degree: int,
    shear: bool,
    bars: Mapping[str, bool],
    stations: Array,
    points: Array,
    lengths: Array,
    outer: np.ndarray,
    inner: np.ndarray,
) -> tuple[Shapes, np.ndarray]:
    """Also returns the freedom of each function, from the first freedoms of the spans' outer and inner nodes."""
    count, shears = len(stations), (degree - 2) * shear
    plane = _plane(_interpolating(stations, points, degree + 1, 2), stations, points, lengths, shears)
    bar = _interpolating(stations, points, degree - 1, 1) / lengths[None, None] ** np.arange(2)[:, None, None, None]
    mapping, blocks, freedoms = np.zeros((FIELDS, FIELDS)), [], []
    for place, value in fields_of_deflection().items():
        mapping[place] = value
    for across, (displacement, rotation, slope) in enumerate(PLANES):
        signs = np.ones(plane.used.shape[1])
        signs[count : 2 * count] = mapping[rotation, slope]
        blocks.append(plane._replace(values=plane.values * signs[None, :, None, None]))
        own = inner[:, : degree + 1 - 2 * count] + across, inner[:, :shears] + 3 + across
        freedoms += [outer + displacement, outer + rotation, *own]
    for key, freedom in BARS.items():
        blocks.append(Shapes(bar, np.full(bar.shape[:2], bars[key])))
        freedoms += [outer + freedom, inner[:, : degree - 1 - count] + freedom]
    values, used = side_by_side(blocks)
    return Shapes(xp.tensordot(mapping, values, 1), (mapping != 0) @ used), np.hstack(freedoms)


def _plane(deflections: Array, stations: Array, points: Array, lengths: Array, shears: int) -> Shapes:
    """The deflection with its two derivatives, and then the shear angle with its one."""
    count, size, lengths = len(stations), deflections.shape[1], lengths[None, None]
    turning = np.isin(np.arange(size), range(count, 2 * count))
    deflections = deflections * lengths ** (turning[None] - np.arange(3)[:, None])[:, :, None, None]
    values = xp.pad(deflections, ((0, 2), (0, 0), (0, 0), (0, 0)))
    if shears:
        # At a station the slope follows the shear angle, so that the section does not turn.
        following = xp.einsum("ks,dseq->dkeq", legendre(stations, shears), deflections[:, turning])
        angles = [legendre(points, shears, 0, derivative)[None] / lengths**derivative for derivative in range(2)]
        values = xp.concatenate([values, xp.concatenate([following, *angles])], axis=1)
    return Shapes(values, (np.arange(5) < 3)[:, None] | (np.arange(size + shears) >= size)[None])


def _interpolating(stations: Array, points: Array, size: int, order: int) -> Array:
    """(order + 1, size, ...): polynomials and their derivatives. First come those that have a unit value, or a
    unit derivative below `order`, at one station. The others have roots there, and are orthogonal.
    """
    own = namespace(stations, points)

    def series(at: Array, derivative: int) -> Array:
        return own.concatenate([legendre(at, order, 0, derivative), legendre(at, size - order, order, derivative)])

    conditions = own.concatenate([series(stations, derivative) for derivative in range(order)], axis=1)
    # Any complement gives the same space, so it needs no derivative.
    plain = conditions if own is np else stop_gradient(conditions)
    weights = own.linalg.inv(
        own.concatenate([conditions, own.linalg.qr(plain, "complete")[0][:, conditions.shape[1] :]], axis=1)
    )
    return own.stack([own.tensordot(weights, series(points, derivative), 1) for derivative in range(order + 1)])
