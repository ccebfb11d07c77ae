"""Each connected body of solids and shells becomes a mesh. Only the grids that others need stay nodes."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from rotorjax.model.fields import FREEDOMS
from rotorjax.model.nodes import Node
from rotorjax.nastran.reading.builder import Builder
from rotorjax.nastran.reading.cells import SHELLS, CellCard, read_elements, section_fields
from rotorjax.parts.bearings.support import Support
from rotorjax.parts.links.averaging import AveragingLink
from rotorjax.parts.links.rigid import RigidLink
from rotorjax.parts.solids.mesh import MOST_JOINTS, Mesh
from rotorjax.parts.solids.regions import Joint, Region
from rotorjax.solids.shells import normals_of

# Shells whose normals lie within 20 degrees of an axis are one smooth surface across it.
SMOOTH = np.cos(np.radians(20))


def add_meshes(builder: Builder, wanted: set[int]) -> None:
    """After all other parts. The `wanted` grids stay nodes."""
    for elements in _bodies(builder, read_elements(builder)):
        regions = list(_regions(builder, elements))
        first, grids = elements[0].card, sorted({grid for element in elements for grid in element.grids})
        if len({id(builder.rotor_of(builder.geometry.grids[grid])) for grid in grids}) > 1:
            raise first.error("its mesh has grids on a rotor and off it, or on two; put them all in one ROTORG")
        places, rotor = (
            {grid: place for place, grid in enumerate(grids)},
            builder.rotor_of(builder.geometry.grids[grids[0]]),
        )
        joints = list(_Joints(builder, places, _normals(builder, elements), wanted, f"{first.name}_{first.text(0)}"))
        if len(joints) > MOST_JOINTS:
            problem = f"its mesh meets other elements or dynamic loads at {len(joints)} grids"
            raise first.error(f"{problem}, and the limit is {MOST_JOINTS}; gather them with RBE2 or RBE3")
        builder.add(
            first,
            Mesh,
            rotor=rotor and rotor.part.name,
            rotating=rotor is not None,
            points=np.array([builder.geometry.grids[grid].position for grid in grids]),
            point_numbers=grids,
            regions=regions,
            joints=joints or None,
            # Only another frame needs a body to be the same at every angle.
            symmetric=False if rotor is None and (not builder.rotors or builder.solution == "101") else None,
            lumped=builder.parameters.real("COUPMASS", -1) <= 0,
        )


def _bodies(builder: Builder, elements: list[CellCard]) -> Iterator[list[CellCard]]:
    if not elements:
        return
    from scipy.sparse import coo_array, csgraph

    places = {grid: place for place, grid in enumerate(builder.geometry.grids)}
    edges = np.array([(places[element.grids[0]], places[grid]) for element in elements for grid in element.grids])
    labels = csgraph.connected_components(coo_array((np.ones(len(edges)), edges.T), (len(places),) * 2), False)[1]
    bodies: dict[int, list[CellCard]] = {}
    for element in elements:
        bodies.setdefault(labels[places[element.grids[0]]], []).append(element)
    yield from bodies.values()


def _regions(builder: Builder, elements: list[CellCard]) -> Iterator[Region]:
    places = {grid: place for place, grid in enumerate(sorted({grid for each in elements for grid in each.grids}))}
    alike: dict[tuple[str, str, float], list[CellCard]] = {}
    for element in elements:
        alike.setdefault((element.shape, element.section.text(0), element.offset), []).append(element)
    for group in alike.values():
        cells, numbers = (
            [[places[grid] for grid in each.grids] for each in group],
            [int(each.card.text(0)) for each in group],
        )
        with builder.bulk.refusals.noting():
            yield Region(shape=group[0].shape, cells=cells, numbers=numbers, **section_fields(builder, group))


def _normals(builder: Builder, elements: list[CellCard]) -> dict[int, list[np.ndarray]]:
    """Grid -> those of the shells that meet there."""
    found: dict[int, list[np.ndarray]] = {}
    for element in (each for each in elements if each.card.name in SHELLS):
        normal = normals_of(np.array([[builder.geometry.grids[grid].position for grid in element.grids]]))[0]
        for grid in element.grids:
            found.setdefault(grid, []).append(normal)
    return found


class _Joints:
    """Takes over the links and the supports on a mesh's grids, as far as nothing else needs those."""

    def __init__(
        self,
        builder: Builder,
        places: dict[int, int],
        normals: dict[int, list[np.ndarray]],
        wanted: set[int],
        name: str,
    ) -> None:
        self.builder, self.places, self.normals, self.name = builder, places, normals, name
        uses = Counter(grid for part in builder.parts for grid in set(self._needed(part)))
        followers = Counter(grid for part in builder.parts if isinstance(part, RigidLink) for grid in set(part.to))
        self.shared = (wanted | set(uses) | {grid for grid, count in followers.items() if count > 1}) & places.keys()

    def __iter__(self) -> Iterator[Joint]:
        builder, kept = self.builder, list[Any]()
        # The node of a joint, or None for the ground -> grid -> its freedoms that follow.
        held: dict[Any, dict[Any, Any]] = {}
        for part in builder.parts:
            if isinstance(part, RigidLink) and (own := [grid for grid in dict.fromkeys(part.to) if self._hidden(grid)]):
                # Two links from one grid make one joint.
                held.setdefault(part.node, {}).update(dict.fromkeys(own, part.freedoms))
                kept += [part.changed(to=rest)] if (rest := sorted(set(part.to) - set(own))) else []
            elif isinstance(part, Support) and self._hidden(part.node):
                held.setdefault(None, {})[part.node] = self._without_drilling(int(part.node or 0), part.holds)
            elif isinstance(part, AveragingLink) and self._averages(part):
                yield Joint(
                    node=part.node,
                    points=[self.places[int(x)] for x in part.nodes[: len(part.nodes) // 3]],
                    weights=self._weights(part),
                )
            elif not (isinstance(part, Node) and self._hidden(part.number)):
                kept.append(part)
        for grid in sorted(self.shared):
            held.setdefault(grid, {})[grid] = FREEDOMS
        for node, freedoms in held.items():
            # The grids of solids have no rotations.
            tied = {
                grid: [x for x in names if grid in self.normals or x in FREEDOMS[:3]]
                for grid, names in freedoms.items()
            }
            if tied := {grid: names for grid, names in tied.items() if names}:
                axes = np.array([builder.geometry.grids[grid].axes for grid in tied])
                fields: dict[str, Any] = {
                    "points": [self.places[grid] for grid in tied],
                    "freedoms": list(tied.values()),
                }
                name = f"SPC_{self.name}" if node is None else None
                yield Joint(
                    name=name, node=node, rigid=True, axes=None if (axes == np.eye(3)).all() else axes, **fields
                )
                kept += [Support(name=name, node=name, holds=FREEDOMS)] * (node is None)
        builder.parts[:] = kept

    def _without_drilling(self, grid: int, holds: Sequence[str]) -> Sequence[str]:
        """Decks hold a shell about its normal, where Nastran's has no stiffness. That would stiffen ours."""
        if grid not in self.normals or len(holds) == 6:
            return holds
        cosines = abs(np.array(self.normals[grid]) @ self.builder.geometry.grids[grid].axes.T).min(0)
        return [name for name in holds if name in FREEDOMS[:3] or cosines[FREEDOMS.index(name) - 3] < SMOOTH]

    def _hidden(self, grid: Any) -> bool:
        return grid in self.places and grid not in self.shared

    def _needed(self, part: Any) -> Iterator[Any]:
        if isinstance(part, Mesh):
            yield from (joint.node for joint in part.joints or ())
        elif not isinstance(part, Support) and not self._averages(part):
            for key in ("node", "coupling_point", *(() if isinstance(part, RigidLink) else ("to", "nodes"))):
                named = getattr(part, key, None)
                yield from named if isinstance(named, tuple) else (named,)

    def _averages(self, part: Any) -> bool:
        """Whether it is an RBE3 that gives a grid off the mesh all its freedoms, from translations on it."""
        if not isinstance(part, AveragingLink) or part.node in self.places or part.freedoms != FREEDOMS:
            return False
        count = len(part.nodes) // 3
        rows = list(zip(part.nodes, part.fitted, part.weights, strict=True))
        wanted = [(grid, name, weight) for name in FREEDOMS[:3] for grid, _, weight in rows[:count]]
        return rows == wanted and len(set(part.nodes)) == count and set(part.nodes) <= self.places.keys()

    def _weights(self, link: AveragingLink) -> Any:
        return link.weights[: len(link.nodes) // 3]
