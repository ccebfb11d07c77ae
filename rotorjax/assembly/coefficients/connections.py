"""Parts that are given by their coefficients: bearings, seals, springs and superelements."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rotorjax.assembly.elements.context import Context
from rotorjax.assembly.elements.damping import with_damping
from rotorjax.assembly.elements.entries import GROUND, ORDERS, Entries, table_of
from rotorjax.assembly.elements.schedule import Signal
from rotorjax.assembly.elements.tables import Table
from rotorjax.model.layout import STATOR, Layout
from rotorjax.model.numbering import ONE
from rotorjax.model.part import FREEDOMS
from rotorjax.model.structure import Spring, Superelement
from rotorjax.parts.bearings.bearing import COEFFICIENTS, Bearing, JournalBearing
from rotorjax.parts.bearings.journal import FILM_PLACES
from rotorjax_kernels.bearing import bearing as bearing_kernel


class Coefficient(NamedTuple):
    """Rows and columns are each those of the near node and of the far one."""

    part: int
    matrix: str
    rows: tuple[int, int]
    columns: tuple[int, int]
    slot: int = ONE
    factor: int = 0
    rotor: int = STATOR


def bearing_entries(context: Context) -> Iterator[Entries]:
    """A coefficient that depends on the speed is a unit matrix, with the coefficient as its factor."""
    layout, found = context.layout, []

    def add(part: int, matrix: str, row: int, column: int, source: int | Signal) -> None:
        value = {"factor": context.schedule.factor(source)} if isinstance(source, Signal) else {"slot": source}
        found.append(
            Coefficient(part, matrix, _ends(layout, part, row, row), _ends(layout, part, column, column), **value)
        )
        context.part_axes[part] = layout.node_axes[layout.node_of(part)]

    for index, bearing in layout.of_kind(Bearing).items():
        axes = {reading_of(layout, index, name): axis for name, axis in bearing.axes.items()}
        tabulated = {key: slots for key, slots in bearing.all_coefficients.items() if np.ndim(slots)}
        signals = {}
        if tabulated:
            direct = np.array([COEFFICIENTS[key][1] == COEFFICIENTS[key][2] for key in tabulated])
            table = Table(axes, np.stack(list(tabulated.values()), axis=-1), bearing.interpolation == "pchip", direct)
            signals = dict(zip(tabulated, context.tables.add(table), strict=True))
        for key, slots in bearing.all_coefficients.items():
            add(index, *COEFFICIENTS[key], signals.get(key) or int(slots))
    for number, index in enumerate(layout.of_kind(JournalBearing)):
        for place, coefficient in enumerate(FILM_PLACES):
            add(index, *coefficient, Signal("film", number * len(FILM_PLACES) + place))
    if found:
        yield _linked(context, found)


def reading_of(layout: Layout, part: int, axis: str) -> tuple[str, int]:
    """The key of what an axis of a bearing's table is read at: its rotor's speed, or its own load."""
    if axis not in ("speeds", "whirl_frequencies"):
        return axis, part
    rotors = layout.node_rotors[[layout.node_of(part), *layout.nodes_of(part, "to")]]
    return axis, int(next((rotor for rotor in rotors if rotor != STATOR), STATOR))


def spring_entries(context: Context) -> Iterator[Entries]:
    layout, found = context.layout, []
    for index, spring in layout.of_kind(Spring).items():
        ends = _ends(
            layout, index, *(FREEDOMS.index(name) for name in (spring.freedom, spring.to_freedom or spring.freedom))
        )
        rotor = layout.rotor_of([layout.node_of(index), *layout.nodes_of(index, "to")])
        for matrix, slot in (("stiffness", spring.k), ("damping", spring.c)):
            if slot is not None:
                found.append(Coefficient(index, matrix, ends, ends, int(slot), rotor=rotor))
    if found:
        yield from with_damping(context, _linked(context, found), [layout.parts[each.part] for each in found])


def superelement_entries(context: Context) -> Iterator[Entries]:
    layout, spare = context.layout, 6 * len(context.layout.node_numbers)
    for index, part in layout.of_kind(Superelement).items():
        on_nodes = [
            6 * node + FREEDOMS.index(name) for node in layout.nodes_of(index, "nodes") for name in part.freedoms
        ]
        freedoms, spare = (np.r_[on_nodes, spare : spare + part.own_freedoms].astype(int), spare + part.own_freedoms)
        for matrix, slots in part.matrices.items():
            places = {
                "row": freedoms[:, None],
                "column": freedoms[None],
                "source": np.arange(slots.size).reshape(slots.shape),
            }
            table = table_of(order=ORDERS[matrix], part=index, rotor=STATOR, home=STATOR, **places)
            yield Entries(table, context.values[slots.ravel()])


def _ends(layout: Layout, part: int, near: int, far: int) -> tuple[int, int]:
    return 6 * layout.node_of(part) + near, next((6 * node + far for node in layout.nodes_of(part, "to")), GROUND)


def _linked(context: Context, coefficients: list[Coefficient]) -> Entries:
    parts, matrices, rows, columns, slots, factors, rotors = map(np.array, zip(*coefficients, strict=True))
    # The kernel is linear, so its values for unit coefficients are static weights.
    tables = []
    for (matrix, _), weights in bearing_kernel(1.0, 1.0, 1.0).items():
        each = np.flatnonzero(matrices == matrix)
        shared = {"factor": factors[each], "part": parts[each], "rotor": rotors[each], "home": rotors[each]}
        for (row, column), weight in weights.items():
            places = {"row": rows[each, row], "column": columns[each, column], "source": each}
            tables.append(table_of(order=ORDERS[matrix], weight=weight, **places, **shared))
    return Entries(np.concatenate(tables), context.values[slots])
