"""A bent shaft."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from rotorjax.assembly.assembled import Assembled
from rotorjax.assembly.elements.element import ShaftSegment
from rotorjax.assembly.elements.inertia import spread_load
from rotorjax.assembly.loads.loading import rotor_of_load, rotor_with_shaft
from rotorjax.assembly.loads.roles import Item, LoadVector, Lookup, RotorLoad
from rotorjax.assembly.loads.vectors import SPIN_AXIS, direction_of
from rotorjax.backend.arrays import Array, with_slope, xp
from rotorjax.errors import InputError
from rotorjax.linalg.interpolation import interpolate
from rotorjax.linalg.pencil.matrices import STIFFNESS
from rotorjax.model.fields import NAME, Number, number, option
from rotorjax.model.layout import Layout
from rotorjax.model.tables import check_tables, rising


class Bow(RotorLoad):
    """A shaft that is bent when unstressed: by `offsets` at `positions`, in the direction `phase`.

    Three points with the middle one off make a parabola.
    """

    kind = "bow"

    rotor: str | None = option(NAME, None)
    positions: Number = number("m", shapes=None)
    offsets: Number = number("m", shapes=None)
    phase: Number = number("rad", default=0.0)

    def check(self) -> None:
        check_tables({"positions": self.positions}, {"offsets": self.offsets})
        if not np.ndim(self.offsets):
            raise InputError("offsets", "is one number; give one for each of the positions")

    def orderings(self) -> Iterator[tuple[Number, Number, str]]:
        return rising({"positions": self.positions})

    def rotor_in(self, layout: Layout, label: str) -> int:
        return rotor_with_shaft(layout, self.rotor, f"{label}.rotor")

    def vectors(self, system: Assembled, item: Item, value: Lookup) -> Iterator[LoadVector]:
        layout, table = system.layout, system.own.table
        rotor = rotor_of_load(layout, item)
        line, counts = layout.lines[rotor], np.array([len(self.positions)])

        def offsets(along: Array) -> Array:
            return interpolate(
                value("positions")[None], counts, np.array([True]), value("offsets")[None, None], along[None]
            )[0]

        def across(start: Array, positions: Array) -> Array:
            return xp.outer(offsets(start + positions), direction[:2])

        along, direction = line.positions(system.context.values), direction_of(value("phase"))
        offset, slope = with_slope(offsets, along, xp.ones_like(along), 1e-9 * along[-1])
        shape = xp.concatenate([xp.outer(offset, direction), xp.outer(slope, xp.cross(SPIN_AXIS, direction))], axis=1)
        field = xp.pad(shape, ((line.nodes.start, len(layout.node_numbers) - line.nodes.stop), (0, 0)))
        for index, shaft in layout.of_kind(ShaftSegment).items():
            if (found := layout.pieces_of(index))[0] == rotor:
                start = along[found[1][0].first_node - line.nodes.start]
                field = shaft.fitted_field(system.context, index, field, partial(across, start))
        shafts = np.isin(table["part"], [piece.part for piece in line.pieces])
        elastic = system.own.where(shafts & (table["order"] == STIFFNESS) & (table["factor"] == 0))
        yield LoadVector(spread_load(system.context, elastic, field, system.constraints.size), lambda _: 1.0, rotor)
