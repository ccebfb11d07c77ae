"""All that is static in a model: which parts there are, how they connect, and where their numbers lie."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, Protocol, TypeVar

import numpy as np
from jaxtyping import Bool, Float, Int

from rotorjax.backend.arrays import Array
from rotorjax.backend.tracing import namespace
from rotorjax.errors import InputError, naming, suggest
from rotorjax.model.fields import Number, is_integer
from rotorjax.model.gearing import Geared, check_ratios
from rotorjax.model.line import Piece, ShaftLine
from rotorjax.model.materials import Material
from rotorjax.model.nodes import Node
from rotorjax.model.numbering import ZERO, Limits, with_constants
from rotorjax.model.part import Located, Named, Part
from rotorjax.model.profiles import Profiled, check_profiles
from rotorjax.model.rotors import Rotor

Kind = TypeVar("Kind", bound=Part)

# The index that stands for "no rotor", on a node or a part that stands still.
STATOR = -1
# A node this near an axis, as a share of the model's size, lies on it.
ON_AXIS = 1e-5
# In `Layout.inner`, the key of the node on which a part stands, where it brings that node itself.
HUB = "hub"


class ReducedPart(Protocol):
    """A meshed body, which is reduced to a few nodes and shapes as the model is built."""

    @property
    def key(self) -> Hashable:
        """What the numbers settled as the model was built. Layouts are equal only if this is equal too."""

    def outer_positions(self, values: Array) -> Float[Array, "nodes 3"]:
        """Returns the positions of the body's hub and of the joints that it brings, in the model's axes."""


class Layout:
    """The static half of a model: its parts, its rotors and its nodes.

    Two models with equal layouts share their compiled programs. Parts, rotors and nodes go by their indices here. A
    node's index is its place in `node_numbers`: the nodes of the shafts come first, then each `Node` of its own, and
    then the outer and the inner nodes that parts bring.

    Attributes:
        parts: Every part but the materials, with slots in place of its numbers.
        labels: The start of each part's addresses, such as "bearing.drive_end".
        materials: The materials by name, with slots.
        addresses: The slots of each address.
        limits: What the numbers must satisfy.
        first_numbers: The numbers with which the model was built, or None if they were traced.
        rotors: The rotors, with slots. There is at least one.
        rotor_names: The name of each rotor, or else its index as text.
        rotor_axes: The axes of each rotor. The last are the model's own, so that STATOR can index them.
        lead: The reference rotor, or else the first. Forward whirl is in the direction of its spin.
        geared: How each rotor's speed follows from that of the root of its train.
        lines: The mesh of each rotor that has a shaft.
        prestressed: The rotors that had mass away from their axis when the model was built.
        carriers: Marks the beams and bodies of each rotor whose nodes need not lie on its axis.
        node_numbers: The number by which the user knows each node.
        node_rotors: The rotor with which each node turns, or STATOR.
        node_axes: The axes along which each node's freedoms lie.
        node_waves: How many waves each node's x and y make round the axis. An ordinary node has one.
        node_directions: The motion that each inner node describes, such as "radial", or else "".
        relative: Marks the inner nodes, which hold the amplitudes of the parts' own shapes.
        physical: Marks the nodes whose motion is that of a point.
        stations: The node of each part that stands `at` a distance.
        inner: The nodes that parts bring, by the part and the key of their `NodeGroup`.
        left_out: For each freedom that is left out of the equations, the part that leaves it out.
        reduced: The reduction of each part that is a mesh.
    """

    parts: tuple[Any, ...]
    labels: tuple[str, ...]
    materials: dict[str, Material]
    addresses: dict[str, np.ndarray]
    limits: Limits
    first_numbers: np.ndarray | None

    rotors: tuple[Rotor, ...]
    rotor_names: tuple[str, ...]
    rotor_axes: Float[np.ndarray, "rotors+1 3 3"]
    lead: int
    geared: tuple[Geared, ...]
    lines: dict[int, ShaftLine]
    prestressed: tuple[int, ...]
    carriers: Bool[np.ndarray, "rotors parts"]

    node_numbers: tuple[int, ...]
    node_rotors: Int[np.ndarray, " nodes"]
    node_axes: Float[np.ndarray, "nodes 3 3"]
    node_waves: Int[np.ndarray, " nodes"]
    node_directions: list[str]
    relative: Bool[np.ndarray, " nodes"]
    physical: Bool[np.ndarray, " nodes"]
    stations: dict[int, int]
    inner: dict[tuple[int, Hashable], range]
    left_out: dict[int, int]
    reduced: dict[int, ReducedPart]

    _indices: dict[int | str, int]  # a node's number or name -> its index
    _loaded_nodes: Bool[np.ndarray, "rotors nodes"]  # the nodes of the carriers
    _key: Hashable
    _hash: int

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Layout) and self._key == other._key)

    def __repr__(self) -> str:
        return f"Layout({len(self.parts)} parts, {len(self.node_numbers)} nodes)"

    def enforce(self, numbers: np.ndarray) -> None:
        """Raises an InputError unless these numbers make a valid model."""
        self.limits.enforce(numbers)
        values = with_constants(numbers)
        check_ratios(self.rotors, self.rotor_names, self.geared, values)
        for label, part in zip(self.labels, self.parts, strict=True):
            with naming(label):
                part.check_numbers(values)
        for index, part in self.of_kind(Profiled).items():
            check_profiles(self.labels[index], part, values)

    def of_kind(self, kind: type[Kind]) -> dict[int, Kind]:
        """Returns the parts of a class or a role, by their indices."""
        # A test against an abstract class is slow, so each class is tested once.
        classes = {present for present in set(map(type, self.parts)) if issubclass(present, kind)}
        return {index: part for index, part in enumerate(self.parts) if type(part) in classes}

    def families(self, role: type[Kind], method: str) -> dict[type[Kind], dict[int, Kind]]:
        """Returns the parts of a role, grouped by the class that defines this method for them.

        The parts of each group are evaluated together, as one batch.
        """
        families: dict[type[Kind], dict[int, Kind]] = {}
        for index, part in self.of_kind(role).items():
            definer = next(ancestor for ancestor in type(part).__mro__ if method in vars(ancestor))
            families.setdefault(definer, {})[index] = part
        return families

    def having(self, trait: Callable[[Named], bool]) -> list[int]:
        """Returns the indices of the parts that have a trait."""
        return [index for index, part in enumerate(self.parts) if trait(part)]

    @property
    def bearings(self) -> list[int]:
        """The indices of the bearings, the dampers and the seals."""
        return self.having(lambda part: part.is_bearing)

    def has_node(self, name: str) -> bool:
        """Returns whether a node itself has this name. The names of the parts on it do not count."""
        return name in self._indices

    def rotor_under(self, name: str | None, label: str) -> int:
        """Returns the index of the rotor that a part names. In a model with one rotor, `name` may be None."""
        if name is not None:
            return self.rotor_index(name, f"{label}.rotor")
        if len(self.rotors) > 1:
            raise InputError(f"{label}.rotor", f"is missing; choose from {', '.join(self.rotor_names)}")
        return 0

    def node_index(self, node: Any, place: str = "node") -> int:
        """Returns the index of a node, from its number, its name, or the name or label of a part on it.

        If there is no such node, an InputError names `place`.
        """
        if (is_integer(node) or isinstance(node, str)) and node in self._indices:
            return self._indices[node]
        if isinstance(node, str):
            return self._node_under(node, place, ())
        span = f"{min(self.node_numbers, default=0)} to {max(self.node_numbers, default=0)}"
        raise InputError(place, f"there is no node {node}; the numbers of the nodes lie from {span}")

    def _node_under(self, name: str, place: str, seen: tuple[int, ...]) -> int:
        """Returns the index of the node under the part that has this name or label.

        That part may itself name another part as its node. `seen` holds the parts that led here, to end a loop.
        """
        located = [index for index in self.of_kind(Located) if index not in seen]
        labels_by_node = {}
        for index in (index for index in located if name in (self.parts[index].name, self.labels[index])):
            target = self.parts[index].node
            names_a_part = isinstance(target, str) and target not in self._indices
            node = self._node_under(target, place, (*seen, index)) if names_a_part else self.node_of(index)
            labels_by_node[node] = self.labels[index]
        if len(labels_by_node) > 1:
            choices = " or ".join(labels_by_node.values())
            raise InputError(place, f"{name!r} names parts on different nodes; write {choices}")
        if not labels_by_node:
            keys = *self._indices, *(self.parts[index].name for index in located)
            names = [key for key in keys if isinstance(key, str)]
            raise InputError(place, f"no node or part is named {name!r}; {suggest(name, names)}")
        return next(iter(labels_by_node))

    def node_of(self, part: int) -> int:
        """Returns the index of the node on which a part stands."""
        if part in self.stations:
            return self.stations[part]
        if (part, HUB) in self.inner:
            return self.inner[part, HUB][0]
        return self.node_index(self.parts[part].node, f"{self.labels[part]}.node")

    def names_of_nodes(self) -> dict[int, str]:
        """Returns a name for each node that has one: its own, or else that of the first named part on it."""
        named = [(index, name) for name, index in self._indices.items() if isinstance(name, str)]
        named += [(self.node_of(index), part.name) for index, part in self.of_kind(Located).items() if part.name]
        # A dict keeps the last name of each node, so reversing the list lets the first win.
        return dict(sorted(dict(reversed(named)).items()))

    def nodes_of(self, part: int, key: str) -> list[int]:
        """Returns the indices of the nodes that a part's field names. There are none if it lacks that field."""
        named = getattr(self.parts[part], key, None)
        if named is None:
            return []
        nodes = named if isinstance(named, tuple) else (named,)
        return [self.node_index(node, f"{self.labels[part]}.{key}") for node in nodes]

    def positions(self, values: Array) -> Float[Array, "nodes 3"]:
        """Returns the position of each node, in the model's axes.

        A node that a part brings lies at its rotor's origin, unless it is the hub or a joint of a mesh.
        """
        origins = self._origins(values)
        blocks = [
            line.positions(values)[:, None] * self.rotor_axes[rotor, None, 2] + origins[rotor, None]
            for rotor, line in self.lines.items()
        ]
        free_nodes = [node for index, node in self.of_kind(Node).items() if index not in self.stations]
        blocks.append(values[np.array([_slots_or_zeros(node.position) for node in free_nodes], int).reshape(-1, 3)])

        def at_origins(end: int | None) -> Array:
            """Returns the positions of the nodes that follow the blocks so far, up to the index `end`."""
            return origins[self.node_rotors[sum(map(len, blocks)) : end]]

        for index, body in self.reduced.items():
            blocks += [at_origins(self.node_of(index)), body.outer_positions(values)]
        return namespace(values).concatenate([*blocks, at_origins(None)])

    def _origins(self, values: Array) -> Float[Array, "rotors 3"]:
        return values[np.array([_slots_or_zeros(rotor.origin) for rotor in self.rotors])]

    def away_from_axis(self, values: Array) -> Bool[Array, " nodes"]:
        """Returns whether each node lies off the axis of its rotor. A node that stands still never does."""
        xp, positions = namespace(values), self.positions(values)
        arms = xp.cross(positions - self._origins(values)[self.node_rotors], self.rotor_axes[self.node_rotors, 2])
        return (xp.abs(arms).max(1) > ON_AXIS * xp.abs(positions).max()) & (self.node_rotors != STATOR)

    def off_axis(self, values: Array) -> Bool[Array, " rotors"]:
        """Returns whether each rotor has beams or bodies away from its axis, which its spin then loads."""
        if not self._loaded_nodes.any():
            return np.zeros(len(self.rotors), bool)
        return (self._loaded_nodes & self.away_from_axis(values)[None]).any(1)

    def pieces_of(self, segment: int) -> tuple[int, list[Piece]]:
        """Returns the rotor of a segment, and the pieces into which the stations cut that segment."""
        by_rotor = {
            rotor: [piece for piece in line.pieces if piece.part == segment] for rotor, line in self.lines.items()
        }
        return next((rotor, pieces) for rotor, pieces in by_rotor.items() if pieces)

    def part_index(self, part: str, among: Sequence[int], what: str) -> int:
        """Returns the index of the one part, `among` these, that has this name or label.

        `what` says in the message what kind of part was wanted, if there is none or there are several.
        """
        named = [index for index in among if part in (self.labels[index], self.parts[index].name)]
        if len(named) != 1:
            remedy = suggest(part, [self.labels[index] for index in named or among])
            raise InputError("part", f"{part!r} names {len(named) or 'no'} {what}; {remedy}")
        return named[0]

    def check_place(self, part: Named, label: str, nodes: Sequence[int]) -> None:
        """Raises an InputError if a part is on an inner node, where only a plain force can act."""
        if self.relative[list(nodes)].any() and not part.acts_on_amplitudes:
            raise InputError(label, "is on a node that holds the amplitudes of a part's shapes; only forces can be")

    def rotor_index(self, name: str, place: str = "rotor") -> int:
        """Returns the index of the rotor that has this name. If there is none, an InputError names `place`."""
        if name not in self.rotor_names:
            raise InputError(place, f"no rotor is named {name!r}; {suggest(name, self.rotor_names)}")
        return self.rotor_names.index(name)

    def rotor_of(self, nodes: Sequence[int]) -> int:
        """Returns the rotor that all of these nodes are on, or else STATOR."""
        rotors = set(self.node_rotors[list(nodes)].tolist())
        return rotors.pop() if len(rotors) == 1 else STATOR


def _slots_or_zeros(vector: Number) -> Int[np.ndarray, " 3"]:
    """Returns the slots of a vector, or those of zero if it was left out."""
    return np.full(3, ZERO) if vector is None else vector
