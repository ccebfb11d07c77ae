"""The entries of all parts, in one frame and on the free freedoms."""

from collections.abc import Hashable
from functools import cached_property, lru_cache
from typing import Any, Self, cast

import jax
import numpy as np

from rotorjax.assembly.elements.bubbles import Bubbles
from rotorjax.assembly.elements.constraints import Constraints
from rotorjax.assembly.elements.context import Context, Form
from rotorjax.assembly.elements.element import Element, element_entries
from rotorjax.assembly.elements.entries import Entries, amended, joined
from rotorjax.assembly.elements.orientation import in_node_axes
from rotorjax.assembly.frames.mounting import frozen_terms, mounting_entries
from rotorjax.assembly.frames.prestress import prestress
from rotorjax.assembly.frames.speeds import senses, spin_axes
from rotorjax.assembly.frames.steiner import steiner_entries
from rotorjax.assembly.frames.transform import in_frame
from rotorjax.backend.arrays import Array, with_rank
from rotorjax.backend.mode import on_host
from rotorjax.errors import InputError
from rotorjax.linalg.pencil.matrices import DAMPING, MASS
from rotorjax.model.model import Model, layout_of

FIXED_FRAME, PERIODIC = Form(), Form(periodic=True)


class Assembled:
    """The matrices of a System, without the values of their factors. Loads are built on these.

    Its structure is static NumPy data, also where its values are traced. `own` holds the entries
    of each part in its own frame, before the constraints.
    """

    def __init__(self, model: Model, form: Form = FIXED_FRAME) -> None:
        self.model, self.form, self.layout = model, form, layout_of(model)
        self.context = context = Context(model, form)
        self.own = in_node_axes(context, joined(element_entries(context)))
        self.constraints = Constraints(context)
        stiffening, loads, self.lacks_stiffening = prestress(context, self.own, self.constraints)
        riding = [*mounting_entries(context, self.own, loads), *steiner_entries(context, self.own, loads)]
        self.own = joined([self.own, *stiffening, *riding])
        if form.conservative:
            self.own = self._conservative(self.own)
        self.entries = joined(in_frame(context, self.own))
        if form.frozen:
            self.entries = joined([self.entries, *frozen_terms(context, self.entries)])
        free, self.freedoms = self.constraints.applied(self.entries)
        if not len(self.freedoms):
            raise InputError("", "nothing in the model can move; give it a shaft or a mass that is not held")
        self.pencil = free.pencil(self.freedoms)
        self.spin_axes, self.senses = spin_axes(self.layout, form.view), senses(self.layout)
        if form.kind is not None:
            if not len(
                kept := self.pencil.reached_from(np.flatnonzero(np.isin(self.freedoms, self._of_kind(form.kind))))
            ):
                raise InputError("kind", f"is {form.kind!r}, but nothing in the model can move so")
            self.pencil, self.freedoms = self.pencil.restricted(kept), self.freedoms[kept]

    @classmethod
    def of(cls, model: Model, form: Form = FIXED_FRAME) -> Self:
        """On the host, the last few are kept, since an analysis asks for the same one many times."""
        return cast(Self, _kept(cast(Hashable, cls), Numbered(model), form)) if on_host() else cls(model, form)

    @cached_property
    def in_fixed_frame(self) -> Self:
        return self if self.form == FIXED_FRAME else self.of(self.model)

    @cached_property
    def over_a_turn(self) -> Self:
        return self if self.form == PERIODIC else self.of(self.model, PERIODIC)

    @cached_property
    def bubbles(self) -> list[Bubbles]:
        families = self.layout.families(Element, "bubbles").items()
        return [each for kind, parts in families for each in kind.bubbles(self.context, parts)]

    def with_signal(self, kind: str) -> np.ndarray:
        """Which factors hold a signal of this kind."""
        return np.array([any(signal.kind == kind for signal in product) for product in self.context.schedule.products])

    def at_nodes(self, vectors: Array) -> Array:
        """(..., free freedoms) -> (..., nodes, 6)."""
        whole = self.constraints.expanded(self.freedoms, vectors)
        return whole[..., : 6 * len(self.spin_axes)].reshape(*vectors.shape[:-1], -1, 6)

    def about_spin_axes(self, shapes: Array, power: int = 1) -> Array:
        """(..., nodes, 6) along axes whose z is the spin axis. With `power` 2, for what goes as their squares."""
        if np.allclose(self.spin_axes, np.eye(3), atol=1e-14):
            return shapes
        vectors = shapes.reshape(*shapes.shape[:-1], 2, 1, 3)
        return (with_rank(self.spin_axes[:, None] ** power, vectors.ndim) * vectors).sum(-1).reshape(shapes.shape)

    @cached_property
    def whole(self) -> np.ndarray:
        return np.arange(self.constraints.size)

    def inertias(self, factors: Array, about_spin: bool = True) -> Array:
        """(nodes, 6): the diagonal of the mass matrix, which weighs a mode shape."""
        table = self.own.table
        masses = self.own.where((table["order"] == MASS) & (table["row"] == table["column"])).pencil(self.whole)
        diagonal = masses.diagonals(factors)[MASS]
        at_nodes = diagonal[: 6 * len(self.spin_axes)].reshape(-1, 6)
        return self.about_spin_axes(at_nodes, power=2) if about_spin else at_nodes

    def _of_kind(self, kind: str) -> np.ndarray:
        """The freedoms that have a share in such a motion."""
        along = abs(self.spin_axes[:, 2])
        own = np.array([name not in ("", "local") for name in self.layout.node_directions])[:, None]
        is_local = np.array([name == "local" for name in self.layout.node_directions])[:, None]
        if kind == "lateral":
            return np.flatnonzero(np.tile(along < 1, 2))
        half = (np.arange(6) // 3 == ("axial", "torsional").index(kind))[None]
        return np.flatnonzero(np.tile(along > 0, 2) & (half | own) & ~is_local)

    def _conservative(self, entries: Entries) -> Entries:
        table = entries.table
        gyroscopic = table[(table["order"] == DAMPING) & self.with_signal("speed")[table["factor"]]]
        half = table[table["order"] != DAMPING]
        half = amended(half, weight=half["weight"] / 2)
        mirrored = amended(half, row=half["column"], column=half["row"])
        return Entries(np.concatenate([gyroscopic, half, mirrored]), entries.values)


class Numbered:
    """A model on the host, with any tree of `loads`. It is equal to any other with the same layout and numbers."""

    def __init__(self, model: Model, loads: Any = None) -> None:
        leaves, tree = jax.tree.flatten(loads)
        self.model, self.loads = model, loads
        self._key = layout_of(model), tree, *(np.asarray(leaf).tobytes() for leaf in (model.numbers, *leaves))

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Numbered) and self._key == other._key


@lru_cache(4)
def _kept(kind: type[Assembled], numbered: Numbered, form: Form) -> Assembled:
    return kind(numbered.model, form)
