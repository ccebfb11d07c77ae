"""Rotors that ride on a coupling point."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from rotorjax.assembly.elements.context import Context
from rotorjax.assembly.elements.entries import Entries, Stack, amended, matches, node_freedoms
from rotorjax.assembly.elements.inertia import spin_loads
from rotorjax.assembly.elements.orientation import in_node_axes
from rotorjax.assembly.frames.speeds import spin_axes
from rotorjax.backend.arrays import Array, xp
from rotorjax.errors import InputError
from rotorjax.linalg.pencil.matrices import DAMPING, MASS, STIFFNESS
from rotorjax.model.layout import STATOR
from rotorjax.model.rotors import Rotor
from rotorjax_kernels.coupled import mounting, riding_rates


class Mount(NamedTuple):
    rotor: int
    part: int
    point: int
    riders: np.ndarray  # the rotor's other nodes


def mounting_entries(context: Context, own: Entries, left: dict[int, Array]) -> Iterator[Entries]:
    """The stiffness by which the spin's loads follow a tilt of the coupling point.

    A shaft line has no such load, and a mesh has that stiffness itself. So have beams and rigid links, which
    leave only the loads `left` of a rotor.
    """
    layout = context.layout
    own = own.where(~np.isin(own.table["part"], list(layout.reduced)))
    loaded = [layout.node_of(index) for index in layout.having(lambda part: part.may_be_eccentric)]
    on_lines = [node for line in layout.lines.values() for node in line.nodes if node not in loaded]
    for mount in _mounts(context):
        if len(nodes := np.setdiff1d(mount.riders, () if mount.rotor in left else on_lines).astype(int)):
            turn, terms = layout.rotor_axes[mount.rotor][None] @ layout.node_axes[nodes].mT, {}
            for factor, load in spin_loads(context, own, mount.rotor, 6 * len(layout.node_axes)).items():
                steady = left.get(mount.rotor, load[0]) if factor == "speed*speed" else load[0]
                force, moment = xp.einsum("nij,nvj->vin", turn, steady.reshape(-1, 2, 3)[nodes])
                terms["stiffness", factor] = mounting(force, moment, _arms(context, mount, nodes))["stiffness", "1"]
            yield _placed(context, mount, nodes, terms)


def frozen_terms(context: Context, entries: Entries) -> Iterator[Entries]:
    """What it adds to hold each rotor's motion against its coupling point, not its absolute one, at an azimuth.

    With q = T z and z = z₀ exp(λt), q' is (λ + T' T⁻¹) q, and q'' is (λ² + 2λ T' T⁻¹ + T'' T⁻¹) q.
    """
    orders = {"velocity": "damping", "acceleration": "stiffness"}
    # The matrix that is changed, the rate that acts on it, the matrix that gets the product, and its weight.
    rules = [(DAMPING, DAMPING, STIFFNESS, 1.0), (MASS, DAMPING, DAMPING, 2.0), (MASS, STIFFNESS, STIFFNESS, 1.0)]
    for mount in _mounts(context):
        terms = riding_rates(_arms(context, mount, mount.riders))
        rates = _placed(context, mount, mount.riders, {(orders[name], f): each for (name, f), each in terms.items()})
        for changed, rate, order, weight in rules:
            left, right = entries.where(entries.table["order"] == changed), rates.where(rates.table["order"] == rate)
            first, second = matches(left.table["column"], right.table["row"])
            products, factors = (
                context.schedule.products,
                np.c_[left.table[first]["factor"], right.table[second]["factor"]],
            )
            pairs, pair = np.unique(factors, axis=0, return_inverse=True)
            numbers = np.array([context.schedule.factor(*products[a], *products[b]) for a, b in pairs], int)
            columns = {"column": right.table["column"][second], "factor": numbers[pair.ravel()]}
            table = amended(left.table[first], order=order, weight=weight, source=np.arange(len(first)), **columns)
            yield Entries(table, left.numbers()[first] * right.numbers()[second])


def _mounts(context: Context) -> Iterator[Mount]:
    layout = context.layout
    for rotor, (index, part) in enumerate(layout.of_kind(Rotor).items()):
        for point in layout.nodes_of(index, "coupling_point"):
            axis = layout.rotor_axes[rotor, 2]
            if layout.node_rotors[point] not in (STATOR, rotor):
                raise InputError(
                    f"{layout.labels[index]}.coupling_point", "is on another rotor; name a node that stands still"
                )
            if not np.allclose(
                np.cross(spin_axes(layout, context.form.view)[point, 2] @ layout.node_axes[point], axis), 0
            ):
                problem = (
                    "stands still, so the rotor's axis must be parallel to that of the first or the reference rotor"
                )
                raise InputError(
                    f"{layout.labels[index]}.coupling_point", f"{problem}; name a node of the rotor itself"
                )
            radius = xp.cross(context.positions[point] - context.take([part.origin], width=3)[0], axis)
            away = abs(radius).max() > 1e-5 * abs(context.positions).max()
            context.flag([index], "its coupling_point is not on its axis", away[None])
            context.part_axes[index] = layout.rotor_axes[rotor]
            if len(riders := np.setdiff1d(np.flatnonzero((layout.node_rotors == rotor) & ~layout.relative), point)):
                yield Mount(rotor, index, point, riders)


def _arms(context: Context, mount: Mount, nodes: np.ndarray) -> Array:
    return context.layout.rotor_axes[mount.rotor] @ (context.positions[nodes] - context.positions[mount.point, None]).T


def _placed(context: Context, mount: Mount, nodes: np.ndarray, terms: Any) -> Entries:
    point, part, rotor = (np.full(len(nodes), each) for each in (mount.point, mount.part, mount.rotor))
    return in_node_axes(
        context, context.place(Stack.of(terms, (12, 12)), node_freedoms(point, nodes), part, rotor, True)
    )
