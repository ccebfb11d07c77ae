"""The nodes along the axis of each rotor, whether it is a line of shafts or made of beams and meshes."""

from typing import NamedTuple

import numpy as np

from rotorjax.model.model import Model, layout_of
from rotorjax.model.numbering import with_constants


class Axis(NamedTuple):
    nodes: np.ndarray  # their indices, in order along it
    along: np.ndarray  # their distances along the lead rotor's axis
    turns: np.ndarray  # (nodes, 2, 3): from each node's own axes to the rotor's x and y

    def lateral(self, motion: np.ndarray) -> np.ndarray:
        """(nodes, 2), from the motion of all of the model's nodes."""
        return np.asarray(np.einsum("nij,nj->ni", self.turns, motion[self.nodes, :3]))


def shaft_axes(model: Model) -> dict[int, Axis]:
    """By rotor. One with no node on its axis is left out."""
    layout, values, found = layout_of(model), with_constants(np.asarray(model.numbers)), {}
    positions = layout.positions(values)
    on_axis = layout.physical & ~layout.away_from_axis(values)
    for rotor, own in enumerate(layout.rotor_axes[: len(layout.rotors)]):
        if rotor in layout.lines:
            nodes = np.array(layout.lines[rotor].nodes)
        else:
            nodes = np.flatnonzero(on_axis & (layout.node_rotors == rotor))
            nodes = nodes[np.argsort(positions[nodes] @ own[2], kind="stable")]
        if len(nodes):
            turns = own[:2] @ layout.node_axes[nodes].transpose(0, 2, 1)
            found[rotor] = Axis(nodes, positions[nodes] @ layout.rotor_axes[layout.lead, 2], turns)
    return found


def antinode(model: Model, shape: np.ndarray, rotor: int) -> int:
    """The number of the node on a rotor's axis that moves most."""
    axis = shaft_axes(model)[rotor]
    return model.nodes[axis.nodes[int(np.linalg.norm(axis.lateral(shape), axis=1).argmax())]]
