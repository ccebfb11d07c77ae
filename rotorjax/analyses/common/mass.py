"""The mass properties of a model. Bearings and seals have no share in them."""

from typing import NamedTuple

import jax
import numpy as np

from rotorjax.assembly.elements.inertia import spread_load, to_nodes
from rotorjax.assembly.system import System
from rotorjax.backend import control
from rotorjax.backend.arrays import Array, xp
from rotorjax.backend.programs import program
from rotorjax.linalg.pencil.matrices import MASS
from rotorjax.model.layout import STATOR
from rotorjax.model.model import Model
from rotorjax.model.part import Located


class MassProperties(NamedTuple):
    mass: float
    centre: float  # along the rotor's axis, from its origin
    polar_inertia: float  # about that axis
    diametral_inertia: float  # about the centre, as the mean of two directions


@program()
def total_mass(model: Model) -> tuple[Array, Array]:
    """Also whether the model is valid."""
    system = System.of(model)
    along = to_nodes(system.context, np.eye(3)[0], np.zeros(3))
    return _inertia(system, True, along[None])[0, 0], system.layout.limits.hold(model.numbers)


def mass_properties(model: Model) -> dict[int, MassProperties]:
    """By the index of each rotor that has mass, with STATOR for what stands still."""
    found = {}
    for rotor, matrix in jax.device_get(_rigid_inertias(model)).items():
        if (mass := float(matrix[0, 0])) > 0:
            centre = float(matrix[0, 4] / mass)
            diametral = float(matrix[3, 3] + matrix[4, 4]) / 2 - mass * centre**2
            found[rotor] = MassProperties(mass, centre, float(matrix[5, 5]), diametral)
    return dict(sorted(found.items(), key=lambda item: item[0] == STATOR))


@program()
def node_masses(model: Model) -> Array:
    """(nodes,): the mass that each stands for."""
    return _on_nodes(System.of(model), True)


@program()
def body_masses(model: Model) -> Array:
    """Returns the mass that stands on each node as disks and other bodies, without that of shafts and beams."""
    system = System.of(model)
    return _on_nodes(system, np.isin(system.own.table["part"], list(system.layout.of_kind(Located))))


@program(static=("bearing", "beyond"))
def overhang_mass(model: Model, bearing: int, beyond: tuple[int, ...]) -> Array:
    """Returns the mass of the nodes beyond a bearing's node, with the whole of the element that joins them to it."""
    system = System.of(model)
    table = system.own.table
    nodes, elements = table["row"] // 6, np.unique(table[["part", "anchor"]], return_inverse=True)[1]
    outside = np.isin(nodes, beyond)
    return _on_nodes(system, outside | ((nodes == bearing) & np.isin(elements, elements[outside]))).sum()


def _on_nodes(system: System, chosen: np.ndarray | bool) -> Array:
    """Lumps the chosen entries of the mass matrix on the nodes."""
    table, along = system.own.table, to_nodes(system.context, np.eye(3)[0], np.zeros(3))
    masses = system.own.where(chosen & (table["order"] == MASS) & ~np.isin(table["part"], system.layout.bearings))
    forces = spread_load(system.context, masses, along, system.constraints.size)[0]
    return (forces[: along.size].reshape(-1, 6) * along)[:, :3].sum(1)


@program()
def _rigid_inertias(model: Model) -> dict[int, Array]:
    """(6, 6), for translations along each rotor's axes and rotations about them."""
    system, found = System.of(model), {}
    for rotor in (*range(len(system.layout.rotors)), STATOR):
        found[rotor] = _inertia(system, system.own.table["rotor"] == rotor, rigid_fields(system, rotor))
    return found


def rigid_fields(system: System, rotor: int) -> Array:
    """(6, nodes, 6): the whole model's translations along a rotor's axes, and its rotations about them."""
    context, layout = system.context, system.layout
    origin = np.zeros(3) if rotor == STATOR else context.take([layout.rotors[rotor].origin], width=3)[0]
    arms, axes = context.positions - origin[None], layout.rotor_axes[rotor]
    fields = [to_nodes(context, axis, np.zeros(3)) for axis in axes]
    return xp.stack(fields + [to_nodes(context, xp.cross(axis[None], arms), axis) for axis in axes])


def _inertia(system: System, chosen: np.ndarray | bool, fields: Array) -> Array:
    """The chosen entries of the mass matrix, projected on some fields (nodes, 6)."""
    table, flat = system.own.table, fields.reshape(len(fields), -1)
    own = (table["order"] == MASS) & ~np.isin(table["part"], system.layout.bearings)
    masses, size = system.own.where(own & chosen), system.constraints.size
    forces = control.vmap(lambda field: spread_load(system.context, masses, field, size)[0])(fields)
    return forces[:, : flat.shape[1]] @ flat.T
