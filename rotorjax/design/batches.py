"""The results of many designs at once, on all of a process's devices.

In a large study, a few designs that are spread over it are solved in full. These are the leads, and their roots are
the guides. The roots of each other design are continued from those of the nearest lead, and it is solved in full only
where that leaves a doubt.
"""

import threading
from contextlib import nullcontext
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh, PartitionSpec
from jaxtyping import Float

from rotorjax.analyses.modes.guidance import guided_by
from rotorjax.backend.arrays import Array
from rotorjax.backend.mode import using_numpy
from rotorjax.backend.programs import compiled, in_threads
from rotorjax.design.designs import Designs
from rotorjax.design.measure import Measure
from rotorjax.errors import InputError
from rotorjax.linalg.eigen.continuation import Guide
from rotorjax.linalg.eigen.subspace import anchors, places
from rotorjax.model.model import Model, layout_of

# From about this many designs on, continuing their roots saves more than its compilation takes.
FEWEST_GUIDED = 2000
# A study has one lead for so many designs, up to the most. They are picked among so many random candidates.
DESIGNS_PER_LEAD, MOST_LEADS, CANDIDATES = 100, 64, 2048
# The guides of all leads together take no more memory than this.
MOST_GUIDE_BYTES = 2**28

# One for each sweep over speeds that the measures run, and None for a sweep that cannot be continued.
Guides = list[Guide | None]
# The numbers of some designs, and the index of the lead of each, if they follow any.
_Rows = tuple[Array, Array | None]


class _SolvedLeads(NamedTuple):
    """The leads of a study, with the guides that solving them has left."""

    is_guided: list[bool]  # for each measure, whether its roots are continued
    numbers: Float[np.ndarray, "leads numbers"]
    guides: Guides  # with a first axis over the leads


