"""Figures and places as the reader of a review sees them."""

import numpy as np

from rotorjax.model.model import Model, layout_of
from rotorjax.model.numbering import with_constants
from rotorjax.model.probes import Place, Relative, with_reference
from rotorjax.review.margins import Peak
from rotorjax.review.places import Gap, misses_housing
from rotorjax.review.unbalance import Case
from rotorjax.units.shown import shown
from rotorjax.units.speeds import SPEED_UNITS, shown_speed_unit

# The speeds of a response do not resolve a sharper peak.
MOST_AMPLIFICATION = 1000
KINDS = {
    "stated": "the model's unbalance",
    "span": "between the bearings",
    "couple": "a couple",
    "overhang": "overhung",
}


def speed_number(speed: float) -> str:
    value = speed / SPEED_UNITS[shown_speed_unit()]
    return f"{value:.0f}" if value >= 1000 else f"{value:.4g}"


def speed_text(speed: float) -> str:
    return f"{speed_number(speed)} {shown_speed_unit()}"


def number_text(value: float, unit: str, digits: int = 4) -> str:
    """Without its unit, which is an SI one or a use that `shown` knows."""
    value = float(f"{value / shown(unit).size:.{digits}g}") + 0.0
    return f"{value:.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.{digits}g}"


def amount(value: float, unit: str, digits: int = 3) -> str:
    return f"{number_text(value, unit, digits)} {label(unit)}".strip()


def label(unit: str) -> str:
    return shown(unit).label.replace("*", "·").replace("^2", "²").replace("^3", "³")


def amplification_text(peak: Peak) -> str:
    return f"over {MOST_AMPLIFICATION}" if peak.amplification > MOST_AMPLIFICATION else f"{peak.amplification:.1f}"


def place_text(model: Model, place: int | str) -> str:
    """A name if the node has one, and else its position along its shaft."""
    layout = layout_of(model)
    if isinstance(place, str):
        return place
    if (name := layout.names_of_nodes().get(index := layout.node_index(place))) is not None:
        return name
    for line in (line for line in layout.lines.values() if index in line.nodes):
        return amount(line.positions(with_constants(np.asarray(model.numbers)))[list(line.nodes).index(index)], "m", 4)
    return f"node {place}"


def reading_text(model: Model, place: Place, name: str | None = None) -> str:
    """Names a reading, and says what it is read against. On a rotor in a housing, it says so if it is absolute."""
    name = name or place_text(model, place.node if isinstance(place, Relative) else place)
    return f"{name} (absolute)" if misses_housing(model, place) else with_reference(layout_of(model), place, name)


def gap_text(model: Model, gap: Gap) -> str:
    return reading_text(model, gap.place, gap.name)


def part_text(model: Model, index: int) -> str:
    return str(layout_of(model).parts[index].name or layout_of(model).labels[index])


def case_text(model: Model, case: Case) -> str:
    kind, rotor, loads = case.plan
    placed = " and ".join(
        f"{amount(each.magnitude, 'kg*m')} at {place_text(model, each.node or 0)}" for each in loads[:3]
    )
    of_rotor = f" on {layout_of(model).rotor_names[rotor]}" * (len(layout_of(model).rotors) > 1)
    return f"{KINDS[kind]}{of_rotor}, {placed}" + ", and more" * (len(loads) > 3) + variant_text(case.variant)


def variant_text(variant: str) -> str:
    return f" ({variant})" * bool(variant)
