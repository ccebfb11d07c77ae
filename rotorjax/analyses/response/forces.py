"""The forces between parts and their nodes in a response: the reactions of bearings and supports, and end forces.

Each result is in the fixed frame, along the nodes' own axes. Its leading axis runs over the points or the times of the
response, and a static response has none.
"""

import numpy as np
from jaxtyping import Inexact

from rotorjax.analyses.response.recovery import MotionAndLoads, RecoverableResponse, needed_forces
from rotorjax.assembly.elements.constraints import Restraint
from rotorjax.assembly.elements.entries import Entries, amended
from rotorjax.assembly.system import System
from rotorjax.backend.arrays import Array, xp
from rotorjax.backend.programs import program
from rotorjax.linalg.pencil.matrices import STIFFNESS
from rotorjax.model.fields import FREEDOMS
from rotorjax.model.layout import Layout

# The entries times the rows of a response that `end_forces` works on at once, which bounds its memory.
MOST_TERMS = 2**23


def holding_parts(layout: Layout) -> list[int]:
    """Returns the indices of the parts that have a reaction, the bearings first."""
    return sorted(layout.having(lambda part: part.has_reaction), key=lambda index: not layout.parts[index].is_bearing)


@program(static=("parts",))
def reactions(response: RecoverableResponse, parts: tuple[int, ...]) -> list[Inexact[Array, "*points 6"]]:
    """Returns the forces and moments that each of these parts, given by its index, puts on its node."""
    system = System.of(response._model, response._form)
    solved = response._motion_and_loads(system)
    return [_reaction(response, system, solved, part) for part in parts]


def _reaction(response: RecoverableResponse, system: System, solved: MotionAndLoads, part: int) -> Array:
    layout, constraints = system.layout, system.constraints
    node = layout.node_of(part)
    rows = 6 * node + np.arange(6)
    if isinstance(support := layout.parts[part], Restraint):
        is_held = [constraints.held.get(row) == part for row in rows.tolist()] & np.isin(FREEDOMS, support.holds)
        forces = constraints.contracted(rows, _out_of_balance(response, system, solved, rows)) * is_held[None]
    else:
        table = system.entries.table
        table = table[(table["part"] == part) & (table["row"] // 6 == node)]
        entries = Entries(amended(table, row=table["row"] % 6), system.entries.values)
        offset = solved.offsets[part][:, rows] if part in solved.offsets else 0.0
        forces = offset - needed_forces(response, system, solved, entries, 6)
    return response._in_fixed_frame(forces, system.spin_axes[node, None])


@program(static=("nodes",))
def restraint_forces(response: RecoverableResponse, nodes: tuple[int, ...]) -> Inexact[Array, "*points nodes 6"]:
    """Returns the forces and moments that all supports together put on each of these nodes, given by its index."""
    system = System.of(response._model, response._form)
    rows = (6 * np.array(nodes)[:, None] + np.arange(6)).ravel()
    is_held = np.isin(rows, list(system.constraints.held))
    lacking = _out_of_balance(response, system, response._motion_and_loads(system), rows[is_held])
    forces = system.constraints.contracted(rows, lacking) * is_held[None]
    forces = response._in_fixed_frame(forces, system.spin_axes[np.array(nodes)])
    return xp.reshape(forces, (*forces.shape[:-1], len(nodes), 6))


def _out_of_balance(response: RecoverableResponse, system: System, solved: MotionAndLoads, rows: np.ndarray) -> Array:
    """Returns the forces that the parts need and the loads do not give, which a support must then carry.

    The result is over all freedoms, but is right only at these `rows` and at those that follow them by links.
    """
    followers, leaders, *_ = system.constraints.resolved
    wanted = np.r_[rows, followers[np.isin(leaders, rows)]]
    entries = system.entries.where(np.isin(system.entries.table["row"], wanted))
    return needed_forces(response, system, solved, entries, system.constraints.size) - solved.applied[:, 0]


@program(static=("parts", "elastic"))
def end_forces(
    response: RecoverableResponse, parts: tuple[int, ...], elastic: bool
) -> Inexact[Array, "*points parts 2 6"]:
    """Returns the forces and moments that each of these parts needs at its two nodes.

    If `elastic`, they come from its stiffness alone, without damping, inertia or the terms of rotation.
    """
    system = System.of(response._model, response._form)
    solved, table = response._motion_and_loads(system), system.entries.table
    is_wanted = np.isin(table["part"], parts)
    if elastic:
        from_rotation = system.with_signal("speed") | system.with_signal("acceleration")
        is_wanted &= (table["order"] == STIFFNESS) & ~from_rotation[table["factor"]]
    table = table[is_wanted]

    # Give each part twelve rows of its own, so that parts which share a node are not summed.
    ends = np.array([_ends_of(system.layout, part) for part in parts])
    place_of_part = np.zeros(len(system.layout.parts), int)
    place_of_part[np.array(parts)] = np.arange(len(parts))
    places = place_of_part[table["part"]]
    at_far_end = table["row"] // 6 != ends[places, 0]
    table = amended(table, row=12 * places + 6 * at_far_end + table["row"] % 6)

    pieces = np.array_split(table, 1 + len(table) * len(solved.factors) // MOST_TERMS)
    by_piece = (
        needed_forces(response, system, solved, Entries(piece, system.entries.values), 12 * len(parts))
        for piece in pieces
    )
    forces = response._in_fixed_frame(sum(by_piece, next(by_piece)), system.spin_axes[ends.ravel()])
    return forces.reshape(*forces.shape[:-1], len(parts), 2, 6)


def _ends_of(layout: Layout, part: int) -> list[int]:
    """Returns the indices of a part's two nodes. A part that stands on the ground has its one node twice."""
    nodes = list(layout.nodes_of(part, "nodes")) or [layout.node_of(part), *layout.nodes_of(part, "to")]
    return [nodes[0], nodes[-1]]
