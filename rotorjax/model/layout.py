"""All that is static in a model: which parts there are, how they connect, and where their numbers lie."""

from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any, TypeVar

import numpy as np

from rotorjax.backend.arrays import Array
from rotorjax.backend.tracing import known, namespace
from rotorjax.errors import InputError, suggest
from rotorjax.model import inner
from rotorjax.model.assumed_modes import AssumedModesShaft
from rotorjax.model.axes import axes_along
from rotorjax.model.bodies import Disk, PointMass, RigidBody
from rotorjax.model.elements import Element
from rotorjax.model.inner import HUB
from rotorjax.model.line import Line, Piece, Placed, mesh_line
from rotorjax.model.loads import STEADY, Force, OnFreedom, RotatingForce
from rotorjax.model.materials import Material
from rotorjax.model.nodes import Node
from rotorjax.model.numbering import ZERO, Numbering, fingerprint, with_constants
from rotorjax.model.part import Located, Named, Part, is_integer
from rotorjax.model.profiles import Profiled, check_profiles
from rotorjax.model.revolved import Revolved
from rotorjax.model.rotors import Rotor
from rotorjax.model.segments import Segment
from rotorjax.model.structure import Beam, Superelement
from rotorjax.parts.bearings.bearing import follows_steady_loads
from rotorjax.parts.solids.mesh import Mesh
from rotorjax.parts.solids.placed import Meshed

Kind = TypeVar("Kind", bound=Part)

# The rotor of what stands still.
STATOR = -1
# A node this near an axis, as a share of the model's size, lies on it.
ON_AXIS = 1e-5


