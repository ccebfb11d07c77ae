"""The journals that were settled last, from which Newton's method starts for a bearing that is nearly the same.

A search for a model's loads, the variants of a review and the designs of an optimisation all ask for such bearings.
"""

from collections.abc import Hashable
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Float

from rotorjax.backend.arrays import Array
from rotorjax.fluids.pads import JournalDuty, Pads
from rotorjax.fluids.reynolds import Pressure

# The most batches that are kept, and the most bytes that their pressures take.
MOST_BATCHES, MOST_BYTES = 48, 2**25


class SettledJournal(NamedTuple):
    """A journal in equilibrium on its pads. The unknowns and the pressure are NaN at a point where it has none."""

    unknowns: Float[Array, "points unknowns"]  # the columns of `PadUnknowns`
    pressure: Pressure  # without dimension
    compliance: Float[Array, "points 2 2"]  # how the position changes with the load, in m/N; it has no derivative

    @classmethod
    def blank(cls, pads: Pads, points: int) -> "SettledJournal":
        """Returns a journal that has no equilibrium at any point."""
        shapes = (points, sum(pads.widths)), pads.pressure_shape(points), (points, 2, 2)
        return cls(*(np.full(shape, np.nan) for shape in shapes))

    def at(self, points: np.ndarray) -> "SettledJournal":
        """Returns the journal at some of the points, which may repeat."""
        return SettledJournal(self.unknowns[points], self.pressure[:, points], self.compliance[points])

    def put(self, points: np.ndarray, journal: "SettledJournal") -> None:
        """Overwrites some of the points, in arrays that must have no other owner."""
        self.unknowns[points], self.pressure[:, points], self.compliance[points] = journal  # type: ignore[index]


class _Batch(NamedTuple):
    """A bearing that was settled at some points."""

    structure: Hashable  # all of its `Pads` but the numbers
    numbers: np.ndarray
    duty: JournalDuty
    journal: SettledJournal


# The newest first. It is replaced and never changed, so threads need no lock: at worst they lose a batch.
_batches: tuple[_Batch, ...] = ()


def remember(pads: Pads, duty: JournalDuty, journal: SettledJournal) -> None:
    """Keeps the points at which the journal has settled."""
    global _batches
    settled = np.flatnonzero(np.isfinite(journal.unknowns.sum(1)))
    if len(settled):
        batches = _Batch(*_taken_apart(pads), duty.at(settled), journal.at(settled)), *_batches[: MOST_BATCHES - 1]
        sizes = np.cumsum([batch.journal.pressure.nbytes for batch in batches])
        _batches = batches[: max(int(np.count_nonzero(sizes <= MOST_BYTES)), 2)]


def forget() -> None:
    """Drops all journals, so that the next bearing starts from nothing."""
    global _batches
    _batches = ()


def nearest(pads: Pads, duty: JournalDuty) -> tuple[SettledJournal, Float[np.ndarray, " points"]]:
    """Returns for each point the kept journal that is nearest, and its distance, which is infinite if there is none.

    The distance adds up the relative changes of the speed, of the load, and of the bearing's number that differs most.
    """
    (structure, numbers), count = _taken_apart(pads), len(duty.speed)
    start, distances = SettledJournal.blank(pads, count), np.full(count, np.inf)
    batches = [batch for batch in _batches if batch.structure == structure]
    if not batches:
        return start, distances
    sizes = [len(batch.duty.speed) for batch in batches]
    speeds, hands, loads = (np.concatenate(field) for field in zip(*(batch.duty for batch in batches), strict=True))
    by_numbers = np.repeat(_change(np.array([batch.numbers for batch in batches]), numbers).max(1), sizes)
    by_duty = _change(speeds * hands, (duty.speed * duty.hand)[:, None])
    by_duty += _change(loads @ np.array([1, 1j]), duty.load @ np.array([[1], [1j]]))
    all_distances = np.nan_to_num(by_numbers + by_duty, nan=np.inf, posinf=np.inf)
    best, firsts = all_distances.argmin(1), np.cumsum([0, *sizes])
    owners = np.searchsorted(firsts, best, "right") - 1
    for owner in set(owners.tolist()):
        points = np.flatnonzero(owners == owner)
        start.put(points, batches[owner].journal.at(best[points] - firsts[owner]))
    return start, all_distances.min(1)


def _change(old: Array, new: Array) -> np.ndarray:
    """Returns the difference of two numbers over their mean size."""
    return np.asarray(2 * np.abs(new - old) / (np.abs(new) + np.abs(old) + 1e-300))


def _taken_apart(pads: Pads) -> tuple[Hashable, np.ndarray]:
    leaves, tree = jax.tree.flatten(pads)
    return (tree, len(pads.preload)), np.concatenate(leaves, axis=None)
