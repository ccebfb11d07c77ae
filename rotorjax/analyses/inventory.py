"""What a model holds: where its parts lie, what its rotors weigh, and what coefficients its bearings have."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rotorjax.analyses.coefficients import Coefficients, coefficients
from rotorjax.analyses.common import arguments
from rotorjax.analyses.common.mass import MassProperties, masses_by_rotor
from rotorjax.analyses.common.places import distances
from rotorjax.errors import InputError
from rotorjax.model.layout import STATOR
from rotorjax.model.model import Model, layout_of
from rotorjax.model.nodes import Node
from rotorjax.model.part import Located


class PartPlace(NamedTuple):
    """Where a part lies. A segment of a shaft has its first and its last node."""

    nodes: list[int]
    positions: list[float]  # along their shafts, of the nodes that are on one
    is_segment: bool


class Inventory(NamedTuple):
    """A model's mass properties, by the rotor's name, and the places of its parts, by their labels."""

    model: Model
    masses: dict[str, MassProperties]
    places: dict[str, PartPlace]


def mass_properties(model: Model) -> dict[str, MassProperties]:
    """Returns the mass, the centre of mass and the moments of inertia of each rotor.

    Bearings and seals have no share in them. The figures are plain numbers; for a mass that JAX can differentiate,
    use `metrics.Mass`.

    Args:
        model: The machine.

    Returns:
        A named tuple for each rotor that has mass, under its name, and one under "at rest" for all that stands still.
        Each has the `mass` in kg, the `centre` in m along the rotor's axis from its origin, the `polar_inertia` about
        that axis, and the `diametral_inertia` about the centre, both in kg m².

    Example:
        >>> rotor = rj.mass_properties(rj.example("two_disk"))["rotor"]
        >>> round(rotor.mass, 1), round(rotor.centre, 3)
        (107.1, 0.794)
    """
    arguments.check_untraced_model(model, "use metrics.Mass")
    names = dict(enumerate(layout_of(model).rotor_names)) | {STATOR: "at rest"}
    return {names[rotor]: properties for rotor, properties in masses_by_rotor(model).items()}


def inventory(model: Model) -> Inventory:
    """Returns a model's mass properties and the places of its parts."""
    return Inventory(model, mass_properties(model), _places_of_parts(model))


def bearing_labels(model: Model) -> list[str]:
    """Returns the labels of a model's bearings, dampers and seals, and raises if it has none."""
    layout = layout_of(model)
    if not layout.bearings:
        raise InputError("", "has no bearing, damper or seal")
    return [layout.labels[index] for index in layout.bearings]


def coefficients_of_parts(
    model: Model, parts: Sequence[str], speeds: np.ndarray, frequencies: np.ndarray | None = None
) -> dict[str, Coefficients]:
    """Returns each part's coefficients at every pair of a speed and a whirl frequency, or else at synchronous whirl."""
    if frequencies is not None:
        speeds, frequencies = (axis.ravel() for axis in np.meshgrid(speeds, frequencies, indexing="ij"))
    return {part: coefficients(model, part, speeds, frequencies)._on_host() for part in parts}


def _places_of_parts(model: Model) -> dict[str, PartPlace]:
    layout, along_shafts = layout_of(model), distances(model)
    ends_of_segments: dict[int, list[int]] = {}
    for line in layout.lines.values():
        for piece in line.pieces:
            ends = ends_of_segments.setdefault(piece.part, [piece.first_node, piece.first_node])
            ends[1] = piece.first_node + piece.elements
    places = {}
    for index, part in enumerate(layout.parts):
        if isinstance(part, Node):
            nodes = [layout.node_index(part.name or part.number)]
        elif isinstance(part, Located):
            nodes = [layout.node_of(index), *layout.nodes_of(index, "to")]
        else:
            nodes = ends_of_segments.get(index) or layout.nodes_of(index, "nodes")
        if nodes:
            numbers = [model.nodes[node] for node in nodes]
            positions = [along_shafts[node] for node in nodes if node in along_shafts]
            places[layout.labels[index]] = PartPlace(numbers, positions, index in ends_of_segments)
    return places
