"""Nodes that the user names: stations of a shaft, and free nodes such as a housing."""

from collections.abc import Sequence

from rotorjax.errors import InputError
from rotorjax.model.answers import Analysis, Answer
from rotorjax.model.axes import AXES
from rotorjax.model.fields import NAME, NODE_NUMBER, VECTOR, Number, number, option
from rotorjax.model.part import Named


class Node(Named):
    """A node that other parts can refer to: a named station of a shaft, or a point of its own, such as a housing.

    Give it a name or a number. It has no mass or stiffness until other parts stand on it.

    Args:
        name: The name by which parts and results refer to the node.
        at: For a station of a shaft: its distance from the start of its rotor, in m. Without `at`, it is a node of its
            own.
        position: For a node of its own: its x, y and z in the model's axes, in m. By default it is at the origin.
        axes: For a node of its own: the x, y and z along which its freedoms lie, as three rows in the model's axes. By
            default they are its rotor's axes, or else the model's.
        rotor: The name of the rotor that it turns with. Without one, a node of its own stands still. In a model that
            states no `Rotor`, the one rotor is named "rotor".
        number: For a node of its own: its number. By default it gets the next one that is free.

    Example:
        >>> model = rj.Model([
        ...     rj.Node(name="housing", number=100, position=[0.0, -0.2, 0.0]),
        ...     rj.PointMass(node="housing", mass=50.0),
        ...     rj.Bearing(node="housing", kxx=2e7),
        ... ])
        >>> model.node("housing")
        100
    """

    section = kind = "node"
    is_assembled = True
    firmness = 0.0

    at: Number = number("m", default=None)
    position: Number = number("m", shapes=VECTOR, default=None)
    axes: Sequence[Sequence[float]] | None = option(AXES, None)
    rotor: str | None = option(NAME, None)
    number: int | None = option(NODE_NUMBER, None)

    def answer(self, analysis: Analysis) -> Answer:
        return Answer.ACTS

    def check(self) -> None:
        if self.name is None and self.number is None:
            raise InputError("", "give it a name or a number, so that other parts can refer to it")
        if self.at is not None:
            self.choose("at", "[number] [position] [axes]")
