"""The forces of many parts at once, read from a response."""

import numpy as np

from rotorjax.analyses.response.base import Response, needed_forces
from rotorjax.assembly.elements.entries import Entries, amended
from rotorjax.assembly.system import System
from rotorjax.backend.arrays import Array, xp
from rotorjax.backend.programs import program
from rotorjax.linalg.pencil.matrices import STIFFNESS
from rotorjax.model.layout import Layout

# Entries times rows that are worked on at once.
MOST_TERMS = 2**23


def ends_of(layout: Layout, part: int) -> list[int]:
    """The two nodes of a part. One on the ground has its node twice."""
    nodes = list(layout.nodes_of(part, "nodes")) or [layout.node_of(part), *layout.nodes_of(part, "to")]
    return [nodes[0], nodes[-1]]


@program(static=("parts", "elastic"))
def end_forces(response: Response, parts: tuple[int, ...], elastic: bool) -> Array:
    """(..., parts, 2, 6): what each part needs at its two nodes, along their axes. `elastic` leaves all else out."""
    system = System.of(response._model, response._form)
    conditions, table = response._conditions(system), system.entries.table
    kept = np.isin(table["part"], parts)
    if elastic:
        moving = system.with_signal("speed") | system.with_signal("acceleration")
        kept &= (table["order"] == STIFFNESS) & ~moving[table["factor"]]
    ends, places = np.array([ends_of(system.layout, part) for part in parts]), np.zeros(len(system.layout.parts), int)
    places[np.array(parts)] = np.arange(len(parts))
    table, place = table[kept], places[table["part"][kept]]
    table = amended(table, row=12 * place + 6 * (table["row"] // 6 != ends[place, 0]) + table["row"] % 6)
    pieces = np.array_split(table, 1 + len(table) * len(conditions.factors) // MOST_TERMS)
    needed = sum(
        needed_forces(response, system, conditions, Entries(each, system.entries.values), 12 * len(parts))
        for each in pieces
    )
    found = response._in_fixed_frame(needed, system.spin_axes[ends.ravel()])
    return found.reshape(*found.shape[:-1], len(parts), 2, 6)


@program(static=("nodes",))
def restraint_forces(response: Response, nodes: tuple[int, ...]) -> Array:
    """(..., nodes, 6): what all their supports put on these nodes."""
    system = System.of(response._model, response._form)
    conditions, constraints = response._conditions(system), system.constraints
    rows, (followers, leaders, *_) = (6 * np.array(nodes)[:, None] + np.arange(6)).ravel(), constraints.resolved
    held = np.isin(rows, list(constraints.held))
    # A support carries what the parts on its node need and the loads do not give, and so what follows it by links.
    entries = system.entries.where(
        np.isin(system.entries.table["row"], np.r_[rows[held], followers[np.isin(leaders, rows[held])]])
    )
    needed = needed_forces(response, system, conditions, entries, constraints.size) - conditions.applied[:, 0]
    found = response._in_fixed_frame(
        constraints.contracted(rows, needed) * held[None], system.spin_axes[np.array(nodes)]
    )
    return xp.reshape(found, (*found.shape[:-1], len(nodes), 6))
