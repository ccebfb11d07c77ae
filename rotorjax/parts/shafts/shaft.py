"""Shaft elements: the slice's matrices, integrated over the shape functions."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from rotorjax.assembly.elements.context import Context
from rotorjax.assembly.elements.damping import with_damping
from rotorjax.assembly.elements.entries import Entries, Stack, Terms, node_freedoms
from rotorjax.assembly.elements.orientation import turned_about_z
from rotorjax.assembly.elements.quadrature import FRACTIONS, MIDDLE, SHARES, Fields, integrated
from rotorjax.backend.arrays import Array, xp
from rotorjax.model.layout import STATOR, Layout
from rotorjax.model.line import Piece
from rotorjax.model.segments import Coupling, Layer, Shaft
from rotorjax_kernels import sections
from rotorjax_kernels.coupling import coupling
from rotorjax_kernels.shaft import element_fields, rotating_shaft_slice, shaft_slice, shear_ratio


class Element(NamedTuple):
    rotor: int
    piece: Piece
    place: int
    layer: Layer


def shaft_elements(layout: Layout) -> list[Element]:
    return [
        Element(rotor, piece, place, layer)
        for rotor, line in layout.lines.items()
        for piece in line.pieces
        if isinstance(shaft := layout.parts[piece.part], Shaft)
        for layer in (shaft, *(shaft.layers or ()))
        for place in range(piece.elements)
    ]


def diameters(context: Context, elements: list[Element], fractions: np.ndarray) -> tuple[Array, ...]:
    """The length of each element as a column, and its outer and inner diameter at these fractions of it."""
    pieces = [element.piece for element in elements]
    slots = [(piece.start, piece.end, context.layout.parts[piece.part].length) for piece in pieces]
    start, end, whole = context.take(slots, width=3).T[:, :, None]
    length = (end - start) / np.array([[piece.elements] for piece in pieces])
    along = (start + length * (np.array([[element.place] for element in elements]) + fractions)) / whole
    keys = "outer_diameter", "inner_diameter"
    ends = (context.take((getattr(element.layer, key) for element in elements), width=2) for key in keys)
    return length, *(pair[:, :1] + (pair[:, 1:] - pair[:, :1]) * along for pair in ends)


def shaft_entries(context: Context) -> Iterator[Entries]:
    elements = shaft_elements(context.layout)
    symmetric = [element.layer.second_moments is None for element in elements]
    for members, rotating in context.by_frame([element.rotor for element in elements], symmetric) if elements else ():
        group = [elements[member] for member in members]
        near = np.array([element.piece.first_node + element.place for element in group])
        parts, rotors = [element.piece.part for element in group], [element.rotor for element in group]
        entries = context.place(
            _matrices(context, group, rotating), node_freedoms(near, near + 1), parts, rotors, rotating
        )
        yield from with_damping(context, entries, [element.layer for element in group])


def coupling_entries(context: Context) -> Iterator[Entries]:
    layout = context.layout
    placed = [
        (rotor, piece)
        for rotor, line in layout.lines.items()
        for piece in line.pieces
        if isinstance(layout.parts[piece.part], Coupling)
    ]
    if placed:
        parts = [piece.part for _, piece in placed]
        couplings = [layout.parts[part] for part in parts]
        keys = "length", "lateral_stiffness", "axial_stiffness", "angular_stiffness", "torsional_stiffness"
        terms = coupling(*(context.take(getattr(each, key) for each in couplings) for key in keys))
        near = np.array([piece.first_node for _, piece in placed])
        freedoms, rotors = node_freedoms(near, near + 1), [rotor for rotor, _ in placed]
        entries = context.place(Stack.of(terms, (12, 12)), freedoms, parts, rotors, context.form.view != STATOR)
        yield from with_damping(context, entries, couplings)


def _matrices(context: Context, elements: list[Element], rotating: bool) -> Stack:
    terms, fields, length = shaft_slices(context, elements, rotating)
    stack = integrated(context.needed(terms), fields, length * SHARES)
    return turned_about_z(context, stack, [element.layer.angle for element in elements])


def shaft_slices(context: Context, elements: list[Element], rotating: bool) -> tuple[Terms, Fields, Array]:
    """The slices and the fields, as (elements, Gauss points), and the lengths as a column."""
    layers = [element.layer for element in elements]

    def column(slots: Any) -> Array:
        return context.take(slots)[:, None]

    def switch(key: str) -> Any:
        return np.array([[float(getattr(layer, key))] for layer in layers])

    length, outer, inner = diameters(context, elements, FRACTIONS)
    section: Any = sections.round_section(outer, inner)
    density = column(layer.material.density for layer in layers)
    young, shear, poisson = (x[:, None] for x in context.elastic_constants([layer.material for layer in layers]))
    factor = xp.where(
        np.array([[layer.shear_factor is None] for layer in layers]),
        sections.shear_factor(outer[:, MIDDLE], inner[:, MIDDLE], poisson),
        column(layer.shear_factor for layer in layers),
    )
    moments = [section["second_moment"]] * 2
    unround = np.array([[layer.second_moments is not None] for layer in layers])
    if unround.any():
        # A deflection in x bends the shaft about y.
        given = context.take((layer.second_moments for layer in layers), width=2)
        moments = [xp.where(unround, given[:, axis, None], section["second_moment"]) for axis in (1, 0)]
    polar = section["polar_moment"]
    round_slice, *planes = (
        sections.per_length(density, young, shear, section["area"], moment, polar, polar, factor)
        for moment in (section["second_moment"], *moments)
    )
    bending_x, bending_y = (xp.asarray(plane["bending_rigidity"]) for plane in planes)
    shearing = xp.asarray(round_slice["shear_rigidity"])
    terms = (rotating_shaft_slice if rotating else shaft_slice)(
        line_mass=round_slice["line_mass"],
        diametral_inertia=round_slice["diametral_inertia"] * switch("rotary_inertia"),
        polar_inertia=round_slice["polar_inertia"],
        axial_rigidity=round_slice["axial_rigidity"],
        bending_rigidity_x=bending_x,
        bending_rigidity_y=bending_y,
        shear_rigidity_x=shearing,
        shear_rigidity_y=shearing,
        torsional_rigidity=round_slice["torsional_rigidity"],
        axial_force=column(layer.axial_force for layer in layers),
        torque=column(layer.torque for layer in layers),
        spin_ratio=switch("gyroscopic"),
    )
    ratios = (
        shear_ratio(each[:, MIDDLE], shearing[:, MIDDLE], length) * switch("shear") for each in (bending_x, bending_y)
    )
    return terms, element_fields(xp.asarray(FRACTIONS), length, *ratios), length
