"""Vibration probes, and the places at which a motion can be read."""

from dataclasses import dataclass

from rotorjax.model.answers import Analysis, Answer
from rotorjax.model.fields import NAME, NODE, Number, number, option
from rotorjax.model.layout import Layout
from rotorjax.model.part import Located
from rotorjax.model.sketch import Symbol


class Probe(Located):
    """A vibration probe: a named place and direction at which results read the motion.

    It adds nothing to the equations. A proximity probe names the housing that holds it as `to`, and reads the motion of
    its node less that of the housing.

    Args:
        name: The name by which results are asked for its reading.
        angle: The direction in which it reads, in rad from x towards y.
        to: The number or the name of the node that it reads against. By default the reading is absolute.

    Example:
        >>> probe = rj.Probe(name="DE-y", at=0.1, angle=np.pi / 2)
        >>> model = rj.Model([*rj.example("two_disk").parts, probe])
        >>> round(float(model["probe.DE-y.angle"]), 3)
        1.571
    """

    section = kind = "probe"
    is_assembled = True
    firmness = 0.0
    symbol = Symbol("probe", "v", "green", above=True)

    name: str = option(NAME)
    angle: Number = number("rad", default=0.0)
    to: int | str | None = option(NODE, None)

    def answer(self, analysis: Analysis) -> Answer:
        return Answer.CANNOT_CHANGE


@dataclass(frozen=True)
class Relative:
    """The motion of a node less that of another. Both are given by their numbers."""

    node: int
    to: int


# A node's number, the name of a node or of a part, or one node against another.
Place = int | str | Relative


def probe_named(layout: Layout, place: Place) -> int | None:
    """Returns the index of the probe that has this name or address, if there is one."""
    probes = layout.of_kind(Probe).items() if isinstance(place, str) else ()
    return next((index for index, probe in probes if place in (probe.name, layout.labels[index])), None)


def nodes_read(layout: Layout, place: Place, argument: str = "node") -> list[int]:
    """Returns the index of the node that is read at a place, followed by that of any node that it is read against."""
    if isinstance(place, Relative):
        return [layout.node_index(place.node, argument), layout.node_index(place.to, argument)]
    if (probe := probe_named(layout, place)) is not None:
        return [layout.node_of(probe), *layout.nodes_of(probe, "to")]
    return [layout.node_index(place, argument)]


def reference_name(layout: Layout, place: Place) -> str | None:
    """Names the node against which a place is read. It is None for an absolute reading."""
    for reference in nodes_read(layout, place)[1:]:
        return layout.names_of_nodes().get(reference, f"node {layout.node_numbers[reference]}")
    return None


def with_reference(layout: Layout, place: Place, name: str) -> str:
    """Adds to the name of a place what it is read against, as in "DE against frame"."""
    reference = reference_name(layout, place)
    return name if reference is None else f"{name} against {reference}"
