"""DMIG, scalar masses, and all that acts on scalar points. They become superelements."""

import re
from collections import defaultdict

import numpy as np

from rotorjax.model.fields import FREEDOMS
from rotorjax.model.materials import Damping
from rotorjax.nastran.reading.builder import Builder
from rotorjax.nastran.reading.cards import Card
from rotorjax.nastran.reading.control import Subcase
from rotorjax.parts.structure.superelement import Superelement
from rotorjax_kernels.bearing import bearing

MOST_ROWS = 3000
MATRICES = {"K": "stiffness", "B": "damping", "M": "mass"}
# A grid and its freedom, or a scalar point and None.
Place = tuple[int, str | None]
Terms = dict[tuple[str, Place, Place], float]


class Matrices:
    def __init__(self, builder: Builder) -> None:
        self.builder = builder
        # Scalar points belong to no node, so all that touches them is one part.
        self._terms: Terms = defaultdict(float)
        # Those of K2GG join the stiffness of the structure, so PARAM G damps them. Those of K2PP do not.
        self._structural: Terms = defaultdict(float)
        self._first: Card | None = None

    def place(self, card: Card, point: int, freedom: int) -> Place:
        """From the fields at these two indices."""
        if (number := card.integer(point, "a point")) not in self.builder.geometry.scalar_points:
            return self.builder.geometry.grid(card, point, "a grid").number, card.freedom(freedom, "its component")
        if card.text(freedom) not in ("", "0", "1"):
            raise card.error(f"gives SPOINT {number} the component {card.text(freedom)}; leave that blank")
        return number, None

    def connect(self, card: Card, matrix: str, ends: list[Place], value: float) -> None:
        own = all(freedom is not None for _, freedom in ends)
        terms: Terms = defaultdict(float) if own else self._terms
        for (row, column), weight in bearing(1.0, 1.0, 1.0)[matrix, "1"].items():
            if max(row, column) < len(ends):
                terms[matrix, ends[row], ends[column]] += float(weight) * value
        if own:
            self._add(card, terms, set())
        else:
            self._first = self._first or card

    def select(self, case: Subcase, command: str) -> None:
        """Such as K2GG = A, B or K2GG = 1.25*A, 0.5*B."""
        if (selection := case.selections.get(command)) is None:
            return
        scale = self.builder.parameters.real(f"C{command[0]}2", 1.0) if command.endswith("GG") else 1.0
        for term in filter(None, re.split(r"[\s,]+|\+(?=\s)", re.sub(r"\s*\*\s*", "*", selection.text(0)))):
            factor, _, name = term.rpartition("*")
            size = Card(command, selection.line, [factor]).real(0, "a factor", 1.0)
            terms = self._structural if command == "K2GG" else self._terms
            self._read(selection, name, MATRICES[command[0]], scale * size, terms)

    def finish(self, held: set[int]) -> None:
        """`held` are the scalar points that an SPC holds."""
        if self._first is None:
            return
        damping = self.builder.damping(0.0) if self._structural else None
        if damping is not None and any(matrix == "stiffness" for matrix, *_ in self._terms):
            if any(freedom is None for _, *pair in self._structural for _, freedom in pair):
                raise self._first.error("PARAM G with both K2GG on scalar points and K2PP is not supported")
            self._add(self._first, self._structural, held, damping)
            self._add(self._first, self._terms, held)
            return
        for key, value in self._structural.items():
            self._terms[key] += value
        self._add(self._first, self._terms, held, damping)

    def _read(self, selection: Card, name: str, matrix: str, scale: float, terms: Terms) -> None:
        cards = [card for card in self.builder.bulk.all("DMIG") if card.text(0) == name]
        if len(headers := [card for card in cards if card.text(1) == "0"]) != 1:
            raise selection.error(f"needs one DMIG {name} with a 0 in its third field, but there are {len(headers)}")
        symmetric = headers[0].word(2, "IFO", ("1", "6")) == "6"
        self._first, seen = self._first or headers[0], set()
        for card in (card for card in cards if card is not headers[0]):
            column = self.place(card, 1, 2)
            for start in (start for start in range(4, len(card.fields), 4) if any(card.fields[start : start + 4])):
                row, value = self.place(card, start, start + 1), card.real(start + 2, "a value", 0.0)
                if card.real(start + 3, "an imaginary part", 0.0):
                    raise card.error("a complex matrix is not supported; give its damping with B2GG")
                if (row, column) in seen:
                    raise card.error("gives a term twice; a symmetric matrix takes only one of its two triangles")
                for pair in {(row, column), *[(column, row)] * symmetric}:
                    seen.add(pair)
                    terms[matrix, *pair] += scale * value

    def _add(self, card: Card, terms: Terms, held: set[int], damping: Damping | None = None) -> None:
        places = {place for _, *pair in terms for place in pair}
        nodes = sorted({number for number, freedom in places if freedom})
        freedoms = [name for name in FREEDOMS if any(name == freedom for _, freedom in places)] or ["ux"]
        if not nodes:
            nodes = [self.builder.new_node(card, np.zeros(3), np.eye(3), None).number]
        points = sorted({number for number, freedom in places if not freedom} - held)
        order: list[Place] = [*((node, name) for node in nodes for name in freedoms), *((x, None) for x in points)]
        if len(order) > MOST_ROWS:
            raise card.error(f"the matrices have {len(order)} rows, and the limit is {MOST_ROWS}")
        rows = {place: row for row, place in enumerate(order)}
        found = {f"{name}_matrix": np.zeros((len(rows),) * 2) for name in {"stiffness", *(key[0] for key in terms)}}
        for (matrix, row, column), value in terms.items():
            if row in rows and column in rows:
                found[f"{matrix}_matrix"][rows[row], rows[column]] = value
        self.builder.add(card, Superelement, nodes=nodes, freedoms=freedoms, damping=damping, **found)
