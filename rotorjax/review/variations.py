"""A model with one thing changed, as a design review asks for: its bearings, its cross-coupling or its mesh."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from rotorjax.analyses.common.axis import radial_bearings
from rotorjax.analyses.modes.critical_speeds import critical_speeds
from rotorjax.analyses.modes.whirl import STRAIGHT
from rotorjax.assembly.coefficients.computed import LoadedBearing
from rotorjax.backend.programs import in_threads
from rotorjax.errors import InputError
from rotorjax.model.fields import NODE, NODES
from rotorjax.model.model import Model, layout_of, own_parts
from rotorjax.model.nodes import Node
from rotorjax.model.part import Named
from rotorjax.model.rotors import Rotor
from rotorjax.parts.bearings.bearing import Bearing
from rotorjax.parts.shafts.shaft import Shaft
from rotorjax.parts.solids.placed import meshes_of
from rotorjax.review.rules import Rules

ADDED = "added by the review"
MAP_POINTS, MAP_MODES, MAP_REACH = 13, 4, 4.0


class StiffnessMap(NamedTuple):
    stiffnesses: np.ndarray
    speeds: np.ndarray  # (stiffnesses, modes), and NaN beyond the reach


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


def stiffness_map(model: Model, mass: float, top: float, stiffest: float = 0.0) -> StiffnessMap:
    """The undamped forward critical speeds on equal isotropic bearings, with no seals, to beyond the `stiffest`."""
    plain, addresses = on_springs(model)
    # Around the stiffness at which a rigid rotor would resonate at the top speed.
    middle = np.round(np.log10(max(mass * top**2, stiffest / 3)))
    stiffnesses = 10 ** (middle + np.linspace(-2.5, 1.5, MAP_POINTS))

    def forward_speeds(stiffness: float) -> np.ndarray:
        design = plain.replace(dict.fromkeys(addresses, stiffness))
        found = critical_speeds(design, MAP_REACH * top, damped=False, modes=16, kind="lateral")
        forward = np.asarray(found.speeds)[(found.kind == "lateral") & (np.asarray(found.whirl) > -STRAIGHT)]
        return np.r_[forward, np.full(MAP_MODES, np.nan)][:MAP_MODES]

    return StiffnessMap(stiffnesses, np.array(in_threads(forward_speeds, stiffnesses)))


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
