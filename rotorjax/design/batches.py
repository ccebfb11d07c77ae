"""The results of many designs, on all of a process's devices.

In a large study, a few designs that are spread over it are solved in full. They lead: the roots of each other design
are continued from the nearest of them, and it is solved in full only where that leaves a doubt.
"""

import threading
from contextlib import nullcontext
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh, PartitionSpec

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
DESIGNS_PER_LEAD, MOST_LEADS, MOST_CANDIDATES, MOST_BYTES = 100, 64, 2048, 2**28
Guides = list[Guide | None]


class _Led(NamedTuple):
    which: list[bool]  # the measures whose roots are continued
    leads: np.ndarray
    guides: Guides  # with an axis over the leads


class Batches:
    def __init__(self, model: Model, measures: list[Measure], leads: np.ndarray) -> None:
        self.model, self.measures, self.leads = model, measures, leads
        self._lock, self._led = threading.Lock(), list[_Led]()

    def __reduce__(self) -> tuple[object, ...]:
        return Batches, (jax.device_get(self.model), self.measures, self.leads)

    def values(self, numbers: np.ndarray) -> list[np.ndarray]:
        """For each measure, a row for each row of `numbers`."""
        with self._lock:
            self._led = self._led or [self._solved_leads()]
        which, leads, guides = self._led[0]
        plain, following = ([x for x, own in zip(self.measures, which, strict=True) if own == kind] for kind in (0, 1))
        found, continued = _side_by_side(self.model, plain, numbers)[0] if plain else [], list[np.ndarray]()
        if following:
            sizes = np.maximum(abs(leads).max(0), 1e-300)
            nearest = np.argmin([np.linalg.norm((numbers - lead) / sizes, axis=1) for lead in leads], axis=0)
            continued, sure = _side_by_side(self.model, following, numbers, guides, nearest)
            for row in np.flatnonzero(~sure):
                for each, value in zip(continued, _lead(self.model, following, numbers[row])[0], strict=True):
                    each[row] = value
        return [(continued if own else found).pop(0) for own in which]

    def _solved_leads(self) -> _Led:
        if not len(self.leads):
            return _Led([False] * len(self.measures), self.leads, [])
        shapes = [jax.eval_shape(_lead, self.model, [each], self.leads[0])[1] for each in self.measures]
        sizes = [sum(leaf.size * leaf.dtype.itemsize for leaf in jax.tree.leaves(each)) for each in shapes]
        following = [each for each, size in zip(self.measures, sizes, strict=True) if size]
        leads, lead = self.leads[: max(1, MOST_BYTES // (sum(sizes) + 1))], partial(_lead, self.model, following)
        # The first goes alone, so that one thread compiles.
        found = jax.device_get([lead(leads[0]), *in_threads(lead, leads[1:])]) if following else [([], [])]
        guides = jax.tree.map(lambda *leaves: jax.device_put(np.stack(leaves)), *(each[1] for each in found))
        return _Led([size > 0 for size in sizes], leads, guides)


def leading_designs(model: Model, plan: Designs) -> np.ndarray:
    """The numbers of sound designs, each as far as may be from those before it. A small study has none."""
    total = int(np.prod(plan.shape))
    rows = np.random.default_rng(0).integers(total, size=MOST_CANDIDATES * (total >= FEWEST_GUIDED))
    numbers = plan.numbers(np.asarray(model.numbers), rows)
    numbers = numbers[[row for row, each in enumerate(numbers) if not fault_of(model, each)]]
    if not len(numbers):
        return numbers
    with using_numpy():
        return numbers[anchors(places(numbers), min(total // DESIGNS_PER_LEAD, MOST_LEADS))]


def fault_of(model: Model, numbers: np.ndarray) -> str:
    try:
        layout_of(model).limits.enforce(numbers)
    except InputError as error:
        return str(error)
    return ""


def with_numbers(model: Model, numbers: Array) -> Model:
    return jax.tree.map(lambda _: jnp.asarray(numbers), model)


def _side_by_side(
    model: Model, measures: list[Measure], numbers: np.ndarray, guides: Guides | None = None, leads: Array = None
) -> tuple[list[np.ndarray], np.ndarray]:
    """Also returns whether each design is beyond doubt."""
    devices = tuple(jax.local_devices())
    rows = np.minimum(np.arange(len(numbers) + -len(numbers) % len(devices)), len(numbers) - 1)
    designs = jax.tree.map(lambda leaf: leaf[rows], (numbers, leads))
    return jax.tree.map(
        lambda leaf: np.array(leaf)[: len(numbers)], _sharded(model, measures, designs, guides, devices)
    )


@compiled()
def _lead(model: Model, measures: list[Measure], numbers: Array) -> tuple[list[jax.Array], Guides]:
    with guided_by(None) as guidance:
        return [measure.value(with_numbers(model, numbers)) for measure in measures], guidance.made


@compiled(static=("devices",))
def _sharded(
    model: Model, measures: list[Measure], designs: Array, guides: Guides | None, devices: tuple[object, ...]
) -> tuple[list[jax.Array], jax.Array]:
    def one(design: tuple[Array, Array]) -> tuple[list[jax.Array], jax.Array]:
        numbers, lead = design
        with nullcontext() if guides is None else guided_by(jax.tree.map(lambda x: x[lead], guides)) as guidance:
            values = [measure.value(with_numbers(model, numbers)) for measure in measures]
        return values, jnp.asarray(True if guidance is None else guidance.sure)

    def share(designs: Array) -> tuple[list[jax.Array], jax.Array]:
        # A CPU is faster with one design in its cache, and an accelerator with all of them at once.
        return jax.lax.map(one, designs) if jax.default_backend() == "cpu" else jax.vmap(one)(designs)

    split, mesh = PartitionSpec("designs"), Mesh(devices, ("designs",))
    return jax.shard_map(share, mesh=mesh, in_specs=split, out_specs=split, check_vma=False)(designs)
