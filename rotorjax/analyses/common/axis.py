"""The nodes along the axis of each rotor, whether it is a line of shafts or made of beams and meshes.

Plots and the review use them to draw a mode as a curve, and to place unbalances. All of it runs in NumPy.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Complex, Float, Inexact, Int

from rotorjax.model.layout import STATOR
from rotorjax.model.model import Model, layout_of
from rotorjax.model.numbering import with_constants


class Axis(NamedTuple):
    """The nodes on one rotor's axis, in order along it."""

    nodes: Int[np.ndarray, " nodes"]  # their indices in the model
    along: Float[np.ndarray, " nodes"]  # their distances along the leading rotor's axis
    turns: Float[np.ndarray, "nodes 2 3"]  # from each node's own axes to the rotor's x and y

    def lateral(self, motion: Inexact[np.ndarray, "all_nodes 6"]) -> Inexact[np.ndarray, "nodes 2"]:
        """Returns the displacements along the rotor's x and y, from the motion of all of the model's nodes."""
        return np.asarray(np.einsum("nij,nj->ni", self.turns, motion[self.nodes, :3]))

    def widest(self, shape: Complex[np.ndarray, "all_nodes 6"]) -> Float[np.ndarray, " nodes"]:
        """Returns a mode as a plane curve: at the instant when it is widest, in the direction in which it then is."""
        motion = self.lateral(shape)
        largest = motion[semi_major(motion).argmax()]
        deflections = (motion * np.exp(-0.5j * np.angle(largest @ largest))).real
        direction = deflections[semi_major(motion).argmax()]
        return np.asarray(deflections @ direction / (np.linalg.norm(direction) or 1.0))


def semi_major(motion: Complex[np.ndarray, "*orbits 2"]) -> Float[np.ndarray, "*orbits"]:
    """Returns the major semi-axis of each orbit, from the complex amplitudes of its x and y."""
    return np.asarray(np.sqrt(((abs(motion) ** 2).sum(-1) + abs((motion**2).sum(-1))) / 2))


def shaft_axes(model: Model) -> dict[int, Axis]:
    """Returns the axis of each rotor, by the rotor's index. A rotor with no node on its axis is left out."""
    layout, values, axes = layout_of(model), with_constants(np.asarray(model.numbers)), {}
    positions = layout.positions(values)
    on_axis = layout.physical & ~layout.away_from_axis(values)
    for rotor, directions in enumerate(layout.rotor_axes[: len(layout.rotors)]):
        if rotor in layout.lines:
            nodes = np.array(layout.lines[rotor].nodes)
        else:
            nodes = np.flatnonzero(on_axis & (layout.node_rotors == rotor))
            nodes = nodes[np.argsort(positions[nodes] @ directions[2], kind="stable")]
        if len(nodes):
            turns = directions[:2] @ layout.node_axes[nodes].transpose(0, 2, 1)
            axes[rotor] = Axis(nodes, np.asarray(positions[nodes] @ layout.rotor_axes[layout.lead, 2]), turns)
    return axes


def antinode(model: Model, shape: Complex[np.ndarray, "nodes 6"], rotor: int) -> int:
    """Returns the number of the node on a rotor's axis that moves most in a mode."""
    axis = shaft_axes(model)[rotor]
    return model.nodes[axis.nodes[int(np.linalg.norm(axis.lateral(shape), axis=1).argmax())]]


def radial_bearings(model: Model) -> dict[int, int]:
    """Maps the index of each bearing that carries a spinning rotor across its axis to that of its node on the rotor."""
    layout, numbers, journals = layout_of(model), np.asarray(model.numbers), {}
    is_spinning = [
        all(slot is None or numbers[slot].any() for slot in (rotor.speed_ratio, rotor.rotor_speeds))
        for rotor in layout.rotors
    ]
    for index, part in enumerate(layout.parts):
        ends = [layout.node_of(index), *layout.nodes_of(index, "to")] if part.is_radial_bearing(numbers) else []
        rotors = layout.node_rotors[ends].tolist()
        carried = [node for node, rotor in zip(ends, rotors, strict=True) if rotor != STATOR and is_spinning[rotor]]
        # A bearing between two nodes of one rotor is a coupling.
        if carried and len(set(rotors)) == len(rotors):
            journals[index] = carried[0]
    return journals
