"""A model with one thing changed, as a design review asks for: its bearings, its cross-coupling or its mesh."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq

from rotorjax.analyses.modes.campbell import campbell
from rotorjax.analyses.modes.critical_speeds import critical_speeds
from rotorjax.analyses.modes.diagram import Campbell
from rotorjax.analyses.modes.whirl import STRAIGHT
from rotorjax.assembly.frames.speeds import speeds_of_rotors
from rotorjax.errors import InputError
from rotorjax.model.layout import STATOR
from rotorjax.model.model import Model
from rotorjax.model.nodes import Node
from rotorjax.model.part import NODE, NODES
from rotorjax.model.rotors import Rotor
from rotorjax.model.segments import Shaft
from rotorjax.parts.bearings.bearing import Bearing, JournalBearing, Seal

ADDED = "added by the review"
MAP_POINTS, MAP_MODES, MAP_REACH = 13, 4, 4.0
CURVE_POINTS, MOST_DOUBLINGS = 11, 16


class StiffnessMap(NamedTuple):
    stiffnesses: np.ndarray
    speeds: np.ndarray  # (stiffnesses, modes), and NaN beyond the reach


class CrossCoupling(NamedTuple):
    node: int
    stiffnesses: np.ndarray
    decrements: np.ndarray  # the least among the lateral modes
    threshold: float  # where that is zero; infinite if it stays above


def own_parts(model: Model) -> list[Any]:
    """With their numbers, and at the indices that the layout gives them."""
    return list(model.parts[len(model._layout.materials) :])


def radial_bearings(model: Model) -> dict[int, int]:
    """Each bearing that carries a spinning rotor across its axis, with the index of its node on that rotor."""
    layout, numbers, found = model._layout, np.asarray(model.numbers), {}
    spins = [all(key is None or numbers[key].any() for key in (x.speed_ratio, x.rotor_speeds)) for x in layout.rotors]
    for index, part in enumerate(layout.parts):
        if isinstance(part, Bearing) and not isinstance(part, Seal):
            is_radial = any(
                (numbers[part.coefficients[key]] > 0).any() for key in ("kxx", "kyy") if key in part.coefficients
            )
        else:
            is_radial = isinstance(part, JournalBearing)
        ends = [layout.node_of(index), *layout.nodes_of(index, "to")] if is_radial else []
        rotors = layout.node_rotors[ends].tolist()
        # One between two nodes of a rotor is a coupling.
        carried = [node for node, rotor in zip(ends, rotors, strict=True) if rotor != STATOR and spins[rotor]]
        if carried and len(set(rotors)) == len(rotors):
            found[index] = carried[0]
    return found


def stiffness_map(model: Model, mass: float, top: float) -> StiffnessMap:
    """The undamped forward critical speeds on equal isotropic bearings, with no seals."""
    if not (varied := radial_bearings(model)):
        raise InputError("", "the rotor has no radial bearings whose stiffness could vary")
    parts = own_parts(model)
    for index, part in enumerate(parts):
        place = {key: value for key, value in part.given().items() if key in ("at", "node", "rotor", "to")}
        if index in varied:
            parts[index] = Bearing(name=f"{ADDED} {index}", kxx=1.0, **place)
        elif isinstance(part, Seal):
            # Its node stays, and with it the mesh and the numbers of the other nodes.
            parts[index] = Node(name=f"{ADDED} {index}", at=part.at, rotor=part.rotor) if "at" in place else None
    plain = Model(part for part in parts if part is not None)
    # Around the stiffness at which a rigid rotor would resonate at the top speed.
    stiffnesses = 10 ** (np.round(np.log10(mass * top**2)) + np.linspace(-2.5, 1.5, MAP_POINTS))
    speeds = np.full((MAP_POINTS, MAP_MODES), np.nan)
    for row, stiffness in zip(speeds, stiffnesses, strict=True):
        design = plain.replace({f"bearing.{ADDED} {index}.kxx": stiffness for index in varied})
        found = critical_speeds(design, MAP_REACH * top, damped=False, modes=16)
        forward = np.asarray(found.speeds)[(found.kind == "lateral") & (np.asarray(found.whirl) > -STRAIGHT)]
        row[: len(forward)] = forward[:MAP_MODES]
    return StiffnessMap(stiffnesses, speeds)


def cross_coupling(model: Model, node: int, speed: float, modes: int, guess: float) -> CrossCoupling:
    """With kxy = -kyx added at a node, in the sense that drives forward whirl. `guess` is of the threshold."""
    layout = model._layout
    spin = np.asarray(speeds_of_rotors(model, np.array([speed])))[0, layout.node_rotors[layout.node_index(node)]]
    coupled, sense = Model([*model.parts, Seal(name=ADDED, node=node).changed(kxy=0.0, kyx=0.0)]), float(np.sign(spin))

    def least(stiffness: float) -> float:
        values = {f"seal.{ADDED}.kxy": sense * stiffness, f"seal.{ADDED}.kyx": -sense * stiffness}
        return least_decrement(campbell(coupled.replace(values), [speed], modes))

    top = next((top for top in guess * 2.0 ** np.arange(MOST_DOUBLINGS) if least(top) < 0), guess)
    stiffnesses = np.linspace(0, top, CURVE_POINTS)
    decrements, threshold = np.array([least(each) for each in stiffnesses]), np.inf
    for first in np.flatnonzero(decrements <= 1e-6)[:1]:
        ends = stiffnesses[[first - 1, first]]
        threshold = brentq(least, *ends, rtol=1e-6) if first and decrements[first] < 0 else stiffnesses[first]
    return CrossCoupling(node, stiffnesses, decrements, float(threshold))


def least_decrement(diagram: Campbell) -> float:
    """Among the lateral modes."""
    decrements = np.asarray(diagram.in_frame("fixed").log_decrement)[diagram.kind == "lateral"]
    if not decrements.size:
        raise InputError("modes", "none of these is lateral; ask for more")
    return float(decrements.min())


def refined(model: Model) -> Model:
    """With each shaft element cut in two. Nodes count from 0 again, and every part stays in its place."""
    layout, parts = model._layout, own_parts(model)
    if layout.meshes or not layout.of_kind(Shaft):
        raise InputError("", "only shaft elements can be refined, and only in a model with no solid or shell mesh")
    added = np.zeros(len(model.nodes), int)
    for piece in (piece for line in layout.lines.values() for piece in line.pieces):
        added[piece.first_node + 1 : piece.first_node + piece.elements + 1] = isinstance(parts[piece.part], Shaft)
    numbers = dict(zip(model.nodes, (np.arange(len(added)) + added.cumsum()).tolist(), strict=True))
    own_numbers = iter(model.nodes[sum(len(line.nodes) for line in layout.lines.values()) :])
    for index, part in enumerate(parts):
        changes = _renumbered(part, numbers)
        if isinstance(part, Shaft):
            changes["elements"] = 2 * np.array(part.elements)
        elif isinstance(part, Rotor):
            changes["first_node"] = None
        elif isinstance(part, Node) and index not in layout.stations:
            changes["number"] = numbers[next(own_numbers)]
        parts[index] = part.changed(**changes)
    return Model(parts)


def _renumbered(part: Any, numbers: Mapping[Any, int]) -> dict[str, Any]:
    """A node that is given by its name keeps it."""
    schema, given = part.schema(), part.given()
    single = {key: numbers.get(node, node) for key, node in given.items() if schema[key] is NODE}
    return single | {key: [numbers.get(n, n) for n in nodes] for key, nodes in given.items() if schema[key] is NODES}
