"""Steiner's terms: the inertia that a mass has by its distance from the axis, as Nastran's option ZSTEIN adds it.

A model whose nodes are taken to stand still, though they lie off the axis, lacks these terms.
"""

from collections.abc import Iterator

import numpy as np

from rotorjax.assembly.elements.context import Context
from rotorjax.assembly.elements.entries import Entries, Stack, node_freedoms
from rotorjax.assembly.elements.inertia import spin_loads
from rotorjax.assembly.elements.orientation import in_node_axes
from rotorjax.assembly.elements.quadrature import within
from rotorjax.backend.arrays import Array, xp
from rotorjax.model.layout import STATOR
from rotorjax.model.rotors import Rotor
from rotorjax_kernels.disk import rigid_disk
from rotorjax_kernels.solid import carried_load


def steiner_entries(context: Context, part_entries: Entries, loads_left: dict[int, Array]) -> Iterator[Entries]:
    """Yields Steiner's terms of each rotor that asks for them.

    Each node's rotation stands for that of a rigid arm from the axis. Meshes have these terms already. In a rotating
    frame so have beams and rigid links, which leave only the `loads_left` of a rotor.
    """
    layout = context.layout
    part_entries = part_entries.where(~np.isin(part_entries.table["part"], list(layout.reduced)))
    for rotor, (index, part) in enumerate(layout.of_kind(Rotor).items()):
        nodes = np.flatnonzero((layout.node_rotors == rotor) & ~layout.relative)
        if part.steiner and len(nodes):
            context.part_axes[index] = axes = layout.rotor_axes[rotor]
            all_loads = spin_loads(context, part_entries, rotor, 6 * len(layout.node_axes))["speed*speed"][0]
            load = loads_left.get(rotor, all_loads).reshape(-1, 6)[nodes, :3]
            force = xp.einsum("nij,nj->in", axes @ layout.node_axes[nodes].mT, load)
            arm = (axes * np.array([[1], [1], [0]])) @ (
                context.positions[nodes] - context.take([part.origin], width=3)
            ).T
            if rotating := context.form.view != STATOR:
                terms = within({("stiffness", "speed*speed"): carried_load(force, 0 * force, arm)}, range(6))
            else:
                # At a unit speed, the force times the arm is the polar inertia.
                terms = {("damping", "speed"): rigid_disk(0.0, (force * arm).sum(0), 0.0)["damping", "speed"]}
            per_node = np.ones(len(nodes), int)
            yield in_node_axes(
                context,
                context.place(
                    Stack.of(terms, (6, 6)), node_freedoms(nodes), index * per_node, rotor * per_node, rotating
                ),
            )
