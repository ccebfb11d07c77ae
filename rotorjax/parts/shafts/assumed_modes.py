"""Assumed modes: a shaft whose deflection is a sum of polynomials, with the slice of the finite element."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Self

import jax
import numpy as np

from rotorjax.assembly.elements.context import Context
from rotorjax.assembly.elements.damping import with_damping
from rotorjax.assembly.elements.element import Embedding, ShaftSegment
from rotorjax.assembly.elements.entries import Entries
from rotorjax.assembly.elements.profiles import profiles_at
from rotorjax.assembly.elements.quadrature import Shapes, integral
from rotorjax.backend.arrays import Array, set_at, xp
from rotorjax.errors import InputError, naming
from rotorjax.linalg.pencil.matrices import solve_small
from rotorjax.linalg.polynomials import lobatto
from rotorjax.model.fields import SWITCH, Number, number, option
from rotorjax.model.inner import NodeGroup, Polynomial
from rotorjax.model.layout import Layout
from rotorjax.model.line import Piece
from rotorjax.model.materials import Damping, Material
from rotorjax.model.part import nested
from rotorjax.model.profiles import DEGREE, MOST_DEGREE, Profiled, profile
from rotorjax.model.sketch import Outline, Symbol
from rotorjax.parts.shafts.span_shapes import BARS, span_shapes
from rotorjax_kernels import sections
from rotorjax_kernels.sections import bending_stress
from rotorjax_kernels.shaft import rotating_shaft_slice, shaft_slice

# Points of a span at which a stress or a bow is read.
SAMPLES = 41
# A polynomial that is 1 at a station may swing this far. Beyond that, round-off would show in the roots.
MOST_SWING = 100.0
# Among the fields of a slice.
CURVATURES = slice(9, 11)


class AssumedModesShaft(ShaftSegment, Profiled, Polynomial):
    """Each property comes from the diameters and the material, unless it is given. All are profiles.

    If `piecewise`, polynomials of `degree` run from each step or station to the next. Otherwise one set spans the
    whole length. A motion that has no rigidity is left out: shear, or the stretch or the twist of its nodes.
    """

    section = "shaft"
    kind = "assumed_modes"
    node_order = 2, 2
    symbol = Symbol("shaft, by its rigidity", ".", "purple")

    outer_diameter: Number = profile("m")
    inner_diameter: Number = profile("m", "not negative")
    material: Material | None = nested(Material, default=None)
    line_mass: Number = profile("kg/m", "not negative")
    polar_inertia: Number = profile("kg*m", "not negative")
    bending_rigidity: Number = profile("N*m^2")
    shear_rigidity: Number = profile("N")
    axial_rigidity: Number = profile("N")
    torsional_rigidity: Number = profile("N*m^2")
    axial_force: Number = profile("N", "any")
    torque: Number = number("N*m", default=None)
    shear: bool = option(SWITCH, True)
    rotary_inertia: bool = option(SWITCH, True)
    gyroscopic: bool = option(SWITCH, True)
    degree: int | None = option(DEGREE, None)
    piecewise: bool = option(SWITCH, True)
    damping: Damping | None = nested(Damping, default=None)

    def has(self, key: str) -> bool:
        return self.material is not None or getattr(self, key) is not None

    def degree_for(self, stations: int) -> int:
        """Each station takes two of the coefficients."""
        least = 2 * stations - 1
        if least > (self.degree or MOST_DEGREE - 4):
            remedy = f"a degree of at least {least}, or " * (self.degree is not None and least <= MOST_DEGREE)
            raise InputError("degree", f"is too low for {stations} stations; give {remedy}piecewise = true")
        return self.degree or least + 4

    def check(self) -> None:
        super().check()
        if self.given().keys() & {"outer_diameter", "inner_diameter", "material"}:
            self.choose("outer_diameter [inner_diameter] material")
        elif self.line_mass is None or self.bending_rigidity is None:
            raise InputError("", "give either outer_diameter and material, or line_mass and bending_rigidity")

    def margins(self, value: Callable[[str], Any]) -> Iterator[tuple[str, Any, str]]:
        yield from super().margins(value)
        if self.inner_diameter is not None:
            yield "inner_diameter", value("outer_diameter") - value("inner_diameter"), "reaches the outer diameter"

    @property
    def offsets_of_nodes(self) -> Number:
        return self.steps if self.piecewise else None

    def spans(self, pieces: Sequence[Piece]) -> list[Sequence[Piece]]:
        """The pieces that each set of polynomials runs over."""
        return [[piece] for piece in pieces] if self.piecewise else [pieces]

    def inner_nodes(self, layout: Layout, index: int, values: np.ndarray | None) -> Iterator[NodeGroup]:
        rotor, pieces = layout.pieces_of(index)
        for key, span in enumerate(self.spans(pieces)):
            with naming(layout.labels[index]):
                degree = self.degree_for(len(span) + 1)
            yield NodeGroup(key, degree - 2, rotor)

    def unused_freedoms(self, layout: Layout, index: int) -> Sequence[int]:
        pieces = layout.pieces_of(index)[1]
        missing = [freedom for key, freedom in BARS.items() if not self.has(key)]
        return [6 * node + each for node in range(pieces[0].first_node, pieces[-1].first_node + 2) for each in missing]

    @property
    def degree_is_free(self) -> bool:
        return self.piecewise and self.degree is None

    def raised(self, layout: Layout, index: int, degrees: int) -> Self:
        stations = len(self.spans(layout.pieces_of(index)[1])[0]) + 1
        return self.changed(degree=self.degree_for(stations) + degrees)

    def suits_fixed_frame(self, layout: Layout, index: int) -> bool:
        return self.piecewise

    def check_cuts(self, label: str) -> None:
        if not self.piecewise:
            raise InputError(label, "has no cuts at which to take its loads; make it piecewise")

    def cautions(self, numbers: np.ndarray) -> Iterator[str]:
        if not self.piecewise and self.steps is not None:
            problem = "which one set of polynomials cannot follow, so it may be 10 % too stiff"
            yield f"has steps, {problem}; make it piecewise"

    def outlines(self, values: np.ndarray) -> Iterator[Outline]:
        if self.material is not None:
            along, inner, outer = self.sampled(values, "inner_diameter", "outer_diameter")
            yield Outline(np.r_[along, along[::-1]], np.r_[inner, outer[::-1]] / 2, self.material.name)

    @classmethod
    def entries(cls, context: Context, parts: Mapping[int, Self]) -> Iterator[Entries]:
        for index, shaft in parts.items():
            rotor, found = context.layout.pieces_of(index)[0], spans_of(context, index)
            count, (_, rotating) = len(found.nodes), next(context.by_frame([rotor], [True]))
            stack = integral(
                context.needed(_slice(context, shaft, found.section, rotating)), found.shapes, found.weights
            )
            entries = context.place(stack, found.freedoms, [index] * count, [rotor] * count, rotating)
            yield from with_damping(context, entries, [shaft] * count)

    def embeddings(self, context: Context, finer: Context, index: int) -> Iterator[Embedding]:
        if not self.piecewise:
            fine = spans_of(finer, index)
            coarse = spans_of(context, index, fine.points)
            fields = (each.shapes.values[:, :, 0].swapaxes(1, 2) for each in (fine, coarse))
            matrix = np.linalg.lstsq(*(each.reshape(-1, each.shape[2]) for each in fields))[0]
            yield Embedding(coarse.freedoms[0], fine.freedoms[0], matrix)

    def fitted_field(self, context: Context, index: int, field: Array, offsets: Callable[[Array], Array]) -> Array:
        found, flat = spans_of(context, index, SAMPLES), field.ravel()
        wanted = offsets(found.positions.ravel()).reshape(*found.positions.shape, 2)
        for axis in (0, 1):
            functions = found.shapes.values[axis].transpose(1, 0, 2) * xp.sqrt(found.weights)[:, None]
            own = np.flatnonzero(context.layout.relative[found.freedoms[0] // 6] & (found.freedoms[0] % 6 == axis))
            if len(own):
                left = wanted[..., axis] * xp.sqrt(found.weights) - xp.einsum(
                    "ei,eiq->eq", flat[found.freedoms], functions
                )
                shapes = functions[:, own]
                amplitudes = solve_small(shapes @ shapes.mT, shapes @ left[:, :, None])[..., 0]
                flat = set_at(flat, found.freedoms[:, own], amplitudes)
        return flat.reshape(field.shape)

    def inner_stresses(self, context: Context, index: int, motion: Array) -> Iterator[tuple[Array, np.ndarray]]:
        if self.material is None:
            raise InputError(context.layout.labels[index], "has no diameter and material, which a stress needs")
        found, young = spans_of(context, index, SAMPLES), context.values[self.material.youngs_modulus]
        # A moment over its rigidity is the curvature.
        curvatures = xp.einsum("cieq,rei->reqc", found.shapes.values[CURVATURES], motion[:, found.freedoms])
        stress = bending_stress(curvatures, 1.0, young, found.section["outer_diameter"][None, :, :, None])
        nodes = found.nodes[:, np.linspace(0, 1, found.positions.shape[1]).round().astype(int)]
        yield xp.pad(xp.reshape(stress, (len(motion), -1, 2)), ((0, 0), (0, 0), (3, 1))), nodes.ravel()


class Spans(NamedTuple):
    """Each with one set of polynomials. Arrays have the shape (spans, points)."""

    section: dict[str, Any]
    positions: Array  # from the shaft's start
    weights: Array
    shapes: Shapes
    freedoms: np.ndarray  # (spans, functions)
    nodes: np.ndarray  # (spans, stations)
    points: int  # of each interval of the quadrature


def spans_of(context: Context, index: int, least_points: int = 0) -> Spans:
    layout = context.layout
    shaft, pieces = layout.parts[index], layout.pieces_of(index)[1]
    every = shaft.spans(pieces)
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
    shear, bars = shaft.shear and shaft.has("shear_rigidity"), {key: shaft.has(key) for key in BARS}
    shapes, freedoms = span_shapes(degree, shear, bars, stations, fractions, lengths, 6 * nodes, 6 * inner)
    if not shaft.piecewise:
        problem = "has too many nodes, or some too close, for one set of polynomials; give it piecewise = true"
        context.flag([index], problem, (abs(shapes.values[0, : nodes.shape[1]]).max() > MOST_SWING)[None])
    return Spans(section, positions, weights, shapes, freedoms, nodes, len(points))


def _section(context: Context, shaft: AssumedModesShaft, stretches: np.ndarray, fractions: Array) -> dict[str, Any]:
    section = profiles_at(context, shaft, stretches, fractions)
    if shaft.material is None:
        return section
    constants = (each[0] for each in context.elastic_constants([shaft.material]))
    tube = section["outer_diameter"], section["inner_diameter"], context.values[shaft.material.density], *constants
    return section | {key: value for key, value in sections.tube(*tube).items() if getattr(shaft, key) is None}


def _slice(context: Context, shaft: AssumedModesShaft, section: dict[str, Any], rotating: bool) -> Array:
    return (rotating_shaft_slice if rotating else shaft_slice)(
        **{key: section[key] for key in ("line_mass", "polar_inertia", "axial_rigidity", "torsional_rigidity")},
        **{f"{key}_{axis}": section[key] for key in ("bending_rigidity", "shear_rigidity") for axis in "xy"},
        diametral_inertia=sections.diametral_of_slice(section["polar_inertia"]) * shaft.rotary_inertia,
        axial_force=section["axial_force"],
        torque=context.take([shaft.torque])[0],
        spin_ratio=float(shaft.gyroscopic),
    )
