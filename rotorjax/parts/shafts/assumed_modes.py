"""Assumed modes: the slice of the finite element, integrated over polynomials.

A span's deflection and its shear angle are separate polynomials. They are combined so that some have a unit
displacement or rotation at one station, and all the others have roots at every station.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import jax
import numpy as np

from rotorjax.assembly.elements.context import Context
from rotorjax.assembly.elements.damping import with_damping
from rotorjax.assembly.elements.entries import Entries
from rotorjax.assembly.elements.profiles import profiles_at
from rotorjax.assembly.elements.quadrature import FIELDS, Shapes, integral, side_by_side
from rotorjax.backend.arrays import Array, set_at, stop_gradient, xp
from rotorjax.backend.tracing import namespace
from rotorjax.linalg.pencil.matrices import solve_small
from rotorjax.model.assumed_modes import AssumedModesShaft
from rotorjax.model.inner import BARS, spans
from rotorjax.polynomials import legendre, lobatto
from rotorjax_kernels import sections
from rotorjax_kernels.shaft import fields_of_deflection, rotating_shaft_slice, shaft_slice

# The freedoms of a node that a plane's displacement and rotation go to, and the place of its slope in the kernel.
PLANES = ((0, 4, 1), (1, 3, 6))
# Points of a span at which a stress or a bow is read.
SAMPLES = 41
# A polynomial that is 1 at a station may swing this far. Beyond that, round-off would show in the roots.
MOST_SWING = 100.0


class Spans(NamedTuple):
    """Each with one set of polynomials. Arrays have the shape (spans, points)."""

    section: dict[str, Any]
    positions: Any  # from the shaft's start
    weights: Any
    shapes: Shapes
    freedoms: np.ndarray  # (spans, functions)
    nodes: np.ndarray  # (spans, stations)


def assumed_modes_entries(context: Context) -> Iterator[Entries]:
    for index, shaft in context.layout.of_kind(AssumedModesShaft).items():
        rotor, found = context.layout.pieces_of(index)[0], spans_of(context, index)
        count, (_, rotating) = len(found.nodes), next(context.by_frame([rotor], [True]))
        stack = integral(context.needed(_slice(context, shaft, found.section, rotating)), found.shapes, found.weights)
        entries = context.place(stack, found.freedoms, [index] * count, [rotor] * count, rotating)
        yield from with_damping(context, entries, [shaft] * count)


def spans_of(context: Context, index: int, least_points: int = 0) -> Spans:
    layout = context.layout
    shaft, pieces = layout.parts[index], layout.pieces_of(index)[1]
    every = spans(shaft, pieces)
    degree = shaft.degree_for(len(every[0]) + 1)
    points, shares = lobatto(max(least_points, degree + 2 + shaft.most_samples + 4 * (shaft.most_samples > 2)))
    # Each interval of the quadrature lies in one stretch.
    cuts = [*(piece.start for piece in pieces), pieces[-1].end] if shaft.piecewise else list(shaft.edges)
    stretches = np.cumsum(np.isin(cuts[:-1], shaft.edges)) - 1
    start, end, first, last = context.values[
        np.array([cuts[:-1], cuts[1:], *(shaft.edges[stretches + i] for i in (0, 1))])
    ]
    positions = start[:, None] + (end - start)[:, None] * points[None]
    section = _section(context, shaft, stretches, (positions - first[:, None]) / (last - first)[:, None])
    section, positions, weights = jax.tree.map(
        lambda each: each.reshape(len(every), -1), (section, positions, (end - start)[:, None] * shares[None])
    )
    stations: Any
    lengths, stations, fractions = positions[:, -1:] - positions[:, :1], np.array([0.0, 1.0]), points[None]
    if not shaft.piecewise:
        stations, fractions = context.take([cuts[0], *(each.end for each in pieces)]) / lengths[0], positions / lengths
    nodes = np.array([span[0].first_node + np.arange(len(span) + 1) for span in every])
    inner = np.array([layout.inner[index, number] for number in range(len(every))])
    shapes, freedoms = _shapes(shaft, degree, stations, fractions, lengths, 6 * nodes, 6 * inner)
    if not shaft.piecewise:
        problem = "has too many nodes, or some too close, for one set of polynomials; give it piecewise = true"
        context.flag([index], problem, (abs(shapes.values[0, : nodes.shape[1]]).max() > MOST_SWING)[None])
    return Spans(section, positions, weights, shapes, freedoms, nodes)


def fitted_field(context: Context, index: int, field: Array, offsets: Callable[[Array], Array]) -> Array:
    """A field (nodes, 6), with the shaft's own amplitudes set to follow the x and y `offsets` (positions, 2)."""
    found, flat = spans_of(context, index, SAMPLES), field.ravel()
    wanted = offsets(found.positions.ravel()).reshape(*found.positions.shape, 2)
    for axis in (0, 1):
        functions = found.shapes.values[axis].transpose(1, 0, 2) * xp.sqrt(found.weights)[:, None]
        own = np.flatnonzero(context.layout.relative[found.freedoms[0] // 6] & (found.freedoms[0] % 6 == axis))
        if len(own):
            left = wanted[..., axis] * xp.sqrt(found.weights) - xp.einsum("ei,eiq->eq", flat[found.freedoms], functions)
            shapes = functions[:, own]
            amplitudes = solve_small(shapes @ shapes.mT, shapes @ left[:, :, None])[..., 0]
            flat = set_at(flat, found.freedoms[:, own], amplitudes)
    return flat.reshape(field.shape)


def _section(context: Context, shaft: AssumedModesShaft, stretches: np.ndarray, fractions: Any) -> dict[str, Any]:
    section = profiles_at(context, shaft, stretches, fractions)
    if shaft.material is None:
        return section
    constants = (each[0] for each in context.elastic_constants([shaft.material]))
    tube = section["outer_diameter"], section["inner_diameter"], context.values[shaft.material.density], *constants
    return section | {key: value for key, value in sections.tube(*tube).items() if getattr(shaft, key) is None}


def _slice(context: Context, shaft: AssumedModesShaft, section: dict[str, Any], rotating: bool) -> Any:
    return (rotating_shaft_slice if rotating else shaft_slice)(
        **{key: section[key] for key in ("line_mass", "polar_inertia", "axial_rigidity", "torsional_rigidity")},
        **{f"{key}_{axis}": section[key] for key in ("bending_rigidity", "shear_rigidity") for axis in "xy"},
        diametral_inertia=sections.diametral_of_slice(section["polar_inertia"]) * shaft.rotary_inertia,
        axial_force=section["axial_force"],
        torque=context.take([shaft.torque])[0],
        spin_ratio=float(shaft.gyroscopic),
    )


def _shapes(
    shaft: AssumedModesShaft,
    degree: int,
    stations: Any,
    points: Any,
    lengths: Any,
    outer: np.ndarray,
    inner: np.ndarray,
) -> tuple[Shapes, np.ndarray]:
    """Also returns the freedom of each function, from the first freedoms of the spans' outer and inner nodes."""
    count, shears = len(stations), (degree - 2) * (shaft.shear and shaft.has("shear_rigidity"))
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
        blocks.append(Shapes(bar, np.full(bar.shape[:2], shaft.has(key))))
        freedoms += [outer + freedom, inner[:, : degree - 1 - count] + freedom]
    values, used = side_by_side(blocks)
    return Shapes(xp.tensordot(mapping, values, 1), (mapping != 0) @ used), np.hstack(freedoms)


def _plane(deflections: Any, stations: Any, points: Any, lengths: Any, shears: int) -> Shapes:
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


def _interpolating(stations: Any, points: Any, size: int, order: int) -> Any:
    """(order + 1, size, ...): polynomials and their derivatives. First come those that have a unit value, or a
    unit derivative below `order`, at one station. The others have roots there, and are orthogonal.
    """
    own = namespace(stations, points)

    def series(at: Any, derivative: int) -> Any:
        return own.concatenate([legendre(at, order, 0, derivative), legendre(at, size - order, order, derivative)])

    conditions = own.concatenate([series(stations, derivative) for derivative in range(order)], axis=1)
    # Any complement gives the same space, so it needs no derivative.
    plain = conditions if own is np else stop_gradient(conditions)
    weights = own.linalg.inv(
        own.concatenate([conditions, own.linalg.qr(plain, "complete")[0][:, conditions.shape[1] :]], axis=1)
    )
    return own.stack([own.tensordot(weights, series(points, derivative), 1) for derivative in range(order + 1)])
