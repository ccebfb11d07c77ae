"""A flexible coupling."""

from collections.abc import Iterator, Mapping
from typing import Self

import numpy as np

from rotorjax.assembly.elements.context import Context
from rotorjax.assembly.elements.damping import with_damping
from rotorjax.assembly.elements.element import Element
from rotorjax.assembly.elements.entries import Entries, Stack, node_freedoms
from rotorjax.model.fields import Number, number
from rotorjax.model.layout import STATOR, Layout
from rotorjax.model.materials import Damping
from rotorjax.model.part import nested
from rotorjax.model.segments import Segment
from rotorjax.model.sketch import Symbol
from rotorjax_kernels.coupling import coupling


class Coupling(Segment, Element):
    """Springs midway between two hubs. Give each hub's inertia as a disk."""

    kind = "coupling"
    takes_stations = False
    is_quadratic_in_speed = True
    symbol = Symbol("coupling", ".", "purple")

    length: Number = number("m", "not negative", default=0.0)
    lateral_stiffness: Number = number("N/m", "not negative", default=0.0)
    axial_stiffness: Number = number("N/m", "not negative", default=0.0)
    angular_stiffness: Number = number("N*m/rad", "not negative", default=0.0)
    torsional_stiffness: Number = number("N*m/rad", "not negative", default=0.0)
    damping: Damping | None = nested(Damping, default=None)

    def suits_fixed_frame(self, layout: Layout, index: int) -> bool:
        return True

    @classmethod
    def entries(cls, context: Context, parts: Mapping[int, Self]) -> Iterator[Entries]:
        couplings, placed = list(parts.values()), [context.layout.pieces_of(index) for index in parts]
        keys = "length", "lateral_stiffness", "axial_stiffness", "angular_stiffness", "torsional_stiffness"
        terms = coupling(*(context.take(getattr(each, key) for each in couplings) for key in keys))
        near = np.array([pieces[0].first_node for _, pieces in placed])
        freedoms, rotors = node_freedoms(near, near + 1), [rotor for rotor, _ in placed]
        entries = context.place(Stack.of(terms, (12, 12)), freedoms, list(parts), rotors, context.form.view != STATOR)
        yield from with_damping(context, entries, couplings)