class Batches:
    """A study's model, measures and leads: all that a thread or a Dask worker needs to evaluate its designs."""

    def __init__(self, model: Model, measures: list[Measure], leads: Float[np.ndarray, "leads numbers"]) -> None:
        self.model, self.measures, self.leads = model, measures, leads
        self._lock = threading.Lock()
        self._solved_leads: _SolvedLeads | None = None

    def __reduce__(self) -> tuple[object, ...]:
        # Neither the lock nor the guides travel: each process solves the leads for itself.
        return Batches, (jax.device_get(self.model), self.measures, self.leads)

    def values(self, numbers: Float[np.ndarray, "designs numbers"]) -> list[np.ndarray]:
        """Returns the values of each measure, with a first axis over the designs."""
        with self._lock:
            leads = self._solved_leads = self._solved_leads or self._solve_leads()
        marked = list(zip(self.measures, leads.is_guided, strict=True))
        unguided = [measure for measure, is_guided in marked if not is_guided]
        guided = [measure for measure, is_guided in marked if is_guided]
        unguided_values = _on_all_devices(self.model, unguided, numbers)[0] if unguided else []
        guided_values = self._continued(guided, numbers, leads) if guided else []
        return [(guided_values if is_guided else unguided_values).pop(0) for is_guided in leads.is_guided]

    def _continued(self, measures: list[Measure], numbers: np.ndarray, leads: _SolvedLeads) -> list[np.ndarray]:
        """Returns the values of these measures from the nearest leads' roots, or in full where those leave a doubt."""
        sizes = np.maximum(abs(leads.numbers).max(0), 1e-300)
        nearest = np.argmin([np.linalg.norm((numbers - lead) / sizes, axis=1) for lead in leads.numbers], axis=0)
        values, is_sure = _on_all_devices(self.model, measures, numbers, leads.guides, nearest)
        for row in np.flatnonzero(~is_sure):
            for column, value in zip(values, _solve_in_full(self.model, measures, numbers[row])[0], strict=True):
                column[row] = value
        return values

    def _solve_leads(self) -> _SolvedLeads:
        """Solves as many leads as the memory allows, for the measures that leave any guide."""
        if not len(self.leads):
            return _SolvedLeads([False] * len(self.measures), self.leads, [])
        sizes = [self._guide_bytes(measure) for measure in self.measures]
        guided = [measure for measure, size in zip(self.measures, sizes, strict=True) if size]
        leads = self.leads[: max(1, MOST_GUIDE_BYTES // (sum(sizes) + 1))]
        solve = partial(_solve_in_full, self.model, guided)
        # The first goes alone, so that one thread compiles.
        solutions = jax.device_get([solve(leads[0]), *in_threads(solve, leads[1:])]) if guided else [([], [])]
        guides = jax.tree.map(lambda *leaves: jax.device_put(np.stack(leaves)), *(made for _, made in solutions))
        return _SolvedLeads([size > 0 for size in sizes], leads, guides)

    def _guide_bytes(self, measure: Measure) -> int:
        """Returns the size of the guides that one lead leaves for a measure, without solving it."""
        shapes = jax.eval_shape(_solve_in_full, self.model, [measure], self.leads[0])[1]
        return sum(leaf.size * leaf.dtype.itemsize for leaf in jax.tree.leaves(shapes))


def leading_designs(model: Model, designs: Designs) -> Float[np.ndarray, "leads numbers"]:
    """Returns the numbers of a study's leads: valid designs, each as far as may be from those before it.

    A small study has none.
    """
    rows = np.random.default_rng(0).integers(designs.total, size=CANDIDATES if designs.total >= FEWEST_GUIDED else 0)
    candidates = designs.numbers(np.asarray(model.numbers), rows)
    valid = candidates[[row for row, numbers in enumerate(candidates) if not fault_of(model, numbers)]]
    if not len(valid):
        return valid
    with using_numpy():
        return valid[anchors(places(valid), min(designs.total // DESIGNS_PER_LEAD, MOST_LEADS))]


def fault_of(model: Model, numbers: np.ndarray) -> str:
    """Returns the message for a limit of the model that these numbers break, or "" if they break none."""
    try:
        layout_of(model).limits.enforce(numbers)
    except InputError as error:
        return str(error)
    return ""


def with_numbers(model: Model, numbers: Array) -> Model:
    """Returns the model with another vector of numbers, which is not checked."""
    return jax.tree.map(lambda _: jnp.asarray(numbers), model)


def _on_all_devices(
    model: Model,
    measures: list[Measure],
    numbers: np.ndarray,
    guides: Guides | None = None,
    nearest_leads: np.ndarray | None = None,
) -> tuple[list[np.ndarray], np.ndarray]:
    """Returns the values of each measure for each design, and whether each design's roots are beyond doubt."""
    devices, count = tuple(jax.local_devices()), len(numbers)
    # The last design is repeated until every device has an equal share.
    rows = np.minimum(np.arange(count + -count % len(devices)), count - 1)
    designs = jax.tree.map(lambda leaf: leaf[rows], (numbers, nearest_leads))
    return jax.tree.map(lambda leaf: np.array(leaf)[:count], _sharded(model, measures, designs, guides, devices))


@compiled()
def _solve_in_full(model: Model, measures: list[Measure], numbers: Array) -> tuple[list[jax.Array], Guides]:
    """Returns the values of the measures for one design, and the guides that its sweeps leave."""
    with guided_by(None) as guidance:
        return [measure.value(with_numbers(model, numbers)) for measure in measures], guidance.made


@compiled(static=("devices",))
def _sharded(
    model: Model, measures: list[Measure], designs: _Rows, guides: Guides | None, devices: tuple[object, ...]
) -> tuple[list[jax.Array], jax.Array]:
    """Evaluates an equal share of the designs on each device, and says whether each design is beyond doubt."""

    def evaluate_design(design: _Rows) -> tuple[list[jax.Array], jax.Array]:
        numbers, lead = design
        following = nullcontext() if guides is None else guided_by(jax.tree.map(lambda leaf: leaf[lead], guides))
        with following as guidance:
            values = [measure.value(with_numbers(model, numbers)) for measure in measures]
        return values, jnp.asarray(True if guidance is None else guidance.sure)

    def evaluate_share(share: _Rows) -> tuple[list[jax.Array], jax.Array]:
        # A CPU is faster with one design in its cache, and an accelerator with all of them at once.
        if jax.default_backend() == "cpu":
            return jax.lax.map(evaluate_design, share)
        return jax.vmap(evaluate_design)(share)

    split, mesh = PartitionSpec("designs"), Mesh(devices, ("designs",))
    return jax.shard_map(evaluate_share, mesh=mesh, in_specs=split, out_specs=split, check_vma=False)(designs)
