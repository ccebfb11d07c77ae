"""The record of a model itself: its parts, the direction of gravity in its bearings, and its mass properties."""

from collections.abc import Collection, Iterator, Mapping
from itertools import islice

import numpy as np

from rotorjax.analyses.common.gravity import USUAL_DOWN, angle_of_gravity, gravity_in_bearings, has_gravity
from rotorjax.analyses.common.mass import MassProperties
from rotorjax.analyses.inventory import Inventory, PartPlace
from rotorjax.model.model import Model, layout_of
from rotorjax.results.record import Block, Quantities, Record, TextTable
from rotorjax.units.shown import in_unit, shown

# A table lists this many parts. A deck can have a hundred thousand.
MOST_PARTS = 200


def inventory_record(inventory: Inventory, name: str = "The model", is_deck: bool = False) -> Record:
    """Returns the record of what a model holds. A deck's numbers are in its own units."""
    model, masses, places = inventory
    layout = layout_of(model)

    def quantities() -> Quantities:
        return {
            "nodes": model.nodes,
            "masses": {rotor: properties._asdict() for rotor, properties in masses.items()},
            "parts": {label: {"nodes": place.nodes, "positions": place.positions} for label, place in places.items()},
            "gravity": {layout.labels[index]: down for index, down in gravity_in_bearings(model).items()},
        }

    def tables() -> Iterator[Block]:
        yield f"{name} is valid: {model!r}\n"
        yield from _parts_tables(places)
        # A deck gives its gravity with each load case, and its bearings have no angles.
        if not is_deck:
            yield from gravity_tables(model, layout.bearings[:MOST_PARTS])
        yield _mass_table("Mass properties, in the units of the deck" if is_deck else "Mass properties", masses)

    return Record(quantities, tables)


def gravity_tables(model: Model, parts: Collection[int]) -> Iterator[Block]:
    """Yields the table of where gravity points in these parts, unless all have the model's axes and it is along -y."""
    layout = layout_of(model)
    downs = {index: down for index, down in gravity_in_bearings(model).items() if index in parts}
    axes = {index: layout.node_axes[layout.node_of(index)] for index in downs}
    if all(np.allclose(axes[index], np.eye(3)) and np.allclose(down, USUAL_DOWN) for index, down in downs.items()):
        return
    assumed = "" if has_gravity(model) else ". The model has none, so it is taken along the model's -y"
    yield TextTable(
        f"Gravity in each part's own axes, whose angles run from x towards y{assumed}",
        ["part", "its x is the model's", "its y is the model's", "gravity points"],
        [[layout.labels[index], *map(_direction, axes[index][:2]), _pointing(down)] for index, down in downs.items()],
    )


def _parts_tables(places: Mapping[str, PartPlace]) -> Iterator[Block]:
    length, rows = shown("m"), []
    for label, place in islice(places.items(), MOST_PARTS):
        joint = " to " if place.is_segment else ", "
        positions = joint.join(f"{position / length.size:.6g}" for position in place.positions)
        rows.append([label, joint.join(map(str, place.nodes)), positions])
    yield TextTable("Parts", ["part", "node", f"position{in_unit(length.label, ' ({})')}"], rows)
    if len(places) > MOST_PARTS:
        yield f"These are the first {MOST_PARTS} of {len(places)}; --json gives all.\n"


def _mass_table(title: str, masses: Mapping[str, MassProperties]) -> TextTable:
    units = {
        "mass": shown("kg"),
        "centre": shown("m"),
        "polar inertia": shown("kg*m^2"),
        "diametral inertia": shown("kg*m^2"),
    }
    rows = [
        [rotor, *(f"{value / unit.size:.6g}" for value, unit in zip(properties, units.values(), strict=True))]
        for rotor, properties in masses.items()
    ]
    return TextTable(title, ["rotor", *(name + in_unit(unit.label, " ({})") for name, unit in units.items())], rows)


def _direction(vector: np.ndarray) -> str:
    """Names a unit vector by its axis, such as "-z", or else by its components."""
    nearest = int(np.abs(vector).argmax())
    if abs(vector[nearest]) > 1 - 1e-9:
        return ("+" if vector[nearest] > 0 else "-") + "xyz"[nearest]
    return "(" + ", ".join(f"{component:g}" for component in vector.round(3) + 0.0) + ")"


def _pointing(down: np.ndarray) -> str:
    """Says where gravity points in a part's own axes."""
    if (angle := angle_of_gravity(down)) is None:
        return f"along its axis, to {_direction(down)}"
    across = np.hypot(*down[:2])
    return f"at {np.degrees(angle):.4g}°" + (f", with {across:.0%} of it across the axis" if across < 0.995 else "")
