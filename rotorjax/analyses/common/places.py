"""Places on the command line: a node's number, the name of a node or a part, or a position along a shaft."""

from collections.abc import Sequence

import numpy as np

from rotorjax.errors import InputError
from rotorjax.model.layout import Layout
from rotorjax.model.model import Model, layout_of
from rotorjax.model.nodes import Node
from rotorjax.model.numbering import with_constants
from rotorjax.model.probes import Probe, nodes_read, with_reference
from rotorjax.units.parsing import has_unit, to_si
from rotorjax.units.shown import shown

# A position this near a node, as a share of its shaft's length, is that node. People round what they type.
NEAR = 5e-4


def with_places(model: Model, option: str, texts: Sequence[str], bare: bool) -> tuple[Model, dict[str, int | str]]:
    """The model, with a node at each position that has none, and the node of each text. A `bare` model is a deck."""
    layout, found, added = layout_of(model), dict[str, int | str](), list[Node]()
    positions = {text: _position(layout, option, text, bare) for text in texts}
    for text, position in positions.items():
        if position is None:
            found[text] = int(text) if text.isdecimal() else text
            layout.node_index(found[text], option)
        elif (node := _node_near(model, option, text, *position)) is not None:
            found[text] = node
        else:
            added.append(Node(name=text, at=position[1], rotor=layout.rotor_names[position[0]]))
            found[text] = text
    if not added:
        return model, found
    if _uses_numbers(layout) or any(text.isdecimal() for text in texts):
        text = str(added[0].name)
        problem = "has no node, and a new one would change the numbers by which other nodes are named"
        raise InputError(option, f"{text!r} {problem}; {_nearest(model, *positions[text] or (0, 0.0))}")
    # The nodes that were near are found again, since their numbers change.
    return with_places(Model([*model.parts, *added]), option, texts, bare)


def probes_of(model: Model) -> list[str]:
    return [probe.name for probe in layout_of(model).of_kind(Probe).values()]


def distances(model: Model) -> dict[int, float]:
    """The index of each node of a shaft -> its distance from that shaft's start."""
    values, lines = with_constants(np.asarray(model.numbers)), layout_of(model).lines.values()
    return {node: float(at) for line in lines for node, at in zip(line.nodes, line.positions(values), strict=True)}


def described(model: Model, place: int | str) -> str:
    """Names a place for the title of a table, such as "DE (node 4, at 200 mm) against frame"."""
    layout = layout_of(model)
    index, (unit, size) = nodes_read(layout, place)[0], shown("m")
    at = distances(model).get(index)
    where = f"node {model.nodes[index]}" + ("" if at is None else f", at {at / size:.6g} {unit}".rstrip())
    name = f"{place} ({where})" if isinstance(place, str) and not has_unit(place) else where.capitalize()
    return with_reference(layout, place, name)


def _position(layout: Layout, option: str, text: str, bare: bool) -> tuple[int, float] | None:
    """The rotor and the distance of "700 mm" or "high@700 mm". A name comes first, even if it looks like that."""
    rotor, _, distance = text.rpartition("@")
    if layout.has_node(text) or any(text == part.name for part in layout.parts):
        return None
    if not has_unit(distance):
        if not distance.isdecimal() and distance.replace(".", "", 1).isdecimal():
            raise InputError(option, f"is {text!r}; give a position its unit, as in '{text} m'")
        return None
    try:
        at = to_si(option, distance, "m")
    except InputError:
        return None
    if bare or not layout.lines:
        raise InputError(option, f"is {text!r}, but a position needs a shaft in known units; give a node's number")
    if not rotor and len(layout.lines) > 1:
        raise InputError(option, f"is {text!r}; name the rotor too, as in '{layout.rotor_names[0]}@{text}'")
    index = layout.rotor_index(rotor, option) if rotor else next(iter(layout.lines))
    if index not in layout.lines:
        raise InputError(option, f"is {text!r}, but the rotor {rotor} has no shaft")
    return index, at


def _node_near(model: Model, option: str, text: str, rotor: int, at: float) -> int | None:
    nodes, every = layout_of(model).lines[rotor].nodes, distances(model)
    length, (unit, size) = every[nodes[-1]], shown("m")
    if not -NEAR * length <= at <= (1 + NEAR) * length:
        raise InputError(option, f"{text!r} is off the shaft, which runs from 0 to {length / size:.6g} {unit}")
    nearest = min(nodes, key=lambda node: abs(every[node] - at))
    if len(both := [model.nodes[node] for node in nodes if every[node] == every[nearest]]) > 1:
        raise InputError(option, f"at {text!r} a coupling has both its hubs; give node {both[0]} or {both[1]}")
    return model.nodes[nearest] if abs(every[nearest] - at) <= NEAR * length else None


def _nearest(model: Model, rotor: int, at: float) -> str:
    every = distances(model)
    nodes = sorted(sorted(layout_of(model).lines[rotor].nodes, key=lambda node: abs(every[node] - at))[:2])
    return "the nearest are " + " and ".join(described(model, model.nodes[node]).lower() for node in nodes)


def _uses_numbers(layout: Layout) -> bool:
    named = (getattr(part, key, None) for part in layout.parts for key in ("node", "to", "nodes", "coupling_point"))
    return any(isinstance(node, int) for each in named for node in (each if isinstance(each, tuple) else (each,)))
