"""Damping that is given as a ratio for each mode."""

from collections.abc import Iterator, Mapping
from typing import Self

import numpy as np

from rotorjax.assembly.elements.context import Context, Form
from rotorjax.assembly.elements.element import Element
from rotorjax.assembly.elements.entries import Entries, table_of
from rotorjax.assembly.loads.loading import Items, Loading
from rotorjax.assembly.symmetry import unround_rotors
from rotorjax.assembly.system import System
from rotorjax.backend.arrays import xp
from rotorjax.errors import InputError
from rotorjax.linalg.eigen.bases import Undamped
from rotorjax.linalg.pencil.matrices import DAMPING
from rotorjax.linalg.pencil.ordering import components
from rotorjax.model.fields import Number, fraction
from rotorjax.model.layout import STATOR, Layout
from rotorjax.model.numbering import ZERO
from rotorjax_kernels.damping import modal

# The limit on the size of the model, since modal damping couples every freedom with every other.
MOST_UNKNOWNS = 1500


class ModalDamping(Element):
    """Damping that is given as a ratio for each undamped mode of the whole model at rest.

    It stands still, and adds to any other damping. Modes of one frequency, such as the two of a round rotor, share the
    mean of their ratios. It needs round rotors, bearings that do not depend on their load, and at most 1,500 unknowns.

    Args:
        ratios: The damping ratios of the lowest modes that are not rigid-body motion, as fractions of critical damping.
        ratio: The damping ratio of all the other modes. By default they get none.

    Example:
        >>> mass, bearing = rj.PointMass(node="hub", mass=4.0), rj.Bearing(node="hub", kxx=1e6)
        >>> model = rj.Model([rj.Node(name="hub"), mass, bearing, rj.ModalDamping(ratio=0.02)])
        >>> rj.campbell(model, [0.0], modes=2).damping_ratio.round(3).tolist()
        [[0.02, 0.02]]
    """

    section = kind = "modal_damping"
    is_quadratic_in_speed = True

    ratios: Number = fraction(1, "not negative", shapes=None, default=None)
    ratio: Number = fraction(1, "not negative", default=None)

    def check(self) -> None:
        if self.ratios is None and self.ratio is None:
            raise InputError("", "give `ratio` for all modes, or `ratios` for the lowest, or both")
        if np.ndim(self.ratios) > 1:
            raise InputError("ratios", "must be a list of numbers")

    def suits_fixed_frame(self, layout: Layout, index: int) -> bool:
        return True

    @classmethod
    def entries(cls, context: Context, parts: Mapping[int, Self]) -> Iterator[Entries]:
        # This also ends the recursion: the undamped modes below come from the conservative form.
        if context.form.conservative:
            return
        layout, label = context.layout, context.layout.labels[min(parts)]
        if unround_rotors(layout) or any(part.follows_steady_loads for part in layout.parts):
            problem = "needs modes at rest that depend on neither the rotor's angle nor a bearing's load"
            raise InputError(label, f"{problem}; give the materials a damping instead")
        system = System.of(context.model, Form(conservative=True))
        pencil = system.pencil
        if pencil.size > MOST_UNKNOWNS:
            problem = f"is limited to {MOST_UNKNOWNS} unknowns, but the model has {pencil.size}"
            raise InputError(label, f"{problem}; use fewer elements, or give the materials a damping")
        # With no loads a rub stays open. Their equilibrium would need this very damping to be assembled.
        at_rest = Undamped(pencil, system.at(xp.zeros(1), loading=Loading(np.zeros(0), Items())).factors)
        # The matrix is full only within each set of freedoms that the model couples.
        blocks = components(pencil.size, pencil.pattern.rows, pencil.pattern.columns)
        rows, columns = np.nonzero(blocks[:, None] == blocks[None])
        for index, part in parts.items():
            lowest = np.zeros(0, int) if part.ratios is None else np.ravel(part.ratios)
            ratios = context.values[np.append(lowest, ZERO if part.ratio is None else part.ratio)]
            momenta, mode_ratios, frequencies = at_rest.modal_terms(ratios)
            matrix = momenta @ modal(mode_ratios[:, None], frequencies) @ momenta.T
            places = {"row": system.freedoms[rows], "column": system.freedoms[columns], "source": np.arange(len(rows))}
            table = table_of(**places, order=DAMPING, part=index, rotor=STATOR, home=STATOR)
            yield Entries(table, matrix[rows, columns])
