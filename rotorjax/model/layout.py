"""All that is static in a model: which parts there are, how they connect, and where their numbers lie."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, Protocol, TypeVar

import numpy as np

from rotorjax.backend.arrays import Array
from rotorjax.backend.tracing import namespace
from rotorjax.errors import InputError, naming, suggest
from rotorjax.model.fields import is_integer
from rotorjax.model.gearing import Geared, check_ratios
from rotorjax.model.line import Piece, ShaftLine
from rotorjax.model.materials import Material
from rotorjax.model.nodes import Node
from rotorjax.model.numbering import ZERO, Limits, with_constants
from rotorjax.model.part import Located, Named, Part
from rotorjax.model.profiles import Profiled, check_profiles
from rotorjax.model.rotors import Rotor

Kind = TypeVar("Kind", bound=Part)

# The rotor of what stands still.
STATOR = -1
# A node this near an axis, as a share of the model's size, lies on it.
ON_AXIS = 1e-5
# The key of the node on which a part stands, where it brings that node itself.
HUB = "hub"


class ReducedBody(Protocol):
    """A body that is reduced to a few nodes and shapes as the model is built."""

    @property
    def key(self) -> Hashable:
        """What the numbers decided then."""

    def outer_positions(self, values: Array) -> Array:
        """(nodes, 3), of its hub and of the joints that it brings."""


class Layout:
    """Two models with equal layouts share their compiled programs.

    `parts` hold slots in place of numbers. A node's index is its place in `node_numbers`. The `relative`
    ones come last, and hold the amplitudes of the parts' own shapes.
    """

    parts: tuple[Any, ...]
    labels: tuple[str, ...]  # the start of each part's addresses
    materials: dict[str, Material]
    addresses: dict[str, np.ndarray]
    limits: Limits
    first_numbers: np.ndarray | None  # with which it was built, unless they were traced

    rotors: tuple[Rotor, ...]
    rotor_names: tuple[str, ...]
    rotor_axes: np.ndarray  # with STATOR at -1, the last are the model's
    lead: int  # forward whirl is in the direction of this rotor's spin
    geared: tuple[Geared, ...]
    lines: dict[int, ShaftLine]
    prestressed: tuple[int, ...]  # the rotors that had mass away from their axis at first
    carriers: np.ndarray  # (rotors, parts): the beams and bodies on nodes that need not lie on the axis

    node_numbers: tuple[int, ...]
    node_rotors: np.ndarray
    node_axes: np.ndarray
    node_waves: np.ndarray
    node_directions: list[str]
    relative: np.ndarray
    physical: np.ndarray  # the nodes whose motion is that of a point
    stations: dict[int, int]  # a part that stands `at` a distance -> its node
    inner: dict[tuple[int, Hashable], range]  # (part, key) -> the nodes that it brings
    left_out: dict[int, int]  # a freedom -> the part that leaves it out
    reduced: dict[int, ReducedBody]

    _indices: dict[int | str, int]
    _loaded_nodes: np.ndarray
    _key: Hashable
    _hash: int

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Layout) and self._key == other._key)

    def __repr__(self) -> str:
        return f"Layout({len(self.parts)} parts, {len(self.node_numbers)} nodes)"

    def enforce(self, numbers: np.ndarray) -> None:
        """Raise an InputError unless these numbers make a valid model."""
        self.limits.enforce(numbers)
        values = with_constants(numbers)
        check_ratios(self.rotors, self.rotor_names, self.geared, values)
        for label, part in zip(self.labels, self.parts, strict=True):
            with naming(label):
                part.check_numbers(values)
        for index, part in self.of_kind(Profiled).items():
            check_profiles(self.labels[index], part, values)

    def of_kind(self, kind: type[Kind]) -> dict[int, Kind]:
        """The parts of a class, by their index."""
        return {index: part for index, part in enumerate(self.parts) if isinstance(part, kind)}

    def families(self, role: type[Kind], method: str) -> dict[type[Kind], dict[int, Kind]]:
        """The parts of a role, grouped by the class that defines this method for them. Each group is one batch."""
        found: dict[type[Kind], dict[int, Kind]] = {}
        for index, part in self.of_kind(role).items():
            found.setdefault(next(each for each in type(part).__mro__ if method in vars(each)), {})[index] = part
        return found

    def having(self, trait: Callable[[Named], bool]) -> list[int]:
        return [index for index, part in enumerate(self.parts) if trait(part)]

    @property
    def bearings(self) -> list[int]:
        """With the dampers and the seals."""
        return self.having(lambda part: part.is_bearing)

    def has_node(self, name: str) -> bool:
        return name in self._indices

    def rotor_under(self, name: str | None, label: str) -> int:
        """The rotor that a part names. With only one, it need not."""
        if name is not None:
            return self.rotor_index(name, f"{label}.rotor")
        if len(self.rotors) > 1:
            raise InputError(f"{label}.rotor", f"is missing; choose from {', '.join(self.rotor_names)}")
        return 0

    def node_index(self, node: Any, place: str = "node") -> int:
        if (is_integer(node) or isinstance(node, str)) and node in self._indices:
            return self._indices[node]
        if isinstance(node, str):
            return self._node_under(node, place, ())
        span = f"{min(self.node_numbers, default=0)} to {max(self.node_numbers, default=0)}"
        raise InputError(place, f"there is no node {node}; the numbers of the nodes lie from {span}")

    def _node_under(self, name: str, place: str, seen: tuple[int, ...]) -> int:
        """That of the part which has this name, or whose addresses start so. `seen` are the parts that led here."""
        located = [index for index in self.of_kind(Located) if index not in seen]
        nodes = {}
        for index in (index for index in located if name in (self.parts[index].name, self.labels[index])):
            own = self.parts[index].node
            by_name = isinstance(own, str) and own not in self._indices
            nodes[self._node_under(own, place, (*seen, index)) if by_name else self.node_of(index)] = self.labels[index]
        if len(nodes) > 1:
            raise InputError(place, f"{name!r} names parts on different nodes; write {' or '.join(nodes.values())}")
        if not nodes:
            names = [each for each in (*self._indices, *(self.parts[i].name for i in located)) if isinstance(each, str)]
            raise InputError(place, f"no node or part is named {name!r}; {suggest(name, names)}")
        return next(iter(nodes))

    def node_of(self, part: int) -> int:
        """The index of the node on which a part stands."""
        if part in self.stations:
            return self.stations[part]
        if (part, HUB) in self.inner:
            return self.inner[part, HUB][0]
        return self.node_index(self.parts[part].node, f"{self.labels[part]}.node")

    def names_of_nodes(self) -> dict[int, str]:
        """For each node that has one: its own name, or else that of the first part on it."""
        named = [(index, name) for name, index in self._indices.items() if isinstance(name, str)]
        named += [(self.node_of(index), part.name) for index, part in self.of_kind(Located).items() if part.name]
        return dict(sorted(dict(reversed(named)).items()))

    def nodes_of(self, part: int, key: str) -> list[int]:
        """The indices of the nodes that a field names."""
        named = getattr(self.parts[part], key, None)
        nodes = named if isinstance(named, tuple) else () if named is None else (named,)
        return [self.node_index(node, f"{self.labels[part]}.{key}") for node in nodes]

    def positions(self, values: Array) -> Array:
        """(nodes, 3), in the model's axes. An inner node that is no joint of a mesh is at its rotor's origin."""
        xp, origins = namespace(values), values[np.array([_slots(rotor.origin) for rotor in self.rotors])]
        found = [
            line.positions(values)[:, None] * self.rotor_axes[i, None, 2] + origins[i, None]
            for i, line in self.lines.items()
        ]
        own = [_slots(node.position) for index, node in self.of_kind(Node).items() if index not in self.stations]
        found.append(values[np.array(own, int).reshape(-1, 3)])
        for index, body in self.reduced.items():
            found += [
                origins[self.node_rotors[sum(map(len, found)) : self.node_of(index)]],
                body.outer_positions(values),
            ]
        return xp.concatenate([*found, origins[self.node_rotors[sum(map(len, found)) :]]])

    def away_from_axis(self, values: Array) -> Array:
        """(nodes,): whether each lies off the axis of its rotor."""
        own, positions = namespace(values), self.positions(values)
        origins = values[np.array([_slots(rotor.origin) for rotor in self.rotors])][self.node_rotors]
        arms = own.cross(positions - origins, self.rotor_axes[self.node_rotors, 2])
        return (abs(arms).max(1) > ON_AXIS * abs(positions).max()) & (self.node_rotors != STATOR)

    def off_axis(self, values: Array) -> Array:
        """(rotors,): whether each has beams or bodies away from its axis, which its spin then loads."""
        if not self._loaded_nodes.any():
            return np.zeros(len(self.rotors), bool)
        return (self._loaded_nodes & self.away_from_axis(values)[None]).any(1)

    def pieces_of(self, segment: int) -> tuple[int, list[Piece]]:
        """Its rotor, and its pieces."""
        by_rotor = {rotor: [each for each in line.pieces if each.part == segment] for rotor, line in self.lines.items()}
        return next((rotor, pieces) for rotor, pieces in by_rotor.items() if pieces)

    def part_index(self, part: str, among: Sequence[int], what: str) -> int:
        """From a part's name, or the start of its addresses."""
        named = [index for index in among if part in (self.labels[index], self.parts[index].name)]
        if len(named) != 1:
            remedy = suggest(part, [self.labels[index] for index in named or among])
            raise InputError("part", f"{part!r} names {len(named) or 'no'} {what}; {remedy}")
        return named[0]

    def check_place(self, part: Named, label: str, nodes: Sequence[int]) -> None:
        """Only a plain force can act on the amplitude of a shape."""
        if self.relative[list(nodes)].any() and not part.acts_on_amplitudes:
            raise InputError(label, "is on a node that holds the amplitudes of a part's shapes; only forces can be")

    def rotor_index(self, name: str, place: str = "rotor") -> int:
        if name not in self.rotor_names:
            raise InputError(place, f"no rotor is named {name!r}; {suggest(name, self.rotor_names)}")
        return self.rotor_names.index(name)

    def rotor_of(self, nodes: Sequence[int]) -> int:
        """The rotor that all of these nodes are on, or else STATOR."""
        rotors = set(self.node_rotors[list(nodes)].tolist())
        return rotors.pop() if len(rotors) == 1 else STATOR


def _slots(vector: Array) -> Array:
    return np.full(3, ZERO) if vector is None else vector
