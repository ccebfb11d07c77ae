"""A whole deck, and the model of each of its subcases."""

from functools import partial
from pathlib import Path

import numpy as np

from rotorjax.assembly.singular import singular_freedoms
from rotorjax.errors import InputError, warn
from rotorjax.model.fields import FREEDOMS
from rotorjax.model.model import Model, layout_of
from rotorjax.model.nodes import Node
from rotorjax.model.numbering import with_constants
from rotorjax.nastran.reading import constraints, control, lumped
from rotorjax.nastran.reading.beams import LineElements
from rotorjax.nastran.reading.builder import Builder
from rotorjax.nastran.reading.bulk import Bulk, Parameters
from rotorjax.nastran.reading.cards import Card, cards
from rotorjax.nastran.reading.control import Subcase
from rotorjax.nastran.reading.geometry import Geometry
from rotorjax.nastran.reading.lines import sections
from rotorjax.nastran.reading.meshes import add_meshes
from rotorjax.nastran.reading.prestress import without_preloads
from rotorjax.nastran.reading.rotors import read_rotors
from rotorjax.parts.bearings.support import Support
from rotorjax.parts.links.rigid import RigidLink
from rotorjax.parts.solids.mesh import MOST_MODES
from rotorjax.parts.solids.placed import meshes_of
from rotorjax.parts.structure.beam import Beam

# The commands that shape the model, and the cards whose sets they select.
SHAPING = {"SPC": "SPC SPC1 SPCADD", "MPC": "MPC MPCADD", "RMETHOD": "ROTORD"}
LEAST_MODES = 40


