"""A model with one thing changed, as a design review asks for: its bearings, its cross-coupling or its mesh."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from rotorjax.analyses.modes.critical_speeds import critical_speeds
from rotorjax.analyses.modes.diagram import Campbell
from rotorjax.analyses.modes.sweep import Sweep
from rotorjax.analyses.modes.whirl import STRAIGHT
from rotorjax.assembly.frames.speeds import speeds_of_rotors
from rotorjax.backend.programs import in_threads
from rotorjax.errors import InputError
from rotorjax.linalg.eigen.jobs import TOLERANCE
from rotorjax.model.fields import NODE, NODES, Number, number
from rotorjax.model.layout import STATOR
from rotorjax.model.model import Model, layout_of, own_parts
from rotorjax.model.nodes import Node
from rotorjax.model.rotors import Rotor
from rotorjax.model.tables import SETTINGS
from rotorjax.parts.bearings.bearing import Bearing
from rotorjax.parts.seals.seal import Seal
from rotorjax.parts.shafts.shaft import Shaft
from rotorjax.parts.solids.placed import meshes_of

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


class _AdjustableSeal(Seal):
    table_axes = (SETTINGS,)

    settings: Number = number("N/m", shapes=None, default=None)


def radial_bearings(model: Model) -> dict[int, int]:
    """Each bearing that carries a spinning rotor across its axis, with the index of its node on that rotor."""
    layout, numbers, found = layout_of(model), np.asarray(model.numbers), {}
    spins = [all(key is None or numbers[key].any() for key in (x.speed_ratio, x.rotor_speeds)) for x in layout.rotors]
    for index, part in enumerate(layout.parts):
        ends = [layout.node_of(index), *layout.nodes_of(index, "to")] if part.is_radial_bearing(numbers) else []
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
        elif part.is_seal:
            # Its node stays, and with it the mesh and the numbers of the other nodes.
            parts[index] = Node(name=f"{ADDED} {index}", at=part.at, rotor=part.rotor) if "at" in place else None
    plain = Model(part for part in parts if part is not None)
    # Around the stiffness at which a rigid rotor would resonate at the top speed.
    stiffnesses = 10 ** (np.round(np.log10(mass * top**2)) + np.linspace(-2.5, 1.5, MAP_POINTS))

    def forward_speeds(stiffness: float) -> np.ndarray:
        design = plain.replace({f"bearing.{ADDED} {index}.kxx": stiffness for index in varied})
        found = critical_speeds(design, MAP_REACH * top, damped=False, modes=16)
        forward = np.asarray(found.speeds)[(found.kind == "lateral") & (np.asarray(found.whirl) > -STRAIGHT)]
        return np.r_[forward, np.full(MAP_MODES, np.nan)][:MAP_MODES]

    return StiffnessMap(stiffnesses, np.array(in_threads(forward_speeds, stiffnesses)))


def cross_coupling(model: Model, node: int, speed: float, modes: int, guess: float) -> CrossCoupling:
    """With kxy = -kyx added at a node, in the sense that drives forward whirl. `guess` is of the threshold."""
    layout, trials = layout_of(model), guess * 2.0 ** np.arange(MOST_DOUBLINGS)
    spin = np.asarray(speeds_of_rotors(model, np.array([speed])))[0, layout.node_rotors[layout.node_index(node)]]
    ends = np.array([0.0, trials[-1]])
    table = {"settings": ends, "kxy": np.sign(spin) * ends, "kyx": -np.sign(spin) * ends}
    seal = _AdjustableSeal(name=ADDED, node=node, interpolation="linear", **table)
    sweep = Sweep(Model([*model.parts, seal]), np.array([speed]), modes)

    def least(stiffnesses: np.ndarray) -> np.ndarray:
        sweep.settings = stiffnesses
        return _least_decrements(sweep(np.full(len(stiffnesses), speed), TOLERANCE).diagram)

    unstable = (top for batch in np.split(trials, 4) for top in batch[least(batch) < 0])
    stiffnesses = np.linspace(0, next(unstable, guess), CURVE_POINTS)
    decrements = least(stiffnesses)
    if not (decrements <= 1e-6).any():
        return CrossCoupling(node, stiffnesses, decrements, np.inf)
    first = int((decrements <= 1e-6).argmax())
    if not first or decrements[first] >= 0:
        return CrossCoupling(node, stiffnesses, decrements, float(stiffnesses[first]))
    return CrossCoupling(node, stiffnesses, decrements, _zero(least, stiffnesses[first - 1], stiffnesses[first]))


def _zero(function: Callable[[np.ndarray], np.ndarray], low: float, high: float) -> float:
    """Of a function that falls through zero between these ends, and is cheap to sample at many points at once."""
    points = np.linspace(low, high, CURVE_POINTS)
    values = function(points)
    after = int(np.clip((values < 0).argmax(), 1, len(points) - 1))
    start = min(max(after - 2, 0), len(points) - 4)
    near = np.s_[start : start + 4]
    straight = np.interp(0, values[[after, after - 1]], points[[after, after - 1]])
    # Where another mode takes over there is a kink, which a cubic does not follow.
    if (np.diff(values[near]) < 0).all():
        cubic = np.polynomial.Polynomial.fit(values[near], points[near], 3)(0.0)
        if abs(cubic - straight) <= 1e-4 * high:
            return float(cubic)
    return float(straight) if high - low <= 1e-5 * high else _zero(function, points[after - 1], points[after])


def least_decrement(diagram: Campbell) -> float:
    """Among the lateral modes."""
    return float(_least_decrements(diagram).min())


def _least_decrements(diagram: Campbell) -> np.ndarray:
    lateral = np.asarray(diagram.kind == "lateral")
    if not lateral.any(1).all():
        raise InputError("modes", "none of these is lateral; ask for more")
    return np.where(lateral, diagram.in_frame("fixed").log_decrement, np.inf).min(1)


def refined(model: Model) -> Model:
    """With each shaft element cut in two. Nodes count from 0 again, and every part stays in its place."""
    layout, parts = layout_of(model), own_parts(model)
    if meshes_of(layout) or not layout.of_kind(Shaft):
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
