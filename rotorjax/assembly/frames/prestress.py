"""The stiffening of a rotating structure by the steady load of its own spin.

The load at a unit speed is solved for statically. Beams, rigid links and meshes then get the geometric stiffness of
the forces that they carry. Shafts carry none, but for an unbalance, and bodies of revolution have their own.
"""

from typing import NamedTuple

import numpy as np

from rotorjax.assembly.elements.constraints import Constraints, Link
from rotorjax.assembly.elements.context import Context
from rotorjax.assembly.elements.element import Element
from rotorjax.assembly.elements.entries import Entries, Stack, amended, joined, node_freedoms
from rotorjax.assembly.elements.inertia import spin_loads
from rotorjax.assembly.elements.orientation import in_node_axes
from rotorjax.assembly.elements.quadrature import within
from rotorjax.backend.arrays import Array, add_at, xp
from rotorjax.backend.mode import on_host
from rotorjax.linalg.pencil.matrices import MASS, STIFFNESS
from rotorjax.linalg.pencil.solve import Prepared
from rotorjax.linalg.sums import summed
from rotorjax.model.fields import FREEDOMS
from rotorjax.model.layout import STATOR
from rotorjax_kernels.solid import carried_load

SPIN_SQUARED = "stiffness", "speed*speed"
# A bearing with no constant stiffness holds its node with this share of the structure's stiffness there.
STAND_IN = 1e-3
# Springs get no geometric stiffness, so the analysis warns if they carry more than this share of the spin's load.
WORTH_A_WARNING = 0.01


class Prestress(NamedTuple):
    """What the load of the spin adds to a model. Its two mappings go by the index of a rotor."""

    entries: list[Entries]  # the geometric stiffness
    loads: dict[int, Array]  # (nodes, 6): the spin's load that is left for other parts to carry
    incomplete: dict[int, Array]  # whether some stiffening is left out


def prestress(context: Context, part_entries: Entries, constraints: Constraints) -> Prestress:
    """Returns the stiffening of each rotor that has mass away from its axis, if the form is in a rotating frame."""
    layout, form, stiffening = context.layout, context.form, Prestress([], {}, {})
    off_axis = layout.off_axis(context.values)
    for rotor, part in enumerate(layout.rotors):
        rotating = form.view != STATOR or (form.periodic and not part.steiner)
        if not (off_axis[rotor] if on_host() else rotor in layout.prestressed):
            # A traced program has only the terms that the model needed when it was built.
            for index in np.flatnonzero(layout.carriers[rotor])[:1] if not on_host() else ():
                context.flag([index], "has been moved off the axis; build the model anew", off_axis[rotor][None])
        elif rotating:
            entries, stiffening.loads[rotor], total = _of_rotor(context, part_entries, constraints, rotor)
            stiffening.entries.extend(entries)
            free = ~np.isin(np.arange(6 * len(layout.node_axes)), list(constraints.held)).reshape(-1, 6)[:, :3]
            on_springs = (
                xp.abs(stiffening.loads[rotor][:, :3] * free).sum(1) * layout.away_from_axis(context.values)
            ).sum()
            stiffening.incomplete[rotor] = (on_springs > WORTH_A_WARNING * total) & (
                not part.steiner and part.coupling_point is None
            )
        else:
            stiffening.incomplete[rotor] = xp.array(not part.steiner)
    return stiffening


def _of_rotor(
    context: Context, part_entries: Entries, constraints: Constraints, rotor: int
) -> tuple[list[Entries], Array, Array]:
    """Returns a rotor's geometric stiffness, the load that is left for other parts, and the size of the whole load."""
    layout, table, size, count = context.layout, part_entries.table, constraints.size, len(context.layout.node_axes)
    families = layout.families(Element, "spin_loads").items()
    spread = [spin_load for kind, parts in families for spin_load in kind.spin_loads(context, parts, rotor)]
    distributed = np.isin(table["part"], [part for spin_load in spread for part in spin_load.parts])
    loads = spin_loads(context, part_entries.where(~distributed), rotor, size)["speed*speed"][0]
    for spin_load in spread:
        loads = add_at(loads, spin_load.freedoms, spin_load.loads)

    is_elastic = (table["order"] == STIFFNESS) & (table["factor"] == 0) & (table["rotor"] == rotor)
    elastic = joined(
        [part_entries.where(is_elastic), _holds(context, part_entries, part_entries.where(is_elastic), rotor, size)]
    )
    masses = part_entries.where((table["order"] == MASS) & (table["rotor"] == rotor))
    displacement = _solved(joined([elastic, masses]), constraints, loads)
    motion = displacement[: 6 * count].reshape(count, 6)

    def unbalanced(entries: Entries) -> Array:
        return loads - entries.times(xp.ones((1, 1)), displacement[None], size)[0]

    entries = [spin_load.stiffening(motion) for spin_load in spread]
    of_links, passed_on = _of_links(context, constraints, unbalanced(elastic), rotor)
    left_over = unbalanced(part_entries.where(is_elastic & distributed)) + passed_on
    return (
        [in_node_axes(context, group) for group in entries + of_links],
        left_over[: 6 * count].reshape(count, 6),
        abs(loads[: 6 * count].reshape(count, 6)[:, :3]).sum(),
    )


