"""All results of a response that its subcase asks for."""

from collections.abc import Iterator
from functools import cached_property

import jax
import numpy as np

from rotorjax.analyses.common.memory import check_memory
from rotorjax.analyses.response.base import Response
from rotorjax.analyses.response.forces import end_forces, restraint_forces
from rotorjax.assembly.elements.constraints import Restraint
from rotorjax.errors import InputError, warn
from rotorjax.model.model import layout_of
from rotorjax.nastran.reading.builder import Recovery
from rotorjax.nastran.reading.bulk import ELEMENTS
from rotorjax.nastran.reading.control import Subcase
from rotorjax.nastran.reading.deck import Deck
from rotorjax.nastran.solutions.cell_stresses import cell_stresses
from rotorjax.nastran.solutions.curves import Curve, is_polar, read_curves
from rotorjax.nastran.solutions.grids import BYTES_PER_VALUE, Grids
from rotorjax.nastran.solutions.requests import COMPONENTS, FORCES, MOTIONS, Listing, elements_of_deck, grids_asked
from rotorjax.parts.structure.beam import Beam

# They have no force and no stress in Nastran either, or only the force.
WITHOUT = {"FORCE": ("CONM2", "CMASS", "CHEXA", "CPENTA", "CTETRA"), "STRESS": ("CONM2", "CMASS", "CDAMP", "CBEAR")}


class Listings:
    """`rows` are the points of the response to give, and `mesh_loads` those of a static one."""

    def __init__(
        self, deck: Deck, case: Subcase, response: Response, rows: np.ndarray | slice, mesh_loads: dict[int, np.ndarray]
    ) -> None:
        self.deck, self.case, self.response, self.rows = deck, case, jax.device_get(response), rows
        self.model, self.layout = response._model, layout_of(response._model)
        self.grids = Grids(deck, self.model, mesh_loads, response._form.periodic)

    def all(self) -> list[Listing]:
        found = []
        for name in (*MOTIONS[: 1 if self.deck.number == "101" else 3], "SPCFORCES"):
            if grids := grids_asked(self.deck, self.case, name, self.model):
                found.append(self.at_grids(name, grids))
        for name in FORCES[1:]:
            if request := self.case.request(name):
                found += self._of_elements(name, set(self.case.chosen(request, elements_of_deck(self.deck))))
        return found

    def curves(self) -> Iterator[tuple[Curve, np.ndarray]]:
        for curve in read_curves(self.deck, self.case):
            if (rows := self.at_grids(curve.request, [curve.grid]).rows.get(curve.grid)) is None:
                warn(f"the curve of {curve.request} at grid {curve.grid} will not be given, since it has none")
            else:
                yield curve, curve.of(rows, is_polar(self.case, curve.request))

    def at_grids(self, name: str, grids: list[int]) -> Listing:
        if name == "SPCFORCES":
            return Listing(name, "GRID", COMPONENTS, dict(sorted(self._constraint_forces(grids).items())))
        motion = self._displacement if name == "DISPLACEMENT" else self._of_nodes(name.lower())
        return Listing(name, "GRID", COMPONENTS, self.grids.motions(grids, self.response.nodes, motion))

    @cached_property
    def _displacement(self) -> np.ndarray:
        return self._of_nodes("at")

    def _of_nodes(self, method: str) -> np.ndarray:
        read = getattr(self.response, method)
        return np.stack([np.atleast_2d(read(node))[self.rows] for node in self.response.nodes], axis=1)

    def _shown(self, values: np.ndarray) -> np.ndarray:
        return np.asarray(values[None] if self.deck.number == "101" else values)[self.rows]

    def _constraint_forces(self, grids: list[int]) -> dict[int, np.ndarray]:
        held = {self.model.nodes[self.layout.node_of(index)] for index in self.layout.of_kind(Restraint)}
        found, inside = {}, self.grids.held_in_meshes().keys() & set(grids)
        if nodes := sorted(held.intersection(grids)):
            try:
                forces = restraint_forces(self.response, tuple(map(self.layout.node_index, nodes)))
                found = dict(zip(nodes, self._shown(forces).swapaxes(0, 1), strict=True))
            except InputError:
                warn("SPCFORCES will not be given, since a held grid is tied to scalar points")
        if inside and self.deck.number == "101":
            found |= self.grids.static_reactions(grids, self._displacement)
        elif inside:
            warn(f"SPCFORCES will not be given at the {len(inside)} grids that are held inside a mesh, but in SOL 101")
        return found

    def _of_elements(self, name: str, wanted: set[int]) -> list[Listing]:
        count = 12 * len(wanted) * len(self._displacement)
        check_memory(BYTES_PER_VALUE * count, f"{count:,} results of elements", "name a SET of fewer elements")
        joined: dict[tuple[str, ...], Listing] = {}
        cells = cell_stresses(self.grids, wanted, self._displacement) if name == "STRESS" else ()
        for each in (*self._of_lines(name, wanted), *cells):
            joined.setdefault((each.kind, *each.columns), each._replace(rows={})).rows.update(each.rows)
        left = wanted.difference(*(each.rows for each in joined.values()))
        kinds = [
            x for x in ELEMENTS.split() if not x.startswith(WITHOUT[name]) and left & self.deck.bulk.numbered(x).keys()
        ]
        if kinds:
            warn(f"{name} will not be given for some or all {', '.join(kinds)}")
        return list(joined.values())

    def _of_lines(self, name: str, wanted: set[int]) -> Iterator[Listing]:
        """Beams, springs and bearings."""
        for (card, _, force, stress), needed in zip(self._recoveries, self._end_forces, strict=True):
            values, number = needed @ force.weights.T, card.integer(0, "EID")
            if number in wanted and name == "FORCE":
                yield Listing(name, card.name, force.names, {number: values})
            elif number in wanted and stress is not None:
                yield Listing(name, card.name, stress.names, {number: values @ stress.weights.T})

    @cached_property
    def _recoveries(self) -> list[Recovery]:
        every = elements_of_deck(self.deck)
        wanted = {
            x for request in map(self.case.request, FORCES[1:]) if request for x in self.case.chosen(request, every)
        }
        return [each for each in self.deck.builder(self.case).recoveries if each.card.integer(0, "EID") in wanted]

    @cached_property
    def _end_forces(self) -> list[np.ndarray]:
        """(points, 12) for each of those. As in Nastran, a beam's are its elastic ones."""
        indices, by_label = {label: index for index, label in enumerate(self.layout.labels)}, dict[str, np.ndarray]()
        for elastic in (True, False):
            parts = [part for each in self._recoveries for part in each.parts if isinstance(part, Beam) == elastic]
            if labels := [f"{part.section}.{part.name}" for part in parts]:
                forces = self._shown(end_forces(self.response, tuple(indices[each] for each in labels), elastic))
                by_label |= dict(zip(labels, forces.reshape(len(forces), -1, 12).swapaxes(0, 1), strict=True))
        none = np.zeros((len(self._displacement), 12))
        return [sum((by_label[f"{x.section}.{x.name}"] for x in each.parts), none) for each in self._recoveries]
