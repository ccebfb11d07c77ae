"""One chunk of a study, on all of a process's devices."""

import pickle
from functools import lru_cache
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.sharding import Mesh, PartitionSpec

from rotorjax.backend.arrays import Array
from rotorjax.backend.programs import compiled
from rotorjax.design.measure import Measure
from rotorjax.errors import ConvergenceError, InputError
from rotorjax.model.model import Model, layout_of


class Job(NamedTuple):
    model: Model
    measures: list[Measure]


class Chunk(NamedTuple):
    values: list[np.ndarray]  # for each result, (designs, ...)
    problems: np.ndarray  # what is wrong with each design, or ""


def evaluate(job: Job | bytes, numbers: np.ndarray, count: int) -> Chunk:
    """For the first `count` rows of `numbers`. The rest only give every chunk one shape."""
    model, measures = _unpacked(job) if isinstance(job, bytes) else job
    devices, problems = tuple(jax.local_devices()), [_fault(model, row) for row in numbers[:count]]
    # A wrong design could keep the iterations of a whole batch going, so the model itself takes its place.
    batch = np.tile(np.asarray(model.numbers), (-(-len(numbers) // len(devices)) * len(devices), 1))
    batch[:count] = np.where(np.array(problems)[:, None] == "", numbers[:count], batch[:count])
    values = [np.array(each[:count]) for each in jax.device_get(_evaluate(model, measures, batch, devices))]
    for row in range(count):
        for measure, each in zip(measures, values, strict=True):
            if problems[row]:
                each[row] = np.nan
            elif np.isnan(each[row]).all():
                # Outside jit, an analysis tries harder, or says why it fails.
                try:
                    each[row] = measure.value(with_numbers(model, numbers[row]))
                except (InputError, ConvergenceError) as error:
                    problems[row] = f"{measure.name}: {error}"
                    continue
        lost = [measure.name for measure, each in zip(measures, values, strict=True) if np.isnan(each[row]).all()]
        problems[row] = problems[row] or (f"{lost[0]} has no value" if lost else "")
    return Chunk(values, np.array(problems, str))


def with_numbers(model: Model, numbers: Any) -> Model:
    return jax.tree.map(lambda _: jax.numpy.asarray(numbers), model)


@lru_cache(maxsize=4)
def _unpacked(job: bytes) -> Job:
    """A worker unpacks a study once, since each copy of a function would be compiled anew."""
    return Job(*pickle.loads(job))


def _fault(model: Model, numbers: np.ndarray) -> str:
    try:
        layout_of(model).limits.enforce(numbers)
    except InputError as error:
        return str(error)
    return ""


@compiled(3)
def _evaluate(model: Model, measures: list[Measure], numbers: Array, devices: tuple[Any, ...]) -> list[jax.Array]:
    def one(row: jax.Array) -> list[jax.Array]:
        return [measure.value(with_numbers(model, row)) for measure in measures]

    def share(rows: jax.Array) -> list[jax.Array]:
        # A CPU is faster with one design in its cache, and an accelerator with all of them at once.
        return jax.lax.map(one, rows) if devices[0].platform == "cpu" else jax.vmap(one)(rows)

    split = PartitionSpec("designs")
    return jax.shard_map(share, mesh=Mesh(devices, ("designs",)), in_specs=split, out_specs=split, check_vma=False)(
        numbers
    )
