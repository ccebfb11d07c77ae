"""The terms of a rotor that rides on a coupling point, which stands still but translates and tilts.

The unknowns of a `System` are absolute motions, so each part of such a rotor keeps its own matrices. The theory
`coupled` in derive/ gives what the ride adds, and this module places that between the point and the rotor's nodes.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from rotorjax.assembly.elements.context import Context
from rotorjax.assembly.elements.entries import ORDERS, Entries, Stack, Terms, amended, matches, node_freedoms
from rotorjax.assembly.elements.inertia import spin_loads
from rotorjax.assembly.elements.orientation import in_node_axes
from rotorjax.assembly.frames.speeds import spin_axes
from rotorjax.backend.arrays import Array, xp
from rotorjax.errors import InputError
from rotorjax.model.layout import STATOR
from rotorjax.model.rotors import Rotor
from rotorjax_kernels.coupled import frozen_weights, mounting, riding_rates

# The matrix under whose name each rate of `riding_rates` is placed.
_FILED = {"velocity": "damping", "acceleration": "stiffness"}


class Mount(NamedTuple):
    """One rotor on its coupling point."""

    rotor: int
    part: int  # the index of the `Rotor` among the parts
    point: int  # the node of the coupling point
    riders: np.ndarray  # the rotor's other nodes


def mounting_entries(context: Context, part_entries: Entries, unbalanced_loads: dict[int, Array]) -> Iterator[Entries]:
    """Yields the stiffness by which the spin's loads on each mounted rotor follow a tilt of its coupling point.

    A shaft line has no such load. A mesh, a beam and a rigid link have that stiffness in their own prestress. For a
    rotor with those, `unbalanced_loads` holds the centrifugal loads that they leave out of balance, by its index.
    """
    layout = context.layout
    unmeshed = part_entries.where(~np.isin(part_entries.table["part"], list(layout.reduced)))
    eccentric = [layout.node_of(index) for index in layout.having(lambda part: part.may_be_eccentric)]
    unloaded = [node for line in layout.lines.values() for node in line.nodes if node not in eccentric]
    for mount in _mounts(context):
        nodes = np.setdiff1d(mount.riders, () if mount.rotor in unbalanced_loads else unloaded).astype(int)
        if not len(nodes):
            continue
        to_rotor_axes, terms = layout.rotor_axes[mount.rotor][None] @ layout.node_axes[nodes].mT, {}
        for factor, load in spin_loads(context, unmeshed, mount.rotor, 6 * len(layout.node_axes)).items():
            steady = unbalanced_loads.get(mount.rotor, load[0]) if factor == "speed*speed" else load[0]
            force, moment = xp.einsum("nij,nvj->vin", to_rotor_axes, steady.reshape(-1, 2, 3)[nodes])
            terms["stiffness", factor] = mounting(force, moment, _arms(context, mount, nodes))["stiffness", "1"]
        yield _placed(context, mount, nodes, terms)


def frozen_terms(context: Context, entries: Entries) -> Iterator[Entries]:
    """Yields the terms that a frozen analysis adds for each rotor on a coupling point.

    Such an analysis holds the rotor at one azimuth, and takes its motion z against the point to go as exp(λt). The
    unknowns are the absolute motions q = T z, and T turns with the rotor. So each term is one of the model's matrices
    times a rate of T.
    """
    for mount in _mounts(context):
        terms = riding_rates(_arms(context, mount, mount.riders))
        # A table of entries knows only the three matrices, so each rate goes under the name of one of those.
        rates = _placed(
            context, mount, mount.riders, {(_FILED[rate], factor): terms[rate, factor] for rate, factor in terms}
        )
        for (matrix, rate, receiver), weight in frozen_weights().items():
            left = entries.where(entries.table["order"] == ORDERS[matrix])
            right = rates.where(rates.table["order"] == ORDERS[_FILED[rate]])
            yield _product(context, left, right, ORDERS[receiver], float(weight))


def _product(context: Context, left: Entries, right: Entries, order: int, weight: float) -> Entries:
    """Returns the entries of the product of two matrices, times a weight, as a part of the matrix of this order."""
    in_left, in_right = matches(left.table["column"], right.table["row"])
    factor_pairs = np.c_[left.table[in_left]["factor"], right.table[in_right]["factor"]]
    distinct_pairs, pair_of_entry = np.unique(factor_pairs, axis=0, return_inverse=True)
    signals = context.schedule.products
    factors = np.array([context.schedule.factor(*signals[one], *signals[other]) for one, other in distinct_pairs], int)
    table = amended(
        left.table[in_left],
        column=right.table["column"][in_right],
        factor=factors[pair_of_entry.ravel()],
        order=order,
        weight=weight,
        source=np.arange(len(in_left)),
    )
    return Entries(table, left.numbers()[in_left] * right.numbers()[in_right])


def _mounts(context: Context) -> Iterator[Mount]:
    """Yields each rotor that has a coupling point and other nodes, once that point has been checked."""
    layout = context.layout
    for rotor, (index, part) in enumerate(layout.of_kind(Rotor).items()):
        for point in layout.nodes_of(index, "coupling_point"):
            axis, address = layout.rotor_axes[rotor, 2], f"{layout.labels[index]}.coupling_point"
            if layout.node_rotors[point] not in (STATOR, rotor):
                raise InputError(address, "is on another rotor; name a node that stands still")
            axis_at_point = spin_axes(layout, context.form.view)[point, 2] @ layout.node_axes[point]
            if not np.allclose(np.cross(axis_at_point, axis), 0):
                problem = (
                    "stands still, so the rotor's axis must be parallel to that of the first or the reference rotor"
                )
                raise InputError(address, f"{problem}; name a node of the rotor itself")
            radius = xp.cross(context.positions[point] - context.take([part.origin], width=3)[0], axis)
            is_off_axis = xp.abs(radius).max() > 1e-5 * xp.abs(context.positions).max()
            context.flag([index], "its coupling_point is not on its axis", is_off_axis[None])
            context.part_axes[index] = layout.rotor_axes[rotor]
            if len(riders := np.setdiff1d(np.flatnonzero((layout.node_rotors == rotor) & ~layout.relative), point)):
                yield Mount(rotor, index, point, riders)


def _arms(context: Context, mount: Mount, nodes: np.ndarray) -> Float[Array, "3 nodes"]:
    """Returns the vectors from the coupling point to the nodes, in the rotor's axes."""
    return context.layout.rotor_axes[mount.rotor] @ (context.positions[nodes] - context.positions[mount.point, None]).T


def _placed(context: Context, mount: Mount, nodes: np.ndarray, terms: Terms) -> Entries:
    """Returns a kernel's terms over the coupling point and one node as entries, for each of the nodes."""
    points, parts, rotors = (np.full(len(nodes), number) for number in (mount.point, mount.part, mount.rotor))
    placed = context.place(Stack.of(terms, (12, 12)), node_freedoms(points, nodes), parts, rotors, True)
    return in_node_axes(context, placed)
