"""The nodes along the axis of each rotor, whether it is a line of shafts or made of beams and meshes."""

from typing import NamedTuple

import numpy as np

from rotorjax.model.layout import STATOR
from rotorjax.model.model import Model, layout_of
from rotorjax.model.numbering import with_constants


class Axis(NamedTuple):
    nodes: np.ndarray  # their indices, in order along it
    along: np.ndarray  # their distances along the lead rotor's axis
    turns: np.ndarray  # (nodes, 2, 3): from each node's own axes to the rotor's x and y

    def lateral(self, motion: np.ndarray) -> np.ndarray:
        """(nodes, 2), from the motion of all of the model's nodes."""
        return np.asarray(np.einsum("nij,nj->ni", self.turns, motion[self.nodes, :3]))

    def widest(self, shape: np.ndarray) -> np.ndarray:
        """A mode at the instant when it is widest, along the direction in which it then moves most."""
        motion = self.lateral(shape)
        largest = motion[semi_major(motion).argmax()]
        now = (motion * np.exp(-0.5j * np.angle(largest @ largest))).real
        direction = now[semi_major(motion).argmax()]
        return np.asarray(now @ direction / (np.linalg.norm(direction) or 1.0))


def semi_major(motion: np.ndarray) -> np.ndarray:
    """Of the orbits whose complex x and y are the last axis."""
    return np.asarray(np.sqrt(((abs(motion) ** 2).sum(-1) + abs((motion**2).sum(-1))) / 2))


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


def radial_bearings(model: Model) -> dict[int, int]:
    """Each bearing that carries a spinning rotor across its axis, with the index of its node on that rotor."""
    layout, numbers, found = layout_of(model), np.asarray(model.numbers), {}
    spins = [all(key is None or numbers[key].any() for key in (x.speed_ratio, x.rotor_speeds)) for x in layout.rotors]
    for index, part in enumerate(layout.parts):
        ends = [layout.node_of(index), *layout.nodes_of(index, "to")] if part.is_radial_bearing(numbers) else []
        rotors = layout.node_rotors[ends].tolist()
        # One between two nodes of a rotor is a coupling.
        carried = [node for node, rotor in zip(ends, rotors, strict=True) if rotor != STATOR and spins[rotor]]
        if carried and len(set(rotors)) == len(rotors):
            found[index] = carried[0]
    return found