class Layout:
    """Two models with equal layouts share their compiled programs.

    `parts` hold slots in place of numbers. A node's index is its place in `node_numbers`. The `relative`
    ones come last, and hold the amplitudes of the parts' own shapes.
    """

    def __init__(self, parts: Sequence[Named], numbering: Numbering) -> None:
        for part in parts:
            if not isinstance(part, Named):
                raise InputError("parts", f"{part!r} is not a part of a model, such as a Shaft or a Bearing")
            if isinstance(part, Material):
                numbering.material(part)
        parts = [part for part in parts if not isinstance(part, Material)]
        self.labels = _labels(parts)
        placed = [Placed(at, part, numbering.part(part, at)) for at, part in zip(self.labels, parts, strict=True)]
        # The mesh would trip over a wrong length before anyone had named it.
        if (numbers := known(numbering.numbers())) is not None:
            numbering.limits().enforce(numbers)

        self.lines: dict[int, Line] = {}
        self.stations: dict[int, int] = {}
        self._find_rotors(placed)
        self._mesh(placed, numbering)
        self.parts: tuple[Any, ...] = tuple(
            each.slotted.changed(at=None) if index in self.stations else each.slotted
            for index, each in enumerate(placed)
        )
        self._number_nodes()
        self._add_inner_nodes(placed, numbering)
        self._check_references()
        self._find_carriers(known(numbering.numbers()))

        self.materials = numbering.materials
        self.addresses: dict[str, np.ndarray] = numbering.addresses
        self.limits = numbering.limits()
        meshes = (
            tuple(self.lines.items()),
            tuple(self.stations.items()),
            self.prestressed,
            *(x.key for x in self.meshes.values()),
        )
        self._key = fingerprint((self.parts, tuple(self.materials.values()))), meshes
        self._hash = hash(self._key)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Layout) and self._key == other._key)

    def __repr__(self) -> str:
        return f"Layout({len(self.parts)} parts, {len(self.node_numbers)} nodes)"

    def enforce(self, numbers: np.ndarray) -> None:
        """Raise an InputError unless these numbers make a valid model."""
        self.limits.enforce(numbers)
        for index, part in self.of_kind(Profiled).items():
            check_profiles(self.labels[index], part, with_constants(numbers))

    def of_kind(self, kind: type[Kind]) -> dict[int, Kind]:
        """The parts of a class, by their index."""
        return {index: part for index, part in enumerate(self.parts) if isinstance(part, kind)}

    def node_index(self, node: Any, place: str = "node") -> int:
        if (is_integer(node) or isinstance(node, str)) and node in self._indices:
            return self._indices[node]
        if isinstance(node, str):
            names = [name for name in self._indices if isinstance(name, str)]
            raise InputError(place, f"no node is named {node!r}; {suggest(node, names)}")
        span = f"{min(self.node_numbers, default=0)} to {max(self.node_numbers, default=0)}"
        raise InputError(place, f"there is no node {node}; the numbers of the nodes lie from {span}")

    def node_of(self, part: int) -> int:
        """The index of the node on which a part stands."""
        if part in self.stations:
            return self.stations[part]
        if (part, HUB) in self.inner:
            return self.inner[part, HUB][0]
        return self.node_index(self.parts[part].node, f"{self.labels[part]}.node")

    def nodes_of(self, part: int, key: str) -> list[int]:
        """The indices of the nodes that a field names."""
        named = getattr(self.parts[part], key, None)
        nodes = named if isinstance(named, tuple) else () if named is None else (named,)
        return [self.node_index(node, f"{self.labels[part]}.{key}") for node in nodes]

    def positions(self, values: Any) -> Any:
        """(nodes, 3), in the model's axes. An inner node that is no joint of a mesh is at its rotor's origin."""
        xp, origins = namespace(values), values[np.array([_slots(rotor.origin) for rotor in self.rotors])]
        found = [
            line.positions(values)[:, None] * self.rotor_axes[i, None, 2] + origins[i, None]
            for i, line in self.lines.items()
        ]
        own = [_slots(node.position) for index, node in self.of_kind(Node).items() if index not in self.stations]
        found.append(values[np.array(own, int).reshape(-1, 3)])
        for index, meshed in self.meshes.items():
            found += [
                origins[self.node_rotors[sum(map(len, found)) : self.node_of(index)]],
                meshed.outer_positions(values),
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

    def check_place(self, part: Any, label: str, nodes: Sequence[int]) -> None:
        """Only a plain force can act on the amplitude of a shape."""
        if self.relative[list(nodes)].any() and not isinstance(part, Force | OnFreedom | RotatingForce):
            raise InputError(label, "is on a node that holds the amplitudes of a part's shapes; only forces can be")

    def rotor_index(self, name: str, place: str = "rotor") -> int:
        if name not in self.rotor_names:
            raise InputError(place, f"no rotor is named {name!r}; {suggest(name, self.rotor_names)}")
        return self.rotor_names.index(name)

    def rotor_of(self, nodes: Sequence[int]) -> int:
        """The rotor that all of these nodes are on, or else STATOR."""
        rotors = set(self.node_rotors[list(nodes)].tolist())
        return rotors.pop() if len(rotors) == 1 else STATOR

    def _find_rotors(self, placed: list[Placed]) -> None:
        rotors = [each for each in placed if isinstance(each.slotted, Rotor)]
        self.rotors: tuple[Rotor, ...] = tuple(each.slotted for each in rotors) or (Rotor(name="rotor"),)
        self.rotor_names = tuple(rotor.name or str(index) for index, rotor in enumerate(self.rotors))
        references = [index for index, rotor in enumerate(self.rotors) if rotor.reference]
        for second in references[1:]:
            raise InputError(f"{rotors[second].address}.reference", "another rotor is the reference already")
        # Forward whirl is in the direction of this rotor's spin.
        self.lead = references[0] if references else 0
        # With STATOR at -1, the last axes are the model's.
        self.rotor_axes = np.array([*(axes_along(rotor.axis) for rotor in self.rotors), np.eye(3)])

    def _rotor_under(self, part: Placed) -> int:
        if part.slotted.rotor is not None:
            return self.rotor_index(part.slotted.rotor, f"{part.address}.rotor")
        if len(self.rotors) > 1:
            raise InputError(f"{part.address}.rotor", f"is missing; choose from {', '.join(self.rotor_names)}")
        return 0

    def _mesh(self, placed: list[Placed], numbering: Numbering) -> None:
        segments: dict[int, dict[int, Placed]] = {}
        standing: dict[int, dict[int, Placed]] = {}
        for index, each in enumerate(placed):
            if isinstance(each.original, Segment):
                segments.setdefault(self._rotor_under(each), {})[index] = each
            elif getattr(each.original, "at", None) is not None:
                standing.setdefault(self._rotor_under(each), {})[index] = each
        for rotor in standing.keys() - segments.keys():
            raise InputError(f"{self.labels[min(standing[rotor])]}.at", "its rotor has no shaft to stand on")
        for rotor in sorted(segments):
            first = sum(len(line.nodes) for line in self.lines.values())
            self.lines[rotor], stations = mesh_line(segments[rotor], standing.get(rotor, {}), first, numbering)
            self.stations |= stations

    def _shaft_numbers(self) -> list[int]:
        numbers: list[int] = []
        for rotor, line in self.lines.items():
            first = self.rotors[rotor].first_node
            first = max(numbers, default=-1) + 1 if first is None else first
            own = range(first, first + len(line.nodes))
            for taken in (number for number in numbers if number in own):
                place = f"rotor.{self.rotor_names[rotor]}.first_node"
                raise InputError(place, f"is {first}, but a node of another rotor has the number {taken}")
            numbers += own
        return numbers

    def _number_nodes(self) -> None:
        rotors = [rotor for rotor, line in self.lines.items() for _ in line.nodes]
        numbers, axes = self._shaft_numbers(), list(self.rotor_axes[rotors])
        self._indices: dict[int | str, int] = {number: index for index, number in enumerate(numbers)}
        nodes = self.of_kind(Node)
        spare = max([-1, *numbers, *(node.number for node in nodes.values() if node.number is not None)])
        for part, node in nodes.items():
            index, label = self.stations.get(part, len(numbers)), self.labels[part]
            if part not in self.stations:
                spare += node.number is None
                number = spare if node.number is None else node.number
                if number in self._indices:
                    raise InputError(f"{label}.number", f"is {number}, which another node has")
                self._indices[number] = index
                numbers.append(number)
                rotors.append(STATOR if node.rotor is None else self.rotor_index(node.rotor, f"{label}.rotor"))
                axes.append(axes_along(node.axes[2], node.axes[0]) if node.axes else self.rotor_axes[rotors[-1]])
            if node.name is not None:
                self._indices[node.name] = index
        if not numbers and not self.of_kind(Revolved) and not self.of_kind(Mesh):
            raise InputError("", "the model is empty; give it a shaft or a node")
        self.node_numbers: tuple[int, ...] = tuple(numbers)
        self.node_rotors, self.node_axes = np.array(rotors, int), np.reshape(axes, (-1, 3, 3))

    def _add_inner_nodes(self, placed: list[Placed], numbering: Numbering) -> None:
        # (part, key) -> nodes; and freedom -> the part that leaves it out.
        self.inner: dict[tuple[int, Hashable], range] = {}
        self.left_out: dict[int, int] = {}
        self.node_waves, self.node_directions = np.ones(len(self.node_numbers), int), [""] * len(self.node_numbers)
        for index, body in self.of_kind(Revolved).items():
            if not body.mounted:
                hub = self._added(index, self._rotor_under(placed[index]), inner.Inner(HUB, 1))[0]
                self.left_out |= dict.fromkeys(range(6 * hub, 6 * hub + 6), index)
        self.meshes: dict[int, Meshed] = {}
        for index, mesh in self.of_kind(Mesh).items():
            if (numbers := known(numbering.numbers())) is None:
                raise InputError(
                    self.labels[index], "is reduced as the model is built; build it first, then use replace"
                )
            values, rotor = with_constants(numbers), self._rotor_under(placed[index]) if mesh.rotating else self.lead
            self.meshes[index] = Meshed(self, index, rotor, values)
            for group in self.meshes[index].outer_nodes():
                if group.name in self._indices:
                    raise InputError(f"{self.labels[index]}.joints", f"{group.name!r} is the name of another node")
                self._added(index, rotor if mesh.rotating else STATOR, group)
        absolute = len(self.node_numbers)
        for index, meshed in self.meshes.items():
            for group in meshed.reduce(values):
                self._added(index, self.node_rotors[self.node_of(index)], group)
        for index, body in self.of_kind(Revolved).items():
            if (rotor := self.node_rotors[self.node_of(index)]) == STATOR:
                raise InputError(f"{self.labels[index]}.node", "does not turn; give that node a rotor")
            for group in inner.of_revolved(body, self.labels[index]):
                self._added(index, rotor, group)
        for index, shaft in self.of_kind(AssumedModesShaft).items():
            rotor, pieces = self.pieces_of(index)
            try:
                for group in inner.of_shaft(shaft, pieces):
                    self._added(index, rotor, group)
            except InputError as error:
                raise InputError(f"{self.labels[index]}.{error.place}", error.problem) from None
            self.left_out |= dict.fromkeys(inner.left_out(shaft, pieces), index)
        self.relative = np.arange(len(self.node_numbers)) >= absolute
        # Of the relative ones, only those with a name are the motion of a point.
        named = [index for name, index in self._indices.items() if isinstance(name, str)]
        self.physical = ~self.relative | np.isin(np.arange(len(self.relative)), named)

    def _added(self, part: int, rotor: int, group: inner.Inner) -> range:
        hidden = (max(mesh.point_numbers or [-1]) for mesh in self.of_kind(Mesh).values())
        first, count, spare = len(self.node_numbers), group.nodes, max([-1, *self.node_numbers, *hidden]) + 1
        self.inner[part, group.key] = nodes = range(first, first + count)
        self._indices |= zip(range(spare, spare + count), nodes, strict=True)
        if group.name is not None:
            self._indices.setdefault(group.name, first)
        self.node_numbers += tuple(range(spare, spare + count))
        self.node_rotors = np.r_[self.node_rotors, np.full(count, rotor)]
        self.node_axes = np.r_[self.node_axes, self.rotor_axes[np.full(count, rotor)]]
        self.node_waves = np.r_[self.node_waves, np.full(count, group.waves)]
        self.node_directions += [group.direction] * count
        return nodes

    def _find_carriers(self, numbers: np.ndarray | None) -> None:
        """`carriers` (rotors, parts) marks the beams and bodies on nodes that need not lie on the axis."""
        self.first_numbers = numbers
        self.carriers = np.zeros((len(self.rotors), len(self.parts)), bool)
        self._loaded_nodes = np.zeros((len(self.rotors), len(self.node_numbers)), bool)
        on_lines = sum(len(line.nodes) for line in self.lines.values())
        for index, part in enumerate(self.parts):
            if isinstance(part, Beam | Disk | PointMass | RigidBody):
                nodes = self.nodes_of(index, "nodes") or [self.node_of(index)]
                if (rotor := self.rotor_of(nodes)) != STATOR and max(nodes) >= on_lines:
                    self.carriers[rotor, index] = self._loaded_nodes[rotor, nodes] = True
        loaded = self.carriers.any(1) if numbers is None else self.off_axis(with_constants(numbers))
        self.prestressed = tuple(np.flatnonzero(loaded).tolist())

    def _check_references(self) -> None:
        for index, part in enumerate(self.parts):
            named = {key: self.nodes_of(index, key) for key in ("node", "to", "nodes", "coupling_point")}
            self.check_place(part, self.labels[index], [node for nodes in named.values() for node in nodes])
            one_freedom = getattr(part, "to_freedom", None) in (None, getattr(part, "freedom", None))
            if isinstance(part, Located) and self.node_of(index) in named["to"] and one_freedom:
                raise InputError(f"{self.labels[index]}.to", "names the node on which it stands itself")
            if isinstance(part, Beam | Superelement | Element) and len(set(named["nodes"])) < len(named["nodes"]):
                raise InputError(f"{self.labels[index]}.nodes", f"is {list(part.nodes)}, with one node twice")
            if follows_steady_loads(part) and not any(isinstance(each, STEADY) for each in self.parts):
                problem = "depends on the load that it carries, but the model has none; add Gravity or a Force"
                raise InputError(self.labels[index], problem)


def _slots(vector: Any) -> Any:
    return np.full(3, ZERO) if vector is None else vector


def _labels(parts: Sequence[Named]) -> tuple[str, ...]:
    """The start of each part's addresses: its section, and its name or else its place in the section."""
    counts: Counter[str] = Counter()
    labels: dict[str, None] = {}
    for part in parts:
        label = f"{part.section}.{part.name or counts[part.section]}"
        if label in labels:
            raise InputError(label, "is the name of two parts; rename one")
        labels[label] = None
        counts[part.section] += 1
    return tuple(labels)
