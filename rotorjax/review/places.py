"""Where a review reads the motion: at each bearing and clearance, against whatever that stands on."""

from typing import NamedTuple

from rotorjax.analyses.common.axis import radial_bearings
from rotorjax.errors import InputError
from rotorjax.model.layout import STATOR, Layout
from rotorjax.model.model import Model, layout_of, parts_by_index
from rotorjax.model.part import Located
from rotorjax.model.probes import Place, Relative, nodes_read
from rotorjax.model.tables import Tabulated
from rotorjax.review.rules import Clearance, Rules


class Gap(NamedTuple):
    """A running clearance, and where the motion across it is read."""

    name: str
    place: int | Relative
    diametral: float  # in m


def bearing_places(model: Model, rotor: int) -> dict[int, int | Relative]:
    """Returns, by the index of each radial bearing of a rotor, its journal against what the bearing stands on."""
    layout = layout_of(model)
    return {
        index: _place_of(layout, [journal, *(node for node in _ends(layout, index) if node != journal)])
        for index, journal in radial_bearings(model).items()
        if layout.node_rotors[journal] == rotor
    }


def gaps_of(model: Model, rules: Rules) -> list[Gap]:
    """Returns the clearances of the rules, and of each seal, rub or bearing of given coefficients that has one."""
    layout, parts = layout_of(model), parts_by_index(model)
    gaps = [Gap(str(rule.node), _stated_place(layout, rule), rule.diametral) for rule in rules.clearance or ()]
    for index, part in layout.of_kind(Located).items():
        is_gap = part.is_seal or not part.is_bearing or isinstance(part, Tabulated)
        if is_gap and getattr(part, "clearance", None) is not None:
            place = _place_of(layout, _ends(layout, index))
            gaps.append(Gap(part.name or layout.labels[index], place, 2 * parts[index].clearance))
    return gaps


def sees_rotor(model: Model, place: Place, rotor: int) -> bool:
    """Tells whether either node of a reading lies on this rotor."""
    layout = layout_of(model)
    return rotor in layout.node_rotors[nodes_read(layout, place)]


def misses_housing(model: Model, place: Place) -> bool:
    """Tells whether a reading is absolute, although its rotor has a bearing that stands on something that moves."""
    layout = layout_of(model)
    node, *reference = nodes_read(layout, place)
    journals = bearing_places(model, layout.node_rotors[node]).values()
    return not reference and any(isinstance(journal, Relative) for journal in journals)


def _ends(layout: Layout, part: int) -> list[int]:
    """Returns the indices of a part's node, and of the node that it is joined `to`, if it has one."""
    return [layout.node_of(part), *layout.nodes_of(part, "to")]


def _place_of(layout: Layout, ends: list[int]) -> int | Relative:
    """Returns the reading at one node, or between two.

    A part may be written from its casing to the shaft, but it is always the shaft that is read against the casing.
    """
    shaft_first = sorted(ends, key=lambda node: layout.node_rotors[node] == STATOR)
    node, *reference = (layout.node_numbers[index] for index in shaft_first)
    return Relative(node, reference[0]) if reference else node


def _stated_place(layout: Layout, rule: Clearance) -> int | Relative:
    """Returns the reading for a clearance of the rules.

    One with no `to` takes that of the probe, bearing or seal that it names, or else of one that stands on its node.
    """
    ends = nodes_read(layout, rule.node, "rules.clearance.node")
    if rule.to is not None:
        if (casing := layout.node_index(rule.to, "rules.clearance.to")) == ends[0]:
            raise InputError(
                "rules.clearance.to", f"is {rule.to!r}, which is the clearance's own node; name the casing"
            )
        return _place_of(layout, [ends[0], casing])
    if len(ends) > 1:
        return _place_of(layout, ends)
    named = [index for index in layout.bearings if rule.node in (layout.parts[index].name, layout.labels[index])]
    on_node = [index for index in layout.bearings if ends[0] in _ends(layout, index)]
    return _place_of(layout, next((_ends(layout, index) for index in named + on_node), ends))