def _holds(context: Context, part_entries: Entries, elastic: Entries, rotor: int, size: int) -> Entries:
    """Returns springs that hold the rotor against its unbalance in the static solve, one for each direct coefficient.

    A bearing's constant stiffness serves as it is. One that varies is replaced by STAND_IN times the structure's own.
    """
    table, nodes = part_entries.table, np.flatnonzero(context.layout.node_rotors == rotor)
    direct = (table["order"] == STIFFNESS) & (table["row"] == table["column"]) & np.isin(table["row"] // 6, nodes)
    holds = part_entries.where(direct & (table["rotor"] != rotor))
    structure = elastic.pencil(np.arange(size)).diagonals(xp.ones((1, 1)))[STIFFNESS, holds.table["row"]]
    values = xp.where(holds.table["factor"] == 0, abs(holds.numbers()), STAND_IN * structure)
    return Entries(amended(holds.table, factor=0, weight=1.0, source=np.arange(len(holds.table))), values)


def _solved(entries: Entries, constraints: Constraints, loads: Array) -> Array:
    """Returns the static displacement under the loads.

    A structure that nothing holds leans on its own inertia, through the solver's faint springs.
    """
    free, freedoms = constraints.applied(entries)
    if not len(freedoms):
        return 0 * loads
    pencil, ones = free.pencil(freedoms), xp.ones((1, 1))
    solved = Prepared(pencil, ones).solve(ones, xp.zeros(1), constraints.contracted(freedoms, loads)[None])
    return constraints.expanded(freedoms, solved.solution[0])


def _of_links(context: Context, constraints: Constraints, unbalanced: Array, rotor: int) -> tuple[list[Entries], Array]:
    """Returns the stiffness by which loaded rigid arms resist a turn of their roots, and the loads they pass on."""
    layout = context.layout
    arms_of_model = [index for index, link in layout.of_kind(Link).items() if link.is_arm]
    links = [index for index in arms_of_model if layout.node_rotors[layout.node_of(index)] == rotor]
    if not links:
        return [], 0 * unbalanced
    followers, leaders, parts, coefficients = constraints.stated.where(
        np.flatnonzero(np.isin(constraints.stated.parts, links))
    )

    def passed_on(forces: Array) -> Array:
        return summed(coefficients * forces[followers], leaders, len(forces))

    # Each round takes the forces one link nearer to the root of their chain.
    forces, moving, chain = unbalanced, unbalanced, np.unique(followers)
    while len(chain := np.intersect1d(leaders[np.isin(followers, chain)], followers)):
        moving = passed_on(moving)
        forces = forces + moving
    forces = forces * np.isin(np.arange(len(forces)), followers)

    parts, tips, roots = np.unique(np.c_[parts, followers // 6, leaders // 6], axis=0).T
    tied = np.array([np.isin(FREEDOMS[:3], layout.parts[part].freedoms) for part in parts])
    on_tips = xp.einsum("nji,nj->in", layout.node_axes[tips], forces[node_freedoms(tips)[:, :3]] * tied)
    arms = (context.positions[tips] - context.positions[roots]).T
    stack = Stack.of(within({SPIN_SQUARED: carried_load(on_tips, 0 * on_tips, arms)}, range(6)), (6, 6))
    context.part_axes |= dict.fromkeys(links, np.eye(3))
    entries = context.place(stack, node_freedoms(roots), parts, np.full(len(parts), rotor), rotating=True)
    return [entries], passed_on(forces) - forces
