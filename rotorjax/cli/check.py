"""`rotorjax check`."""

from itertools import islice
from typing import NamedTuple

from rotorjax.analyses.common.gravity import gravity_in_bearings
from rotorjax.analyses.common.mass import mass_properties
from rotorjax.analyses.common.places import distances
from rotorjax.backend.activity import working
from rotorjax.cli import options
from rotorjax.cli.display import print_table, printable
from rotorjax.cli.gravity import print_gravity
from rotorjax.formats.models import has_own_units, load
from rotorjax.formats.results import json_text, plain
from rotorjax.model.layout import STATOR
from rotorjax.model.model import Model, layout_of
from rotorjax.model.nodes import Node
from rotorjax.model.part import Located
from rotorjax.units.shown import in_unit, shown

MOST_PARTS = 200


def check(file: options.File, plot: options.Plot = None, json: options.Json = False) -> None:
    """Validate a model, list its parts and its mass properties, and draw it to scale."""
    options.check_plot(plot)
    model, bare = load(file), has_own_units(file)
    with working("Checking"), options.about(file):
        names = dict(enumerate(layout_of(model).rotor_names)) | {STATOR: "at rest"}
        masses = {names[rotor]: each for rotor, each in mass_properties(model).items()}
    if plot is not None:
        from rotorjax.plots import save_figure
        from rotorjax.plots.drawing import drawing

        save_figure(drawing(model, file.name, shown("m").label), plot)
    places = _places(model)
    if json:
        record = {"nodes": model.nodes, "masses": {name: each._asdict() for name, each in masses.items()}}
        parts = {label: {"nodes": place.nodes, "positions": place.positions} for label, place in places.items()}
        gravity = {layout_of(model).labels[index]: plain(down) for index, down in gravity_in_bearings(model).items()}
        print(json_text(record | {"parts": parts, "gravity": gravity}))
        return
    print(printable(f"{file} is valid: {model!r}\n"))
    length, units = shown("m"), [shown(unit) for unit in ("kg", "m", "kg*m^2", "kg*m^2")]
    rows = [
        [
            label,
            each.joint.join(map(str, each.nodes)),
            each.joint.join(f"{at / length.size:.6g}" for at in each.positions),
        ]
        for label, each in islice(places.items(), MOST_PARTS)
    ]
    print_table("Parts", ["part", "node", f"position{in_unit(length.label, ' ({})')}"], rows)
    if len(places) > MOST_PARTS:
        print(f"These are the first {MOST_PARTS} of {len(places)}; --json gives all.\n")
    # A deck gives its gravity with each load case, and its bearings have no angles.
    if not bare:
        print_gravity(model, layout_of(model).bearings[:MOST_PARTS])
    titles = "mass", "centre", "polar inertia", "diametral inertia"
    print_table(
        "Mass properties" + ", in the units of the deck" * bare,
        ["rotor", *(title + in_unit(unit.label, " ({})") for title, unit in zip(titles, units, strict=True))],
        (
            [name, *(f"{x / unit.size:.6g}" for x, unit in zip(each, units, strict=True))]
            for name, each in masses.items()
        ),
    )


class _Place(NamedTuple):
    nodes: list[int]  # of a segment, its first and its last
    positions: list[float]  # along their shafts, of those that are on one
    joint: str


def _places(model: Model) -> dict[str, _Place]:
    layout, along, found = layout_of(model), distances(model), {}
    ends: dict[int, list[int]] = {}
    for piece in (piece for line in layout.lines.values() for piece in line.pieces):
        ends.setdefault(piece.part, [piece.first_node, 0])[1] = piece.first_node + piece.elements
    for index, part in enumerate(layout.parts):
        nodes = ends.get(index) or layout.nodes_of(index, "nodes")
        if isinstance(part, Node):
            nodes = [layout.node_index(part.name or part.number)]
        elif isinstance(part, Located):
            nodes = [layout.node_of(index), *layout.nodes_of(index, "to")]
        if nodes:
            own = [model.nodes[node] for node in nodes], [along[node] for node in nodes if node in along]
            found[layout.labels[index]] = _Place(*own, " to " if index in ends else ", ")
    return found
