"""The one form in which analyses see a model."""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from rotorjax.assembly.coefficients.connections import bearing_entries, spring_entries, superelement_entries
from rotorjax.assembly.coefficients.operation import (
    Readings,
    evaluate_factors,
    evaluate_waves,
    speed_readings,
    with_whirl,
)
from rotorjax.assembly.elements.bubbles import Bubbles, bubbles_of
from rotorjax.assembly.elements.constraints import Constraints
from rotorjax.assembly.elements.context import Context, Form
from rotorjax.assembly.elements.entries import Entries, amended, joined
from rotorjax.assembly.elements.orientation import in_node_axes
from rotorjax.assembly.equilibrium import settled_readings
from rotorjax.assembly.frames.mounting import frozen_terms, mounting_entries
from rotorjax.assembly.frames.prestress import prestress
from rotorjax.assembly.frames.speeds import rotor_speeds, senses, spin_axes
from rotorjax.assembly.frames.steiner import steiner_entries
from rotorjax.assembly.frames.transform import in_frame
from rotorjax.assembly.loads.loading import Loading
from rotorjax.assembly.loads.vectors import steady_loads
from rotorjax.backend.arrays import Array, on_host, stop_gradient, with_rank, xp
from rotorjax.errors import InputError
from rotorjax.linalg.pencil.matrices import DAMPING, MASS
from rotorjax.model.loads import STEADY
from rotorjax.model.model import Model
from rotorjax.parts.bearings.bearing import follows_steady_loads
from rotorjax.parts.bodies.body import disk_entries, point_mass_entries, rigid_body_entries
from rotorjax.parts.revolved.revolved import revolved_entries
from rotorjax.parts.shafts.assumed_modes import assumed_modes_entries
from rotorjax.parts.shafts.shaft import coupling_entries, shaft_entries
from rotorjax.parts.solids.terms import mesh_entries
from rotorjax.parts.structure.beam import beam_entries
from rotorjax.parts.structure.kernel import own_element_entries

ELEMENTS = (
    shaft_entries,
    assumed_modes_entries,
    coupling_entries,
    beam_entries,
    disk_entries,
    revolved_entries,
    mesh_entries,
    point_mass_entries,
    rigid_body_entries,
    bearing_entries,
    spring_entries,
    superelement_entries,
    own_element_entries,
)
FIXED_FRAME, PERIODIC = Form(), Form(periodic=True)


class Operation(NamedTuple):
    """A System at a batch of speeds."""

    factors: Array
    readings: Readings
    hand: Array  # +1 where the leading rotor turns from x towards y, and -1 where it turns the other way
    spins: Array  # (speeds, rotors): positive where a rotor turns the same way as the leading one
    speeds: Array  # (speeds, rotors), each about its own axis


class System:
    """Q(λ) = K + λC + λ²M as a sum of fixed sparse matrices, each times a scalar function of speed and angle.

    Its structure is static NumPy data, also where its values are traced. `own` holds the entries
    of each part in its own frame, before the constraints.
    """

    def __init__(self, model: Model, form: Form = FIXED_FRAME) -> None:
        self.model, self.form, self.layout = model, form, model._layout
        self.context = context = Context(model, form)
        self.own = in_node_axes(context, joined(entries for element in ELEMENTS for entries in element(context)))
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

    @classmethod
    def of(cls, model: Model, form: Form = FIXED_FRAME) -> "System":
        """On the host, the last few are kept, since an analysis asks for the same one many times."""
        return _kept_system(_Numbered(model), form) if on_host() else cls(model, form)

    def at(
        self,
        speeds: Array,
        *,
        accelerations: Array | None = None,
        frequencies: Array | None = None,
        whirl: Array | None = None,
        loading: Loading | None = None,
        angles: Array | None = None,
        amplitudes: bool = False,
    ) -> Operation:
        """`accelerations` are those of the rotors. A harmonic motion has `frequencies` in the frame, and
        `whirl` in the fixed one. Bearings settle under the steady part of `loading`, or else of the model's loads.

        Periodic factors are taken at the rotors' `angles`, or as their `amplitudes`, or else as their mean.
        """
        readings, own = speed_readings(self.context, speeds)
        if whirl is not None:
            readings = with_whirl(readings, whirl)
        if any(map(follows_steady_loads, self.layout.parts)):
            fixed = self.in_fixed_frame
            steady = steady_loads(fixed, loading or Loading.of(self.model, None, STEADY), own)
            readings |= settled_readings(fixed, own, with_whirl(readings, 0 * speeds), steady)
        factors, readings = evaluate_factors(self.context, own, readings, accelerations, frequencies)
        if self.form.periodic and not amplitudes:
            factors = factors * evaluate_waves(self.context, own, angles)
        # At rest, the direction is that in which the rotor will start.
        lead, starting = self.layout.lead, rotor_speeds(self.context, xp.where(speeds == 0, 1e-6, speeds))[0]
        hand = xp.where(starting[:, lead] < 0, -1.0, 1.0)
        return Operation(factors, readings, hand, own * self.senses[None, :-1] * hand[:, None], own)

    @cached_property
    def in_fixed_frame(self) -> "System":
        return self if self.form == FIXED_FRAME else System.of(self.model)

    @cached_property
    def over_a_turn(self) -> "System":
        return self if self.form == PERIODIC else System.of(self.model, PERIODIC)

    @cached_property
    def bubbles(self) -> list[Bubbles]:
        return list(bubbles_of(self.context))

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
        diagonal = stop_gradient(masses.diagonals(factors)[MASS])
        at_nodes = diagonal[: 6 * len(self.spin_axes)].reshape(-1, 6)
        return self.about_spin_axes(at_nodes, power=2) if about_spin else at_nodes

    def _conservative(self, entries: Entries) -> Entries:
        table = entries.table
        gyroscopic = table[(table["order"] == DAMPING) & self.with_signal("speed")[table["factor"]]]
        half = table[table["order"] != DAMPING]
        half = amended(half, weight=half["weight"] / 2)
        mirrored = amended(half, row=half["column"], column=half["row"])
        return Entries(np.concatenate([gyroscopic, half, mirrored]), entries.values)


class _Numbered:
    """A model on the host, equal to any other with its layout and its numbers."""

    def __init__(self, model: Model) -> None:
        self.model, self._key = model, (model._layout, model.numbers.tobytes())

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Numbered) and self._key == other._key


@lru_cache(4)
def _kept_system(numbered: _Numbered, form: Form) -> System:
    return System(numbered.model, form)
