"""What every kind of element needs while it is assembled."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rotorjax.assembly.elements.entries import ORDERS, Entries, Stack, Terms, table_of
from rotorjax.assembly.elements.schedule import Schedule, signals_of
from rotorjax.assembly.elements.tables import Tables
from rotorjax.backend.arrays import Array, xp
from rotorjax.model.layout import STATOR
from rotorjax.model.materials import Material
from rotorjax.model.model import Model, layout_of
from rotorjax.model.numbering import ZERO, with_constants
from rotorjax_kernels import sections


class Form(NamedTuple):
    """Which equations of a model are wanted."""

    view: int = STATOR  # the rotor with which the frame turns
    conservative: bool = False  # with no damping, and only the symmetric part of each stiffness
    accelerating: bool = False  # with the terms in the rate of the speed
    hysteretic: bool = False  # with loss factors that act at the frequency of a harmonic motion
    periodic: bool = False  # in the fixed frame, with the terms that go with the rotors' angles
    frozen: bool = False  # periodic, but held at an azimuth in the coordinates of the coupling points
    kind: str | None = None  # only the freedoms that are coupled to a motion of this kind


class Context:
    def __init__(self, model: Model, form: Form) -> None:
        self.model, self.layout, self.form = model, layout_of(model), form
        self.values = with_constants(model.numbers)
        self.schedule = Schedule()
        self.tables = Tables()
        # Part -> the axes in which it gives its matrices, where those may not be its nodes' own.
        self.part_axes: dict[int, np.ndarray] = {}
        # Problem -> the last part whose numbers have it, or -1.
        self.faults: dict[str, Array] = {}

    def flag(self, parts: Sequence[int], problem: str, faulty: Array) -> None:
        self.faults[problem] = xp.where(faulty, np.array(parts), self.faults.get(problem, -1)).max()

    def take(self, slots: Iterable[Any], default: int = ZERO, width: int | None = None) -> Array:
        """The numbers in these slots, with a constant for each None. With a `width`, each is that many."""
        given = [default if slot is None else slot for slot in slots]
        filled = np.empty((len(given), width) if width else len(given), int)
        for row, slot in enumerate(given):
            filled[row] = slot
        return self.values[filled]

    def elastic_constants(self, materials: list[Material]) -> tuple[Any, Any, Any]:
        """Young's modulus, the shear modulus and Poisson's ratio."""
        young = self.take(material.youngs_modulus for material in materials)
        by_ratio = np.array([material.shear_modulus is None for material in materials])
        given = self.take(m.poisson_ratio if m.shear_modulus is None else m.shear_modulus for m in materials)
        shear = xp.where(by_ratio, sections.shear_modulus(young, given), given)
        return young, shear, sections.poisson_ratio(young, shear)

    @cached_property
    def positions(self) -> Array:
        """(nodes, 3), in the model's axes."""
        return self.layout.positions(self.values)

    def by_frame(self, rotors: Array, symmetric: Array) -> Iterator[tuple[np.ndarray, bool]]:
        """The elements to state in the fixed frame, then those to state in their rotor's, each with which it is."""
        rotating = (np.array(rotors) != STATOR) & ~(np.array(symmetric) & (self.form.view == STATOR))
        for choice in (False, True):
            if len(members := np.flatnonzero(rotating == choice)):
                yield members, choice

    def needed(self, terms: Terms) -> Terms:
        return {key: matrix for key, matrix in terms.items() if self.form.accelerating or "acceleration" not in key[1]}

    def place(self, stack: Stack, freedoms: np.ndarray, parts: Any, rotors: Array, rotating: bool) -> Entries:
        """Put each element's matrices on its freedoms, with the speed of its own rotor."""
        count, parts, rotors = len(freedoms), np.asarray(parts), np.asarray(rotors)
        tables = []
        for (matrix, factor), index in zip(stack.keys, stack.index, strict=True):
            rows, columns = np.nonzero(index >= 0)
            elements = np.flatnonzero((rotors != STATOR) | (factor == "1"))
            factors = [self.schedule.factor(*signals_of(factor, rotor)) for rotor in rotors[elements]]
            table = table_of(
                row=freedoms[elements][:, rows],
                column=freedoms[elements][:, columns],
                order=ORDERS[matrix],
                factor=np.array(factors, int)[:, None],
                part=parts[elements, None],
                anchor=freedoms[elements, :1] // 6,
                rotor=rotors[elements, None],
                home=rotors[elements, None] if rotating else STATOR,
                source=index[rows, columns] * count + elements[:, None],
            )
            tables.append(table)
        return Entries(np.concatenate(tables), stack.values.ravel())
