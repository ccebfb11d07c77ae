"""Force recovery: the forces that some entries of a model's matrices need, for the motion that a response found.

A result keeps only its motion. Reactions and shaft loads are worked out on demand, as K x + C v + M a of the parts in
question. That is done in the frame in which the response was solved, and the forces are then turned to the fixed one.
"""

from typing import NamedTuple, Protocol

import numpy as np
from jaxtyping import Complex, Inexact

from rotorjax.assembly.elements.context import Form
from rotorjax.assembly.elements.entries import Entries, amended
from rotorjax.assembly.period import wave_of_factor
from rotorjax.assembly.system import System
from rotorjax.backend.arrays import Array, xp
from rotorjax.errors import InputError, first_of
from rotorjax.linalg.sums import spread
from rotorjax.model.model import Model


class MotionAndLoads(NamedTuple):
    """A response in the frame in which it was solved, with a row for each time, or for each solve at each point."""

    factors: Inexact[Array, "rows factors"]
    motion: tuple[Array, Array, Array]  # displacement, velocity and acceleration, each (rows, nodes kept, 6)
    applied: Inexact[Array, "rows 3 freedoms"]  # all loads, then those along the elements before and after each node
    offsets: dict[int, Array]  # by a part's index: the force (rows, freedoms) that it gives beyond that of its matrices
    mixing: Complex[Array, "points waves solves solves"] | None = None  # of a harmonic balance; see `Solves.mixing`


class RecoverableResponse(Protocol):
    """What force recovery needs of a result. `Response` has it, and says what each member is."""

    @property
    def nodes(self) -> tuple[int, ...]: ...

    @property
    def _model(self) -> Model: ...

    @property
    def _form(self) -> Form: ...

    def _motion_and_loads(self, system: System) -> MotionAndLoads: ...

    def _in_fixed_frame(self, vectors: Array, axes: np.ndarray) -> Array: ...

    def _largest(self, x: Array, y: Array) -> Array: ...


def on_all_freedoms(response: RecoverableResponse, system: System, motion: Array) -> Inexact[Array, "rows freedoms"]:
    """Spreads a motion (rows, nodes kept, 6) over all freedoms, with zeros at the nodes that were not kept."""
    kept = np.array([system.layout.node_index(node) for node in response.nodes])
    return spread(motion.reshape(len(motion), -1), (6 * kept[:, None] + np.arange(6)).ravel(), system.constraints.size)


def needed_forces(
    response: RecoverableResponse, system: System, solved: MotionAndLoads, entries: Entries, size: int
) -> Inexact[Array, "rows size"]:
    """Returns K x + C v + M a for these entries of the matrices, whose own rows run up to `size`.

    Raises an InputError if they need the motion of a node that the response did not keep.
    """
    layout = system.layout
    kept = [layout.node_index(node) for node in response.nodes]
    if (missing := first_of(np.setdiff1d(entries.table["column"] // 6, kept))) is not None:
        name = f"node {layout.node_numbers[missing]}" if missing < len(layout.node_numbers) else "a superelement"
        raise InputError("nodes", f"these forces need the motion of {name}, which was not kept; keep more nodes")
    # The columns are made to count among the freedoms of the kept nodes.
    places, (nodes, freedoms) = np.zeros(len(layout.node_numbers), int), np.divmod(entries.table["column"], 6)
    places[kept] = np.arange(len(kept))
    entries = Entries(amended(entries.table, column=6 * places[nodes] + freedoms), entries.values)
    motions = [motion.reshape(len(motion), -1) for motion in solved.motion]

    def forces_of(chosen: Entries) -> Array:
        elastic, viscous, inertial = (
            chosen.where(chosen.table["order"] == order).times(solved.factors, motion, size)
            for order, motion in enumerate(motions)
        )
        return elastic + viscous + inertial

    if (mixing := solved.mixing) is None:
        return forces_of(entries)
    # An entry that changes over the period takes the motion of one harmonic to the force of another.
    waves, shape = wave_of_factor(system)[entries.table["factor"]], (mixing.shape[2], len(mixing), size)
    total = xp.zeros(shape)
    for wave in np.unique(waves):
        unmixed = forces_of(entries.where(waves == wave)).reshape(shape)
        total = total + xp.einsum("skl,lsr->ksr", mixing[:, wave], unmixed)
    return total.reshape(-1, size)
