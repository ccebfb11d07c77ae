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
    """A flexible coupling between two shafts: springs that act midway between its two hubs.

    It is a segment of the shaft line, so list it between the shafts that it joins. It has no mass; give each hub's
    inertia as a `Disk`. No part can stand between its hubs.

    Args:
        length: The distance between its hubs, in m. If that is zero, a part on a hub needs `node`, since `at` cannot
            tell the two apart.
        lateral_stiffness: Against an offset of the hubs across the axis, in N/m.
        axial_stiffness: Against their motion along the axis, in N/m.
        angular_stiffness: Against an angle between their axes, in N m/rad.
        torsional_stiffness: Against a twist between them, in N m/rad.
        damping: A `Damping` in proportion to its stiffness. By default there is none.

    Example:
        >>> steel = rj.Material(density=7850, youngs_modulus=205e9, poisson_ratio=0.3)
        >>> shaft = rj.Shaft(length=0.5, outer_diameter=0.04, material=steel, elements=2)
        >>> coupling = rj.Coupling(length=0.1, lateral_stiffness=1e8, angular_stiffness=2e3, torsional_stiffness=5e4)
        >>> rj.Model([shaft, coupling, shaft]).nodes
        (0, 1, 2, 3, 4, 5)
    """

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
        couplings, placements = list(parts.values()), [context.layout.pieces_of(index) for index in parts]
        keys = "length", "lateral_stiffness", "axial_stiffness", "angular_stiffness", "torsional_stiffness"
        terms = coupling(*(context.take(getattr(part, key) for part in couplings) for key in keys))
        near = np.array([pieces[0].first_node for _, pieces in placements])
        freedoms, rotors = node_freedoms(near, near + 1), np.array([rotor for rotor, _ in placements])
        # Round springs have the same matrices in every frame, so they are stated in the one that is wanted.
        rotating = context.form.view != STATOR
        entries = context.place(Stack.of(terms, (12, 12)), freedoms, list(parts), rotors, rotating)
        yield from with_damping(context, entries, couplings)