class Deck:
    def __init__(self, path: Path, text: str) -> None:
        executive, case, bulk = sections(path, text)
        self.solution, self.bulk = control.solution(executive), Bulk(cards(bulk))
        self.geometry = Geometry(self.bulk)
        self.subcases = [self._only_sets()] if case is None else without_preloads(control.subcases(case), self.bulk)
        self._parameters: dict[int, Parameters] = {}

    def first_model(self) -> Model:
        shapes = [[case.selections[key].text(0) for key in SHAPING if key in case.selections] for case in self.subcases]
        if any(shape != shapes[0] for shape in shapes):
            warn(f"the subcases differ in their constraints or rotors; this is subcase {self.subcases[0].number}")
        return self.model(self.subcases[0])

    def parameters(self, case: Subcase) -> Parameters:
        if case.number not in self._parameters:
            self._parameters[case.number] = Parameters([*self.bulk.all("PARAM"), *case.parameters])
        return self._parameters[case.number]

    def selected(self, case: Subcase, command: str, names: str) -> Card | None:
        selection = case.selections.get(command)
        return selection and self.bulk.one(names, selection.integer(0, "its number"), selection)

    def model(self, case: Subcase, hysteretic: bool = False) -> Model:
        """A frequency response keeps structural damping `hysteretic`, whatever W3 and W4 say.

        A mesh keeps half as many modes again as the subcase asks for, or all up to twice its highest frequency.
        """
        eigrl, eigc = self.selected(case, "METHOD", "EIGRL EIGR"), self.selected(case, "CMETHOD", "EIGC")
        eigrl = eigrl if eigrl and eigrl.name == "EIGRL" else None
        count = eigrl and eigrl.integer(3, "ND", 0)
        top = 2 * np.pi * eigrl.real(2, "V2", 0.0) if eigrl and not count else 0.0
        modes = min(MOST_MODES, max(LEAST_MODES, 3 * max(count or 0, eigc.integer(6, "ND0", 0) if eigc else 0) // 2))
        while True:
            model = self._model(case, hysteretic, modes)
            reduced = (
                each.reduced(with_constants(np.asarray(model.numbers))) for each in meshes_of(layout_of(model)).values()
            )
            if modes == MOST_MODES or all(each.own.beyond > 2 * top for each in reduced):
                return model
            modes = min(MOST_MODES, 2 * modes)

    def _wanted(self, case: Subcase) -> set[int]:
        """The grids that a response loads or shows."""
        if not case.selections.keys() & {"LOAD", "DLOAD"}:
            return set()
        fields = [(card, 1) for card in self.bulk.all("FORCE MOMENT DAREA")] + [(x, 4) for x in self.bulk.all("DAREA")]
        grids, shown = (
            {card.integer(index, "its grid", 0) for card, index in fields},
            case.selections.get("DISPLACEMENT"),
        )
        if shown and shown.is_integer(0) and shown.integer(0, "the set"):
            grids |= set(case.members(shown, list(self.geometry.grids)))
        return grids

    def _model(self, case: Subcase, hysteretic: bool, modes: int) -> Model:
        parameters, rotord = self.parameters(case), self.selected(case, "RMETHOD", "ROTORD")
        rotors = read_rotors(rotord, self.bulk, self.geometry, parameters, case) if rotord else []
        builder = Builder(self.bulk, self.geometry, parameters, rotors, hysteretic)
        for rotor in rotors if rotord else ():
            builder.add(rotord, type(rotor.part), **rotor.part.given())  # type: ignore[arg-type]
        lines = LineElements(builder)
        readers = {"CBAR CBEAM": lines.bar, "CROD CONROD": lines.rod}
        for names, reader in {
            "CONM2": lumped.mass,
            "CELAS1 CELAS2 CDAMP1 CDAMP2": lumped.scalar,
            "CBUSH": lumped.bush,
            "RBE2": constraints.rigid,
            "RBE3": constraints.averaging,
        }.items():
            readers[names] = partial(reader, builder)
        for names, read in readers.items():
            for card in self.bulk.numbered(names).values():
                read(card)
        constraints.equations(builder, case.selections.get("MPC"))
        constraints.supports(builder, case.selections.get("SPC"))
        add_meshes(builder, self._wanted(case), modes)

        model, command = _built(builder), case.selections.get("AUTOSPC")
        automatic = (
            command.word(0, "its value", ("YES", "NO")) if command else parameters.word("AUTOSPC", ("YES", "NO"))
        )
        if automatic == "YES" and _may_be_singular(builder) and (singular := singular_freedoms(model)):
            for node, freedom in singular:
                holds = [FREEDOMS[freedom]]
                builder.add(builder.sources[f"node.{node}"], Support, f"AUTOSPC_{node}", node=node, holds=holds)
            return _built(builder)
        return model

    def _only_sets(self) -> Subcase:
        """With no case control, a set is selected if it is the only one of its kind."""
        case = Subcase(1)
        for command, names in SHAPING.items():
            numbers = sorted({card.integer(0, "its set") for card in self.bulk.all(names)})
            if len(numbers) > 1:
                raise InputError("", f"has no case control to choose among the sets {numbers}; add {command} = one")
            if numbers:
                case.selections[command] = Card(command, "bulk data", [str(numbers[0])])
        return case


def _built(builder: Builder) -> Model:
    try:
        return Model(builder.parts)
    except InputError as error:
        section, _, rest = error.place.partition(".")
        name, _, key = rest.partition(".")
        if (card := builder.sources.get(f"{section}.{name}")) is None:
            raise
        raise card.error(f"{key} {error.problem}".strip()) from None


def _may_be_singular(builder: Builder) -> bool:
    """Finding out takes a compilation, which a node can spare us if it is held, follows a link, or ends a beam."""
    loose = {part.number for part in builder.parts if isinstance(part, Node)}
    for part in builder.parts:
        if isinstance(part, Support) and len(part.holds) == 6:
            loose -= {part.node}
        elif isinstance(part, RigidLink) and len(part.freedoms) == 6:
            loose -= set(part.to)
        elif isinstance(part, Beam):
            stiffnesses = part.area, part.second_moment_x, part.second_moment_y, part.torsion_constant
            if all(value is not None and min(np.atleast_1d(value)) > 0 for value in stiffnesses):
                loose -= set(part.nodes)
    return bool(loose)
