"""Places as people write them: a node's number, the name of a node or a part, or a position along a shaft."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rotorjax.errors import InputError
from rotorjax.model.layout import Layout
from rotorjax.model.model import Model, layout_of
from rotorjax.model.nodes import Node
from rotorjax.model.numbering import with_constants
from rotorjax.model.probes import Place, nodes_read, with_reference
from rotorjax.units.parsing import has_unit, to_si
from rotorjax.units.shown import shown

# A position this near a node, as a share of its shaft's length, is that node. People round what they type.
NEAR = 5e-4


class _ShaftPosition(NamedTuple):
    """A point of a rotor's shaft, by its distance in m from the shaft's start."""

    rotor: int
    distance: float


def with_places(
    model: Model, argument: str, texts: Sequence[str], own_units: bool = False
) -> tuple[Model, dict[str, int | str]]:
    """Returns the model with a node at each position that has none, and the number or the name of each text's node.

    Errors name the `argument` that gave the texts. A model in its `own_units`, which is a deck, takes no positions.
    """
    layout, nodes, missing = layout_of(model), dict[str, int | str](), dict[str, _ShaftPosition]()
    for text in texts:
        if (position := _position(layout, argument, text, own_units)) is None:
            nodes[text] = int(text) if text.isdecimal() else text
            layout.node_index(nodes[text], argument)
        elif (node := _node_near(model, argument, text, position)) is not None:
            nodes[text] = node
        else:
            missing[text] = position
    if not missing:
        return model, nodes
    if _names_nodes_by_number(layout) or any(text.isdecimal() for text in texts):
        text, position = next(iter(missing.items()))
        problem = "has no node, and a new one would change the numbers by which other nodes are named"
        raise InputError(argument, f"{text!r} {problem}; {_nearest_nodes(model, position)}")
    added = [Node(name=text, at=at, rotor=layout.rotor_names[rotor]) for text, (rotor, at) in missing.items()]
    # The nodes that were near are looked up again, since their numbers change.
    return with_places(Model([*model.parts, *added]), argument, texts, own_units)


def distances(model: Model) -> dict[int, float]:
    """Returns the distance of each node of a shaft from that shaft's start, by the node's index."""
    values, lines = with_constants(np.asarray(model.numbers)), layout_of(model).lines.values()
    return {node: float(at) for line in lines for node, at in zip(line.nodes, line.positions(values), strict=True)}


def described(model: Model, place: Place) -> str:
    """Names a place for the title of a table, such as "DE (node 4, at 200 mm) against frame"."""
    layout = layout_of(model)
    index, (unit, size) = nodes_read(layout, place)[0], shown("m")
    distance = distances(model).get(index)
    where = f"node {model.nodes[index]}" + ("" if distance is None else f", at {distance / size:.6g} {unit}".rstrip())
    name = f"{place} ({where})" if isinstance(place, str) and not has_unit(place) else where.capitalize()
    return with_reference(layout, place, name)


def _position(layout: Layout, argument: str, text: str, own_units: bool) -> _ShaftPosition | None:
    """Reads "700 mm" or "high@700 mm", or returns None. A name comes first, even if it looks like a position."""
    rotor, _, length = text.rpartition("@")
    if layout.has_node(text) or any(text == part.name for part in layout.parts):
        return None
    if not has_unit(length):
        if not length.isdecimal() and length.replace(".", "", 1).isdecimal():
            raise InputError(argument, f"is {text!r}; give a position its unit, as in '{text} m'")
        return None
    try:
        distance = to_si(argument, length, "m")
    except InputError:
        return None
    if own_units or not layout.lines:
        raise InputError(argument, f"is {text!r}, but a position needs a shaft in known units; give a node's number")
    if not rotor and len(layout.lines) > 1:
        raise InputError(argument, f"is {text!r}; name the rotor too, as in '{layout.rotor_names[0]}@{text}'")
    index = layout.rotor_index(rotor, argument) if rotor else next(iter(layout.lines))
    if index not in layout.lines:
        raise InputError(argument, f"is {text!r}, but the rotor {rotor} has no shaft")
    return _ShaftPosition(index, distance)


def _node_near(model: Model, argument: str, text: str, position: _ShaftPosition) -> int | None:
    """Returns the number of the node at a position, or None if the shaft has none there."""
    nodes, along = layout_of(model).lines[position.rotor].nodes, distances(model)
    length, (unit, size) = along[nodes[-1]], shown("m")
    if not -NEAR * length <= position.distance <= (1 + NEAR) * length:
        raise InputError(argument, f"{text!r} is off the shaft, which runs from 0 to {length / size:.6g} {unit}")
    nearest = min(nodes, key=lambda node: abs(along[node] - position.distance))
    if len(hubs := [model.nodes[node] for node in nodes if along[node] == along[nearest]]) > 1:
        raise InputError(argument, f"at {text!r} a coupling has both its hubs; give node {hubs[0]} or {hubs[1]}")
    return model.nodes[nearest] if abs(along[nearest] - position.distance) <= NEAR * length else None


def _nearest_nodes(model: Model, position: _ShaftPosition) -> str:
    """Names the two nodes that are nearest to a position, as the remedy of a message."""
    nodes, along = layout_of(model).lines[position.rotor].nodes, distances(model)
    nearest = sorted(nodes, key=lambda node: abs(along[node] - position.distance))[:2]
    return "the nearest are " + " and ".join(described(model, model.nodes[node]).lower() for node in sorted(nearest))


def _names_nodes_by_number(layout: Layout) -> bool:
    """Tells whether any part refers to a node by its number."""
    fields = [getattr(part, key, None) for part in layout.parts for key in ("node", "to", "nodes", "coupling_point")]
    return any(isinstance(node, int) for field in fields for node in (field if isinstance(field, tuple) else (field,)))
