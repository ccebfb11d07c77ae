"""A model with one thing changed, as a design review asks for: its bearings, its cross-coupling or its mesh."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from rotorjax.analyses.common.axis import radial_bearings
from rotorjax.analyses.common.mass import MassProperties
from rotorjax.analyses.modes.critical_speeds import critical_speeds
from rotorjax.analyses.modes.whirl import STRAIGHT
from rotorjax.assembly.coefficients.computed import LoadedBearing
from rotorjax.assembly.frames.speeds import speeds_of_rotors
from rotorjax.backend.programs import in_threads
from rotorjax.errors import InputError
from rotorjax.model.fields import NODE, NODES
from rotorjax.model.model import Model, layout_of, own_parts
from rotorjax.model.nodes import Node
from rotorjax.model.part import Named
from rotorjax.model.rotors import Rotor
from rotorjax.parts.bearings.bearing import Bearing
from rotorjax.parts.bearings.support import Support
from rotorjax.parts.shafts.shaft import Shaft
from rotorjax.parts.solids.placed import meshes_of
from rotorjax.parts.trains.gear_mesh import GearMesh
from rotorjax.review.rules import Rules

ADDED = "added by the review"
MAP_POINTS, MAP_MODES, MAP_REACH = 13, 4, 4.0


class StiffnessMap(NamedTuple):
    stiffnesses: np.ndarray
    speeds: np.ndarray  # (stiffnesses, modes), and NaN beyond the reach
    rotor: int  # whose unbalance excites them
    bearings: list[int]


def without(model: Model, unwanted: Callable[[Named], bool], instead: Mapping[int, Named] | None = None) -> Model:
    """Their nodes stay, and so does the mesh. `instead` replaces parts by their index."""
    parts = own_parts(model)
    for index, part in enumerate(parts):
        if instead and index in instead:
            parts[index] = instead[index]
        elif unwanted(part):
            name = part.name if part.name and not layout_of(model).has_node(part.name) else f"{ADDED} {index}"
            parts[index] = None if part.at is None else Node(name=name, at=part.at, rotor=part.rotor)
    return Model(part for part in parts if part is not None)


def extremes(model: Model, rules: Rules) -> dict[str, Model]:
    """With the least clearance and the coldest oil, and the reverse. Empty if no bearing has an oil film."""
    layout, parts, found = layout_of(model), own_parts(model), {}
    films = [index for index, part in layout.of_kind(LoadedBearing).items() if part.has_film]
    for name, sign in {"tight and cold": -1, "loose and hot": 1}.items() if films else ():
        factor, changes = 1 + sign * rules.clearance_tolerance, {}
        for label, part in ((layout.labels[index], parts[index]) for index in films):
            changes[f"{label}.clearance"] = factor * part.clearance
            # The pads stay as they were machined.
            if getattr(part, "preload", None) is not None and np.all(part.preload):
                changes[f"{label}.preload"] = np.maximum(1 - factor * (1 - np.array(part.preload)), 0.0)
            if part.warms:
                changes[f"{label}.lubricant.temperature"] = part.lubricant.temperature + sign * rules.oil_tolerance
        found[name] = model.replace(changes)
    return found


def on_springs(model: Model) -> tuple[Model, list[str]]:
    """With no seals, and a spring for each radial bearing. Also the addresses of their stiffnesses."""
    if not (varied := radial_bearings(model)):
        raise InputError("", "the rotor has no radial bearings whose stiffness could vary")
    parts, keys = own_parts(model), ("at", "node", "rotor", "to")
    springs = {
        i: Bearing(name=parts[i].name or f"{ADDED} {i}", kxx=1.0, **{key: getattr(parts[i], key) for key in keys})
        for i in varied
    }
    return without(model, lambda part: part.is_seal, springs), [f"bearing.{each.name}.kxx" for each in springs.values()]


def stiffness_maps(
    model: Model, masses: Mapping[int, MassProperties], top: float, stiffest: Mapping[int, float]
) -> list[StiffnessMap]:
    """That of the leading rotor, and then of each other that has a gear. Each passes the `stiffest` of its bearings."""
    layout = layout_of(model)
    geared = {int(layout.node_rotors[node]) for i in layout.of_kind(GearMesh) for node in layout.nodes_of(i, "nodes")}
    spins, found = np.asarray(speeds_of_rotors(model, np.array([top])))[0], []
    for rotor in dict.fromkeys([layout.lead, *sorted(geared)]):
        others = geared - {rotor}
        bearings = [i for i, node in radial_bearings(model).items() if layout.node_rotors[node] not in others]
        if rotor == layout.lead or bearings:
            mass = sum(each.mass for index, each in masses.items() if index not in others)
            # Around the stiffness at which a rigid rotor would resonate at the top speed.
            middle = np.round(np.log10(max(mass * spins[rotor] ** 2, *(stiffest[i] / 3 for i in bearings), 1e-300)))
            stiffnesses = 10 ** (middle + np.linspace(-2.5, 1.5, MAP_POINTS))
            hand = np.sign(spins[rotor] * spins[layout.lead])
            speeds = _forward_speeds(_apart(model, others), layout.rotor_names[rotor], hand, top, stiffnesses)
            found.append(StiffnessMap(stiffnesses, speeds, rotor, bearings))
    return found


def _apart(model: Model, others: set[int]) -> Model:
    """With these rotors held sideways, and with gears that only set the speeds."""
    if not others:
        return model
    layout, parts = layout_of(model), own_parts(model)
    for index in layout.of_kind(GearMesh):
        parts[index] = GearMesh(**{key: getattr(parts[index], key) for key in ("name", "nodes", "teeth", "internal")})
    nodes = [model.nodes[node] for rotor, line in layout.lines.items() if rotor in others for node in line.nodes]
    return Model([*parts, *(Support(node=node, holds=["ux", "uy", "rx", "ry"]) for node in nodes)])


def _forward_speeds(model: Model, rotor: str, hand: float, top: float, stiffnesses: np.ndarray) -> np.ndarray:
    """Undamped, on equal isotropic bearings and with no seals. `hand` is -1 if the rotor turns against the lead."""
    plain, addresses = on_springs(model)

    def on_bearings_of(stiffness: float) -> np.ndarray:
        design = plain.replace(dict.fromkeys(addresses, stiffness))
        found = critical_speeds(design, MAP_REACH * top, damped=False, rotor=rotor, modes=16, kind="lateral")
        forward = np.asarray(found.speeds)[(found.kind == "lateral") & (hand * np.asarray(found.whirl) > -STRAIGHT)]
        return np.r_[forward, np.full(MAP_MODES, np.nan)][:MAP_MODES]

    return np.array(in_threads(on_bearings_of, stiffnesses))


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
