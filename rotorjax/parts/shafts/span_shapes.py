"""The polynomials of an assumed-modes shaft.

A span's deflection and its shear angle are separate polynomials. They are combined so that some have a unit
displacement or rotation at one station, and all the others vanish at every station.
"""

from collections.abc import Mapping

import numpy as np
from jaxtyping import Float, Int

from rotorjax.assembly.elements.quadrature import FIELDS, Shapes, side_by_side
from rotorjax.backend.arrays import Array, stop_gradient, xp
from rotorjax.backend.tracing import namespace
from rotorjax.linalg.polynomials import legendre
from rotorjax_kernels.shaft import fields_of_deflection

# A shaft stretches and twists as a bar does. These are the two rigidities, which it may lack, and the freedom of each.
BARS = {"axial_rigidity": 2, "torsional_rigidity": 5}
# For each plane of bending: the freedoms of a node for its displacement and its rotation, and the place of its slope
# among the kernel's derivatives of the deflection.
PLANES = ((0, 4, 1), (1, 3, 6))


def span_shapes(
    degree: int,
    shear: bool,
    bars: Mapping[str, bool],
    stations: Float[Array, " stations"],
    points: Float[Array, "#spans points"],
    lengths: Float[Array, "spans 1"],
    outer: Int[np.ndarray, "spans stations"],
    inner: Int[np.ndarray, "spans inner_nodes"],
) -> tuple[Shapes, Int[np.ndarray, "spans functions"]]:
    """Returns the fields of each polynomial of the spans, and the freedom that holds its amplitude.

    Args:
        degree: The degree of the deflection. That of the stretch and the twist is lower by two.
        shear: Whether the shear angle gets polynomials of its own.
        bars: For each key of BARS, whether the shaft has that rigidity.
        stations: Where the nodes lie, as fractions of a span.
        points: Where the fields are wanted, as fractions of a span.
        lengths: The length of each span.
        outer: The first freedom of the node at each station.
        inner: The first freedom of each inner node.
    """
    count = len(stations)
    shear_count = degree - 2 if shear else 0
    plane = _bending_plane(_interpolating(stations, points, degree + 1, 2), stations, points, lengths, shear_count)
    bar = _interpolating(stations, points, degree - 1, 1) / lengths[None, None] ** np.arange(2)[:, None, None, None]
    # This takes the derivatives of the deflections, the shear angles, the stretch and the twist to a slice's fields.
    to_fields = np.zeros((FIELDS, FIELDS))
    for place, value in fields_of_deflection().items():
        to_fields[place] = value

    blocks, freedoms = [], []
    for axis, (displacement, rotation, slope) in enumerate(PLANES):
        # A function with a unit slope is to have a unit rotation, which in one plane is of the other sign.
        signs = np.ones(plane.used.shape[1])
        signs[count : 2 * count] = to_fields[rotation, slope]
        blocks.append(plane._replace(values=plane.values * signs[None, :, None, None]))
        deflecting, shearing = inner[:, : degree + 1 - 2 * count] + axis, inner[:, :shear_count] + 3 + axis
        freedoms += [outer + displacement, outer + rotation, deflecting, shearing]
    for key, freedom in BARS.items():
        blocks.append(Shapes(bar, np.full(bar.shape[:2], bars[key])))
        freedoms += [outer + freedom, inner[:, : degree - 1 - count] + freedom]
    values, used = side_by_side(blocks)
    return Shapes(xp.tensordot(to_fields, values, 1), (to_fields != 0) @ used), np.hstack(freedoms)


def _bending_plane(deflections: Array, stations: Array, points: Array, lengths: Array, shear_count: int) -> Shapes:
    """Returns the functions of one plane of bending: those of the deflection, and then those of the shear angle.

    Their five fields are the deflection with its two derivatives, and the shear angle with its one.
    """
    count, size, lengths = len(stations), deflections.shape[1], lengths[None, None]
    has_unit_slope = np.isin(np.arange(size), range(count, 2 * count))
    # Derivatives, and so the unit slopes, go from the fraction of the span to the distance along it.
    deflections = deflections * lengths ** (has_unit_slope[None] - np.arange(3)[:, None])[:, :, None, None]
    values = xp.pad(deflections, ((0, 2), (0, 0), (0, 0), (0, 0)))
    if shear_count:
        # At a station the slope follows the shear angle, so that the section does not turn.
        following = xp.einsum("ks,dseq->dkeq", legendre(stations, shear_count), deflections[:, has_unit_slope])
        angles = [legendre(points, shear_count, 0, derivative)[None] / lengths**derivative for derivative in range(2)]
        values = xp.concatenate([values, xp.concatenate([following, *angles])], axis=1)
    is_deflection_field, is_shear_function = np.arange(5) < 3, np.arange(size + shear_count) >= size
    return Shapes(values, is_deflection_field[:, None] | is_shear_function[None])


def _interpolating(stations: Array, points: Array, size: int, order: int) -> Array:
    """Returns `size` polynomials and their derivatives up to `order`, with the shape (order + 1, size, ...points).

    First come those that have a unit value, or a unit derivative below `order`, at one station. The others have
    all of those zero, and their coefficients are orthogonal.
    """
    library = namespace(stations, points)

    def series(at: Array, derivative: int) -> Array:
        lowest, integrated = legendre(at, order, 0, derivative), legendre(at, size - order, order, derivative)
        return library.concatenate([lowest, integrated])

    conditions = library.concatenate([series(stations, derivative) for derivative in range(order)], axis=1)
    # Any complement gives the same space, so it needs no derivative.
    constant = conditions if library is np else stop_gradient(conditions)
    complement = library.linalg.qr(constant, "complete")[0][:, conditions.shape[1] :]
    weights = library.linalg.inv(library.concatenate([conditions, complement], axis=1))
    return library.stack([library.tensordot(weights, series(points, derivative), 1) for derivative in range(order + 1)])
